//! The syntax of Lemon.

use super::parsed::{Level, Parsed, Production};
use crate::c_code;
use crate::context::{Context, Failed};
use crate::ebnf::cursor::{C_COMMENTS, Cursor, is_word_char, leading};
use crate::ebnf::tree::{Expr, Kind};
use crate::listed;
use crate::source::Source;

pub(super) fn parse(source: &Source, cx: &mut Context) -> Result<Parsed, Failed> {
    let source = &Source { text: preprocessed(source, cx)?, ..source.clone() };
    let parsed = Parsed { first_token_decides: true, ..Parsed::default() };
    let mut file = File { at: Cursor::new(source, C_COMMENTS, cx), parsed, classes: Vec::new() };
    while let Some(first) = file.at.peek() {
        let read = match first {
            '%' => file.declaration(),
            '{' => c_code::block(&mut file.at).map(|_| ()),
            '[' => file.precedence_mark(),
            _ => file.rule(),
        };
        if read.is_err() {
            file.at.recover(|line| {
                line.starts_with('%') || leading(line, |c| c != '\n').contains("::=")
            });
        }
    }
    let File { mut parsed, classes, .. } = file;
    parsed.productions.extend(classes);
    cx.check().map(|()| parsed)
}

/// The text with what `%if` leaves out blanked, as when no macro is defined.
fn preprocessed(source: &Source, cx: &mut Context) -> Result<String, Failed> {
    // For each open `%if`, where it is and whether its lines are kept.
    let (mut text, mut open, mut macros) = (String::new(), Vec::new(), Vec::new());
    for line in source.text.split_inclusive('\n') {
        let word = leading(line.trim_start(), |c| c == '%' || is_word_char(c));
        let (at, rest) = (text.len(), &line.trim_start()[word.len()..]);
        let test = rest.split("//").next().and_then(|test| test.split("/*").next()).unwrap_or(rest);
        let kept = |open: &[(usize, bool)]| open.last().is_none_or(|&(_, kept)| kept);
        let directive = matches!(word, "%if" | "%ifdef" | "%ifndef" | "%else" | "%endif");
        if directive && word.starts_with("%if") {
            macros.extend(test.split(|c| !is_word_char(c)).filter(|name| !name.is_empty()));
            cx.nest(source, at, test.matches(['(', '!']).count())?;
            open.push((at, kept(&open) && holds(&mut test.trim()) != (word == "%ifndef")));
        } else if directive {
            let stray = || cx.error(source, at..at + word.len(), "there is no %if for this");
            let (start, was_kept) = open.pop().ok_or_else(stray)?;
            if word == "%else" {
                open.push((start, kept(&open) && !was_kept));
            }
        }
        match kept(&open) && !directive {
            true => text.push_str(line),
            false => text.extend(line.bytes().map(|byte| if byte == b'\n' { '\n' } else { ' ' })),
        }
    }
    if let Some(&(at, _)) = open.first() {
        return Err(cx.error(source, at..at + 1, "there is no %endif for this"));
    }
    macros.sort_unstable();
    macros.dedup();
    if !macros.is_empty() {
        let other = "`lemon -E -DNAME` prints the grammar with one defined";
        cx.warn(source, format_args!("taken as not defined: {}; {other}", listed(macros)));
    }
    Ok(text)
}

/// Reads a condition in which every name is false. As in Lemon, `&&` binds no tighter than `||`.
fn holds(test: &mut &str) -> bool {
    fn eat(test: &mut &str, mark: &str) -> bool {
        test.trim_start().strip_prefix(mark).map(|rest| *test = rest).is_some()
    }
    let mut decided = None;
    loop {
        let mut value = false;
        while eat(test, "!") {
            value = !value;
        }
        if eat(test, "(") {
            value ^= holds(test);
            eat(test, ")");
        } else {
            *test = test.trim_start().trim_start_matches(is_word_char);
        }
        let either = eat(test, "||");
        if !either && !eat(test, "&&") {
            return decided.unwrap_or(value);
        }
        decided = decided.or((value == either).then_some(value));
    }
}

struct File<'a, 'b> {
    at: Cursor<'a, 'a, 'b>,
    parsed: Parsed,
    /// Each `%token_class`, kept apart so that none is taken for the start.
    classes: Vec<Production>,
}

impl File<'_, '_> {
    /// A name that begins with a capital is a token.
    fn name(&mut self) -> Result<String, Failed> {
        self.at.peek();
        let name = self.at.take_while(is_word_char).to_owned();
        if name.starts_with(char::is_uppercase) {
            self.parsed.tokens.entry(name.clone()).or_default();
        }
        if name.is_empty() {
            Err(self.at.expected("a name, or the `.` at the end"))
        } else {
            Ok(name)
        }
    }

    fn names(&mut self) -> Result<Vec<String>, Failed> {
        let mut names = Vec::new();
        while !self.at.eat(".") {
            names.push(self.name()?);
        }
        Ok(names)
    }

    /// Passes the `(X)` by which code knows a symbol.
    fn label(&mut self) -> Result<(), Failed> {
        if self.at.eat("(") { self.at.until(")", self.at.at - 1).map(|_| ()) } else { Ok(()) }
    }

    /// The symbols up to a full stop. `A|B` is either token.
    fn items(&mut self) -> Result<Vec<Expr>, Failed> {
        let mut items = Vec::new();
        while !self.at.eat(".") {
            let mut options = Vec::new();
            while options.is_empty() || self.at.eat("|") || self.at.eat("/") {
                let name = self.name()?;
                options.push(self.at.expr(self.at.at - name.len(), Kind::Name(name))?);
            }
            items.push(self.at.one_or_many(0, options, Kind::Choice)?);
            self.label()?;
        }
        Ok(items)
    }

    fn rule(&mut self) -> Result<(), Failed> {
        let (offset, name) = (self.at.at, self.name()?);
        self.label()?;
        self.at.expect("::=")?;
        let items = self.items()?;
        self.at.expr(offset, Kind::Prose)?;
        self.parsed.productions.push(Production {
            name,
            offset,
            items,
            like: None,
            refuses: false,
        });
        Ok(())
    }

    fn precedence_mark(&mut self) -> Result<(), Failed> {
        self.at.eat("[");
        let like = self.name()?;
        if let Some(production) = self.parsed.productions.last_mut() {
            production.like = Some(like);
        }
        self.at.expect("]")
    }

    fn argument(&mut self) -> Result<String, Failed> {
        let (first, start) = (self.at.peek(), self.at.at);
        let text = match first {
            Some('{') => c_code::block(&mut self.at)?,
            _ if self.at.eat("\"") => self.at.until("\"", start)?,
            _ => self.at.take_while(is_word_char),
        };
        Ok(text.trim().to_owned())
    }

    fn declaration(&mut self) -> Result<(), Failed> {
        self.at.eat("%");
        let (offset, keyword) = (self.at.at, self.at.take_while(is_word_char));
        match keyword {
            "left" | "right" | "nonassoc" => {
                let level = Level { height: offset, nonassoc: keyword == "nonassoc" };
                let names = self.names()?;
                self.parsed.levels.extend(names.into_iter().map(|name| (name, level)));
            }
            "token" => _ = self.names()?,
            "wildcard" => self.parsed.wildcard = self.names()?.pop(),
            "fallback" => {
                let (target, names) = (self.name()?, self.names()?);
                self.parsed.fallbacks.entry(target).or_default().extend(names);
            }
            "token_class" => {
                let (name, items) = (self.name()?, self.items()?);
                for token in items.iter().flat_map(Expr::options) {
                    let (name, items) = (name.clone(), vec![token.clone()]);
                    self.classes.push(Production {
                        name,
                        offset,
                        items,
                        like: None,
                        refuses: false,
                    });
                }
            }
            "start_symbol" => self.parsed.start = Some((self.argument()?, offset)),
            "token_prefix" => self.parsed.prefix = self.argument()?,
            "type" | "destructor" => _ = (self.argument()?, self.argument()?),
            _ => _ = self.argument()?,
        }
        Ok(())
    }
}
