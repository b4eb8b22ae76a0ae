//! The reason that varies the arguments of calls.

use std::hash::BuildHasher;
use std::ops::Range;
use std::sync::Arc;

use rand::RngExt;
use rand::seq::{IndexedRandom, IteratorRandom, SliceRandom};
use rustc_hash::FxBuildHasher;

use super::{Reasons, Sketch, Source};
use crate::input::Input;
use crate::intersect::calls::Arguments;
use crate::intersect::classes::Kind;
use crate::intersect::regex::Members;
use crate::intersect::spans::{Span, owner};
use crate::token::content;
use crate::tuning::intersect::reason::*;

impl Reasons<'_> {
    /// **frontier**: values as the arguments of a function that has been entered.
    pub fn frontier(&mut self) -> Option<Sketch> {
        let (call, name, count) = self.calls.choose(self.templates, self.rng)?;
        let mut old = self.templates.input(name.template).clone();
        let mut had = Arguments::after(name.node, &old, self.mutator)?;
        // Another mark may pass the owner as an argument too, or be rare for some other reason.
        if let Some((input, arguments)) =
            had.after_a_dot(&old, self.mutator).filter(|_| self.rng.random())
        {
            (old, had) = (Arc::new(input), arguments);
        }
        if let Some((input, arguments)) =
            ALONE.comes_up(self.rng).then(|| had.alone(&old, self.mutator)).flatten()
        {
            (old, had) = (Arc::new(input), arguments);
        }
        let more = *MORE_ARGUMENTS.choose(self.rng)?;
        let wanted = count.unwrap_or((had.items.len() + more).max(1));
        let (input, arguments, kept) = match self.resized(&old, &had, wanted) {
            Some((input, arguments)) => (Arc::new(input), arguments, had.items.len()),
            None => (old, had, usize::MAX),
        };
        // What a function gives may be another, and then its code is only reached by a second call.
        let called =
            CALLED_AGAIN.comes_up(self.rng).then(|| arguments.called_again(&input, self.mutator));
        let (input, arguments) = called
            .flatten()
            .map_or((input, arguments), |(input, arguments)| (Arc::new(input), arguments));
        if count.is_none()
            && BY_CHARACTER.comes_up(self.rng)
            && let Some(hole) = self.characters(&input, &arguments)
        {
            return Some(Sketch {
                source: Source::Call(call),
                is_worth_listing: true,
                input,
                holes: vec![hole],
            });
        }
        let (all, name) = (self.value_spans(&input), input.tree.nodes[arguments.name].span());
        let mut places: Vec<Span> = Vec::new();
        // Old arguments got past the function's checks, so some stay.
        let surely = self.rng.random_range(0..arguments.items.len().max(1));
        for (number, item) in arguments.items.iter().enumerate() {
            let is_the_one = number == surely && kept >= arguments.items.len();
            if number >= kept || is_the_one || OLD_ARGUMENT.comes_up(self.rng) {
                places.extend(all.iter().find(|span| span.holds_just(item, &input)).cloned());
            }
        }
        let owner = owner(&input, arguments.name, self.mutator.grammar());
        let library =
            owner.as_ref().map(|span| span.text(&input)).filter(|text| self.places.knows(text));
        let owner = owner.filter(|_| library.is_none());
        places.extend(owner.clone().filter(|_| OTHER_OWNER.comes_up(self.rng)));
        if places.is_empty() {
            let after: Vec<&Span> =
                all.iter().filter(|span| span.bytes.start >= name.end).collect();
            places.extend(after.choose(self.rng).copied().cloned().or(owner));
        }
        places.shuffle(self.rng);
        places.truncate(MOST_HOLES);
        let mut holes = self.fill(&input, places.clone(), Kind::Values);
        for (bytes, members) in &mut holes {
            let span = places.iter().find(|span| span.bytes == *bytes)?;
            members.extend(
                library.into_iter().flat_map(|library| self.made_by(library, &input, span)),
            );
        }
        Some(Sketch { source: Source::Call(call), is_worth_listing: false, input, holes })
    }

    /// The values that a library's functions have made, since its others often take just those.
    fn made_by(&mut self, library: &[u8], input: &Input, span: &Span) -> Members {
        let kinds = self.values.kinds(self.category(input, span)).iter();
        let made: Members =
            kinds.filter(|kind| kind.starts_with(library)).take(MOST_RELATED).cloned().collect();
        let key = (span.symbol(input), Kind::MadeBy(FxBuildHasher.hash_one(&made)));
        self.classes.cached(self.mutator.grammar(), key, false, || made)
    }

    /// A string near a call, with each printable character in one place. Formats and patterns are
    /// small languages of their own.
    fn characters(
        &mut self,
        input: &Input,
        arguments: &Arguments,
    ) -> Option<(Range<usize>, Members)> {
        let (grammar, nodes) = (self.mutator.grammar(), &input.tree.nodes);
        let is_string = |&at: &usize| {
            let text = input.text_of(at);
            grammar.open(nodes[at].symbol).is_some()
                && content(text).len() < text.len()
                && text.len() <= LONGEST_STRING
        };
        let token = (0..nodes.len())
            .filter(|&at| at != arguments.name)
            .filter(is_string)
            .choose(self.rng)?;
        let (text, inside) = (input.text_of(token), content(input.text_of(token)));
        // Trimming leaves the part that mattered anywhere, but a format is read up to its end.
        let start =
            self.rng.random_range(inside.start..=inside.end + inside.len() / 2).min(inside.end);
        let end = (start + self.rng.random_range(0..=1)).min(inside.end);
        let texts: Members = (b' '..=b'~')
            .map(|byte| [&text[..start], &[byte], &text[end..]].concat().into())
            .collect();
        Some((nodes[token].span(), self.classes.intersect(grammar, nodes[token].symbol, &texts)))
    }
}
