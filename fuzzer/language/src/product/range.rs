//! The regex of `--range`.

use crate::automata::regex::parse;
use crate::error::{Error, Result};
use crate::grammar::number::Encoding;

/// A regex for the decimal integers from `low` to `high`. Its branches are each end and each number
/// of digits. A number is padded with zeros only to reach `width` bytes. `minus` is its sign.
pub(super) fn regex(low: i128, high: i128, width: usize, minus: &str) -> Result<String> {
    let values = Encoding::Decimal.values();
    if low > high || !values.contains(&low) || !values.contains(&high) {
        let most = values.end();
        let message = format!("a range goes upwards, and lies within -{most}..{most}");
        return Err(Error::Unsupported(message));
    }
    let mut branches = Vec::new();
    for pattern in
        [low..=low, high..=high, low..=high].map(|part| Encoding::Decimal.patterns(part)).concat()
    {
        let length = parse(&pattern)?.properties().minimum_len().unwrap_or(0);
        let (sign, digits) =
            pattern.strip_prefix('-').map_or(("", &*pattern), |rest| (minus, rest));
        let branch = format!("{sign}{}{digits}", "0".repeat(width.saturating_sub(length)));
        if !branches.contains(&branch) {
            branches.push(branch);
        }
    }
    Ok(branches.join("|"))
}
