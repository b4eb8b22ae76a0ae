//! A frame that a search found, and the frames that are like it.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::bytes::Frame;

/// Enough for a name or a list of options, and each byte is a state of an automaton.
const LONGEST_FIELD: usize = 64;

#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct FoundFrame {
    #[serde(flatten)]
    pub usual: Frame,
    /// The parts of the prefix, and of the suffix, that may have any length. The harness finds such a
    /// field by a delimiter, which is the next byte towards the text.
    #[serde(default)]
    pub(super) fields: [Vec<Range<usize>>; 2],
}

impl From<Frame> for FoundFrame {
    fn from(usual: Frame) -> FoundFrame {
        FoundFrame { usual, fields: Default::default() }
    }
}

impl FoundFrame {
    /// The regexes for `--prefix` and `--suffix`: any bytes, but for the delimiters.
    pub fn patterns(&self) -> [Option<String>; 2] {
        [(&self.usual.prefix, 0), (&self.usual.suffix, 1)].map(|(bytes, side)| {
            let (mut pattern, mut done) = (String::new(), 0);
            let any = |len: usize| if len > 0 { format!(".{{{len}}}") } else { String::new() };
            for field in &self.fields[side] {
                let whole = field.start.saturating_sub(side)..field.end + 1 - side;
                let mark = bytes.get(if side == 0 { field.end } else { whole.start })?;
                let mut parts =
                    [format!(r"[^\x{mark:02x}]{{0,{LONGEST_FIELD}}}"), format!(r"\x{mark:02x}")];
                parts.rotate_left(side);
                pattern += &(any(whole.start.saturating_sub(done)) + &parts.concat());
                done = whole.end;
            }
            let rest = any(bytes.len().saturating_sub(done));
            (!bytes.is_empty()).then(|| format!("(?s-u){pattern}{rest}"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_field_stops_at_its_delimiter_on_either_side() {
        let usual = Frame { prefix: b"01abc\nabc:2".to_vec(), suffix: b"3\0abc".to_vec() };
        let fixed = FoundFrame::from(usual.clone()).patterns().map(Option::unwrap);
        assert_eq!(fixed, ["(?s-u).{11}", "(?s-u).{5}"]);
        let fields = [vec![2..5, 6..9], Vec::from_iter(Some(2..5))];
        assert_eq!(
            FoundFrame { usual, fields }.patterns().map(Option::unwrap),
            [r"(?s-u).{2}[^\x0a]{0,64}\x0a[^\x3a]{0,64}\x3a.{1}", r"(?s-u).{1}\x00[^\x00]{0,64}"]
        );
    }
}
