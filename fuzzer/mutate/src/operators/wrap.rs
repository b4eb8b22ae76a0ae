//! Wrapping, `u.*x.*v`, where `x` is the old span or a part of it.

use rand::RngExt;

use crate::context::Context;
use crate::tuning::{BORROWED, FAMILIAR, Style, growth, wrap};

pub fn around(c: &mut Context) -> Option<()> {
    wrap_in(c, FAMILIAR)
}

/// With subtrees of kept inputs around `x`: this is how lists are joined.
pub fn beside(c: &mut Context) -> Option<()> {
    wrap_in(c, BORROWED)
}

fn wrap_in(c: &mut Context, style: Style) -> Option<()> {
    let inner = c.site()?;
    let mut site = inner;
    while site > 0 && (c.node(site).symbol.rule().is_none() || c.chance(wrap::ONE_HIGHER)) {
        site = c.parent.index.parents[site] as usize;
    }
    let path = c.path(site, c.node(inner).symbol)?;
    c.around(site, &path, c.node(inner).span().len(), style, |c| c.fixed(|c| c.copy_own(inner)))
}

/// `u.*x.*y.*v`: a new derivation of a rule that takes over the old one's parts where it can. It
/// adds or drops a clause, or changes an operator and keeps the operands.
pub fn refit(c: &mut Context) -> Option<()> {
    refit_with(c, FAMILIAR)
}

/// With subtrees of kept inputs for the new parts: this is how one statement gets another's clauses.
pub fn merge(c: &mut Context) -> Option<()> {
    refit_with(c, BORROWED)
}

fn refit_with(c: &mut Context, style: Style) -> Option<()> {
    let site = c.site().filter(|&site| c.node(site).size > 2)?;
    let tree = &c.parent.input.tree;
    let mut spare: Vec<usize> = tree.subtree(site).skip(1).take(wrap::SPARE_PARTS).collect();
    spare.retain(|&at| {
        !tree.nodes[at].span().is_empty() && c.grammar.facts(tree.nodes[at].symbol).has_choice()
    });
    let (symbol, growth) = (c.node(site).symbol, c.rng.random_range(growth::REFIT));
    c.begin(Some(site), c.balanced().shortest(symbol))?;
    c.fill_with(symbol, Style { growth, ..style }, |c, at, drawn| {
        let found = spare.iter().copied().find(|&old| tree.nodes[old].symbol == drawn.symbol);
        let Some(old) = found.filter(|_| at > 0 && c.chance(wrap::TAKEN_OVER)) else {
            return false;
        };
        let fits = c.writer().replan(drawn.span().len(), tree.nodes[old].span().len());
        if fits {
            c.fixed(|c| c.copy_own(old));
            spare.retain(|other| {
                !tree.subtree(old).contains(other) && !tree.subtree(*other).contains(&old)
            });
        }
        fits
    });
    c.finish()
}
