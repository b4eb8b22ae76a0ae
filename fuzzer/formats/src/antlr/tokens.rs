//! The lexer: which rules make which tokens, in which order and mode.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Builder, Lexeme, LexemeId, nearest_name};
use vennfuzz_language::lexer::{Action, Matching, Nested, Spec, Switch, TokenRule};

use super::ast::{Command, DEFAULT_MODE, Kind, Name, Rule};
use super::automaton;
use super::files::{Defined, Files, Rules};
use super::matching::longest_match;
use super::network::{Network, Node, NodeId};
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
    pub spec: Spec,
    /// The types that reach the parser, in the order of their first rules.
    pub types: Vec<Type<'a>>,
    pub lexemes: FxHashMap<Type<'a>, LexemeId>,
    aliases: FxHashMap<&'a [u32], &'a str>,
    network: Arc<Network>,
    plans: Vec<Plan<'a>>,
}

/// A rule of the lexer that has yet to be compiled.
struct Plan<'a> {
    start: NodeId,
    rule: TokenRule,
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
        let mut tokens = Tokens {
            spec: Spec { matching: Matching::Longest, rules: Vec::new() },
            types: Vec::new(),
            lexemes: FxHashMap::default(),
            aliases: aliases(rules),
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
            let starts = match rule.alternatives.iter().all(|one| one.commands.is_empty()) {
                true => {
                    let ways = network.alternatives(number).to_vec();
                    vec![network.add(Node::Choice { ways, lazy: false })]
                }
                false => network.alternatives(number).to_vec(),
            };
            for (start, alternative) in starts.into_iter().zip(&rule.alternatives) {
                let mut obeyed = Obeyed::new(&rule.name.text);
                for command in &alternative.commands {
                    if let Err((name, message)) = obeyed.obey(command, &modes) {
                        cx.error(source, name.span.clone(), message);
                    }
                }
                let action = obeyed.action.unwrap_or_else(|| match obeyed.hidden {
                    true => Action::Skip,
                    false => Action::Emit(tokens.lexeme(Type::Named(obeyed.named), builder)),
                });
                let mode = modes.iter().position(|mode| *mode == rule.mode).unwrap_or(0) as u32;
                let (switches, span) = (obeyed.switches, rule.name.span.clone());
                let rule = TokenRule { mode, switches, ..TokenRule::new(Dfa::nothing(), action) };
                plans.push(Plan { start, rule, source, span });
            }
        }
        Tokens { network: network.into(), plans, ..tokens }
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
                plans.push(Plan { start, rule, source, span: element.span.clone() });
            }
        }
        if let Some(first) = plans.first().filter(|_| files.split) {
            let literals = listed(plans.iter().map(|plan| &plan.source.text[plan.span.clone()]));
            let message = format!("no lexer rule is exactly {literals}, so tokens were added");
            cx.warn_at(first.source, first.span.start, message);
        }
        plans
    }

    pub fn of_literal(&self, points: &'a [u32]) -> Type<'a> {
        self.aliases.get(points).map_or(Type::Literal(points), |name| Type::Named(name))
    }

    /// The lexeme's language is filled in when the lexer is attached.
    fn lexeme(&mut self, kind: Type<'a>, builder: &mut Builder) -> LexemeId {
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

    /// Fills in `spec`. The rules must be free of mistakes.
    pub fn compile(&mut self, cx: &mut Context) -> Result<(), Failed> {
        for (order, Plan { start, rule, source, span }) in (0..).zip(self.plans.drain(..)) {
            let automata = automaton::compile(&self.network, start, cx.limits);
            let automata = automata.map_err(|error| cx.refuse(source, span, error))?;
            let too_deep = automata.too_deep.map(Arc::new);
            for (dfa, at_end) in [(Some(automata.matches), false), (automata.at_end, true)] {
                let Some(dfa) = dfa else { continue };
                let network = self.network.clone();
                let nested = too_deep.clone().map(|too_deep| Nested {
                    too_deep,
                    longest_match: Arc::new(move |text| {
                        longest_match(&network, start, text, at_end)
                    }),
                });
                let (dfa, rank) = (dfa.into(), -order);
                self.spec.rules.push(TokenRule { dfa, rank, at_end, nested, ..rule.clone() });
            }
        }
        Ok(())
    }
}

/// The lexer rules that are just one literal, which a parser rule may then write in their place.
fn aliases<'a>(rules: &Rules<'a>) -> FxHashMap<&'a [u32], &'a str> {
    let retyped = |rule: &Rule| {
        rule.alternatives.iter().flat_map(|one| &one.commands).any(|one| one.name.text == "type")
    };
    let mut tokens: Vec<&Rule> = rules.all.iter().map(|one| one.rule).collect();
    tokens.retain(|rule| rule.is_lexical() && !rule.fragment);
    tokens.sort_by_key(|rule| retyped(rule));
    let mut aliases = FxHashMap::default();
    for rule in tokens {
        if let [only] = &rule.alternatives[..]
            && let [element] = &only.elements[..]
            && let Kind::Literal(points) = &element.kind
        {
            aliases.entry(&points[..]).or_insert(&*rule.name.text);
        }
    }
    aliases
}

/// What a rule's commands come to.
struct Obeyed<'a> {
    named: &'a str,
    action: Option<Action>,
    hidden: bool,
    switches: Vec<Switch>,
}

impl<'a> Obeyed<'a> {
    fn new(named: &'a str) -> Self {
        Obeyed { named, action: None, hidden: false, switches: Vec::new() }
    }

    fn obey(&mut self, command: &'a Command, modes: &[&str]) -> Result<(), (&'a Name, String)> {
        let mode = |name: &'a Name| {
            let number = name.text.parse().ok().filter(|&number| number < modes.len());
            let found = number.or_else(|| modes.iter().position(|mode| *mode == name.text));
            found.map(|mode| mode as u32).ok_or_else(|| {
                let near = nearest_name(&name.text, modes.iter().copied());
                let hint = near.map_or(String::new(), |near| format!("; did you mean `{near}`?"));
                (name, format!("there is no mode `{}` with rules in it{hint}", name.text))
            })
        };
        match (command.name.text.as_str(), &command.argument) {
            ("skip", None) => self.action = Some(Action::Skip),
            ("more", None) => self.action = Some(Action::More),
            ("popMode", None) => self.switches.push(Switch::Pop),
            ("mode", Some(name)) => self.switches.push(Switch::Set(mode(name)?)),
            ("pushMode", Some(name)) => self.switches.push(Switch::Push(mode(name)?)),
            ("type", Some(name)) => (self.named, self.action) = (&name.text, None),
            ("channel", Some(name)) => {
                self.hidden = !matches!(&*name.text, "0" | "DEFAULT_TOKEN_CHANNEL");
            }
            _ => {
                let all = "skip, more, popMode, type(T), channel(C), mode(M) and pushMode(M)";
                return Err((&command.name, format!("the lexer's commands are {all}")));
            }
        }
        Ok(())
    }
}
