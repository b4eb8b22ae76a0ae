//! Splicing, `u.*x.*v`, where `x` is a subtree of any kept input.

use std::sync::Arc;

use rand::RngExt;

use crate::context::Context;
use crate::input::Input;
use crate::stores::chunks::Subtree;
use crate::tuning::{FAMILIAR, chunk};

/// `x` stands for the same rule as the old span.
pub fn swap(c: &mut Context) -> Option<()> {
    let site = c.site()?;
    let subtree = c.subtree(c.node(site).symbol)?;
    c.begin(Some(site), subtree.length())?;
    c.fixed(|c| c.copy(subtree));
    c.finish()
}

/// `x` is of any rule, and the draw leads down to it.
pub fn inside(c: &mut Context) -> Option<()> {
    let donor = c.chunks.donor(c.rng)?;
    from(c, donor)
}

pub fn from(c: &mut Context, donor: &Arc<Input>) -> Option<()> {
    let at = c.rng.random_range(0..donor.tree.nodes.len().max(1));
    let node = donor.tree.nodes.get(at)?;
    (node.size > 1 && (1..chunk::LONGEST_SUBTREE).contains(&node.span().len())).then_some(())?;
    let (subtree, site) = (Subtree::of(donor, at), c.site_towards(node.symbol)?);
    let path = c.path(site, node.symbol)?;
    c.around(site, &path, subtree.length(), FAMILIAR, |c| c.fixed(|c| c.copy(&subtree)))
}
