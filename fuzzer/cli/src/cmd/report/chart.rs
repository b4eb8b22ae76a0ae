//! Figures over time, as inline SVG.

use vennfuzz_engine::campaign::{Sample, Stored};

use crate::cmd::fuzz::summary::{clock, grouped};

/// However long the campaign, a chart has at most this many points.
const POINTS: usize = 240;
const SIZE: (f64, f64) = (560.0, 220.0);
/// The plot's left, top, right and bottom edges.
const FRAME: [f64; 4] = [62.0, 10.0, 536.0, 194.0];

/// All jobs on one time line: their speeds added up, and the most edges of any.
pub fn combined(jobs: &[Stored]) -> Vec<Sample> {
    let rows = jobs.iter().flat_map(|job| &job.samples);
    let end = rows.map(|sample| sample.seconds).fold(0.0, f64::max);
    let step = (end / POINTS as f64).ceil().max(1.0);
    let times = (0..=(end / step).ceil() as usize).map(|point| (point as f64 * step).min(end));
    let mut all: Vec<Sample> =
        times.map(|seconds| Sample { seconds, speed: 0.0, edges: 0.0 }).collect();
    for job in jobs {
        let (mut rest, mut edges) = (&job.samples[..], 0.0);
        for point in &mut all {
            let within = rest.iter().take_while(|sample| sample.seconds <= point.seconds).count();
            let (passed, later) = rest.split_at(within);
            rest = later;
            edges = passed.last().map_or(edges, |sample| sample.edges);
            point.edges = point.edges.max(edges);
            // A row's speed is that of the time before it, so it also fills the gap up to it.
            point.speed += match passed {
                [] => later.first().map_or(0.0, |sample| sample.speed),
                _ => passed.iter().map(|sample| sample.speed).sum::<f64>() / within as f64,
            };
        }
    }
    all
}

/// The first of `steps`, times a power of `base`, of which four cover `most`.
fn tick(most: f64, steps: &[f64], base: f64) -> f64 {
    let all = (0..20).flat_map(|power| steps.iter().map(move |step| step * base.powi(power)));
    all.into_iter().find(|step| step * 4.0 >= most).unwrap_or(most)
}

pub fn svg(name: &str, samples: &[Sample], value: fn(&Sample) -> f64) -> String {
    let [left, top, right, bottom] = FRAME;
    let end = samples.last().map_or(0.0, |sample| sample.seconds).max(1.0);
    let y_tick =
        tick(samples.iter().map(value).fold(0.0, f64::max), &[1.0, 2.0, 3.0, 4.0, 5.0, 8.0], 10.0);
    let x_tick = tick(end, &[1.0, 2.0, 5.0, 10.0, 15.0, 30.0], 60.0);
    let x = |seconds: f64| left + (right - left) * seconds / end;
    let y = |value: f64| bottom - (bottom - top) * value / (y_tick * 4.0);

    let mut svg = format!(
        "<svg viewBox=\"0 0 {} {}\" role=img aria-label=\"{name} over time\">",
        SIZE.0, SIZE.1
    );
    for step in (0..=4).map(f64::from) {
        let (at, label) = (y(step * y_tick), grouped((step * y_tick) as u64));
        svg += &format!("<path class=grid d=\"M{left} {at:.1}H{right}\"/>");
        svg += &format!("<text x={} y={:.1} text-anchor=end>{label}</text>", left - 6.0, at + 4.0);
        if step * x_tick <= end {
            let (at, label) = (x(step * x_tick), clock(step * x_tick));
            let label = label
                .trim_end_matches(" 00 s")
                .trim_end_matches(" 00 min")
                .trim_end_matches(" 00 h");
            svg +=
                &format!("<text x={at:.1} y={} text-anchor=middle>{label}</text>", bottom + 18.0);
        }
    }
    let points =
        samples.iter().map(|sample| format!("{:.1},{:.1} ", x(sample.seconds), y(value(sample))));
    let (points, last): (String, _) =
        (points.collect(), samples.last().map_or(left, |s| x(s.seconds)));
    svg += &format!("<polygon class=area points=\"{left},{bottom} {points}{last:.1},{bottom}\"/>");
    svg += &format!("<polyline class=line points=\"{points}\"/>");
    for sample in samples {
        let (at, height) = (x(sample.seconds), y(value(sample)));
        let tip = format!("{}: {}", clock(sample.seconds), grouped(value(sample) as u64));
        svg += &format!("<circle cx={at:.1} cy={height:.1} r=5><title>{tip}</title></circle>");
    }
    svg + "</svg>"
}
