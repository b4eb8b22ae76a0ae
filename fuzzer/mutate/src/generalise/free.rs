//! Finds the subtrees that can be anything, and those that can be anything if they stay equal.
//!
//! Like DDSet (Gopinath and others, 2020), it goes from the root down, and gives each subtree fresh
//! texts of its rule. One that is needed fails at once, so most runs go to those that are free.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::class::Class;
use super::narrow;
use super::oracle::Step;
use super::pattern::Hole;
use super::search::Search;

/// So many subtrees that are alike are tried at once, as the items of a long list are.
const FEWEST_ALIKE: usize = 3;
/// Among more equal subtrees than this, only pairs and all of them are tried.
const MOST_FOR_SUBSETS: usize = 6;
const MOST_FOR_PAIRS: usize = 12;
/// Some stand-ins may not fit their place, and one alone shows little.
const FEWEST_STAND_INS: usize = 2;

/// Looks at `roots` and all below them. With `words`, a rule of few texts may keep some of them.
pub(super) fn subtrees(search: &mut Search, roots: &[usize], words: bool) -> Step {
    let mut pending: VecDeque<usize> = roots.iter().copied().collect();
    while let Some(part) = pending.pop_front() {
        if search.is_taken(part) {
            continue;
        }
        let (example, symbols) = (search.example(), &search.language.symbols);
        let (own, above) = (&example.parts[part], &example.parts[example.parts[part].parent]);
        let was_tried =
            part > 0 && above.intact && above.symbol.is_some_and(|own| symbols.is_alias(own));
        if example.is_valid() && own.symbol.is_some_and(|symbol| symbols.is_computed(symbol)) {
            search.claim(&[part], Class::Computed);
        } else if !was_tried && let Some(class) = class_of(search, &[part], words)? {
            let is_free = class == Class::Any;
            search.claim(&[part], class);
            if is_free && search.stand_ins.is_none() {
                alike(search, part)?;
            }
        } else {
            pending.extend(&search.example().parts[part].children);
        }
    }
    Ok(())
}

/// What these equal parts can be, if that is all or some of what their symbol derives.
fn class_of(search: &mut Search, parts: &[usize], words: bool) -> Step<Option<Class>> {
    let Some(symbol) = search.open_symbol(parts[0]) else { return Ok(None) };
    if let Some(stand_ins) = search.stand_ins {
        let texts = stand_ins(search.example().parts[parts[0]].span.clone(), search.rng);
        let mut held = 0;
        for text in texts {
            match search.accepted(parts, vec![text])? {
                (good, 1) if good.is_empty() => return Ok(None),
                (good, _) => held += good.len(),
            }
        }
        return Ok((held >= FEWEST_STAND_INS).then_some(Class::Any));
    }
    let symbols = &search.language.symbols;
    // A computed field needs a derivation for each word, and only a token is its own.
    let is_listed = symbols.token(symbol).is_some() || !symbols.computes();
    if let Some(mut few) = symbols.few(symbol).filter(|_| is_listed) {
        let own = search.example().text_of(parts[0]).to_vec();
        few.retain(|word| *word != own);
        let (mut good, tried) = search.accepted(parts, few)?;
        return Ok(match good.len() {
            0 => None,
            all if all == tried => Some(Class::Any),
            _ => words.then(|| {
                good.insert(0, own);
                Class::Words(good)
            }),
        });
    }
    // The likeliest exception, such as 0 or the empty string, is too rare to leave to chance.
    if let Some(shortest) = symbols.token(symbol).and_then(|token| token.dfa.shortest())
        && shortest != search.example().text_of(parts[0])
        && !shortest.first().is_some_and(u8::is_ascii_alphabetic)
        && search.accepted(parts, vec![shortest])? == (Vec::new(), 1)
    {
        return Ok(None);
    }
    Ok(search.passes(parts, &Class::Any)?.then_some(Class::Any))
}

/// Frees the parts that look like one that is free, many at a time.
fn alike(search: &mut Search, model: usize) -> Step {
    let example = search.example();
    let same = |&part: &usize| {
        let (own, above) = (&example.parts[part], &example.parts[example.parts[part].parent]);
        own.symbol == example.parts[model].symbol
            && own.intact
            && !search.is_taken(part)
            && example.text_of(part) == example.text_of(model)
            // Of several around one text, the outermost is enough.
            && (above.symbol, &above.span) != (own.symbol, &own.span)
            && !example.upwards(model).any(|own| own == part)
    };
    let mut groups = vec![example.within(0).filter(same).collect::<Vec<_>>()];
    while let Some(group) = groups.pop() {
        if group.len() < FEWEST_ALIKE {
            continue;
        }
        let holes: Vec<Hole> = group.iter().map(|&part| Hole::new(&[part], Class::Any)).collect();
        let bar = search.bar;
        if bar.is_met(search.rate(&holes, &[], bar)?) {
            for part in group {
                if !search.is_taken(part) {
                    search.claim(&[part], Class::Any);
                }
            }
        } else {
            groups.extend(group.chunks(group.len().div_ceil(2)).map(<[usize]>::to_vec));
        }
    }
    Ok(())
}

/// Finds the fixed parts that need only equal one another.
pub(super) fn equalities(search: &mut Search) -> Step {
    let (example, symbols) = (search.example(), &search.language.symbols);
    let (mut groups, mut numbers) = (Vec::<Vec<usize>>::new(), FxHashMap::default());
    for part in example.within(0).filter(|&part| !example.parts[part].span.is_empty()) {
        let Some(symbol) = search.open_symbol(part) else { continue };
        // Tokens of different kinds may have to be equal too.
        let key = (symbols.token(symbol).is_none().then_some(symbol), example.text_of(part));
        let number = *numbers.entry(key).or_insert(groups.len());
        groups.resize(groups.len().max(number + 1), Vec::new());
        groups[number].push(part);
    }
    groups.retain(|group| group.len() > 1);
    // Long texts first, and for one text the outer symbols. Tokens come last.
    groups.sort_by_key(|group| {
        (example.parts[group[0]].is_token(), std::cmp::Reverse(example.text_of(group[0]).len()))
    });
    for mut group in groups {
        let example = search.example();
        let is_open = |part: usize| search.is_taken(part) && !example.parts[part].span.is_empty();
        group.retain(|&part| !example.within(part).any(is_open));
        group.dedup_by_key(|part| example.parts[*part].span.start);
        for subset in subsets(&group) {
            if subset.iter().all(|&part| !search.is_taken(part))
                && let Some(class) = class_of(search, &subset, false)?
            {
                search.claim(&subset, class);
            }
        }
        group.retain(|&part| !search.is_taken(part) && search.example().parts[part].is_token());
        if group.len() > 1 {
            narrow::token(search, &group)?;
        }
    }
    Ok(())
}

/// The subsets of two or more that are worth trying, smallest first.
fn subsets(group: &[usize]) -> Vec<Vec<usize>> {
    let n = group.len();
    let mut masks: Vec<u32> = match n {
        _ if n <= MOST_FOR_SUBSETS => (0..1u32 << n).filter(|mask| mask.count_ones() > 1).collect(),
        _ if n <= MOST_FOR_PAIRS => {
            (0..1u32 << n).filter(|mask| [2, n].contains(&(mask.count_ones() as usize))).collect()
        }
        _ => return vec![group.to_vec()],
    };
    masks.sort_by_key(|mask| mask.count_ones());
    let members = |mask: u32| (0..n).filter(|at| mask >> at & 1 == 1).map(|at| group[at]).collect();
    masks.into_iter().map(members).collect()
}

/// For equal parts that cannot be just anything: looks for the same among what lies in them.
pub(super) fn below_equal(search: &mut Search, parts: &[usize]) -> Step {
    let inner: Vec<Vec<usize>> =
        parts.iter().map(|&part| search.example().within(part).collect()).collect();
    for at in 0..inner[0].len() {
        let example = search.example();
        let is_twin = |&part: &usize| example.text_of(part) == example.text_of(inner[0][at]);
        let twins: Option<Vec<usize>> =
            inner.iter().map(|own| own.get(at).copied().filter(is_twin)).collect();
        let Some(twins) = twins.filter(|all| all.iter().all(|&part| !search.is_taken(part))) else {
            continue;
        };
        match if at > 0 { class_of(search, &twins, false)? } else { None } {
            Some(class) => search.claim(&twins, class),
            None => narrow::token(search, &twins)?,
        }
    }
    Ok(())
}
