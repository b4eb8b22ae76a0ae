//! Flags that `complete` and `repair` share.

use anyhow::Result;
use vennfuzz_language::Grammar;
use vennfuzz_language::edit::{self, Editor, Order};

use super::language::LanguageArgs;

#[derive(clap::Args, Clone)]
pub struct UnitArgs {
    /// What a hole or an edit takes [default: token for a grammar with a lexer, else char]
    #[arg(long, value_name = "U")]
    unit: Option<Unit>,
    /// How the chart is filled; the answers are the same [default: whichever suits the input]
    #[arg(long, value_name = "ORDER", hide_short_help = true)]
    chart: Option<Chart>,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Unit {
    Char,
    Byte,
    Token,
}

#[derive(clap::ValueEnum, Clone, Copy)]
enum Chart {
    LeftToRight,
    Matrix,
}

impl UnitArgs {
    pub fn editor(&self, grammar: &Grammar, language: &LanguageArgs) -> Result<Editor> {
        let unit = self.unit.map(|unit| match unit {
            Unit::Char => edit::Unit::Char,
            Unit::Byte => edit::Unit::Byte,
            Unit::Token => edit::Unit::Token,
        });
        let mut editor =
            Editor::new(grammar, &language.flags.constraints(), unit, language.limits())?;
        editor.order = self.chart.map_or(Order::Auto, |chart| match chart {
            Chart::LeftToRight => Order::LeftToRight,
            Chart::Matrix => Order::Matrix,
        });
        Ok(editor)
    }
}

/// An input in JSON: its `text`, and its exact bytes as `hex` too if it is not UTF-8.
pub fn text_as_json(input: &[u8]) -> serde_json::Value {
    let mut object = serde_json::json!({"text": String::from_utf8_lossy(input)});
    if std::str::from_utf8(input).is_err() {
        object["hex"] = input.iter().map(|byte| format!("{byte:02x}")).collect::<String>().into();
    }
    object
}
