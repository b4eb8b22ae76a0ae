//! One alternative of a native rule.

use vennfuzz_language::grammar::Symbol;

use super::File;
use super::template::{Piece, pieces};
use crate::context::Failed;
use crate::document::{Node, Value};
use crate::rules::Rules;
use crate::source::Span;

const KEYS: [&str; 6] = ["text", "regex", "hex", "literal", "sequence", "weight"];

impl File<'_, '_> {
    /// Its symbols and its weight. With `tokens`, text is split at spaces.
    pub(super) fn alternative(
        &mut self,
        node: &Node,
        tokens: bool,
        rules: &mut Rules,
    ) -> Result<(Vec<Symbol>, f64), Failed> {
        let weight = node.get("weight").map_or(Ok(1.0), |weight| {
            let number = weight.scalar().and_then(|text| text.parse::<f64>().ok());
            let number = number.filter(|number| (0.0..=1e100).contains(number));
            number.ok_or_else(|| self.error(weight, "a weight is a number, 0 or more"))
        });
        Ok((self.symbols(node, tokens, rules)?, weight?))
    }

    fn symbols(
        &mut self,
        node: &Node,
        tokens: bool,
        rules: &mut Rules,
    ) -> Result<Vec<Symbol>, Failed> {
        let entries = match &node.value {
            Value::Text(text) | Value::Bare(text) => {
                return Ok(self.text(node, text, tokens, rules));
            }
            Value::Map(entries) if !entries.is_empty() => entries,
            _ => return Err(self.error(node, "text with [ ] or { } at its start goes in quotes")),
        };
        self.check_keys(
            entries,
            &KEYS,
            " (text that starts with `{` or holds `: ` goes in quotes)",
        );
        let mut kinds = entries.iter().filter(|entry| entry.key != "weight");
        let (Some(kind), None) = (kinds.next(), kinds.next()) else {
            self.cx.check()?;
            return Err(self.error(node, "give one of text, regex, hex, literal and sequence"));
        };
        let value = &kind.node;
        let bytes = match kind.key.as_str() {
            "text" => {
                let text = self.scalar(value, "text")?;
                return Ok(self.text(value, text, tokens, rules));
            }
            "regex" => {
                let symbol = rules.builder.regex(self.scalar(value, "a regex")?, self.cx.limits);
                let refuse = |error| self.cx.refuse(self.source, value.span.clone(), error);
                return Ok(vec![symbol.map_err(refuse)?]);
            }
            "sequence" => {
                let parts = value.items().iter().map(|part| self.part(part, tokens, rules));
                return Ok(parts.filter_map(Result::ok).flatten().collect());
            }
            "hex" => hex(self.scalar(value, "hex digits")?).ok_or_else(|| {
                self.error(value, "expected two hex digits for each byte, as in \"ff 00\"")
            })?,
            "literal" => self.scalar(value, "text")?.as_bytes().to_vec(),
            _ => Vec::new(),
        };
        Ok(rules.literal(&bytes, &value.span, self.source, self.cx).into_iter().collect())
    }

    fn part(
        &mut self,
        node: &Node,
        tokens: bool,
        rules: &mut Rules,
    ) -> Result<Vec<Symbol>, Failed> {
        match node.get("weight") {
            Some(weight) => Err(self.error(weight, "a weight goes on the whole alternative")),
            None => self.symbols(node, tokens, rules),
        }
    }

    fn text(&mut self, node: &Node, text: &str, tokens: bool, rules: &mut Rules) -> Vec<Symbol> {
        let around = self.source.text.as_bytes().iter().skip(node.span.start.saturating_sub(1));
        if text.is_empty() && !around.take(2).any(|byte| b"\"'".contains(byte)) {
            let message =
                "nothing stands here, which is read as \"\"; text such as # goes in quotes";
            self.cx.warn_at(self.source, node.span.start.saturating_sub(1), message);
        }
        let mut symbols = Vec::new();
        for piece in pieces(text) {
            match piece {
                Piece::Text(text) => {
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
