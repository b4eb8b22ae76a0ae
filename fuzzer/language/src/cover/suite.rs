//! A set of distinct valid inputs: those that cover, then boundary values, then samples.

use rand::Rng;
use rustc_hash::FxHashMap;

use super::INPUTS;
use super::boundary::Boundaries;
use super::branches::cover_branches;
use super::draft::Built;
use super::goals::{Goal, Goals};
use super::graph::{Graph, Measured};
use super::inputs::{Input, Inputs, Purpose};
use super::layout::layouts;
use super::packing::{cover_within, most_covering};
use super::stress::{Stress, stressed};
use crate::balanced::Balanced;
use crate::error::Result;
use crate::fields::Solver;
use crate::grammar::Grammar;
use crate::judge::Judge;
use crate::limits::Limits;
use crate::product::Product;
use crate::{Language, Measure};

/// Sampling gives way to listing once it has repeated itself this often for each new input.
const REPEATS: usize = 20;
/// Goals whose covering inputs computed fields rule out are sought in this many samples.
const HUNTED: usize = 2000;
/// Long tokens are also made from this many inputs with boundary values.
const VARIED: usize = 200;

#[derive(Debug, Clone, Copy, Default)]
pub struct Order {
    /// The most rules in a path.
    pub depth: usize,
    /// How many inputs, or `None` for as few as cover.
    pub count: Option<usize>,
    /// A covering input takes on further goals until it has this many bytes.
    pub size: u64,
    /// Whether to cover the kinds of skipped text too.
    pub layout: bool,
    /// The levels of the deep inputs and the bytes of the long ones, if they are wanted.
    pub deep: Option<usize>,
    pub long: Option<usize>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Covered,
    /// Some input meets it, but there was no room for that input, or its fields could not hold.
    Missed,
    /// No input within the constraints meets it.
    Impossible,
}

#[derive(Debug, Clone, Default)]
pub struct Suite {
    /// Fewer than were ordered only if there are no more.
    pub inputs: Vec<Input>,
    /// Every goal of the user's grammar, in a fixed order.
    pub goals: Vec<(Goal, Standing)>,
    /// Every branch of the regexes in the constraints.
    pub branches: Vec<(String, Standing)>,
    /// How many inputs it takes to meet every goal that is possible. 0 for an empty language.
    pub needed: usize,
    /// Those of them that there was no room for.
    pub left_out: Vec<Vec<u8>>,
    /// How many boundary values the lexemes have, and how many of them were placed.
    pub boundary_values: usize,
    pub boundary_values_placed: usize,
}

impl Suite {
    /// Starts from the valid inputs that are `kept` from an earlier suite, and adds only what they
    /// lack. `tick` is called for each input.
    pub fn new(
        judge: &Judge,
        order: Order,
        kept: Vec<Input>,
        rng: &mut impl Rng,
        limits: &Limits,
        tick: &dyn Fn(),
    ) -> Result<Suite> {
        let (product, mut goals) = (judge.product(), Goals::new(order.depth));
        limits.check(INPUTS, order.count.unwrap_or(0))?;
        let source = product.source.trimmed();
        goals.check_paths(&source, limits)?;
        Graph::new(&source, &mut goals, limits)?;
        let grammar = with_every_node(product, limits)?;
        let graph = Graph::new(&grammar, &mut goals, limits)?;
        let plan = Measured::new(&grammar, graph, product.filter.lengths, limits)?;
        let feasible = plan.feasible(limits)?;
        if feasible.is_empty() {
            let goals = goals.all().iter().map(|goal| (goal.clone(), Standing::Impossible));
            return Ok(Suite { goals: goals.collect(), ..Suite::default() });
        }
        let mut possible = vec![false; goals.all().len()];
        let reachable = feasible.iter().flat_map(|&choice| &plan.graph.choices[choice].goals);
        reachable.for_each(|&goal| possible[goal as usize] = true);

        let mut maker = Maker {
            judge,
            solver: Solver::new(&grammar, limits),
            grammar: &grammar,
            boundaries: Boundaries::new(&plan, &product.source, &feasible),
            inputs: Inputs::new(tick),
            goals,
            limits,
        };
        let room = order.count.filter(|_| kept.is_empty());
        maker.credit(kept)?;
        let met: Vec<bool> =
            (0..possible.len() as u32).map(|goal| maker.inputs.meets(goal)).collect();
        let mut covering = cover_within(&plan, &feasible, &met, (room, order.size), rng, limits)?;
        let mut left_out = Vec::new();
        if let Some(count) = room.filter(|&count| count < covering.len()) {
            let kept = most_covering(&mut covering, count, met.len());
            let rest = std::mem::replace(&mut covering, kept).into_iter();
            let rest = rest.filter(|input| !input.goals.is_empty());
            left_out.extend(rest.filter_map(|own| Some(own.fixed(maker.solver.as_ref(), rng)?.0)));
        }
        covering.sort_by_cached_key(|input| input.text().len());
        covering.into_iter().for_each(|input| maker.add_covering(input, rng));
        if maker.solver.is_some() && left_out.is_empty() {
            maker.hunt(&possible, rng)?;
        }
        let branches = cover_branches(product, &mut maker.inputs, rng, limits)?;
        maker.add_variants(order, rng)?;
        let needed = left_out.len() + maker.inputs.trim(order.count.unwrap_or(usize::MAX));
        let boundary_values_placed = maker.fill_up(order.count.unwrap_or(0), rng)?;

        let standing = |possible, met| match (possible, met) {
            (_, true) => Standing::Covered,
            (true, false) => Standing::Missed,
            (false, false) => Standing::Impossible,
        };
        let Maker { goals, inputs, boundaries, .. } = maker;
        let standings = (0..).zip(possible).map(|(goal, own)| standing(own, inputs.meets(goal)));
        let mut goals: Vec<_> = goals.all().iter().cloned().zip(standings).collect();
        goals.sort_by(|a, b| a.0.cmp(&b.0));
        let rated =
            |(label, own): (String, bool)| (label.clone(), standing(own, inputs.shows(&label)));
        Ok(Suite {
            branches: branches.into_iter().map(rated).collect(),
            inputs: inputs.into_list(),
            goals,
            needed: needed.max(1),
            left_out,
            boundary_values: boundaries.total,
            boundary_values_placed,
        })
    }
}

/// The product's grammar, with a node for each node of the user's derivation. Spelling leaves out
/// a group or repetition where it is empty, which would hide that alternative.
fn with_every_node(product: &Product, limits: &Limits) -> Result<Grammar> {
    if product.source.lexer.is_none() {
        return Ok(product.grammar.clone());
    }
    let mut source = product.source.clone();
    source.rules.iter_mut().for_each(|rule| rule.helper = false);
    let mut grammar = Product::new(source, &product.constraints, limits)?.grammar;
    for rule in &mut grammar.rules {
        rule.helper = rule.origin.is_none_or(|origin| product.source[origin].helper);
    }
    Ok(grammar)
}

struct Maker<'a> {
    judge: &'a Judge,
    /// The grammar that inputs are built in, and what computes its fields.
    grammar: &'a Grammar,
    solver: Option<Solver>,
    goals: Goals,
    boundaries: Boundaries<'a>,
    inputs: Inputs<'a>,
    limits: &'a Limits,
}

impl Maker<'_> {
    /// The goals of the derivation that the parser picks.
    fn parsed_goals(&mut self, text: &[u8]) -> Vec<u32> {
        let tree = self.judge.parser().tree(text).ok().flatten().unwrap_or_default();
        self.goals.of_tree(&self.judge.product().source, &tree)
    }

    fn credit(&mut self, kept: Vec<Input>) -> Result<()> {
        let (source, mut named) =
            (&self.judge.product().source, FxHashMap::<_, Vec<u32>>::default());
        if kept.iter().any(|input| !input.shows.is_empty()) {
            for (number, goal) in (0..).zip(self.goals.all()) {
                named.entry(goal.describe(source)).or_default().push(number);
            }
        }
        for input in kept {
            let tree = self.judge.parser().tree(&input.text)?.unwrap_or_default();
            self.boundaries.credit(&input.text, &tree);
            let mut goals = self.goals.of_tree(source, &tree);
            goals.extend(input.shows.iter().filter_map(|label| named.get(label)).flatten());
            self.inputs.add(input, goals);
        }
        Ok(())
    }

    /// An input with its fields computed, and its goals, if it is still within the constraints.
    fn finished(&mut self, built: Built, rng: &mut impl Rng) -> Option<(Vec<u8>, Vec<u32>)> {
        if self.solver.is_none() {
            return Some((built.text(), built.goals));
        }
        let (text, tree) = built.fixed(self.solver.as_ref(), rng)?;
        self.judge.is_valid(&text).ok()?.then(|| (text, self.goals.of_tree(self.grammar, &tree)))
    }

    fn add_covering(&mut self, mut built: Built, rng: &mut impl Rng) {
        self.boundaries.fill(&mut built);
        let Some((text, goals)) = self.finished(built, rng) else { return };
        let (parsed, source) = (self.parsed_goals(&text), &self.judge.product().source);
        let unseen = goals.iter().filter(|goal| parsed.binary_search(goal).is_err());
        let shows = unseen.map(|&goal| self.goals.all()[goal as usize].describe(source)).collect();
        self.inputs.add(Input { text, purpose: Purpose::Cover, shows }, goals);
    }

    /// A shortest input may use a name that nothing declares. A sample with the same goal may not.
    fn hunt(&mut self, possible: &[bool], rng: &mut impl Rng) -> Result<()> {
        let language = Language::of_product(self.judge.product().clone(), self.limits);
        let mut samples = language.samples(Measure::Balanced, rng.next_u64())?.take(HUNTED);
        while (0..).zip(possible).any(|(goal, &own)| own && !self.inputs.meets(goal)) {
            let Some(text) = samples.next().transpose()? else { break };
            let goals = self.parsed_goals(&text);
            if goals.iter().any(|&goal| !self.inputs.meets(goal)) {
                self.inputs.add(Input::new(text, Purpose::Cover), goals);
            }
        }
        Ok(())
    }

    /// Adds the layouts and the deep and long inputs that are ordered and not yet there.
    fn add_variants(&mut self, order: Order, rng: &mut impl Rng) -> Result<()> {
        // A covering input's number may be `0`, which no repeating makes longer.
        let drafts = self.boundaries.drafts().take(order.long.map_or(0, |_| VARIED));
        let mut varied = Vec::new();
        for draft in drafts.collect::<Vec<_>>() {
            let built = draft.close(rng, self.limits)?;
            varied.extend(self.finished(built, rng).map(|(text, _)| text));
        }
        let covering = self.inputs.iter().filter(|input| input.purpose == Purpose::Cover);
        let mut parents: Vec<&[u8]> = covering.map(|input| &input.text[..]).collect();
        let (is_wanted, mut made) = (|label: &str| !self.inputs.shows(label), Vec::new());
        if order.layout {
            let mut all = layouts(self.judge, &parents, 0)?;
            all.retain(|(label, _)| is_wanted(label));
            made.push((Purpose::Layout, all));
        }
        parents.extend(varied.iter().map(Vec::as_slice));
        let deep = order.deep.map(|levels| (Purpose::Deep, Stress::Deep(levels)));
        let long = order.long.map(|bytes| (Purpose::Long, Stress::Long(bytes)));
        for (purpose, stress) in deep.into_iter().chain(long) {
            made.push((purpose, stressed(self.judge, &parents, stress, is_wanted, self.limits)?));
        }
        for (purpose, all) in made {
            for (label, text) in all {
                self.inputs.add(Input { text, purpose, shows: vec![label] }, Vec::new());
            }
        }
        Ok(())
    }

    /// Half of the room that is left goes to boundary values, and the rest to samples. Returns how
    /// many boundary values are then placed.
    fn fill_up(&mut self, count: usize, rng: &mut impl Rng) -> Result<usize> {
        let room = count.saturating_sub(self.inputs.len()).div_ceil(2);
        let drafts: Vec<_> = self.boundaries.drafts().take(room).collect();
        let mut placed = self.boundaries.placed;
        for draft in drafts {
            let built = draft.close(rng, self.limits)?;
            if let Some((text, _)) = self.finished(built, rng) {
                self.inputs.add(Input::new(text, Purpose::Boundary), Vec::new());
                placed += 1;
            }
        }
        if self.inputs.len() < count {
            add_samples(&mut self.inputs, self.judge.product(), count, rng, self.limits)?;
        }
        Ok(placed)
    }
}

/// Adds balanced samples. In a language with few strings, listing finds the last of them.
fn add_samples(
    inputs: &mut Inputs,
    product: &Product,
    count: usize,
    rng: &mut impl Rng,
    limits: &Limits,
) -> Result<()> {
    let (grammar, lengths) = (&product.grammar, product.filter.lengths);
    let language = Language::of_product(product.clone(), limits);
    let mut draw: Box<dyn FnMut() -> Option<Result<Vec<u8>>>> = if language.has_fields() {
        let mut samples = language.samples(Measure::Balanced, rng.next_u64())?;
        Box::new(move || samples.next())
    } else {
        let balanced = Balanced::new(grammar, lengths, limits)?;
        Box::new(move || {
            let mut text = Vec::new();
            balanced.sample(rng, &mut text);
            (!balanced.is_empty()).then_some(Ok(text))
        })
    };
    let mut patience = 50 * REPEATS;
    while let Some(text) = (inputs.len() < count && patience > 0).then(&mut draw).flatten() {
        let new = inputs.add(Input::new(text?, Purpose::Sample), Vec::new());
        patience = if new { (patience + REPEATS).min(50 * REPEATS) } else { patience - 1 };
    }
    if inputs.len() < count {
        let mut listing = language.list()?;
        while let Some(text) = (inputs.len() < count).then(|| listing.next()).flatten() {
            inputs.add(Input::new(text?, Purpose::Sample), Vec::new());
        }
    }
    Ok(())
}
