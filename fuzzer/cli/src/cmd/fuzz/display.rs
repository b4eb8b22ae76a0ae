//! The live status: a panel that is redrawn on a terminal, and a plain line now and then elsewhere.

use std::io::{self, IsTerminal, Write};
use std::path::Path;
use std::time::Duration;

use terminal_size::{Height, Width, terminal_size_of};
use vennfuzz_engine::campaign::{Difference, Plan, Status, Summary, Triage, Watcher, unix_time};
use vennfuzz_setup::text::printable;

use super::differences;
use super::summary::{clock, conclude, edges, grouped, paying};
use crate::cmd::Answer;
use crate::output::{say, wants_colour, warn};

const REDRAW: Duration = Duration::from_millis(250);
/// Plain lines thin out from the first pause to the second as the campaign ages.
const PLAIN: (Duration, Duration) = (Duration::from_secs(5), Duration::from_secs(300));
/// Hangs that get a message. One loop can be reached in very many ways.
const HANGS_NAMED: usize = 3;

/// A terminal narrower than this gets one figure on each line.
const TWO_COLUMNS: usize = 80;

pub struct Display<'p> {
    title: String,
    plan: &'p Plan,
    json: bool,
    terminal: bool,
    colour: bool,
    /// The lines of the panel that is on the screen, just above the cursor.
    drawn: usize,
    next: Duration,
    hangs: usize,
}

impl Display<'_> {
    pub fn new(plan: &Plan, json: bool) -> Display<'_> {
        let jobs = if plan.jobs > 1 { format!(", {} jobs", plan.jobs) } else { String::new() };
        let names = plan.specs().into_iter().map(|spec| spec.command[0].to_string_lossy());
        let title =
            format!("{} → {}{jobs}", plan.grammar_name, names.collect::<Vec<_>>().join(" vs "));
        let dumb = std::env::var_os("TERM").is_some_and(|term| term == "dumb");
        let terminal = io::stderr().is_terminal() && !dumb;
        let next = if terminal { Duration::ZERO } else { PLAIN.0 };
        Display {
            title,
            plan,
            json,
            terminal,
            colour: wants_colour(&io::stderr()),
            drawn: 0,
            next,
            hangs: 0,
        }
    }

    /// The codes that take the panel off the screen, a line at a time. Clearing the rest of the
    /// screen from its top row would make some terminals copy it to their scrollback.
    fn eraser(&mut self) -> String {
        "\r\x1b[A\x1b[2K".repeat(std::mem::take(&mut self.drawn))
    }

    fn erase(&mut self) {
        let _ = io::stderr().write_all(self.eraser().as_bytes());
    }

    fn draw(&mut self, status: &Status) {
        let (Width(width), Height(height)) =
            terminal_size_of(io::stderr()).unwrap_or((Width(80), Height(24)));
        let mut screen = self.eraser();
        // Wrapping is off meanwhile, so that wide characters cannot add a line.
        screen += "\x1b[?7l";
        for (style, line) in
            panel(&self.title, status, width.into()).iter().take(usize::from(height).max(2) - 1)
        {
            let line: String = printable(line.as_bytes()).chars().take(width.into()).collect();
            screen += &match self.colour && !style.is_empty() {
                true => format!("\x1b[{style}m{line}\x1b[0m\n"),
                false => line + "\n",
            };
            self.drawn += 1;
        }
        screen += "\x1b[?7h";
        let _ = io::stderr().write_all(screen.as_bytes());
    }
}

impl Watcher for Display<'_> {
    fn status(&mut self, status: &Status, elapsed: Duration) {
        if elapsed < self.next {
            return;
        }
        if self.terminal {
            self.next = elapsed + REDRAW;
            self.draw(status);
        } else {
            self.next = elapsed + (elapsed / 10).clamp(PLAIN.0, PLAIN.1);
            say(plain_line(status));
        }
    }

    fn note(&mut self, text: &str) {
        self.erase();
        say(text);
    }

    fn warn(&mut self, text: &str) {
        self.erase();
        warn(text);
    }

    fn crash(&mut self, crash: &Triage) {
        let label = if crash.is_hang() { "" } else { "crash: " };
        self.note(&format!("{label}{} ({})\n  {}", crash.title(), crash.verdict(), crash.replay));
    }

    fn difference(&mut self, folder: &Path, difference: &Difference) {
        self.note(&format!("difference: {}", differences::headline(folder, difference)));
    }

    fn abandon(&mut self, summary: Summary) -> ! {
        self.erase();
        std::process::exit(match conclude(&summary, self.plan, self.json) {
            Ok(Answer::Yes) => 0,
            Ok(Answer::No) => 1,
            Err(error) => {
                say(format_args!("error: {error:#}"));
                2
            }
        })
    }

    fn hang(&mut self, replay: &str) {
        self.hangs += 1;
        if self.hangs <= HANGS_NAMED {
            let last =
                if self.hangs == HANGS_NAMED { " (further ones are only counted)" } else { "" };
            self.note(&format!("hang{last}:\n  {replay}"));
        }
    }
}

impl Drop for Display<'_> {
    fn drop(&mut self) {
        self.erase();
    }
}

fn last_find(status: &Status) -> String {
    match status.last_find {
        0 => "none yet".to_owned(),
        then => format!("{} ago", clock(unix_time().saturating_sub(then) as f64)),
    }
}

fn plain_line(status: &Status) -> String {
    let best = paying(&status.families).into_iter().filter(|family| family.finds > 0).take(3);
    let best: Vec<&str> = best.map(|family| family.family.as_str()).collect();
    format!(
        "[{}] {} execs ({}/s), edges {}, queue {}, {}crashes {}, hangs {}, last find {}{}{}",
        clock(status.seconds),
        grouped(status.executions),
        grouped(status.speed as u64),
        grouped(status.edges as u64),
        grouped(status.queue as u64),
        status
            .diff
            .as_ref()
            .map(|own| format!("differences {}, ", own.differences))
            .unwrap_or_default(),
        status.crashes,
        status.hangs,
        last_find(status),
        if best.is_empty() { "" } else { ", paying: " },
        best.join(" "),
    )
}

/// Each line with its ANSI style.
fn panel(title: &str, status: &Status, width: usize) -> Vec<(&'static str, String)> {
    let speed = format!(
        "{}/s, {:.0}% in the target",
        grouped(status.speed as u64),
        status.target_share * 100.0
    );
    let hangs = format!("{} ({} runs cut off)", status.hangs, grouped(status.timeouts));
    let alarm = if status.crashes > 0 { "1;31" } else { "" };
    let mut rows = vec![
        ("", ("time", clock(status.seconds)), ("last find", last_find(status))),
        ("", ("executions", grouped(status.executions)), ("speed", speed)),
        ("", ("edges", edges(status)), ("queue", grouped(status.queue as u64))),
        (alarm, ("crashes", status.crashes.to_string()), ("hangs", hangs)),
    ];
    rows.extend(status.diff.iter().map(|diff| {
        let alarm = if diff.differences > 0 { "1;31" } else { "" };
        let inputs = format!("on {} inputs", grouped(diff.disagreements));
        (alarm, ("causes", diff.differences.to_string()), ("disagreed", inputs))
    }));
    let mut lines = vec![("1", format!("vennfuzz  {title}"))];
    for (style, left, right) in rows {
        let [left, right] = [left, right].map(|(name, value)| format!("{name:<11}{value}"));
        match width >= TWO_COLUMNS {
            true => lines.push((style, format!("  {left:<35} {right}"))),
            false => lines.extend([left, right].map(|cell| (style, format!("  {cell}")))),
        }
    }
    lines.extend(status.regex.iter().map(|chosen| {
        let (drawn, strings) = (grouped(chosen.drawn), grouped(chosen.strings));
        ("", format!("  {:<11}{}: {drawn} of {strings}  {}", "regex", chosen.reason, chosen.regex))
    }));
    let regex = if width >= 60 { "regex of its latest find" } else { "regex" };
    lines.push((
        "2",
        format!("  {:<10} {:>5} {:>7} {:>7}  {regex}", "family", "share", "finds", "edges"),
    ));
    lines.extend(paying(&status.families).into_iter().map(|family| {
        let (share, regex) = (family.share * 100.0, family.latest.as_deref().unwrap_or(""));
        let (name, finds, edges) =
            (&family.family, grouped(family.finds), grouped(family.new_edges));
        ("", format!("  {name:<10} {share:>4.0}% {finds:>7} {edges:>7}  {regex}"))
    }));
    lines
}
