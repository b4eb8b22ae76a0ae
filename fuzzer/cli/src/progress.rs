//! Progress of long work: a bar on a terminal, and a plain line now and then elsewhere.

use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

/// Reports from a thread of its own, so a step that takes long still shows life. Quick work prints
/// nothing. The bar is erased when this is dropped.
pub struct Progress {
    /// Counted here, since the bar reads the clock at each step and some steps take nanoseconds.
    done: Arc<AtomicU64>,
    bar: ProgressBar,
    reporter: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

impl Progress {
    pub fn start(doing: &str, total: Option<u64>) -> Progress {
        let template = match total {
            Some(_) => "{prefix} [{bar:24}] {pos}/{len}, {elapsed} {wide_msg}",
            None => "{prefix}: {pos}, {elapsed} {wide_msg}",
        };
        let style = ProgressStyle::with_template(template).expect("the templates are well formed");
        let bar = ProgressBar::with_draw_target(total, ProgressDrawTarget::hidden())
            .with_style(style.progress_chars("#-"))
            .with_prefix(doing.to_owned());
        let (done, (stop, stopped)) = (Arc::new(AtomicU64::new(0)), mpsc::channel());
        let (shown, counter) = (bar.clone(), done.clone());
        let reporter = thread::spawn(move || {
            let terminal = !ProgressDrawTarget::stderr().is_hidden();
            let period = Duration::from_millis(if terminal { 250 } else { 5000 });
            while stopped.recv_timeout(period) == Err(RecvTimeoutError::Timeout) {
                if terminal && shown.is_hidden() {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                }
                shown.update(|state| state.set_pos(counter.load(Relaxed)));
                if !terminal {
                    let _ = writeln!(io::stderr(), "{}", plain_line(&shown));
                }
            }
            shown.finish_and_clear();
        });
        Progress { done, bar, reporter: Some((stop, reporter)) }
    }

    /// For work that streams results: if they go to the terminal, they are the progress.
    pub fn beside_results(doing: &str, total: Option<u64>) -> Progress {
        match io::stdout().is_terminal() {
            true => Progress { done: Arc::default(), bar: ProgressBar::hidden(), reporter: None },
            false => Progress::start(doing, total),
        }
    }

    #[inline]
    pub fn add(&self, steps: u64) {
        self.done.fetch_add(steps, Relaxed);
    }

    /// Shown after the count.
    pub fn note(&self, note: String) {
        self.bar.set_message(note);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some((stop, reporter)) = self.reporter.take() {
            drop(stop);
            let _ = reporter.join();
        }
    }
}

/// For logs, where a bar cannot be redrawn.
fn plain_line(bar: &ProgressBar) -> String {
    let count = match (bar.position(), bar.length()) {
        (done, Some(total)) => format!("{done}/{total}, "),
        (0, None) => String::new(),
        (done, None) => format!("{done}, "),
    };
    let line = format!("{}: {count}{} s {}", bar.prefix(), bar.elapsed().as_secs(), bar.message());
    line.trim_end().to_owned()
}
