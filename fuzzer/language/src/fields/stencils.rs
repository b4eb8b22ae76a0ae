//! A context-free stand-in for a language with fields, to count and list it by.
//!
//! A *stencil* is an input with filler in place of each number and `same` field. Every input has
//! one, of its own length. A stencil has as many inputs as there are ways to read it in which the
//! fields come out right and just as wide as their filler.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::parser::Demands;
use super::prepared::Prepared;
use super::rewrite::{Reach, recompute};
use super::splice::apply;
use super::wrong::wrong_fields;
use crate::automata::{Dfa, regex};
use crate::error::Result;
use crate::exact::{self, Ambiguity};
use crate::grammar::field::{Function, Kind};
use crate::grammar::{Alternative, Grammar, Lexeme, LexemeId, RuleId, Symbol};
use crate::limits::Limits;
use crate::normal::regular_language;
use crate::product::Lengths;

/// A byte that is in no UTF-8 text, so that the stencils of most grammars are read in one way.
const FILLER: &str = r"(?-u:\xFF)";

/// A `same` field's filler is as long as its target by construction, below this length.
const MATCHED: usize = 16;

const TRACED: Demands = Demands { traced: true, ..Demands::NONE };

#[derive(Debug)]
pub(crate) struct Stencils {
    real: Prepared,
    /// It has the same rules as `real`, but for the alternatives of fields.
    blank: Prepared,
    pub(super) language: exact::Language,
    pub(super) lengths: Lengths,
}

impl Stencils {
    /// For a plain, trimmed grammar. `None` if it has no fields.
    pub fn new(grammar: &Grammar, lengths: Lengths, limits: &Limits) -> Result<Option<Stencils>> {
        if !grammar.computes() {
            return Ok(None);
        }
        let (shortest, longest) = (grammar.shortest(), grammar.longest());
        let whole = longest[grammar.start.index()].and_then(|most| usize::try_from(most).ok());
        let lengths = Lengths { max: lengths.max.into_iter().chain(whole).min(), ..lengths };
        let mut blank = grammar.clone();
        for rule in grammar.rule_ids() {
            let (least, most) = match grammar.field(rule).map(|field| &field.kind) {
                Some(kind @ &Kind::Computed(function, number)) => {
                    let measured = lengths.max.filter(|_| function == Function::Length);
                    let most = measured.map_or(u32::MAX.into(), |most| most as i128);
                    let widths = [0, most].map(|value| number.write(value).map_or(20, |t| t.len()));
                    let most = kind.width().unwrap_or(widths[0].max(widths[1]));
                    (kind.width().unwrap_or(1) as u64, Some(most as u64))
                }
                Some(Kind::Same) => {
                    // Long filler would take an automaton as long, for little gain.
                    let least = shortest[rule.index()].map_or(0, |least| least.cost.min(64));
                    (least, longest[rule.index()].filter(|&most| most <= 256))
                }
                _ => continue,
            };
            let most = most.map_or(String::new(), |most| most.to_string());
            let dfa = regex::matching(&format!("{FILLER}{{{least},{most}}}"), limits)?;
            let symbols = vec![add_lexeme(&mut blank, dfa)];
            blank.rules[rule.index()].alternatives =
                vec![Alternative { symbols, weight: 1.0, origin: 0 }];
        }
        let language = exact::Language::new(&matched(&blank, limits)?, limits)?;
        let both = Prepared::new(grammar, limits).zip(Prepared::new(&blank, limits));
        Ok(both.map(|(real, blank)| Stencils { real, blank, language, lengths }))
    }

    pub(super) fn limits(&self) -> &Limits {
        &self.real.limits
    }

    /// The inputs of a stencil. They may repeat, and other stencils may give them too.
    pub(super) fn inputs(&self, stencil: &[u8]) -> Result<Vec<Vec<u8>>> {
        let (real, mut rng) = (&self.real, ChaCha8Rng::seed_from_u64(0));
        let filled = self.blank.trees(stencil, TRACED)?.into_iter().filter_map(|mut tree| {
            let mut text = stencil.to_vec();
            let bound = real.bind(&text, &tree);
            let earlier = |kind: &Kind| matches!(kind, Kind::Earlier { .. });
            let unknown = bound.instances.iter().any(|i| i.group == 0 && earlier(&i.field.kind));
            let edits = (!unknown)
                .then(|| recompute(real, &bound, (&text, &tree), Reach::All, &mut rng))?
                .ok()?;
            let fits =
                edits.iter().all(|(node, new)| new.text.len() == tree.nodes[*node].span().len());
            fits.then(|| apply(&mut text, &mut tree, edits))?;
            wrong_fields(&real.grammar, &real.bind(&text, &tree), &text, &tree)
                .is_empty()
                .then_some(text)
        });
        Ok(filled.collect())
    }

    /// How many readings of stencils give an input.
    pub(super) fn readings(&self, input: &[u8]) -> Result<usize> {
        Ok(self.real.trees(input, Demands { traced: true, ..Demands::ALL })?.len().max(1))
    }

    /// Whether stencils and inputs of up to `most` bytes are proved to pair off one to one. They
    /// do if each field is a number of fixed width that always fits and that no constraint
    /// touches, and if an input's fields can be in only one place.
    pub(super) fn pair_off(&self, most: Option<usize>) -> bool {
        let Prepared { grammar, limits, .. } = &self.real;
        let nullable = grammar.nullable();
        let always_holds = |rule: RuleId| {
            let Some(field) = grammar.field(rule) else { return true };
            let Kind::Computed(function, number) = field.kind else {
                return matches!(field.kind, Kind::HexRange { .. });
            };
            let is_target =
                |other: RuleId| field.targets.iter().any(|&t| grammar[other].origin == Some(t));
            let endless = function == Function::Count
                && grammar.rule_ids().any(|other| nullable[other.index()] && is_target(other));
            let most = most.map_or(u32::MAX.into(), |most| (most * field.targets.len()) as i128);
            let fits = !function.is_size() || [0, most].iter().all(|&n| number.write(n).is_some());
            let is_whole = |symbols: &[Symbol]| {
                matches!(symbols, &[Symbol::Lexeme(id)] if regex::matching(&number.placeholder(), limits)
                    .is_ok_and(|all| all == *grammar[id].dfa))
            };
            let uncut =
                matches!(&grammar[rule].alternatives[..], [only] if is_whole(&only.symbols));
            field.kind.width().is_some() && fits && !endless && uncut
        };
        grammar.rule_ids().all(always_holds)
            && (is_rigid(grammar) || exact::ambiguity(grammar, limits) == Ok(Ambiguity::None))
    }
}

/// Stencils with fewer that have no input: where a `same` field and its target stand in one
/// alternative, there is an alternative for each length of both.
fn matched(blank: &Grammar, limits: &Limits) -> Result<Grammar> {
    let mut made = Grammar { fields: None, mix: None, ..blank.clone() };
    let Some(fields) = &blank.fields else { return Ok(made) };
    for rule in blank.rule_ids() {
        let anchors = blank.role(rule).map_or(&[][..], |role| &role.anchors);
        let mut anchored = anchors.iter().map(|&slot| &fields.list[fields.slots[slot].field]);
        let Some(field) = anchored.find(|f| f.kind == Kind::Same && f.targets.len() == 1) else {
            continue;
        };
        for old in std::mem::take(&mut made.rules[rule.index()].alternatives) {
            let place = |origin: RuleId| {
                let mut rules =
                    old.symbols.iter().enumerate().filter_map(|(at, s)| Some((at, s.rule()?)));
                rules.find(|&(_, child)| blank[child].origin == Some(origin))
            };
            let pair =
                place(field.targets[0]).zip(place(field.rule)).and_then(|((at, target), copy)| {
                    let part = Grammar { start: target, ..blank.without_fields() }.trimmed();
                    Some((at, copy.0, regular_language(&part, limits).ok()?))
                });
            let Some((target, copy, texts)) = pair else {
                made.rules[rule.index()].alternatives.push(old);
                continue;
            };
            for length in 0..=MATCHED {
                let count = format!("{{{length}{}}}", if length == MATCHED { "," } else { "" });
                let sized =
                    texts.and(&regex::matching(&format!("(?s-u).{count}"), limits)?, limits)?;
                let filler = regex::matching(&format!("{FILLER}{count}"), limits)?;
                let mut new = old.clone();
                new.symbols[target] = add_lexeme(&mut made, sized);
                new.symbols[copy] = add_lexeme(&mut made, filler);
                made.rules[rule.index()].alternatives.push(new);
            }
        }
    }
    Ok(made)
}

fn add_lexeme(grammar: &mut Grammar, dfa: Dfa) -> Symbol {
    let id = LexemeId(grammar.lexemes.len() as u32);
    grammar.lexemes.push(Lexeme { origin: Some(id), ..Lexeme::new(dfa) });
    Symbol::Lexeme(id)
}

/// Whether an input's length alone says where its fields and their targets are.
fn is_rigid(grammar: &Grammar) -> bool {
    let (shortest, longest) = (grammar.shortest(), grammar.longest());
    let stretches = |symbol: &&Symbol| match **symbol {
        Symbol::Rule(rule) => {
            shortest[rule.index()].map(|least| least.cost) != longest[rule.index()]
        }
        Symbol::Lexeme(id) => {
            grammar[id].dfa.shortest().map(|text| text.len()) != grammar[id].dfa.longest()
        }
    };
    let is_active = |rule: RuleId| grammar.role(rule).is_none_or(|role| role.active);
    let holds_nodes = |&rule: &RuleId| grammar.children(rule).any(is_active);
    grammar.rule_ids().filter(holds_nodes).all(|rule| match &grammar[rule].alternatives[..] {
        [only] => only.symbols.iter().filter(stretches).count() <= 1,
        _ => false,
    })
}
