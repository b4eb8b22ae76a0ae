//! JSON as people save it: comments and a comma after the last item are allowed.

use crate::context::{Context, Failed};
use crate::document::{Entry, Node, Value};
use crate::source::Source;

pub(crate) fn parse(source: &Source, cx: &mut Context) -> Result<Node, Failed> {
    let mut parser = Parser { source, cx, at: 0 };
    let node = parser.node(0)?;
    match parser.peek() {
        None => Ok(node),
        Some(_) => Err(parser.expected("the end of the file")),
    }
}

/// The text after any white space and `//`, `#` and `/* */` comments.
pub(crate) fn skip_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        let end = match text.as_bytes() {
            [b'/', b'/', ..] | [b'#', ..] => "\n",
            [b'/', b'*', ..] => "*/",
            _ => return text,
        };
        text = text[1..].split_once(end).map_or("", |(_, after)| after);
    }
}

struct Parser<'a, 'b> {
    source: &'a Source,
    cx: &'a mut Context<'b>,
    at: usize,
}

impl<'a> Parser<'a, '_> {
    fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    fn peek(&mut self) -> Option<u8> {
        self.at = self.source.text.len() - skip_comments(self.rest()).len();
        self.rest().bytes().next()
    }

    fn eat(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.at += usize::from(found);
        found
    }

    fn expected(&mut self, what: &str) -> Failed {
        self.cx.error(self.source, self.at..self.at, format_args!("bad JSON: expected {what}"))
    }

    fn node(&mut self, depth: usize) -> Result<Node, Failed> {
        let first = self.peek();
        let start = self.at;
        self.cx.nest(self.source, start, depth)?;
        let value = match first {
            Some(b'"') => Value::Text(self.string()?),
            Some(b'[') => Value::List(self.items(b']', |parser| parser.node(depth + 1))?),
            Some(b'{') => Value::Map(self.items(b'}', |parser| parser.entry(depth + 1))?),
            _ => Value::Bare(self.bare()?),
        };
        let end = if matches!(first, Some(b'[' | b'{')) { start + 1 } else { self.at };
        Ok(Node { span: start..end, value })
    }

    fn items<T>(
        &mut self,
        close: u8,
        item: impl Fn(&mut Self) -> Result<T, Failed>,
    ) -> Result<Vec<T>, Failed> {
        self.at += 1;
        let mut items = Vec::new();
        while !self.eat(close) {
            items.push(item(self)?);
            if !self.eat(b',') && self.peek() != Some(close) {
                return Err(self.expected(&format!("`,` or `{}`", close as char)));
            }
        }
        items.shrink_to_fit();
        Ok(items)
    }

    fn entry(&mut self, depth: usize) -> Result<Entry, Failed> {
        if self.peek() != Some(b'"') {
            return Err(self.expected("a name in double quotes"));
        }
        let start = self.at;
        let key = self.string()?;
        let span = start..self.at;
        if !self.eat(b':') {
            return Err(self.expected("`:`"));
        }
        Ok(Entry { key, span, node: self.node(depth)? })
    }

    fn bare(&mut self) -> Result<String, Failed> {
        let mut words =
            self.rest().split(|c: char| !c.is_ascii_alphanumeric() && !"+-.".contains(c));
        let word = words.next().unwrap_or_default();
        if !matches!(word, "true" | "false" | "null") && word.parse::<f64>().is_err() {
            return Err(self.expected("a value, such as text in double quotes"));
        }
        self.at += word.len();
        Ok(word.to_owned())
    }

    fn string(&mut self) -> Result<String, Failed> {
        let (start, bytes) = (self.at, self.source.text.as_bytes());
        let mut end = start + 1;
        while let Some(&byte) = bytes.get(end).filter(|byte| !b"\"\n".contains(byte)) {
            end += if byte == b'\\' { 2 } else { 1 };
        }
        if bytes.get(end) != Some(&b'"') {
            return Err(self.cx.error(self.source, start..end, "bad JSON: this text never ends"));
        }
        self.at = end + 1;
        let quoted = &self.source.text[start..self.at];
        if !quoted.contains('\\') {
            return Ok(quoted[1..quoted.len() - 1].to_owned());
        }
        // The rest of the file can still be read, to find its other problems.
        Ok(serde_json::from_str(&quoted.replace('\t', "\\t")).unwrap_or_else(|error| {
            let at = start + error.column().saturating_sub(1);
            let message = "bad JSON: no such escape; a backslash itself is written \\\\";
            self.cx.error(self.source, at..at, message);
            String::new()
        }))
    }
}
