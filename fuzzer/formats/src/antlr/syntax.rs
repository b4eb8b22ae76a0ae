//! Parses one ANTLR file.

use super::ast::*;
use super::text::Text;
use super::{action, predicate};
use crate::context::{Context, Failed};
use crate::source::Source;

pub fn parse(source: Source, cx: &mut Context) -> Result<File, Failed> {
    let mut text = Text { source: &source, cx, at: 0 };
    let (kind, name) = header(&mut text)?;
    let file = File {
        source: Source { name: String::new(), text: String::new(), path: None },
        kind,
        name,
        vocabulary: None,
        ignore_case: false,
        imports: Vec::new(),
        rules: Vec::new(),
        actions: Vec::new(),
        has_code: false,
    };
    let mut parser =
        Parser { text, file, mode: DEFAULT_MODE.into(), lexical: false, nested: String::new() };
    let mut result = Ok(());
    while parser.text.peek().is_some() {
        if let Err(failed) = parser.declaration() {
            parser.text.recover();
            result = Err(failed);
        }
    }
    let file = parser.file;
    result.map(|()| File { source, ..file })
}

fn header(text: &mut Text) -> Result<(FileKind, String), Failed> {
    let kinds = [("lexer", FileKind::Lexer), ("parser", FileKind::Parser)];
    let kind = kinds.iter().find(|(word, _)| text.keyword(word, char::is_alphabetic));
    if !text.keyword("grammar", |_| true) {
        return Err(text.expected("`grammar NAME;`"));
    }
    let name = text.name()?.text;
    text.expect(";")?;
    Ok((kind.map_or(FileKind::Combined, |&(_, kind)| kind), name))
}

struct Parser<'a, 'c> {
    text: Text<'a, 'c>,
    file: File,
    mode: String,
    /// Whether a lexer rule is being read, in which brackets are sets and not arguments.
    lexical: bool,
    /// The actions in the blocks of the alternative that is being read.
    nested: String,
}

impl Parser<'_, '_> {
    fn declaration(&mut self) -> Result<(), Failed> {
        let brace = |c| c == '{';
        if self.text.keyword("options", brace) {
            for (option, value) in self.options()? {
                match option.as_str() {
                    "tokenVocab" => self.file.vocabulary = Some(value),
                    "caseInsensitive" => self.file.ignore_case = value.text == "true",
                    "superClass" => self.file.has_code = true,
                    _ => {}
                }
            }
        } else if self.text.keyword("tokens", brace) || self.text.keyword("channels", brace) {
            self.text.skip_code('{', '}')?;
        } else if self.text.keyword("import", char::is_alphabetic) {
            self.imports()?;
        } else if self.text.keyword("mode", char::is_alphabetic) {
            self.mode = self.text.name()?.text;
            self.text.expect(";")?;
        } else if self.text.peek() == Some('@') {
            self.named_action()?;
        } else {
            let rule = self.rule()?;
            self.file.rules.push(rule);
        }
        Ok(())
    }

    fn imports(&mut self) -> Result<(), Failed> {
        loop {
            let name = self.text.name()?;
            self.file.imports.push(if self.text.eat("=") { self.text.name()? } else { name });
            if !self.text.eat(",") {
                return self.text.expect(";");
            }
        }
    }

    fn options(&mut self) -> Result<Vec<(String, Name)>, Failed> {
        self.text.expect("{")?;
        let mut options = Vec::new();
        while !self.text.eat("}") {
            let option = self.text.name()?.text;
            self.text.expect("=")?;
            options.push((option, self.option_value()?));
            self.text.eat(";");
        }
        Ok(options)
    }

    fn option_value(&mut self) -> Result<Name, Failed> {
        match self.text.peek() {
            Some('{') => self.text.skip_code('{', '}').map(|()| Name::default()),
            Some('\'') => {
                let start = self.text.at;
                let text = self.text.literal()?.into_iter().filter_map(char::from_u32).collect();
                Ok(Name { text, span: start..self.text.at })
            }
            _ => self.dotted_name(),
        }
    }

    /// The last part of `a.b.c`.
    fn dotted_name(&mut self) -> Result<Name, Failed> {
        let mut name = self.text.name()?;
        while self.text.eat(".") {
            name = self.text.name()?;
        }
        Ok(name)
    }

    fn named_action(&mut self) -> Result<(), Failed> {
        self.text.expect("@")?;
        self.text.name()?;
        if self.text.eat("::") {
            self.text.name()?;
        }
        self.file.actions.push(self.text.at);
        self.file.has_code = true;
        self.text.skip_code('{', '}')
    }

    fn rule(&mut self) -> Result<Rule, Failed> {
        let mut fragment = false;
        while let Some(modifier) = ["fragment", "public", "private", "protected"]
            .into_iter()
            .find(|word| self.text.keyword(word, char::is_alphabetic))
        {
            fragment |= modifier == "fragment";
        }
        if self.text.peek_word().is_empty() {
            return Err(self.text.expected("a rule"));
        }
        let name = self.text.name()?;
        self.lexical = is_lexical(&name.text);
        let ignore_case = self.prequel()?;
        self.text.expect(":")?;
        let alternatives = self.alternatives(0)?;
        self.text.expect(";")?;
        while self.text.keyword("catch", |c| c == '[') {
            self.text.skip_code('[', ']')?;
            self.text.skip_code('{', '}')?;
        }
        if self.text.keyword("finally", |c| c == '{') {
            self.text.skip_code('{', '}')?;
        }
        Ok(Rule { name, fragment, mode: self.mode.clone(), ignore_case, alternatives })
    }

    /// What stands before the colon of a rule or a block. Gives its `caseInsensitive` option.
    fn prequel(&mut self) -> Result<Option<bool>, Failed> {
        let mut ignore_case = None;
        loop {
            let bracket = |c| c == '[';
            if self.text.keyword("returns", bracket)
                || self.text.keyword("locals", bracket)
                || self.text.peek() == Some('[')
            {
                self.text.skip_code('[', ']')?;
            } else if self.text.keyword("throws", char::is_alphabetic) || self.text.eat(",") {
                self.dotted_name()?;
            } else if self.text.keyword("options", |c| c == '{') {
                let set = self.options()?.into_iter().find(|(name, _)| name == "caseInsensitive");
                ignore_case = set.map(|(_, value)| value.text == "true").or(ignore_case);
            } else if self.text.peek() == Some('@') {
                self.named_action()?;
            } else {
                return Ok(ignore_case);
            }
        }
    }

    fn alternatives(&mut self, depth: usize) -> Result<Vec<Alternative>, Failed> {
        let mut alternatives = vec![self.alternative(depth)?];
        while self.text.eat("|") {
            alternatives.push(self.alternative(depth)?);
        }
        Ok(alternatives)
    }

    fn alternative(&mut self, depth: usize) -> Result<Alternative, Failed> {
        let mut alternative = Alternative::default();
        loop {
            match self.text.peek() {
                None | Some('|' | ')' | ';') => break,
                Some('<') => self.text.skip_code('<', '>')?,
                Some('{') => self.code(&mut alternative)?,
                _ if self.text.eat("#") => _ = self.text.name()?,
                _ if self.text.eat("->") => alternative.commands = self.commands()?,
                _ => alternative.elements.push(self.element(depth)?),
            }
        }
        if depth > 0 {
            self.nested += &std::mem::take(&mut alternative.actions);
        } else {
            let nested = std::mem::take(&mut self.nested);
            alternative.actions += &nested;
            let (calls, sure) = action::commands(&alternative.actions);
            alternative.calls = (calls, sure && nested.is_empty());
        }
        Ok(alternative)
    }

    fn code(&mut self, alternative: &mut Alternative) -> Result<(), Failed> {
        let offset = self.text.at;
        self.text.skip_code('{', '}')?;
        let code = &self.text.source.text[offset + 1..self.text.at - 1];
        self.file.has_code = true;
        if self.text.eat("?") {
            let tests = predicate::tests(code, &mut self.text.cx.predicates);
            alternative.predicates.push(Predicate {
                at: alternative.elements.len(),
                offset,
                tests,
            });
        } else {
            self.file.actions.push(offset);
            alternative.actions.extend([code, "\n"]);
        }
        Ok(())
    }

    fn commands(&mut self) -> Result<Vec<Command>, Failed> {
        if !self.lexical {
            let message = "only a lexer rule can have commands; is this a grammar for ANTLR 3?";
            return Err(self.text.error_from(self.text.at - 2, message));
        }
        let mut commands = Vec::new();
        while commands.is_empty() || self.text.eat(",") {
            let mut command = Command { name: self.text.name()?, argument: None };
            if self.text.eat("(") {
                command.argument = Some(self.dotted_name()?);
                self.text.expect(")")?;
            }
            commands.push(command);
        }
        Ok(commands)
    }

    fn element(&mut self, depth: usize) -> Result<Element, Failed> {
        let mut element = self.atom(depth)?;
        if matches!(element.kind, Kind::Reference(_)) && (self.text.eat("+=") || self.text.eat("="))
        {
            element = self.atom(depth)?;
        }
        if self.text.peek() == Some('<') {
            self.text.skip_code('<', '>')?;
        }
        let suffixes = [("?", Times::Optional), ("*", Times::Any), ("+", Times::Some)];
        let Some(&(_, times)) = suffixes.iter().find(|(suffix, _)| self.text.eat(suffix)) else {
            return Ok(element);
        };
        let span = element.span.start..self.text.at;
        let greedy = !self.text.eat("?");
        Ok(Element { kind: Kind::Repeat { inner: element.into(), times, greedy }, span })
    }

    fn atom(&mut self, depth: usize) -> Result<Element, Failed> {
        let first = self.text.peek();
        let start = self.text.at;
        self.text.cx.nest(self.text.source, start, depth)?;
        let kind = match first {
            Some('\'') => return self.literal_or_range(),
            Some('[') if self.lexical => Kind::Set(self.text.set()?),
            _ if self.text.eat(".") => Kind::Any,
            _ if self.text.eat("~") => Kind::Not(self.atom(depth + 1)?.into()),
            _ if self.text.eat("(") => self.block(depth + 1)?,
            Some('[') => {
                let message =
                    "a set of characters belongs in a lexer rule, whose name is capitalised";
                return Err(self.text.error_from(start, message));
            }
            Some('"') => return Err(self.text.error_from(start, "literals take single quotes")),
            _ if self.text.peek_word().is_empty() => {
                return Err(self.text.expected("a rule, a literal or `;`"));
            }
            _ => return self.reference(),
        };
        Ok(Element { kind, span: start..self.text.at })
    }

    fn block(&mut self, depth: usize) -> Result<Kind, Failed> {
        let start = self.text.at;
        let has_options = self.text.keyword("options", |c| c == '{');
        self.text.at = start;
        if has_options || self.text.peek() == Some('@') {
            self.prequel()?;
        }
        self.text.eat(":");
        let alternatives = self.alternatives(depth)?;
        self.text.expect(")")?;
        Ok(Kind::Block(alternatives))
    }

    fn reference(&mut self) -> Result<Element, Failed> {
        let Name { text, span } = self.text.name()?;
        if self.text.peek() == Some(':') {
            let message = "the rule before this one has no closing `;`";
            return Err(self.text.cx.error(self.text.source, span, message));
        }
        if !self.lexical && self.text.peek() == Some('[') {
            self.text.skip_code('[', ']')?;
        }
        Ok(Element { kind: Kind::Reference(text), span })
    }

    fn literal_or_range(&mut self) -> Result<Element, Failed> {
        let start = self.text.at;
        let low = self.text.literal()?;
        let span = start..self.text.at;
        if !self.text.eat("..") {
            return Ok(Element { kind: Kind::Literal(low), span });
        }
        let (&[low], &[high]) = (&low[..], &self.text.literal()?[..]) else {
            return Err(self.text.error_from(start, "each end of a range is one character"));
        };
        let kind = Kind::Set(vec![self.text.range(start, low, high)]);
        Ok(Element { kind, span: start..self.text.at })
    }
}
