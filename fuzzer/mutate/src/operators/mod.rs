//! The operators, a file for each family, and their table.
//!
//! In the regexes that describe them, `u` and `v` are the bytes of the parent before and after one
//! of its subtrees. What goes between them is drawn from that subtree's own rule of the product, so
//! the grammar and the user's constraints hold by construction.

mod colorize;
mod echo;
mod fresh;
mod hole;
mod layout;
mod motif;
mod near_miss;
mod operands;
mod pump;
pub mod splice;
mod word;
mod wrap;

use Apply::{Plain, Probing, Staged, Stateful};
use Needs::{Nothing, Regex, Tree, Unparsed};
pub use operands::Probe;

use crate::context::Context;
use crate::grammar::CompiledGrammar;
use crate::op::{Needs, Op};
use crate::tuning::prior::*;

pub const NEAR_MISS: &str = "near miss";
pub const INTERSECT: &str = "intersect";
pub const AVOID: &str = "avoid";

/// The state of those operators that have any.
pub struct Operators {
    motifs: motif::Motifs,
    pub pump: pump::Pump,
}

/// Each makes one candidate, several, or none where the parent offers nothing to work on.
enum Apply {
    Plain(fn(&mut Context) -> Option<()>),
    Stateful(fn(&mut Context, &mut Operators) -> Option<()>),
    /// It needs logs of the target's comparisons.
    Probing(fn(&mut Context, Probe) -> Option<()>),
    /// The intersect stage makes its candidates.
    Staged,
}

/// An operator's family and name, its prior, what it works on, and its code. Campaign folders
/// store the names.
struct Row(&'static str, &'static str, f64, Needs, Apply);

const TABLE: &[Row] = &[
    Row("fresh", "balanced", MINOR, Nothing, Plain(fresh::balanced)),
    Row("splice", "beside", MAJOR, Tree, Plain(wrap::beside)),
    Row("word", "operands", SLIGHT, Tree, Probing(operands::in_place)),
    Row("pump", "new place", SLIGHT, Tree, Stateful(|c, own| pump::in_new_place(c, &own.pump))),
    Row("pump", "token", RARE, Tree, Stateful(|c, own| pump::token(c, &own.pump))),
    Row("splice", "inside", USUAL, Tree, Plain(splice::inside)),
    Row(INTERSECT, "values", MAJOR, Regex, Staged),
    Row(INTERSECT, "members", REASON, Regex, Staged),
    Row(INTERSECT, "classes", MAJOR, Regex, Staged),
    Row(INTERSECT, "combine", MAJOR, Regex, Staged),
    Row(INTERSECT, "frontier", REASON, Regex, Staged),
    Row(INTERSECT, "generalise", FAIR, Regex, Staged),
    Row(INTERSECT, "keys", USUAL, Regex, Staged),
    Row("fresh", "familiar", USUAL, Nothing, Plain(fresh::familiar)),
    Row("hole", "tiny", USUAL, Tree, Plain(hole::tiny)),
    Row("hole", "small", MAJOR, Tree, Plain(hole::small)),
    Row("hole", "large", USUAL, Tree, Plain(hole::large)),
    Row("hole", "in a token", USUAL, Tree, Plain(hole::in_a_token)),
    Row("wrap", "around", STRONG, Tree, Plain(wrap::around)),
    Row("wrap", "refit", MAJOR, Tree, Plain(wrap::refit)),
    Row("splice", "refit", STRONG, Tree, Plain(wrap::merge)),
    Row("splice", "swap", MAJOR, Tree, Plain(splice::swap)),
    Row("motif", "rare", STRONG, Tree, Stateful(|c, own| own.motifs.force(c))),
    Row("word", "sweep", MAJOR, Tree, Plain(word::sweep)),
    Row("word", "in context", USUAL, Tree, Plain(word::in_context)),
    Row("word", "neighbour", FAIR, Tree, Plain(word::neighbour)),
    Row("word", "pair", FAIR, Tree, Plain(word::pair)),
    Row("word", "new place", FAIR, Tree, Plain(word::in_new_place)),
    Row("word", "dyed", SMALL, Tree, Probing(colorize::token)),
    Row("echo", "same role", USUAL, Tree, Plain(echo::same_role)),
    Row("echo", "name", MINOR, Tree, Plain(echo::name)),
    Row("echo", "new place", FAIR, Tree, Plain(echo::in_new_place)),
    Row("echo", "renamed piece", USUAL, Tree, Plain(echo::renamed_subtree)),
    Row("pump", "nesting", SMALL, Tree, Stateful(|c, own| pump::nesting(c, &own.pump))),
    Row("pump", "varied", RARE, Tree, Stateful(|c, own| pump::varied(c, &own.pump))),
    Row("layout", "gap", RARE, Tree, Plain(layout::gap)),
    Row(NEAR_MISS, "bytes", FAIR, Tree, Plain(near_miss::bytes)),
    Row(NEAR_MISS, "tokens", MINOR, Tree, Plain(near_miss::tokens)),
    Row(NEAR_MISS, "spans", MINOR, Tree, Plain(near_miss::spans)),
    Row(NEAR_MISS, "several", SLIGHT, Tree, Plain(near_miss::several)),
    Row(NEAR_MISS, "widened", USUAL, Tree, Plain(word::in_a_list)),
    Row(NEAR_MISS, "field", MINOR, Tree, Plain(near_miss::field)),
    Row(NEAR_MISS, "bytes of a stray", MINOR, Unparsed, Plain(near_miss::bytes)),
    Row(NEAR_MISS, "tokens of a stray", SMALL, Unparsed, Plain(near_miss::tokens)),
    Row(NEAR_MISS, "spans of a stray", MINOR, Unparsed, Plain(near_miss::spans)),
    Row(NEAR_MISS, "several of a stray", SLIGHT, Unparsed, Plain(near_miss::several)),
    Row(NEAR_MISS, "operands of a stray", LEAST, Unparsed, Probing(operands::in_place)),
];

impl Op {
    /// Plain balanced samples.
    pub const FRESH: Op = Op(0);
    /// Joins lists.
    pub const BESIDE: Op = Op(1);
    /// Reads the comparisons of a parent.
    pub const OPERANDS: Op = Op(2);
    /// Deep nesting or a long list, and a long token.
    pub const PUMPS: [Op; 2] = [Op(3), Op(4)];
    pub(crate) const INSIDE: Op = Op(5);
    /// The reasons for a regex, which `intersect::reasons` describes.
    pub const VALUES: Op = Op(6);
    pub const MEMBERS: Op = Op(7);
    pub const CLASSES: Op = Op(8);
    pub const COMBINE: Op = Op(9);
    pub const FRONTIER: Op = Op(10);
    pub const GENERALISE: Op = Op(11);
    pub const KEYS: Op = Op(12);
    pub const REASONS: [Op; 7] =
        [Op::VALUES, Op::MEMBERS, Op::CLASSES, Op::COMBINE, Op::FRONTIER, Op::GENERALISE, Op::KEYS];

    pub fn all() -> impl ExactSizeIterator<Item = Op> + Clone {
        (0..TABLE.len() as u8).map(Op)
    }

    pub fn family(self) -> &'static str {
        TABLE[self.index()].0
    }

    pub fn name(self) -> &'static str {
        TABLE[self.index()].1
    }

    /// How much of the work it gets, relative to the others, before anything is known.
    pub(crate) fn prior(self) -> f64 {
        TABLE[self.index()].2
    }

    pub fn needs(self) -> Needs {
        TABLE[self.index()].3
    }

    pub fn reads_comparisons(self) -> bool {
        matches!(TABLE[self.index()].4, Probing(_))
    }
}

impl Operators {
    pub fn new(grammar: &CompiledGrammar) -> Operators {
        Operators { motifs: motif::Motifs::new(grammar), pump: pump::Pump::new(grammar) }
    }

    pub fn apply(&mut self, c: &mut Context, probe: Probe) -> Option<()> {
        match TABLE[c.op.index()].4 {
            Plain(apply) => apply(c),
            Stateful(apply) => apply(c, self),
            Probing(apply) => apply(c, probe),
            Staged => None,
        }
    }
}

/// The name of each family, once.
pub fn families() -> Vec<&'static str> {
    let mut names: Vec<&str> = Vec::new();
    for family in Op::all().map(Op::family).chain([AVOID]) {
        if !names.contains(&family) {
            names.push(family);
        }
    }
    names
}

/// The family that a user means. `near-miss` is easier to type than `near miss`.
pub fn family_named(typed: &str) -> Option<&'static str> {
    families().into_iter().find(|family| *family == typed.replace(['-', '_'], " "))
}
