//! `any_order`: each of some rules once.

use vennfuzz_language::grammar::field::Kind;
use vennfuzz_language::grammar::{RuleId, Symbol};

use super::file::File;
use crate::context::Failed;
use crate::document::Node;
use crate::rules::Rules;

/// Up to this many members become plain rules, one for each subset, which can be counted exactly.
/// More would be too many rules, so they are a field.
const WRITTEN_OUT: usize = 12;
/// About the bytes that one of those alternatives takes.
const ALTERNATIVE_BYTES: usize = 64;

struct Member {
    rule: RuleId,
    required: bool,
}

impl File<'_, '_> {
    /// Makes `rule` the members of `list` in any order, with these symbols between them.
    pub(super) fn any_order(
        &mut self,
        rule: RuleId,
        list: &Node,
        between: Vec<Symbol>,
        rules: &mut Rules,
    ) -> Result<(), Failed> {
        let mut members: Vec<Member> = Vec::new();
        for node in list.items() {
            let typed = self.scalar(node, "a rule's name")?;
            let name =
                typed.strip_prefix('<').and_then(|name| name.strip_suffix('>')).unwrap_or(typed);
            let rule = self.rule_called(name.strip_suffix('?').unwrap_or(name), node, rules)?;
            if members.iter().any(|member| member.rule == rule) {
                return Err(
                    self.error(node, "this rule is listed twice; give one a rule of its own")
                );
            }
            members.push(Member { rule, required: !name.ends_with('?') });
        }
        if members.len() > WRITTEN_OUT {
            return self.long_order(rule, &members, between, list, rules);
        }
        self.cx.expand(
            self.source,
            list.span.start,
            (ALTERNATIVE_BYTES * members.len()) << members.len(),
        )?;
        // By the set of members that have come, the rule for the rest.
        let (owner, all) = (rules.name(rule).to_owned(), (1usize << members.len()) - 1);
        let rests: Vec<_> = (0..all.max(1))
            .map(|set| if set == 0 { rule } else { rules.builder.helper(&owner) })
            .collect();
        for (set, &rest) in rests.iter().enumerate() {
            let missing = || members.iter().enumerate().filter(|(at, _)| set >> at & 1 == 0);
            if missing().all(|(_, member)| !member.required) {
                rules.builder.add(rest, Vec::new(), 1.0);
            }
            for (at, member) in missing() {
                let mut symbols = if set == 0 { Vec::new() } else { between.clone() };
                symbols.push(Symbol::Rule(member.rule));
                symbols.extend(rests.get(set | 1 << at).map(|&next| Symbol::Rule(next)));
                rules.builder.add(rest, symbols, 1.0);
            }
        }
        Ok(())
    }

    /// The placeholder is the right number of members, each of any kind.
    fn long_order(
        &mut self,
        rule: RuleId,
        members: &[Member],
        between: Vec<Symbol>,
        list: &Node,
        rules: &mut Rules,
    ) -> Result<(), Failed> {
        let owner = rules.name(rule).to_owned();
        let mut helper = |alternatives: Vec<Vec<Symbol>>| {
            let helper = rules.builder.helper(&owner);
            alternatives.into_iter().for_each(|symbols| rules.builder.add(helper, symbols, 1.0));
            helper
        };
        let targets: Vec<_> =
            members.iter().map(|m| helper(vec![vec![Symbol::Rule(m.rule)]])).collect();
        let any =
            Symbol::Rule(helper(targets.iter().map(|&one| vec![Symbol::Rule(one)]).collect()));
        let between = helper(vec![between]);
        let next = Symbol::Rule(helper(vec![vec![Symbol::Rule(between), any]]));
        let required: Vec<bool> = members.iter().map(|member| member.required).collect();
        let least = required.iter().filter(|&&required| required).count() as u32;
        let counts = (least.saturating_sub(1), Some(members.len() as u32 - 1));
        let rest = rules.repeat(next, counts, &list.span, self.source, self.cx)?;
        rules.builder.add(rule, vec![any, rest], members.len() as f64);
        if least == 0 {
            rules.builder.add(rule, Vec::new(), 1.0);
        }
        self.declare(rule, Kind::Order { required, between }, targets, list, rules);
        Ok(())
    }
}
