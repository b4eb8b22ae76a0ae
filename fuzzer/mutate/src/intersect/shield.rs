//! A *shield* is an input with a place in which a failure does not stop the run, as
//! `try { … } catch` is. Shielded inputs can share a run.

use vennfuzz_language::grammar::Node;

use super::canary::Canary;
use super::target::Target;
use crate::index::TreeIndex;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::stores::offers::Offers;
use crate::tuning::intersect::endings::{LONGEST_CUT, LONGEST_SHIELD, TRIES_AN_OUTLINE};

/// The text before that place, and after it.
#[derive(Clone)]
pub struct Shield(pub [Vec<u8>; 2]);

impl Shield {
    /// Tries the place after each keyword and opening bracket of an input.
    pub fn within(
        input: &Input,
        (canary, tried): (&Canary, &mut Offers),
        mutator: &Mutator,
        target: &mut dyn Target,
    ) -> Option<Shield> {
        (input.text.len() <= LONGEST_SHIELD).then_some(())?;
        let (grammar, nodes) = (mutator.grammar(), &input.tree.nodes);
        let tokens = TreeIndex::new(grammar, &input.tree).tokens.into_iter();
        let opens = |&token: &usize| {
            let last = input.text_of(token).trim_ascii().last();
            !grammar.facts(nodes[token].symbol).has_choice()
                && last.is_some_and(|last| last.is_ascii_alphabetic() || b"({".contains(last))
        };
        let openers: Vec<usize> = tokens.map(|token| token as usize).filter(opens).collect();
        let outline: Vec<&[u8]> = openers.iter().map(|&token| input.text_of(token)).collect();
        let gap = if mutator.reader().skipped.is_some() { &b" "[..] } else { b"" };
        let found = openers.iter().enumerate().find_map(|(number, &token)| {
            // Inputs with one outline would mostly do the same.
            let times = tried.times((&outline, number));
            *times += 1;
            let (before, after) = input.text.split_at(nodes[token].end as usize);
            (*times <= TRIES_AN_OUTLINE && !after.trim_ascii().is_empty()).then_some(())?;
            // The place may have room for only one statement, so what is there may have to go.
            let is_next = |node: &&Node| {
                node.start >= nodes[token].end
                    && node.size > 1
                    && input.text[before.len()..node.start as usize].trim_ascii().is_empty()
            };
            let rest = nodes.iter().find(is_next).map(|next| &input.text[next.end as usize..]);
            let afters = [Some(after), rest.filter(|rest| !rest.trim_ascii().is_empty())];
            let shield = |after| Shield([[before, gap].concat(), [canary.joint, after].concat()]);
            afters
                .into_iter()
                .flatten()
                .map(shield)
                .find(|shield| shield.holds(canary, mutator, target))
        });
        Some(found?.shrunk(canary, mutator, target))
    }

    /// Each input of a bundle repeats the shield, and anything in it that fails is slow.
    fn shrunk(mut self, canary: &Canary, mutator: &Mutator, target: &mut dyn Target) -> Shield {
        let is_a_space = |byte: &u8| *byte == b' ';
        for (side, length) in (1..=LONGEST_CUT).rev().flat_map(|length| [(0, length), (1, length)])
        {
            // The joint after the content stays.
            let mut at = side * (canary.joint.split(is_a_space).count() - 1).max(1);
            loop {
                let words: Vec<&[u8]> = self.0[side].split(is_a_space).collect();
                // So does the gap before it, which makes an empty last word.
                let Some(rest @ [_, ..]) = words.get(at + length..) else { break };
                let mut shorter = self.clone();
                shorter.0[side] = [&words[..at], rest].concat().join(&b' ');
                match shorter.holds(canary, mutator, target) {
                    true => self = shorter,
                    false => at += 1,
                }
            }
        }
        self
    }

    fn holds(&self, canary: &Canary, mutator: &Mutator, target: &mut dyn Target) -> bool {
        let ([before, after], Some(stopper)) = (&self.0, &canary.stopper) else { return false };
        let mut sings = |parts: &[&[u8]]| canary.sings_in(parts, mutator, target);
        // Twice if it may be, since what follows the last could make it sound, as an assignment does a name.
        let twice = [before, &stopper.text, canary.joint, &stopper.text, after].concat();
        let once = [before, &stopper.text[..], after].concat();
        let Some(failed) = [twice, once].into_iter().find(|text| mutator.reader().is_valid(text))
        else {
            return false;
        };
        // The run goes on after a failure in it; the next one's content runs; and the failure is real.
        sings(&[&failed, &canary.suffix])
            && sings(&[&failed, canary.joint, before, canary.text(), after])
            && !sings(&[before, &stopper.text, &canary.suffix, after])
    }
}
