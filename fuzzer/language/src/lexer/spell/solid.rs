//! The token grammar in the form that gaps need: no node derives the empty sequence, and an
//! alternative has at most two. A gap then goes between the two, and nowhere else.

use rustc_hash::FxHashMap;

use crate::grammar::{Alternative, Grammar, Rule, RuleId, Symbol, components};
use crate::intern::Interner;

/// Stands for the end of the input in a set of tokens.
pub(super) const END: u32 = u32::MAX;

/// Longer runs of empty rules get a helper, which keeps the size linear.
const MOST_HOLLOWS: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// What a rule derives, other than nothing.
    Rule(RuleId),
    /// The end of one of a rule's alternatives.
    Rest(RuleId),
    Token(u32),
}

/// Rules that derive nothing here, as indices into `Solid::hollows`, and the chance of that.
#[derive(Debug, Clone)]
struct Hollow {
    rules: Vec<u32>,
    weight: f64,
}

#[derive(Debug, Clone)]
pub(super) struct Pair {
    pub before: Vec<u32>,
    pub head: u32,
    pub tail: Option<u32>,
    pub after: Vec<u32>,
    pub weight: f64,
    pub origin: u32,
}

#[derive(Debug, Clone)]
pub(super) struct Node {
    pub kind: Kind,
    pub pairs: Vec<Pair>,
    /// The tokens that it can start with, and those that can follow it, as indices into `sets`.
    pub first: u32,
    pub follow: u32,
}

pub(super) struct Solid {
    /// The grammar's rules come first, in their order.
    pub nodes: Vec<Node>,
    /// For each rule, its empty derivations. They refer to each other by index. Helpers follow.
    pub hollows: Vec<Rule>,
    pub sets: Interner<Vec<u32>>,
    /// For each token, the set of those that can follow it anywhere.
    pub after_token: Vec<u32>,
}

impl Solid {
    /// `grammar` is trimmed.
    pub fn new(grammar: &Grammar) -> Solid {
        // A marker has no text, and yet is a token.
        let nullable: Vec<bool> = grammar.cheapest(|_| None).iter().map(Option::is_some).collect();
        let hollow = |rule: &Rule| {
            let empty = |symbol: &Symbol| symbol.rule().is_some_and(|rule| nullable[rule.index()]);
            let kept = rule.alternatives.iter().filter(|one| one.symbols.iter().all(empty));
            Rule { alternatives: kept.cloned().collect(), name: rule.name.clone(), ..*rule }
        };
        let mut solid = Solid {
            nodes: Vec::new(),
            hollows: grammar.rules.iter().map(hollow).collect(),
            sets: Interner::default(),
            after_token: Vec::new(),
        };
        grammar.rule_ids().for_each(|rule| _ = solid.add(Kind::Rule(rule), Vec::new()));
        for rule in grammar.rule_ids() {
            for alternative in &grammar[rule].alternatives {
                let pairs = solid.split(rule, alternative);
                solid.nodes[rule.index()].pairs.extend(pairs);
            }
        }
        solid.find_neighbours(grammar.lexemes.len());
        solid
    }

    pub fn size(&self) -> usize {
        self.nodes.iter().map(|node| node.pairs.len()).sum()
    }

    fn add(&mut self, kind: Kind, pairs: Vec<Pair>) -> u32 {
        self.nodes.push(Node { kind, pairs, first: 0, follow: 0 });
        self.nodes.len() as u32 - 1
    }

    /// The empty derivations of a symbol. A helper with just the trivial one leaves only its weight.
    fn hollow(&self, symbol: Symbol) -> Option<Hollow> {
        let id = symbol.rule()?;
        let rule = &self.hollows[id.index()];
        match &rule.alternatives[..] {
            [] => None,
            [only] if rule.helper && only.symbols.is_empty() => {
                Some(Hollow { rules: Vec::new(), weight: only.weight })
            }
            _ => Some(Hollow { rules: vec![id.0], weight: 1.0 }),
        }
    }

    /// Works from the right. `pairs` derive the symbols so far, and `empty` derives none of them.
    fn split(&mut self, rule: RuleId, alternative: &Alternative) -> Vec<Pair> {
        let mut pairs: Vec<Pair> = Vec::new();
        let mut empty = Some(Hollow { rules: Vec::new(), weight: 1.0 });
        let pair = |head, tail, weight| Pair {
            before: Vec::new(),
            head,
            tail,
            after: Vec::new(),
            weight,
            origin: 0,
        };
        for (place, &symbol) in alternative.symbols.iter().rev().enumerate() {
            let rest = match place {
                0 => None,
                1 => pairs.pop().map(|last| last.head),
                _ => Some(self.add(Kind::Rest(rule), std::mem::take(&mut pairs))),
            };
            let head = match symbol {
                Symbol::Rule(rule) => rule.0,
                Symbol::Lexeme(token) => self.add(Kind::Token(token.0), Vec::new()),
            };
            if let Some(empty) = &empty {
                // A token is told apart by what follows it, so each use is a node of its own.
                let head = match (symbol, rest) {
                    (Symbol::Lexeme(token), Some(_)) => self.add(Kind::Token(token.0), Vec::new()),
                    _ => head,
                };
                pairs.push(Pair { after: empty.rules.clone(), ..pair(head, None, empty.weight) });
            }
            pairs.extend(rest.map(|rest| pair(head, Some(rest), 1.0)));
            let hollow = self.hollow(symbol);
            if let (Some(hollow), Some(rest)) = (&hollow, rest) {
                pairs
                    .push(Pair { before: hollow.rules.clone(), ..pair(rest, None, hollow.weight) });
            }
            empty = hollow.zip(empty).map(|(this, rest)| self.join(rule, this, rest));
        }
        for pair in &mut pairs {
            pair.weight *= alternative.weight;
            pair.origin = alternative.origin;
        }
        pairs
    }

    fn join(&mut self, owner: RuleId, first: Hollow, rest: Hollow) -> Hollow {
        let mut rules = [first.rules, rest.rules].concat();
        if rules.len() > MOST_HOLLOWS {
            let symbols = rules.drain(..).map(|rule| Symbol::Rule(RuleId(rule))).collect();
            rules.push(self.hollows.len() as u32);
            self.hollows.push(Rule {
                name: self.hollows[owner.index()].name.clone(),
                alternatives: vec![Alternative { symbols, weight: 1.0, origin: 0 }],
                origin: None,
                helper: true,
            });
        }
        Hollow { rules, weight: first.weight * rest.weight }
    }

    fn find_neighbours(&mut self, tokens: usize) {
        let count = self.nodes.len();
        let own = self.nodes.iter().map(|node| match node.kind {
            Kind::Token(token) => vec![self.sets.number(vec![token])],
            _ => Vec::new(),
        });
        let own = own.collect();
        let heads = |node: &Node| node.pairs.iter().map(|pair| pair.head as usize).collect();
        let first = self.gather(own, &self.nodes.iter().map(heads).collect::<Vec<_>>());

        // Each token gets a place after the nodes, which gathers from all its uses.
        let mut own = vec![Vec::new(); count + tokens];
        let mut sources = vec![Vec::new(); count + tokens];
        own[0].push(self.sets.number(vec![END]));
        for (number, node) in self.nodes.iter().enumerate() {
            if let Kind::Token(token) = node.kind {
                sources[count + token as usize].push(number);
            }
            for pair in &node.pairs {
                own[pair.head as usize].extend(pair.tail.map(|tail| first[tail as usize]));
                sources[pair.tail.unwrap_or(pair.head) as usize].push(number);
            }
        }
        let mut follow = self.gather(own, &sources);
        self.after_token = follow.split_off(count);
        for (node, sets) in self.nodes.iter_mut().zip(first.into_iter().zip(follow)) {
            (node.first, node.follow) = sets;
        }
    }

    /// For each place, the union of its own sets and those of all the places that it leads to.
    fn gather(&mut self, own: Vec<Vec<u32>>, sources: &[Vec<usize>]) -> Vec<u32> {
        let mut found: Vec<Option<u32>> = vec![None; own.len()];
        let mut unions = FxHashMap::default();
        for component in components(own.len(), |place| sources[place].iter().copied()) {
            let inherited = component.iter().flat_map(|&place| &sources[place]);
            let mut parts: Vec<u32> = inherited.filter_map(|&source| found[source]).collect();
            parts.extend(component.iter().flat_map(|&place| &own[place]));
            parts.sort_unstable();
            parts.dedup();
            let set = *unions.entry(parts).or_insert_with_key(|parts: &Vec<u32>| {
                let mut all: Vec<u32> =
                    parts.iter().flat_map(|&p| &self.sets[p]).copied().collect();
                all.sort();
                all.dedup();
                self.sets.number(all)
            });
            component.iter().for_each(|&place| found[place] = Some(set));
        }
        found.into_iter().flatten().collect()
    }
}
