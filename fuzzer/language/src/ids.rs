//! The numbers of a grammar's rules and lexemes.

use serde::{Deserialize, Serialize};

macro_rules! id {
    ($name:ident) => {
        #[derive(
            Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
        )]
        pub struct $name(pub u32);

        impl $name {
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    };
}
id!(RuleId);
id!(LexemeId);

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Symbol {
    Rule(RuleId),
    Lexeme(LexemeId),
}

impl Symbol {
    #[inline]
    pub fn rule(self) -> Option<RuleId> {
        if let Symbol::Rule(rule) = self { Some(rule) } else { None }
    }
}
