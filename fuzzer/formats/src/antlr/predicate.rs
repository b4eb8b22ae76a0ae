//! Tells what a predicate asks from the shape of its code, which is never run.

/// Deeper brackets and negations are not looked into.
const MOST_NESTING: usize = 16;

/// A predicate's text, the value that the user gave it, and whether it was met.
pub type Settled = (String, bool, bool);

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Test {
    Unknown,
    Never,
    StartOfInput,
    /// Whether a line break comes before the next token.
    LineBreak(bool),
    /// Whether any skipped text does.
    Spaced(bool),
    /// Whether the next token is one of these.
    Next(Vec<Wanted>, bool),
    /// The token before has this text.
    Previous(String),
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Wanted {
    /// A token's name, as [`folded`] gives it.
    Name(String),
    Text(String),
}

/// The tests that must all hold. None is left of a predicate that is true.
pub fn tests(code: &str, settled: &mut [Settled]) -> Vec<Test> {
    read(&squeezed(code), settled, 0)
}

/// A name without case or underscores, since each target language has its own style.
pub fn folded(name: &str) -> String {
    words(name).concat()
}

/// The lower-case words of a name: `is`, `not` and `nl` for `IsNotNL`.
pub fn words(name: &str) -> Vec<String> {
    let letters: Vec<char> = name.chars().collect();
    let mut words = vec![String::new()];
    for (at, &c) in letters.iter().enumerate() {
        let lower = |at: usize| letters.get(at).is_some_and(|c| c.is_lowercase());
        if !c.is_alphanumeric()
            || (c.is_uppercase() && (lower(at.wrapping_sub(1)) || lower(at + 1)))
        {
            words.push(String::new());
        }
        if let Some(word) = words.last_mut().filter(|_| c.is_alphanumeric()) {
            word.extend(c.to_lowercase());
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

pub fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// Each character, and whether it stands outside quotes.
fn unquoted(code: &str) -> impl Iterator<Item = (usize, char, bool)> + '_ {
    let (mut quote, mut escaped) = (None, false);
    code.char_indices().map(move |(at, c)| {
        let outside = quote.is_none();
        match quote {
            _ if std::mem::take(&mut escaped) => {}
            Some(_) if c == '\\' => escaped = true,
            Some(open) if c == open => quote = None,
            None if c == '"' || c == '\'' => quote = Some(c),
            _ => {}
        }
        (at, c, outside)
    })
}

/// The code without spaces, and with Python's operators written as C's.
fn squeezed(code: &str) -> String {
    let mut spaced = format!(" {code} ");
    for (word, sign) in [(" and ", " && "), (" or ", " || "), (" not ", " !")] {
        spaced = spaced.replace(word, sign);
    }
    let kept = unquoted(&spaced).filter(|&(_, c, outside)| !(outside && c.is_whitespace()));
    kept.map(|(_, c, _)| c).collect::<String>().replace("===", "==").replace("!==", "!=")
}

/// The parts between the uses of `sign` that stand outside brackets and quotes.
fn split<'a>(code: &'a str, sign: &str) -> Vec<&'a str> {
    let (mut parts, mut start, mut depth) = (Vec::new(), 0, 0);
    for (at, c, _) in unquoted(code).filter(|&(_, _, outside)| outside) {
        if depth == 0 && at >= start && code[at..].starts_with(sign) {
            parts.push(&code[start..at]);
            start = at + sign.len();
        }
        depth += i32::from(c == '(') - i32::from(c == ')');
    }
    parts.push(&code[start..]);
    parts
}

fn read(code: &str, settled: &mut [Settled], depth: usize) -> Vec<Test> {
    if let Some(given) = settle(settled, |key| key == code) {
        return given;
    }
    if depth > MOST_NESTING {
        return vec![Test::Unknown];
    }
    let (choices, parts) = (split(code, "||"), split(code, "&&"));
    let grouped = code.strip_prefix('(').and_then(|rest| rest.strip_suffix(')'));
    let mut inner = |part: &str| read(part, settled, depth + 1);
    if choices.len() > 1 {
        choices.into_iter().map(inner).fold(vec![Test::Never], either)
    } else if parts.len() > 1 {
        let all: Vec<Test> = parts.into_iter().flat_map(inner).collect();
        if all.contains(&Test::Never) { vec![Test::Never] } else { all }
    } else if let Some(operand) = code.strip_prefix('!') {
        negated(inner(operand))
    } else if let Some(group) = grouped.filter(|group| split(group, ")").len() == 1) {
        inner(group)
    } else {
        let is_whole = |at: usize, key: &str| {
            !code[..at].ends_with(is_in_name) && !code[at + key.len()..].starts_with(is_in_name)
        };
        let holds = |key: &str| code.match_indices(key).any(|(at, _)| is_whole(at, key));
        settle(settled, holds).unwrap_or_else(|| atom(code))
    }
}

fn settle(settled: &mut [Settled], fits: impl Fn(&str) -> bool) -> Option<Vec<Test>> {
    let mut given = None;
    for (_, value, met) in settled.iter_mut().filter(|(key, ..)| fits(&squeezed(key))) {
        *met = true;
        given.get_or_insert(*value);
    }
    given.map(|value| if value { Vec::new() } else { vec![Test::Never] })
}

fn either(one: Vec<Test>, other: Vec<Test>) -> Vec<Test> {
    match (&one[..], &other[..]) {
        ([], _) | (_, [Test::Never]) => one,
        (_, []) | ([Test::Never], _) => other,
        ([Test::Next(a, true)], [Test::Next(b, true)]) => {
            vec![Test::Next([&a[..], b].concat(), true)]
        }
        _ => vec![Test::Unknown],
    }
}

fn negated(mut tests: Vec<Test>) -> Vec<Test> {
    match &mut tests[..] {
        [] => vec![Test::Never],
        [Test::Never] => Vec::new(),
        [Test::LineBreak(holds) | Test::Spaced(holds) | Test::Next(_, holds)] => {
            *holds = !*holds;
            tests
        }
        _ => vec![Test::Unknown],
    }
}

fn atom(code: &str) -> Vec<Test> {
    if let [left, right] = split(code, "!=")[..] {
        return negated(vec![comparison(left, right)]);
    }
    if let [left, right] = split(code, "==")[..] {
        return vec![comparison(left, right)];
    }
    let call = code.strip_suffix(')').and_then(|rest| rest.rsplit_once('('));
    let (path, argument) = call.unwrap_or((code, ""));
    let name = path.rsplit(|c| !is_in_name(c)).next().unwrap_or(path);
    match &*folded(name) {
        "true" => Vec::new(),
        "false" => vec![Test::Never],
        "equals" => {
            let receiver = &path[..path.len() - name.len()];
            vec![comparison(receiver.trim_end_matches(['.', '-', '>']), argument)]
        }
        _ => vec![named(name, argument).unwrap_or(Test::Unknown)],
    }
}

/// The text of a string that needs no escapes.
fn string(code: &str) -> Option<String> {
    let quote = code.chars().next().filter(|c| matches!(c, '"' | '\''))?;
    let text = code[1..].strip_suffix(quote)?;
    (!text.is_empty() && !text.contains([quote, '\\'])).then(|| text.to_owned())
}

/// What `left == right` asks, where one side looks at a token.
fn comparison(left: &str, right: &str) -> Test {
    let one_way = |token: &str, value: &str| {
        let token = token.to_lowercase().replace("()", "").replace("->", ".").replace(".get", ".");
        let ends = |ends: &[&str]| ends.iter().any(|end| token.ends_with(end));
        let name = || {
            value
                .chars()
                .all(|c| is_in_name(c) || ".:".contains(c))
                .then(|| folded(value.rsplit(['.', ':']).next().unwrap_or(value)))
        };
        if ends(&["la(1)", "lt(1).type", "currenttoken.type"]) {
            Some(Test::Next(vec![Wanted::Name(name()?)], true))
        } else if ends(&["lt(1).text", "currenttoken.text"]) {
            Some(Test::Next(vec![Wanted::Text(string(value)?)], true))
        } else if ends(&["lt(-1).text"]) {
            Some(Test::Previous(string(value)?))
        } else {
            let blank = matches!(&*name()?, "ws" | "whitespace" | "space");
            (blank && ends(&["index-1).type"])).then_some(Test::Spaced(true))
        }
    };
    one_way(left, right).or_else(|| one_way(right, left)).unwrap_or(Test::Unknown)
}

/// What a method asks, going by its name. Every word of the name must be accounted for.
fn named(name: &str, argument: &str) -> Option<Test> {
    const FILLERS: [&str; 12] =
        ["is", "has", "check", "at", "on", "of", "the", "token", "text", "here", "ahead", "before"];
    let mut all = words(name);
    if let Some(text) = string(argument) {
        all.retain(|word| !FILLERS.contains(&&**word));
        return match &*all.concat() {
            "n" | "next" | "current" | "la" => Some(Test::Next(vec![Wanted::Text(text)], true)),
            "p" | "prev" | "previous" => Some(Test::Previous(text)),
            _ => None,
        };
    }
    all.extend(words(argument.rsplit('.').next().unwrap_or(argument)));
    all.retain(|word| !FILLERS.contains(&&**word));
    let is_not = |word: &String| word == "not" || word == "no";
    let holds = !all.iter().any(is_not);
    let rest: String = all.iter().filter(|word| !is_not(word)).map(String::as_str).collect();
    let texts = |texts: &[&str]| texts.iter().map(|&text| Wanted::Text(text.into())).collect();
    Some(match rest.strip_prefix("next").unwrap_or(&rest) {
        "sof" | "bof" | "line1col0" | "startfile" | "startinput" | "beginningfile"
        | "beginninginput"
            if holds =>
        {
            Test::StartOfInput
        }
        "lineterminator" | "newline" | "linebreak" | "nl" | "eol" => Test::LineBreak(holds),
        "sameline" => Test::LineBreak(!holds),
        "whitespace" | "prevwhitespace" | "previouswhitespace" => Test::Spaced(holds),
        "adjacent" => Test::Spaced(!holds),
        "closebrace" | "closingbrace" | "rbrace" => Test::Next(texts(&["}"]), holds),
        "closingbracket" => Test::Next(texts(&["}", ")"]), holds),
        _ => {
            let refused = all.split(|word| word == "and").map(|part| match part {
                [first, name @ ..] if first == "not" => Some(Wanted::Name(name.concat())),
                _ => None,
            });
            Test::Next(refused.collect::<Option<_>>()?, false)
        }
    })
}
