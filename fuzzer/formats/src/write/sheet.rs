//! A grammar laid out for printing: unique names, and lexemes in terms that the format has.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Lexeme, Symbol};

use super::Shape;
use super::machine::{Machine, Set, Unit, size};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Item {
    Rule(usize),
    Text(Vec<u8>),
    Regex(Arc<str>),
    /// Any one of these units. In a format without regexes it begins its alternative.
    OneOf(Set, Unit),
}

#[derive(Debug, Clone)]
pub(super) struct Line {
    pub items: Vec<Item>,
    pub weight: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Row {
    pub name: String,
    pub lines: Vec<Line>,
    /// Not written by the user, so the last to get a name that others want.
    pub helper: bool,
}

/// What a format makes of a lexeme that is no literal.
pub(super) enum Form {
    Regex(Arc<str>),
    Rules(Machine),
}

/// The first rows are the grammar's rules, in order.
pub(super) struct Sheet {
    pub rows: Vec<Row>,
    /// The rule that was made for an item.
    homes: FxHashMap<Item, usize>,
}

impl Sheet {
    pub fn new<E>(
        grammar: &Grammar,
        shape: Shape,
        mut form: impl FnMut(&Lexeme) -> Result<Form, E>,
    ) -> Result<Sheet, E> {
        let rows = grammar.rules.iter().map(|rule| Row {
            name: rule.name.to_string(),
            lines: Vec::new(),
            helper: rule.helper,
        });
        let mut sheet = Sheet { rows: rows.collect(), homes: FxHashMap::default() };
        let mut known: FxHashMap<&Dfa, Item> = FxHashMap::default();
        let mut by_id = vec![None; grammar.lexemes.len()];
        for (row, rule) in grammar.rules.iter().enumerate() {
            for alternative in &rule.alternatives {
                let mut items = Vec::new();
                for &symbol in &alternative.symbols {
                    let id = match symbol {
                        Symbol::Lexeme(id) => id,
                        Symbol::Rule(rule) => {
                            items.push(Item::Rule(rule.index()));
                            continue;
                        }
                    };
                    let lexeme = &grammar[id];
                    let name = || label(lexeme, &rule.name);
                    if by_id[id.index()].is_none() && !known.contains_key(&*lexeme.dfa) {
                        let item = match &lexeme.literal {
                            Some(text) => Item::Text(text.to_vec()),
                            None => sheet.add_lexeme(form(lexeme)?, &name()),
                        };
                        known.insert(&lexeme.dfa, item);
                    }
                    let item = by_id[id.index()].get_or_insert_with(|| known[&*lexeme.dfa].clone());
                    let stays = alternative.symbols.len() == 1 && matches!(item, Item::Regex(_))
                        || shape == Shape::Kept && items.is_empty();
                    match item {
                        Item::Text(text) if text.is_empty() => {}
                        Item::Text(_) | Item::Rule(_) => items.push(item.clone()),
                        _ if stays => items.push(item.clone()),
                        _ => items.push(sheet.housed(item.clone(), &name())),
                    }
                }
                sheet.rows[row].lines.push(Line { items, weight: alternative.weight });
            }
        }
        Ok(sheet)
    }

    pub fn add_row(&mut self, name: &str, lines: Vec<Vec<Item>>) -> usize {
        let lines = lines.into_iter().map(|items| Line { items, weight: 1.0 }).collect();
        self.rows.push(Row { name: name.to_owned(), lines, helper: true });
        self.rows.len() - 1
    }

    /// A reference to a rule that holds just this item.
    pub fn housed(&mut self, item: Item, name: &str) -> Item {
        let row = self.homes.get(&item).copied();
        let row = row.unwrap_or_else(|| self.add_row(name, vec![vec![item.clone()]]));
        self.homes.insert(item, row);
        Item::Rule(row)
    }

    fn add_lexeme(&mut self, form: Form, name: &str) -> Item {
        match form {
            Form::Regex(pattern) => Item::Regex(pattern),
            Form::Rules(machine) => match machine.single_units() {
                Some(set) => Item::OneOf(set.clone(), machine.unit),
                None => Item::Rule(self.add_machine(&machine, name)),
            },
        }
    }

    /// Right-linear rules, one for each state where paths meet or part.
    fn add_machine(&mut self, machine: &Machine, name: &str) -> usize {
        let mut arrivals = vec![0; machine.states.len()];
        machine.states.iter().flat_map(|state| &state.arcs).for_each(|arc| arrivals[arc.1] += 1);
        let rows: Vec<Option<usize>> = (machine.states.iter().zip(arrivals).enumerate())
            .map(|(number, (state, arrivals))| {
                let passed = !state.accepting && state.arcs.len() == 1 && arrivals == 1;
                let needed = number == 0 || !(passed || state.arcs.is_empty());
                needed.then(|| self.add_row(name, Vec::new()))
            })
            .collect();
        for (state, row) in machine.states.iter().zip(&rows) {
            let Some(row) = *row else { continue };
            let mut lines: Vec<Vec<Item>> = state.accepting.then(Vec::new).into_iter().collect();
            for first in &state.arcs {
                let (mut items, mut arc) = (Vec::new(), Some(first));
                while let Some((set, to)) = arc {
                    self.push_units(set, machine.unit, &mut items);
                    items.extend(rows[*to].map(Item::Rule));
                    arc = machine.states[*to].arcs.first().filter(|_| rows[*to].is_none());
                }
                lines.push(items);
            }
            self.rows[row].lines.extend(lines.into_iter().map(|items| Line { items, weight: 1.0 }));
        }
        rows[0].unwrap_or_default()
    }

    fn push_units(&mut self, set: &Set, unit: Unit, items: &mut Vec<Item>) {
        match (size(set), items.last_mut()) {
            (1, Some(Item::Text(text))) => text.extend(unit.bytes(set[0].0)),
            (1, _) => items.push(Item::Text(unit.bytes(set[0].0))),
            _ => items.push(self.housed(Item::OneOf(set.clone(), unit), "char")),
        }
    }

    /// Makes each name legal and unique. The `first` row, and then the user's rules, choose first.
    pub fn settle_names(&mut self, first: usize, reserved: &[&str], legal: fn(&str) -> String) {
        const LONGEST: usize = 100;
        let mut taken: FxHashSet<String> = reserved.iter().map(|&name| name.to_owned()).collect();
        let mut order: Vec<usize> = (0..self.rows.len()).collect();
        order.sort_by_key(|&row| (row != first, self.rows[row].helper));
        order.retain(|&row| {
            let name = &mut self.rows[row].name;
            *name = legal(&name[..name.floor_char_boundary(LONGEST)]);
            !taken.insert(name.clone())
        });
        let mut numbers: FxHashMap<String, usize> = FxHashMap::default();
        for row in order {
            let name = &mut self.rows[row].name;
            let number = numbers.entry(name.clone()).or_insert(1);
            *name = loop {
                *number += 1;
                let numbered = format!("{name}_{number}");
                if taken.insert(numbered.clone()) {
                    break numbered;
                }
            };
        }
    }

    /// Every row's number, with `first` in front.
    pub fn order(&self, first: usize) -> impl Iterator<Item = usize> + use<> {
        [first].into_iter().chain((0..self.rows.len()).filter(move |&row| row != first))
    }
}

/// What to call the rule that is made for a lexeme of the rule `owner`.
fn label(lexeme: &Lexeme, owner: &str) -> String {
    match lexeme.name.as_deref().filter(|name| crate::native::template::is_name(name)) {
        Some(name) if name != owner => name.to_owned(),
        _ => format!("{}_text", owner.split('#').next().unwrap_or(owner)),
    }
}

/// A name of letters, digits, `_`, `-` and `.`.
pub(super) fn plain_name(name: &str) -> String {
    use crate::native::template::{is_name, is_name_char};
    let name: String = name.chars().map(|c| if is_name_char(c) { c } else { '_' }).collect();
    if is_name(&name) { name } else { format!("rule{name}") }
}

/// Text in double quotes that both JSON and YAML read back.
pub(super) fn quoted(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '\n' => quoted.push_str("\\n"),
            '\r' => quoted.push_str("\\r"),
            '\t' => quoted.push_str("\\t"),
            '\0'..='\x1F'
            | '\x7F'..='\u{A0}'
            | '\u{2028}'
            | '\u{2029}'
            | '\u{FEFF}'
            | '\u{FFFE}'
            | '\u{FFFF}' => quoted.push_str(&format!("\\u{:04x}", c as u32)),
            _ => quoted.push(c),
        }
    }
    quoted + "\""
}
