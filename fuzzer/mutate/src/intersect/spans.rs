//! The places of an input where a hole can be cut.

use std::ops::Range;

use vennfuzz_language::grammar::Symbol;

use crate::grammar::CompiledGrammar;
use crate::input::Input;
use crate::tuning::intersect::MEMBER_MARKS;

/// A lexeme or a rule of the user's, with all the copies that constraints and spelling made of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Category(usize);

impl Category {
    pub fn of(symbol: Symbol, grammar: &CompiledGrammar) -> Category {
        if let Some(origin) = grammar.lexeme(symbol).and_then(|lexeme| lexeme.origin) {
            return Category(usize::MAX - origin.index());
        }
        let origin = symbol.rule().and_then(|rule| grammar.plain[rule].origin);
        Category(origin.map_or(grammar.number(symbol), |rule| grammar.symbols() + rule.index()))
    }
}

/// Some text of an input that leaves a choice, with the chain of nodes that derive just that text.
#[derive(Clone)]
pub struct Span {
    pub nodes: Range<usize>,
    pub bytes: Range<usize>,
}

impl Span {
    /// Without the gaps around it.
    pub fn text<'a>(&self, input: &'a Input) -> &'a [u8] {
        input.text[self.bytes.clone()].trim_ascii()
    }

    /// Its leaves that have text and are no gaps.
    pub fn tokens(&self, input: &Input, grammar: &CompiledGrammar) -> Vec<usize> {
        let is_token = |&at: &usize| {
            let node = &input.tree.nodes[at];
            node.size == 1 && node.start < node.end && !grammar.is_gap(node.symbol)
        };
        input.tree.subtree(self.nodes.end - 1).filter(is_token).collect()
    }

    /// Whether it is these bytes, and gaps.
    pub fn holds_just(&self, bytes: &Range<usize>, input: &Input) -> bool {
        self.bytes.start <= bytes.start
            && bytes.end <= self.bytes.end
            && self.text(input).len() == input.text[bytes.clone()].trim_ascii().len()
    }

    /// Its outermost symbol.
    pub fn symbol(&self, input: &Input) -> Symbol {
        input.tree.nodes[self.nodes.start].symbol
    }

    /// Whether more than a single token can stand in its place.
    pub fn is_more_than_a_word(&self, input: &Input, grammar: &CompiledGrammar) -> bool {
        !grammar.facts(self.symbol(input)).wordlike
    }

    pub fn category(&self, input: &Input, grammar: &CompiledGrammar) -> Category {
        Category::of(self.symbol(input), grammar)
    }

    pub fn overlaps(&self, other: &Span) -> bool {
        self.bytes.start < other.bytes.end && other.bytes.start < self.bytes.end
    }
}

/// Where the mark stands that joins a name to the value before it, as the dot does in `x.NAME`.
pub fn member_mark(input: &Input, name: usize) -> Option<Range<usize>> {
    let before = input.text[..input.tree.nodes[name].start as usize].trim_ascii_end();
    let mark = MEMBER_MARKS.into_iter().find(|mark| before.ends_with(mark))?;
    // A name between two such marks is a label, in some languages.
    let after = input.text[input.tree.nodes[name].end as usize..].trim_ascii_start();
    (mark != b"::" || !after.starts_with(mark)).then(|| before.len() - mark.len()..before.len())
}

/// The value that a name belongs to, as `x` in `x.NAME`. Of several that end there, the longest
/// with no operator in it, since a grammar need not know what binds more tightly.
pub fn owner(input: &Input, name: usize, grammar: &CompiledGrammar) -> Option<Span> {
    let (mark, all) = (member_mark(input, name)?, spans(input, grammar));
    // A colon before a value belongs to a record, a label or a choice.
    let starts_a_value = |span: &Span| {
        span.bytes.start >= mark.end
            && input.tree.subtree(span.nodes.start).contains(&name)
            && span.is_more_than_a_word(input, grammar)
    };
    (input.text[mark.clone()] != *b":" || !all.iter().any(starts_a_value)).then_some(())?;
    let end = input.text[..mark.start].trim_ascii_end().len();
    let is_owner = |span: &Span| {
        input.text[..span.bytes.end].trim_ascii_end().len() == end
            && span.is_more_than_a_word(input, grammar)
            && !has_an_operator(&span.tokens(input, grammar), input, grammar)
    };
    all.into_iter().find(is_owner)
}

/// Whether some token outside all brackets is punctuation that joins no member to its owner.
pub fn has_an_operator(tokens: &[usize], input: &Input, grammar: &CompiledGrammar) -> bool {
    let mut depth = 0;
    tokens.iter().any(|&token| {
        let text = input.text_of(token).trim_ascii();
        let change = bracket(text);
        depth += change;
        (depth, change) == (0, 0)
            && grammar.open(input.tree.nodes[token].symbol).is_none()
            && text.last().is_some_and(u8::is_ascii_punctuation)
            && !MEMBER_MARKS.contains(&text)
    })
}

/// 1 for a token that opens a bracket, and -1 for one that closes it.
pub fn bracket(token: &[u8]) -> i32 {
    i32::from(matches!(token, b"(" | b"[" | b"{")) - i32::from(matches!(token, b")" | b"]" | b"}"))
}

/// In preorder.
pub fn spans(input: &Input, grammar: &CompiledGrammar) -> Vec<Span> {
    let mut spans: Vec<Span> = Vec::new();
    for (at, node) in input.tree.nodes.iter().enumerate() {
        // The rest of an alternative, which spelling or a constraint split off, is no construct.
        if node.start == node.end
            || node.symbol.rule().is_some_and(|rule| grammar.plain[rule].origin.is_none())
            || grammar.is_gap(node.symbol)
            || !grammar.facts(node.symbol).has_choice()
        {
            continue;
        }
        match spans.last_mut() {
            Some(last) if last.bytes == node.span() => last.nodes.end = at + 1,
            _ => spans.push(Span { nodes: at..at + 1, bytes: node.span() }),
        }
    }
    spans
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn a_member_has_an_owner_and_a_label_has_none() {
        let (mutator, _) = crate::tests::mutator("lua", Vec::new(), &Options::default());
        let cases =
            [("x = 1 + a.b.f", Some("a . b")), ("(1):f()", Some("( 1 )")), ("x = a ::f::", None)];
        for (text, expected) in cases {
            let input = mutator.parse(text.as_bytes());
            let name = (0..input.tree.nodes.len()).rfind(|&at| input.text_of(at) == b"f").unwrap();
            let found = owner(&input, name, mutator.grammar());
            assert_eq!(found.map(|span| span.text(&input)), expected.map(str::as_bytes), "{text}");
        }
    }
}
