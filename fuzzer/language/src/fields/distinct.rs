//! Draws anew the parts that repeat where `unique` or a long `any_order` forbids that.

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashSet;

use super::bind::{Bound, Instance};
use super::prepared::Prepared;
use super::splice::Subtree;
use crate::grammar::field::Kind;
use crate::grammar::{Symbol, Tree};

/// The draws for one new text. The last of 30 keys is then missed once in 10,000 times.
const TRIES: usize = 280;
/// The lexemes that a new member of an order may have above its least.
const GROWTH: usize = 4;

/// The edits that part all repeats, or the node for which nothing new was found.
pub(super) fn part_repeats(
    prepared: &Prepared,
    bound: &Bound,
    (text, tree): (&[u8], &Tree),
    rng: &mut impl Rng,
) -> Result<Vec<(usize, Subtree)>, usize> {
    let mut edits = Vec::new();
    for instance in &bound.instances {
        match &instance.field.kind {
            Kind::Unique { .. } if bound.targets(instance).next() == Some(instance.node) => {
                let text_of = |node: usize| &text[tree.nodes[node].span()];
                let mut old = FxHashSet::default();
                let repeats: Vec<_> =
                    bound.targets(instance).filter(|&node| !old.insert(text_of(node))).collect();
                let mut new = FxHashSet::default();
                for node in repeats {
                    let rule = tree.nodes[node].symbol.rule().ok_or(node)?;
                    let mut draws = (0..TRIES).filter_map(|n| prepared.draw(rule, 1 + n / 8, rng));
                    let fresh =
                        draws.find(|d| !old.contains(&d.text[..]) && new.insert(d.text.clone()));
                    edits.push((node, fresh.ok_or(node)?));
                }
            }
            Kind::Order { required, .. } => {
                let found = reorder(prepared, bound, instance, required, tree, rng);
                edits.extend(found.ok_or(instance.node)?);
            }
            _ => {}
        }
    }
    Ok(edits)
}

/// Gives the places of repeated members, and then of optional ones, to those that are missing.
fn reorder(
    prepared: &Prepared,
    bound: &Bound,
    instance: &Instance,
    required: &[bool],
    tree: &Tree,
    rng: &mut impl Rng,
) -> Option<Vec<(usize, Subtree)>> {
    let mut members = bound.groups[instance.group].clone();
    members.shuffle(rng);
    let mut present = vec![false; required.len()];
    let (firsts, repeats): (Vec<_>, Vec<_>) = members
        .into_iter()
        .partition(|&(member, _)| !std::mem::replace(&mut present[member], true));
    let mut missing: Vec<usize> = (0..required.len()).filter(|&member| !present[member]).collect();
    missing.shuffle(rng);
    missing.sort_by_key(|&member| !required[member]);
    missing.truncate(repeats.len().max(missing.iter().filter(|&&member| required[member]).count()));
    let optional = firsts.into_iter().filter(|&(member, _)| !required[member]);
    let mut places: Vec<_> = repeats.into_iter().chain(optional).take(missing.len()).collect();
    places.shuffle(rng);
    let edit = |((_, node), member): ((usize, usize), usize)| {
        // Each member is the only child of a rule that chooses among them all.
        let (choice, grammar) = (tree.nodes[node - 1].symbol.rule()?, &prepared.grammar);
        let wanted = Some(instance.field.targets[member]);
        let (number, rule) =
            grammar[choice].alternatives.iter().enumerate().find_map(|(n, a)| {
                let [Symbol::Rule(rule)] = a.symbols[..] else { return None };
                (grammar[rule].origin == wanted).then_some((n, rule))
            })?;
        Some((node - 1, prepared.draw(rule, GROWTH, rng)?.under(choice, number)))
    };
    places.into_iter().zip(missing).map(edit).collect()
}
