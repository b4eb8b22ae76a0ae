//! Finds the calls in a lexer rule's actions that do what a command does.

use super::ast::{Command, Name};
use super::predicate::{folded, is_in_name};

/// The commands that the code holds, and whether it makes them all whenever it runs.
pub fn commands(code: &str) -> (Vec<Command>, bool) {
    let (mut commands, mut sure, mut rest) = (Vec::new(), !code.contains('?'), code);
    while let Some(start) = rest.find(is_in_name) {
        let (word, after) = leading_name(&rest[start..]);
        rest = after;
        let after = after.trim_start();
        let assigned = after.strip_prefix('=').filter(|value| !value.starts_with('='));
        let Some(given) = after.strip_prefix('(').or(assigned) else {
            sure &= !matches!(word, "if" | "else" | "switch" | "match" | "while" | "for");
            continue;
        };
        let path = given.trim_start().split(|c| !is_in_name(c) && c != '.' && c != ':').next();
        let argument =
            path.and_then(|path| path.rsplit(['.', ':']).next()).filter(|a| !a.is_empty());
        let command = match (&*folded(word), argument) {
            ("pushmode", Some(_)) => "pushMode",
            ("mode" | "setmode", Some(_)) => "mode",
            ("type" | "settype", Some(_)) => "type",
            ("channel" | "setchannel", Some(_)) => "channel",
            ("popmode", None) => "popMode",
            ("skip", None) => "skip",
            ("more", None) => "more",
            (word, _) => {
                sure &= !matches!(word, "if" | "switch" | "match" | "while" | "for");
                continue;
            }
        };
        let name = |text: &str| Name { text: text.to_owned(), span: 0..0 };
        commands.push(Command { name: name(command), argument: argument.map(name) });
    }
    (commands, sure)
}

fn leading_name(text: &str) -> (&str, &str) {
    text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len()))
}
