//! Finds the fields of a derivation that do not hold.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::bind::{Bound, Instance};
use super::checksum::Checksum;
use crate::grammar::field::{Function, Kind};
use crate::grammar::number::{Encoding, Number};
use crate::grammar::{Grammar, Tree};

/// The most of a text that a message quotes.
const QUOTED: usize = 60;

/// A field that does not hold. It displays as a sentence for the user.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Wrong {
    pub name: Arc<str>,
    pub span: Range<usize>,
    /// Its value: a number in decimal, or in hex if it is written so, or escaped text.
    pub found: String,
    /// The value that it should have, if there is just one.
    pub right: Option<String>,
    why: String,
}

impl fmt::Display for Wrong {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the field `{}` {}", self.name, self.why)
    }
}

/// What a function gives for these texts.
pub(super) fn measure<'t>(function: Function, texts: impl Iterator<Item = &'t [u8]>) -> i128 {
    match function {
        Function::Length => texts.map(|text| text.len() as i128).sum(),
        Function::Count => texts.count() as i128,
        Function::Crc32 | Function::Adler32 => {
            let mut sum = Checksum::new(function);
            texts.for_each(|text| sum.add(text));
            sum.value.into()
        }
    }
}

/// Each wrong field, with those that can make others wrong first: sizes, and then inner fields.
pub(super) fn wrong_fields(
    grammar: &Grammar,
    bound: &Bound,
    text: &[u8],
    tree: &Tree,
) -> Vec<Wrong> {
    let mut audit = Audit { grammar, bound, text, tree, seen: FxHashSet::default() };
    let judged = bound.instances.iter().filter_map(|instance| {
        let wrong = audit.check(instance)?;
        let covered: usize = bound.targets(instance).map(|at| tree.nodes[at].span().len()).sum();
        let is_sum = matches!(instance.field.kind, Kind::Computed(..));
        let rank = match instance.field.kind.is_size() {
            true => 0,
            false => 1 + if is_sum { 1 + covered } else { 0 },
        };
        Some((rank, wrong))
    });
    let mut all: Vec<_> = judged.collect();
    all.sort_by_key(|(rank, _)| *rank);
    all.into_iter().map(|(_, wrong)| wrong).collect()
}

struct Audit<'a> {
    grammar: &'a Grammar,
    bound: &'a Bound<'a>,
    text: &'a [u8],
    tree: &'a Tree,
    /// The texts of `unique` fields so far, by scope.
    seen: FxHashSet<(usize, &'a [u8])>,
}

impl<'a> Audit<'a> {
    fn text_of(&self, node: usize) -> &'a [u8] {
        &self.text[self.tree.nodes[node].span()]
    }

    fn check(&mut self, instance: &Instance) -> Option<Wrong> {
        let own = self.text_of(instance.node);
        let texts = self.bound.targets(instance).map(|node| self.text_of(node));
        let (found, right, why) = match &instance.field.kind {
            &Kind::Computed(function, number) => {
                let measured = measure(function, texts);
                if number.read(own) == Some(measured) && number.write(measured).is_some() {
                    return None;
                }
                let (found, right, why) = of_number(function, number, own, measured);
                (found, Some(right), why)
            }
            Kind::Same => {
                let right =
                    Some(texts.collect::<Vec<_>>().concat()).filter(|right| right != own)?;
                let (found, right) = (quoted(own), quoted(&right));
                let why = format!("is `{found}`, but should be `{right}`");
                (found, Some(right), why)
            }
            Kind::Earlier { .. } if instance.group == 0 => {
                let visible = self.bound.visible(instance).map(|node| quoted(self.text_of(node)));
                let right = { visible }.next();
                let hint =
                    right.as_ref().map_or("there is none".into(), |one| format!("one is `{one}`"));
                let why = format!(
                    "is `{}`, but must repeat an earlier text in scope; {hint}",
                    quoted(own)
                );
                (quoted(own), right, why)
            }
            Kind::Unique { .. } if !self.seen.insert((instance.group, own)) => {
                (quoted(own), None, format!("is `{}` again, but must be unique", quoted(own)))
            }
            Kind::Order { required, .. } => (quoted(own), None, self.of_order(instance, required)?),
            _ => return None,
        };
        let span = self.tree.nodes[instance.node].span();
        Some(Wrong { name: instance.field.name.clone(), span, found, right, why })
    }

    fn of_order(&self, instance: &Instance, required: &[bool]) -> Option<String> {
        let members = &self.bound.groups[instance.group];
        if let Some(pair) = members.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            let member = self.tree.nodes[pair[0].1 + 1].symbol.rule()?;
            return Some(format!("has `{}` twice", self.grammar[member].name));
        }
        let lacks = |&member: &usize| required[member] && members.iter().all(|m| m.0 != member);
        let helper = Some(instance.field.targets[(0..required.len()).find(lacks)?]);
        let helper = self.grammar.rule_ids().find(|&rule| self.grammar[rule].origin == helper);
        let member = helper.and_then(|helper| self.grammar.children(helper).next());
        Some(
            member.map_or("lacks a member".into(), |m| format!("lacks `{}`", self.grammar[m].name)),
        )
    }
}

/// What a number is, what it should be, and the sentence that says so.
fn of_number(
    function: Function,
    number: Number,
    own: &[u8],
    measured: i128,
) -> (String, String, String) {
    let Number { encoding, plus, .. } = number;
    let shown = |text: &[u8]| match (encoding, encoding.decode(text)) {
        (Encoding::Decimal | Encoding::Hex, _) | (_, None) => quoted(text),
        (_, Some(value)) => value.to_string(),
    };
    let in_hex = |text: &[u8]| match encoding.decode(text) {
        Some(value) if !function.is_size() && encoding != Encoding::Hex => {
            format!(" ({value:#010x})")
        }
        _ => String::new(),
    };
    let found = shown(own);
    let (right, remark) = match number.write(measured) {
        Some(text) => (shown(&text), in_hex(&text)),
        None => {
            let right = (measured + i128::from(plus)).to_string();
            (right, format!(", which does not fit {}", encoding.name()))
        }
    };
    let why = format!("is {found}{}, but should be {right}{remark}", in_hex(own));
    (found, right, why)
}

fn quoted(text: &[u8]) -> String {
    let more = if text.len() > QUOTED { "…" } else { "" };
    format!("{}{more}", text[..text.len().min(QUOTED)].escape_ascii())
}
