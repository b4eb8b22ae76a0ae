//! A *shield* is an input with a place in which a failure does not stop the run, as
//! `try { … } catch` is. Shielded inputs can share a run.

use vennfuzz_language::grammar::Node;

use super::canary::Canary;
use super::target::Target;
use crate::index::TreeIndex;
use crate::input::Input;
use crate::mutator::Mutator;
use crate::stores::offers::Offers;
use crate::tuning::intersect::endings::*;

/// The text before that place, and after it.
#[derive(Clone)]
pub struct Shield(pub [Vec<u8>; 2]);

impl Shield {
    /// Tries the place after each keyword, round bracket and opening curly bracket of an input.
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
                && last.is_some_and(|last| last.is_ascii_alphabetic() || b"(){".contains(last))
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
                let rest = words.get(at + length..).filter(|rest| side == 1 || !rest.is_empty());
                let Some(rest) = rest else { break };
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

    /// A mere function keeps a `return` from stopping the run, so most of several stoppers must be kept from it.
    fn holds(&self, canary: &Canary, mutator: &Mutator, target: &mut dyn Target) -> bool {
        let (mut held, mut failures) = (0, 0);
        for stopper in &canary.stoppers {
            match self.holds_back(&stopper.text, canary, mutator, target) {
                Some(true) => held += 1,
                Some(false) if (failures + 1) * STOPPERS_A_FAILURE > canary.stoppers.len() => {
                    return false;
                }
                Some(false) => failures += 1,
                None => {}
            }
        }
        held > failures && self.has_room_for_most(canary, mutator)
    }

    /// `None` if the stopper does not fit.
    fn holds_back(
        &self,
        stopper: &[u8],
        canary: &Canary,
        mutator: &Mutator,
        target: &mut dyn Target,
    ) -> Option<bool> {
        let [before, after] = &self.0;
        let mut hits = |parts: &[&[u8]]| canary.hits_in(parts, mutator, target);
        // Twice if it may be, since what follows the last could make it sound, as an assignment does a name.
        let twice = [before, stopper, canary.joint, stopper, after].concat();
        let once = [before, stopper, after].concat();
        let failed = [twice, once].into_iter().find(|text| mutator.reader().is_valid(text))?;
        // The run goes on after a failure in it; the next one's content runs; and a failure there is real.
        // The last two differ only in that failure, since the shield's own edges may pass for the canary's.
        let steps: [(&[&[u8]], bool); 3] = [
            (&[&failed, &canary.suffix], true),
            (&[&failed, canary.joint, before, canary.text(), after], true),
            (&[&failed, canary.joint, before, stopper, &canary.suffix, after], false),
        ];
        // Some of a canary's edges depend on what is around it, so a part of them will do.
        let mut agree = vec![true; canary.edges.len()];
        Some(steps.into_iter().all(|(parts, wanted)| {
            agree.iter_mut().zip(hits(parts)).for_each(|(agrees, hit)| *agrees &= hit == wanted);
            agree.iter().filter(|&&agrees| agrees).count() * EDGES_AN_AGREEING_ONE >= agree.len()
        }))
    }

    /// A place for a list's items may take the canary and the stopper, but few other inputs.
    fn has_room_for_most(&self, canary: &Canary, mutator: &Mutator) -> bool {
        let [before, after] = &self.0;
        let fits = |text: &[u8]| mutator.reader().is_valid(&[before, text, after].concat());
        let fitting = canary.samples.iter().filter(|sample| fits(&sample.text)).count();
        fitting as f64 >= FITTING_A_SHIELD * canary.samples.len() as f64
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::Options;

    /// Runs each Lua function where it stands. `bad` fails, and `sing` reaches the only edge.
    struct Toy([u8; 1]);

    impl Target for Toy {
        fn run(&mut self, input: &[u8]) -> Option<&[u8]> {
            let words: Vec<&str> = str::from_utf8(input).ok()?.split_whitespace().collect();
            // The open blocks, and the depth of the one that is being left.
            let (mut blocks, mut leaving) = (Vec::new(), None);
            self.0 = [0];
            for (at, &word) in words.iter().enumerate() {
                let depth = |kinds: &[&str]| {
                    blocks.iter().rposition(|block| kinds.contains(block)).map_or(0, |at| at + 1)
                };
                match word {
                    "function" if words[..at].ends_with(&["pcall", "("]) => blocks.push("pcall"),
                    "function" | "do" => blocks.push(word),
                    "end" => {
                        leaving = leaving.filter(|&depth| depth != blocks.len());
                        blocks.pop();
                    }
                    _ if leaving.is_some() => {}
                    "return" => leaving = Some(depth(&["pcall", "function"])),
                    "bad" => leaving = Some(depth(&["pcall"])),
                    "sing" => self.0 = [1],
                    _ => {}
                }
            }
            Some(&self.0)
        }
    }

    #[test]
    fn a_shield_holds_back_errors_has_room_for_statements_and_is_short() {
        let (mutator, _) = crate::tests::mutator("lua", Vec::new(), &Options::default());
        let parse = |text: &str| Arc::new(mutator.parse(text.as_bytes()));
        let canary = Canary {
            joint: b" ; ",
            suffix: b" ; sing ( )".to_vec(),
            edges: vec![0],
            stoppers: ["do return end", "bad ( 1 )", "bad ( 2 )"].map(parse).to_vec(),
            samples: ["local a", "do end", "f ( )"].map(parse).to_vec(),
            compiles_first: true,
        };
        let shield_in = |text| {
            let tried = &mut Offers::default();
            let Shield(sides) =
                Shield::within(&parse(text), (&canary, tried), &mutator, &mut Toy([0]))?;
            Some(sides.map(|side| String::from_utf8(side).unwrap()).join("…"))
        };
        assert_eq!(shield_in("function f ( ) end f ( )"), None);
        assert_eq!(shield_in("pcall ( function ( ) end ) sing ( )"), None, "it sings by itself");
        let short = shield_in("x = 1 pcall ( function ( ) end ) y = y + 1 + 2 + 3 + 4");
        assert_eq!(short.as_deref(), Some("pcall ( function ( ) … ; end )"));
        let list = Shield([&b"pcall ( function ( ) f { "[..], b" ; } end )"].map(Vec::from));
        assert_eq!(list.holds_back(b"bad ( 1 )", &canary, &mutator, &mut Toy([0])), Some(true));
        assert!(!list.has_room_for_most(&canary, &mutator));
    }
}
