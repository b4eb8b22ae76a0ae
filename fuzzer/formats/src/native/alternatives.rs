//! One alternative of a native rule.

use vennfuzz_language::grammar::{RuleId, Symbol};

use super::fields::{KINDS, kind_of};
use super::file::File;
use super::pasted;
use super::template::{Piece, pieces};
use crate::context::Failed;
use crate::document::{Entry, Node, Value};
use crate::rules::Rules;
use crate::source::Span;

const KEYS: [&str; 7] = ["text", "regex", "hex", "literal", "sequence", "weight", "accepts"];

impl File<'_, '_> {
    /// Gives a rule its alternatives. A field that stands alone is the rule itself.
    pub(super) fn define(&mut self, rule: RuleId, body: &Node, rules: &mut Rules) {
        if let [only] = body.items()
            && let Some(kind) = kind_of(only)
        {
            let _recorded = self.any_field(rule, only, kind, rules);
            return;
        }
        for alternative in body.items() {
            if let Ok((symbols, weight)) = self.alternative(alternative, rule, rules) {
                rules.builder.add(rule, symbols, weight);
            }
        }
    }

    fn any_field(
        &mut self,
        rule: RuleId,
        node: &Node,
        kind: &Entry,
        rules: &mut Rules,
    ) -> Result<(), Failed> {
        self.check_field_keys(node, kind);
        if kind.key != "any_order" {
            return self.field(rule, node, kind, rules);
        }
        let between = node.get("between").map(|text| self.part(text, rule, rules)).transpose()?;
        self.any_order(rule, &kind.node, between.unwrap_or_default(), rules)
    }

    /// Its symbols and its weight.
    fn alternative(
        &mut self,
        node: &Node,
        owner: RuleId,
        rules: &mut Rules,
    ) -> Result<(Vec<Symbol>, f64), Failed> {
        let weight = node.get("weight").map_or(Ok(1.0), |weight| {
            let number = weight.scalar().and_then(|text| text.parse::<f64>().ok());
            let number = number.filter(|number| (0.0..=1e100).contains(number));
            number.ok_or_else(|| self.error(weight, "a weight is a number, 0 or more"))
        });
        Ok((self.symbols(node, owner, rules)?, weight?))
    }

    fn symbols(
        &mut self,
        node: &Node,
        owner: RuleId,
        rules: &mut Rules,
    ) -> Result<Vec<Symbol>, Failed> {
        let entries = match &node.value {
            Value::Text(text) | Value::Bare(text) => {
                return Ok(self.text(node, text, rules));
            }
            Value::Map(entries) if !entries.is_empty() => entries,
            _ => return Err(self.error(node, "text with [ ] or { } at its start goes in quotes")),
        };
        if let Some(kind) = kind_of(node) {
            let name = rules.name(owner).to_owned();
            let rule = rules.builder.helper(&name);
            return self.any_field(rule, node, kind, rules).map(|()| vec![Symbol::Rule(rule)]);
        }
        let known = [&KEYS[..], &KINDS.map(|(kind, _)| kind)].concat();
        self.check_keys(
            entries,
            &known,
            " (text that starts with `{` or holds `: ` goes in quotes)",
        );
        let mut kinds =
            entries.iter().filter(|entry| entry.key != "weight" && entry.key != "accepts");
        let (Some(kind), None) = (kinds.next(), kinds.next()) else {
            self.cx.check()?;
            return Err(self.error(node, "give one of text, regex, hex, literal and sequence"));
        };
        let accepts = node.get("accepts").map(|more| match kind.key.as_str() {
            "regex" => self.scalar(more, "a regex"),
            _ => Err(self.error(more, "`accepts` goes beside `regex`")),
        });
        let (value, accepts) = (&kind.node, accepts.transpose()?);
        let bytes = match kind.key.as_str() {
            "text" => {
                let text = self.scalar(value, "text")?;
                return Ok(self.text(value, text, rules));
            }
            "regex" => {
                let pattern = self.scalar(value, "a regex")?;
                self.warn_of_curly_quotes(value, pattern);
                return Ok(vec![self.regex(pattern, accepts, value, rules)?]);
            }
            "sequence" => {
                let parts = value.items().iter().map(|part| self.part(part, owner, rules));
                return Ok(parts.filter_map(Result::ok).flatten().collect());
            }
            "hex" => hex(self.scalar(value, "hex digits")?).ok_or_else(|| {
                self.error(value, "expected two hex digits for each byte, as in \"ff 00\"")
            })?,
            "literal" => {
                let text = self.scalar(value, "text")?;
                self.warn_of_curly_quotes(value, text);
                text.as_bytes().to_vec()
            }
            _ => Vec::new(),
        };
        Ok(rules.literal(&bytes, &value.span, self.source, self.cx).into_iter().collect())
    }

    fn part(
        &mut self,
        node: &Node,
        owner: RuleId,
        rules: &mut Rules,
    ) -> Result<Vec<Symbol>, Failed> {
        match node.get("weight") {
            Some(weight) => Err(self.error(weight, "a weight goes on the whole alternative")),
            None => self.symbols(node, owner, rules),
        }
    }

    fn text(&mut self, node: &Node, text: &str, rules: &mut Rules) -> Vec<Symbol> {
        let around = self.source.text.as_bytes().iter().skip(node.span.start.saturating_sub(1));
        if text.is_empty() && !around.take(2).any(|byte| b"\"'".contains(byte)) {
            let message =
                "nothing stands here, which is read as \"\"; text such as # goes in quotes";
            self.cx.warn_at(self.source, node.span.start.saturating_sub(1), message);
        }
        self.warn_of_curly_quotes(node, text);
        let mut symbols = Vec::new();
        for piece in pieces(text) {
            match piece {
                Piece::Text(text) => {
                    let tokens = self.tokens;
                    let words = text.split(|c| tokens && c == ' ').map(str::as_bytes);
                    let literal = |word| rules.literal(word, &node.span, self.source, self.cx);
                    symbols.extend(words.filter_map(literal));
                }
                Piece::Reference { name, repeat, span } => {
                    let span = self.place_of(node, text, span);
                    let item = rules.mention(name, span.clone());
                    symbols.extend(repeat.map_or(Ok(item), |counts| {
                        rules.repeat(item, counts, &span, self.source, self.cx)
                    }));
                }
            }
        }
        symbols
    }

    fn warn_of_curly_quotes(&mut self, node: &Node, text: &str) {
        pasted::warn_of_curly_quotes(text, &node.span, self.source, self.cx);
    }

    /// Where a part of a scalar's text stands in the file. Escapes before it move it right.
    fn place_of(&self, node: &Node, text: &str, part: Span) -> Span {
        const NEAR: usize = 400;
        let from = node.span.start + part.start;
        let near = self.source.text.as_bytes().get(from..node.span.end.min(from + NEAR));
        let wanted = text[part].as_bytes();
        let found = near.and_then(|near| near.windows(wanted.len()).position(|at| at == wanted));
        found.map_or(node.span.clone(), |at| from + at..from + at + wanted.len())
    }
}

fn hex(text: &str) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    for group in text.split(|c: char| c.is_whitespace() || c == ',') {
        let digits = group.strip_prefix("0x").unwrap_or(group).chars().map(|c| c.to_digit(16));
        for pair in digits.collect::<Option<Vec<_>>>()?.chunks(2) {
            bytes.push((pair[0] * 16 + pair.get(1)?) as u8);
        }
    }
    Some(bytes)
}
