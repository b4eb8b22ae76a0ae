//! Where a path leads, and how something is put there without replacing anything.

use std::fs;
use std::io::{self, ErrorKind};
use std::os::unix::fs::PermissionsExt;
use std::path::{Component, Path, PathBuf};

use nix::errno::Errno;
use nix::fcntl::{AT_FDCWD, RenameFlags, renameat2};
use tempfile::{NamedTempFile, TempDir};

/// Starts the name of a file that is still being written.
pub const PARTIAL_PREFIX: &str = ".vennfuzz-partial-";
/// The kernel gives up after as many links.
const MOST_LINKS: usize = 40;

/// The absolute path, with no link and no `..`, that `path` has once its missing folders are made.
pub fn resolve(path: &Path) -> io::Result<PathBuf> {
    let (mut real, mut rest, mut links) = (PathBuf::new(), std::path::absolute(path)?, 0);
    loop {
        let mut parts = rest.components();
        match parts.next() {
            None => return Ok(real),
            Some(Component::ParentDir) => drop(real.pop()),
            Some(Component::CurDir) => {}
            Some(part) => real.push(part),
        }
        rest = parts.as_path().to_owned();
        if let Ok(destination) = fs::read_link(&real) {
            links += 1;
            if links > MOST_LINKS {
                return Err(Errno::ELOOP.into());
            }
            real.pop();
            rest = destination.components().chain(rest.components()).collect();
        }
    }
}

/// Asked of the mode, since root may write to anything.
pub fn is_read_only(about: &fs::Metadata) -> bool {
    about.permissions().readonly()
}

pub fn partial_beside(path: &Path) -> io::Result<NamedTempFile> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
    partial(0o666).tempfile_in(folder.unwrap_or(Path::new(".")))
}

pub fn partial_folder_in(parent: &Path) -> io::Result<TempDir> {
    partial(0o777).tempdir_in(parent)
}

fn partial(mode: u32) -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(PARTIAL_PREFIX).permissions(fs::Permissions::from_mode(mode));
    builder
}

/// Renames, unless something is at `to`.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    match renameat2(AT_FDCWD, from, AT_FDCWD, to, RenameFlags::RENAME_NOREPLACE) {
        // NFS and some others lack the flag.
        Err(Errno::EINVAL | Errno::ENOSYS) => match to.symlink_metadata() {
            Ok(_) => Err(ErrorKind::AlreadyExists.into()),
            Err(_) => fs::rename(from, to),
        },
        renamed => Ok(renamed?),
    }
}

#[cfg(test)]
mod tests {
    use std::os::unix::fs::symlink;

    use super::*;

    #[test]
    fn a_path_resolves_to_where_the_kernel_goes_once_its_folders_are_made() {
        let names = ["real", "missing", "..", "link", "dangling", "."];
        for number in 0..names.len().pow(3) {
            let scratch = tempfile::tempdir().unwrap();
            let top = scratch.path().join("a/b/c");
            fs::create_dir_all(top.join("real/inner")).unwrap();
            symlink("real/inner", top.join("link")).unwrap();
            symlink(top.join("real/later"), top.join("dangling")).unwrap();
            let parts = [1, 6, 36].map(|unit| names[number / unit % 6]);
            let resolved = resolve(&top.join(parts.join("/"))).unwrap();
            fs::create_dir(top.join("real/later")).unwrap();
            let walked = parts.iter().fold(top, |at, part| {
                let _ = fs::create_dir(at.join(part));
                at.join(part)
            });
            assert_eq!(resolved, walked.canonicalize().unwrap(), "{parts:?}");
        }
    }
}
