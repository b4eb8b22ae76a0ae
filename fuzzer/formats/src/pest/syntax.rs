//! The syntax of pest.

use regex_syntax::hir::Hir;
use vennfuzz_language::automata::regex;

use crate::context::{Context, Failed};
use crate::ebnf::cursor::{C_COMMENTS, Cursor, after_blanks, is_word_char, leading};
use crate::ebnf::tree::{Expr, Kind, characters};
use crate::source::{Source, Span};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Modifier {
    Plain,
    /// `_`
    Silent,
    /// `@`
    Atomic,
    /// `$`
    Compound,
    /// `!`
    NonAtomic,
    /// What the stack holds.
    Stack,
}

pub(super) struct Rule {
    pub name: String,
    pub span: Span,
    pub modifier: Modifier,
    pub body: Expr,
}

const MODIFIERS: [(&str, Modifier); 4] = [
    ("_", Modifier::Silent),
    ("@", Modifier::Atomic),
    ("$", Modifier::Compound),
    ("!", Modifier::NonAtomic),
];

/// Whether `text` begins with `name = {`, perhaps with a modifier.
pub(crate) fn opens_rule(text: &str) -> bool {
    let name = leading(text, is_word_char);
    let body = text[name.len()..].trim_start().strip_prefix('=').map(str::trim_start);
    let body = body.map(|body| body.strip_prefix(['_', '@', '$', '!']).unwrap_or(body));
    !name.is_empty() && body.is_some_and(|body| after_blanks(body, C_COMMENTS).starts_with('{'))
}

/// The file's rules, and then one for each way to read the stack: whatever is pushed anywhere.
pub(super) fn parse(source: &Source, cx: &mut Context) -> Result<Vec<Rule>, Failed> {
    let mut file = File { at: Cursor::new(source, C_COMMENTS, cx), pushed: Vec::new() };
    let mut rules = Vec::new();
    while file.peek().is_some() {
        match file.rule() {
            Ok(rule) => rules.push(rule),
            Err(_) => file.at.recover(opens_rule),
        }
    }
    let expr = |kind| Expr { span: 0..0, kind };
    let top = || expr(Kind::Name("POP".into()));
    let all = || Kind::Repeat(top().into(), (0, None));
    let stack = [
        ("POP", Kind::Choice(file.pushed)),
        ("PEEK", top().kind),
        ("POP_ALL", all()),
        ("PEEK_ALL", all()),
        ("DROP", Kind::Sequence(Vec::new())),
    ];
    let modifier = Modifier::Stack;
    rules.extend(stack.map(|(name, kind)| Rule {
        name: name.into(),
        span: 0..0,
        modifier,
        body: expr(kind),
    }));
    cx.check().map(|()| rules)
}

/// The rules that pest defines itself, apart from `SOI`, `EOI` and the stack's.
pub(super) fn built_in(name: &str) -> Option<Hir> {
    let pattern = match name {
        "ANY" => "(?s).",
        "NEWLINE" => r"\n|\r\n|\r",
        "ASCII" => r"[\x00-\x7F]",
        "ASCII_DIGIT" => "[0-9]",
        "ASCII_NONZERO_DIGIT" => "[1-9]",
        "ASCII_BIN_DIGIT" => "[01]",
        "ASCII_OCT_DIGIT" => "[0-7]",
        "ASCII_HEX_DIGIT" => "[0-9A-Fa-f]",
        "ASCII_ALPHA_LOWER" => "[a-z]",
        "ASCII_ALPHA_UPPER" => "[A-Z]",
        "ASCII_ALPHA" => "[A-Za-z]",
        "ASCII_ALPHANUMERIC" => "[0-9A-Za-z]",
        "SURROGATE" => r"[a&&b]",
        _ if name.len() < 3 || name.contains(char::is_lowercase) => return None,
        property => &format!(r"\p{{{property}}}"),
    };
    regex::parse(pattern).ok()
}

struct File<'a, 'b> {
    at: Cursor<'a, 'a, 'b>,
    pushed: Vec<Expr>,
}

impl File<'_, '_> {
    /// pest's block comments nest.
    fn peek(&mut self) -> Option<char> {
        loop {
            self.at.leave(after_blanks(self.at.rest(), &[("//", "\n")]));
            let (mut rest, mut open) = (self.at.rest(), 0);
            while (open > 0 || rest.starts_with("/*"))
                && let Some(at) = rest.find(['/', '*'])
            {
                let step = i32::from(rest[at..].starts_with("/*"))
                    - i32::from(rest[at..].starts_with("*/"));
                (open, rest) = (open + step, &rest[at + 1 + usize::from(step != 0)..]);
            }
            if open > 0 || rest.len() == self.at.rest().len() {
                return self.at.peek();
            }
            self.at.leave(rest);
        }
    }

    fn eat(&mut self, mark: &str) -> bool {
        self.peek().is_some() && self.at.eat_here(mark)
    }

    fn rule(&mut self) -> Result<Rule, Failed> {
        let (start, name) = (self.at.at, self.at.take_while(is_word_char).to_owned());
        let span = start..self.at.at;
        if name.is_empty() || !self.eat("=") {
            return Err(self.at.expected("`name = { … }`"));
        }
        let modifier = MODIFIERS.into_iter().find(|(mark, _)| self.eat(mark));
        self.at.expect("{")?;
        let body = self.group("}", 0)?;
        Ok(Rule { name, span, modifier: modifier.map_or(Modifier::Plain, |found| found.1), body })
    }

    fn group(&mut self, close: &str, depth: usize) -> Result<Expr, Failed> {
        let (start, mut options) = (self.at.at, Vec::new());
        self.eat("|");
        while options.is_empty() || self.eat("|") {
            let mut items = vec![self.term(depth)?];
            while self.eat("~") {
                items.push(self.term(depth)?);
            }
            options.push(self.at.one_or_many(start, items, Kind::Sequence)?);
        }
        if !self.eat(close) {
            return Err(self.at.expected(format_args!("`~`, `|` or `{close}`")));
        }
        let end = self.at.at;
        self.at.at = options[options.len() - 1].span.end;
        let group = self.at.one_or_many(start, options, Kind::Choice);
        self.at.at = end;
        group
    }

    fn term(&mut self, depth: usize) -> Result<Expr, Failed> {
        self.at.nest(depth)?;
        // A tag only names a node of the tree.
        if self.eat("#") {
            self.at.take_while(is_word_char);
            self.at.expect("=")?;
            self.peek();
        }
        let start = self.at.at;
        if let Some(sign) = ["&", "!"].into_iter().find(|sign| self.eat(sign)) {
            let item = self.term(depth + 1)?;
            return self.at.expr(start, Kind::Ahead(item.into(), sign == "&"));
        }
        let item = if self.eat("(") { self.group(")", depth + 1)? } else { self.atom(depth)? };
        self.at.repeated(item, depth)
    }

    fn atom(&mut self, depth: usize) -> Result<Expr, Failed> {
        let start = self.at.at;
        let kind = if self.eat("\"") {
            Kind::Text(self.at.text("\"", character)?.into())
        } else if self.eat("^") {
            self.at.expect("\"")?;
            let letter = |c: char| {
                let cases =
                    [c.to_ascii_lowercase(), c.to_ascii_uppercase()].map(|c| (c.into(), c.into()));
                let Kind::Pattern(class) = characters(&cases, false) else { return Hir::fail() };
                class
            };
            Kind::Pattern(Hir::concat(self.at.text("\"", character)?.chars().map(letter).collect()))
        } else if self.at.rest().starts_with('\'') {
            let (low, (), high) = (self.range_end()?, self.at.expect("..")?, self.range_end()?);
            characters(&[(low, high)], false)
        } else {
            match self.at.take_while(is_word_char) {
                "" => return Err(self.at.expected("a name, \"text\", 'a'..'z' or `(`")),
                push @ ("PUSH" | "PUSH_LITERAL") if self.eat("(") => {
                    let item = self.group(")", depth + 1)?;
                    self.at.cx.expand(self.at.source, start, 200 * item.walk().count())?;
                    self.pushed.push(item.clone());
                    if push == "PUSH" { return Ok(item) } else { Kind::Sequence(Vec::new()) }
                }
                "PEEK" if self.at.eat("[") => {
                    self.at.until("]", start)?;
                    Kind::Name("PEEK_ALL".into())
                }
                name => Kind::Name(name.to_owned()),
            }
        };
        self.at.expr(start, kind)
    }

    fn range_end(&mut self) -> Result<u32, Failed> {
        self.at.expect("'")?;
        let code = character(&mut self.at)?.filter(|_| self.at.eat_here("'"));
        code.ok_or_else(|| self.at.expected("one character in single quotes"))
    }
}

fn character(at: &mut Cursor) -> Result<Option<u32>, Failed> {
    let start = at.at;
    if !at.eat_here("\\") {
        return Ok(at.next_char().map(u32::from));
    }
    Ok(Some(match at.next_char() {
        Some('x') => at.hex(Some(2))?,
        Some('u') if at.eat_here("{") => (at.hex(None)?, at.expect("}")?).0,
        Some('n') => 0x0A,
        Some('r') => 0x0D,
        Some('t') => 0x09,
        Some('0') => 0,
        Some(c @ ('"' | '\'' | '\\')) => c.into(),
        _ => return Err(at.error(start, r"the escapes are \n, \r, \t, \0, \xNN and \u{N}")),
    }))
}
