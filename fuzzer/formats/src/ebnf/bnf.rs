//! BNF with `<name> ::=`: Fandango's and ISLa's, and that of textbooks.

use std::rc::Rc;

use rustc_hash::FxHashSet;
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::regex;

use super::cursor::{Comments, Cursor, is_word_char, leading};
use super::plain;
use super::tree::{Definition, Expr, Kind};
use crate::context::{Context, Failed};
use crate::patterns::{self, Flavour};
use crate::python_string;
use crate::source::Source;

const COMMENTS: Comments = &[("#", "\n"), ("//", "\n"), ("/*", "*/")];
/// What Fandango's standard library offers.
const LIBRARY: &str = include_str!("fandango.bnf");
const CONTROLS: &str = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 \
                        DC4 NAK SYN ETB CAN EM SUB ESC FS GS RS US SP";

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let bare = is_bare(source);
    let mut definitions = Vec::new();
    statements(source.clone(), bare, 0, &mut definitions, cx);
    if bare {
        cx.warn(source, "nothing is quoted, so every word is text, with no blanks between words");
    } else {
        definitions = plain::keep_last(definitions, cx);
        add_library(&mut definitions, cx);
    }
    plain::grammar(&definitions, Some("start"), source, cx)
}

/// The name in `<name>`, and what follows it. Fandango may put parties first: `<client:name>`.
fn reference(text: &str) -> Option<(String, &str)> {
    let inside = leading(text.strip_prefix('<')?, |c| !"<>\n|\"".contains(c));
    let rest = text[1 + inside.len()..].strip_prefix('>')?;
    let name = inside.rsplit(':').next()?.split_whitespace().collect::<Vec<_>>().join("_");
    (inside.starts_with(is_word_char) && !name.is_empty()).then_some((name, rest))
}

/// The name in `<name> ::=`, and what follows that.
pub(crate) fn heading(text: &str) -> Option<(String, &str)> {
    let (name, rest) = reference(text)?;
    Some((name, rest.trim_start().strip_prefix("::=")?))
}

/// Whether terminals have no quotes, as in `<sum> ::= <digit> + <digit>`.
fn is_bare(source: &Source) -> bool {
    let lines = || source.text.lines().map(str::trim).filter(|line| !line.starts_with('#'));
    let has_word = |body: &str| {
        let mut between = body.split(['<', '{']).map(|part| part.rsplit(['>', '}']).next());
        let is_code = body.contains(":=") || body.contains('#') || body.contains("({");
        !is_code && between.any(|part| part.is_some_and(|part| part.contains(is_word_char)))
    };
    let computed = |body: &str| body.contains(">{") || body.contains("){");
    let bodies = || lines().filter_map(|line| Some(heading(line)?.1));
    !source.name.ends_with(".fan")
        && !lines().any(|line| line.matches('"').count() > 1 || line.matches('\'').count() > 1)
        && bodies().any(has_word)
        && !bodies().any(computed)
}

fn statements(
    source: Source,
    bare: bool,
    depth: usize,
    all: &mut Vec<Definition>,
    cx: &mut Context,
) {
    let source = Rc::new(source);
    let mut at = Cursor::new(&source, if bare { &[("# ", "\n")] } else { COMMENTS }, cx);
    let mut skipped_code = false;
    while at.peek().is_some() {
        let start = at.at;
        let read = if let Some((name, rest)) = heading(at.rest()) {
            at.leave(rest);
            let span = start..at.at;
            body(&mut at, bare)
                .map(|body| all.push(Definition { name, span, body, source: source.clone() }))
        } else if at.eat("include(") {
            included(&mut at, depth).map(|other| statements(other, false, depth + 1, all, at.cx))
        } else {
            skip_statement(&mut at, &mut skipped_code)
        };
        if read.is_err() {
            at.recover(|line| heading(line).is_some());
        }
    }
}

fn included(at: &mut Cursor, depth: usize) -> Result<Source, Failed> {
    let start = at.at;
    let name = string(at)?.ok_or_else(|| at.expected("a file's name in quotes"))?.1;
    let name = String::from_utf8_lossy(&name).into_owned();
    at.expect(")")?;
    at.nest(depth + 1)?;
    let path = at.cx.find_import(at.source, &name);
    let path = path.ok_or(format!("{name} is not beside this file; -I names its folder"));
    let opened = path.and_then(|path| at.cx.open(&path)).map_err(|why| at.error(start, why))?;
    at.cx.expand(at.source, start, 4096 + opened.text.len())?;
    Ok(opened)
}

/// Passes a constraint, or a statement of Python, with the lines that are indented under it.
fn skip_statement(at: &mut Cursor, skipped_code: &mut bool) -> Result<(), Failed> {
    let (start, first) = (at.at, leading(at.rest(), is_word_char));
    let line = leading(at.rest(), |c| c != '\n');
    let assigns = line[first.len()..].trim_start().starts_with(['=', '(', '.', '[', ':', ',']);
    let keywords = "import from def class if else elif for while try except with async setting";
    let python =
        keywords.split(' ').any(|word| word == first) || line.starts_with(['@', '"', '\'']);
    let speaks_of_rules = line.match_indices('<').any(|(at, _)| reference(&line[at..]).is_some());
    let keywords = ["where", "forall", "exists", "minimizing", "maximizing", "const"];
    let defines = line.contains("::=") || reference(line).is_some() && line.contains(":=");
    if keywords.contains(&first) || speaks_of_rules && !python && !defines {
        at.warn(start, "this constraint is not applied; see --where, --range and computed fields");
    } else if !python && (defines || first.is_empty() || !assigns) {
        return Err(at.expected("`<name> ::= …`"));
    } else if !std::mem::replace(skipped_code, true) {
        at.warn(start, "Python code is skipped, here and below");
    }
    expression(at, "")?;
    loop {
        let margin = at.source.column(start);
        if at.peek().is_none() || at.source.column(at.at) <= margin || heading(at.rest()).is_some()
        {
            return Ok(());
        }
        expression(at, "")?;
    }
}

/// Passes Python up to the end of its line, or to one of `ends` outside brackets.
fn expression(at: &mut Cursor, ends: &str) -> Result<(), Failed> {
    let (start, mut open) = (at.at, 0usize);
    while let Some(c) = at.rest().chars().next() {
        match c {
            _ if open == 0 && (c == '\n' || ends.contains(c)) => break,
            '#' => _ = at.take_while(|c| c != '\n'),
            '"' | '\'' => at.at += python_string::parse(at.rest(), "").map_or(1, |found| found.1),
            _ if at.eat_here("\\\n") => {}
            _ => {
                open += usize::from("([{".contains(c));
                open = open.saturating_sub(usize::from(")]}".contains(c)));
                at.next_char();
            }
        }
    }
    if open == 0 { Ok(()) } else { Err(at.unclosed(start)) }
}

fn body(at: &mut Cursor, bare: bool) -> Result<Expr, Failed> {
    if bare {
        return at.choice(&["|"], 0, &bare_item);
    }
    let body = choice(at, 0)?;
    if at.eat(":=") {
        at.warn(at.at, "this generator is not run: the rule derives all that its alternatives do");
        expression(at, ";")?;
    }
    at.eat(";");
    Ok(body)
}

fn bare_item(at: &mut Cursor) -> Result<Option<Expr>, Failed> {
    if at.peek().is_none_or(|c| c == '|') || heading(at.rest()).is_some() {
        return Ok(None);
    }
    let start = at.at;
    let kind = match reference(at.rest()) {
        Some((name, rest)) => {
            at.leave(rest);
            Kind::Name(name)
        }
        None if at.eat("ε") => Kind::Text(Vec::new()),
        None => {
            at.next_char();
            at.take_while(|c| !c.is_whitespace() && !"<|".contains(c));
            Kind::Text(at.source.text[start..at.at].into())
        }
    };
    at.expr(start, kind).map(Some)
}

fn choice(at: &mut Cursor, depth: usize) -> Result<Expr, Failed> {
    at.choice(&["|"], depth, &|at| item(at, depth))
}

/// A rule goes on over a line's end after `|` or `::=`, or where the next line looks like more.
fn is_at_end(at: &mut Cursor, depth: usize) -> bool {
    while at.eat("\\\n") {}
    let (before, next) = (&at.source.text[..at.at], at.ahead());
    let new_line = at.rest()[..at.rest().len() - next.len()].contains('\n');
    let goes_on = || {
        let line = leading(next, |c| c != '\n');
        let word = leading(next, is_word_char);
        let quoted = next[word.len()..].starts_with(['"', '\'']) && !next.starts_with("\"\"\"");
        let compares = [" == ", " != ", " >= ", " <= "].iter().any(|sign| line.contains(sign));
        let opens = quoted || next.starts_with(['<', '(', '[', '{']);
        before.ends_with(['|', '=', '\n']) && !word.starts_with('w') || opens && !compares
    };
    next.is_empty()
        || next.starts_with(['|', ')', ']', '}', ';'])
        || next.starts_with(":=")
        || heading(next).is_some()
        || depth == 0 && new_line && !goes_on()
}

fn item(at: &mut Cursor, depth: usize) -> Result<Option<Expr>, Failed> {
    if is_at_end(at, depth) {
        return Ok(None);
    }
    at.peek();
    let start = at.at;
    let groups = [("(", ")", None), ("[", "]", Some((0, Some(1)))), ("{", "}", Some((0, None)))];
    let kind = if let Some((name, rest)) = reference(at.rest()) {
        at.leave(rest);
        Kind::Name(name)
    } else if let Some((_, close, counts)) = groups.into_iter().find(|(open, ..)| at.eat(open)) {
        let group = choice(at, depth + 1)?;
        at.expect(close)?;
        match counts {
            Some(counts) => Kind::Repeat(group.into(), counts),
            None if matches!(group.kind, Kind::Pattern(_)) => Kind::Sequence(vec![group]),
            None => group.kind,
        }
    } else if let Some((prefix, text)) = string(at)? {
        let pattern = String::from_utf8_lossy(&text);
        let parsed = match (prefix.contains('r'), prefix.contains('b')) {
            (false, _) => None,
            (true, true) => Some(regex::parse(&format!("(?-u){pattern}"))),
            (true, false) => Some(patterns::parse(&pattern, "", Flavour::Python)),
        };
        let parsed = parsed.transpose().map_err(|e| at.cx.refuse(at.source, start..at.at, e))?;
        if parsed.as_ref().is_some_and(patterns::has_look) {
            at.warn(start, "the look-around in this regex is dropped");
        }
        parsed.map_or(Kind::Text(text), |hir| Kind::Pattern(patterns::without_looks(&hir)))
    } else if at.eat("ε") {
        Kind::Text(Vec::new())
    } else {
        match at.take_while(is_word_char) {
            bit @ ("0" | "1") => Kind::Bit(bit == "1"),
            _ => return Err(at.error(start, "expected a <name>, \"text\" in quotes, or `(`")),
        }
    };
    let item = at.expr(start, kind)?;
    let item = at.repeated(item, depth)?;
    let inside = at.rest().strip_prefix('{').map(str::trim_start);
    if !inside.is_some_and(|code| code.starts_with(|c| is_word_char(c) || c == ',')) {
        return Ok(Some(item));
    }
    at.warn(at.at, "this count is computed by code, so any count is taken");
    at.eat("{");
    expression(at, "}")?;
    at.expect("}")?;
    at.repeat(start, item, (0, None)).map(Some)
}

/// A string of Python, with its prefix in lower case.
fn string(at: &mut Cursor) -> Result<Option<(String, Vec<u8>)>, Failed> {
    at.peek();
    let (start, prefix) = (at.at, leading(at.rest(), |c| "rbuRBU".contains(c)));
    if !at.rest()[prefix.len()..].starts_with(['"', '\'']) {
        return Ok(None);
    }
    let found = python_string::parse(at.rest(), prefix);
    let (text, length) = found.ok_or_else(|| at.error(start, "this text never ends"))?;
    at.at += length;
    let text =
        text.ok_or_else(|| at.error(start, "this text has an escape that cannot be read"))?;
    Ok(Some((prefix.to_ascii_lowercase(), text)))
}

/// Defines the names of the library that are used and not defined. Each also goes by `<_name>`.
fn add_library(definitions: &mut Vec<Definition>, cx: &mut Context) {
    let defined: FxHashSet<_> = definitions.iter().map(|one| one.name.as_str()).collect();
    let mut seen = FxHashSet::default();
    let used = definitions.iter().flat_map(|one| one.body.names()).map(|(name, _)| name);
    let mut text = String::new();
    for name in used.filter(|name| !defined.contains(name) && seen.insert(*name)) {
        let plain = name.strip_prefix('_').unwrap_or(name);
        let control = CONTROLS.split(' ').position(|control| control == plain);
        let listed = LIBRARY.lines().filter_map(heading).find(|(known, _)| known == plain);
        let body = control.map(|code| format!("b'\\x{code:02X}'"));
        if let Some(body) = body.or(listed.map(|(_, body)| body.to_owned())) {
            text += &format!("<{name}> ::= {body}\n");
        }
    }
    let library = Source { name: "Fandango's library".into(), text, path: None };
    statements(library, false, 0, definitions, cx);
}
