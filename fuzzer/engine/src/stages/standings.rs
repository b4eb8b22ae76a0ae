//! What a campaign has learned and how each family has paid, for its records.

use serde::{Deserialize, Serialize};
use vennfuzz_mutate::{AVOID, Input, Mutator, Op};

/// How one family of regexes has paid.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Standing {
    pub family: String,
    pub runs: u64,
    pub finds: u64,
    pub new_edges: u64,
    /// Its present share of the work, from 0 to 1.
    pub share: f64,
    /// The regex of its latest find, shortened for display.
    pub latest: Option<String>,
}

/// What a campaign has learned beyond its queue. Fields that a release lacks get their default.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Learned {
    #[serde(flatten)]
    pub mutator: vennfuzz_mutate::Learned,
    /// How many inputs have been listed and run.
    pub listed: u64,
}

/// How each family in use has paid.
pub fn standings(mutator: &Mutator) -> Vec<Standing> {
    let mut standings: Vec<Standing> = Vec::new();
    for op in Op::all().filter(|&op| mutator.bandit.is_enabled(op)) {
        let at = standings.iter().position(|standing| standing.family == op.family());
        let at = at.unwrap_or_else(|| {
            standings.push(Standing { family: op.family().to_owned(), ..Standing::default() });
            standings.len() - 1
        });
        let (standing, tally) = (&mut standings[at], &mutator.bandit[op]);
        if tally.finds >= standing.finds {
            standing.latest = tally.latest.clone().or(standing.latest.take());
        }
        standing.runs += tally.runs;
        standing.finds += tally.finds;
        standing.new_edges += tally.new_edges;
        standing.share += mutator.bandit.share(op);
    }
    // It only narrows the draws of the others, so the runs and the finds are theirs.
    standings.extend(mutator.avoided().map(|avoided| Standing {
        family: AVOID.to_owned(),
        latest: Some(avoided.regexes(b"").join("|").replace("(?-u)", "")),
        ..Standing::default()
    }));
    standings
}

/// For each rule of the user's grammar, how many kept inputs use it.
#[derive(Default)]
pub struct RuleUses(pub Vec<u64>);

impl RuleUses {
    pub fn add(&mut self, mutator: &Mutator, input: &Input) {
        let (compiled, source) = (mutator.grammar(), &mutator.grammar().product.source);
        // Rules inside names and numbers show only in the user's own grammar.
        let own = compiled.hides_rules.then(|| mutator.reader().source_tree(&input.text)).flatten();
        let (grammar, tree) =
            own.as_ref().map_or((&compiled.plain, &input.tree), |tree| (source, tree));
        let mut used: Vec<_> =
            tree.nodes.iter().filter_map(|node| grammar[node.symbol.rule()?].origin).collect();
        used.sort_unstable();
        used.dedup();
        self.0.resize(source.rules.len(), 0);
        used.into_iter().for_each(|rule| self.0[rule.index()] += 1);
    }
}
