//! Finds what a token can be that cannot be just anything: a range, a length, a shape, some words.

use super::class::{Class, GREATEST, LEAST, integer};
use super::instance::token_of;
use super::oracle::{Bar, Step};
use super::pattern::Hole;
use super::search::Search;
use super::syntax::is_wordy;

/// For each step of a search for a bound on length.
const GLANCE: Bar = Bar { clean: 2, forgiven: 0, penalty: 0 };
/// Only in a token this short is each byte varied.
const LONGEST_VARIED: usize = 16;
const SHORTEST_WORD: usize = 3;

/// Narrows each token that is still fixed.
pub(super) fn tokens(search: &mut Search) -> Step {
    let all: Vec<usize> = search.example().tokens().collect();
    all.into_iter().try_for_each(|part| token(search, &[part]))
}

/// Narrows tokens that all take one text.
pub(super) fn token(search: &mut Search, parts: &[usize]) -> Step {
    let own = &search.example().parts[parts[0]];
    let is_open = search
        .open_symbol(parts[0])
        .is_some_and(|symbol| search.language.symbols.few(symbol).is_none());
    if search.is_taken(parts[0]) || !own.is_token() || (own.intact && !is_open) {
        return Ok(());
    }
    for propose in [range, length, shape] {
        for class in propose(search, parts)? {
            if search.passes(parts, &class)? {
                search.claim(parts, class);
                return Ok(());
            }
        }
    }
    Ok(())
}

/// The last value from `good` towards `limit` that is good. Steps grow until one fails.
fn boundary(
    mut good: i128,
    limit: i128,
    mut is_good: impl FnMut(i128) -> Step<bool>,
) -> Step<i128> {
    let (mut step, mut bad) = (1, None);
    while good != limit && bad.is_none_or(|bad: i128| (bad - good).abs() > 1) {
        let next =
            bad.map_or(good + (limit - good).clamp(-step, step), |bad| good + (bad - good) / 2);
        if is_good(next)? {
            good = next
        } else {
            bad = Some(next)
        }
        step = step.saturating_mul(16);
    }
    Ok(good)
}

fn range(search: &mut Search, parts: &[usize]) -> Step<Vec<Class>> {
    let value =
        integer(search.example().text_of(parts[0])).filter(|own| (LEAST..=GREATEST).contains(own));
    let (Some(value), Some(dfa)) = (value, token_of(search.language, search.example(), parts[0]))
    else {
        return Ok(Vec::new());
    };
    let mut is_good = |value: i128| {
        let text = value.to_string().into_bytes();
        Ok(dfa.accepts(&text) && search.accepts(parts, text)?)
    };
    let (low, high) =
        (boundary(value, LEAST, &mut is_good)?, boundary(value, GREATEST, &mut is_good)?);
    Ok(Vec::from_iter((low < high).then_some(Class::Range(low, high))))
}

fn length(search: &mut Search, parts: &[usize]) -> Step<Vec<Class>> {
    let own = search.example().text_of(parts[0]).len() as i128;
    let mut is_good = |length: i128| {
        let hole = Hole::new(parts, Class::Length(length as usize, Some(length as usize)));
        Ok(GLANCE.is_met(search.rate(&[hole], &[], GLANCE)?))
    };
    if !is_good(own)? {
        return Ok(Vec::new());
    }
    let far = 2 * own + 32;
    let (min, max) = (boundary(own, 0, &mut is_good)?, boundary(own, far, &mut is_good)?);
    Ok(vec![Class::Length(min as usize, (max < far).then_some(max as usize))])
}

/// Where more bytes can go, and what each byte can be.
fn shape(search: &mut Search, parts: &[usize]) -> Step<Vec<Class>> {
    let (text, dfa) = (
        search.example().text_of(parts[0]).to_vec(),
        token_of(search.language, search.example(), parts[0]),
    );
    let (n, fixed) = (text.len(), Vec::from_iter(text.iter().map(|&byte| vec![byte])));
    // Quotes and the marks of a comment take one or two bytes.
    let mut places = match n > 1 && !is_wordy(&text[0]) {
        true => vec![1, n - 1, 2, n - 2],
        false if dfa.is_some() => vec![0, n],
        false => Vec::new(),
    };
    places.retain(|&at| is_wordy(&text[0]) || dfa.is_some() && n == 1 || (1..n).contains(&at));
    let mut slack = Vec::new();
    for at in places {
        let is_new = !slack.contains(&at) && slack.len() < 2;
        if is_new && search.passes(parts, &Class::Like { sets: fixed.clone(), slack: vec![at] })? {
            slack.push(at);
        }
    }
    let mut sets = fixed.clone();
    for at in (0..n).filter(|_| n <= LONGEST_VARIED) {
        let with = |bytes: &[u8]| -> Vec<Vec<u8>> {
            let words = bytes.iter().map(|&byte| [&text[..at], &[byte], &text[at + 1..]].concat());
            words.filter(|word| dfa.is_none_or(|dfa| dfa.accepts(word))).collect()
        };
        let near = [1, 255, 2].map(|step| text[at].wrapping_add(step));
        if !search.accepted(parts, with(&near))?.0.is_empty() {
            let good = search.accepted(parts, with(&Vec::from_iter(0..=255)))?.0;
            sets[at].extend(good.iter().map(|word| word[at]));
            sets[at].sort_unstable();
            sets[at].dedup();
        }
    }
    let mut classes = vec![
        Class::Like { sets, slack: slack.clone() },
        Class::Like { sets: fixed.clone(), slack },
    ];
    classes.dedup();
    classes.retain(|class| *class != Class::Like { sets: fixed.clone(), slack: Vec::new() });
    Ok(classes)
}

/// Tries `words` in the place of each word that is still fixed.
pub(super) fn words(search: &mut Search, words: &[Vec<u8>]) -> Step {
    let all: Vec<usize> = search.example().tokens().collect();
    for part in all {
        let own = search.example().text_of(part).to_vec();
        let dfa = search
            .open_symbol(part)
            .and_then(|_| token_of(search.language, search.example(), part));
        let Some(dfa) = dfa.filter(|_| {
            own.len() >= SHORTEST_WORD && own.iter().all(is_wordy) && integer(&own).is_none()
        }) else {
            continue;
        };
        let others =
            words.iter().filter(|word| !word.eq_ignore_ascii_case(&own) && dfa.accepts(word));
        let (mut good, _) = search.accepted(&[part], others.cloned().collect())?;
        if !good.is_empty() {
            good.insert(0, own);
            search.claim(&[part], Class::Words(good));
        }
    }
    Ok(())
}
