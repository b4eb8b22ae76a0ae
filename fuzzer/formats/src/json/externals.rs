//! tree-sitter's external tokens, whose scanner is C. The usual ones are known by name or by alias.

use vennfuzz_language::automata::{Dfa, regex};
use vennfuzz_language::grammar::{Lexeme, LexemeId, Symbol};
use vennfuzz_language::lexer::{Action, Indentation, Look, Marker, Spec, TokenRule};
use vennfuzz_language::{Error, Limits};

use crate::context::{Context, Failed};
use crate::document::Node;
use crate::listed;
use crate::rules::{Rules, warn_of_no_text};
use crate::source::Source;

/// A name, what it accepts, what it generates where that is less, and whether it is immediate.
const TEXTS: [(&str, &str, Option<&str>, bool); 9] = [
    ("string_start", r#"[A-Za-z]{0,2}("|'|"""|''')"#, Some("\""), false),
    ("string_end", r#""|'|"""|'''"#, Some("\""), true),
    ("string_close", "\"", None, true),
    ("string_content", r#"[^"'\\{}]+|['"{}]"#, Some(r#"[^"'\\{}#$\x00-\x1F]+"#), true),
    ("template_chars", r"[^`\\$]+|\$", Some(r"[^`\\$\x00]+"), true),
    ("escape_interpolation", r"\{\{|\}\}", None, true),
    (
        "float_literal",
        r"[0-9][0-9_]*(\.[0-9_]*)?([eE][+-]?[0-9_]+)?(f[0-9]+)?",
        Some(r"[0-9]+\.[0-9]+"),
        false,
    ),
    ("newline", r"\r?\n", Some(r"\n"), false),
    ("line_break", r"\r?\n", Some(r"\n"), false),
];

#[derive(Default)]
pub(super) struct Externals {
    rules: Vec<(LexemeId, TokenRule)>,
    indentation: Option<Indentation>,
}

impl Externals {
    /// Gives a lexeme to each of `names` that it knows, and warns of those and of the rest.
    pub fn guess(
        names: &[&str],
        document: &Node,
        rules: &mut Rules,
        source: &Source,
        cx: &mut Context,
    ) -> Result<Externals, Failed> {
        let mut open: Vec<_> = names.to_vec();
        open.retain(|name| !cx.supplied.iter().any(|supplied| supplied == name));
        let (mut this, mut guessed) = (Externals::default(), Vec::new());
        let find = |word: &str| open.iter().copied().find(|name| name.trim_matches('_') == word);
        if let (Some(indent), Some(dedent)) = (find("indent"), find("dedent").or(find("outdent"))) {
            let newline = find("newline").or(find("line_break"));
            let names = [newline, Some(indent), Some(dedent)];
            let [newline, indent, dedent] = names.map(|name| token(name, Dfa::nothing(), rules));
            this.indentation = Some(Indentation { newline, indent, dedent });
            guessed.extend(names.into_iter().flatten());
        }
        let aliases = aliases(document);
        for name in open.clone() {
            let alias = aliases.iter().find(|(external, _)| *external == name).map(|found| found.1);
            if !guessed.contains(&name)
                && this
                    .add(name, alias, rules, cx.limits)
                    .map_err(|error| cx.fail(source, error))?
            {
                guessed.push(name);
            }
        }
        open.retain(|name| !guessed.contains(name));
        warn_of_no_text("the external tokens", open, source, cx);
        if !guessed.is_empty() {
            let names = listed(guessed);
            cx.warn(source, format_args!("guessed by name or alias: the external tokens {names}"));
        }
        Ok(this)
    }

    fn add(
        &mut self,
        name: &str,
        alias: Option<&str>,
        rules: &mut Rules,
        limits: &Limits,
    ) -> Result<bool, Error> {
        let bare = name.trim_matches('_');
        let looks = match bare {
            "automatic_semicolon" => {
                let lexemes = (0..).map(LexemeId).zip(rules.builder.lexemes());
                let braces = lexemes.filter(|(_, one)| one.literal.as_deref() == Some(b"}"));
                vec![Look::LineBreak, Look::Next(braces.map(|(id, _)| id).collect())]
            }
            "no_line_break" | "no_newline" => vec![Look::SameLine],
            "concat" | "no_whitespace" | "no_space" => vec![Look::Adjacent],
            _ => Vec::new(),
        };
        for look in &looks {
            let id = token(Some(name), Dfa::nothing(), rules);
            self.rules.push((id, TokenRule::marker(id, Marker::Look(look.clone()))));
        }
        match (TEXTS.iter().find(|known| known.0 == bare), alias) {
            _ if !looks.is_empty() => {}
            (Some(&(_, accepted, generated, immediate)), _) => {
                let dfa = regex::matching(accepted, limits)?;
                let id = token(Some(name), dfa.clone(), rules);
                let generated = generated.map(|pattern| regex::matching(pattern, limits));
                let shunned = generated.transpose()?.map(|kept| kept.not().into());
                let rule =
                    TokenRule { immediate, shunned, ..TokenRule::new(dfa, Action::Emit(id)) };
                self.rules.push((id, rule));
            }
            (None, Some(text)) => _ = token(Some(name), Dfa::literal(text.as_bytes()), rules),
            (None, None) => return Ok(false),
        }
        Ok(true)
    }

    /// `spec` has one rule for each lexeme, in their order.
    pub fn add_to(self, spec: &mut Spec, limits: &Limits) -> Result<(), Error> {
        self.rules.into_iter().for_each(|(id, rule)| spec.rules[id.index()] = rule);
        self.indentation.map_or(Ok(()), |tokens| spec.indent(tokens, limits))
    }
}

/// A new lexeme, which becomes an alternative of the rule `name`.
fn token(name: Option<&str>, dfa: Dfa, rules: &mut Rules) -> LexemeId {
    let lexeme = Lexeme::new(dfa);
    let shown = lexeme.literal.is_none().then(|| name.unwrap_or("a line break").into());
    let id = rules.builder.lexeme(Lexeme { name: shown, ..lexeme });
    if let Some(rule) = name.map(|name| rules.builder.rule(name)) {
        rules.builder.add(rule, vec![Symbol::Lexeme(id)], 1.0);
    }
    id
}

/// Each name that is shown in trees as a fixed text, with that text.
fn aliases(document: &Node) -> Vec<(&str, &str)> {
    let (mut found, mut pending) = (Vec::new(), vec![document]);
    while let Some(node) = pending.pop() {
        let field = |key| node.get(key).and_then(Node::scalar);
        if field("type") == Some("ALIAS") && field("named") == Some("false") {
            let name = node.get("content").and_then(|content| content.get("name")?.text());
            found.extend(name.zip(field("value").filter(|text| !text.is_empty())));
        }
        pending.extend(node.list().unwrap_or_default());
        pending.extend(node.map().unwrap_or_default().iter().map(|entry| &entry.node));
    }
    found
}
