//! A *record* is a list in curly brackets that pairs names with values, as `{ get : f }` does.
//! Some names mean something to the target there, and many can be tried in one record.

use std::ops::Range;
use std::rc::Rc;

use rand::seq::IteratorRandom;

use super::luck::{Blocks, Luck, best_of};
use super::templates::{TemplateId, Templates};
use crate::input::Input;
use crate::mutator::Mutator;
use crate::random::Rng;
use crate::tuning::intersect::record::*;

#[derive(Debug, Clone, Copy)]
pub struct RecordId(usize);

#[derive(Default)]
pub struct Records {
    /// The templates with a curly bracket.
    all: Vec<(TemplateId, Luck)>,
    /// How the blocks of the target's names have paid as keys.
    pub luck: Blocks,
    /// The first of the forms that the grammar has taken. A later one may mean something else there.
    form: Option<usize>,
}

impl Records {
    pub fn add(&mut self, template: TemplateId, input: &Input) {
        self.all.extend(input.text.contains(&b'{').then_some((template, Luck::default())));
    }

    pub fn choose(&self, templates: &Templates, rng: &mut Rng) -> Option<(RecordId, TemplateId)> {
        let promise = |at: usize| {
            let (template, Luck { regexes, finds }) = self.all[at];
            templates.worth(template) * f64::from(finds + 1) / f64::from(regexes + 1)
        };
        let best = best_of(BEST_OF, self.all.len(), promise, rng)?;
        Some((RecordId(best), self.all[best].0))
    }

    pub fn credit(&mut self, record: Option<RecordId>, block: usize, finds: u32) {
        record.into_iter().for_each(|RecordId(at)| self.all[at].1.credit(finds));
        self.luck.credit(block, finds > 0);
    }

    /// `text` with a key for each value after one of its curly brackets in `within`, if the grammar
    /// takes that, and the keys' nodes.
    pub fn with_keys(
        &mut self,
        (text, within): (&[u8], Range<usize>),
        values: &[Rc<[u8]>],
        mutator: &Mutator,
        rng: &mut Rng,
    ) -> Option<(Input, Vec<usize>)> {
        let (before, after) = text.split_at(within.filter(|&at| text[at] == b'{').choose(rng)? + 1);
        let rest = if after.trim_ascii_start().starts_with(b"}") { &b" "[..] } else { b" , " };
        let gap = |text: &[u8]| match mutator.reader().skipped.is_some() {
            true => text.to_vec(),
            false => text.trim_ascii().to_vec(),
        };
        (0..self.form.map_or(FORMS.len(), |form| form + 1)).find_map(|form| {
            let [key, mark] = FORMS[form];
            let pair = |value: &Rc<[u8]>| [&gap(b" "), key, &gap(mark), value].concat();
            let pairs: Vec<Vec<u8>> = values.iter().map(pair).collect();
            let input =
                mutator.parse(&[before, &pairs.join(&gap(b" ,")[..]), &gap(rest), after].concat());
            let is_key = |&at: &usize| {
                input.text_of(at) == key
                    && mutator.grammar().open(input.tree.nodes[at].symbol).is_some()
            };
            let keys: Vec<usize> = (0..input.tree.nodes.len()).filter(is_key).collect();
            (keys.len() == values.len()).then_some(())?;
            self.form = Some(form);
            Some((input, keys))
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;
    use crate::Options;

    #[test]
    fn keys_are_written_as_the_grammar_has_them() {
        let cases = [
            ("lua", "f({})", "f ( { qzkj = 1 , qzkj = 2 } )"),
            ("lua", "x = {7}", "x = { qzkj = 1 , qzkj = 2 , 7 }"),
            ("json", "[{}]", "[{\"qzkj\":1,\"qzkj\":2}]"),
        ];
        for (grammar, text, expected) in cases {
            let (mutator, _) = crate::tests::mutator(grammar, Vec::new(), &Options::default());
            let (values, rng) =
                ([b"1", b"2"].map(|text| Rc::from(&text[..])), &mut Rng::seed_from_u64(1));
            let place = (text.as_bytes(), 0..text.len());
            let (input, keys) =
                Records::default().with_keys(place, &values, &mutator, rng).unwrap();
            assert_eq!((str::from_utf8(&input.text).unwrap(), keys.len()), (expected, 2));
        }
    }
}
