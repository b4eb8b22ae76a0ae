//! Naming a language: a grammar, its constraints and the limits.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use vennfuzz_engine::text::shell_word;
use vennfuzz_formats::{Loaded, Options};
use vennfuzz_language::lexer::SPELLING_EFFORT;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraint, Constraints, Grammar, Lengths, Limits, exact};

use super::limits::LimitArgs;
use crate::output::warn;

/// A grammar given as the first argument, with the flags that go with it.
#[derive(clap::Args, Clone)]
pub struct LanguageArgs {
    /// A grammar file, or the name of a bundled grammar (json, lua, sql, …)
    pub grammar: PathBuf,
    #[command(flatten)]
    pub flags: LanguageFlags,
}

impl LanguageArgs {
    /// The user's grammar. Its reader's warnings are printed.
    pub fn load(&self) -> Result<Grammar> {
        self.flags.load(&self.grammar)
    }

    /// The user's grammar under the constraints. It may be empty.
    pub fn product(&self) -> Result<Product> {
        self.flags.product(self.load()?)
    }

    pub fn limits(&self) -> &Limits {
        self.flags.limits()
    }
}

#[derive(clap::Args, Clone)]
pub struct LanguageFlags {
    /// The start rule
    #[arg(long, value_name = "RULE", help_heading = "Language")]
    start: Option<String>,
    /// The grammar's format [default: detected by content]
    #[arg(long, value_name = "F", help_heading = "Language")]
    grammar_format: Option<String>,
    /// The whole input matches
    #[arg(
        long = "match",
        value_name = "RE",
        allow_hyphen_values = true,
        help_heading = "Language"
    )]
    matches: Vec<String>,
    /// The whole input does not match
    #[arg(long, value_name = "RE", allow_hyphen_values = true, help_heading = "Language")]
    not_match: Vec<String>,
    /// Some part of the input matches
    #[arg(long, value_name = "RE", allow_hyphen_values = true, help_heading = "Language")]
    contains: Vec<String>,
    /// No part of the input matches
    #[arg(long, value_name = "RE", allow_hyphen_values = true, help_heading = "Language")]
    avoid: Vec<String>,
    /// The derivation uses the rule
    #[arg(long, value_name = "RULE", help_heading = "Language")]
    require: Vec<String>,
    /// The derivation does not use the rule
    #[arg(long, value_name = "RULE", help_heading = "Language")]
    without: Vec<String>,
    /// Whatever the rule derives matches
    #[arg(long = "where", value_name = "RULE=RE", value_parser = rule_and_regex, help_heading = "Language")]
    wheres: Vec<Constraint>,
    /// Exactly this many bytes
    #[arg(long, value_name = "N", help_heading = "Language")]
    len: Vec<usize>,
    /// At least this many bytes
    #[arg(long, value_name = "N", help_heading = "Language")]
    min_len: Vec<usize>,
    /// At most this many bytes
    #[arg(long, value_name = "N", help_heading = "Language")]
    max_len: Vec<usize>,
    #[command(flatten)]
    limits: LimitArgs,
}

fn rule_and_regex(text: &str) -> Result<Constraint> {
    let (rule, regex) = text.split_once('=').context("write it as RULE=REGEX")?;
    ensure!(!rule.is_empty(), "name a rule before the `=`");
    Ok(Constraint::Where { rule: rule.to_owned(), regex: regex.to_owned() })
}

impl LanguageFlags {
    pub fn limits(&self) -> &Limits {
        &self.limits.0
    }

    pub fn constraints(&self) -> Constraints {
        let each = |values: &[String], kind: fn(String) -> Constraint| {
            values.iter().cloned().map(kind).collect()
        };
        let list: [Vec<Constraint>; 7] = [
            each(&self.matches, Constraint::Match),
            each(&self.not_match, Constraint::NotMatch),
            each(&self.contains, Constraint::Contains),
            each(&self.avoid, Constraint::Avoid),
            each(&self.require, Constraint::Require),
            each(&self.without, Constraint::Without),
            self.wheres.clone(),
        ];
        let min = self.len.iter().chain(&self.min_len).copied().max().unwrap_or(0);
        let max = self.len.iter().chain(&self.max_len).copied().min();
        Constraints { list: list.concat(), lengths: Lengths { min, max } }
    }

    /// Reads a grammar, and leaves its warnings to the caller.
    pub fn read(&self, grammar: &Path) -> Result<Loaded> {
        let mut options = Options::default();
        options.start.clone_from(&self.start);
        options.format.clone_from(&self.grammar_format);
        options.limits.clone_from(self.limits());
        Ok(vennfuzz_formats::load(grammar, &options)?)
    }

    pub fn load(&self, grammar: &Path) -> Result<Grammar> {
        let loaded = self.read(grammar)?;
        loaded.warnings.iter().for_each(warn);
        Ok(loaded.grammar)
    }

    pub fn product(&self, source: Grammar) -> Result<Product> {
        let constraints = self.constraints();
        let product = Product::new(source, &constraints, self.limits()).map_err(|error| {
            // Name the flag, if one of them is at fault all by itself.
            match constraints
                .list
                .iter()
                .find(|one| one.dfa(self.limits()).is_err_and(|own| own == error))
            {
                Some(culprit) => anyhow::Error::new(error).context(as_typed(culprit)),
                None => error.into(),
            }
        })?;
        if product.speller.abridged {
            warn(format_args!(
                "to spell this grammar's tokens in time, some rare texts were left out: they are \
                 accepted, but neither generated nor counted; --{} allows more",
                SPELLING_EFFORT.flag
            ));
        }
        Ok(product)
    }

    /// Says which constraint leaves no input, for a language already known to be empty.
    pub fn why_empty(&self, source: &Grammar) -> String {
        let is_empty = |constraints: &Constraints| {
            let product = Product::new(source.clone(), constraints, self.limits());
            product.is_ok_and(|product| !exact::has_string(&product.grammar, constraints.lengths))
        };
        // Drop each constraint that the others empty the language without.
        let mut needed = self.constraints();
        let mut without = |drop: &dyn Fn(&mut Constraints)| {
            let mut fewer = needed.clone();
            drop(&mut fewer);
            if fewer != needed && is_empty(&fewer) {
                needed = fewer;
            }
        };
        without(&|fewer| fewer.lengths.min = 0);
        without(&|fewer| fewer.lengths.max = None);
        for at in (0..self.constraints().list.len()).rev() {
            without(&|fewer| drop(fewer.list.remove(at)));
        }
        let mut flags: Vec<String> = needed.list.iter().map(as_typed).collect();
        let Lengths { min, max } = needed.lengths;
        let mut bounds: Vec<String> =
            [("min-len", Some(min).filter(|&min| min > 0)), ("max-len", max)]
                .into_iter()
                .filter_map(|(flag, bound)| Some((flag, bound?)))
                .map(|(flag, bound)| {
                    format!("--{} {bound}", if self.len.contains(&bound) { "len" } else { flag })
                })
                .collect();
        bounds.dedup();
        flags.append(&mut bounds);
        match &flags[..] {
            [] => format!(
                "the language is empty: the rule `{}` derives no input",
                source[source.start].name
            ),
            [one] => format!("the language is empty: no input of the grammar satisfies {one}"),
            all => {
                format!("the language is empty: no input satisfies {} together", all.join(" and "))
            }
        }
    }
}

fn as_typed(constraint: &Constraint) -> String {
    let (flag, value) = constraint.flag();
    format!("{flag} {}", shell_word(value))
}
