//! LibAFL's Nautilus: its generator, its mutators, its chunk store and, on request, its minimisers.

use anyhow::Result;
use libafl::HasMetadata;
use libafl::common::nautilus::grammartec::context::Context;
use libafl::common::nautilus::grammartec::mutator::Mutator as Minimizer;
use libafl::common::nautilus::grammartec::newtypes::{NTermId, RuleId};
use libafl::common::nautilus::grammartec::rule::RuleIdOrCustom;
use libafl::common::nautilus::grammartec::tree::{Tree, TreeLike, TreeMutation};
use libafl::feedbacks::NautilusChunksMetadata;
use libafl::generators::{Generator, NautilusContext, NautilusGenerator};
use libafl::inputs::NautilusInput;
use libafl::mutators::{
    Mutator, NautilusRandomMutator, NautilusRecursionMutator, NautilusSpliceMutator,
};
use libafl::state::{HasRand, NopState};
use libafl_bolts::rands::Rand;
use tempfile::TempDir;

use crate::campaign::Peer;
use crate::plan::{Plan, Step, Symbol};

#[derive(clap::Args)]
pub struct Tuning {
    /// The most nodes in a new subtree
    #[arg(long, default_value_t = 80)]
    size: usize,
    /// Up to 2 to this power of mutations are stacked
    #[arg(long, default_value_t = 0)]
    stack: usize,
    /// The share of mutations that splice
    #[arg(long, default_value_t = 0.3)]
    splice: f64,
    /// The share of mutations that repeat a recursion
    #[arg(long, default_value_t = 0.0)]
    recursion: f64,
    /// Make new inputs smaller before keeping them
    #[arg(long)]
    minimize: bool,
    /// Ignore the grammar's weights
    #[arg(long)]
    no_weights: bool,
}

pub struct Grammar {
    context: NautilusContext,
    seeds: Vec<NautilusInput>,
}

impl Grammar {
    pub fn new(plan: &Plan, tuning: &Tuning) -> Grammar {
        let mut ctx = Context::new();
        let start = ctx.add_rule("START", format!("{{R{}}}", plan.start).as_bytes());
        let mut rules = vec![Vec::new(); plan.rules.len()];
        for (rule, alternatives) in plan.rules.iter().enumerate() {
            for alternative in alternatives {
                let (name, format) = (format!("R{rule}"), format(&alternative.symbols));
                rules[rule].push(ctx.add_rule(&name, &format));
                for _ in 1..if tuning.no_weights { 1 } else { alternative.copies } {
                    ctx.add_rule(&name, &format);
                }
            }
        }
        // A rule for each value would make every choice as slow as the list is long.
        let mut lexemes = vec![start; plan.lexemes.len()];
        for (lexeme, pools) in plan.lexemes.iter().enumerate() {
            for pool in pools {
                for _ in 0..pool.copies {
                    lexemes[lexeme] = ctx.add_regex(&format!("L{lexeme}"), &one_of(&pool.values));
                }
            }
        }
        let backslash = ctx.add_term_rule("BACKSLASH", b"\\");
        // Nautilus never draws an alternative that needs more nodes than it is allowed.
        ctx.initialize(tuning.size);
        let needs = |&rule: &RuleId| -> usize {
            ctx.get_rule(rule).nonterms().iter().map(|&child| ctx.get_min_len_for_nt(child)).sum()
        };
        let size = rules.iter().flatten().map(needs).fold(tuning.size, usize::max);
        ctx.initialize(size);

        let node = |step: &Step| match step {
            Step::Rule { rule, alternative } => RuleIdOrCustom::Rule(rules[*rule][*alternative]),
            Step::Lexeme { lexeme, text } => RuleIdOrCustom::Custom(lexemes[*lexeme], text.clone()),
        };
        let seed = |steps: &Vec<Step>| {
            let mut nodes = vec![RuleIdOrCustom::Rule(start)];
            // The references still to come. Those to a backslash have no step of their own.
            let mut pending: Vec<NTermId> = Vec::new();
            for step in steps {
                let id = node(step);
                pending.pop();
                pending.extend(ctx.get_rule(id.id()).nonterms().iter().rev());
                nodes.push(id);
                while pending.pop_if(|next| *next == ctx.nt_id("BACKSLASH")).is_some() {
                    nodes.push(RuleIdOrCustom::Rule(backslash));
                }
            }
            NautilusInput::new(Tree::from_rule_vec(nodes, &ctx))
        };
        let seeds = plan.seeds.iter().map(seed).collect();
        Grammar { context: NautilusContext { ctx }, seeds }
    }
}

fn format(symbols: &[Symbol]) -> Vec<u8> {
    let mut format = Vec::new();
    for symbol in symbols {
        match symbol {
            Symbol::Rule(rule) => format.extend(format!("{{R{rule}}}").bytes()),
            Symbol::Lexeme(lexeme) => format.extend(format!("{{L{lexeme}}}").bytes()),
            Symbol::Text(text) => {
                // A last backslash would escape the brace of the next reference, so it has a rule.
                let backslashes = text.iter().rev().take_while(|&&byte| byte == b'\\').count();
                for &byte in &text[..text.len() - backslashes] {
                    format.extend(b"{}".contains(&byte).then_some(b'\\'));
                    format.push(byte);
                }
                format.extend(b"{BACKSLASH}".repeat(backslashes));
            }
        }
    }
    format
}

/// The groups keep the regex parser from merging values into classes, which would skew the choice.
fn one_of(values: &[Vec<u8>]) -> String {
    let escaped =
        |value: &[u8]| value.iter().map(|byte| format!("\\x{byte:02x}")).collect::<String>();
    let groups: Vec<_> = values.iter().map(|value| format!("({})", escaped(value))).collect();
    format!("(?-u:{})", groups.join("|"))
}

pub struct Nautilus<'a> {
    grammar: &'a Grammar,
    tuning: Tuning,
    state: NopState<NautilusInput>,
    random: NautilusRandomMutator<'a>,
    splice: NautilusSpliceMutator<'a>,
    recursion: NautilusRecursionMutator<'a>,
    /// The chunk store writes a file for each chunk, so TMPDIR is best in memory.
    _chunks: TempDir,
}

impl<'a> Nautilus<'a> {
    pub fn new(grammar: &'a Grammar, tuning: Tuning) -> Result<Self> {
        let chunks = TempDir::new()?;
        let mut state = NopState::new();
        state.add_metadata(NautilusChunksMetadata::new(chunks.path().display().to_string()));
        Ok(Nautilus {
            grammar,
            tuning,
            state,
            random: NautilusRandomMutator::new(&grammar.context),
            splice: NautilusSpliceMutator::new(&grammar.context),
            recursion: NautilusRecursionMutator::new(&grammar.context),
            _chunks: chunks,
        })
    }
}

impl Peer for Nautilus<'_> {
    type Input = NautilusInput;

    fn seeds(&self) -> &[NautilusInput] {
        &self.grammar.seeds
    }

    fn reseed(&mut self, seed: u64) {
        self.state.rand_mut().set_seed(seed);
    }

    fn generate(&mut self) -> Result<NautilusInput> {
        Ok(NautilusGenerator::new(&self.grammar.context).generate(&mut self.state)?)
    }

    fn mutate(&mut self, input: &mut NautilusInput) -> Result<()> {
        let Tuning { stack, splice, recursion, .. } = self.tuning;
        for _ in 0..1 << self.state.rand_mut().between(0, stack) {
            match self.state.rand_mut().next_float() {
                choice if choice < splice => self.splice.mutate(&mut self.state, input)?,
                choice if choice < splice + recursion => {
                    self.recursion.mutate(&mut self.state, input)?
                }
                _ => self.random.mutate(&mut self.state, input)?,
            };
        }
        Ok(())
    }

    fn unparse(&self, input: &NautilusInput, text: &mut Vec<u8>) {
        input.unparse(&self.grammar.context, text);
    }

    fn minimize(
        &mut self,
        input: &mut NautilusInput,
        mut holds: impl FnMut(&[u8]) -> bool,
    ) -> Result<()> {
        if !self.tuning.minimize {
            return Ok(());
        }
        let (ctx, tree) = (&self.grammar.context.ctx, &mut input.tree);
        let (mut minimizer, bits) = (Minimizer::new(ctx), Default::default());
        let mut test =
            |smaller: &TreeMutation, _: &_, ctx: &Context| Ok(holds(&smaller.unparse_to_vec(ctx)));
        minimizer.minimize_rec(tree, &bits, ctx, 0, usize::MAX, &mut test)?;
        minimizer.minimize_tree(
            self.state.rand_mut(),
            tree,
            &bits,
            ctx,
            0,
            usize::MAX,
            &mut test,
        )?;
        Ok(())
    }

    fn learn(&mut self, input: &NautilusInput) -> Result<()> {
        let chunks = self.state.metadata_mut::<NautilusChunksMetadata>()?;
        chunks.cks.add_tree(input.tree.clone(), &self.grammar.context.ctx);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use libafl_bolts::rands::StdRand;

    use super::*;
    use crate::plan::{Alternative, Pool};

    #[test]
    fn braces_backslashes_and_raw_bytes_come_out_as_written() {
        let text = |text: &[u8]| Symbol::Text(text.to_vec());
        let rule = |symbols| vec![Alternative { copies: 1, symbols }];
        let outer = vec![text(b"{x}\\"), Symbol::Rule(1), text(b"\\{"), Symbol::Lexeme(0)];
        let inner = vec![Symbol::Lexeme(0), text(b"}\\\\")];
        let enter = |rule| Step::Rule { rule, alternative: 0 };
        let value = || Step::Lexeme { lexeme: 0, text: b"\xff|".to_vec() };
        let plan = Plan {
            start: 0,
            rules: vec![rule(outer), rule(inner)],
            lexemes: vec![vec![Pool { copies: 1, values: vec![b"\xff|".to_vec()] }]],
            seeds: vec![vec![enter(0), enter(1), value(), value()]],
        };
        let tuning = Tuning {
            size: 20,
            stack: 0,
            splice: 0.0,
            recursion: 0.0,
            minimize: false,
            no_weights: false,
        };
        let grammar = Grammar::new(&plan, &tuning);
        let ctx = &grammar.context.ctx;
        let drawn = ctx.generate_tree_from_nt(&mut StdRand::with_seed(1), ctx.nt_id("START"), 20);
        for tree in [&drawn, &grammar.seeds[0].tree] {
            assert_eq!(tree.unparse_to_vec(ctx), b"{x}\\\xff|}\\\\\\{\xff|");
        }
    }
}
