//! Lark grammars.

mod imports;
mod installed;
mod lexer;
mod syntax;
mod terminals;

use std::collections::VecDeque;
use std::rc::Rc;

use imports::{Entry, Module};
use lexer::Token;
use rustc_hash::FxHashMap;
use syntax::{Expr, Kind};
use vennfuzz_language::Grammar;
use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::{Lexeme, LexemeId, RuleId, Symbol};
use vennfuzz_language::lexer::Indentation;

use crate::context::{Context, Failed};
use crate::patterns::Preferred;
use crate::rules::{Rules, warn_of_no_text};
use crate::source::{Source, Span};

/// `basic` chooses Lark's basic lexer, which the file does not record. Otherwise only the tokens
/// that the parser can take compete, as with Lark's defaults.
pub(crate) fn read(
    source: &Source,
    basic: Option<bool>,
    cx: &mut Context,
) -> Result<Grammar, Failed> {
    let module = imports::load(source.clone(), cx)?;
    let mut reader = Reader::new(&module, cx);
    let written = module.own.iter().filter(|(name, _)| {
        module.entries.get(name).is_some_and(|entry| !entry.terminal && entry.parameters.is_empty())
    });
    for (name, offset) in written {
        reader.rules.define(name, *offset);
        reader.instance(name, Vec::new(), 0);
    }
    for name in reader.cx.start.clone().into_iter().chain(["start".to_owned()]) {
        reader.instance(&name, Vec::new(), 0);
    }
    while let Some(instance) = reader.pending.pop_front().filter(|_| !reader.cx.is_spent()) {
        reader.define(&instance);
    }
    let indentation = reader.indentation();
    let Reader { rules, kinds, declared, cx, .. } = reader;
    let ignored = module.ignored.chunks(1).map(|one| terminals::automaton(one, &module, cx));
    let ignored: Vec<Dfa> = ignored.flatten().map(|found| found.dfa).collect();
    cx.check()?;
    warn_of_no_text("the declared", declared, source, cx);
    let start = rules.builder.find("start").or_else(|| rules.guess_start(source, cx));
    let grammar = rules.finish(start, source, cx)?;
    if basic.is_none() {
        warn_of_keywords(&grammar, source, cx);
    }
    let spec = lexer::spec(&grammar, kinds, ignored, basic == Some(true), cx.limits);
    let lexed = spec.and_then(|mut spec| {
        indentation.map_or(Ok(()), |tokens| spec.indent(tokens, cx.limits))?;
        spec.attach(grammar, cx.limits)
    });
    lexed.map_err(|error| cx.fail(source, error))
}

/// This is where Lark's lexers part ways.
fn warn_of_keywords(grammar: &Grammar, source: &Source, cx: &mut Context) {
    let words = grammar.lexemes.iter().filter_map(|lexeme| lexeme.literal.as_deref());
    let mut words = words.filter(|word| word.len() > 1 && word[0].is_ascii_alphabetic());
    let open: Vec<_> = grammar.lexemes.iter().filter(|lexeme| lexeme.literal.is_none()).collect();
    let clash = words.find_map(|word| Some((word, open.iter().find(|l| l.dfa.accepts(word))?)));
    if let Some((word, lexeme)) = clash {
        let (word, name) =
            (String::from_utf8_lossy(word), lexeme.name.as_deref().unwrap_or("name"));
        let other = "to reserve keywords, give --grammar-format lark-basic";
        cx.warn(source, format_args!("`{word}` is also accepted as {name}; {other}"));
    }
}

/// A rule, or a template with its arguments.
struct Instance<'a> {
    rule: RuleId,
    name: &'a str,
    entry: &'a Entry,
    arguments: Vec<Symbol>,
    /// How many templates led to it.
    depth: usize,
}

struct Reader<'a, 'b> {
    module: &'a Module,
    cx: &'a mut Context<'b>,
    rules: Rules,
    instances: FxHashMap<(&'a str, Vec<Symbol>), RuleId>,
    pending: VecDeque<Instance<'a>>,
    /// Equal terminals are one token, named or not.
    tokens: FxHashMap<(Dfa, Option<Dfa>), LexemeId>,
    /// By lexeme.
    kinds: Vec<Token>,
    declared: Vec<&'a str>,
}

impl<'a, 'b> Reader<'a, 'b> {
    fn new(module: &'a Module, cx: &'a mut Context<'b>) -> Self {
        let (rules, instances, pending, tokens, kinds, declared) = Default::default();
        Reader { module, cx, rules, instances, pending, tokens, kinds, declared }
    }

    /// The rule for a name, which is defined later if it is new.
    fn instance(&mut self, name: &str, arguments: Vec<Symbol>, depth: usize) -> Option<RuleId> {
        let (name, entry) = self.module.entries.get_key_value(name)?;
        let key = (name.as_str(), arguments.clone());
        if !self.instances.contains_key(&key) {
            let rule = match self.rules.builder.find(name).filter(|_| !arguments.is_empty()) {
                Some(_) => self.rules.builder.rule(&format!("{name}-{}", self.instances.len())),
                None => self.rules.builder.rule(name),
            };
            self.instances.insert(key.clone(), rule);
            self.pending.push_back(Instance { rule, name, entry, arguments, depth });
        }
        self.instances.get(&key).copied()
    }

    fn define(&mut self, instance: &Instance<'a>) {
        let Instance { rule, name, entry, .. } = *instance;
        if entry.alternatives.is_empty() {
            self.declared.push(name);
        } else if !entry.terminal {
            for (expr, source) in &entry.alternatives {
                let symbols = self.symbols(expr, instance, source);
                self.rules.builder.add(rule, symbols, 1.0);
            }
        } else if !self.cx.supplied.iter().any(|supplied| supplied == name)
            && let Ok(found) = terminals::automaton(&entry.alternatives, self.module, self.cx)
        {
            let token = self.token(found, name, entry.priority);
            self.rules.builder.add(rule, vec![token], 1.0);
        }
    }

    fn token(&mut self, found: Preferred, name: &str, priority: i64) -> Symbol {
        let Preferred { dfa, outside, .. } = found;
        let key = (dfa, outside.as_ref().map(|(veto, _)| veto.clone()));
        let id = *self.tokens.entry(key).or_insert_with_key(|(dfa, _)| {
            let lexeme = Lexeme::new(dfa.clone());
            let name = lexeme.literal.is_none().then(|| name.into());
            self.kinds.push(Token { priority, outside });
            self.rules.builder.lexeme(Lexeme { name, ..lexeme })
        });
        if priority != 0 {
            self.kinds[id.index()].priority = priority;
        }
        Symbol::Lexeme(id)
    }

    /// Lark's `Indenter` is set up in Python, so it is known only by the names of its tokens.
    fn indentation(&mut self) -> Option<Indentation> {
        let is_free = |name: &str| !self.cx.supplied.iter().any(|supplied| supplied == name);
        let declared = |ends: &[&str]| {
            let fits = |name: &&str| is_free(name) && ends.iter().any(|end| name.ends_with(end));
            self.declared.iter().copied().find(fits)
        };
        let dedent = declared(&["DEDENT", "OUTDENT", "UNINDENT"])?;
        let names = [declared(&["_INDENT"]).or(declared(&["INDENT"]))?, dedent];
        let builder = &self.rules.builder;
        let breaks_lines = |token: &LexemeId| builder.lexemes()[token.index()].dfa.accepts(b"\n  ");
        let tokens = (0..self.kinds.len() as u32).map(LexemeId).filter(breaks_lines);
        let is_named = |token: &LexemeId| {
            let name = builder.lexemes()[token.index()].name.as_deref().unwrap_or_default();
            ["NL", "NEWLINE", "EOL"].iter().any(|end| name.ends_with(end))
        };
        let newline = tokens.clone().find(is_named).or(tokens.min())?;
        self.declared.retain(|name| !names.contains(name));
        let [indent, dedent] = names.map(|name| {
            let builder = &mut self.rules.builder;
            let token = Lexeme { name: Some(name.into()), ..Lexeme::new(Dfa::nothing()) };
            let (rule, token) = (builder.rule(name), builder.lexeme(token));
            builder.add(rule, vec![Symbol::Lexeme(token)], 1.0);
            token
        });
        Some(Indentation { newline, indent, dedent })
    }

    /// Whatever is wrong is reported and left out.
    fn symbols(&mut self, expr: &Expr, within: &Instance, source: &Rc<Source>) -> Vec<Symbol> {
        let span = &expr.span;
        if self.cx.is_spent()
            || within.depth > 0 && self.cx.expand(source, span.start, 200).is_err()
        {
            return Vec::new();
        }
        let symbol = match &expr.kind {
            Kind::Sequence(parts) => {
                return parts.iter().flat_map(|part| self.symbols(part, within, source)).collect();
            }
            Kind::Choice(options) => {
                let mut options: Vec<_> =
                    options.iter().map(|o| self.symbols(o, within, source)).collect();
                if options.len() == 1 {
                    return options.remove(0);
                }
                Ok(self.rules.group(within.name, options))
            }
            Kind::Repeat(item, counts) => {
                let item = self.symbol(item, within, source);
                self.rules.repeat(item, *counts, span, source, self.cx)
            }
            Kind::Name(name, arguments) => {
                let arguments = arguments.iter().map(|a| self.symbol(a, within, source)).collect();
                self.named(name, arguments, span, within, source)
            }
            Kind::Text(_) | Kind::Regex { .. } => {
                let found =
                    terminals::automaton(&[(expr.clone(), source.clone())], self.module, self.cx);
                found.map(|found| self.token(found, &source.text[span.clone()], 0))
            }
        };
        symbol.into_iter().collect()
    }

    fn symbol(&mut self, expr: &Expr, within: &Instance, source: &Rc<Source>) -> Symbol {
        let symbols = self.symbols(expr, within, source);
        self.rules.group(within.name, vec![symbols])
    }

    fn named(
        &mut self,
        name: &str,
        arguments: Vec<Symbol>,
        span: &Span,
        within: &Instance,
        source: &Source,
    ) -> Result<Symbol, Failed> {
        let mut given = within.entry.parameters.iter().zip(&within.arguments);
        if let Some((_, &argument)) = given.find(|(parameter, _)| *parameter == name) {
            return Ok(argument);
        }
        let wanted = self.module.entries.get(name).map_or(0, |entry| entry.parameters.len());
        if wanted != arguments.len() && self.module.entries.contains_key(name) {
            let message =
                format_args!("`{name}` takes {wanted} arguments, not {}", arguments.len());
            return Err(self.cx.error(source, span.clone(), message));
        }
        let depth = if wanted == 0 { 0 } else { within.depth + 1 };
        self.cx.nest(source, span.start, depth)?;
        match self.instance(name, arguments, depth) {
            Some(rule) => Ok(Symbol::Rule(rule)),
            None if self.cx.supplied.iter().any(|supplied| supplied == name) => {
                Ok(Symbol::Rule(self.rules.builder.rule(name)))
            }
            None => Err(terminals::undefined(name, span, self.module, source, self.cx)),
        }
    }
}
