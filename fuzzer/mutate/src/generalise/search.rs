//! The state of a search for a pattern, and the experiments that all of its passes share.

use std::ops::Range;

use vennfuzz_language::grammar::Symbol;

use super::class::Class;
use super::instance::{Fill, Form};
use super::language::Language;
use super::oracle::{Bar, Lab, Rate, Step};
use super::pattern::{Context, Hole, Pattern};
use super::reading::Reading;
use crate::random::Rng;

/// One claim on its own. It lets a claim that holds four times in five pass about one time in ten.
/// The check of the whole pattern catches those.
pub(super) const CAREFUL: Bar = Bar { clean: 12, forgiven: 1, penalty: 12 };
/// For a claim that is part of one that failed that check.
pub(super) const STRICT: Bar = Bar { clean: 30, forgiven: 0, penalty: 0 };

/// Gives the texts to try in the place of some bytes of the example.
pub type StandIns<'a> = &'a dyn Fn(Range<usize>, &mut Rng) -> Vec<Vec<u8>>;

pub(super) struct Search<'a, 'o> {
    pub language: &'a Language,
    pub lab: Lab<'o>,
    pub rng: &'a mut Rng,
    pub pattern: Pattern,
    pub bar: Bar,
    /// With these, a subtree is tried with no fresh texts of its rule.
    pub stand_ins: Option<StandIns<'a>>,
    /// For each part, whether it is a hole or lies in one.
    taken: Vec<bool>,
}

impl<'a, 'o> Search<'a, 'o> {
    pub fn new(language: &'a Language, lab: Lab<'o>, pattern: Pattern, rng: &'a mut Rng) -> Self {
        let taken = vec![false; pattern.example.parts.len()];
        let mut own = Search { language, lab, rng, pattern, bar: CAREFUL, stand_ins: None, taken };
        let holes: Vec<usize> =
            own.pattern.holes.iter().flat_map(|hole| hole.parts.clone()).collect();
        own.mark(&holes, true);
        own
    }

    pub fn example(&self) -> &Reading {
        &self.pattern.example
    }

    pub fn is_taken(&self, part: usize) -> bool {
        self.taken[part]
    }

    fn mark(&mut self, parts: &[usize], taken: bool) {
        let inner = parts.iter().flat_map(|&part| self.pattern.example.within(part));
        inner.for_each(|part| self.taken[part] = taken);
    }

    /// The symbol of a part that is still fixed, and that could have another text.
    pub fn open_symbol(&self, part: usize) -> Option<Symbol> {
        let (own, symbols) = (&self.example().parts[part], &self.language.symbols);
        own.symbol.filter(|&symbol| {
            own.intact && !self.taken[part] && !symbols.is_gap(symbol) && symbols.has_choice(symbol)
        })
    }

    pub fn rate(&mut self, holes: &[Hole], contexts: &[Context], bar: Bar) -> Step<Rate> {
        let form = Form::new(self.language, &self.pattern.example, holes, contexts);
        let draw = |rng: &mut Rng| form.draw(rng).filter(|(_, fills)| !fills.is_empty());
        Ok(self.lab.test(bar, self.rng, draw)?.0)
    }

    /// Whether these parts can all take one text, which is any of the class.
    pub fn passes(&mut self, parts: &[usize], class: &Class) -> Step<bool> {
        let bar = self.bar;
        Ok(bar.is_met(self.rate(&[Hole::new(parts, class.clone())], &[], bar)?))
    }

    /// Those of `words` that these parts can all have. Also says how many could be tried.
    pub fn accepted(
        &mut self,
        parts: &[usize],
        words: Vec<Vec<u8>>,
    ) -> Step<(Vec<Vec<u8>>, usize)> {
        let hole = [Hole::new(parts, Class::Any)];
        let form = Form::new(self.language, &self.pattern.example, &hole, &[]);
        let texts = words.into_iter().filter_map(|word| {
            Some((form.build(&[Fill::Hole(0, word.clone().into())], self.rng)?, word))
        });
        let (mut good, mut tried) = (Vec::new(), 0);
        self.lab.each(texts, |_, word, holds| {
            tried += usize::from(holds.is_some());
            good.extend((holds == Some(true)).then_some(word));
            true
        })?;
        Ok((good, tried))
    }

    pub fn accepts(&mut self, parts: &[usize], word: Vec<u8>) -> Step<bool> {
        Ok(!self.accepted(parts, vec![word])?.0.is_empty())
    }

    /// The name of a part's symbol. A stray has none. With `narrowed`, a token goes by its rule.
    pub fn name(&self, part: usize, narrowed: bool) -> String {
        let (example, symbols) = (self.example(), &self.language.symbols);
        let Some(symbol) = example.parts[part].symbol else { return String::new() };
        let rules = example
            .upwards(part)
            .filter_map(|own| Some((own, &symbols.grammar()[example.parts[own].symbol?.rule()?])));
        let owner = rules.into_iter().find(|(_, rule)| !rule.helper);
        match owner {
            Some((own, rule))
                if narrowed && example.parts[own].span == example.parts[part].span =>
            {
                rule.name.to_string()
            }
            _ => symbols.name(symbol, owner.map_or("input", |(_, rule)| &rule.name)),
        }
    }

    /// Makes a hole, in the place of any that lie within it.
    pub fn claim(&mut self, parts: &[usize], class: Class) {
        let example = &self.pattern.example;
        if parts.iter().flat_map(|&part| example.within(part)).any(|part| self.taken[part]) {
            let is_inside = |&own: &usize| example.upwards(own).any(|above| parts.contains(&above));
            let inside = |hole: &Hole| hole.parts.iter().any(is_inside);
            let numbers: Vec<_> =
                (0..self.pattern.holes.len()).filter(|&n| inside(&self.pattern.holes[n])).collect();
            numbers.into_iter().rev().for_each(|n| drop(self.release(n)));
        }
        let symbol = self.example().parts[parts[0]].symbol.filter(|_| class == Class::Any);
        let is_blank = |symbol| {
            let own = self.example().text_of(parts[0]);
            own.trim_ascii().is_empty()
                && !self.language.has_lexer()
                && self.language.symbols.alphabet(symbol).trim_ascii().is_empty()
        };
        let (name, blank) =
            (self.name(parts[0], class != Class::Any), symbol.is_some_and(is_blank));
        self.pattern.holes.push(Hole { parts: parts.to_vec(), class, name, blank });
        self.mark(parts, true);
    }

    /// Fixes a hole's text again.
    pub fn release(&mut self, number: usize) -> Hole {
        let hole = self.pattern.holes.remove(number);
        self.mark(&hole.parts, false);
        hole
    }

    pub fn finish(mut self, finished: bool) -> Pattern {
        self.pattern.seen.extend(self.lab.asked());
        Pattern { finished, neighbours: self.lab.other_labels(), ..self.pattern }
    }
}
