//! Calls: names that lead into the target's code, and the brackets with their arguments.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::luck::{Luck, best_of};
use super::places::Token;
use super::spans::{Span, bracket, member_mark, owner, spans};
use super::templates::Templates;
use crate::index::TreeIndex;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::tuning::intersect::call::*;

#[derive(Debug, Clone, Copy)]
pub struct CallId(usize);

struct Call {
    name: Token,
    /// The first call of the same function.
    first: usize,
    /// Its own, and for a first call that of all the function's.
    luck: Luck,
    shared: Luck,
}

#[derive(Default)]
pub struct Calls {
    all: Vec<Call>,
    firsts: FxHashMap<Vec<u8>, usize>,
    /// First calls that have not yet had each usual number of arguments, the next one last.
    due: Vec<(usize, usize)>,
}

impl Calls {
    /// Takes a name that matters. `owner` is one before it that matters too, or is empty.
    pub fn add(&mut self, name: Token, owner: &[u8], text: &[u8]) {
        let id = self.all.len();
        let first = *self.firsts.entry([owner, b" ", text].concat()).or_insert(id);
        self.all.push(Call { name, first, luck: Luck::default(), shared: Luck::default() });
        self.due.extend((first == id).then_some((id, 1)));
    }

    pub fn are_due(&self) -> bool {
        !self.due.is_empty()
    }

    /// A call, and how many arguments it must get if that is settled. Every function gets one
    /// argument before any gets two. Later, calls with unreached edges near their own come first.
    pub fn choose(
        &mut self,
        templates: &Templates,
        rng: &mut Rng,
    ) -> Option<(CallId, Token, Option<usize>)> {
        let soonest = (0..self.due.len()).min_by_key(|&at| self.due[at].1);
        if let Some(at) = soonest.filter(|_| DUE_FIRST.comes_up(rng)) {
            let (id, arguments) = self.due.remove(at);
            self.due.extend((arguments < USUAL_ARGUMENTS).then_some((id, arguments + 1)));
            return Some((CallId(id), self.all[id].name, Some(arguments)));
        }
        let promise = |id: usize| {
            let Call { name, first, luck, .. } = &self.all[id];
            let rate = |luck: &Luck| f64::from(luck.finds + 1) / f64::from(luck.regexes + 1);
            templates.worth(name.template) * rate(luck) * rate(&self.all[*first].shared)
        };
        let id = best_of(BEST_OF, self.all.len(), promise, rng)?;
        Some((CallId(id), self.all[id].name, None))
    }

    pub fn credit(&mut self, CallId(id): CallId, finds: u32) {
        let first = self.all[id].first;
        self.all[id].luck.credit(finds);
        self.all[first].shared.credit(finds);
    }
}

/// What follows a name: a list in round brackets, one value with no brackets, or else nothing.
pub struct Arguments {
    /// The name's number among the tokens, which respelling does not change.
    number: usize,
    pub name: usize,
    /// With the brackets.
    bytes: Range<usize>,
    pub items: Vec<Range<usize>>,
}

impl Arguments {
    pub fn after(name: usize, input: &Input, mutator: &Mutator) -> Option<Arguments> {
        let tokens = TreeIndex::new(mutator.grammar(), &input.tree).tokens;
        let number = tokens.iter().position(|&token| token as usize == name)?;
        let mut arguments = Arguments::among(&tokens, number, input)?;
        let start = tokens.get(number + 1).map(|&next| input.tree.nodes[next as usize].span());
        let start =
            start.filter(|next| matches!(input.text[next.start], b'"' | b'\'' | b'{' | b'['));
        let starts_there = |span: &Span| {
            start.as_ref().is_some_and(|next| {
                span.bytes.start >= arguments.bytes.start
                    && span.bytes.start <= next.start
                    && span.bytes.end >= next.end
            })
        };
        if let Some(bare) = spans(input, mutator.grammar()).into_iter().find(starts_there) {
            (arguments.bytes.end, arguments.items) = (bare.bytes.end, vec![bare.bytes]);
        }
        Some(arguments)
    }

    pub fn has_brackets(&self) -> bool {
        !self.bytes.is_empty()
    }

    fn among(tokens: &[u32], number: usize, input: &Input) -> Option<Arguments> {
        let name = *tokens.get(number)? as usize;
        let start = input.tree.nodes[name].end as usize;
        let (mut items, mut item, mut depth) = (Vec::new(), None::<Range<usize>>, 0);
        for &token in &tokens[number + 1..] {
            let span = input.tree.nodes[token as usize].span();
            match (input.text[span.clone()].trim_ascii(), depth) {
                (b"", _) => {}
                (b"(", 0) => depth = 1,
                (_, 0) => break,
                (b",", 1) => items.extend(item.take()),
                (b")", 1) => {
                    items.extend(item);
                    return Some(Arguments { number, name, bytes: start..span.end, items });
                }
                (text, _) => {
                    depth += bracket(text);
                    item = Some(item.map_or(span.start, |item| item.start)..span.end);
                }
            }
        }
        Some(Arguments { number, name, bytes: start..start, items: Vec::new() })
    }

    /// The input with so many arguments there, if the grammar takes that. New ones are `filler`.
    pub fn resized(
        &self,
        input: &Input,
        (count, filler): (usize, &[u8]),
        mutator: &Mutator,
    ) -> Option<(Input, Arguments)> {
        let old = self.items.iter().map(|item| &input.text[item.clone()]);
        let items: Vec<&[u8]> = old.chain(std::iter::repeat(filler)).take(count).collect();
        let (before, after) = (&input.text[..self.bytes.start], &input.text[self.bytes.end..]);
        let resized = [&b","[..], b", "].into_iter().find_map(|comma| {
            let text = [before, b"(", &items.join(comma), b")", after].concat();
            Some(mutator.parse(&text)).filter(Input::has_tree)
        })?;
        Arguments::at(self.number, resized, mutator)
    }

    /// The input with a dot before the name, if it has another mark there and the grammar takes that.
    pub fn after_a_dot(&self, input: &Input, mutator: &Mutator) -> Option<(Input, Arguments)> {
        let mark =
            member_mark(input, self.name).filter(|mark| input.text[mark.clone()] != *b".")?;
        let text = [&input.text[..mark.start], b".", &input.text[mark.end..]].concat();
        Arguments::at(self.number, Some(mutator.parse(&text)).filter(Input::has_tree)?, mutator)
    }

    /// The call with its owner and nothing else, if that is an input. What trimming left around it
    /// may fail first, or never run it.
    pub fn alone(&self, input: &Input, mutator: &Mutator) -> Option<(Input, Arguments)> {
        let (grammar, name) = (mutator.grammar(), input.tree.nodes[self.name].span());
        let start = owner(input, self.name, grammar).map_or(name.start, |owner| owner.bytes.start);
        let tokens = &TreeIndex::new(grammar, &input.tree).tokens[..self.number];
        let before =
            tokens.iter().filter(|&&token| input.tree.nodes[token as usize].end as usize <= start);
        let alone = ENDS.into_iter().find_map(|end| {
            let text = [input.text[start..self.bytes.end].trim_ascii(), end].concat();
            Some(mutator.parse(&text)).filter(Input::has_tree)
        })?;
        Arguments::at(self.number - before.count(), alone, mutator)
    }

    /// The input with empty brackets after the call, if the grammar takes that.
    pub fn called_again(&self, input: &Input, mutator: &Mutator) -> Option<(Input, Arguments)> {
        self.has_brackets().then_some(())?;
        let (before, after) = input.text.split_at(self.bytes.end);
        let called =
            Some(mutator.parse(&[before, b"()", after].concat())).filter(Input::has_tree)?;
        Arguments::at(self.number, called, mutator)
    }

    fn at(number: usize, changed: Input, mutator: &Mutator) -> Option<(Input, Arguments)> {
        let name = *TreeIndex::new(mutator.grammar(), &changed.tree).tokens.get(number)?;
        let arguments = Arguments::after(name as usize, &changed, mutator)?;
        Some((changed, arguments))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn a_call_is_resized_and_taken_out_of_its_surroundings() {
        let (mutator, _) = crate::tests::mutator("lua", Vec::new(), &Options::default());
        let cases = [
            ("x = 1 + a.f(g(1, 2), {3, 4})", 3, "x = 1 + a . f ( g ( 1 , 2 ) , { 3 , 4 } , 0 )"),
            ("x = a.f(7, 8)", 1, "x = a . f ( 7 )"),
            ("a:f 'b'", 2, "a : f ( 'b' , 0 )"),
            ("return (1).f", 1, "return ( 1 ) . f ( 0 )"),
        ];
        for (text, count, expected) in cases {
            let input = mutator.parse(text.as_bytes());
            let name = (0..input.tree.nodes.len()).rfind(|&at| input.text_of(at) == b"f").unwrap();
            let had = Arguments::after(name, &input, &mutator).unwrap();
            let (resized, arguments) = had.resized(&input, (count, b"0"), &mutator).unwrap();
            assert_eq!(
                (str::from_utf8(&resized.text).unwrap(), arguments.items.len()),
                (expected, count)
            );
            let (called, again) = arguments.called_again(&resized, &mutator).unwrap();
            assert_eq!((called.text, again.items.len()), (format!("{expected} ( )").into(), count));
            let (alone, arguments) = arguments.alone(&resized, &mutator).unwrap();
            assert_eq!(alone.text_of(arguments.name), b"f");
            assert!(
                resized.text.ends_with(&alone.text) && b"a(".contains(&alone.text[0]),
                "{text}"
            );
        }
    }
}
