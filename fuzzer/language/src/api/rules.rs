//! Writing a grammar in code, and rewriting one.

use crate::error::{Error, Result};
use crate::grammar::{Builder, Grammar, Symbol, nearest_name};
use crate::lexer::spell;
use crate::limits::Limits;
use crate::normal::{Form, normalize};

/// One symbol of an alternative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part<'a> {
    /// The rule of this name.
    Rule(&'a str),
    /// Exactly this text.
    Text(&'a str),
    /// Exactly these bytes.
    Bytes(&'a [u8]),
    /// Whatever this regex matches, in the syntax of `regex::bytes`.
    Regex(&'a str),
}

impl Grammar {
    /// A grammar from its alternatives, each with the name of its rule. The first is the start's.
    /// The `vennfuzz-formats` crate reads grammars from files.
    ///
    /// ```
    /// use vennfuzz_language::Grammar;
    /// use vennfuzz_language::Part::{Regex, Rule, Text};
    ///
    /// let sums = Grammar::from_alternatives(&[
    ///     ("sum", &[Regex("[0-9]+")]),
    ///     ("sum", &[Text("("), Rule("sum"), Text("+"), Rule("sum"), Text(")")]),
    /// ]);
    /// assert!(sums.is_ok());
    /// assert!(Grammar::from_alternatives(&[("sum", &[Rule("missing")])]).is_err());
    /// ```
    pub fn from_alternatives(alternatives: &[(&str, &[Part])]) -> Result<Grammar> {
        let mut builder = Builder::default();
        let rules: Vec<_> = alternatives.iter().map(|(name, _)| builder.rule(name)).collect();
        let unknown = |name: &str| Error::UnknownRule {
            name: name.to_owned(),
            nearest: nearest_name(name, alternatives.iter().map(|a| a.0)).map(str::to_owned),
        };
        for (&rule, (_, parts)) in rules.iter().zip(alternatives) {
            let symbols = parts.iter().map(|part| match *part {
                Part::Rule(name) => {
                    builder.find(name).map(Symbol::Rule).ok_or_else(|| unknown(name))
                }
                Part::Text(text) => Ok(builder.literal(text.as_bytes())),
                Part::Bytes(bytes) => Ok(builder.literal(bytes)),
                Part::Regex(pattern) => builder.regex(pattern, &Limits::default()),
            });
            let symbols = symbols.collect::<Result<_>>()?;
            builder.add(rule, symbols, 1.0);
        }
        let start = rules.first().ok_or(Error::Unsupported("a grammar needs a rule".into()))?;
        Ok(builder.finish(*start))
    }

    /// A grammar in a normal form that generates the same strings. Weights are not kept.
    ///
    /// ```
    /// use vennfuzz_language::Part::{Rule, Text};
    /// use vennfuzz_language::{Constraints, Form, Grammar, Language, Limits};
    ///
    /// let left = Grammar::from_alternatives(&[("s", &[Rule("s"), Text("a")]), ("s", &[Text("b")])])?;
    /// let greibach = left.normalized(Form::Greibach, &Limits::default())?;
    /// let language = Language::new(greibach, &Constraints::default())?;
    /// assert_eq!(language.list()?.nth(2), Some(Ok(b"baa".to_vec())));
    /// # Ok::<(), vennfuzz_language::Error>(())
    /// ```
    pub fn normalized(&self, form: Form, limits: &Limits) -> Result<Grammar> {
        let spelled = spell(self, limits)?;
        if spelled.computes() {
            return Err(Error::Unsupported("computed fields have no normal form".into()));
        }
        normalize(&spelled.without_fields(), form, limits)
    }
}
