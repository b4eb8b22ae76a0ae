//! The plug-in inside libFuzzer, which tells it nothing of coverage.
//!
//! libFuzzer takes an entry of its corpus, and has it mutated five times over, or until it keeps a
//! mutant. So a parent that is not the last output is a corpus entry, and the last output of a chain
//! that ends early was kept. The plug-in learns from both.

use anyhow::anyhow;
use rand::RngExt;

use crate::plugin::{Plugin, stop};
use crate::target::Target;

/// The share of mutations that are libFuzzer's own, which alone know what the target compared.
const HOST_MUTATIONS: f64 = 0.1;
/// libFuzzer asks for a crossover every other time. This share is granted, and otherwise it asks again.
const CROSSINGS: f64 = 0.05;
/// The share of chances to mutate a mutant that are taken. The rest go back to the corpus entry:
/// on SQLite, a share of 0.9 reached 8% fewer edges in as many runs.
const STACKED: f64 = 0.25;
/// libFuzzer's default for `-mutate_depth`.
const DEPTH: usize = 5;
/// Each is a few dozen attempts at an input that fits.
const LAST_TRIES: usize = 1000;

/// One of libFuzzer's own mutations of the first bytes of a buffer, which gives their new number.
pub type HostMutation<'a> = &'a mut dyn FnMut(&mut [u8], usize) -> usize;

pub struct LibFuzzer {
    plugin: Plugin,
    chain: Chain,
}

/// The mutations of one corpus entry.
#[derive(Default)]
struct Chain {
    /// How many mutations it has when none is kept, and how many it has had.
    depth: usize,
    length: usize,
    entry: Vec<u8>,
    output: Vec<u8>,
    /// The shortest input that was ever drawn, for when nothing new can be.
    spare: Vec<u8>,
    scratch: Vec<u8>,
}

impl LibFuzzer {
    pub fn start(seed: u32) -> LibFuzzer {
        let depth = std::env::args_os()
            .rev()
            .find_map(|flag| flag.to_str()?.strip_prefix("-mutate_depth=")?.parse().ok());
        let chain = Chain { depth: depth.unwrap_or(DEPTH), ..Chain::default() };
        LibFuzzer { plugin: Plugin::start(Target::this_process, seed), chain }
    }

    /// Empty only after a panic: where there is no mutant, libFuzzer would run a space.
    pub fn mutate(&mut self, given: &[u8], max_size: usize, host: HostMutation) -> &[u8] {
        let chain = &mut self.chain;
        let done = self.plugin.guarded(|plugin| {
            let stacks = chain.follow(given, plugin);
            if !(plugin.rng.random_bool(HOST_MUTATIONS) && chain.ask(host, max_size, plugin)) {
                chain.draw(stacks.then_some(given), max_size, plugin);
            }
            chain.length += 1;
        });
        done.map_or(&[], |()| &self.chain.output)
    }

    /// Empty if it declines.
    pub fn cross(&mut self, given: &[u8], other: &[u8], max_size: usize) -> &[u8] {
        if !self.plugin.rng.random_bool(CROSSINGS) {
            return &[];
        }
        let chain = &mut self.chain;
        let done = self.plugin.guarded(|plugin| {
            let stacks = chain.follow(given, plugin);
            let Plugin { guest, rng, .. } = plugin;
            guest.learn(other);
            let parent = if stacks { given } else { &chain.entry };
            let crossed = guest.cross(parent, other, max_size, rng).filter(|it| !it.is_empty())?;
            crossed.clone_into(&mut chain.output);
            chain.length += 1;
            Some(())
        });
        done.flatten().map_or(&[], |()| &self.chain.output)
    }
}

impl Chain {
    /// Takes note of a parent. Says whether it is a mutant that is to be mutated further.
    fn follow(&mut self, given: &[u8], Plugin { guest, rng, .. }: &mut Plugin) -> bool {
        let may_go_on = (1..self.depth).contains(&self.length);
        if may_go_on && given == self.output {
            // One of the host's mutants has no tree, and is not worth a parse.
            return guest.is_last_output(given) && rng.random_bool(STACKED);
        }
        if may_go_on {
            // Now, while its tree is at hand and needs no parse.
            guest.learn(&self.output);
        }
        self.length = 0;
        if given != self.entry {
            given.clone_into(&mut self.entry);
            guest.learn(given);
        }
        false
    }

    /// Has the host mutate the entry. Says whether the result may be run.
    fn ask(&mut self, host: HostMutation, max_size: usize, plugin: &Plugin) -> bool {
        let length = self.entry.len().min(max_size);
        self.scratch.resize(max_size, 0);
        self.scratch[..length].copy_from_slice(&self.entry[..length]);
        let length = host(&mut self.scratch, length);
        let may_run = length > 0 && plugin.guest.mutator.may_run(&self.scratch[..length]);
        if may_run {
            self.scratch[..length].clone_into(&mut self.output);
        }
        may_run
    }

    fn draw(&mut self, mutant: Option<&[u8]>, max_size: usize, plugin: &mut Plugin) {
        let Plugin { guest, rng, .. } = plugin;
        let mut parent = Some(mutant.unwrap_or(&self.entry));
        for _ in 0..LAST_TRIES {
            match guest.mutate(parent.take(), max_size, rng) {
                Some(drawn) if !drawn.is_empty() => {
                    if self.spare.is_empty() || drawn.len() < self.spare.len() {
                        drawn.clone_into(&mut self.spare);
                    }
                    return drawn.clone_into(&mut self.output);
                }
                _ if (1..=max_size).contains(&self.spare.len()) => {
                    return self.output.clone_from(&self.spare);
                }
                _ => {}
            }
        }
        stop(anyhow!(
            "the vennfuzz plug-in finds no input of 1 to {max_size} bytes in the language: raise \
             libFuzzer's -max_len, and leave its -len_control at 0"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plugin::for_tests;

    #[test]
    fn a_language_that_is_used_up_still_gives_its_own_inputs() {
        let plugin = for_tests("json", "--valid-only --match 'true|null|false'");
        let mut host = LibFuzzer { plugin, chain: Chain { depth: DEPTH, ..Chain::default() } };
        let mut garble = |buffer: &mut [u8], length: usize| {
            buffer[0] ^= 1;
            length
        };
        let mut parent = b"not JSON".to_vec();
        for _ in 0..300 {
            parent = host.mutate(&parent, 4, &mut garble).to_vec();
            assert!(parent == b"true" || parent == b"null", "{}", parent.escape_ascii());
        }
    }
}
