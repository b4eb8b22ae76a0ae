mod complete;
mod repair;

use crate::edit::{Editor, Order, Unit};
use crate::grammar::Grammar;
use crate::limits::Limits;
use crate::product::Constraints;
use crate::testing::with_spaces;

fn editor(grammar: &Grammar, constraints: &Constraints, unit: Unit, order: Order) -> Editor {
    let mut editor = Editor::new(grammar, constraints, Some(unit), &Limits::default()).unwrap();
    editor.order = order;
    editor
}

const ORDERS: [Order; 2] = [Order::LeftToRight, Order::Matrix];
