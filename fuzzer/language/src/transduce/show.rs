//! An expression as an outline, and a machine as a graph.

use std::fmt::Write as _;

use super::expression::{Expression, Kind};
use super::machine::{END, Letters, Machine, START, STRAY, Write, shifted};

impl Expression {
    /// The parse in preorder: each node's depth and name.
    pub fn outline(&self) -> impl Iterator<Item = (usize, &str)> {
        let mut pending = vec![(0, self.nodes.len() - 1)];
        std::iter::from_fn(move || {
            let (depth, node) = pending.pop()?;
            let node = &self.nodes[node];
            pending.extend(node.children.iter().rev().map(|&child| (depth + 1, child)));
            let name = match node.kind {
                Kind::Class(_) | Kind::Named(_) => &self.text[node.span.clone()],
                Kind::Concatenation if node.children.is_empty() => "empty",
                Kind::Concatenation => "concatenation",
                Kind::Union => "union",
                Kind::Transduction => "transduction",
                Kind::Star => "star",
                Kind::Plus => "plus",
                Kind::Optional => "optional",
            };
            Some((depth, name))
        })
    }
}

pub fn dot(machine: &Machine) -> String {
    let mut dot = format!(
        "digraph transducer {{\n  rankdir=LR;\n  node [shape=circle];\n  start [shape=point];\n  \
         start -> {START};\n  {END} [shape=doublecircle];\n"
    );
    for (from, arcs) in machine.arcs.iter().enumerate() {
        for arc in arcs {
            let read = arc.read.map_or("ε".to_owned(), label);
            let label = match (arc.write, arc.read) {
                (Write::Shifted(0), _) | (Write::Nothing, None) => read,
                (Write::Shifted(shift), Some(letters)) => {
                    format!("{read}→{}", label(shifted(letters, shift)))
                }
                (Write::AnyOf(letters), _) => format!("{read}:{}", label(letters)),
                _ => format!("{read}:ε"),
            };
            let label = label.replace('\\', r"\\").replace('"', "\\\"").replace('&', "&amp;");
            writeln!(dot, "  {from} -> {} [label=\"{label}\"];", arc.to).expect("a String grows");
        }
    }
    dot + "}"
}

fn label((low, high): Letters) -> String {
    let byte = |letter| match letter as u8 {
        b' ' => "␣".to_owned(),
        quote @ (b'"' | b'\'') => char::from(quote).to_string(),
        byte => byte.escape_ascii().to_string(),
    };
    let stray = if low >= STRAY { "stray " } else { "" };
    match low == high {
        true => format!("{stray}{}", byte(low)),
        false => format!("{stray}[{}-{}]", byte(low), byte(high)),
    }
}
