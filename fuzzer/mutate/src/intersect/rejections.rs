//! Which constructs of the grammar the target refuses to compile, as an old interpreter refuses the
//! syntax of a later standard. One of them in an input keeps all of it from running.

use rustc_hash::FxHashMap;
use vennfuzz_language::grammar::{Node, Symbol};

use crate::grammar::CompiledGrammar;
use crate::tuning::intersect::MOST_BLAME;

/// What is to be expected of some nodes, from the best to the worst.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Prospect {
    /// Each construct has been in an input that compiled.
    Accepted,
    Untried,
    /// One has only been in inputs that did not, and in several.
    Rejected,
}

pub struct Rejections {
    /// For each rule and alternative, its construct. Copies of one alternative are one construct.
    constructs: Vec<Vec<u32>>,
    /// For each construct, its shares in the inputs that were rejected. `None` once one was not.
    blame: Vec<Option<f32>>,
}

impl Rejections {
    pub fn new(grammar: &CompiledGrammar) -> Rejections {
        let (plain, mut known) = (&grammar.plain, FxHashMap::default());
        let part = |symbol: &Symbol| match *symbol {
            Symbol::Rule(rule) => Some((Some(&plain[rule].name), None)),
            Symbol::Lexeme(id) => plain[id].origin.map(|origin| (None, Some(origin))),
        };
        let mut constructs = Vec::new();
        for rule in &plain.rules {
            let ids = rule.alternatives.iter().map(|alternative| {
                let parts: Vec<_> = alternative.symbols.iter().filter_map(part).collect();
                let next = known.len() as u32;
                *known.entry((&rule.name, parts)).or_insert(next)
            });
            constructs.push(ids.collect());
        }
        Rejections { constructs, blame: vec![Some(0.0); known.len()] }
    }

    fn of<'a>(&'a self, nodes: &'a [Node]) -> impl Iterator<Item = usize> + 'a {
        let construct = |node: &Node| {
            self.constructs[node.symbol.rule()?.index()].get(node.alternative as usize)
        };
        nodes.iter().filter_map(construct).map(|&construct| construct as usize)
    }

    pub fn prospect(&self, nodes: &[Node]) -> Prospect {
        let each = self.of(nodes).map(|construct| match self.blame[construct] {
            None => Prospect::Accepted,
            Some(blame) if blame < MOST_BLAME => Prospect::Untried,
            Some(_) => Prospect::Rejected,
        });
        each.max().unwrap_or(Prospect::Accepted)
    }

    /// Notes whether an input with these nodes compiled. A construct that is known to be rejected
    /// explains a failure. Otherwise those that have never been accepted share the blame.
    pub fn note(&mut self, nodes: &[Node], compiled: bool) {
        if !compiled && self.prospect(nodes) == Prospect::Rejected {
            return;
        }
        let mut suspects: Vec<usize> =
            self.of(nodes).filter(|&at| self.blame[at].is_some()).collect();
        suspects.sort_unstable();
        suspects.dedup();
        let share = 1.0 / suspects.len() as f32;
        for construct in suspects {
            let blame = &mut self.blame[construct];
            *blame = blame.filter(|_| !compiled).map(|blame| blame + share);
        }
    }
}
