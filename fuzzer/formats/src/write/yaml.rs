//! The native format.

use rustc_hash::FxHashSet;
use vennfuzz_language::grammar::{Lexeme, RuleId, Symbol};
use vennfuzz_language::{Grammar, Limits, lexer};

use super::machine::Machine;
use super::sheet::{Form, Item, Line, Row, Sheet, plain_name, quoted};
use super::{Shape, Written, fields, pattern};
use crate::native::template::is_name_char;
use crate::{Error, Options};

const WIDTH: usize = 100;

pub(super) fn write(grammar: &Grammar, shape: Shape, limits: &Limits) -> Result<Written, Error> {
    let keeps = fields::can_keep(grammar);
    if let Some(text) = with_lexer(grammar, shape) {
        return Ok(with_warnings(text, grammar, keeps, limits));
    }
    let keeps = keeps && grammar.lexer.is_none();
    let plain = match &grammar.lexer {
        None if keeps => grammar.clone(),
        None => grammar.trimmed(),
        Some(_) => lexer::spell(grammar, limits)?,
    };
    let sheet = Sheet::new(&plain, shape, |lexeme| Ok::<_, Error>(form(lexeme)))?;
    let text = Printer::new(sheet, &plain, shape, keeps).document("");
    let mut written = with_warnings(text, grammar, keeps, limits);
    let lost = "the result has no lexer: it is the generated spelling, with no other spacing";
    written.warnings.extend(grammar.lexer.iter().map(|_| lost.to_owned()));
    Ok(written)
}

fn with_warnings(text: String, grammar: &Grammar, keeps_fields: bool, limits: &Limits) -> Written {
    let of_fields = match keeps_fields {
        false => fields::lost_fields(grammar),
        true => {
            let options = Options { limits: limits.clone(), ..Options::default() };
            let copy = crate::read(text.as_bytes(), &options).ok();
            copy.and_then(|copy| fields::moved_anchors(grammar, &copy.grammar))
        }
    };
    let bodies = grammar.rules.iter().flat_map(|rule| &rule.alternatives).map(|a| &a.symbols[..]);
    let accepts_more =
        |symbol: &Symbol| matches!(*symbol, Symbol::Lexeme(id) if grammar[id].accepted.is_some());
    let narrows = bodies
        .filter(|body| body.iter().any(accepts_more))
        .any(|body| widened(grammar, body).is_none());
    let narrowed = narrows.then(|| "the result accepts only the texts that are generated".into());
    Written { text, warnings: of_fields.into_iter().chain(narrowed).collect() }
}

/// The keys for an alternative that is one lexeme, which accepts more than it generates.
fn widened(grammar: &Grammar, symbols: &[Symbol]) -> Option<String> {
    let &[Symbol::Lexeme(id)] = symbols else { return None };
    let accepted = pattern::of_machine(&Machine::new(grammar[id].accepted.as_ref()?))?;
    let Form::Regex(generated) = form(&grammar[id]) else { return None };
    Some(format!("{}, accepts: {}", quoted_regex(&generated), quoted_regex(&accepted)))
}

/// The grammar with its `skip:`, if its lexer is one that this format can describe.
fn with_lexer(grammar: &Grammar, shape: Shape) -> Option<String> {
    let lexer = grammar.lexer.as_ref()?;
    let skip = pattern::of_machine(&Machine::new(lexer.native_skip()?))?;
    let case = if lexer.ignores_case() { "ignore-case: true\n" } else { "" };
    let mut grammar = grammar.clone();
    // The lexer took the keywords out of each regex, and will do so again. Its name is as written.
    for lexeme in &mut grammar.lexemes {
        let written =
            lexeme.name.as_ref().and_then(|name| name.strip_prefix('/')?.strip_suffix('/'));
        lexeme.pattern = written.map(Into::into).or(lexeme.pattern.take());
    }
    let mut sheet = Sheet::new(&grammar, shape, |lexeme| match form(lexeme) {
        Form::Rules(_) => Err(()),
        regex => Ok(regex),
    })
    .ok()?;
    // A word whose rule was replaced is still reserved.
    let items = sheet.rows.iter().flat_map(|row| &row.lines).flat_map(|line| &line.items);
    let used: FxHashSet<&Item> = items.collect();
    let words = grammar.lexemes.iter().filter_map(|lexeme| lexeme.literal.as_deref());
    let words = words.filter(|word| !word.is_empty()).map(|word| Item::Text(word.to_vec()));
    let idle: Vec<_> = words.filter(|word| !used.contains(word)).map(|word| vec![word]).collect();
    if !idle.is_empty() {
        sheet.add_row("reserved", idle);
    }
    let printer = Printer::new(sheet, &grammar, shape, fields::can_keep(&grammar));
    Some(printer.document(&format!("{case}skip: {}\n", quoted_regex(&skip))))
}

fn form(lexeme: &Lexeme) -> Form {
    if let Some(pattern) = &lexeme.pattern {
        return Form::Regex(pattern.clone());
    }
    let machine = Machine::new(&lexeme.dfa);
    pattern::of_machine(&machine).map_or(Form::Rules(machine), |text| Form::Regex(text.into()))
}

struct Printer<'a> {
    grammar: &'a Grammar,
    keeps_fields: bool,
    sheet: Sheet,
    start: usize,
    /// For each helper that `<name?>`, `<name*>` or `<name+>` can say: that rule, and the mark.
    repeats: Vec<Option<(usize, char)>>,
    /// Whether spaces part tokens.
    tokens: bool,
}

impl<'a> Printer<'a> {
    fn new(mut sheet: Sheet, grammar: &'a Grammar, shape: Shape, keeps_fields: bool) -> Self {
        let (start, tokens) = (grammar.start.index(), grammar.lexer.is_some());
        let found = sheet.rows.iter().enumerate().map(|(number, row)| {
            repetition(number, row).filter(|_| shape == Shape::Free && number != start)
        });
        let found: Vec<_> = found.collect();
        let outermost =
            |repeat: &Option<(usize, char)>| repeat.filter(|(of, _)| found[*of].is_none());
        let repeats = found.iter().map(outermost).collect();
        sheet.settle_names(start, &[], plain_name);
        Printer { grammar, keeps_fields, sheet, start, repeats, tokens }
    }

    fn document(&self, settings: &str) -> String {
        let mut text = format!("start: {}\n{settings}rules:\n", self.key(self.start));
        for row in self.sheet.order(self.start).filter(|&row| self.repeats[row].is_none()) {
            let lines = self.lines(row);
            let (key, list) = (self.key(row), lines.join(", "));
            text += &match lines.len() {
                1 => format!("  {key}: {list}\n"),
                _ if key.len() + list.len() + 6 <= WIDTH || lines.is_empty() => {
                    format!("  {key}: [{list}]\n")
                }
                _ => format!("  {key}:\n    - {}\n", lines.join("\n    - ")),
            };
        }
        text
    }

    fn lines(&self, row: usize) -> Vec<String> {
        let rule = self.grammar.rules.get(row);
        let field =
            rule.filter(|_| self.keeps_fields).and_then(|_| self.grammar.field(RuleId(row as u32)));
        if let Some(field) = field {
            let name = |rule: RuleId| self.sheet.rows[rule.index()].name.clone();
            return vec![fields::written(self.grammar, field, name)];
        }
        let lines = &self.sheet.rows[row].lines;
        let weighted = lines.iter().zip(weights(lines)).enumerate().map(|(at, (line, weight))| {
            let keys = rule.and_then(|rule| widened(self.grammar, &rule.alternatives[at].symbols));
            keys.map_or_else(|| self.line(line, weight), |keys| flow(("regex", keys), weight))
        });
        weighted.collect()
    }

    /// Quoted if another YAML reader might take it for a number or a truth value.
    fn key(&self, row: usize) -> String {
        const TYPED: [&str; 9] = ["true", "false", "null", "yes", "no", "on", "off", "y", "n"];
        let name = &self.sheet.rows[row].name;
        let word = name.starts_with(|c: char| c.is_ascii_alphabetic())
            && !TYPED.iter().any(|typed| typed.eq_ignore_ascii_case(name));
        if word { name.clone() } else { quoted(name) }
    }

    fn line(&self, line: &Line, weight: Option<f64>) -> String {
        let mut parts = self.parts(&line.items);
        let whole = match parts.len() {
            0 => ("text", quoted("")),
            1 => parts.remove(0),
            _ => {
                let parts: Vec<_> = parts.into_iter().map(|part| flow(part, None)).collect();
                ("sequence", format!("[{}]", parts.join(", ")))
            }
        };
        flow(whole, weight)
    }

    /// An alternative's keys and values: one `text`, unless something in it cannot be text.
    fn parts(&self, items: &[Item]) -> Vec<(&'static str, String)> {
        let (mut parts, mut text) = (Vec::new(), String::new());
        let flush = |text: &mut String, parts: &mut Vec<_>| {
            parts.extend(
                (!text.is_empty())
                    .then(|| ("text", quoted(text.trim_end_matches(|c| self.tokens && c == ' ')))),
            );
            text.clear();
        };
        for item in items {
            let apart = match item {
                Item::Rule(row) => {
                    if text.ends_with('\\') {
                        flush(&mut text, &mut parts);
                    }
                    text += &self.reference(*row);
                    None
                }
                Item::Text(bytes) => match str::from_utf8(bytes) {
                    Ok(word) if self.tokens && word.contains(' ') => {
                        Some(("literal", quoted(word)))
                    }
                    Ok(word) => {
                        push_escaped(word, self.tokens, &mut text);
                        None
                    }
                    Err(_) => Some(("hex", quoted(&hex(bytes)))),
                },
                Item::Regex(pattern) => Some(("regex", quoted_regex(pattern))),
                Item::OneOf(set, unit) => {
                    Some(("regex", quoted_regex(&pattern::of_set(set, *unit))))
                }
            };
            if let Some(part) = apart {
                flush(&mut text, &mut parts);
                parts.push(part);
            } else if self.tokens {
                text.push(' ');
            }
        }
        flush(&mut text, &mut parts);
        parts
    }

    fn reference(&self, row: usize) -> String {
        match self.repeats[row] {
            Some((of, mark)) => format!("<{}{mark}>", self.sheet.rows[of].name),
            None => format!("<{}>", self.sheet.rows[row].name),
        }
    }
}

fn repetition(number: usize, row: &Row) -> Option<(usize, char)> {
    use Item::Rule;
    let [first, second] = &row.lines[..] else { return None };
    let found = match (&first.items[..], &second.items[..]) {
        ([], [Rule(of)]) => (*of, '?'),
        ([], [Rule(of), Rule(rest)]) if *rest == number => (*of, '*'),
        ([Rule(one)], [Rule(of), Rule(rest)]) if one == of && *rest == number => (*of, '+'),
        _ => return None,
    };
    (row.helper && first.weight == second.weight).then_some(found)
}

/// Each weight against the most common one, which then needs no writing.
fn weights(lines: &[Line]) -> impl Iterator<Item = Option<f64>> + '_ {
    let mut sorted: Vec<f64> = lines.iter().map(|line| line.weight).filter(|&w| w > 0.0).collect();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let unit = sorted.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0]);
    lines.iter().map(move |line| {
        let rounded = format!("{:.5e}", (line.weight / unit?).min(1e100)).parse().ok();
        rounded.filter(|&weight| weight != 1.0)
    })
}

fn flow((key, value): (&str, String), weight: Option<f64>) -> String {
    match weight {
        Some(weight) => format!("{{{key}: {value}, weight: {weight}}}"),
        None if key == "text" => value,
        None => format!("{{{key}: {value}}}"),
    }
}

/// Escapes each `<` that could open a reference, whatever follows the word, or that has a
/// backslash before it.
fn push_escaped(word: &str, spaced: bool, text: &mut String) {
    let mut chars = word.chars().peekable();
    while let Some(c) = chars.next() {
        let opens = chars.peek().map_or(!spaced, |&next| is_name_char(next));
        text.extend((c == '<' && (opens || text.ends_with('\\'))).then_some('\\'));
        text.push(c);
    }
}

fn quoted_regex(pattern: &str) -> String {
    match pattern.bytes().all(|byte| (b' '..=b'~').contains(&byte)) {
        true => format!("'{}'", pattern.replace('\'', "''")),
        false => quoted(pattern),
    }
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect::<Vec<_>>().join(" ")
}
