//! Shares work among `--jobs` threads, each with a worker of its own, such as a target.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use anyhow::Result;

pub struct WorkerPool<W> {
    pub workers: Vec<W>,
}

impl<W: Send> WorkerPool<W> {
    pub fn new(jobs: usize, open: impl Fn() -> Result<W>) -> Result<Self> {
        Ok(WorkerPool { workers: (0..jobs.max(1)).map(|_| open()).collect::<Result<_>>()? })
    }

    /// The result for each item, in order. An error stops the rest of the work.
    pub fn map<I: Sync, T: Send>(
        &mut self,
        items: &[I],
        work: impl Fn(&mut W, &I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let next = AtomicUsize::new(0);
        let share = |worker: &mut W| {
            let mut done = Vec::new();
            loop {
                let at = next.fetch_add(1, Relaxed);
                let Some(item) = items.get(at) else { return done };
                let result = work(worker, item);
                if result.is_err() {
                    next.store(items.len(), Relaxed);
                }
                done.push((at, result));
            }
        };
        let (first, others) = self.workers.split_first_mut().expect("a pool has a worker");
        let mut done = std::thread::scope(|scope| {
            let others = others.iter_mut().take(items.len().saturating_sub(1));
            let threads: Vec<_> = others.map(|worker| scope.spawn(|| share(worker))).collect();
            let mut done = share(first);
            for thread in threads {
                done.extend(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)));
            }
            done
        });
        done.sort_by_key(|&(at, _)| at);
        done.into_iter().map(|(_, result)| result).collect()
    }
}
