//! The declarative part of a Nautilus Python file: `ctx` calls whose arguments are constants, also
//! in loops over constants. Nothing is executed.

use vennfuzz_language::Grammar;

use super::constants::{Value, Variables, split, value};
use super::statements::Token::{self, Mark, Word};
use super::statements::{Statement, statements};
use crate::context::{Context, Failed};
use crate::listed;
use crate::rules::{Rules, warn_of_no_text};
use crate::source::{Source, Span};

pub(crate) fn read(source: &Source, cx: &mut Context) -> Result<Grammar, Failed> {
    let all = statements(source, cx)?;
    let (rules, variables, scripted, skipped) = Default::default();
    let mut reader = Reader { rules, variables, scripted, skipped, source, cx };
    reader.block(&all, 0)?;
    let Reader { rules, mut scripted, skipped, .. } = reader;
    scripted.retain(|name| !cx.supplied.contains(name));
    scripted.dedup();
    if !scripted.is_empty() {
        let names = listed(scripted);
        let message = "are not run: each derives its arguments, in order";
        cx.warn(source, format_args!("the `ctx.script` rules {names} {message}"));
    }
    if skipped {
        let undefined = rules.undefined(cx);
        warn_of_no_text("the names", undefined.iter().map(|(r, _)| rules.name(*r)), source, cx);
    } else {
        rules.require_definitions(super::REMEDY, source, cx);
    }
    let start = rules.builder.find("START").or_else(|| rules.guess_start(source, cx));
    rules.finish(start, source, cx)
}

struct Reader<'a, 'c, 'b> {
    rules: Rules,
    variables: Variables<'a>,
    scripted: Vec<String>,
    /// Whether some use of `ctx` could not be read.
    skipped: bool,
    source: &'a Source,
    cx: &'c mut Context<'b>,
}

impl<'a> Reader<'a, '_, '_> {
    fn block(&mut self, mut rest: &[Statement<'a>], depth: usize) -> Result<(), Failed> {
        while let [first, after @ ..] = rest {
            self.cx.nest(self.source, first.start, depth)?;
            self.cx.expand(self.source, first.start, 16 * first.tokens.len())?;
            let opens = first.tokens.last() == Some(&Mark(':'));
            let length = after.iter().take_while(|one| opens && one.margin > first.margin).count();
            if !self.statement(first, &after[..length], depth)? {
                rest[..=length].iter().for_each(|statement| self.skip(statement));
            }
            rest = &after[length..];
        }
        Ok(())
    }

    /// Whatever such a statement names may have changed.
    fn skip(&mut self, statement: &Statement<'a>) {
        for token in &statement.tokens {
            let Word(name) = token else { continue };
            if *name == "ctx" {
                self.skipped = true;
                let message = "skipped, because it takes Python to run it";
                self.cx.warn_at(self.source, statement.start, message);
            } else if statement.tokens[0] != Word("ctx") && statement.tokens[0] != Word("print") {
                self.variables.remove(name);
            }
        }
    }

    fn value(&mut self, tokens: &[Token], offset: usize) -> Result<Option<Value>, Failed> {
        let found = value(tokens, &self.variables);
        self.cx.expand(self.source, offset, found.as_ref().map_or(0, Value::size)).map(|()| found)
    }

    /// Whether it could be read.
    fn statement(
        &mut self,
        first: &Statement<'a>,
        body: &[Statement<'a>],
        depth: usize,
    ) -> Result<bool, Failed> {
        match &first.tokens[..] {
            [Word("ctx"), Mark('.'), Word(method), Mark('('), inside @ .., Mark(')')] => {
                let given = split(inside, ',');
                let [name, second, ..] = given[..] else { return Ok(false) };
                let values = self.value(name, first.start)?.zip(self.value(second, first.start)?);
                let span = match second {
                    [Token::Text(.., first), .., Token::Text(.., last)] => first.start..last.end,
                    [Token::Text(.., span)] => span.clone(),
                    _ => first.start..first.start,
                };
                Ok(values.and_then(|(name, body)| self.call(method, name, body, span)).is_some())
            }
            [Word(name), Mark('='), rest @ ..] => {
                let found = self.value(rest, first.start)?;
                Ok(found.map(|found| self.variables.insert(name, found)).is_some())
            }
            [Word("for"), rest @ .., Mark(':')] => {
                let Some(at) = rest.iter().position(|token| *token == Word("in")) else {
                    return Ok(false);
                };
                let leaves = |one: &Statement| matches!(one.tokens[0], Word("break" | "continue"));
                let items = self.value(&rest[at + 1..], first.start)?.and_then(Value::items);
                let Some(items) = items.filter(|_| !body.iter().any(leaves)) else {
                    return Ok(false);
                };
                let names = rest[..at]
                    .iter()
                    .filter_map(|t| if let Word(name) = t { Some(*name) } else { None });
                let names: Vec<_> = names.collect();
                for item in items {
                    let parts = if names.len() == 1 { Some(vec![item]) } else { item.items() };
                    let Some(parts) = parts.filter(|parts| parts.len() == names.len()) else {
                        return Ok(false);
                    };
                    self.variables.extend(names.iter().copied().zip(parts));
                    self.block(body, depth + 1)?;
                }
                Ok(true)
            }
            _ => Ok(false),
        }
    }

    fn call(&mut self, method: &str, name: Value, body: Value, span: Span) -> Option<()> {
        let Reader { rules, source, cx, .. } = self;
        let name = String::from_utf8(name.text()?).ok()?;
        match (method, body) {
            ("rule", Value::Text(text)) => {
                super::add(rules.define(&name, span.start).0, &text, &span, rules, source, cx);
            }
            ("regex", Value::Text(pattern)) => {
                let (rule, _) = rules.define(&name, span.start);
                match crate::patterns::counts::in_parts(
                    &String::from_utf8_lossy(&pattern),
                    &mut rules.builder,
                    cx.limits,
                ) {
                    Ok(symbol) => rules.builder.add(rule, vec![symbol], 1.0),
                    Err(error) => _ = cx.refuse(source, span, error),
                }
            }
            ("script", Value::List(parts)) => {
                let parts = parts.into_iter().map(|part| String::from_utf8(part.text()?).ok());
                let parts: Vec<_> = parts.collect::<Option<_>>()?;
                let (rule, _) = rules.define(&name, span.start);
                let symbols = parts.iter().map(|part| rules.mention(part, span.clone())).collect();
                rules.builder.add(rule, symbols, 1.0);
                self.scripted.push(name);
            }
            _ => return None,
        }
        Some(())
    }
}
