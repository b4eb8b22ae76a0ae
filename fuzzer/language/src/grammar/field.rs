//! Computed fields, as a table by rule of the user's grammar.
//!
//! A field's rule derives a *placeholder*: any text of the right shape. The table says which of
//! those is right, and holds in every derived grammar through its rules' origins.

use std::sync::Arc;

use super::number::Number;
use crate::ids::RuleId;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Field {
    pub rule: RuleId,
    /// The rule that the user wrote it in.
    pub name: Arc<str>,
    pub kind: Kind,
    /// The rules that it speaks of.
    pub targets: Vec<RuleId>,
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Kind {
    Computed(Function, Number),
    Same,
    Earlier {
        within: Option<RuleId>,
    },
    Unique {
        within: Option<RuleId>,
    },
    /// An `any_order` too long to write out as rules. Each target is a helper around one member.
    Order {
        required: Vec<bool>,
        between: RuleId,
    },
    /// A range in hex. Nothing is computed, but it is read in either case.
    HexRange {
        low: i128,
        high: i128,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Length,
    Count,
    Crc32,
    Adler32,
}

impl Function {
    pub const NAMED: [(&str, Function); 4] = [
        ("length", Function::Length),
        ("count", Function::Count),
        ("crc32", Function::Crc32),
        ("adler32", Function::Adler32),
    ];

    /// Whether it measures how much there is, so that a parser can steer by it.
    pub fn is_size(self) -> bool {
        matches!(self, Function::Length | Function::Count)
    }
}

impl Kind {
    /// Whether its targets are looked for under an ancestor, its *anchor*.
    pub fn is_anchored(&self) -> bool {
        matches!(self, Kind::Computed(..) | Kind::Same)
    }

    /// Whether its text repeats another's. Nothing inside a copy is a field or a target.
    pub fn is_copy(&self) -> bool {
        matches!(self, Kind::Same | Kind::Earlier { .. })
    }

    pub fn is_size(&self) -> bool {
        matches!(self, Kind::Computed(function, _) if function.is_size())
    }

    pub fn is_hex(&self) -> bool {
        let hex = |number: &Number| number.encoding == super::number::Encoding::Hex;
        matches!(self, Kind::HexRange { .. })
            || matches!(self, Kind::Computed(_, number) if hex(number))
    }

    /// The bytes that it always takes, if it is a number of fixed width.
    pub fn width(&self) -> Option<usize> {
        if let Kind::Computed(_, number) = self { number.encoding.width() } else { None }
    }
}

/// A field with one of the rules that can be its anchor.
#[derive(Debug, Clone)]
pub struct Slot {
    pub field: usize,
    /// A bit for each target of which the anchor holds at most one.
    pub single: u32,
    /// A bit for the target that is the anchor itself, if one is.
    pub whole: u32,
    /// The field can lie inside its own target.
    pub inward: bool,
}

/// What a rule is to the fields. Numbers are those of fields, unless said otherwise.
#[derive(Debug, Clone, Default)]
pub struct Role {
    pub field: Option<usize>,
    /// The slots whose anchor it is.
    pub anchors: Vec<usize>,
    /// The slots that look for it, each with which of their field's targets it is.
    pub measured: Vec<(usize, usize)>,
    /// The `earlier` fields that may repeat it.
    pub declares: Vec<usize>,
    /// The fields for which it is a scope.
    pub scopes: Vec<usize>,
    /// The `Order` field that it is a member of, and which member.
    pub member: Option<(usize, usize)>,
    /// It or something that it derives is pinned.
    pub active: bool,
}

impl Role {
    /// Whether fields need this rule's nodes.
    pub fn is_pinned(&self) -> bool {
        self.field.is_some()
            || self.member.is_some()
            || !(self.anchors.is_empty() && self.measured.is_empty())
            || !(self.declares.is_empty() && self.scopes.is_empty())
    }
}

#[derive(Debug, Clone)]
pub struct Fields {
    pub list: Vec<Field>,
    pub slots: Vec<Slot>,
    /// By rule of the user's grammar. A lexer may add rules beyond these.
    pub roles: Vec<Role>,
}
