//! The flags that constrain a language, and which of them is to blame when it is empty.

use anyhow::{Context, Result, ensure};
use vennfuzz_language::balanced::examples;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraint, Constraints, Grammar, Lengths, Limits, exact};

use crate::text::{printable, shell_word, warn};

#[derive(clap::Args, Clone)]
pub struct ConstraintFlags {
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
    /// Whatever the rule derives is a decimal integer within these bounds, both included
    #[arg(long = "range", value_name = "RULE=LO..HI", value_parser = rule_and_range, help_heading = "Language")]
    ranges: Vec<Constraint>,
    /// Exactly this many bytes
    #[arg(long, value_name = "N", help_heading = "Language")]
    len: Vec<usize>,
    /// At least this many bytes
    #[arg(long, value_name = "N", help_heading = "Language")]
    min_len: Vec<usize>,
    /// At most this many bytes
    #[arg(long, value_name = "N", help_heading = "Language")]
    max_len: Vec<usize>,
}

fn rule_and_regex(text: &str) -> Result<Constraint> {
    let (rule, regex) = text.split_once('=').context("write it as RULE=REGEX")?;
    ensure!(!rule.is_empty(), "name a rule before the `=`");
    Ok(Constraint::Where { rule: rule.to_owned(), regex: regex.to_owned() })
}

fn rule_and_range(text: &str) -> Result<Constraint> {
    const FORM: &str = "write it as RULE=LO..HI, such as port=1..65535";
    let (rule, range) = text.split_once('=').context(FORM)?;
    ensure!(!rule.is_empty(), "name a rule before the `=`");
    let (low, high) = range.split_once("..").context(FORM)?;
    let bound = |text: &str| {
        text.parse::<i128>().ok().with_context(|| format!("each bound is an integer; {FORM}"))
    };
    let (low, high) = (bound(low)?, bound(high.strip_prefix('=').unwrap_or(high))?);
    ensure!(low <= high, "the lower bound comes first");
    Ok(Constraint::Range { rule: rule.to_owned(), low, high })
}

impl ConstraintFlags {
    pub fn constraints(&self) -> Constraints {
        let each = |values: &[String], kind: fn(String) -> Constraint| {
            values.iter().cloned().map(kind).collect()
        };
        let list: [Vec<Constraint>; 8] = [
            each(&self.matches, Constraint::Match),
            each(&self.not_match, Constraint::NotMatch),
            each(&self.contains, Constraint::Contains),
            each(&self.avoid, Constraint::Avoid),
            each(&self.require, Constraint::Require),
            each(&self.without, Constraint::Without),
            self.wheres.clone(),
            self.ranges.clone(),
        ];
        let min = self.len.iter().chain(&self.min_len).copied().max().unwrap_or(0);
        let max = self.len.iter().chain(&self.max_len).copied().min();
        Constraints { list: list.concat(), lengths: Lengths { min, max } }
    }

    pub fn product(&self, source: Grammar, limits: &Limits) -> Result<Product> {
        let constraints = self.constraints();
        let product = Product::new(source, &constraints, limits).map_err(|error| {
            // Name the flag, if one of them is at fault all by itself.
            match constraints.list.iter().find(|one| one.dfa(limits).is_err_and(|own| own == error))
            {
                Some(culprit) => anyhow::Error::new(error).context(as_typed(culprit)),
                None => error.into(),
            }
        })?;
        for constraint in constraints.list.iter().filter(|_| !product.grammar.is_empty()) {
            let Some(name) = pinned(constraint) else { continue };
            let rule = product.source.rule_named(name).ok();
            let uses = |grammar: &Grammar| grammar.rules.iter().any(|one| one.origin == rule);
            if !uses(&product.grammar) {
                let why = match uses(&product.speller.grammar) {
                    true => what_it_derives(&product, name, limits),
                    false => "; the start rule does not reach it".to_owned(),
                };
                let (name, flag) = (printable(name.as_bytes()), as_typed(constraint));
                warn(format_args!("under {flag} no input uses the rule `{name}`{why}"));
            }
        }
        Ok(product)
    }

    /// Says which constraint leaves no input, for a language already known to be empty.
    pub fn why_empty(&self, source: &Grammar, limits: &Limits) -> String {
        let is_empty = |constraints: &Constraints| {
            let product = Product::new(source.clone(), constraints, limits);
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
        let mut message = match &flags[..] {
            [] => format!(
                "the language is empty: the rule `{}` derives no input",
                source[source.start].name
            ),
            [one] => format!("the language is empty: no input of the grammar satisfies {one}"),
            all => {
                format!("the language is empty: no input satisfies {} together", all.join(" and "))
            }
        };
        if let Some(name) = needed.list.iter().find_map(pinned)
            && let Ok(free) = Product::new(source.clone(), &Constraints::default(), limits)
        {
            message += &what_it_derives(&free, name, limits);
        }
        message
    }
}

/// The rule whose texts a constraint restricts.
fn pinned(constraint: &Constraint) -> Option<&str> {
    constraint
        .rule()
        .filter(|_| matches!(constraint, Constraint::Where { .. } | Constraint::Range { .. }))
}

/// The end of a message, since a rule often holds more than its name says.
fn what_it_derives(product: &Product, name: &str, limits: &Limits) -> String {
    let rule = product.source.rule_named(name).ok();
    let texts = rule.map_or(Vec::new(), |rule| examples(&product.speller.grammar, rule, limits));
    let quoted: Vec<String> = texts.iter().map(|text| format!("`{}`", printable(text))).collect();
    match quoted.is_empty() {
        true => String::new(),
        false => format!(
            "; `{}` derives texts such as {}",
            printable(name.as_bytes()),
            quoted.join(", ")
        ),
    }
}

fn as_typed(constraint: &Constraint) -> String {
    let (flag, value) = constraint.flag();
    format!("{flag} {}", shell_word(value))
}
