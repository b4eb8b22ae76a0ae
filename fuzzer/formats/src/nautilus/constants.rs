//! The value of a Python expression that is made of constants.

use rustc_hash::FxHashMap;

use super::statements::Token::{self, Mark, Word};

/// A value that is larger, or an expression that is deeper, is left to Python.
const LARGEST: usize = 1 << 20;
const DEEPEST: usize = 20;

#[derive(Clone)]
pub(super) enum Value {
    Text(Vec<u8>),
    Number(i64),
    List(Vec<Value>),
}

impl Value {
    pub fn size(&self) -> usize {
        match self {
            Value::Text(text) => 1 + text.len(),
            Value::Number(_) => 1,
            Value::List(items) => 1 + items.iter().map(Value::size).sum::<usize>(),
        }
    }

    fn depth(&self) -> usize {
        let Value::List(items) = self else { return 0 };
        1 + items.iter().map(Value::depth).max().unwrap_or(0)
    }

    pub fn text(self) -> Option<Vec<u8>> {
        if let Value::Text(text) = self { Some(text) } else { None }
    }

    fn shown(self) -> Option<Vec<u8>> {
        if let Value::Number(number) = self { Some(number.to_string().into()) } else { self.text() }
    }

    /// What a loop over it gives.
    pub fn items(self) -> Option<Vec<Value>> {
        match self {
            Value::List(items) => Some(items),
            Value::Text(text) => Some(
                String::from_utf8(text)
                    .ok()?
                    .chars()
                    .map(|c| Value::Text(String::from(c).into()))
                    .collect(),
            ),
            Value::Number(_) => None,
        }
    }
}

pub(super) type Variables<'a> = FxHashMap<&'a str, Value>;

/// The parts between the marks that are in no bracket. An empty last part is left out.
pub(super) fn split<'t, 'a>(tokens: &'t [Token<'a>], mark: char) -> Vec<&'t [Token<'a>]> {
    let mut open = 0;
    let parts = tokens.split(|token| {
        open += i32::from(matches!(token, Mark('(' | '[' | '{')));
        open -= i32::from(matches!(token, Mark(')' | ']' | '}')));
        open == 0 && *token == Mark(mark)
    });
    let mut parts: Vec<_> = parts.collect();
    parts.pop_if(|last| last.is_empty());
    parts
}

pub(super) fn value(tokens: &[Token], variables: &Variables) -> Option<Value> {
    Evaluator { variables }.value(tokens, 0)
}

struct Evaluator<'v, 'a> {
    variables: &'v Variables<'a>,
}

impl Evaluator<'_, '_> {
    fn all(&self, parts: Vec<&[Token]>, depth: usize) -> Option<Vec<Value>> {
        let mut size = 0;
        let one = |part| {
            let value = self.value(part, depth + 1)?;
            size += value.size();
            (size <= LARGEST).then_some(value)
        };
        parts.into_iter().map(one).collect()
    }

    fn value(&self, tokens: &[Token], depth: usize) -> Option<Value> {
        if depth > DEEPEST {
            return None;
        }
        let (listed, added, filled) = (split(tokens, ','), split(tokens, '+'), split(tokens, '%'));
        let value = if listed.len() > 1 || tokens.last() == Some(&Mark(',')) {
            Value::List(self.all(listed, depth)?)
        } else if added.len() > 1 {
            let mut terms = self.all(added, depth)?.into_iter();
            let first = terms.next()?;
            terms.try_fold(first, |sum, term| match (sum, term) {
                (Value::Text(a), Value::Text(b)) => {
                    Some(Value::Text(a.into_iter().chain(b).collect()))
                }
                (Value::List(a), Value::List(b)) => {
                    Some(Value::List(a.into_iter().chain(b).collect()))
                }
                (Value::Number(a), Value::Number(b)) => a.checked_add(b).map(Value::Number),
                _ => None,
            })?
        } else if filled.len() == 2 {
            let [template, given] = <[Value; 2]>::try_from(self.all(filled, depth)?).ok()?;
            percent(
                &template.text()?,
                if let Value::List(all) = given { all } else { vec![given] },
            )?
        } else {
            self.simple(tokens, depth)?
        };
        (value.size() <= LARGEST && value.depth() <= DEEPEST).then_some(value)
    }

    fn simple(&self, tokens: &[Token], depth: usize) -> Option<Value> {
        let mut open = 0;
        let last = tokens.iter().rposition(|token| {
            open += i32::from(matches!(token, Mark(')' | ']')))
                - i32::from(matches!(token, Mark('(' | '[')));
            open == 0
        })?;
        match (&tokens[..last], &tokens[last..]) {
            ([], [Word(name)]) => {
                name.parse().ok().map(Value::Number).or(self.variables.get(name).cloned())
            }
            ([Word("string"), Mark('.')], [Word(name)]) => characters(name),
            ([], [Mark('('), inside @ .., Mark(')')]) if !inside.is_empty() => {
                self.value(inside, depth + 1)
            }
            ([], [Mark('[' | '('), inside @ .., _]) => {
                self.all(split(inside, ','), depth).map(Value::List)
            }
            ([Word(function)], [Mark('('), inside @ .., _]) => {
                call(function, self.all(split(inside, ','), depth)?)
            }
            ([subject @ .., Mark('.'), Word(name)], [Mark('('), inside @ .., _]) => {
                let subject = self.value(subject, depth + 1)?.text()?;
                method(subject, name, self.all(split(inside, ','), depth)?)
            }
            _ => {
                let mut joined = Vec::new();
                for token in tokens {
                    let Token::Text(Some(text), formatted, _) = token else { return None };
                    let lookup = |name: &str| self.variables.get(name.trim()).cloned();
                    joined.extend(if *formatted { braces(text, lookup)? } else { text.clone() });
                    (joined.len() <= LARGEST).then_some(())?;
                }
                Some(Value::Text(joined))
            }
        }
    }
}

fn characters(name: &str) -> Option<Value> {
    let test: fn(&u8) -> bool = match name {
        "digits" => u8::is_ascii_digit,
        "hexdigits" => u8::is_ascii_hexdigit,
        "ascii_letters" => u8::is_ascii_alphabetic,
        "ascii_lowercase" => u8::is_ascii_lowercase,
        "ascii_uppercase" => u8::is_ascii_uppercase,
        "punctuation" => u8::is_ascii_punctuation,
        _ => return None,
    };
    Some(Value::Text((0..128).filter(test).collect()))
}

fn call(function: &str, given: Vec<Value>) -> Option<Value> {
    let range = |from: i64, to: i64, step: i64| {
        let fits = to.checked_sub(from)? < LARGEST as i64 && step > 0;
        fits.then(|| Value::List((from..to).step_by(step as usize).map(Value::Number).collect()))
    };
    match (function, &given[..]) {
        ("range", &[Value::Number(to)]) => range(0, to, 1),
        ("range", &[Value::Number(from), Value::Number(to)]) => range(from, to, 1),
        ("range", &[Value::Number(from), Value::Number(to), Value::Number(step)]) => {
            range(from, to, step)
        }
        ("chr", &[Value::Number(code)]) => {
            Some(Value::Text(String::from(char::from_u32(code.try_into().ok()?)?).into()))
        }
        ("ord", [Value::Text(text)]) => Some(Value::Number(
            u32::from(std::str::from_utf8(text).ok()?.parse::<char>().ok()?).into(),
        )),
        ("bytes", [Value::List(codes)]) => {
            let byte = |code: &Value| {
                if let Value::Number(n) = code { u8::try_from(*n).ok() } else { None }
            };
            codes.iter().map(byte).collect::<Option<_>>().map(Value::Text)
        }
        ("str", [only]) => only.clone().shown().map(Value::Text),
        ("list" | "tuple", [only]) => only.clone().items().map(Value::List),
        _ => None,
    }
}

fn method(subject: Vec<u8>, name: &str, given: Vec<Value>) -> Option<Value> {
    let text = std::str::from_utf8(&subject).ok()?;
    let list = |parts: Vec<&str>| {
        Value::List(parts.into_iter().map(|part| Value::Text(part.into())).collect())
    };
    Some(match (name, &given[..]) {
        ("encode", []) => Value::Text(subject),
        ("upper", []) => Value::Text(text.to_uppercase().into()),
        ("lower", []) => Value::Text(text.to_lowercase().into()),
        ("split", []) => list(text.split_whitespace().collect()),
        ("split", [Value::Text(mark)]) => {
            list(text.split(std::str::from_utf8(mark).ok()?).collect())
        }
        ("format", _) => {
            let mut unnumbered = given.iter();
            Value::Text(braces(&subject, |field| match field {
                "" => unnumbered.next().cloned(),
                number => given.get(number.parse::<usize>().ok()?).cloned(),
            })?)
        }
        _ => return None,
    })
}

/// Fills the fields of an f-string, or of `str.format`.
fn braces(mut rest: &[u8], mut field: impl FnMut(&str) -> Option<Value>) -> Option<Vec<u8>> {
    let mut text = Vec::new();
    while text.len() <= LARGEST {
        let (piece, after) = match rest {
            [] => return Some(text),
            [b'{', b'{', after @ ..] | [b'}', b'}', after @ ..] => (vec![rest[0]], after),
            [b'{', after @ ..] => {
                let end = after.iter().position(|&byte| byte == b'}')?;
                (field(std::str::from_utf8(&after[..end]).ok()?)?.shown()?, &after[end + 1..])
            }
            [byte, after @ ..] => (vec![*byte], after),
        };
        text.extend(piece);
        rest = after;
    }
    None
}

fn percent(mut rest: &[u8], given: Vec<Value>) -> Option<Value> {
    let (mut text, mut given) = (Vec::new(), given.into_iter());
    loop {
        let (piece, after) = match rest {
            [] => return Some(Value::Text(text)),
            [b'%', b's' | b'd', after @ ..] => (given.next()?.shown()?, after),
            [b'%', b'%', after @ ..] => (vec![b'%'], after),
            [b'%', ..] => return None,
            [byte, after @ ..] => (vec![*byte], after),
        };
        text.extend(piece);
        rest = after;
    }
}
