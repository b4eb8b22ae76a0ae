//! Finds the parts that hold wherever their rule can stand.

use super::class::Class;
use super::covers::covers;
use super::instance::Form;
use super::oracle::{Bar, Rate, Step};
use super::pattern::{Context, Elsewhere, Hole, Piece, pieces};
use super::search::Search;

/// For each step down. It goes on through failures, to tell "at times" from "never".
const GLANCE: Bar = Bar { clean: 4, forgiven: 7, penalty: 0 };
/// For the share of places in which a part holds, where that is not all of them.
const SHARE: Bar = Bar { clean: 24, forgiven: 23, penalty: 0 };
/// In a longer example, only the context of the whole is sought.
const MOST_TOKENS: usize = 60;
const NOVELTY_DRAWS: usize = 12;

pub(super) fn find(search: &mut Search) -> Step {
    if search.language.symbols.computes() {
        return Ok(());
    }
    let is_short = search.example().tokens().count() <= MOST_TOKENS;
    let mut pending = vec![0];
    while let Some(outer) = pending.pop() {
        let mut path = descend(search, outer)?;
        path.retain(|&(inner, _)| outer > 0 || is_new(search, inner));
        let mut inner = outer;
        for &(part, rate) in path.iter().rev() {
            let (context, bar) = (Context { outer, inner: part }, search.bar);
            // Within the example, a context must be rid of something that was fixed.
            let gains = outer == 0 || needed(search, part) < needed(search, outer);
            if rate.failures() == 0 && gains && bar.is_met(search.rate(&[], &[context], bar)?) {
                search.pattern.names.insert(outer, search.name(outer, false));
                // The display of a lone word would not say as which rule it must stand.
                if pieces(search.example(), &search.pattern.holes, &[], part).len() == 1 {
                    search.pattern.names.insert(part, search.name(part, true));
                }
                search.pattern.contexts.push(context);
                inner = part;
                break;
            }
        }
        if outer == 0 {
            kernel(search, &path, inner)?;
        }
        let children = &search.example().parts[inner].children;
        pending.extend(children.iter().filter(|&&part| is_short && needed(search, part) > 1));
    }
    Ok(())
}

/// Whether a part can stand anywhere that the holes around it do not already say.
fn is_new(search: &mut Search, inner: usize) -> bool {
    let (language, pattern, context) =
        (search.language, &search.pattern, [Context { outer: 0, inner }]);
    let form = Form::new(language, &pattern.example, &[], &context);
    let mut texts = (0..NOVELTY_DRAWS).filter_map(|_| form.draw(search.rng));
    texts.any(|(text, _)| !covers(language, pattern, &language.read(&text, false)))
}

/// How many of a part's pieces are not free.
fn needed(search: &Search, part: usize) -> usize {
    let holes = &search.pattern.holes;
    let is_free = |piece| matches!(piece, Piece::Hole(n) if holes[n].class == Class::Any && holes[n].parts.len() == 1);
    let all = (!search.is_taken(search.example().parts[part].parent))
        .then(|| pieces(search.example(), holes, &[], part));
    all.iter().flatten().filter(|placed| !is_free(placed.piece)).count()
}

/// Ever smaller parts of `outer` that held in some other text of its rule.
fn descend(search: &mut Search, outer: usize) -> Step<Vec<(usize, Rate)>> {
    let (mut path, mut at) = (Vec::new(), outer);
    'down: while !search.is_taken(at) {
        let mut children = search.example().parts[at].children.clone();
        children.retain(|&part| {
            let (own, symbols) = (&search.example().parts[part], &search.language.symbols);
            own.symbol.is_some_and(|symbol| !own.intact || symbols.has_choice(symbol))
                && needed(search, part) > 0
        });
        children.sort_by_key(|&part| std::cmp::Reverse(needed(search, part)));
        for child in children {
            // Of the symbols over one text, the innermost can stand in the most places.
            let parts = &search.example().parts;
            let below = |&own: &usize| {
                let mut inner =
                    parts[own].children.iter().copied().filter(|_| !search.is_taken(own));
                inner.find(|&part| {
                    parts[part].span == parts[own].span && parts[part].symbol.is_some()
                })
            };
            let chain: Vec<usize> = std::iter::successors(Some(child), below).collect();
            let (innermost, mut held) = (chain[chain.len() - 1], Vec::new());
            for inner in std::iter::once(innermost).chain((chain.len() > 1).then_some(child)) {
                let rate = search.rate(&[], &[Context { outer, inner }], GLANCE)?;
                held.extend((rate.reproduced > 0).then_some((inner, rate)));
                if rate.reproduced > 0 && rate.failures() == 0 {
                    break;
                }
            }
            if !held.is_empty() {
                path.extend(held.into_iter().rev());
                at = innermost;
                continue 'down;
            }
        }
        break;
    }
    Ok(path)
}

/// Notes the smallest part that holds elsewhere. `inner` always does, or is the root.
fn kernel(search: &mut Search, path: &[(usize, Rate)], inner: usize) -> Step {
    let is_often = |rate: Rate| rate.reproduced > 0 && 3 * rate.reproduced >= rate.failures();
    let often = path.iter().rev().find(|(_, rate)| is_often(*rate)).or(path.first());
    let Some(part) = Some(inner).filter(|&own| own > 0).or(often.map(|own| own.0)) else {
        return Ok(());
    };
    let bar = if part == inner { search.bar } else { SHARE };
    let rate = search.rate(&[], &[Context { outer: 0, inner: part }], bar)?;
    if part != inner {
        // Where the property is common, the other places may have shown it by themselves.
        let control = search.rate(
            &[Hole::new(&[part], Class::Any)],
            &[Context { outer: 0, inner: part }],
            SHARE,
        )?;
        if 2 * control.reproduced * rate.trials >= rate.reproduced * control.trials.max(1) {
            return Ok(());
        }
    }
    search.pattern.kernel = if is_often(rate) { part } else { inner };
    let rule = search.name(part, search.example().parts[part].is_token());
    search.pattern.elsewhere = Some(Elsewhere { rule, anywhere: part == inner, rate });
    Ok(())
}
