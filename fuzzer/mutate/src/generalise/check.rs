//! Tries a pattern as a whole, and takes back the claims that its failures are traced to.

use rustc_hash::FxHashMap;

use super::class::Class;
use super::instance::{Fill, Form};
use super::oracle::{Bar, Step};
use super::search::{STRICT, Search};
use super::{free, narrow};

/// It passes a pattern of which 99 instances in 100 hold 99 times in 100, and one of which only 90
/// do about twice in 100.
const WHOLE: Bar = Bar { clean: 50, forgiven: 3, penalty: 20 };

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Claim {
    Hole(usize),
    Context(usize),
}

pub(super) fn tighten(search: &mut Search) -> Step {
    search.bar = STRICT;
    loop {
        let blamed = blame(search)?;
        if blamed.is_empty() {
            return Ok(());
        }
        let mut holes = Vec::new();
        for claim in blamed.into_iter().rev() {
            match claim {
                Claim::Hole(n) => holes.push(search.release(n)),
                Claim::Context(n) if search.pattern.contexts.remove(n).outer == 0 => {
                    search.pattern.elsewhere.iter_mut().for_each(|own| own.anywhere = false);
                }
                Claim::Context(_) => {}
            }
        }
        // What lies below a claim is smaller, so this ends.
        for hole in holes.into_iter().filter(|hole| hole.class == Class::Any) {
            let example = search.example();
            let below = hole.parts.iter().map(|&part| example.parts[part].children.clone());
            if let [part] = hole.parts[..] {
                let tokens: Vec<usize> = example.within(part).collect();
                let children: Vec<usize> = below.flatten().collect();
                free::subtrees(search, &children, true)?;
                tokens.into_iter().try_for_each(|token| narrow::token(search, &[token]))?;
            } else {
                free::below_equal(search, &hole.parts)?;
            }
        }
    }
}

/// The claims at fault, in order. There are none if the pattern passes.
fn blame(search: &mut Search) -> Step<Vec<Claim>> {
    let pattern = &search.pattern;
    let form = Form::new(search.language, &pattern.example, &pattern.holes, &pattern.contexts);
    let (rate, failures) = search.lab.test(WHOLE, search.rng, |rng| form.draw(rng))?;
    if WHOLE.is_met(rate) {
        return Ok(Vec::new());
    }
    let mut counts = FxHashMap::<Claim, usize>::default();
    for fills in failures {
        // The example holds and this instance does not, so some one fill makes the difference.
        let (mut good, mut bad) = (0, fills.len());
        while bad - good > 1 {
            let middle = (good + bad) / 2;
            let text = form.build(&fills[..middle], search.rng);
            if text.map_or(Ok(true), |text| search.lab.holds(&text))? {
                good = middle
            } else {
                bad = middle
            }
        }
        let claim = fills.get(good).map(|fill| match *fill {
            Fill::Hole(n, _) => Claim::Hole(n),
            Fill::Context(n, _) => Claim::Context(n),
        });
        claim.into_iter().for_each(|claim| *counts.entry(claim).or_default() += 1);
    }
    let most = counts.values().copied().max().unwrap_or(0);
    let mut blamed: Vec<Claim> =
        counts.into_iter().filter(|&(_, n)| n == most).map(|(claim, _)| claim).collect();
    blamed.sort();
    Ok(blamed)
}
