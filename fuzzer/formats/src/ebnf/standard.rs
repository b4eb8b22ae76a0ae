//! EBNF as the W3C writes it (`a ::= b c*`), and as ISO 14977 and Wirth do (`a = b, {c};`).

use std::rc::Rc;

use rustc_hash::FxHashSet;
use vennfuzz_language::Grammar;

use super::cursor::{C_COMMENTS, Comments, Cursor, is_word_char, leading};
use super::plain;
use super::tree::{Definition, Expr, Kind, characters};
use crate::context::{Context, Failed};
use crate::native::template::count;
use crate::source::Source;

pub(crate) const COMMENTS: Comments = &[("(*", "*)"), C_COMMENTS[0], C_COMMENTS[1]];
/// ISO's names may be several words. Nothing longer than this is looked at as one.
const LONGEST_HEADING: usize = 200;

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let headings = source.text.split(['\n', ';', '.', ')']).filter_map(heading);
    let (names, signs): (FxHashSet<_>, Vec<_>) = headings.map(|h| (h.name, h.sign)).unzip();
    let w3c = 2 * signs.iter().filter(|&&sign| sign == "::=").count() > signs.len();
    let (notation, shared) = (Notation { w3c, names }, Rc::new(source.clone()));
    let mut at = Cursor::new(source, COMMENTS, cx);
    let (mut definitions, mut seen) = (Vec::new(), FxHashSet::default());
    while at.peek().is_some() {
        let start = at.at;
        if at.eat("<?TOKENS?>") || at.eat("@terminals") {
            at.warn(start, "this marks the tokens, but no white space is put between them");
            continue;
        }
        match notation.rule(&mut at) {
            Ok((name, body)) => {
                if !seen.insert(name.clone()) {
                    at.warn(start, format_args!("`{name}` is defined again, and has both bodies"));
                }
                definitions.push(Definition {
                    name,
                    span: start..start,
                    body,
                    source: shared.clone(),
                });
            }
            Err(_) => at.recover(|line| heading(line).is_some()),
        }
    }
    plain::grammar(&definitions, None, source, cx)
}

/// How a rule begins.
pub(crate) struct Heading<'a> {
    pub name: String,
    pub sign: &'static str,
    pub body: &'a str,
}

/// A name and a sign, perhaps after a number such as `[4a]`. A name's words are joined with `_`.
pub(crate) fn heading(text: &str) -> Option<Heading<'_>> {
    let text = text.trim_start();
    let numbered = text.strip_prefix('[').and_then(|rest| {
        let number = leading(rest, char::is_alphanumeric);
        let rest = rest[number.len()..].strip_prefix(']')?;
        number.starts_with(|c: char| c.is_ascii_digit()).then(|| rest.trim_start())
    });
    let text = numbered.unwrap_or(text);
    let near = &text[..text.floor_char_boundary(LONGEST_HEADING)];
    let words = leading(near, |c| is_word_char(c) || "- \t".contains(c));
    let rest = text[words.len()..].trim_start();
    let sign = ["::=", ":=", "="].into_iter().find(|sign| rest.starts_with(sign))?;
    let words: Vec<_> = words.split_whitespace().collect();
    let named = text.starts_with(|c: char| c.is_alphabetic() || c == '_');
    (named && (sign == "=" || words.len() == 1)).then(|| Heading {
        name: words.join("_"),
        sign,
        body: &rest[sign.len()..],
    })
}

struct Notation {
    w3c: bool,
    /// Those that the file seems to define.
    names: FxHashSet<String>,
}

impl Notation {
    fn rule(&self, at: &mut Cursor) -> Result<(String, Expr), Failed> {
        let wanted = if self.w3c { "`name ::= …`" } else { "`name = …;`" };
        let Heading { name, body, .. } = heading(at.rest()).ok_or_else(|| at.expected(wanted))?;
        at.leave(body);
        let described = !self.w3c && at.rest().trim_start().starts_with("/*");
        let mut body = self.choice(at, 0)?;
        // Go's specification writes `letter = /* any letter */ .`
        if described && body.items().is_empty() {
            body.kind = Kind::Prose;
        }
        match at.eat(";") || at.eat(".") || at.peek().is_none() || heading(at.rest()).is_some() {
            true => Ok((name, body)),
            false if self.w3c && at.rest().starts_with(['<', '@']) => Ok((name, body)),
            false => Err(at.expected("the end of the rule")),
        }
    }

    fn choice(&self, at: &mut Cursor, depth: usize) -> Result<Expr, Failed> {
        let bars: &[&str] = if self.w3c { &["|"] } else { &["|", "/", "!"] };
        at.choice(bars, depth, &|at| self.item(at, depth))
    }

    fn is_at_end(&self, at: &mut Cursor) -> bool {
        let ends = if self.w3c { "|)]};<@" } else { "|)]};./!:" };
        at.peek().is_none_or(|c| ends.contains(c) && !at.rest().starts_with("/*"))
            || heading(at.rest()).is_some()
    }

    fn item(&self, at: &mut Cursor, mut depth: usize) -> Result<Option<Expr>, Failed> {
        while at.eat(",") || self.w3c && constraint(at)? {}
        if self.is_at_end(at) {
            return Ok(None);
        }
        let (start, mut item) = (at.at, self.factor(at, depth)?);
        while at.eat("-") {
            depth += 1;
            at.nest(depth)?;
            let alone = self.is_at_end(at) || at.rest().starts_with(',');
            item = match item.kind {
                // ISO's way to say one or more: any number, except none.
                Kind::Repeat(inner, (0, None)) if alone => at.repeat(start, *inner, (1, None))?,
                _ => {
                    let lost = match alone {
                        true => at.expr(at.at, Kind::Text(Vec::new()))?,
                        false => self.factor(at, depth)?,
                    };
                    at.expr(start, Kind::Except(item.into(), lost.into()))?
                }
            };
        }
        Ok(Some(item))
    }

    fn factor(&self, at: &mut Cursor, depth: usize) -> Result<Expr, Failed> {
        at.peek();
        let start = at.at;
        if let Some(copies) = count(at.take_while(|c| c.is_ascii_digit())) {
            at.expect("*")?;
            let item = self.atom(at, depth)?;
            return at.repeat(start, item, (copies, Some(copies)));
        }
        let item = self.atom(at, depth)?;
        // After a blank, ISO's `?` opens a description.
        let described = !self.w3c && !at.rest().starts_with('?') && at.ahead().starts_with('?');
        if described { Ok(item) } else { at.repeated(item, depth) }
    }

    fn atom(&self, at: &mut Cursor, depth: usize) -> Result<Expr, Failed> {
        let (first, start) = (at.peek(), at.at);
        let groups = [
            ("(/", "/)", Some((0, Some(1)))),
            ("(:", ":)", Some((0, None))),
            ("(", ")", None),
            ("[", "]", Some((0, Some(1)))),
            ("{", "}", Some((0, None))),
        ];
        let commented = at.rest().starts_with("(*") || at.rest().starts_with("(/*");
        let kind = if self.w3c && first == Some('[') && !self.is_option(&at.rest()[1..]) {
            at.eat("[");
            at.class(class_member)?
        } else if let Some((_, close, counts)) =
            groups.into_iter().find(|(open, ..)| (!commented || *open == "(") && at.eat(open))
        {
            let group = self.choice(at, depth + 1)?;
            at.expect(close)?;
            let Some(counts) = counts else { return Ok(Expr { span: start..at.at, ..group }) };
            Kind::Repeat(group.into(), counts)
        } else if at.eat("#x") {
            let code = at.hex(None)?;
            characters(&[(code, code)], false)
        } else if !self.w3c && at.eat("?") {
            at.until("?", start)?;
            Kind::Prose
        } else if let Some(text) = quoted(at)? {
            text_or_range(text, start, at)?
        } else if self.w3c && at.eat(".") {
            characters(&[], true)
        } else {
            Kind::Name(self.name(at)?)
        };
        at.expr(start, kind)
    }

    /// Some files mix the notations. A class would not hold a blank or a quote twice.
    fn is_option(&self, opened: &str) -> bool {
        let inside = leading(opened, |c| c != ']' && c != '\n');
        let twice = |mark: char| inside.matches(mark).count() > 1;
        let bare = inside.trim();
        twice(' ') || twice('"') || twice('\'') || bare.len() > 3 && self.names.contains(bare)
    }

    /// The longest name that the file defines, or else one word.
    fn name(&self, at: &mut Cursor) -> Result<String, Failed> {
        let near = &at.rest()[..at.rest().floor_char_boundary(LONGEST_HEADING)];
        let words = leading(near, |c| is_word_char(c) || c == '-' || !self.w3c && c == ' ');
        let ends = words.match_indices([' ', '-']).map(|(end, _)| end).chain([words.len()]);
        let joined = |end: usize| words[..end].split_whitespace().collect::<Vec<_>>().join("_");
        if let Some(end) = ends.rev().find(|&end| self.names.contains(&joined(end))) {
            at.at += words[..end].trim_end().len();
            return Ok(joined(end));
        }
        match at.take_while(|c| is_word_char(c) || c == '-') {
            "" => Err(at.expected("a name, \"text\" or a bracket")),
            word => Ok(word.to_owned()),
        }
    }
}

/// Takes a note such as `[WFC: Element Type Match]`.
fn constraint(at: &mut Cursor) -> Result<bool, Failed> {
    let Some(inside) = at.ahead().strip_prefix('[').map(str::trim_start) else { return Ok(false) };
    let label = leading(inside, char::is_alphabetic);
    let known = ["wfc", "vc", "nsc"].iter().any(|known| known.eq_ignore_ascii_case(label));
    if !known || !inside[label.len()..].starts_with(':') {
        return Ok(false);
    }
    at.cx.warn(at.source, "the constraints in brackets, such as [WFC: …], are not applied");
    at.until("]", at.at).map(|_| true)
}

/// Neither standard has escapes.
fn quoted<'a>(at: &mut Cursor<'a, '_, '_>) -> Result<Option<&'a str>, Failed> {
    let quotes = [("\"", '"'), ("'", '\''), ("`", '`'), ("“", '”'), ("‘", '’')];
    let Some((open, close)) = quotes.into_iter().find(|(open, _)| at.eat(open)) else {
        return Ok(None);
    };
    let (start, text) = (at.at - open.len(), at.take_while(|c| c != close && c != '\n'));
    if !at.eat_here(close.encode_utf8(&mut [0; 4])) {
        return Err(at.error(start, "this is never closed; a backslash escapes nothing here"));
    }
    if matches!(text, r"\n" | r"\r" | r"\t" | r"\r\n") {
        at.warn(start, "EBNF has no escapes, so this backslash is text; a line feed is #xA");
    }
    Ok(Some(text))
}

/// `"text"`, or Wirth's `"a" … "z"`, which is also written `"a" | ... | "z"`.
fn text_or_range(text: &str, start: usize, at: &mut Cursor) -> Result<Kind, Failed> {
    let (end, barred) = (at.at, at.eat("|"));
    if !["…", "...", ".."].iter().any(|dots| at.eat(dots)) {
        at.at = end;
        return Ok(Kind::Text(text.into()));
    }
    if barred {
        at.expect("|")?;
    }
    let code = |text: &str| text.parse::<char>().ok().map(u32::from);
    match code(text).zip(quoted(at)?.and_then(code)) {
        Some((low, high)) if low <= high => Ok(characters(&[(low, high)], false)),
        _ => Err(at.error(start, "a range runs from one character to a later one")),
    }
}

fn class_member(at: &mut Cursor) -> Result<Option<u32>, Failed> {
    let hex = at.rest().strip_prefix("#x").map(|rest| leading(rest, |c| c.is_ascii_hexdigit()));
    if hex.is_some_and(|digits| !digits.is_empty()) && at.eat_here("#x") {
        return at.hex(None).map(Some);
    }
    if [r"\n", r"\t", r"\r"].iter().any(|escape| at.rest().starts_with(escape)) {
        at.warn(at.at, "EBNF has no escapes, so this backslash is text; a line feed is #xA");
    }
    Ok(at.next_char().map(u32::from))
}
