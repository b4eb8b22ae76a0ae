//! Tells a command that cannot start from one that rejects its input. Both exit with an error, but
//! only the second reads the input.

use std::ffi::CString;
use std::fs::{File, FileTimes};
use std::io::Read;
use std::os::fd::FromRawFd;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// Notices whether a file is read. Where the kernel cannot tell, it is taken to be.
pub struct ReadWatch {
    events: Option<File>,
    path: PathBuf,
}

impl ReadWatch {
    /// With `opens`, opening the file is enough.
    pub fn new(path: &Path, opens: bool) -> ReadWatch {
        let watch = || {
            // Mapping a file raises no event, but most file systems note the time.
            File::open(path)
                .ok()?
                .set_times(FileTimes::new().set_accessed(SystemTime::UNIX_EPOCH))
                .ok()?;
            let name = CString::new(path.as_os_str().as_bytes()).ok()?;
            let kinds = libc::IN_ACCESS | if opens { libc::IN_OPEN } else { 0 };
            // SAFETY: the descriptor is new and has no other owner, and the name is a C string.
            unsafe {
                let fd = libc::inotify_init1(libc::IN_NONBLOCK | libc::IN_CLOEXEC);
                let events = (fd >= 0).then(|| File::from_raw_fd(fd))?;
                (libc::inotify_add_watch(fd, name.as_ptr(), kinds) >= 0).then_some(events)
            }
        };
        ReadWatch { events: watch(), path: path.to_owned() }
    }

    pub fn was_read(self) -> bool {
        let accessed = self.path.metadata().and_then(|about| about.accessed());
        accessed.ok() != Some(SystemTime::UNIX_EPOCH)
            || self.events.is_none_or(|mut events| events.read(&mut [0; 256]).is_ok())
    }
}

/// What a shell and the loader exit with when they cannot run a program.
pub fn is_not_found(code: i32, printed: &[u8]) -> bool {
    let printed = String::from_utf8_lossy(printed);
    let complaints = ["not found", "No such file", "Permission denied", "symbol lookup error"];
    matches!(code, 126 | 127) && complaints.iter().any(|words| printed.contains(words))
}
