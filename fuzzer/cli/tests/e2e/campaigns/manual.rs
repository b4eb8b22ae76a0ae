//! Runs the commands that the README and the docs show. Each page runs in a folder of its own.
//!
//! | Fence | Meaning |
//! | --- | --- |
//! | `LANGUAGE file=NAME` | The block is written to that file. |
//! | `sh` | Each command must exit 0, or N if it ends in `# exit N`. |
//! | `console` | The same for lines that start with `$ `. The others must be among the output's lines, in order; `…` matches anything. |
//! | `… needs=TOOL` | Skipped where the tool is missing. |
//! | `… no-run` | Not run, but `vennfuzz` must know its flags. |
//!
//! `make`, `cargo` and `git` are never run, and a campaign without `-E` is given one.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use regex::Regex;

use crate::common::{PROGRAM, Ran, Scratch, checkout, have};

/// Bash in `folder`, with the program under test on its path.
pub fn shell(folder: &Path, script: &str) -> Command {
    let path = std::env::var("PATH").unwrap_or_default();
    let path = format!("{}:{path}", Path::new(PROGRAM).parent().unwrap().display());
    let mut bash = Command::new("bash");
    bash.args(["-c", script]).current_dir(folder).env("PATH", path).stdin(Stdio::null());
    bash
}

struct Block {
    tags: Vec<String>,
    lines: Vec<String>,
}

/// A command and the lines that it should print.
struct Step {
    command: String,
    prints: Vec<String>,
}

fn blocks(page: &str) -> Vec<Block> {
    let (mut blocks, mut lines) = (Vec::new(), page.lines());
    while let Some(line) = lines.next() {
        if let Some(info) = line.trim_start().strip_prefix("```") {
            let indent = line.len() - line.trim_start().len();
            let body = lines.by_ref().take_while(|line| line.trim() != "```");
            blocks.push(Block {
                tags: info.split_whitespace().map(str::to_owned).collect(),
                lines: body.map(|line| line.get(indent..).unwrap_or("").to_owned()).collect(),
            });
        }
    }
    blocks
}

impl Block {
    fn values<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        self.tags.iter().filter_map(move |tag| tag.strip_prefix(prefix))
    }

    fn steps(&self) -> Vec<Step> {
        let prompt = match self.tags.first().map(String::as_str) {
            Some("sh") => "",
            Some("console") => "$ ",
            _ => return Vec::new(),
        };
        let mut steps: Vec<Step> = Vec::new();
        for line in self.lines.iter().filter(|line| !line.trim().is_empty()) {
            match (steps.last_mut(), line.strip_prefix(prompt)) {
                (Some(step), _) if step.command.ends_with('\\') => {
                    step.command += &format!("\n{line}")
                }
                (_, Some(command)) => {
                    steps.push(Step { command: command.to_owned(), prints: Vec::new() })
                }
                (step, None) => step.expect("output before any command").prints.push(line.clone()),
            }
        }
        steps
    }
}

fn regex(pattern: &str) -> Regex {
    Regex::new(pattern).unwrap()
}

impl Step {
    fn run(&self, scratch: &Scratch) -> Result<(), String> {
        let mut codes = vec![
            regex(r"# exit (\d)")
                .captures(&self.command)
                .map_or(0, |found| found[1].parse().unwrap()),
        ];
        let mut command = self.command.clone();
        if command.contains("vennfuzz fuzz ") && !command.contains(" -E ") {
            command = regex(r" -V \d+")
                .replace(&command, "")
                .replace("vennfuzz fuzz ", "vennfuzz fuzz -E 3000 ");
            codes.extend([0, 1]);
        }
        let mut bash = shell(&scratch.path(""), &format!("exec 2>&1\n{command}"));
        // Nothing that a page installs may land in the real home.
        let ran = Ran::from(bash.env("HOME", scratch.path("")).output().unwrap());
        let output = ran.text();
        if !ran.code.is_some_and(|code| codes.contains(&code)) {
            return Err(format!("exited with {:?}:\n{output}", ran.code));
        }
        let mut printed = output.lines();
        for expected in self.prints.iter().filter(|line| line.trim() != "…") {
            let parts: Vec<String> = expected.trim_end().split('…').map(regex::escape).collect();
            let pattern = regex(&format!("^{}$", parts.join(".*")));
            if !printed.any(|line| pattern.is_match(line.trim_end())) {
                return Err(format!("did not print `{expected}`:\n{output}"));
            }
        }
        Ok(())
    }

    fn check_flags(&self, scratch: &Scratch) -> Result<(), String> {
        let Some(call) = regex(r"(?s)(?:^|[|&;] |/)vennfuzz +([a-z]+)(.*?)(?: -- |[|#>&]|$)")
            .captures(&self.command)
        else {
            return Ok(());
        };
        let help = scratch.run(&[&call[1], "--help"]).text();
        let flags =
            call[2].split_whitespace().filter(|word| regex("^--?[a-zA-Z][a-z-]*$").is_match(word));
        let mut unknown = flags.filter(|flag| !regex(&format!(r"\s{flag}[\s,]")).is_match(&help));
        match unknown.next() {
            None if !help.is_empty() => Ok(()),
            flag => Err(format!("`{}` is not known", flag.unwrap_or(&call[1]))),
        }
    }
}

/// How many of a page's commands were run, or what the first bad one did.
fn follow(page: &str) -> Result<usize, String> {
    let (scratch, mut run) = (Scratch::new(), 0);
    for folder in ["grammars", "targets", "corpora"] {
        std::os::unix::fs::symlink(checkout(folder), scratch.path(folder)).unwrap();
    }
    for block in blocks(page) {
        if let Some(name) = block.values("file=").next() {
            scratch.write(name, block.lines.join("\n") + "\n");
            continue;
        }
        let runs = !block.tags.contains(&"no-run".to_owned()) && block.values("needs=").all(have);
        for step in block.steps() {
            let runs = runs && !regex("^(make|cargo|git)( |$)").is_match(&step.command);
            let result = if runs { step.run(&scratch) } else { step.check_flags(&scratch) };
            result.map_err(|failure| format!("`{}` {failure}", step.command))?;
            run += usize::from(runs);
        }
    }
    Ok(run)
}

#[test]
fn the_commands_in_the_manual_work() {
    let docs = std::fs::read_dir(checkout("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut pages: Vec<PathBuf> = docs.chain([checkout("README.md")]).collect();
    pages.retain(|page| {
        page.extension().is_some_and(|extension| extension == "md") && page.exists()
    });
    let (mut run, mut failures) = (0, Vec::new());
    for page in pages {
        match follow(&std::fs::read_to_string(&page).unwrap()) {
            Ok(commands) => run += commands,
            Err(failure) => {
                failures.push(format!("{}: {failure}", page.file_name().unwrap().display()))
            }
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n\n"));
    assert!(run > 10);
}

#[test]
fn a_page_that_is_wrong_is_caught() {
    assert_eq!(
        follow("```text file=a\nb c\n```\n```console\n$ cat \\\n  a\nb …\n$ false # exit 1\n```"),
        Ok(2)
    );
    for wrong in [
        "sh\nfalse",
        "console\n$ echo a\nb",
        "sh no-run\nvennfuzz fuzz --nope",
        "sh no-run\nvennfuzz nope",
    ] {
        assert!(follow(&format!("```{wrong}\n```")).is_err(), "{wrong}");
    }
}
