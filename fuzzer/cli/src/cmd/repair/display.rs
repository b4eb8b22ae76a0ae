//! Prints repairs: as they are, as JSON, or on a terminal with their edits marked.

use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use serde_json::json;
use vennfuzz_language::edit::Repair;
use vennfuzz_language::parse::line_and_column;
use vennfuzz_setup::text::printable;

use crate::args::template::text_as_json;
use crate::output::{PrintArgs, Printer, wants_colour};

/// Characters that are shown on each side of an edit in a long input.
const CONTEXT: usize = 30;

/// An input longer than this is shown only around its edits.
const SHORT: usize = 160;

enum Style {
    Raw,
    Json,
    Marked { colour: bool },
}

pub struct Display<'a> {
    input: &'a [u8],
    printer: Printer,
    style: Style,
}

impl<'a> Display<'a> {
    pub fn new(input: &'a [u8], print: &PrintArgs, json: bool) -> Result<Display<'a>> {
        let style = match json {
            true => Style::Json,
            false if print.is_lines() && io::stdout().is_terminal() => {
                Style::Marked { colour: wants_colour(&io::stdout()) }
            }
            false => Style::Raw,
        };
        Ok(Display { input, printer: print.open()?, style })
    }

    pub fn show(&mut self, repair: &Repair) -> Result<()> {
        match self.style {
            Style::Raw => self.printer.print(&repair.text),
            Style::Json => self.printer.print(as_json(self.input, repair).to_string().as_bytes()),
            Style::Marked { colour } => {
                Ok(writeln!(io::stdout(), "{}", marked(self.input, repair, colour))?)
            }
        }
    }

    pub fn flush(&mut self) -> Result<()> {
        self.printer.flush()
    }
}

fn as_json(input: &[u8], repair: &Repair) -> serde_json::Value {
    let mut line = text_as_json(&repair.text);
    line["distance"] = repair.distance.into();
    let edits = repair.edits.iter().map(|edit| {
        let [old, new] =
            [&input[edit.old.clone()], &repair.text[edit.new.clone()]].map(String::from_utf8_lossy);
        json!({"offset": edit.old.start, "old": old, "new": new})
    });
    line["edits"] = edits.collect();
    line
}

/// The distance, and the repair with what went struck out in red and what came in green.
fn marked(input: &[u8], repair: &Repair, colour: bool) -> String {
    let [gone, come] = match colour {
        true => [("\x1b[9;31m", "\x1b[0m"), ("\x1b[1;4;32m", "\x1b[0m")],
        false => [("[-", "-]"), ("{+", "+}")],
    };
    let (text, long) = (&repair.text, repair.text.len() > SHORT);
    let mut line = format!("{:>2}  ", repair.distance);
    if let Some(first) = repair.edits.first().filter(|_| long) {
        let (row, column) = line_and_column(input, first.old.start);
        line += &format!("{row}:{column}  ");
    }
    let mut done = 0;
    for (index, edit) in repair.edits.iter().enumerate() {
        let head = if index == 0 { 0 } else { CONTEXT };
        line += &shortened(&text[done..edit.new.start], long.then_some((head, CONTEXT)));
        for (part, (open, close)) in
            [(&input[edit.old.clone()], gone), (&text[edit.new.clone()], come)]
        {
            if !part.is_empty() {
                line += &format!("{open}{}{close}", printable(part));
            }
        }
        done = edit.new.end;
    }
    line + &shortened(&text[done..], long.then_some((CONTEXT, 0)))
}

/// Printable text, of which only so many characters at each end are kept.
fn shortened(text: &[u8], keep: Option<(usize, usize)>) -> String {
    let whole: Vec<char> = printable(text).chars().collect();
    match keep.filter(|(head, tail)| head + tail + 1 < whole.len()) {
        Some((head, tail)) => {
            whole[..head].iter().chain(&['…']).chain(&whole[whole.len() - tail..]).collect()
        }
        None => whole.into_iter().collect(),
    }
}
