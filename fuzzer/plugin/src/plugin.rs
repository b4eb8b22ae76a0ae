//! What both hosts share: starting the mutator, and outliving a panic in it.

use std::panic::{AssertUnwindSafe, UnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use rand::SeedableRng;
use vennfuzz_language::Limits;
use vennfuzz_language::product::Product;
use vennfuzz_mutate::{Guest, Mutator, Options, Rng, family_named};
use vennfuzz_setup::text::{printable, say, warn};

use crate::settings::Settings;
use crate::target::Target;

/// After this many, starting again is not going to help.
const PANICS_OUTLIVED: u32 = 20;

pub struct Plugin {
    pub guest: Guest,
    pub rng: Rng,
    /// What the mutator is made from.
    recipe: (Arc<Product>, Options, Limits),
    panics: u32,
}

/// Ends the host, as the program ends on a wrong call.
pub fn stop(error: anyhow::Error) -> ! {
    say(format_args!("error: {error:#}"));
    std::process::exit(2)
}

impl Plugin {
    pub fn start(target: impl FnOnce() -> Target + UnwindSafe, seed: u32) -> Plugin {
        let started = catch_unwind(|| {
            let Target { program, strings } = target();
            let settings = Settings::read(program.as_deref(), std::env::var_os)?;
            let plugin = Plugin::new(&settings, strings, seed)?;
            say(greeting(&settings, plugin.recipe.1.strings.len(), program.as_deref()));
            Ok(plugin)
        });
        let failed = |_| Err(anyhow!("the vennfuzz plug-in could not start; please report this"));
        started.unwrap_or_else(failed).unwrap_or_else(|error| stop(error))
    }

    pub fn new(settings: &Settings, strings: Vec<Vec<u8>>, seed: u32) -> Result<Plugin> {
        let Settings { grammar, flags, .. } = settings;
        let product = Arc::new(flags.language.product(flags.language.load(grammar)?)?);
        let mut options = Options {
            without: flags.no_family.iter().filter_map(|name| family_named(name)).collect(),
            valid_only: flags.valid_only,
            strings,
            ..Options::default()
        };
        for path in &flags.dictionary {
            let dictionary = vennfuzz_formats::dictionary(path)?;
            dictionary.warnings.iter().for_each(warn);
            options.dictionary.extend(dictionary.words);
        }
        let limits = flags.language.limits().clone();
        let mutator = Mutator::new(product.clone(), &options, &limits)?.with_context(|| {
            format!("nothing to fuzz: {}", flags.language.why_empty(&product.source))
        })?;
        Ok(Plugin {
            guest: Guest::new(mutator),
            rng: Rng::seed_from_u64(seed.into()),
            recipe: (product, options, limits),
            panics: 0,
        })
    }

    pub fn is_valid_only(&self) -> bool {
        self.recipe.1.valid_only
    }

    /// Does `work`. If that panics, the host's campaign goes on with a new mutator.
    pub fn guarded<T>(&mut self, work: impl FnOnce(&mut Plugin) -> T) -> Option<T> {
        if let Ok(done) = catch_unwind(AssertUnwindSafe(|| work(self))) {
            return Some(done);
        }
        self.panics += 1;
        let (product, options, limits) = &self.recipe;
        match catch_unwind(AssertUnwindSafe(|| Mutator::new(product.clone(), options, limits))) {
            Ok(Ok(Some(mutator))) if self.panics <= PANICS_OUTLIVED => {
                warn("the vennfuzz plug-in failed and has started again; please report this");
                self.guest = Guest::new(mutator);
                None
            }
            _ => stop(anyhow!("the vennfuzz plug-in keeps failing; please report this")),
        }
    }
}

/// A linker may drop the plug-in without a word, so it says that it is there.
fn greeting(settings: &Settings, strings: usize, target: Option<&Path>) -> String {
    let language = format!("{} {}", settings.grammar.display(), printable(&settings.written));
    let target = target.map_or("no target".into(), Path::to_string_lossy);
    let version = env!("CARGO_PKG_VERSION");
    format!(
        "vennfuzz {version}: mutating with {}; {strings} strings from {target}",
        language.trim()
    )
}

#[cfg(test)]
pub fn for_tests(grammar: &str, flags: &str) -> Plugin {
    let variable = |name| Some(if name == "VENNFUZZ_FLAGS" { flags } else { grammar }.into());
    Plugin::new(&Settings::read(None, variable).unwrap(), Vec::new(), 1).unwrap()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_costs_one_mutation() {
        let mut plugin = for_tests("json", "");
        assert_eq!(plugin.guarded(|_| panic!("on purpose")), None::<()>);
        let mutant = plugin.guarded(|Plugin { guest, rng, .. }| {
            guest.mutate(Some(b"[1]"), 100, rng).map(<[u8]>::to_vec)
        });
        assert!(mutant.flatten().is_some());
    }
}
