//! ANTLR 4 grammars. `docs/antlr.md` says what each feature is taken to mean.

mod action;
mod ast;
mod automaton;
mod chars;
mod commands;
pub(crate) mod eof;
mod files;
mod idioms;
mod layout;
mod matching;
mod modes;
mod network;
mod parser_rules;
mod predicate;
mod start;
mod syntax;
#[cfg(test)]
mod tests;
mod text;
mod tokens;
mod unknown;
mod utf8;
mod weights;

use rustc_hash::FxHashSet;
use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{Builder, LexemeId, RuleId, Symbol};

use crate::context::{Context, Failed};
use crate::listed;
use crate::source::Source;
use ast::{Kind, is_lexical};
use files::{Files, Rules};
use idioms::Idioms;
use parser_rules::Translator;
use predicate::Test;
use tokens::{Tokens, Type};

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let files = Files::open(source, cx)?;
    let rules = files.rules(cx);
    let mut builder = Builder::default();
    let mut tokens = Tokens::new(&files, &rules, &mut builder, cx);

    let has_code = files.all.iter().any(|file| file.has_code);
    if has_code {
        tokens.read_as_names(&rules, &mut builder, source, cx);
    }
    let indentation = layout::find(&rules, &mut tokens, &mut builder, &cx.supplied);

    let count = rules.all.iter().filter(|one| !one.rule.is_lexical()).count();
    let asked = cx.start.clone();
    let idioms = Idioms::new(&rules, &tokens, indentation.is_some());
    let mut translator = Translator::new(builder, &rules, &tokens, idioms, cx);
    let first = if count == 0 { translator.any_sequence() } else { RuleId(0) };
    if let Some(name) = asked.as_deref().filter(|name| tokens.types.contains(&Type::Named(name))) {
        translator.token(Type::Named(name));
    }
    let Translator { builder, end, idioms: Idioms { added, .. }, dropped, .. } = translator;
    cx.check()?;
    report_code(&files, &rules, dropped, cx);
    let (mut spec, written) = tokens.compile(cx)?;

    let mut grammar = builder.finish(first);
    match asked {
        Some(name) => {
            grammar.start = grammar.rule_named(&name).map_err(|error| cx.fail(source, error))?;
        }
        None if count == 0 => {
            cx.warn(source, "there are no parser rules, so an input is any sequence of tokens");
        }
        None => grammar.start = choose_start(&grammar, count, end, source, cx),
    }
    if has_code {
        let guessed = modes::connect(&mut spec.rules, &written, &grammar, cx.limits);
        let guessed = guessed.map_err(|error| cx.fail(source, error))?;
        unknown::widen(&mut spec.rules, &written, cx.limits).map_err(|e| cx.fail(source, e))?;
        if !guessed.is_empty() {
            let names = listed(guessed.iter().map(|&mode| tokens.modes[mode as usize]));
            cx.warn(source, format_args!("guessed where code enters or leaves the modes {names}"));
        }
    }
    spec.rules.extend(added);
    if let Some(tokens) = indentation {
        spec.indent(tokens, cx.limits).map_err(|error| cx.fail(source, error))?;
    }
    eof::remove(&mut grammar, end);
    let mut grammar = spec.attach(grammar, cx.limits).map_err(|e| cx.fail(source, e))?;
    let has_text = |text: &[u8]| !text.is_empty();
    for literal in
        grammar.lexemes.iter_mut().filter(|one| one.literal.as_deref().is_some_and(has_text))
    {
        literal.name = None;
    }
    if has_code {
        weights::adjust(&mut grammar);
    }
    report_textless(&grammar, &rules, source, cx);
    Ok(grammar)
}

fn choose_start(
    grammar: &Grammar,
    count: usize,
    end: LexemeId,
    source: &Source,
    cx: &mut Context,
) -> RuleId {
    let (start, others) = start::choose(grammar, count, end);
    let such = match others.is_empty() {
        true => String::new(),
        false => format!(", such as {}", listed(others.iter().map(|&rule| &grammar[rule].name))),
    };
    let name = &grammar[start].name;
    cx.warn(source, format_args!("starting at the rule `{name}`; --start chooses another{such}"));
    start
}

/// `dropped` are the predicates of parser rules that were not understood.
fn report_code<'a>(
    files: &Files,
    rules: &Rules<'a>,
    mut dropped: Vec<(&'a Source, usize)>,
    cx: &mut Context,
) {
    for one in rules.all.iter().filter(|one| one.rule.is_lexical()) {
        let predicates = one.rule.all_alternatives().flat_map(|one| &one.predicates);
        let is_known = |test: &Test| matches!(test, Test::Never | Test::StartOfInput);
        let unknown = predicates.filter(|predicate| !predicate.tests.iter().all(is_known));
        dropped.extend(unknown.map(|predicate| (one.source, predicate.offset)));
    }
    for file in &files.all {
        let own = dropped.iter().filter(|(source, _)| std::ptr::eq(*source, &file.source));
        let mut predicates: Vec<usize> = own.map(|&(_, offset)| offset).collect();
        predicates.sort_unstable();
        predicates.dedup();
        let kinds = [
            (&file.actions, "action", "code is never run"),
            (
                &predicates,
                "predicate",
                "taken as true or false as needed, so some inputs may be invalid",
            ),
        ];
        for (places, kind, effect) in kinds {
            let Some(&first) = places.first() else { continue };
            let dropped = match places.len() {
                1 => format!("this {kind}"),
                count => format!("this {kind} and {} more", count - 1),
            };
            cx.warn_at(&file.source, first, format_args!("dropped {dropped}: {effect}"));
        }
    }
}

/// Warns of the tokens that parser rules ask for by name, and that the lexer never gives them.
fn report_textless(grammar: &Grammar, rules: &Rules, source: &Source, cx: &mut Context) {
    let reachable = grammar.reachable();
    let parser_rules = rules.all.iter().filter(|one| !one.rule.is_lexical());
    let asked: FxHashSet<&str> = parser_rules
        .flat_map(|one| one.rule.elements())
        .filter_map(|element| match &element.kind {
            Kind::Reference(name) if is_lexical(name) && !cx.supplied.contains(name) => {
                Some(&**name)
            }
            _ => None,
        })
        .collect();
    let (mut unmade, mut hidden, mut outranked) = (Vec::new(), Vec::new(), Vec::new());
    let used = grammar.rules.iter().zip(reachable).filter(|&(_, reachable)| reachable);
    for (rule, _) in used.filter(|(rule, _)| asked.contains(&*rule.name)) {
        let written = rules.by_name.contains_key(&*rule.name);
        match rule.alternatives.first().map(|only| only.symbols[0]) {
            Some(Symbol::Lexeme(id)) if grammar[id].dfa.is_empty() => outranked.push(&rule.name),
            Some(_) => {}
            None if written => hidden.push(&rule.name),
            None => unmade.push(&rule.name),
        }
    }
    let reasons = [
        (unmade, "no lexer rule makes them; a YAML file that `extends` this one can supply it"),
        (hidden, "they are skipped, hidden, retyped or fragments"),
        (outranked, "earlier lexer rules take all of it"),
    ];
    for (names, reason) in reasons.into_iter().filter(|(names, _)| !names.is_empty()) {
        cx.warn(source, format_args!("tokens with no text ({reason}): {}", listed(names)));
    }
}
