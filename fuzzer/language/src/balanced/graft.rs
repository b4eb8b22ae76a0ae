//! Balanced draws under many `--contains`, whose product would grow fourfold with each.
//!
//! Each of them has a product of its own. A draw that meets some is crossed with a draw that meets
//! the next: the subtree that holds the matches of one takes a place of the same symbol in the
//! other. Both are derivations of one grammar, so the result is too. Its regexes are then checked.

use rand::seq::{IndexedRandom, SliceRandom};
use rand::{Rng, RngExt};

use super::mixture::Balanced;
use crate::automata::Dfa;
use crate::error::Result;
use crate::grammar::{Grammar, Node, Symbol, Tree};
use crate::limits::Limits;
use crate::product::{Constraint, Constraints, Lengths, Origins, Product, Restricter, mix};

/// A product that is expected to have fewer symbols than this is simply built.
const SMALL: usize = 50_000;
/// How often a sample is begun again, a donor is drawn, and a place is tried for a subtree.
const STARTS: usize = 100;
const DONORS: usize = 12;
const PLACES: usize = 3;

pub struct Grafts {
    donors: Vec<Donor>,
    lengths: Lengths,
}

struct Donor {
    dfa: Dfa,
    balanced: Balanced,
    origins: Origins,
}

#[derive(Default)]
struct Drawn {
    text: Vec<u8>,
    tree: Tree,
}

impl Grafts {
    /// `None` where the whole product should be used: it is small, or empty, or has fields.
    pub fn new(
        source: &Grammar,
        constraints: &Constraints,
        limits: &Limits,
    ) -> Result<Option<Grafts>> {
        let (contains, list): (Vec<_>, Vec<_>) = constraints
            .list
            .iter()
            .cloned()
            .partition(|one| matches!(one, Constraint::Contains(_)));
        let size: usize =
            source.rules.iter().flat_map(|rule| &rule.alternatives).map(|a| a.symbols.len()).sum();
        let expected = size.saturating_mul(4usize.saturating_pow(contains.len() as u32));
        if contains.len() < 2 || expected < SMALL || source.fields.is_some() {
            return Ok(None);
        }
        let mut lengths = constraints.lengths;
        let base = Product::new(source.clone(), &Constraints { list, lengths }, limits)?;
        let (restricter, mut donors) = (Restricter::new(&base.grammar), Vec::new());
        for constraint in contains {
            let dfa = constraint.dfa(limits)?.expect("it is a regex");
            let mut grammar = restricter.product(Symbol::Rule(base.grammar.start), &dfa, limits)?;
            let (origins, mut own) = (Origins::of(&grammar), base.constraints.clone());
            origins.restore(&mut grammar, &base.grammar);
            own.list.push(constraint);
            grammar.mix = mix(source, &base.speller.grammar, &own)?;
            let balanced = Balanced::new(&grammar, lengths, limits)?;
            if balanced.is_empty() {
                return Ok(None);
            }
            donors.push(Donor { dfa, balanced, origins });
        }
        lengths.max =
            lengths.max.or(Some(donors.iter().map(|one| *one.balanced.lengths().end()).sum()));
        Ok(Some(Grafts { donors, lengths }))
    }

    /// `None` if it found no way to meet all the regexes at once, which proves nothing.
    pub fn sample(&self, rng: &mut impl Rng) -> Option<Vec<u8>> {
        let mut donors: Vec<&Donor> = self.donors.iter().collect();
        (0..STARTS).find_map(|_| {
            donors.shuffle(rng);
            let mut host = donors[0].draw(rng);
            for (at, next) in donors.iter().enumerate() {
                if !next.dfa.accepts(&host.text) {
                    host = (0..DONORS).find_map(|_| self.cross(&host, &donors[..=at], rng))?;
                }
            }
            Some(host.text)
        })
    }

    /// A cross of `host`, which meets all but the last of `donors`, with a draw of that last.
    fn cross(&self, host: &Drawn, donors: &[&Donor], rng: &mut impl Rng) -> Option<Drawn> {
        let (earlier, last) = donors.split_at(donors.len() - 1);
        let guest = last[0].draw(rng);
        let mut ways = [(&guest, last, host), (host, earlier, &guest)];
        if rng.random() {
            ways.reverse();
        }
        for (from, needed, into) in ways {
            for part in from.holding(needed).into_iter().rev() {
                let (symbol, nodes) = (from.tree.nodes[part].symbol, &into.tree.nodes);
                let places: Vec<usize> =
                    (0..nodes.len()).filter(|&at| nodes[at].symbol == symbol).collect();
                for &place in places.sample(rng, PLACES) {
                    let mut text = into.text.clone();
                    text.splice(
                        nodes[place].span(),
                        from.text[from.tree.nodes[part].span()].iter().copied(),
                    );
                    if self.lengths.contains(text.len()) && meets(donors, &text) {
                        let tree =
                            into.tree.replaced(place, &from.tree.nodes[from.tree.subtree(part)]);
                        return Some(Drawn { text, tree });
                    }
                }
            }
        }
        None
    }
}

impl Donor {
    fn draw(&self, rng: &mut impl Rng) -> Drawn {
        let mut drawn = Drawn::default();
        self.balanced.sample_tree(rng, &mut drawn.text, &mut drawn.tree.nodes);
        self.origins.rename(&mut drawn.tree.nodes, 0);
        drawn
    }
}

impl Drawn {
    /// A path down from the root, along nodes whose text meets the regexes of `donors`.
    fn holding(&self, donors: &[&Donor]) -> Vec<usize> {
        let holds = |node: &Node| meets(donors, &self.text[node.span()]);
        let below =
            |&at: &usize| self.tree.children(at).find(|&child| holds(&self.tree.nodes[child]));
        std::iter::successors(Some(0), below).collect()
    }
}

fn meets(donors: &[&Donor], text: &[u8]) -> bool {
    donors.iter().all(|donor| donor.dfa.accepts(text))
}
