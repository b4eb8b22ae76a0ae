//! Keeps the fuzzer and the target on one core while they take turns. Handing over there is a
//! context switch; waking another core takes many times longer, and moves the data between caches.

use nix::sched::{CpuSet, sched_getaffinity, sched_getcpu, sched_setaffinity};
use nix::unistd::Pid;

const THIS_THREAD: Pid = Pid::from_raw(0);

/// Holds this thread on its present core until dropped. In between the scheduler is free to move
/// it, and the target follows, so campaigns spread over the cores without any agreement.
pub struct Stay {
    allowed: CpuSet,
    core: usize,
}

impl Stay {
    pub fn here() -> Option<Stay> {
        let (allowed, core) = (sched_getaffinity(THIS_THREAD).ok()?, sched_getcpu().ok()?);
        confine(THIS_THREAD, core).then_some(Stay { allowed, core })
    }
}

impl Drop for Stay {
    fn drop(&mut self) {
        let _ = sched_setaffinity(THIS_THREAD, &self.allowed);
    }
}

/// Remembers where a process was last put, to spare the system call.
#[derive(Default)]
pub struct Follower(Option<(Pid, usize)>);

impl Follower {
    pub fn follow(&mut self, pid: Pid, stay: Option<&Stay>) {
        if let Some(stay) = stay.filter(|stay| self.0 != Some((pid, stay.core))) {
            self.0 = confine(pid, stay.core).then_some((pid, stay.core));
        }
    }
}

fn confine(pid: Pid, core: usize) -> bool {
    let mut only = CpuSet::new();
    only.set(core).and_then(|()| sched_setaffinity(pid, &only)).is_ok()
}
