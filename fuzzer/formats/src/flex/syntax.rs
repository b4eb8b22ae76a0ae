//! The three sections of a flex file.

use rustc_hash::FxHashMap;

use super::pattern::{Flags, Pattern, Patterns};
use crate::c_code;
use crate::context::{Context, Failed};
use crate::ebnf::cursor::{Cursor, is_word_char, leading};
use crate::source::{Source, Span};

pub(super) struct Rule<'a> {
    pub span: Span,
    /// The start conditions in which it is active.
    pub modes: Vec<u32>,
    /// `None` for `<<EOF>>`.
    pub pattern: Option<Pattern>,
    pub action: &'a str,
}

#[derive(Default)]
pub(super) struct File<'a> {
    /// Each start condition, and whether it is exclusive. The first is `INITIAL`.
    pub modes: Vec<(&'a str, bool)>,
    pub rules: Vec<Rule<'a>>,
    /// The C outside the actions.
    pub code: String,
    /// `%option nodefault`: text that no rule matches is an error, and is not skipped.
    pub no_default: bool,
    any_case: bool,
    names: FxHashMap<&'a str, usize>,
}

pub(super) fn parse<'a>(source: &'a Source, cx: &mut Context) -> Result<File<'a>, Failed> {
    let mut file = File { modes: vec![("INITIAL", false)], ..File::default() };
    let mut at = Cursor::new(source, &[("/*", "*/")], cx);
    file.definitions(&mut at)?;
    file.rules(&mut at)?;
    file.code += at.rest();
    at.cx.check().map(|()| file)
}

fn line<'a>(at: &mut Cursor<'a, '_, '_>) -> &'a str {
    let line = at.take_while(|c| c != '\n');
    at.eat_here("\n");
    line
}

impl<'a> File<'a> {
    /// Takes `%{ … %}` or a comment.
    fn aside(&mut self, at: &mut Cursor<'a, '_, '_>) -> Result<bool, Failed> {
        let start = at.at;
        if at.eat_here("%{") {
            self.code += at.until("%}", start)?;
            self.code.push('\n');
        } else if at.eat_here("/*") {
            at.until("*/", start)?;
        }
        Ok(at.at > start)
    }

    fn definitions(&mut self, at: &mut Cursor<'a, '_, '_>) -> Result<(), Failed> {
        // A file that is indented as a whole has its margin where the `%%` is.
        let divider = at.rest().lines().find(|line| line.trim_start().starts_with("%%"));
        let margin = divider.map_or(0, |line| line.len() - line.trim_start().len());
        loop {
            at.take_while(char::is_whitespace);
            let indented = at.source.column(at.at) > margin;
            if at.rest().is_empty() {
                return Err(at.error(at.at, "expected the %% before a flex file's rules"));
            } else if at.eat_here("%%") {
                line(at);
                return Ok(());
            } else if self.aside(at)? {
            } else if at.eat_here("%top") && at.peek() == Some('{') {
                self.code += c_code::block(at)?;
            } else if at.eat_here("%") {
                let keyword = at.take_while(is_word_char).to_ascii_lowercase();
                let words = line(at).split("/*").next().unwrap_or_default().split_whitespace();
                self.directive(&keyword, words);
            } else if indented || !at.rest().starts_with(is_word_char) {
                self.code += line(at);
                self.code.push('\n');
            } else {
                let name = at.take_while(|c| is_word_char(c) || c == '-');
                at.take_while(|c| c == ' ' || c == '\t');
                self.names.insert(name, at.at);
                line(at);
            }
        }
    }

    fn directive(&mut self, keyword: &str, words: impl Iterator<Item = &'a str>) {
        for word in words {
            match (keyword, word) {
                ("option", "case-insensitive" | "caseless") => self.any_case = true,
                ("option", "case-sensitive" | "caseful") => self.any_case = false,
                ("option", "nodefault") => self.no_default = true,
                ("s" | "start" | "state", _) => self.modes.push((word, false)),
                ("x" | "xstate", _) => self.modes.push((word, true)),
                _ => {}
            }
        }
    }

    fn rules(&mut self, at: &mut Cursor<'a, '_, '_>) -> Result<(), Failed> {
        let margin = at.source.text[..at.at].rfind("%%").map_or(0, |at_| at.source.column(at_));
        // The start conditions of each `<A,B>{` that is open.
        let mut scopes: Vec<Vec<u32>> = Vec::new();
        loop {
            at.take_while(char::is_whitespace);
            let indented = at.source.column(at.at) > margin;
            let whole_line = leading(at.rest(), |c| c != '\n');
            if at.rest().is_empty() || !indented && at.eat_here("%%") {
                break;
            } else if self.aside(at)? {
            } else if whole_line.starts_with('}') && scopes.pop().is_some() {
                line(at);
            } else if indented && (scopes.is_empty() || whole_line.starts_with("//")) {
                self.code += line(at);
                self.code.push('\n');
            } else if self.rule(at, &mut scopes).is_err() {
                at.recover(|next| next.starts_with("%%"));
            }
        }
        for at in (1..self.rules.len()).rev() {
            if self.rules[at - 1].action.starts_with('|') {
                self.rules[at - 1].action = self.rules[at].action;
            }
        }
        Ok(())
    }

    fn rule(
        &mut self,
        at: &mut Cursor<'a, '_, '_>,
        scopes: &mut Vec<Vec<u32>>,
    ) -> Result<(), Failed> {
        let (start, mut modes) = (at.at, scopes.last().cloned().unwrap_or_default());
        if !at.rest().starts_with("<<EOF>>") && at.eat_here("<") {
            for name in at.until(">", start)?.split(',').map(str::trim) {
                let all = (0..).zip(&self.modes).filter(|(_, mode)| name == "*" || mode.0 == name);
                let before = modes.len();
                modes.extend(all.map(|(number, _)| number as u32));
                if modes.len() == before {
                    return Err(
                        at.error(start, format_args!("there is no start condition `{name}`"))
                    );
                }
            }
            modes.sort_unstable();
            modes.dedup();
            let opened = at.ahead().strip_prefix('{');
            if opened.is_some_and(|rest| !rest.starts_with(is_word_char)) && at.eat("{") {
                scopes.push(modes);
                return at.nest(scopes.len());
            }
        }
        let pattern = match at.eat_here("<<EOF>>") {
            true => None,
            false => {
                let flags = Flags::with_any_case(self.any_case);
                Some(Patterns { at, names: &self.names }.pattern(flags)?)
            }
        };
        let span = start..at.at;
        if modes.is_empty() {
            let inclusive = (0..).zip(&self.modes).filter(|(_, (_, exclusive))| !exclusive);
            modes.extend(inclusive.map(|(number, _)| number as u32));
        }
        at.take_while(|c| c == ' ' || c == '\t');
        let action = match at.eat_here("%{") {
            true => at.until("%}", span.end)?,
            false => {
                let (code, opening) = (at.rest(), at.at);
                at.at += c_code::extent(code, true).ok_or_else(|| at.unclosed(opening))?;
                &code[..at.at - opening]
            }
        };
        self.rules.push(Rule { span, modes, pattern, action });
        Ok(())
    }
}
