//! The syntax of yacc and Bison.

use rustc_hash::FxHashMap;

use super::parsed::{Level, Parsed, Production, character_name};
use crate::c_code::{self, Tok};
use crate::context::{Context, Failed};
use crate::ebnf::cursor::{C_COMMENTS, Cursor, after_blanks, is_word_char, leading};
use crate::ebnf::tree::Kind;
use crate::source::Source;

pub(super) fn parse(source: &Source, cx: &mut Context) -> Result<Parsed, Failed> {
    let at = Cursor::new(source, C_COMMENTS, cx);
    let mut file = File { at, parsed: Parsed::default(), aliases: FxHashMap::default(), height: 0 };
    let mut in_rules = false;
    while file.at.peek().is_some() {
        let start = file.at.at;
        let read = if file.at.eat("%%") {
            if std::mem::replace(&mut in_rules, true) {
                break;
            }
            Ok(())
        } else if file.at.eat(";") {
            Ok(())
        } else if file.at.eat("%{") {
            file.at.until("%}", start).map(|_| ())
        } else if file.at.eat("%") {
            file.declaration()
        } else if in_rules {
            file.rule()
        } else {
            Err(file.at.expected("a declaration such as %token, or the %% before the rules"))
        };
        if read.is_err() {
            file.at.recover(|line| line.starts_with('%') || opens_rule(line));
        }
    }
    let mut parsed = file.parsed;
    // An alias may be declared after its first use.
    let resolve = |name: &mut String| file.aliases.get(name).map(|token| name.clone_from(token));
    for production in &mut parsed.productions {
        production.like.as_mut().and_then(resolve);
        for item in &mut production.items {
            if let Kind::Name(name) = &mut item.kind {
                resolve(name);
            }
        }
    }
    for (alias, token) in &file.aliases {
        parsed.tokens.remove(alias);
        if let Some(level) = parsed.levels.remove(alias) {
            parsed.levels.insert(token.clone(), level);
        }
    }
    parsed.tokens.entry("YYEOF".into()).or_default().is_end = true;
    cx.check().map(|()| parsed)
}

fn is_name_char(c: char) -> bool {
    is_word_char(c) || c == '.' || c == '-'
}

/// Whether `text` begins with `name:` or `name[label]:`.
pub(crate) fn opens_rule(text: &str) -> bool {
    let name = leading(text, is_name_char);
    let mut rest = after_blanks(&text[name.len()..], C_COMMENTS);
    if let Some(label) = rest.strip_prefix('[') {
        let after = &label[leading(label, is_name_char).len()..];
        rest = after_blanks(after.strip_prefix(']').unwrap_or(after), C_COMMENTS);
    }
    !name.is_empty() && rest.starts_with(':')
}

enum Item<'a> {
    Name(String),
    Character(Vec<u8>),
    /// Its name is its text in double quotes.
    Alias(String, Vec<u8>),
    Number(&'a str),
    Code(&'a str),
    /// A type, a label or a mark, none of which bears on the language.
    Other,
}

impl Item<'_> {
    fn token(&self) -> Option<String> {
        match self {
            Item::Name(name) | Item::Alias(name, _) => Some(name.clone()),
            Item::Character(text) => Some(character_name(text)),
            _ => None,
        }
    }
}

struct File<'a, 'b> {
    at: Cursor<'a, 'a, 'b>,
    parsed: Parsed,
    aliases: FxHashMap<String, String>,
    height: usize,
}

impl<'a> File<'a, '_> {
    /// `None` at the end of a declaration or an alternative.
    fn item(&mut self) -> Result<Option<Item<'a>>, Failed> {
        let at = &mut self.at;
        let Some(first) = at.peek().filter(|c| !"%;|".contains(*c) && !opens_rule(at.rest()))
        else {
            return Ok(None);
        };
        let start = at.at;
        Ok(Some(match first {
            '{' => Item::Code(c_code::block(at)?),
            '\'' | '"' => {
                let (text, length) = c_code::literal(at.rest())
                    .ok_or_else(|| at.error(start, "this text never ends"))?;
                at.at += length;
                match first {
                    '"' => Item::Alias(format!("\"{}\"", text.escape_ascii()), text),
                    _ => Item::Character(text),
                }
            }
            '<' => {
                let mut open = 0;
                while at.eat_here("->") || {
                    let c = at.next_char().ok_or_else(|| at.unclosed(start))?;
                    open += i64::from(c == '<') - i64::from(c == '>');
                    open > 0
                } {}
                Item::Other
            }
            '[' => at.until("]", start).map(|_| Item::Other)?,
            _ if ["_(", ")", "=", ","].iter().any(|mark| at.eat(mark)) => Item::Other,
            '0'..='9' => Item::Number(at.take_while(is_word_char)),
            _ => match at.take_while(is_name_char) {
                "" => return Err(at.expected("a name, a 'c'haracter, \"text\" or {code}")),
                name => Item::Name(name.to_owned()),
            },
        }))
    }

    fn declaration(&mut self) -> Result<(), Failed> {
        let (start, keyword) = (self.at.at, self.at.take_while(is_name_char));
        let mut items = Vec::new();
        while let Some(item) = self.item()? {
            items.push(item);
        }
        match (keyword, &items[..]) {
            ("token" | "term", _) => self.declare(&items, None),
            ("left" | "right" | "precedence" | "nonassoc" | "binary", _) => {
                self.height += 1;
                let nonassoc = matches!(keyword, "nonassoc" | "binary");
                self.declare(&items, Some(Level { height: self.height, nonassoc }));
            }
            ("start", [Item::Name(name), ..]) => self.parsed.start = Some((name.clone(), start)),
            ("define", [Item::Name(key), value]) if key == "api.token.prefix" => {
                self.parsed.prefix = match value {
                    Item::Code(code) => code.trim().to_owned(),
                    other => other.token().unwrap_or_default().replace('"', ""),
                };
            }
            _ => {}
        }
        Ok(())
    }

    fn declare(&mut self, items: &[Item], level: Option<Level>) {
        let mut last = None;
        for item in items {
            let tokens = &mut self.parsed.tokens;
            match (item, last.clone()) {
                (Item::Name(name), _) => {
                    tokens.entry(name.clone()).or_default();
                    last = Some(name.clone());
                }
                (Item::Character(text), _) => last = Some(character_name(text)),
                (Item::Number("0"), Some(name)) => tokens.entry(name).or_default().is_end = true,
                (Item::Alias(alias, text), Some(name)) if level.is_none() => {
                    tokens.entry(name.clone()).or_default().alias = Some(text.clone());
                    self.aliases.insert(alias.clone(), name);
                }
                _ => {}
            }
            self.parsed.levels.extend(item.token().zip(level));
        }
    }

    fn rule(&mut self) -> Result<(), Failed> {
        if !opens_rule(self.at.rest()) {
            return Err(self.at.expected("`name:`"));
        }
        let (offset, name) = (self.at.at, self.at.take_while(is_name_char));
        if self.at.eat("[") {
            self.at.until("]", offset)?;
        }
        self.at.expect(":")?;
        loop {
            self.alternative(name, offset)?;
            while self.at.eat(";") {}
            if !self.at.eat("|") {
                return Ok(());
            }
        }
    }

    fn alternative(&mut self, name: &str, offset: usize) -> Result<(), Failed> {
        let (mut items, mut like, mut refuses) = (Vec::new(), None, false);
        loop {
            self.at.peek();
            let start = self.at.at;
            if self.at.eat("%prec") {
                like = self.item()?.and_then(|item| item.token());
                continue;
            } else if self.at.eat("%?") {
                self.at.warn(start, "this predicate is taken to hold");
            } else if ["%empty", "%dprec", "%merge", "%expect-rr", "%expect"]
                .iter()
                .any(|word| self.at.eat(word))
            {
                continue;
            }
            let kind = match self.item()? {
                None => break,
                Some(Item::Name(name)) => Kind::Name(name),
                Some(Item::Character(text)) => Kind::Text(text),
                Some(Item::Alias(name, text)) => {
                    self.parsed.tokens.entry(name.clone()).or_default().alias = Some(text);
                    Kind::Name(name)
                }
                Some(Item::Code(code)) => {
                    refuses |= always_refuses(code);
                    continue;
                }
                Some(_) => continue,
            };
            items.push(self.at.expr(start, kind)?);
        }
        self.at.expr(offset, Kind::Prose)?;
        self.parsed.productions.push(Production {
            name: name.into(),
            offset,
            items,
            like,
            refuses,
        });
        Ok(())
    }
}

/// Whether an action reaches `YYERROR` or `YYABORT` with no condition on the way.
fn always_refuses(code: &str) -> bool {
    let branches = ["if", "switch", "while", "for", "goto", "return", "YYACCEPT", "catch"];
    if !code.contains("YYERROR") && !code.contains("YYABORT") || code.contains('#') {
        return false;
    }
    let tokens = c_code::tokens(code);
    let words =
        tokens.iter().filter_map(|tok| if let Tok::Word(word) = tok { Some(word) } else { None });
    let mut sure = words.take_while(|word| !branches.contains(&&***word));
    sure.any(|word| matches!(&**word, "YYERROR" | "YYABORT"))
}
