//! Reads the report of an uncaught exception in Python, Node.js, Java or Ruby.

use std::collections::BTreeMap;

use regex::{Captures, Regex};

use super::report::pattern;

#[derive(Debug, PartialEq, Eq)]
pub struct Exception {
    /// Its type.
    pub name: String,
    pub place: String,
}

/// What each language throws when its stack is full. The line where that happens is chance.
const OVERFLOWS: [&str; 3] = ["RecursionError", "java.lang.StackOverflowError", "SystemStackError"];

struct Call {
    function: String,
    file: String,
    line: String,
}

impl Call {
    /// From a match with groups of these names.
    fn of(found: Captures) -> Call {
        let part = |name| found.name(name).map_or("", |part| part.as_str()).to_owned();
        Call { function: part("function"), file: part("file"), line: part("line") }
    }

    /// Whether it is part of the interpreter, or of the library that comes with it.
    fn is_standard(&self) -> bool {
        let Call { function, file, .. } = self;
        let is_installed = file.contains("-packages/") || file.contains("/gems/");
        pattern!(r"^(node:|internal/|<frozen |<internal:)|/atheris/").is_match(file)
            || pattern!(r"^(javax?|jdk|sun)\.").is_match(function)
            || (pattern!(r"/lib(64)?/(python3|ruby/)").is_match(file) && !is_installed)
    }

    /// Without the folders, which differ between machines.
    fn show(&self) -> String {
        let at = format!("{}:{}", self.file.rsplit('/').next().unwrap_or_default(), self.line);
        if self.function.is_empty() { at } else { format!("{} ({at})", self.function) }
    }
}

fn calls(pattern: &Regex, text: &str) -> Vec<Call> {
    pattern.captures_iter(text).map(Call::of).collect()
}

/// `calls` has the innermost first. A throw in the standard library is told apart by its caller too.
fn place(calls: &[Call]) -> String {
    let own = calls.iter().position(|call| !call.is_standard()).filter(|&at| at > 0);
    let shown = calls.first().into_iter().chain(own.map(|at| &calls[at]));
    shown.map(Call::show).collect::<Vec<_>>().join(" < ")
}

fn exception(name: &str, calls: &[Call], overflowed: bool) -> Exception {
    if !overflowed && !OVERFLOWS.contains(&name) {
        return Exception { name: name.to_owned(), place: place(calls) };
    }
    let mut counts = BTreeMap::<&str, usize>::new();
    calls.iter().for_each(|call| *counts.entry(&call.function).or_default() += 1);
    let most = counts.values().copied().max().unwrap_or(0);
    let recurses = counts.into_iter().find(|&(_, count)| count * 3 >= most * 2);
    Exception { name: name.to_owned(), place: recurses.map_or("", |(name, _)| name).to_owned() }
}

pub fn read(printed: &[u8]) -> Option<Exception> {
    let text = String::from_utf8_lossy(printed);
    python(&text).or_else(|| java(&text)).or_else(|| node(&text)).or_else(|| ruby(&text))
}

fn python_call() -> &'static Regex {
    pattern!(r#"(?m)^  File "(?<file>.*)", line (?<line>[0-9]+),? in (?<function>.+)$"#)
}

/// The calls of the last traceback, and what follows them. Its heading may have been cut off.
fn python_calls(text: &str) -> Option<(Vec<Call>, &str)> {
    let text = text.rsplit("Traceback (most recent call last):").next()?;
    let mut calls = calls(python_call(), text);
    calls.reverse();
    Some((calls, &text[python_call().find_iter(text).last()?.end()..]))
}

fn python(text: &str) -> Option<Exception> {
    // A group of exceptions is drawn in a box.
    let text = pattern!(r"(?m)^ +\| ").replace_all(text, "");
    let (calls, rest) = python_calls(&text)?;
    let name = pattern!(r"(?m)^([A-Za-z_][A-Za-z0-9_.<>]*)(:|$)").captures(rest)?;
    Some(exception(&name[1], &calls, false))
}

/// Atheris names the type first, and then prints the calls.
pub fn of_atheris(printed: &[u8]) -> Exception {
    let text = String::from_utf8_lossy(printed);
    let heading = pattern!(r"=== Uncaught Python exception: ===\s+([A-Za-z0-9_.<>]+)");
    let name = heading.captures_iter(&text).last().map(|heading| heading[1].to_owned());
    let calls = python_calls(&text).map(|(calls, _)| calls).unwrap_or_default();
    exception(name.as_deref().unwrap_or("exception"), &calls, false)
}

/// Where Python's `faulthandler` says that a signal struck.
pub fn python_place_of_signal(printed: &[u8]) -> String {
    let text = String::from_utf8_lossy(printed);
    place(&calls(
        python_call(),
        text.rsplit("(most recent call first):").next().unwrap_or_default(),
    ))
}

fn java(text: &str) -> Option<Exception> {
    let start = pattern!(r#"(?m)^Exception in thread ".*?" "#).find_iter(text).last()?;
    let cause = text[start.end()..].rsplit("\nCaused by: ").next()?;
    let call =
        pattern!(r"(?m)^\tat (?:\S*/)?(?<function>[^\s(]+)\((?<file>[^:)]*):?(?<line>[0-9]*)\)");
    Some(exception(cause.split([':', '\n']).next()?.trim(), &calls(call, cause), false))
}

/// Node.js starts with the line that threw, and a caret below it.
fn node(text: &str) -> Option<Exception> {
    let heading = pattern!(r"(?m)^(?<file>.+):(?<line>[0-9]+)\n(?:.*\n){1,2}?[ \t]*\^+[ \t]*\n");
    let heading = heading.captures_iter(text).last();
    let call = pattern!(
        r"(?m)^    at (?:(?:async |new )?(?<function>[^(\n]+) \()?(?<file>[^(\n]+):(?<line>[0-9]+):[0-9]+"
    );
    // The line that it quotes may be so long that the heading was cut off.
    let is_signed = pattern!(r"\nNode\.js v[0-9.]+\s*$").is_match(text);
    let rest = &text[heading.as_ref().map_or(0, |heading| heading.get_match().end())..];
    let mut calls = calls(call, rest);
    if !is_signed && (heading.is_none() || calls.is_empty()) {
        return None;
    }
    let name = pattern!(r"(?m)^([A-Za-z_$][A-Za-z0-9_$.]*)(?: \[.*\])?(:|$)").captures(rest);
    let name = name.filter(|_| !calls.is_empty());
    calls.extend(heading.filter(|_| name.is_none()).map(Call::of));
    let overflowed = rest.contains("RangeError: Maximum call stack size exceeded");
    Some(exception(name.as_ref().map_or("exception", |name| &name[1]), &calls, overflowed))
}

fn ruby(text: &str) -> Option<Exception> {
    let first = pattern!(r"(?m)^[^\t\n].*?:[0-9]+:in [`'].*?': .*\(([A-Z][A-Za-z0-9_:]*)\)$");
    let first = first.captures(text)?;
    let call =
        pattern!(r"(?m)^(?:\tfrom )?(?<file>.+?):(?<line>[0-9]+):in [`'](?<function>[^'\n]*)'");
    Some(exception(&first[1], &calls(call, &text[first.get_match().start()..]), false))
}

#[cfg(test)]
mod tests {
    fn read(printed: &str) -> Option<String> {
        super::read(printed.as_bytes()).map(|found| format!("{} in {}", found.name, found.place))
    }

    #[test]
    fn each_language_gives_a_type_a_file_and_a_line() {
        let reports = [
            (
                "Traceback (most recent call last):\n  File \"/a/old.py\", line 1, in x\nOSError\n\n\
                 During handling of the above exception, another exception occurred:\n\n\
                 Traceback (most recent call last):\n  File \"/a/p.py\", line 9, in load\n    f()\n  \
                 File \"/usr/lib/python3.11/re.py\", line 3, in compile\n    x\nre.error: a\nb: c\n",
                "re.error in compile (re.py:3) < load (p.py:9)",
            ),
            (
                "  File \"p.py\", line 2, in item\n  File \"p.py\", line 5, in items\n  File \"p.py\", \
                 line 2, in item\n  File \"p.py\", line 7, in peek\nRecursionError: maximum depth\n",
                "RecursionError in item",
            ),
            (
                "/a/p.js:3\nthrow new RangeError('no');\n      ^\n\nRangeError: no\n    at list \
                 (/a/p.js:3:34)\n    at node:internal/main/run_main_module:28:49\n",
                "RangeError in list (p.js:3)",
            ),
            ("/a/p.js:1\nthrow 'x'\n^\nx\n\nNode.js v20.1.2\n", "exception in p.js:1"),
            (
                "Exception in thread \"main\" java.lang.RuntimeException: a\n\tat P.main(P.java:3)\n\
                 Caused by: java.lang.NumberFormatException: b\n\tat java.base/java.lang.Integer.\
                 parseInt(Integer.java:668)\n\tat P.number(P.java:8)\n\t... 1 more\n",
                "java.lang.NumberFormatException in java.lang.Integer.parseInt (Integer.java:668) \
                 < P.number (P.java:8)",
            ),
            (
                "p.rb:4:in `list': undefined method `x' for nil (NoMethodError)\n\n  nil.x\n     ^^\n\
                 \tfrom p.rb:9:in `<main>'\n",
                "NoMethodError in list (p.rb:4)",
            ),
        ];
        for (printed, expected) in reports {
            assert_eq!(read(printed).as_deref(), Some(expected));
        }
    }

    #[test]
    fn a_parsers_own_complaint_is_no_exception() {
        assert_eq!(read("input.json:3\n[1,,]\n   ^\nSyntaxError: unexpected comma\n"), None);
        assert_eq!(read("error: line 1: expected a value (ParseError)\n"), None);
    }
}
