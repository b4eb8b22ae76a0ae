//! Parses a Lark file into statements.

use crate::context::{Context, Failed};
use crate::native::template::count;
use crate::source::{Source, Span};

#[derive(Debug, Clone)]
pub(super) struct Expr {
    pub span: Span,
    pub kind: Kind,
}

#[derive(Debug, Clone)]
pub(super) enum Kind {
    /// With arguments, it is a template's use.
    Name(String, Vec<Expr>),
    Text(String),
    Regex {
        pattern: String,
        flags: String,
    },
    Sequence(Vec<Expr>),
    Choice(Vec<Expr>),
    Repeat(Box<Expr>, (u32, Option<u32>)),
}

#[derive(Debug, Clone)]
pub(super) struct Definition {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<String>,
    pub priority: i64,
    /// None for a name that is only declared.
    pub alternatives: Vec<Expr>,
}

pub(super) enum Statement {
    Define(Definition),
    Override(Definition),
    Extend(Definition),
    Ignore(Expr),
    /// `names` pairs each name in the module with its name here.
    Import {
        module: String,
        span: Span,
        names: Vec<(String, String)>,
    },
}

/// A malformed statement is reported and left out.
pub(super) fn parse(source: &Source, cx: &mut Context) -> Vec<Statement> {
    let mut parser = Parser { source, cx, at: 0, statements: Vec::new() };
    loop {
        while parser.eat("\n") {}
        if parser.rest().is_empty() {
            return parser.statements;
        }
        let ended = parser.statement().and_then(|()| match parser.peek() {
            None | Some('\n') => Ok(()),
            Some(_) => Err(parser.expected("the end of the line")),
        });
        while ended.is_err() && (!parser.rest().starts_with('\n') || parser.continues()) {
            if parser.take_while(|c| c != '\n').is_empty() && parser.rest().is_empty() {
                break;
            }
        }
    }
}

struct Parser<'a, 'b> {
    source: &'a Source,
    cx: &'a mut Context<'b>,
    at: usize,
    statements: Vec<Statement>,
}

fn is_name_char(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

impl<'a> Parser<'a, '_> {
    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a str {
        let taken = self.rest().split(|c| !wanted(c)).next().unwrap_or_default();
        self.at += taken.len();
        taken
    }

    /// The next character after blanks and comments. A line's end is one.
    fn peek(&mut self) -> Option<char> {
        loop {
            self.take_while(|c| c.is_whitespace() && c != '\n');
            let rest = self.rest();
            let joined = rest.strip_prefix('\\').map(|after| after.trim_start_matches([' ', '\t']));
            if let Some(after) = joined.and_then(|after| after.strip_prefix('\n')) {
                self.at += rest.len() - after.len();
            } else if rest.starts_with("//") || rest.starts_with('#') {
                self.take_while(|c| c != '\n');
            } else {
                return rest.chars().next();
            }
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        let found = self.peek().is_some() && self.rest().starts_with(mark);
        self.at += if found { mark.len() } else { 0 };
        found
    }

    fn expect(&mut self, mark: &str) -> Result<(), Failed> {
        if self.eat(mark) { Ok(()) } else { Err(self.expected(&format!("`{mark}`"))) }
    }

    fn expected(&mut self, what: &str) -> Failed {
        self.cx.error(self.source, self.at..self.at, format_args!("expected {what}"))
    }

    /// Takes a `|`, even one that begins a later line.
    fn continues(&mut self) -> bool {
        let before = self.at;
        while self.eat("\n") {}
        let found = self.eat("|");
        self.at = if found { self.at } else { before };
        found
    }

    fn name(&mut self) -> Result<String, Failed> {
        match self.peek().is_some_and(|c| is_name_char(c) && !c.is_ascii_digit()) {
            true => Ok(self.take_while(is_name_char).to_owned()),
            false => Err(self.expected("a name")),
        }
    }

    fn list<T>(
        &mut self,
        close: &str,
        item: impl Fn(&mut Self) -> Result<T, Failed>,
    ) -> Result<Vec<T>, Failed> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        self.expect(close).map(|()| items)
    }

    fn statement(&mut self) -> Result<(), Failed> {
        let statement = if self.eat("%ignore") {
            Statement::Ignore(self.group(0)?)
        } else if self.eat("%import") {
            self.import()?
        } else if self.eat("%declare") {
            while !matches!(self.peek(), None | Some('\n')) {
                let declared = self.heading()?;
                self.statements.push(Statement::Define(declared));
            }
            return Ok(());
        } else if self.eat("%override") {
            return self.definition(Statement::Override);
        } else if self.eat("%extend") {
            return self.definition(Statement::Extend);
        } else if self.rest().starts_with('%') {
            return Err(self.expected("%import, %ignore, %declare, %override or %extend"));
        } else {
            return self.definition(Statement::Define);
        };
        self.statements.push(statement);
        Ok(())
    }

    fn import(&mut self) -> Result<Statement, Failed> {
        self.peek();
        let start = self.at;
        let path = self.take_while(|c| is_name_char(c) || c == '.');
        let span = start..self.at;
        if self.eat("(") {
            let names = self.list(")", |parser| parser.name().map(|name| (name.clone(), name)))?;
            return Ok(Statement::Import { module: path.to_owned(), span, names });
        }
        let Some((module, name)) = path.rsplit_once('.').filter(|(module, _)| !module.is_empty())
        else {
            return Err(self.expected("a module and a name, as in common.INT"));
        };
        let alias = if self.eat("->") { self.name()? } else { name.to_owned() };
        Ok(Statement::Import { module: module.to_owned(), span, names: vec![(name.into(), alias)] })
    }

    fn heading(&mut self) -> Result<Definition, Failed> {
        while self.eat("?") || self.eat("!") {}
        let (start, name) = (self.at, self.name()?);
        let span = start..self.at;
        let parameters = if self.eat("{") { self.list("}", Self::name)? } else { Vec::new() };
        let priority = match self.eat(".") {
            true => self.take_while(|c| c.is_ascii_digit() || "+-".contains(c)).parse(),
            false => Ok(0),
        };
        let priority = priority.map_err(|_| self.expected("a priority"))?;
        Ok(Definition { name, span, parameters, priority, alternatives: Vec::new() })
    }

    /// A malformed body still defines its name, so that its uses are not reported too.
    fn definition(&mut self, kind: fn(Definition) -> Statement) -> Result<(), Failed> {
        let heading = self.heading()?;
        let body = self.expect(":").and_then(|()| self.alternatives(0));
        let outcome = body.as_ref().map(|_| ()).map_err(|&failed| failed);
        let empty = |_| vec![Expr { span: heading.span.clone(), kind: Kind::Sequence(Vec::new()) }];
        let alternatives = body.unwrap_or_else(empty);
        self.statements.push(kind(Definition { alternatives, ..heading }));
        outcome
    }

    fn alternatives(&mut self, depth: usize) -> Result<Vec<Expr>, Failed> {
        let mut alternatives = Vec::new();
        loop {
            let (start, mut items) = (self.at, Vec::new());
            while self.peek().is_some_and(|c| !"\n|)]-".contains(c)) {
                items.push(self.repetition(depth)?);
            }
            // An alias only names the node of the tree.
            if self.eat("->") {
                self.name()?;
            }
            alternatives.push(Expr { span: start..self.at, kind: Kind::Sequence(items) });
            if !self.continues() {
                return Ok(alternatives);
            }
        }
    }

    fn group(&mut self, depth: usize) -> Result<Expr, Failed> {
        self.peek();
        let start = self.at;
        Ok(Expr { kind: Kind::Choice(self.alternatives(depth)?), span: start..self.at })
    }

    fn repetition(&mut self, depth: usize) -> Result<Expr, Failed> {
        let item = self.atom(depth)?;
        let counts = if self.eat("?") {
            (0, Some(1))
        } else if self.eat("*") {
            (0, None)
        } else if self.eat("+") {
            (1, None)
        } else if self.eat("~") {
            let min = self.count()?;
            (min, Some(if self.eat("..") { self.count()? } else { min }))
        } else {
            return Ok(item);
        };
        let span = item.span.start..self.at;
        if counts.1.is_some_and(|max| max < counts.0) {
            return Err(self.cx.error(self.source, span, "the smaller count comes first"));
        }
        Ok(Expr { span, kind: Kind::Repeat(item.into(), counts) })
    }

    fn count(&mut self) -> Result<u32, Failed> {
        self.peek();
        count(self.take_while(|c| c.is_ascii_digit())).ok_or_else(|| self.expected("a count"))
    }

    fn atom(&mut self, depth: usize) -> Result<Expr, Failed> {
        let first = self.peek();
        let start = self.at;
        self.cx.nest(self.source, start, depth)?;
        let kind = match first {
            Some(open @ ('(' | '[')) => {
                self.at += 1;
                let group = self.group(depth + 1)?;
                self.expect(if open == '(' { ")" } else { "]" })?;
                if open == '(' { group.kind } else { Kind::Repeat(group.into(), (0, Some(1))) }
            }
            Some('"') => self.text()?,
            Some('/') => {
                let pattern = self.quoted(b'/')?.to_owned();
                Kind::Regex { pattern, flags: self.take_while(|c| "imslux".contains(c)).to_owned() }
            }
            Some(c) if is_name_char(c) => {
                let (name, end) = (self.name()?, self.at);
                if !self.eat("{") {
                    return Ok(Expr { span: start..end, kind: Kind::Name(name, Vec::new()) });
                }
                Kind::Name(name, self.list("}", |parser| parser.atom(depth + 1))?)
            }
            _ => return Err(self.expected("a name, \"text\", /regex/, `(` or `[`")),
        };
        Ok(Expr { span: start..self.at, kind })
    }

    /// `"text"`, `"text"i` or `"a".."z"`.
    fn text(&mut self) -> Result<Kind, Failed> {
        let start = self.at;
        let text = self.string()?;
        if self.rest().starts_with('i') {
            self.at += 1;
            return Ok(Kind::Regex { pattern: regex_syntax::escape(&text), flags: "i".into() });
        }
        let end = self.at;
        if !self.eat("..") {
            self.at = end;
            return Ok(Kind::Text(text));
        }
        let last = if self.peek() == Some('"') { self.string()? } else { String::new() };
        let code = |text: &str| text.parse::<char>().ok().map(u32::from);
        let Some((low, high)) = code(&text).zip(code(&last)) else {
            let message = "each end of a range is one character";
            return Err(self.cx.error(self.source, start..self.at, message));
        };
        Ok(Kind::Regex { pattern: format!("[\\U{low:08X}-\\U{high:08X}]"), flags: String::new() })
    }

    fn string(&mut self) -> Result<String, Failed> {
        let start = self.at;
        let text = unescape(self.quoted(b'"')?);
        text.ok_or_else(|| {
            self.cx.error(self.source, start..self.at, "a bad \\x, \\u or \\U escape")
        })
    }

    /// What stands between two marks. A regex may run over several lines, but text may not.
    fn quoted(&mut self, mark: u8) -> Result<&'a str, Failed> {
        let (rest, mut end) = (self.rest(), 1);
        let stops = |byte: u8| byte == mark || byte == b'\n' && mark == b'"';
        while let Some(&byte) = rest.as_bytes().get(end).filter(|&&byte| !stops(byte)) {
            end += if byte == b'\\' { 2 } else { 1 };
        }
        if rest.as_bytes().get(end) != Some(&mark) {
            return Err(self.cx.error(self.source, self.at..self.at + 1, "this is never closed"));
        }
        self.at += end + 1;
        Ok(&rest[1..end])
    }
}

/// An escape that Lark does not know keeps its backslash.
fn unescape(mut rest: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((before, escape)) = rest.split_once('\\') {
        let letter = escape.chars().next()?;
        let (c, length) = if let Some(at) = "xuU".find(letter) {
            let digits = escape.get(1..=2 << at)?;
            (char::from_u32(u32::from_str_radix(digits, 16).ok()?)?, digits.len() + 1)
        } else {
            "nrtf\\\"".find(letter).map_or(('\\', 0), |at| (b"\n\r\t\x0C\\\""[at].into(), 1))
        };
        text.push_str(before);
        text.push(c);
        rest = &escape[length..];
    }
    Some(text + rest)
}
