//! Turns the links of a chart into a [`Tree`], without recursion.

use super::PARSE_ITEMS;
use super::chart::{Chart, Link, NONE};
use super::table::{Dot, Slot, Table};
use crate::error::Result;
use crate::grammar::{LexemeId, Node, Symbol, Tree};
use crate::limits::Limits;

enum Task {
    /// The symbol after this dot derives the empty string.
    Empty(Dot),
    Lexeme(Dot, u32, u32),
    /// A rule, by the last link of its alternative.
    Rule(u32),
    /// The node with this index has all its children.
    Close(u32),
}

/// The derivation of the goal item whose link is `goal`.
pub fn of_goal(chart: &mut Chart, table: &Table, goal: u32, limits: &Limits) -> Result<Tree> {
    let root = match (goal != NONE).then(|| chart.unchained(table, goal)) {
        Some(Link::Rule { child, .. }) => Task::Rule(child),
        _ => Task::Empty(0),
    };
    tree(chart, table, root, limits)
}

/// The derivation of the rule whose alternative ends with the link `last`.
pub fn of_rule(chart: &mut Chart, table: &Table, last: u32, limits: &Limits) -> Result<Tree> {
    tree(chart, table, Task::Rule(last), limits)
}

fn tree(chart: &mut Chart, table: &Table, root: Task, limits: &Limits) -> Result<Tree> {
    let most = limits.get(PARSE_ITEMS).min(u64::from(u32::MAX)) as usize;
    let mut tasks = vec![root];
    let mut nodes: Vec<Node> = Vec::new();
    // Where the last lexeme ended, and the first open node that has no text yet.
    let (mut at, mut unstarted) = (0, 0);
    while let Some(task) = tasks.pop() {
        // Even the empty string can have a derivation of exponential size.
        if nodes.len() >= most {
            return Err(limits.refusal(PARSE_ITEMS));
        }
        let leaf = |dot: Dot, start, end| match table.place(dot).slot {
            Slot::Lexeme(id) => {
                Node { symbol: Symbol::Lexeme(LexemeId(id)), alternative: 0, start, end, size: 1 }
            }
            _ => unreachable!("only lexemes are scanned"),
        };
        let (dot, mut link) = match task {
            Task::Close(index) => {
                let size = nodes.len() as u32 - index;
                let node = &mut nodes[index as usize];
                (node.size, node.end) = (size, at);
                if (index as usize) < unstarted {
                    unstarted = nodes.len();
                }
                continue;
            }
            Task::Lexeme(dot, start, end) if start == end => {
                nodes.push(leaf(dot, at, at));
                continue;
            }
            Task::Lexeme(dot, start, end) => {
                // Skipped text belongs to no rule that begins here.
                nodes[unstarted..]
                    .iter_mut()
                    .for_each(|node| (node.start, node.end) = (start, start));
                nodes.push(leaf(dot, start, end));
                (at, unstarted) = (end, nodes.len());
                continue;
            }
            Task::Empty(dot) => match table.place(dot).slot {
                Slot::Rule(rule) => {
                    (table.empty[rule as usize].expect("it was stepped over"), None)
                }
                _ => {
                    nodes.push(leaf(dot, at, at));
                    continue;
                }
            },
            Task::Rule(last) => {
                let link = chart.unchained(table, last);
                (dot_of(link), Some(link))
            }
        };
        let (rule, alternative, dots) = table.alternative_at(dot);
        tasks.push(Task::Close(nodes.len() as u32));
        nodes.push(Node { symbol: Symbol::Rule(rule), alternative, start: at, end: at, size: 1 });
        for dot in dots.rev() {
            let (task, before) = match link.filter(|&link| dot_of(link) == dot) {
                Some(Link::Lexeme { before, start, end, .. }) => {
                    (Task::Lexeme(dot, start, end), before)
                }
                Some(Link::Rule { before, child, .. }) => (Task::Rule(child), before),
                _ => {
                    tasks.push(Task::Empty(dot));
                    continue;
                }
            };
            tasks.push(task);
            link = (before != NONE).then(|| chart.unchained(table, before));
        }
    }
    Ok(Tree { nodes })
}

fn dot_of(link: Link) -> Dot {
    match link {
        Link::Lexeme { dot, .. } | Link::Rule { dot, .. } => dot,
        Link::Chain { .. } => unreachable!("chains are undone first"),
    }
}
