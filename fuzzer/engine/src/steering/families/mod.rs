//! The families of regexes. Each way of choosing one and drawing under it is an arm of the bandit.
//!
//! Below, `u` and `v` are the bytes of the parent before and after one of its subtrees. What goes
//! between them is drawn from that subtree's own rule of the product, so the grammar, the user's
//! constraints and the regex all hold by construction.

mod drafter;
mod near_miss;
mod notes;
mod operands;
mod pump;
mod structure;
mod swaps;
mod tokens;

pub use drafter::{Drafter, Parent};
pub use notes::Notes;

pub struct Arm {
    pub family: &'static str,
    pub name: &'static str,
    /// Makes one draft, several, or none where the parent offers nothing to work on.
    pub draft: fn(&mut Drafter) -> Option<()>,
    /// How much of the work it gets, relative to the others, before anything is known.
    pub prior: f64,
    pub needs: Needs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    Tree,
    /// A parent outside the language. What pays on those differs, so they have arms of their own.
    Stray,
}

impl Needs {
    pub const ALL: [Needs; 3] = [Needs::Nothing, Needs::Tree, Needs::Stray];

    pub fn is_met_by(self, offered: Needs) -> bool {
        self == offered || (self, offered) == (Needs::Nothing, Needs::Tree)
    }
}

pub const NEAR_MISS: &str = "near miss";
pub const AVOID: &str = "avoid";

const fn arm(
    family: &'static str,
    name: &'static str,
    draft: fn(&mut Drafter) -> Option<()>,
    prior: f64,
    needs: Needs,
) -> Arm {
    Arm { family, name, draft, prior, needs }
}

/// The arm that draws plain balanced samples.
pub const FRESH: usize = 0;
/// The arm that joins lists.
pub const BESIDE: usize = 1;
/// The arm that reads the comparisons of a parent.
pub const OPERANDS: usize = 2;

pub const ARMS: &[Arm] = &[
    arm("fresh", "balanced", structure::fresh, 0.5, Needs::Nothing),
    arm("splice", "beside", structure::splice_beside, 2.0, Needs::Tree),
    arm("word", "operands", operands::in_place, 0.3, Needs::Tree),
    arm("fresh", "familiar", structure::fresh_and_familiar, 1.0, Needs::Nothing),
    arm("hole", "tiny", structure::tiny_hole, 1.0, Needs::Tree),
    arm("hole", "small", structure::small_hole, 2.0, Needs::Tree),
    arm("hole", "large", structure::large_hole, 1.0, Needs::Tree),
    arm("hole", "in a token", tokens::tweak, 1.0, Needs::Tree),
    arm("wrap", "around", structure::wrap, 1.5, Needs::Tree),
    arm("wrap", "refit", structure::refit, 2.0, Needs::Tree),
    arm("splice", "swap", structure::swap, 2.0, Needs::Tree),
    arm("splice", "inside", structure::splice_inside, 1.0, Needs::Tree),
    arm("motif", "rare", structure::motif, 1.5, Needs::Tree),
    arm("word", "sweep", tokens::sweep, 2.0, Needs::Tree),
    arm("word", "in context", tokens::sweep_in_context, 1.0, Needs::Tree),
    arm("word", "neighbour", tokens::neighbour, 0.7, Needs::Tree),
    arm("word", "pair", tokens::pair, 0.7, Needs::Tree),
    arm("word", "new place", tokens::word_in_new_place, 0.7, Needs::Tree),
    arm("word", "dyed", operands::dyed, 0.4, Needs::Tree),
    arm("echo", "same role", tokens::same_role, 1.0, Needs::Tree),
    arm("echo", "name", tokens::echo, 0.5, Needs::Tree),
    arm("echo", "new place", tokens::echo_in_new_place, 0.7, Needs::Tree),
    arm("echo", "renamed piece", structure::renamed_piece, 1.0, Needs::Tree),
    arm("pump", "nesting", pump::nesting, 0.4, Needs::Tree),
    arm("pump", "new place", pump::in_new_place, 0.3, Needs::Tree),
    arm("pump", "varied", pump::varied, 0.2, Needs::Tree),
    arm("pump", "token", pump::token, 0.2, Needs::Tree),
    arm("layout", "gap", near_miss::layout, 0.2, Needs::Tree),
    arm(NEAR_MISS, "bytes", near_miss::bytes, 0.7, Needs::Tree),
    arm(NEAR_MISS, "tokens", near_miss::tokens, 0.5, Needs::Tree),
    arm(NEAR_MISS, "spans", near_miss::spans, 0.5, Needs::Tree),
    arm(NEAR_MISS, "several", near_miss::several, 0.3, Needs::Tree),
    arm(NEAR_MISS, "bytes of a stray", near_miss::bytes, 0.5, Needs::Stray),
    arm(NEAR_MISS, "tokens of a stray", near_miss::tokens, 0.4, Needs::Stray),
    arm(NEAR_MISS, "spans of a stray", near_miss::spans, 0.5, Needs::Stray),
    arm(NEAR_MISS, "several of a stray", near_miss::several, 0.3, Needs::Stray),
    arm(NEAR_MISS, "operands of a stray", operands::in_place, 0.1, Needs::Stray),
];

/// The name of each family, once.
pub fn names() -> Vec<&'static str> {
    let mut names: Vec<&str> = Vec::new();
    for family in ARMS.iter().map(|arm| arm.family).chain([AVOID]) {
        if !names.contains(&family) {
            names.push(family);
        }
    }
    names
}
