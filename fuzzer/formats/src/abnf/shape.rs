//! Whether some lines look like ABNF, judged without parsing them.

use crate::ebnf::cursor::leading;

#[derive(Default)]
pub(super) struct Shape<'a> {
    /// Its tokens, without comments.
    pub words: Vec<&'a str>,
    pub names: Vec<&'a str>,
    /// It has something that ABNF has not, such as a comma or a second `=`.
    pub is_foreign: bool,
    /// A `<` is not yet closed.
    pub in_prose: bool,
    /// How many brackets are not yet closed.
    pub open: i64,
}

impl<'a> Shape<'a> {
    /// With one more line.
    pub fn with(mut self, mut line: &'a str) -> Self {
        let is_name_char = |c: char| c.is_ascii_alphanumeric() || c == '-' || c == '_';
        while let Some(first) = line.chars().next().filter(|&c| c != ';' || self.in_prose) {
            let through =
                |close: char, from: usize| line[from..].find(close).map(|at| from + at + 1);
            let length = match first {
                _ if self.in_prose || first == '<' => {
                    let end = through('>', 0);
                    self.in_prose = end.is_none();
                    end.or(Some(line.len()))
                }
                '"' => through('"', 1),
                '%' => Some(1 + leading(&line[1..], |c| is_name_char(c) || c == '.').len()),
                'A'..='Z' | 'a'..='z' => {
                    self.names.push(leading(line, is_name_char));
                    self.names.last().map(|name| name.len())
                }
                '=' if self.words.len() > 1 => None,
                '0'..='9' | '*' | '#' | '/' | '|' | '=' | '(' | '[' | ')' | ']' => Some(1),
                _ => None,
            };
            self.is_foreign |= length.is_none();
            let (word, rest) = line.split_at(length.unwrap_or(first.len_utf8()));
            self.open +=
                i64::from(matches!(word, "(" | "[")) - i64::from(matches!(word, ")" | "]"));
            self.words.push(word);
            line = rest.trim_start();
        }
        self
    }

    pub fn is_unfinished(&self) -> bool {
        self.in_prose || self.open > 0 || matches!(self.words[..], [_] | [.., "/" | "|" | "="])
    }

    /// It has the marks of running text.
    pub fn is_sentence(&self) -> bool {
        self.names.len() > 2 && self.words.iter().any(|word| matches!(*word, "." | "," | ":"))
    }
}
