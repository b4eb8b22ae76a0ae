//! The lexer: which rules make which tokens, in which order and mode.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Builder, Lexeme, LexemeId};
use vennfuzz_language::lexer::{Action, Guard, Matching, Nested, Spec, TokenRule};
use vennfuzz_language::{Error, Limits};

use super::ast::{Alternative, DEFAULT_MODE, Kind, Rule, is_lexical};
use super::automaton::{self, Automata};
use super::commands::Obeyed;
use super::files::{Defined, Files, Rules};
use super::matching::{Entry, Run, has_matched, longest_match};
use super::modes::Written;
use super::network::{Network, Node, NodeId};
use super::predicate::{Test, words};
use crate::context::{Context, Failed};
use crate::listed;
use crate::source::{Source, Span};

/// A type of token, as a parser rule names it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Type<'a> {
    Named(&'a str),
    /// A literal that no lexer rule stands for.
    Literal(&'a [u32]),
}

pub struct Tokens<'a> {
    /// The names of the modes, by number.
    pub modes: Vec<&'a str>,
    /// The types that reach the parser, in the order of their first rules.
    pub types: Vec<Type<'a>>,
    pub lexemes: FxHashMap<Type<'a>, LexemeId>,
    aliases: FxHashMap<&'a [u32], &'a str>,
    literals: FxHashMap<&'a str, &'a [u32]>,
    network: Arc<Network>,
    plans: Vec<Plan<'a>>,
}

/// A rule of the lexer that has yet to be compiled.
#[derive(Clone)]
struct Plan<'a> {
    start: NodeId,
    /// Its guard applies only to the texts that need a predicate.
    rule: TokenRule,
    kind: Option<Type<'a>>,
    written: Written<'a>,
    source: &'a Source,
    span: Span,
}

impl<'a> Tokens<'a> {
    pub fn new(
        files: &Files,
        rules: &Rules<'a>,
        builder: &mut Builder,
        cx: &mut Context,
    ) -> Tokens<'a> {
        let aliases = aliases(rules);
        let mut tokens = Tokens {
            modes: Vec::new(),
            types: Vec::new(),
            lexemes: FxHashMap::default(),
            literals: aliases.iter().map(|&(points, name)| (name, points)).collect(),
            aliases: aliases.into_iter().rev().collect(),
            network: Arc::default(),
            plans: Vec::new(),
        };
        let mut network = Network::new(rules, files.ignore_case, cx);
        let mut plans = tokens.plan_literals(files, rules, &mut network, builder, cx);
        let mut modes = vec![DEFAULT_MODE];
        for Defined { rule, .. } in &rules.all {
            modes.extend(Some(&*rule.mode).filter(|mode| !modes.contains(mode)));
        }
        for (number, &Defined { rule, source }) in rules.all.iter().enumerate() {
            if !rule.is_lexical() || rule.fragment {
                continue;
            }
            // ANTLR allows commands only where there is one alternative. Others are kept apart.
            let starts = match rule
                .alternatives
                .iter()
                .all(|one| one.commands.is_empty() && one.calls.0.is_empty())
            {
                true => {
                    let ways = network.alternatives(number).to_vec();
                    vec![network.add(Node::Choice { ways, lazy: false })]
                }
                false => network.alternatives(number).to_vec(),
            };
            for (start, alternative) in starts.into_iter().zip(&rule.alternatives) {
                let all = Obeyed::all(&rule.name.text, alternative, &modes).unwrap_or_else(
                    |(name, why)| {
                        cx.error(source, name.span.clone(), why);
                        Vec::new()
                    },
                );
                let mode = modes.iter().position(|mode| *mode == rule.mode).unwrap_or(0) as u32;
                let guard = network.guards(start).map(|loops| guard(rule, loops));
                let acts = |one: &Alternative| !one.actions.is_empty() && one.calls.0.is_empty();
                let acts = rule.alternatives.iter().any(acts);
                for (number, obeyed) in all.into_iter().enumerate() {
                    let kind = obeyed.withheld().is_none().then_some(Type::Named(obeyed.named));
                    let emitted = kind.map(|kind| Action::Emit(tokens.lexeme(kind, builder)));
                    let action = emitted.or(obeyed.withheld()).unwrap_or(Action::Skip);
                    let written = Written { name: &rule.name.text, acts, may_pop: number > 0 };
                    let (switches, span) = (obeyed.switches, rule.name.span.clone());
                    let rule = TokenRule {
                        mode,
                        switches,
                        guard,
                        ..TokenRule::new(Dfa::nothing(), action)
                    };
                    plans.push(Plan { start, rule, kind, written, source, span });
                }
            }
        }
        // The ways that code may take share one rank, so that all are candidates.
        let (mut rank, mut last) = (1, None);
        for plan in &mut plans {
            rank -= i64::from(last.replace(plan.start) != Some(plan.start));
            plan.rule.rank = rank;
        }
        Tokens { network: network.into(), plans, modes, ..tokens }
    }

    /// The literals of parser rules, which come before all lexer rules.
    fn plan_literals(
        &mut self,
        files: &Files,
        rules: &Rules<'a>,
        network: &mut Network,
        builder: &mut Builder,
        cx: &mut Context,
    ) -> Vec<Plan<'a>> {
        let mut plans = Vec::new();
        for &Defined { rule, source } in rules.all.iter().filter(|one| !one.rule.is_lexical()) {
            for element in rule.elements() {
                let Kind::Literal(points) = &element.kind else { continue };
                let kind = self.of_literal(points);
                if points.is_empty()
                    || kind != Type::Literal(points)
                    || self.lexemes.contains_key(&kind)
                {
                    continue;
                }
                let rule = TokenRule::new(Dfa::nothing(), Action::Emit(self.lexeme(kind, builder)));
                let start = network.literal(points, files.ignore_case);
                let (kind, written) = (Some(kind), Written::default());
                plans.push(Plan { start, rule, kind, written, source, span: element.span.clone() });
            }
        }
        if let Some(first) = plans.first().filter(|_| files.split) {
            let literals = listed(plans.iter().map(|plan| &plan.source.text[plan.span.clone()]));
            let message = format!("no lexer rule is exactly {literals}, so tokens were added");
            cx.warn_at(first.source, first.span.start, message);
        }
        plans
    }

    /// Lets any name be read as a token such as `TypeName` that no rule makes: code sorts the names.
    pub fn read_as_names(
        &mut self,
        rules: &Rules<'a>,
        builder: &mut Builder,
        source: &Source,
        cx: &mut Context,
    ) {
        let reads = |text: &[u8]| self.plan_of(text).filter(|plan| plan.kind.is_some());
        let Some(plan) = reads(b"zq").or_else(|| reads(b"ZQ")).cloned() else { return };
        let parser_rules = rules.all.iter().filter(|one| !one.rule.is_lexical());
        let mut names = Vec::new();
        for element in parser_rules.flat_map(|one| one.rule.elements()) {
            let Kind::Reference(name) = &element.kind else { continue };
            let (kind, last) = (Type::Named(name), words(name).pop().unwrap_or_default());
            if is_lexical(name)
                && matches!(&*last, "name" | "typename" | "id" | "ident" | "identifier" | "ref")
                && !self.lexemes.contains_key(&kind)
                && !cx.supplied.contains(name)
            {
                let mut twin = Plan { kind: Some(kind), ..plan.clone() };
                twin.rule.action = Action::Emit(self.lexeme(kind, builder));
                self.plans.push(twin);
                names.push(name);
            }
        }
        if !names.is_empty() {
            let (names, model) = (listed(names), plan.written.name);
            cx.warn(source, format_args!("guessed that code makes {names} of any `{model}`"));
        }
    }

    pub fn of_literal(&self, points: &'a [u32]) -> Type<'a> {
        self.aliases.get(points).map_or(Type::Literal(points), |name| Type::Named(name))
    }

    /// The lexeme's language is filled in when the lexer is attached.
    pub fn lexeme(&mut self, kind: Type<'a>, builder: &mut Builder) -> LexemeId {
        *self.lexemes.entry(kind).or_insert_with(|| {
            let name = match kind {
                Type::Named(name) => name.to_owned(),
                Type::Literal(points) => {
                    let text: String = points.iter().copied().filter_map(char::from_u32).collect();
                    format!("'{}'", text.escape_debug())
                }
            };
            self.types.push(kind);
            builder.lexeme(Lexeme { name: Some(name.into()), ..Lexeme::new(Dfa::nothing()) })
        })
    }

    /// The one text of a token that is written as a literal.
    pub fn literal(&self, kind: Type) -> Option<String> {
        let points = match kind {
            Type::Literal(points) => points,
            Type::Named(name) => self.literals.get(name)?,
        };
        points.iter().copied().map(char::from_u32).collect()
    }

    /// The unguarded rule of the first mode that reads `text` as one piece, and its token.
    pub fn reader_of(&self, text: &[u8]) -> Option<(&TokenRule, Option<Type<'a>>)> {
        self.plan_of(text).map(|plan| (&plan.rule, plan.kind))
    }

    fn plan_of(&self, text: &[u8]) -> Option<&Plan<'a>> {
        let reads = |plan: &&Plan| {
            let entry = Entry { node: plan.start, guarded: false };
            plan.rule.mode == 0
                && longest_match(&self.network, entry, text, false) == Some(text.len())
        };
        self.plans.iter().find(reads)
    }

    pub fn skips(&self, text: &[u8]) -> bool {
        self.reader_of(text).is_some_and(|(rule, _)| rule.action == Action::Skip)
    }

    /// The lexer, and for each of its rules how it was written. The rules must be free of mistakes.
    pub fn compile(&self, cx: &mut Context) -> Result<(Spec, Vec<Written<'a>>), Failed> {
        let (mut rules, mut written) = (Vec::new(), Vec::new());
        for plan in &self.plans {
            let compiled = self.compile_plan(plan, cx.limits);
            rules.extend(
                compiled.map_err(|error| cx.refuse(plan.source, plan.span.clone(), error))?,
            );
            written.resize(rules.len(), plan.written);
        }
        Ok((Spec { matching: Matching::Longest, rules }, written))
    }

    /// The rule for the texts that need no predicate, and the rule for the others. Each may have
    /// a second form for the end of the input.
    fn compile_plan(&self, plan: &Plan, limits: &Limits) -> Result<Vec<TokenRule>, Error> {
        let (mut rules, mut sure) = (Vec::new(), Dfa::nothing());
        for guard in [None].into_iter().chain(plan.rule.guard.map(Some)) {
            let entry = Entry { node: plan.start, guarded: guard.is_some() };
            let Automata { mut matches, at_end, too_deep } =
                automaton::compile(&self.network, entry, limits)?;
            match guard {
                Some(_) => matches = matches.minus(&sure, limits)?,
                None if plan.rule.guard.is_some() => sure = matches.clone(),
                None => {}
            }
            let switches = !plan.rule.switches.is_empty() && plan.kind.is_none() && guard.is_none();
            let fallback = switches && has_matched(&Run::new(&self.network, 100_000).start(entry));
            let too_deep = too_deep.map(Arc::new);
            let kept = fallback || plan.rule.guard.is_none() || !matches.is_empty();
            for (dfa, at_end) in [(kept.then_some(matches), false), (at_end, true)] {
                let Some(dfa) = dfa else { continue };
                let network = self.network.clone();
                let nested = too_deep.clone().map(|too_deep| Nested {
                    too_deep,
                    longest_match: Arc::new(move |text| {
                        longest_match(&network, entry, text, at_end)
                    }),
                });
                let (dfa, fallback) = (dfa.into(), fallback && !at_end);
                rules.push(TokenRule { dfa, guard, at_end, nested, fallback, ..plan.rule.clone() });
            }
        }
        Ok(rules)
    }
}

/// What the predicates of a rule come to. `loops` says that one is tested again and again.
fn guard(rule: &Rule, loops: bool) -> Guard {
    let opens = |one: &Alternative| {
        one.predicates
            .iter()
            .any(|first| first.at <= 1 && first.tests.contains(&Test::StartOfInput))
    };
    match rule.all_alternatives().filter(|one| !one.predicates.is_empty()).map(opens).min() {
        Some(true) => Guard::Start,
        _ if loops => Guard::Each,
        _ => Guard::Whole,
    }
}

/// The lexer rules that are just one literal, which a parser rule may then write in their place.
/// Of several with one literal, the first counts.
fn aliases<'a>(rules: &Rules<'a>) -> Vec<(&'a [u32], &'a str)> {
    let retyped = |rule: &Rule| {
        rule.alternatives.iter().flat_map(|one| &one.commands).any(|one| one.name.text == "type")
    };
    let guarded = |rule: &Rule| rule.alternatives.iter().any(|one| !one.predicates.is_empty());
    let mut tokens: Vec<&Rule> = rules.all.iter().map(|one| one.rule).collect();
    tokens.retain(|rule| rule.is_lexical() && !rule.fragment);
    tokens.sort_by_key(|rule| (retyped(rule), guarded(rule)));
    let mut aliases = Vec::new();
    for rule in tokens {
        if let [only] = &rule.alternatives[..]
            && let [element] = &only.elements[..]
            && let Kind::Literal(points) = &element.kind
        {
            aliases.push((&points[..], &*rule.name.text));
        }
    }
    aliases
}
