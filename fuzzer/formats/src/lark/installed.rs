//! Finds the grammars that come with an installed Lark. No Python is run.

use std::env;
use std::path::{Path, PathBuf};

/// In the order in which the user's Python would most likely look.
pub(super) fn find(file: &str) -> Option<PathBuf> {
    let listed =
        |name| env::split_paths(&env::var_os(name).unwrap_or_default()).collect::<Vec<_>>();
    let home = listed("HOME");
    let programs = listed("PATH").into_iter().filter_map(|bin| bin.parent().map(Path::to_owned));
    // pyenv has only shims on the path.
    let programs =
        programs.flat_map(|prefix| [inside(&prefix.join("versions"), ""), vec![prefix]].concat());
    let prefixes = (listed("VIRTUAL_ENV").into_iter().chain(listed("CONDA_PREFIX")))
        .chain(home.iter().map(|home| home.join(".local")))
        .chain(programs);
    let libraries = prefixes.flat_map(|prefix| inside(&prefix.join("lib"), "python3"));
    let packages =
        libraries.flat_map(|lib| ["site-packages", "dist-packages"].map(|end| lib.join(end)));
    let folders =
        listed("PYTHONPATH").into_iter().chain(packages).filter(|path| path.is_absolute());
    folders.map(|folder| folder.join("lark/grammars").join(file)).find(|path| path.is_file())
}

/// A folder's entries whose names begin so, the last by name first.
fn inside(folder: &Path, start: &str) -> Vec<PathBuf> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let wanted = entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(start));
    let mut paths: Vec<_> = wanted.map(|entry| entry.path()).collect();
    paths.sort_by(|a, b| b.cmp(a));
    paths
}
