//! Inputs that wait to be run, each with what it takes to build its tree if it pays.

use std::ops::Range;

use vennfuzz_language::grammar::{Node, Symbol, Tree};

use crate::batch::Batch;
use crate::index::Role;
use crate::input::Input;
use crate::op::Op;
use crate::template::Template;

/// The candidates made from one parent. They are numbered as the batch's inputs are.
#[derive(Default)]
pub struct Candidates {
    pub batch: Batch,
    pub list: Vec<Candidate>,
    pub(crate) nodes: Vec<Node>,
    pub(crate) fixed: Vec<Range<usize>>,
}

/// The number of a regex in its campaign.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct RegexId(pub u64);

pub struct Candidate {
    pub op: Op,
    pub(crate) shape: Shape,
    /// The role in which a word was tried.
    pub(crate) role: Option<Role>,
    /// It is among the first to put some operand where the target compares with it.
    pub meets_comparison: bool,
    /// The symbol that it repeats, and how often.
    pub(crate) pumped: Option<(Symbol, usize)>,
    /// It has been run, and crashed or hung.
    pub faulted: bool,
}

impl Candidate {
    pub(crate) fn new(op: Op, shape: Shape) -> Candidate {
        Candidate { op, shape, role: None, meets_comparison: false, pumped: None, faulted: false }
    }

    /// Whether it is an edit of bytes, which no regex describes.
    pub fn is_edit(&self) -> bool {
        matches!(self.shape, Shape::Text(None))
    }

    /// The regex that it was drawn under, if one was intersected for it.
    pub fn regex(&self) -> Option<RegexId> {
        if let Shape::Drawn(id) = self.shape { Some(id) } else { None }
    }

    /// The parent's subtree that it replaces.
    pub fn site(&self) -> Option<usize> {
        if let Shape::Tree { at, .. } = self.shape { at } else { None }
    }
}

pub(crate) enum Shape {
    /// The parent with its subtree `at` replaced, or a whole new input. Ranges are into [`Candidates`].
    Tree { at: Option<usize>, nodes: Range<usize>, regex: Regex },
    /// Bytes that are parsed only if they pay. Without a template they are a near miss.
    Text(Option<Template>),
    /// A draw under a regex of the intersect stage. It too is parsed only if it pays.
    Drawn(RegexId),
}

pub(crate) enum Regex {
    /// The replaced span is free but for these ranges.
    Hole {
        fixed: Range<usize>,
    },
    Given(Template),
}

/// An input, with the regex that describes how it was made.
#[derive(Default)]
pub struct Find {
    pub input: Input,
    pub template: Template,
}

impl Candidates {
    pub fn len(&self) -> usize {
        self.list.len()
    }

    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    pub(crate) fn push(&mut self, input: &[u8], candidate: Candidate) {
        self.batch.push(input);
        self.list.push(candidate);
    }

    /// Adds bytes with no tree. Without a template they are a near miss.
    pub fn push_text(&mut self, input: &[u8], op: Op, template: Option<Template>) {
        self.push(input, Candidate::new(op, Shape::Text(template)));
    }

    pub fn push_drawn(&mut self, input: &[u8], op: Op, regex: RegexId) {
        self.push(input, Candidate::new(op, Shape::Drawn(regex)));
    }

    pub fn pop(&mut self) {
        self.batch.pop();
        self.list.pop();
    }

    /// Keeps the candidates whose numbers are wanted.
    pub fn retain(&mut self, is_wanted: impl Fn(usize) -> bool) {
        let (batch, list) = (std::mem::take(&mut self.batch), std::mem::take(&mut self.list));
        for (number, candidate) in list.into_iter().enumerate().filter(|&(at, _)| is_wanted(at)) {
            self.push(batch.get(number), candidate);
        }
    }

    pub fn clear(&mut self) {
        self.batch.clear();
        self.list.clear();
        self.nodes.clear();
        self.fixed.clear();
    }

    /// The nodes that a candidate does not share with its parent.
    pub fn new_nodes(&self, number: usize) -> &[Node] {
        match &self.list[number].shape {
            Shape::Tree { nodes, .. } => &self.nodes[nodes.clone()],
            Shape::Text(_) | Shape::Drawn(_) => &[],
        }
    }

    /// A candidate with its whole tree, if it has one.
    pub fn unpack(&self, number: usize, parent: &Input) -> Find {
        let (text, nodes) = (self.batch.get(number), self.new_nodes(number));
        let (at, regex) = match &self.list[number].shape {
            Shape::Tree { at, regex, .. } => (*at, regex),
            Shape::Drawn(_) => return Find { input: Input::unparsed(text), ..Find::default() },
            Shape::Text(template) => {
                let template = template.clone().unwrap_or_default();
                return Find { input: Input::unparsed(text), template };
            }
        };
        let tree =
            at.map_or_else(|| Tree { nodes: nodes.to_vec() }, |at| parent.tree.replaced(at, nodes));
        let template = match regex {
            Regex::Hole { fixed } => {
                Template::hole(tree.nodes[at.unwrap_or(0)].span(), &self.fixed[fixed.clone()])
            }
            Regex::Given(template) => template.clone(),
        };
        Find { input: Input::new(text.to_vec(), tree), template }
    }
}
