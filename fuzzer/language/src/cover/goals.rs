//! What there is to cover in a grammar: its paths of rules, and its alternatives.

use rustc_hash::{FxHashMap, FxHashSet};

use super::COVER_SIZE;
use crate::error::Result;
use crate::grammar::field::Kind;
use crate::grammar::{Grammar, RuleId, Symbol, Tree};
use crate::limits::Limits;

/// Rules are those of the user's grammar.
#[derive(Debug, Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Goal {
    /// Rules that the user wrote, each used directly by the one before it.
    Path(Vec<RuleId>),
    /// One alternative of a rule, or of a group or repetition.
    Alternative(RuleId, u32),
}

/// The last rules above a node: all but one of those that a path through it can hold.
pub type History = u32;

/// Numbers goals as they are met.
#[derive(Debug, Clone)]
pub struct Goals {
    depth: usize,
    list: Vec<Goal>,
    numbers: FxHashMap<Goal, u32>,
    histories: Vec<Vec<RuleId>>,
    history_numbers: FxHashMap<Vec<RuleId>, History>,
    steps: FxHashMap<(History, RuleId), (History, Vec<u32>)>,
}

impl Goals {
    /// The history of the start rule.
    pub const TOP: History = 0;
    /// The history within a computed field. Its text is no choice, so there is nothing to cover.
    const COMPUTED: History = History::MAX;

    /// For paths of up to `depth` rules.
    pub fn new(depth: usize) -> Goals {
        Goals {
            depth: depth.max(1),
            list: Vec::new(),
            numbers: FxHashMap::default(),
            histories: vec![Vec::new()],
            history_numbers: FxHashMap::from_iter([(Vec::new(), Goals::TOP)]),
            steps: FxHashMap::default(),
        }
    }

    pub fn all(&self) -> &[Goal] {
        &self.list
    }

    /// Refuses at once if the paths alone pass the limit. Counting them takes no memory.
    pub(super) fn check_paths(&self, grammar: &Grammar, limits: &Limits) -> Result<()> {
        let used_directly = |rule: RuleId| {
            let (mut met, mut pending) = (FxHashSet::default(), vec![rule]);
            while let Some(above) = pending.pop() {
                pending.extend(
                    grammar.children(above).filter(|&own| met.insert(own) && grammar[own].helper),
                );
            }
            met.into_iter().filter(|&own| !grammar[own].helper).collect::<Vec<_>>()
        };
        let written =
            |rule: RuleId| if grammar[rule].helper { Vec::new() } else { used_directly(rule) };
        let below: Vec<_> = grammar.rule_ids().map(written).collect();
        let mut paths: Vec<usize> =
            grammar.rules.iter().map(|rule| (!rule.helper).into()).collect();
        for length in 2..=self.depth {
            let longer = |own: &Vec<RuleId>| {
                own.iter().fold(0, |sum: usize, rule| sum.saturating_add(paths[rule.index()]))
            };
            paths = below.iter().map(longer).collect();
            let count = paths.iter().fold(0, |sum: usize, &own| sum.saturating_add(own));
            limits.check(COVER_SIZE, count.saturating_mul(length))?;
        }
        Ok(())
    }

    pub(super) fn number(&mut self, goal: Goal) -> u32 {
        *self.numbers.entry(goal).or_insert_with_key(|goal| {
            self.list.push(goal.clone());
            self.list.len() as u32 - 1
        })
    }

    /// The history below a rule of any derived grammar. The paths that end in it go to `met`.
    pub(super) fn enter(
        &mut self,
        grammar: &Grammar,
        rule: RuleId,
        above: History,
        met: &mut Vec<u32>,
    ) -> History {
        let is_step = !grammar[rule].helper && above != Goals::COMPUTED;
        let Some(origin) = grammar[rule].origin.filter(|_| is_step) else {
            return above;
        };
        if !self.steps.contains_key(&(above, origin)) {
            let path = [&self.histories[above as usize][..], &[origin]].concat();
            let ends = (0..path.len()).map(|from| self.number(Goal::Path(path[from..].to_vec())));
            let ends = ends.collect();
            let kept = path[usize::from(path.len() == self.depth)..].to_vec();
            let below = *self.history_numbers.entry(kept).or_insert_with_key(|kept| {
                self.histories.push(kept.clone());
                self.histories.len() as History - 1
            });
            self.steps.insert((above, origin), (below, ends));
        }
        let (below, ends) = &self.steps[&(above, origin)];
        met.extend(ends);
        let kind = grammar.field(rule).map(|field| &field.kind);
        let is_computed =
            kind.is_some_and(|own| own.is_copy() || matches!(own, Kind::Computed(..)));
        if is_computed { Goals::COMPUTED } else { *below }
    }

    /// The goal that an alternative of any derived grammar stands for.
    pub(super) fn alternative(
        &mut self,
        grammar: &Grammar,
        rule: RuleId,
        at: usize,
        below: History,
    ) -> Option<u32> {
        let rule = Some(&grammar[rule]).filter(|_| below != Goals::COMPUTED)?;
        Some(self.number(Goal::Alternative(rule.origin?, rule.alternatives[at].origin)))
    }

    /// The goals that a derivation meets, in order.
    pub fn of_tree(&mut self, grammar: &Grammar, tree: &Tree) -> Vec<u32> {
        let (mut met, mut open) = (Vec::new(), Vec::<(usize, History)>::new());
        for (at, node) in tree.nodes.iter().enumerate() {
            let Symbol::Rule(rule) = node.symbol else { continue };
            while open.pop_if(|(end, _)| *end <= at).is_some() {}
            let above = open.last().map_or(Goals::TOP, |&(_, history)| history);
            let below = self.enter(grammar, rule, above, &mut met);
            open.push((tree.subtree(at).end, below));
            met.extend(self.alternative(grammar, rule, node.alternative as usize, below));
        }
        met.sort_unstable();
        met.dedup();
        met
    }
}

impl Goal {
    /// `value > array > value`, or `value: "true"`.
    pub fn describe(&self, source: &Grammar) -> String {
        let name = |&symbol: &Symbol| match symbol {
            Symbol::Rule(rule) => source[rule].name.to_string(),
            Symbol::Lexeme(lexeme) => match (&source[lexeme].literal, &source[lexeme].name) {
                (Some(text), _) => format!("\"{}\"", text.escape_ascii()),
                (None, name) => name.as_deref().unwrap_or("(a token)").to_owned(),
            },
        };
        match self {
            Goal::Path(rules) => {
                rules.iter().map(|&rule| &*source[rule].name).collect::<Vec<_>>().join(" > ")
            }
            Goal::Alternative(rule, number) => {
                let symbols = &source[*rule].alternatives[*number as usize].symbols;
                let body = symbols.iter().map(name).collect::<Vec<_>>().join(" ");
                format!("{}: {}", source[*rule].name, if body.is_empty() { "\"\"" } else { &body })
            }
        }
    }
}
