//! Token lists and Nautilus pairs. They have no regexes, so each character is an alternative.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use vennfuzz_language::{Grammar, Limits};

use super::machine::{Machine, Set, Unit, extend, size};
use super::sheet::{Form, Item, Line, Sheet, plain_name, quoted};
use super::{Shape, Target, Written};
use crate::Error;
use crate::context::GRAMMAR_SIZE;

const ONLY_ASCII: &str = r"--avoid '(?-u)[\x80-\xFF]'";

pub(super) fn write(
    plain: &Grammar,
    target: Target,
    shape: Shape,
    limits: &Limits,
) -> Result<Written, Error> {
    let bytes = target == Target::GrammarMutator;
    let mut texts = plain.lexemes.iter().filter_map(|lexeme| lexeme.literal.as_ref());
    if !bytes && texts.any(|text| str::from_utf8(text).is_err()) {
        return Err(not_text());
    }
    let mut sheet = Sheet::new(plain, shape, |lexeme| {
        let machine =
            if bytes { Machine::of_bytes(&lexeme.dfa) } else { Machine::new(&lexeme.dfa) };
        if bytes || machine.unit == Unit::Char { Ok(Form::Rules(machine)) } else { Err(not_text()) }
    })?;
    if shape == Shape::Free && !bytes {
        share_wide_sets(&mut sheet);
    }
    let listed: usize = sheet.rows.iter().flat_map(|row| &row.lines).map(copies).sum();
    let mut out = Output { text: String::new(), limits };
    match target {
        Target::Nautilus => nautilus(sheet, plain.start.index(), &mut out),
        _ => token_lists(sheet, plain.start.index(), shape, bytes, &mut out),
    }?;
    let advice = format!(
        "this format has no character classes, so they take {listed} alternatives, more than most \
         fuzzers can load; to keep to ASCII, add {ONLY_ASCII}"
    );
    Ok(Written {
        text: out.text,
        warnings: (listed > 50_000).then_some(advice).into_iter().collect(),
    })
}

fn not_text() -> Error {
    Error::new(format!(
        "this format holds only UTF-8 text, and the grammar has other bytes; \
         use --to grammar-mutator or --to yaml, or add {ONLY_ASCII}"
    ))
}

struct Output<'a> {
    text: String,
    limits: &'a Limits,
}

impl Output<'_> {
    fn push(&mut self, text: &str) -> Result<(), Error> {
        self.limits.check(GRAMMAR_SIZE, self.text.len() + text.len()).map_err(|error| {
            Error::new(format!("{error}. Character classes are smaller with {ONLY_ASCII}"))
        })?;
        self.text.push_str(text);
        Ok(())
    }
}

fn copies(line: &Line) -> usize {
    if let Some(Item::OneOf(set, _)) = line.items.first() { size(set) } else { 0 }
}

/// The alternatives that a line stands for.
fn multiplied(line: &Line) -> Box<dyn Iterator<Item = Vec<Item>> + '_> {
    let Some((Item::OneOf(set, unit), rest)) = line.items.split_first() else {
        return Box::new(std::iter::once(line.items.clone()));
    };
    let values = set.iter().flat_map(|&(low, high)| low..=high);
    Box::new(values.map(move |value| [&[Item::Text(unit.bytes(value))], rest].concat()))
}

/// Lists each character beyond ASCII once, however many sets hold it. This also leaves a fuzzer
/// that picks alternatives evenly with mostly ASCII.
fn share_wide_sets(sheet: &mut Sheet) {
    let wide: Vec<(usize, Set)> = (sheet.rows.iter().enumerate())
        .filter_map(|(number, row)| match row.lines.first()?.items.first()? {
            Item::OneOf(set, _) if size(set) > 256 => Some((number, set.clone())),
            _ => None,
        })
        .collect();
    let ranges = wide.iter().flat_map(|(_, set)| set);
    let mut edges: Vec<u32> = ranges.flat_map(|&(low, high)| [low, high + 1]).collect();
    edges.retain(|&edge| edge > 0x80);
    edges.push(0x80);
    edges.sort_unstable();
    edges.dedup();
    let mut parts: BTreeMap<Vec<usize>, Set> = BTreeMap::new();
    for pair in edges.windows(2) {
        let holds = |set: &Set| {
            set.get(set.partition_point(|range| range.1 < pair[0])).is_some_and(|r| r.0 <= pair[0])
        };
        let holders = wide.iter().filter(|(_, set)| holds(set)).map(|(row, _)| *row).collect();
        extend(parts.entry(holders).or_default(), pair[0], pair[1] - 1);
    }
    for (row, set) in wide {
        let ascii =
            set.iter().filter(|range| range.0 < 0x80).map(|range| (range.0, range.1.min(0x7F)));
        sheet.rows[row].lines[0].items[0] = Item::OneOf(ascii.collect(), Unit::Char);
    }
    for (holders, set) in parts.into_iter().filter(|(holders, _)| !holders.is_empty()) {
        let part = sheet.add_row("unicode", vec![vec![Item::OneOf(set, Unit::Char)]]);
        for row in holders {
            sheet.rows[row].lines.push(Line { items: vec![Item::Rule(part)], weight: 1.0 });
        }
    }
}

fn token_lists(
    mut sheet: Sheet,
    mut start: usize,
    shape: Shape,
    latin: bool,
    out: &mut Output,
) -> Result<(), Error> {
    if shape == Shape::Free
        && sheet.rows[start].name != "start"
        && !sheet.rows[start].lines.is_empty()
    {
        start = sheet.add_row("start", vec![vec![Item::Rule(start)]]);
    }
    "start".clone_into(&mut sheet.rows[start].name);
    sheet.settle_names(start, &[], plain_name);
    let keys: Vec<String> = sheet.rows.iter().map(|row| format!("<{}>", row.name)).collect();
    let is_key: FxHashSet<&str> = keys.iter().map(String::as_str).collect();
    let token = |item: &Item| match item {
        Item::Rule(row) => quoted(&keys[*row]),
        Item::Text(bytes) => {
            let text: String = match latin {
                true => bytes.iter().map(|&byte| char::from(byte)).collect(),
                false => String::from_utf8_lossy(bytes).into_owned(),
            };
            // Text that could pass for a reference is cut in two.
            let risky = is_key.contains(&*text) || shape == Shape::Free && text.ends_with('>');
            match text.strip_prefix('<').filter(|_| risky) {
                Some(rest) => format!("\"<\", {}", quoted_in(rest, latin)),
                None => quoted_in(&text, latin),
            }
        }
        Item::Regex(_) | Item::OneOf(..) => unreachable!("the sheet has only rules for these"),
    };
    for (number, row) in sheet.order(start).enumerate() {
        out.push(&format!("{}\n  {}: [", if number == 0 { "{" } else { "," }, quoted(&keys[row])))?;
        for (number, items) in sheet.rows[row].lines.iter().flat_map(multiplied).enumerate() {
            let tokens: Vec<String> = items.iter().map(token).collect();
            out.push(&format!("{}[{}]", if number == 0 { "" } else { ", " }, tokens.join(", ")))?;
        }
        out.push("]")?;
    }
    out.push("\n}\n")
}

/// Grammar-Mutator's bytes are written as escapes, as its own grammars have them.
fn quoted_in(text: &str, latin: bool) -> String {
    let escape = |c: char| if c.is_ascii() { c.into() } else { format!("\\u{:04x}", c as u32) };
    if latin { quoted(text).chars().map(escape).collect() } else { quoted(text) }
}

fn nautilus(mut sheet: Sheet, start: usize, out: &mut Output) -> Result<(), Error> {
    if sheet.rows[start].lines.is_empty() {
        // The format cannot have a rule without alternatives. This one derives nothing either.
        sheet.rows[start].lines.push(Line { items: vec![Item::Rule(start)], weight: 1.0 });
    }
    // A backslash cannot stand just before a reference, so it gets a rule of its own.
    let backslash = sheet.add_row("backslash", Vec::new());
    sheet.settle_names(start, &["START"], nautilus_name);
    let (mut needs_backslash, mut opening) = (false, "[");
    for row in sheet.order(start) {
        for items in sheet.rows[row].lines.iter().flat_map(multiplied) {
            let mut text = String::new();
            for item in &items {
                match item {
                    Item::Rule(row) => {
                        let slashes = text.len() - text.trim_end_matches('\\').len();
                        text.truncate(text.len() - slashes);
                        needs_backslash |= slashes > 0;
                        for row in std::iter::repeat_n(backslash, slashes).chain([*row]) {
                            text += &format!("{{{}}}", sheet.rows[row].name);
                        }
                    }
                    Item::Text(bytes) => {
                        text +=
                            &String::from_utf8_lossy(bytes).replace('{', "\\{").replace('}', "\\}")
                    }
                    _ => unreachable!("the sheet has only rules for these"),
                }
            }
            out.push(&format!("{opening}\n[\"{}\", {}]", sheet.rows[row].name, quoted(&text)))?;
            opening = ",";
        }
    }
    if needs_backslash {
        out.push(&format!(",\n[\"{}\", \"\\\\\"]", sheet.rows[backslash].name))?;
    }
    out.push("\n]\n")
}

fn nautilus_name(name: &str) -> String {
    let legal = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let name = name.chars().map(legal).collect::<String>().to_ascii_uppercase();
    if name.starts_with(|c: char| c.is_ascii_uppercase()) { name } else { format!("R{name}") }
}
