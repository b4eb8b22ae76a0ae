//! Computed fields, and `range`.

use std::ops::RangeInclusive;

use vennfuzz_language::Grammar;
use vennfuzz_language::fields::{MOST_TARGETS, attach};
use vennfuzz_language::grammar::field::{Field, Function, Kind};
use vennfuzz_language::grammar::number::{Encoding, Number};
use vennfuzz_language::grammar::{RuleId, Symbol, nearest_name};

use super::file::{File, truth};
use crate::context::Failed;
use crate::document::{Entry, Node};
use crate::rules::Rules;

const NUMBER: &[&str] = &["as", "plus", "complement"];

/// Each kind of field, with the keys that may stand beside it.
pub(super) const KINDS: [(&str, &[&str]); 9] = [
    ("length", NUMBER),
    ("count", NUMBER),
    ("crc32", &["as", "complement"]),
    ("adler32", &["as", "complement"]),
    ("same", &[]),
    ("earlier", &["within"]),
    ("unique", &["within"]),
    ("any_order", &["between"]),
    ("range", &["as"]),
];

/// The entry that makes a node a field, if one does.
pub(super) fn kind_of(node: &Node) -> Option<&Entry> {
    node.map()?.iter().find(|entry| KINDS.iter().any(|(kind, _)| *kind == entry.key))
}

impl File<'_, '_> {
    /// Reports each key that does not go with this kind of field.
    pub(super) fn check_field_keys(&mut self, node: &Node, kind: &Entry) {
        let beside =
            KINDS.iter().find(|known| known.0 == kind.key).map_or(&[][..], |known| known.1);
        let known = [&[kind.key.as_str()], beside, &["weight"]].concat();
        self.check_keys(node.map().unwrap_or_default(), &known, "");
    }

    /// Makes `rule` the field that `node` describes, which is not an `any_order`.
    pub(super) fn field(
        &mut self,
        rule: RuleId,
        node: &Node,
        kind: &Entry,
        rules: &mut Rules,
    ) -> Result<(), Failed> {
        if kind.key == "range" {
            return self.range(rule, node, &kind.node, rules);
        }
        let most = if kind.key == "unique" { 1 } else { MOST_TARGETS };
        let targets = self.targets(&kind.node, most, rules)?;
        let within = node.get("within").map(|name| self.named(name, rules)).transpose()?;
        let kind = match Function::NAMED.iter().find(|(name, _)| *name == kind.key) {
            Some(&(_, function)) => {
                let number = self.number(node, function)?;
                self.add_regex(rule, &number.placeholder(), node, rules)?;
                Kind::Computed(function, number)
            }
            None if kind.key == "same" => Kind::Same,
            None if kind.key == "earlier" => Kind::Earlier { within },
            None => Kind::Unique { within },
        };
        self.declare(rule, kind, targets, node, rules);
        Ok(())
    }

    pub(super) fn declare(
        &mut self,
        rule: RuleId,
        kind: Kind,
        targets: Vec<RuleId>,
        node: &Node,
        rules: &Rules,
    ) {
        let name = rules.name(rule).split('#').next().unwrap_or_default().into();
        self.fields.push((Field { rule, name, kind, targets }, Some(node.span.clone())));
    }

    fn targets(
        &mut self,
        list: &Node,
        most: usize,
        rules: &mut Rules,
    ) -> Result<Vec<RuleId>, Failed> {
        let mut targets = Vec::new();
        for name in list.items() {
            let target = self.named(name, rules)?;
            if targets.contains(&target) {
                return Err(self.error(name, "this rule is listed twice"));
            }
            targets.push(target);
        }
        match targets.len() {
            0 => Err(self.error(list, "name a rule")),
            count if count <= most => Ok(targets),
            _ => Err(self.error(
                list,
                format_args!("name at most {most}; a rule of their own can hold more"),
            )),
        }
    }

    fn named(&mut self, node: &Node, rules: &mut Rules) -> Result<RuleId, Failed> {
        let name = self.scalar(node, "a rule's name")?;
        self.rule_called(name, node, rules)
    }

    /// A rule of this grammar, or of one that extends it.
    pub(super) fn rule_called(
        &mut self,
        name: &str,
        node: &Node,
        rules: &mut Rules,
    ) -> Result<RuleId, Failed> {
        match rules.find(name) {
            Err(_) if self.cx.supplied.iter().any(|known| known == name) => {
                Ok(rules.builder.rule(name))
            }
            found => found.map_err(|error| self.cx.refuse(self.source, node.span.clone(), error)),
        }
    }

    fn encoding(&mut self, field: &Node) -> Result<Encoding, Failed> {
        let Some(node) = field.get("as") else { return Ok(Encoding::Decimal) };
        let (typed, names) =
            (node.scalar().unwrap_or_default(), Encoding::NAMED.map(|(name, _)| name));
        let found = Encoding::NAMED.iter().find(|(name, _)| *name == typed).map(|found| found.1);
        found.ok_or_else(|| {
            let hint = nearest_name(typed, names).map(|near| format!("; did you mean `{near}`?"));
            let hint = hint.unwrap_or_default();
            self.error(node, format_args!("`as` is one of {}{hint}", names.join(", ")))
        })
    }

    fn number(&mut self, field: &Node, function: Function) -> Result<Number, Failed> {
        let encoding = self.encoding(field)?;
        let plus = field.get("plus").map_or(Ok(0), |node| {
            let plus = self.integer(node)?;
            i64::try_from(plus).map_err(|_| self.error(node, "this is too large to add"))
        })?;
        let complement = field.get("complement").map_or(Ok(false), |node| match truth(node) {
            Some(true) if encoding.width().is_none() => {
                Err(self.error(node, "`complement` needs a fixed width, such as `as: u16le`"))
            }
            wanted => wanted.ok_or_else(|| self.error(node, "expected true or false")),
        })?;
        if !function.is_size() && encoding.width().is_some_and(|bytes| bytes < 4) {
            let message = format!("a checksum has 32 bits, which do not fit {}", encoding.name());
            return Err(self.error(field.get("as").unwrap_or(field), message));
        }
        Ok(Number { encoding, plus, complement })
    }

    fn integer(&mut self, node: &Node) -> Result<i128, Failed> {
        let text = node.scalar().unwrap_or_default();
        let (sign, digits) = text.strip_prefix('-').map_or((1, text), |digits| (-1, digits));
        let (digits, base) = digits.strip_prefix("0x").map_or((digits, 10), |hex| (hex, 16));
        let magnitude = u64::from_str_radix(digits, base);
        let refuse =
            |_| self.error(node, "expected a whole number of up to 64 bits, such as 12 or 0xff");
        Ok(sign * i128::from(magnitude.map_err(refuse)?))
    }

    fn range(
        &mut self,
        rule: RuleId,
        field: &Node,
        bounds: &Node,
        rules: &mut Rules,
    ) -> Result<(), Failed> {
        let Some([low, high]) = bounds.list() else {
            return Err(self.error(bounds, "a range is its two ends, as in [1, 65535]"));
        };
        let (low, high, encoding) =
            (self.integer(low)?, self.integer(high)?, self.encoding(field)?);
        let fits = encoding.values();
        if low > high {
            return Err(self.error(bounds, "the smaller end comes first"));
        } else if high < *fits.start() || low > *fits.end() {
            let message = format!("no value of this range fits {}", encoding.name());
            return Err(self.error(bounds, message));
        }
        let (low, high) = (low.max(*fits.start()), high.min(*fits.end()));
        // An alternative for each end and each number of digits gets them all drawn. A lexer
        // would reserve the ends as keywords.
        let parts: Vec<RangeInclusive<i128>> = match self.tokens || low == high {
            true => vec![low..=high],
            false => vec![low..=low, low + 1..=high - 1, high..=high],
        };
        let mut patterns: Vec<_> =
            parts.into_iter().flat_map(|part| encoding.patterns(part)).collect();
        if self.tokens {
            patterns = vec![patterns.join("|")];
        }
        patterns.iter().try_for_each(|pattern| self.add_regex(rule, pattern, field, rules))?;
        if encoding == Encoding::Hex {
            self.declare(rule, Kind::HexRange { low, high }, Vec::new(), field, rules);
        }
        Ok(())
    }

    fn add_regex(
        &mut self,
        rule: RuleId,
        pattern: &str,
        node: &Node,
        rules: &mut Rules,
    ) -> Result<(), Failed> {
        // A lexer cuts tokens before it is known which are fields, so it must take either case.
        let hex = node.get("as").and_then(Node::scalar) == Some("hex");
        let any_case = (hex && self.tokens).then(|| format!("(?i-u){pattern}"));
        let symbol: Symbol = self.regex(pattern, any_case.as_deref(), node, rules)?;
        rules.builder.add(rule, vec![symbol], 1.0);
        Ok(())
    }

    /// Gives the grammar its fields, those of the base grammar too, and reports on them.
    pub(super) fn attach_fields(&mut self, grammar: &mut Grammar) -> Result<(), Failed> {
        let (list, spans): (Vec<Field>, Vec<_>) =
            std::mem::take(&mut self.fields).into_iter().unzip();
        let rules: Vec<RuleId> = list.iter().map(|field| field.rule).collect();
        let remarks = attach(grammar, list);
        let reachable = grammar.reachable();
        for remark in remarks {
            // A grammar further out may change what a warning is about.
            let matters = reachable[rules[remark.field].index()] && self.cx.supplied.is_empty();
            match (spans[remark.field].clone(), remark.is_error) {
                (Some(span), true) => drop(self.cx.error(self.source, span, remark.message)),
                (None, true) => drop(self.cx.fail(self.source, remark.message)),
                (Some(span), _) if matters => {
                    self.cx.warn_at(self.source, span.start, remark.message)
                }
                (None, _) if matters => self.cx.warn(self.source, remark.message),
                _ => {}
            }
        }
        self.cx.check()
    }
}
