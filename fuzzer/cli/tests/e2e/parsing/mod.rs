//! `parse`, `complete`, `repair` and `transduce`.

mod complete;
mod parse;
mod repair;
mod transduce;

const BRACKETS: &str = "rules:\n  s: ['()', '(<s>)', '<s><s>']\n";

fn sorted(mut lines: Vec<String>) -> Vec<String> {
    lines.sort();
    lines
}

fn json_lines(ran: &crate::common::Ran) -> Vec<serde_json::Value> {
    ran.lines().iter().map(|line| serde_json::from_str(line).unwrap()).collect()
}
