//! Two parses of one input, each on a line.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::{Symbol, Tree};
use vennfuzz_setup::text::printable;

/// The parses in brackets, as in ``sum(`1` `+` `2`)``, with as little detail as tells them apart.
pub fn told_apart(grammar: &Grammar, text: &[u8], trees: &[Tree; 2]) -> [String; 2] {
    let both = |detailed| trees.each_ref().map(|tree| bracketed(grammar, text, tree, detailed));
    Some(both(false)).filter(|[first, second]| first != second).unwrap_or_else(|| both(true))
}

/// In detail, groups and repetitions show too, and each rule has the number of its alternative.
fn bracketed(grammar: &Grammar, text: &[u8], tree: &Tree, detailed: bool) -> String {
    let (mut line, mut open) = (String::new(), Vec::new());
    for (at, node) in tree.nodes.iter().enumerate() {
        while open.pop_if(|end| *end <= at).is_some() {
            line.push(')');
        }
        let item = match node.symbol {
            Symbol::Lexeme(id) if grammar[id].is_gap() => continue,
            Symbol::Lexeme(_) if node.start == node.end && !detailed => continue,
            Symbol::Lexeme(_) => format!("`{}`", printable(&text[node.span()])),
            Symbol::Rule(id) if grammar[id].helper && !detailed => continue,
            Symbol::Rule(id) => {
                let number = grammar[id].alternatives[node.alternative as usize].origin + 1;
                let number = if detailed { format!("/{number}") } else { String::new() };
                format!("{}{number}(", printable(grammar[id].name.as_bytes()))
            }
        };
        if !line.is_empty() && !line.ends_with('(') {
            line.push(' ');
        }
        line += &item;
        open.extend(node.symbol.rule().map(|_| tree.subtree(at).end));
    }
    line + &")".repeat(open.len())
}
