//! The only module that knows serde_yaml.
//!
//! Asked for any value, serde_yaml turns `1.10` into a number; asked for a string, it gives the
//! scalar as typed. So a first pass learns the document's shape, and a second asks for strings.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::pasted;
use crate::context::GRAMMAR_SIZE;
use crate::context::{Context, Failed};
use crate::document::{Entry, Node, Value};
use crate::source::{Source, Span};

/// The document, with the source that its spans refer to: YAML forbids indenting with tabs or
/// no-break spaces, so they may have been replaced.
pub(super) fn parse(source: &Source, cx: &mut Context) -> Result<(Node, Source), Failed> {
    let source = &Source { text: pasted::tidied(source, cx), ..source.clone() };
    if let Some(offset) = runaway_nesting(&source.text) {
        return Err(cx.error(source, offset..offset, "brackets are nested far too deeply"));
    }
    let attempt = |source: Source| (parse_text(&source.text, cx), source);
    let untabbed = |width| Source { text: untab(&source.text, width), ..source.clone() };
    let mut outcome = attempt(source.clone());
    if outcome.0.is_err() && source.text.contains('\t') {
        let mut attempts = [2, 4, 8].into_iter().map(untabbed).map(attempt);
        outcome = attempts.find(|(parsed, _)| parsed.is_ok()).unwrap_or(attempt(untabbed(2)));
    }
    match outcome {
        (Ok(node), source) => Ok((node, source)),
        (Err(error), source) => Err(report(&error, &source, cx)),
    }
}

fn report(error: &serde_yaml::Error, source: &Source, cx: &mut Context) -> Failed {
    let message = error.to_string();
    if message.contains("repetition limit") {
        return cx.fail(source, "its YAML aliases expand to over 100 times its size");
    }
    if message.contains("more than one document") {
        return cx.fail(source, "it holds several YAML documents, parted by `---`; keep one");
    }
    let Some(place) = error.location() else {
        return cx.fail(source, format_args!("bad YAML: {message}"));
    };
    let cause =
        message.replace(&format!(" at line {} column {}", place.line(), place.column()), "");
    let hint = match cause.contains("limit") {
        true => "",
        false if pasted::has_curly_quotes(&source.text, place.line()) => pasted::CURLY_HINT,
        false => {
            "; text with YAML's own marks, such as : # , [ { * & or \\, goes in 'single quotes'"
        }
    };
    cx.error(source, place.index()..place.index(), format_args!("bad YAML: {cause}{hint}"))
}

/// The YAML scanner takes quadratic time on open brackets, before any limit of its own applies.
fn runaway_nesting(text: &str) -> Option<usize> {
    const FAR_TOO_DEEP: usize = 2000;
    let (mut depth, mut quote) = (0usize, None);
    text.bytes().position(|byte| {
        match (byte, quote) {
            (b'\n', _) => quote = None,
            (b'"' | b'\'', None) => quote = Some(byte),
            (b'[' | b'{', None) => depth += 1,
            (b']' | b'}', None) => depth = depth.saturating_sub(1),
            _ if quote == Some(byte) => quote = None,
            _ => {}
        }
        depth > FAR_TOO_DEEP
    })
}

/// Replaces the tabs in each line's indentation, list dashes included.
fn untab(text: &str, width: usize) -> String {
    let mut spaced = String::new();
    for line in text.split_inclusive('\n') {
        let (start, rest) = (spaced.len(), line.trim_start_matches([' ', '\t', '-']));
        for c in line[..line.len() - rest.len()].chars() {
            match c {
                '\t' => spaced.push_str(&" ".repeat(width - (spaced.len() - start) % width)),
                _ => spaced.push(c),
            }
        }
        spaced.push_str(rest);
    }
    spaced
}

fn parse_text(text: &str, cx: &Context) -> Result<Node, serde_yaml::Error> {
    let spent = Cell::new(0);
    let spend = |bytes: usize| {
        spent.set(spent.get() + bytes);
        cx.limits.check(GRAMMAR_SIZE, spent.get())
    };
    let shape = Shapes(&spend).deserialize(serde_yaml::Deserializer::from_str(text))?;
    if let Shape::Scalar = shape {
        return Ok(Node { span: 0..0, value: Value::Text(String::new()) });
    }
    let places = Places { text, end: Cell::new(0) };
    Typed { shape: &shape, places: &places }.deserialize(serde_yaml::Deserializer::from_str(text))
}

enum Shape {
    Scalar,
    List(Vec<Shape>),
    Map(Vec<Shape>),
}

/// The first pass. It is given what to charge each expanded alias to.
#[derive(Clone, Copy)]
struct Shapes<'a>(&'a dyn Fn(usize) -> vennfuzz_language::Result<()>);

impl<'de> DeserializeSeed<'de> for Shapes<'_> {
    type Value = Shape;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Shape, D::Error> {
        self.0(size_of::<Shape>() / 4).map_err(de::Error::custom)?;
        deserializer.deserialize_any(self)
    }
}

macro_rules! scalars {
    ($($visit:ident: $type:ty),*) => {
        $(fn $visit<E>(self, _: $type) -> Result<Shape, E> {
            Ok(Shape::Scalar)
        })*
    };
}

impl<'de> Visitor<'de> for Shapes<'_> {
    type Value = Shape;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("text, a list or a map (a leading `!` makes a tag)")
    }

    scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_f64: f64);
    scalars!(visit_i128: i128, visit_u128: u128);

    fn visit_unit<E>(self) -> Result<Shape, E> {
        Ok(Shape::Scalar)
    }

    fn visit_none<E>(self) -> Result<Shape, E> {
        Ok(Shape::Scalar)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Shape, E> {
        self.0(text.len()).map(|()| Shape::Scalar).map_err(E::custom)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Shape, A::Error> {
        let shapes = std::iter::from_fn(|| items.next_element_seed(self).transpose());
        shapes.collect::<Result<_, _>>().map(Shape::List)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Shape, A::Error> {
        let pairs = std::iter::from_fn(|| entries.next_entry_seed(self, self).transpose());
        pairs.map(|pair| Ok(pair?.1)).collect::<Result<_, _>>().map(Shape::Map)
    }
}

/// Finds where scalars stand, which serde_yaml does not say.
struct Places<'a> {
    text: &'a str,
    /// Where the last scalar ended.
    end: Cell<usize>,
}

impl Places<'_> {
    /// A scalar that needed no unescaping is a slice of the text.
    fn of_slice(&self, slice: &str) -> Span {
        let start = (slice.as_ptr() as usize).wrapping_sub(self.text.as_ptr() as usize);
        if start > self.text.len() {
            return self.of_next();
        }
        let (end, bytes) = (start + slice.len(), self.text.as_bytes());
        let quoted =
            matches!(bytes.get(end), Some(b'"' | b'\'')) && bytes[..start].last() == bytes.get(end);
        self.end.set(self.end.get().max(end + usize::from(quoted)));
        start..end
    }

    /// Any other begins at the next thing that is no punctuation and no comment.
    fn of_next(&self) -> Span {
        let mut rest = self.text.get(self.end.get()..).unwrap_or_default();
        loop {
            rest = rest.trim_start_matches(|c: char| c.is_whitespace() || "-:,[]{}".contains(c));
            let Some(comment) = rest.strip_prefix('#') else { break };
            rest = comment.split_once('\n').map_or("", |(_, after)| after);
        }
        let start = self.text.len() - rest.len();
        let length = quoted_length(rest).or_else(|| rest.find('\n')).unwrap_or(rest.len());
        self.end.set(start + length);
        start..start + length
    }
}

fn quoted_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let quote = *bytes.first().filter(|first| b"\"'".contains(first))?;
    let mut at = 1;
    loop {
        match (quote, *bytes.get(at)?) {
            (b'"', b'\\') => at += 2,
            (b'\'', b'\'') if bytes.get(at + 1) == Some(&b'\'') => at += 2,
            (_, byte) if byte == quote => return Some(at + 1),
            _ => at += 1,
        }
    }
}

/// The second pass.
#[derive(Clone, Copy)]
struct Typed<'a> {
    shape: &'a Shape,
    places: &'a Places<'a>,
}

impl<'a> Typed<'a> {
    fn children(self) -> impl Iterator<Item = Typed<'a>> {
        let shapes = match self.shape {
            Shape::List(shapes) | Shape::Map(shapes) => &shapes[..],
            Shape::Scalar => &[],
        };
        shapes.iter().map(move |shape| Typed { shape, ..self })
    }

    fn collection(self, first: Option<&Span>, value: Value) -> Node {
        let here = self.places.end.get();
        Node { span: first.cloned().unwrap_or(here..here), value }
    }
}

impl<'de> DeserializeSeed<'de> for Typed<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        match self.shape {
            Shape::Scalar => deserializer.deserialize_str(self),
            Shape::List(_) => deserializer.deserialize_seq(self),
            Shape::Map(_) => deserializer.deserialize_map(self),
        }
    }
}

impl<'de> Visitor<'de> for Typed<'_> {
    type Value = Node;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a name")
    }

    fn visit_borrowed_str<E>(self, text: &'de str) -> Result<Node, E> {
        Ok(Node { span: self.places.of_slice(text), value: Value::Text(text.to_owned()) })
    }

    fn visit_str<E>(self, text: &str) -> Result<Node, E> {
        Ok(Node { span: self.places.of_next(), value: Value::Text(text.to_owned()) })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Node, A::Error> {
        let mut nodes = Vec::new();
        for child in self.children() {
            nodes.extend(items.next_element_seed(child)?);
        }
        let first = nodes.first().map(|node| node.span.clone());
        Ok(self.collection(first.as_ref(), Value::List(nodes)))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<Node, A::Error> {
        let mut entries = Vec::new();
        for child in self.children() {
            let key = Typed { shape: &Shape::Scalar, ..self };
            let Some((key, node)) = access.next_entry_seed(key, child)? else { break };
            entries.push(Entry { key: key.text().unwrap_or("").to_owned(), span: key.span, node });
        }
        let first = entries.first().map(|entry| entry.span.clone());
        Ok(self.collection(first.as_ref(), Value::Map(entries)))
    }
}
