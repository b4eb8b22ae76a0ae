//! tree-sitter's `grammar.json`.

use regex_syntax::hir::{Hir, Repetition};
use rustc_hash::FxHashMap;
use vennfuzz_language::automata::{DEAD, Dfa, regex};
use vennfuzz_language::grammar::{Lexeme, LexemeId, Symbol};
use vennfuzz_language::lexer::{Action, Matching, Spec, TokenRule};
use vennfuzz_language::{Grammar, Limits};

use super::entries;
use super::externals::Externals;
use crate::context::{Context, Failed};
use crate::document::Node;
use crate::listed;
use crate::patterns::{self, Flavour};
use crate::rules::Rules;
use crate::source::Source;

pub(crate) fn read(document: &Node, source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let written = document.get("rules").ok_or_else(|| cx.fail(source, "there is no \"rules\""))?;
    let written = entries(written, source, cx)?;
    let mut reader = Reader {
        bodies: written.iter().map(|entry| (&*entry.key, &entry.node)).collect(),
        word: document.get("word").and_then(Node::text),
        reserved: document.get("reserved"),
        ..Reader::new(source, cx)
    };
    let mut defined = Vec::new();
    for entry in written {
        let (rule, earlier) = reader.rules.define(&entry.key, entry.span.start);
        if earlier.is_some() {
            reader.cx.error(
                source,
                entry.span.clone(),
                format_args!("`{}` is given twice", entry.key),
            );
        }
        defined.push((rule, entry));
    }
    let listed_under = |key| document.get(key).and_then(Node::list).unwrap_or_default();
    let externals = listed_under("externals").iter().filter_map(|node| node.get("name")?.text());
    let externals: Vec<_> = externals.filter(|name| !reader.bodies.contains_key(name)).collect();
    externals.iter().for_each(|name| _ = reader.rules.builder.rule(name));

    for (rule, entry) in defined {
        reader.owner = &entry.key;
        if !reader.cx.supplied.contains(&entry.key) {
            for symbols in reader.alternatives(&entry.node, None) {
                reader.rules.builder.add(rule, symbols, 1.0);
            }
        }
    }
    let extras = reader.extras(listed_under("extras"));
    let Reader { mut rules, kinds, .. } = reader;
    rules.require_definitions("", source, cx);
    let reached = rules.defined().next().map(|start| rules.reached(start)).unwrap_or_default();
    let used = |name: &&str| {
        rules.builder.find(name).is_some_and(|r| reached.get(r.index()) == Some(&true))
    };
    let used: Vec<_> = externals.into_iter().filter(used).collect();
    let externals = Externals::guess(&used, document, &mut rules, source, cx)?;

    let grammar = rules.finish(None, source, cx)?;
    let mut spec = Spec::of(&grammar, Matching::Contextual);
    for (rule, kind) in spec.rules.iter_mut().zip(kinds) {
        (rule.immediate, rule.word) = (kind.immediate, kind.word);
    }
    // An extra with a name is a token, and an immediate token may follow any token.
    let skip = |(dfa, immediate)| TokenRule { immediate, ..TokenRule::new(dfa, Action::Skip) };
    spec.rules.extend(extras.into_iter().map(skip));
    let lexed =
        externals.add_to(&mut spec, cx.limits).and_then(|()| spec.attach(grammar, cx.limits));
    lexed.map_err(|error| cx.fail(source, error))
}

/// A node, with whatever only names it or ranks it taken off.
enum View<'a> {
    Blank,
    End,
    Text(&'a str),
    Pattern { pattern: &'a str, flags: &'a str },
    Name(&'a str),
    Sequence(&'a [Node]),
    Choice(&'a [Node]),
    Repeat { item: &'a Node, min: u32 },
    Token { content: &'a Node, immediate: bool },
    Reserved { content: &'a Node, set: &'a str },
}

fn view(mut node: &Node) -> Result<View<'_>, &Node> {
    loop {
        let text = |key| node.get(key).and_then(Node::text).ok_or(node);
        let content = node.get("content").ok_or(node);
        let members = node.get("members").and_then(Node::list).ok_or(node);
        return Ok(match text("type")? {
            "BLANK" => View::Blank,
            "EOF" => View::End,
            "STRING" => View::Text(text("value")?),
            "PATTERN" => {
                let flags = if text("flags").is_ok_and(|all| all.contains('i')) { "i" } else { "" };
                View::Pattern { pattern: text("value")?, flags }
            }
            "SYMBOL" => View::Name(text("name")?),
            "SEQ" => View::Sequence(members?),
            "CHOICE" => View::Choice(members?),
            "REPEAT" => View::Repeat { item: content?, min: 0 },
            "REPEAT1" => View::Repeat { item: content?, min: 1 },
            "TOKEN" => View::Token { content: content?, immediate: false },
            "IMMEDIATE_TOKEN" => View::Token { content: content?, immediate: true },
            "RESERVED" => View::Reserved { content: content?, set: text("context_name")? },
            "ALIAS" | "FIELD" | "PREC" | "PREC_LEFT" | "PREC_RIGHT" | "PREC_DYNAMIC" => {
                node = content?;
                continue;
            }
            _ => return Err(node),
        });
    }
}

/// tree-sitter's lexers leave NUL out of negated classes, so a token has one only if it must.
fn without_nul(hir: &Hir, limits: &Limits) -> vennfuzz_language::Result<Dfa> {
    let dfa = regex::from_hir(hir, limits)?;
    if dfa.live_states().all(|state| dfa.step(state, 0) == DEAD) {
        return Ok(dfa);
    }
    let rest = dfa.minus(&regex::containing("\\x00", limits)?, limits)?;
    Ok(if rest.is_empty() { dfa } else { rest })
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct TokenKind {
    immediate: bool,
    word: bool,
}

struct Reader<'a, 'b> {
    bodies: FxHashMap<&'a str, &'a Node>,
    /// The name of the identifier token, and the sets of words that it may not be.
    word: Option<&'a str>,
    reserved: Option<&'a Node>,
    rules: Rules,
    tokens: FxHashMap<(Dfa, TokenKind), LexemeId>,
    /// By lexeme.
    kinds: Vec<TokenKind>,
    /// The rule being read, and the rules being expanded inside a token.
    owner: &'a str,
    open: Vec<&'a str>,
    source: &'a Source,
    cx: &'a mut Context<'b>,
}

impl<'a, 'b> Reader<'a, 'b> {
    fn new(source: &'a Source, cx: &'a mut Context<'b>) -> Self {
        let (bodies, word, reserved, rules, tokens, kinds, owner, open) = Default::default();
        Reader { bodies, word, reserved, rules, tokens, kinds, owner, open, source, cx }
    }

    fn view(&mut self, node: &'a Node) -> Result<View<'a>, Failed> {
        view(node).map_err(|bad| {
            let message = "expected a rule: a known \"type\", with the fields of that type";
            self.cx.error(self.source, bad.span.clone(), message)
        })
    }

    /// Whatever is wrong is reported and left out. `set` names the reserved words in force.
    fn alternatives(&mut self, node: &'a Node, set: Option<&'a str>) -> Vec<Vec<Symbol>> {
        let Ok(view) = self.view(node) else { return Vec::new() };
        let symbol = match view {
            View::Blank => return vec![Vec::new()],
            View::End => {
                self.cx.warn(self.source, "the end of the input is read as empty text");
                return vec![Vec::new()];
            }
            View::Reserved { content, set } => return self.alternatives(content, Some(set)),
            View::Choice(options) => {
                return options.iter().flat_map(|option| self.alternatives(option, set)).collect();
            }
            View::Sequence(parts) => {
                let parts = parts.iter().flat_map(|part| match self.alternatives(part, set) {
                    mut only if only.len() == 1 => only.remove(0),
                    several => vec![self.rules.group(self.owner, several)],
                });
                return vec![parts.collect()];
            }
            View::Repeat { item, min } => {
                let alternatives = self.alternatives(item, set);
                let item = self.rules.group(self.owner, alternatives);
                self.rules.repeat(item, (min, None), &node.span, self.source, self.cx)
            }
            View::Name(name) => match self.bodies.get(name) {
                Some(body) if set.is_some() && Some(name) == self.word => {
                    self.token(body, false, set)
                }
                _ => Ok(self.rules.mention(name, node.get("name").unwrap_or(node).span.clone())),
            },
            View::Token { content, immediate } => self.token(content, immediate, None),
            View::Text(_) | View::Pattern { .. } => self.token(node, false, None),
        };
        symbol.into_iter().map(|symbol| vec![symbol]).collect()
    }

    fn token(
        &mut self,
        node: &'a Node,
        immediate: bool,
        set: Option<&str>,
    ) -> Result<Symbol, Failed> {
        let kind = TokenKind { immediate, word: set.is_some() || Some(self.owner) == self.word };
        let mut dfa = self.automaton(node)?;
        let sets = self.reserved.and_then(Node::map).unwrap_or_default();
        let in_force =
            sets.iter().find(|entry| kind.word && set.is_none_or(|set| set == entry.key));
        for word in in_force.map_or(&[][..], |entry| entry.node.items()) {
            let rest = dfa.minus(&self.automaton(word)?, self.cx.limits);
            dfa = rest.map_err(|error| self.cx.refuse(self.source, word.span.clone(), error))?;
        }
        let id = self.tokens.entry((dfa, kind)).or_insert_with_key(|(dfa, _)| {
            let lexeme = Lexeme::new(dfa.clone());
            let name = lexeme.literal.is_none().then(|| self.owner.into());
            self.kinds.push(kind);
            self.rules.builder.lexeme(Lexeme { name, ..lexeme })
        });
        Ok(Symbol::Lexeme(*id))
    }

    fn automaton(&mut self, node: &'a Node) -> Result<Dfa, Failed> {
        let hir = self.flatten(node, 0)?;
        let hir = patterns::counts::unbounded(hir, (self.source, node.span.start), self.cx);
        let dfa = without_nul(&hir, self.cx.limits);
        dfa.map_err(|error| self.cx.refuse(self.source, node.span.clone(), error))
    }

    /// A node as a regex. What is external, or a part of itself, matches nothing.
    fn flatten(&mut self, node: &'a Node, depth: usize) -> Result<Hir, Failed> {
        self.cx.nest(self.source, node.span.start, depth)?;
        if !self.open.is_empty() {
            self.cx.expand(self.source, node.span.start, 4096)?;
        }
        let view = self.view(node)?;
        let mut all = |parts: &'a [Node]| {
            parts.iter().map(|part| self.flatten(part, depth + 1)).collect::<Result<Vec<_>, _>>()
        };
        Ok(match view {
            View::Blank | View::End => Hir::empty(),
            View::Text(text) => Hir::literal(text.as_bytes()),
            View::Pattern { pattern, flags } => {
                let span = node.get("value").unwrap_or(node).span.clone();
                let parsed = patterns::parse(pattern, flags, Flavour::TreeSitter);
                parsed.map_err(|error| self.cx.refuse(self.source, span, error))?
            }
            View::Sequence(parts) => Hir::concat(all(parts)?),
            View::Choice(options) => Hir::alternation(all(options)?),
            View::Repeat { item, min } => {
                let sub = self.flatten(item, depth + 1)?.into();
                Hir::repetition(Repetition { min, max: None, greedy: true, sub })
            }
            View::Token { content, .. } | View::Reserved { content, .. } => {
                self.flatten(content, depth + 1)?
            }
            View::Name(name) => {
                match self.bodies.get(name).filter(|_| !self.open.contains(&name)) {
                    None => Hir::fail(),
                    Some(&body) => {
                        self.open.push(name);
                        let hir = self.flatten(body, depth + 1);
                        self.open.pop();
                        hir?
                    }
                }
            }
        })
    }

    /// The text that may stand between tokens, each with whether it has a name.
    fn extras(&mut self, nodes: &'a [Node]) -> Vec<(Dfa, bool)> {
        let (mut extras, mut external) = (Vec::new(), Vec::new());
        for node in nodes {
            match if self.is_small(node) { self.automaton(node) } else { Ok(Dfa::nothing()) } {
                Ok(dfa) if dfa.is_empty() => external.extend(node.get("name").and_then(Node::text)),
                found => extras.extend(found.map(|dfa| (dfa, node.get("name").is_some()))),
            }
        }
        if !external.is_empty() {
            let names = listed(external);
            self.cx.warn(self.source, format_args!("dropped extras that are no tokens: {names}"));
        }
        extras
    }

    /// Whether a node uses few rules. An extra such as a here-document can hold a whole program.
    fn is_small(&self, node: &'a Node) -> bool {
        const MOST_RULES: usize = 20;
        let (mut pending, mut used) = (vec![node], Vec::new());
        while let Some(node) = pending.pop().filter(|_| used.len() <= MOST_RULES) {
            match view(node) {
                Ok(View::Name(name)) if !used.contains(&name) => {
                    used.push(name);
                    pending.extend(self.bodies.get(name));
                }
                Ok(View::Sequence(parts) | View::Choice(parts)) => pending.extend(parts),
                Ok(View::Repeat { item: inner, .. } | View::Reserved { content: inner, .. }) => {
                    pending.push(inner)
                }
                _ => {}
            }
        }
        used.len() <= MOST_RULES
    }
}
