//! Names one operator. `operators` has the table.

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Op(pub(crate) u8);

impl Op {
    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0.into()
    }
}

/// What an operator works on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Needs {
    Nothing,
    Tree,
    /// A parent outside the language. What pays on those differs, so they have their own operators.
    Unparsed,
    /// A regex that the intersect stage chose. The mutator never picks such an operator itself.
    Regex,
}

impl Needs {
    pub(crate) const OFFERS: [Needs; 3] = [Needs::Nothing, Needs::Tree, Needs::Unparsed];

    pub(crate) fn is_met_by(self, offered: Needs) -> bool {
        self == offered || (self, offered) == (Needs::Nothing, Needs::Tree)
    }
}
