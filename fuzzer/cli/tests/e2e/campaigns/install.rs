//! Help, completions and man pages.

use crate::common::Scratch;

fn commands(scratch: &Scratch) -> Vec<String> {
    let help = scratch.run(&["--help"]).exits(0).text();
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let names = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next());
    let names: Vec<String> = names.filter(|name| *name != "help").map(str::to_owned).collect();
    assert!(names.len() > 20, "{help}");
    names
}

#[test]
fn each_command_has_an_example_and_a_man_page() {
    let scratch = Scratch::new();
    scratch.run(&["man", "-o", "man1"]).exits(0);
    assert_eq!(scratch.run(&["man"]).exits(0).stdout, scratch.read("man1/vennfuzz.1"));
    for command in commands(&scratch) {
        let help = scratch.run(&[&command, "--help"]).exits(0).text();
        let example = help.split_once("\nExample").map_or("", |(_, example)| example);
        assert!(example.contains(&format!("vennfuzz {command}")), "{help}");
        assert!(scratch.path(&format!("man1/vennfuzz-{command}.1")).is_file());
    }
}

#[test]
fn bash_completes_a_flag() {
    let scratch = Scratch::new();
    let script =
        "source <(vennfuzz completions bash); COMP_WORDS=(vennfuzz fuzz --stop); COMP_CWORD=2
                  _vennfuzz vennfuzz --stop fuzz; echo ${COMPREPLY[*]}";
    let completed = super::manual::shell(&scratch.path(""), script).output().unwrap();
    assert_eq!(completed.stdout, b"--stop-on-crash\n");
    for shell in ["zsh", "fish"] {
        assert!(scratch.run(&["completions", shell]).exits(0).text().contains("stop-on-crash"));
    }
}
