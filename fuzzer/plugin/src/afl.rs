//! The plug-in inside afl-fuzz, which tells it of each find and lets it trim them.

use std::env;
use std::ffi::OsString;
use std::path::Path;

use rand::RngExt;
use vennfuzz_mutate::{Batch, Trim};
use vennfuzz_setup::text::warn;

use crate::plugin::Plugin;
use crate::target::Target;

/// The share of mutations that take a subtree from the other entry that afl-fuzz offers. The
/// mutator splices from all finds by itself, so few are needed.
const CROSSINGS: f64 = 0.02;

pub struct Afl {
    plugin: Plugin,
    /// afl-fuzz does not pass its `-G` on, and cuts longer inputs afterwards.
    max_len: usize,
    trimming: Option<Trimming>,
    /// The mutant or the trimmed input, which afl-fuzz reads until the next call.
    output: Vec<u8>,
}

impl Afl {
    /// `options` is how many of the process's arguments afl-fuzz has taken as its own.
    pub fn start(options: usize, seed: u32) -> Afl {
        let arguments: Vec<OsString> = env::args_os().collect();
        let (options, command) = arguments.split_at(options.min(arguments.len()));
        let named = env::var_os("AFL_CUSTOM_INFO_PROGRAM").or(command.first().cloned());
        let plugin = Plugin::start(|| Target::named(named), seed);
        if plugin.is_valid_only() && env::var_os("AFL_CUSTOM_MUTATOR_ONLY").is_none() {
            warn("afl-fuzz's own mutations ignore --valid-only; set AFL_CUSTOM_MUTATOR_ONLY=1");
        }
        let variable = env::var("AFL_INPUT_LEN_MAX").ok().and_then(|bytes| bytes.parse().ok());
        let max_len = [variable, length_option(options)].into_iter().flatten().min();
        Afl::new(plugin, max_len.unwrap_or(usize::MAX))
    }

    fn new(plugin: Plugin, max_len: usize) -> Afl {
        Afl { plugin, max_len, trimming: None, output: Vec::new() }
    }

    pub fn learn(&mut self, file: &Path) {
        if let Ok(bytes) = std::fs::read(file) {
            self.plugin.guarded(|plugin| plugin.guest.learn(&bytes));
        }
    }

    /// Empty if there is none, which afl-fuzz passes over.
    pub fn mutate(&mut self, parent: &[u8], other: &[u8], max_size: usize) -> &mut [u8] {
        let (max_len, output) = (max_size.min(self.max_len), &mut self.output);
        output.clear();
        self.plugin.guarded(|Plugin { guest, rng, .. }| {
            if !other.is_empty() && rng.random_bool(CROSSINGS) {
                output.extend(guest.cross(parent, other, max_len, rng).unwrap_or_default());
            }
            if output.is_empty() {
                output.extend(guest.mutate(Some(parent), max_len, rng).unwrap_or_default());
            }
        });
        output
    }

    /// Whether there is a shorter input to try.
    pub fn begin_trim(&mut self, input: &[u8]) -> bool {
        self.trimming = self.plugin.guarded(|plugin| Trimming {
            trim: plugin.guest.trim(input),
            proposals: Batch::default(),
            at: 0,
            shortest: input.len().min(self.max_len.saturating_add(1)),
        });
        self.go_on(|trimming, plugin| trimming.propose(plugin))
    }

    pub fn trimmed(&mut self) -> &mut [u8] {
        &mut self.output
    }

    /// Takes the verdict on `trimmed`, and says whether there is another to try.
    pub fn settle_trim(&mut self, held: bool) -> bool {
        self.go_on(|trimming, plugin| {
            trimming.settle(held);
            trimming.propose(plugin)
        })
    }

    fn go_on(&mut self, step: impl FnOnce(&mut Trimming, &mut Plugin) -> bool) -> bool {
        self.output.clear();
        let Some(mut trimming) = self.trimming.take() else { return false };
        if self.plugin.guarded(|plugin| step(&mut trimming, plugin)) == Some(true) {
            self.output.extend(trimming.proposals.get(trimming.at));
            self.trimming = Some(trimming);
        }
        self.trimming.is_some()
    }
}

/// Hands out a trim's batches one input at a time.
struct Trimming {
    trim: Trim,
    proposals: Batch,
    at: usize,
    /// The length to beat. A seed may be shorter than the spelling that its tree has.
    shortest: usize,
}

impl Trimming {
    /// Moves to the next proposal that is worth a run, if there is one.
    fn propose(&mut self, Plugin { guest, rng, .. }: &mut Plugin) -> bool {
        loop {
            if self.at == self.proposals.len() {
                let Some(batch) = self.trim.propose(&guest.mutator, rng) else { return false };
                self.proposals.clone_from(batch);
                self.at = 0;
            }
            if (1..self.shortest).contains(&self.proposals.get(self.at).len()) {
                return true;
            }
            self.settle(false);
        }
    }

    fn settle(&mut self, held: bool) {
        if held {
            self.shortest = self.proposals.get(self.at).len();
            self.trim.settle(Some(self.at));
            self.at = self.proposals.len();
        } else {
            self.at += 1;
            if self.at == self.proposals.len() {
                self.trim.settle(None);
            }
        }
    }
}

/// The value of the last `-G`.
fn length_option(options: &[OsString]) -> Option<usize> {
    let value = |at: usize| match options[at].to_str()?.strip_prefix("-G")? {
        "" => options.get(at + 1)?.to_str()?.parse().ok(),
        joined => joined.parse().ok(),
    };
    (0..options.len()).rev().find_map(value)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::plugin::for_tests;

    #[test]
    fn trimming_keeps_what_matters_and_stays_in_the_grammar() {
        let mut afl = Afl::new(for_tests("json", "--valid-only"), usize::MAX);
        let mut kept = br#"[1,{"a":[true,null,2.5],"b":"needle"},[[[],"hay"]]]"#.to_vec();
        let mut more = afl.begin_trim(&kept);
        while more {
            let shorter = afl.trimmed().to_vec();
            assert!(shorter.len() < kept.len() && afl.plugin.guest.mutator.may_run(&shorter));
            let held = memchr::memmem::find(&shorter, b"needle").is_some();
            if held {
                kept = shorter;
            }
            more = afl.settle_trim(held);
        }
        assert!(kept.len() < 20, "{}", kept.escape_ascii());
    }

    #[test]
    fn the_length_option_is_read_in_both_forms() {
        let read = |line: &str| length_option(&line.split(' ').map(Into::into).collect::<Vec<_>>());
        assert_eq!(read("afl-fuzz -G 9 -i in -G12"), Some(12));
        assert_eq!(read("afl-fuzz -G 9 -g 2"), Some(9));
        assert_eq!(read("afl-fuzz -i in"), None);
    }
}
