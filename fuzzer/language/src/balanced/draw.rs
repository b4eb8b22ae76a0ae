//! Draws a derivation of a given size from the table, top down and left to right.

use rand::{Rng, RngExt};

use super::chance::{choose, fraction};
use super::table::{FIXED, Part, Pin, Table, Terminal, Text, Unit};
use crate::grammar::{Node, Symbol};

/// In place of an excess: take the shortest string, because the bytes have run out.
pub(super) const SHORTEST: u32 = u32::MAX;

/// The parts of an alternative that are still to come, and the excess that they share.
#[derive(Clone, Copy)]
struct Pending {
    next: u32,
    end: u32,
    excess: u32,
    node: u32,
}

impl Table {
    /// Appends a string of `symbol`, and its derivation. Its size has the given excess,
    /// unless that would make it more than `slack` bytes longer than the shortest.
    pub fn draw(
        &self,
        mut symbol: Symbol,
        mut excess: u32,
        mut slack: usize,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
        nodes: &mut Vec<Node>,
    ) {
        let mut stack: Vec<Pending> = Vec::with_capacity(32);
        let mut top = Pending { next: 0, end: 0, excess: 0, node: u32::MAX };
        loop {
            let start = text.len() as u32;
            match symbol {
                Symbol::Lexeme(id) => {
                    self.spell(&self.lexemes[id.index()], excess, &mut slack, rng, text);
                    nodes.push(Node {
                        symbol,
                        alternative: 0,
                        start,
                        end: text.len() as u32,
                        size: 1,
                    });
                }
                Symbol::Rule(id) if let Some(pin) = self.rules[id.index()].pin => {
                    self.draw_pinned(
                        &self.pins[pin as usize],
                        excess,
                        &mut slack,
                        rng,
                        text,
                        nodes,
                    );
                }
                Symbol::Rule(id) => {
                    let (alternative, left) = self.choose(id.index(), excess, &mut slack, rng);
                    let parts = &self.options
                        [(self.rules[id.index()].options.start + alternative) as usize]
                        .parts;
                    stack.push(top);
                    top = Pending {
                        next: parts.start,
                        end: parts.end,
                        excess: left,
                        node: nodes.len() as u32,
                    };
                    nodes.push(Node { symbol, alternative, start, end: start, size: 1 });
                }
            }
            while top.next == top.end {
                let count = nodes.len() as u32;
                if let Some(node) = nodes.get_mut(top.node as usize) {
                    (node.end, node.size) = (text.len() as u32, count - top.node);
                }
                let Some(outer) = stack.pop() else { return };
                top = outer;
            }
            let part = &self.parts[top.next as usize];
            top.next += 1;
            (symbol, excess) = (part.symbol, top.excess);
            if excess != SHORTEST {
                excess = self.share(part, excess, rng);
                top.excess -= excess;
            }
        }
    }

    /// An alternative, and the excess left for its parts.
    #[inline]
    pub fn choose(
        &self,
        rule: usize,
        excess: u32,
        slack: &mut usize,
        rng: &mut impl Rng,
    ) -> (u32, u32) {
        let rule = &self.rules[rule];
        let cuts = rule.options.len() - 1;
        if excess != SHORTEST {
            let mut alternative = 0;
            if cuts > 0 {
                // Never the greatest number, which is where impossible options at the end would stand.
                let random = rng.random::<u32>().min(u32::MAX - 1);
                let thresholds =
                    &self.thresholds[rule.thresholds + excess as usize * cuts..][..cuts];
                alternative = thresholds.partition_point(|&threshold| threshold <= random) as u32;
            }
            let option = &self.options[(rule.options.start + alternative) as usize];
            if let Some(left) = slack.checked_sub(option.extra_bytes) {
                *slack = left;
                return (alternative, excess - option.excess);
            }
        }
        (rule.shortest_option, SHORTEST)
    }

    /// How much of the excess goes to this part and not to those after it.
    #[inline]
    pub fn share(&self, part: &Part, excess: u32, rng: &mut impl Rng) -> u32 {
        if part.row == FIXED {
            return 0;
        }
        if part.rest == FIXED || excess == 0 {
            return excess;
        }
        let excess = excess as usize;
        let (own, rest) = (&self.row(part.row)[..=excess], &self.row(part.rest)[..=excess]);
        let mut goal = self.row(part.both)[excess] * fraction(rng);
        // Lopsided splits are the likely ones, so search from both ends at once.
        for low in 0..=excess / 2 {
            let high = excess - low;
            let (first, second) =
                (own[low] * rest[high], if low < high { own[high] * rest[low] } else { 0.0 });
            if goal < first + second {
                return if goal < first { low } else { high } as u32;
            }
            goal -= first + second;
        }
        // Rounding or clamping left the goal out of reach.
        (0..=excess)
            .find(|&share| own[share] * rest[excess - share] > 0.0)
            .expect("the table promised a split") as u32
    }

    #[inline]
    pub fn spell(
        &self,
        lexeme: &Terminal,
        excess: u32,
        slack: &mut usize,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
    ) {
        let walk = match &lexeme.text {
            Text::Literal(literal) => {
                return match literal[..] {
                    [byte] => text.push(byte),
                    _ => text.extend_from_slice(literal),
                };
            }
            Text::Open(walk) => walk,
            &Text::Pinned(pin) => {
                let pin = &self.pins[pin as usize];
                return self.draw_pinned(pin, excess, slack, rng, text, &mut Vec::new());
            }
        };
        match (excess, self.unit) {
            (SHORTEST, _) => walk.draw(0, 0, rng, text),
            (_, Unit::Bytes) => walk.draw(0, excess as usize, rng, text),
            (_, Unit::Lexemes) => *slack -= walk.wander(*slack, rng, text),
        }
    }

    /// Chooses a branch. In bytes it must have the size that was given to the rule. In lexemes it
    /// has that size if it can, so a constraint that most texts meet changes little.
    #[inline(never)]
    fn draw_pinned(
        &self,
        pin: &Pin,
        excess: u32,
        slack: &mut usize,
        rng: &mut impl Rng,
        text: &mut Vec<u8>,
        nodes: &mut Vec<Node>,
    ) {
        let (start, first) = (text.len(), nodes.len());
        let spare = match (excess, self.unit) {
            (SHORTEST, _) => 0,
            (_, Unit::Bytes) => excess as usize,
            (_, Unit::Lexemes) => *slack,
        };
        let logs = pin.ways.iter().map(|way| match self.unit {
            Unit::Bytes => (way, way.log_weight(pin.shortest + spare)),
            Unit::Lexemes if way.shortest - pin.shortest <= spare => (way, way.log),
            Unit::Lexemes => (way, f64::NEG_INFINITY),
        });
        let most = logs.clone().map(|(_, log)| log).fold(f64::NEG_INFINITY, f64::max);
        let way = choose(logs.map(|(way, log)| (way, (log - most).exp())), rng);
        let way = way.expect("the table promised a branch");
        let (table, spare) = (&way.branch.table, spare - (way.shortest - pin.shortest));
        let own = match (excess, self.unit) {
            (SHORTEST, _) => SHORTEST,
            (_, Unit::Bytes) => spare as u32,
            (_, Unit::Lexemes) => {
                let weights = table.row(table.about(way.symbol).0);
                let alike =
                    (pin.smallest + u64::from(excess)).checked_sub(table.smallest(way.symbol));
                let possible = |&own: &u64| weights.get(own as usize).is_some_and(|&one| one > 0.0);
                let untilted = (0..table.width)
                    .map(|own| (own as u64, table.log_weight(way.symbol, own).exp()));
                alike.filter(possible).or_else(|| choose(untilted, rng)).unwrap_or(0) as u32
            }
        };
        table.draw(way.symbol, own, spare, rng, text, nodes);
        way.branch.origins.rename(nodes, first);
        if self.unit == Unit::Lexemes {
            *slack -= text.len() - start - pin.shortest;
        }
    }
}
