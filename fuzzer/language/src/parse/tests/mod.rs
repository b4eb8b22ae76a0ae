mod complete;
mod parser;
mod partial;
mod repair;

use crate::automata::regex;
use crate::grammar::Grammar;
use crate::lexer;
use crate::limits::Limits;
use crate::parse::{Editor, Order, Unit};
use crate::product::Constraints;
use crate::testing::grammar;

fn with_spaces(text: &str) -> Grammar {
    let limits = Limits::default();
    let space = regex::matching("[ \n]|#[^\n]*", &limits).unwrap();
    lexer::with_skip(grammar(text), &space, &limits).unwrap()
}

fn editor(grammar: &Grammar, constraints: &Constraints, unit: Unit, order: Order) -> Editor {
    let mut editor = Editor::new(grammar, constraints, Some(unit), &Limits::default()).unwrap();
    editor.order = order;
    editor
}

const ORDERS: [Order; 2] = [Order::LeftToRight, Order::Matrix];
