//! Inputs that wait to be run, each with what it takes to make an entry of it if it pays.

use std::ops::Range;

use vennfuzz_language::grammar::{Node, Symbol};

use super::entry::Role;
use super::template::Template;
use crate::executor::Batch;

#[derive(Default)]
pub struct Drafts {
    pub batch: Batch,
    pub list: Vec<Draft>,
    pub nodes: Vec<Node>,
    pub fixed: Vec<Range<usize>>,
}

pub struct Draft {
    pub arm: usize,
    pub shape: Shape,
    /// The role in which a word was tried.
    pub role: Option<Role>,
    /// It is among the first to put some operand where the target compares with it.
    pub is_lead: bool,
    /// The symbol that it repeats, and how often.
    pub pumped: Option<(Symbol, usize)>,
    /// It has been run, and crashed or hung.
    pub faulted: bool,
}

impl Draft {
    pub fn new(arm: usize, shape: Shape) -> Draft {
        Draft { arm, shape, role: None, is_lead: false, pumped: None, faulted: false }
    }

    pub fn of_text(arm: usize, template: Option<Template>) -> Draft {
        Draft::new(arm, Shape::Text(template))
    }
}

#[derive(Clone)]
pub enum Shape {
    /// The parent with its subtree `at` replaced, or a whole new input. Ranges are into [`Drafts`].
    Tree { at: Option<usize>, nodes: Range<usize>, regex: Regex },
    /// Bytes that are parsed only if they pay. Without a template they are a near miss.
    Text(Option<Template>),
}

#[derive(Clone)]
pub enum Regex {
    /// The replaced span is free but for these ranges.
    Hole {
        fixed: Range<usize>,
    },
    Given(Template),
}

impl Drafts {
    pub fn push(&mut self, input: &[u8], draft: Draft) {
        self.batch.push(input);
        self.list.push(draft);
    }

    /// Keeps the drafts whose numbers are wanted.
    pub fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let (batch, list) = (std::mem::take(&mut self.batch), std::mem::take(&mut self.list));
        for (number, draft) in list.into_iter().enumerate().filter(|&(at, _)| is_wanted(at)) {
            self.push(batch.get(number), draft);
        }
    }

    pub fn clear(&mut self) {
        self.batch.clear();
        self.list.clear();
        self.nodes.clear();
        self.fixed.clear();
    }
}
