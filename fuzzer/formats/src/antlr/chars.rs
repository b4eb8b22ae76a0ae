//! Sets of code points, with ANTLR's meaning of case and of Unicode properties.

use regex_syntax::hir::{Class, ClassUnicode, ClassUnicodeRange, HirKind};

pub type Chars = ClassUnicode;

/// ANTLR 4.13 knows Unicode 15.0. Later characters are unassigned to it.
const KNOWN: &str = r"\p{Age=15.0}";

/// The characters from `low` to `high`. Surrogates are left out, since UTF-8 has none.
pub fn range(low: u32, high: u32) -> Chars {
    let parts = [(low, high.min(0xD7FF)), (low.max(0xE000), high)];
    let parts = parts.into_iter().filter(|(low, high)| low <= high);
    Chars::new(parts.filter_map(|(low, high)| {
        Some(ClassUnicodeRange::new(char::from_u32(low)?, char::from_u32(high)?))
    }))
}

pub fn any() -> Chars {
    range(0, char::MAX.into())
}

pub fn not(chars: &Chars) -> Chars {
    let mut rest = any();
    rest.difference(chars);
    rest
}

/// A range in both cases. As in ANTLR, only its ends are mapped, and only if they map alike.
pub fn range_in_any_case(low: u32, high: u32) -> Chars {
    fn mapped<I: ExactSizeIterator<Item = char>>(point: u32, map: fn(char) -> I) -> u32 {
        let simple = char::from_u32(point).map(map).filter(|chars| chars.len() == 1);
        simple.and_then(|mut chars| chars.next()).map_or(point, u32::from)
    }
    let lower = [low, high].map(|end| mapped(end, char::to_lowercase));
    let upper = [low, high].map(|end| mapped(end, char::to_uppercase));
    let mixed = (lower[0] == low) != (lower[1] == high);
    if mixed || lower[1].wrapping_sub(lower[0]) != upper[1].wrapping_sub(upper[0]) {
        return range(low, high);
    }
    let mut both = range(lower[0], lower[1]);
    both.union(&range(upper[0], upper[1]));
    both
}

/// What `\p{name}` matches, if there is such a property.
pub fn property(name: &str) -> Option<Chars> {
    let key = loose(name);
    let pattern = match key.as_str() {
        "emojipresentation=emojidefault" => r"[\p{Emoji}&&\p{Emoji_Presentation}]".into(),
        "emojipresentation=textdefault" => r"[\p{Emoji}--\p{Emoji_Presentation}]".into(),
        "emojipresentation=text" => r"\P{Emoji}".into(),
        "emojirk" => r"[\p{Regional_Indicator}*#0-9©®™〰〽]".into(),
        "emojinrk" => r"[\p{Emoji}--[\p{Regional_Indicator}*#0-9©®™〰〽]]".into(),
        "alnum" => r"[\p{Alphabetic}\p{Nd}]".into(),
        "blank" => r"[\p{Zs}\t]".into(),
        "xdigit" => r"[\p{Nd}\p{Hex_Digit}]".into(),
        "graph" => r"[^\p{White_Space}\p{Cc}\p{Cn}]".into(),
        "print" => r"[[^\p{White_Space}\p{Cc}\p{Cn}]\p{Zs}]".into(),
        "cs" | "surrogate" | "gc=cs" | "generalcategory=surrogate" => return Some(Chars::empty()),
        _ if key.chars().all(|c| c.is_ascii_alphanumeric() || "=.".contains(c)) => {
            format!(r"\p{{{key}}}")
        }
        _ => return None,
    };
    let Some(mut chars) = class(&pattern) else {
        return ["block=", "blk=", "in"].iter().find_map(|prefix| block(key.strip_prefix(prefix)?));
    };
    let known = class(KNOWN)?;
    let holds = |c: char| chars.iter().any(|range| (range.start()..=range.end()).contains(&c));
    if holds('\u{378}') {
        chars.union(&not(&known));
    } else if key != "extendedpictographic" {
        chars.intersect(&known);
    }
    Some(chars)
}

fn loose(name: &str) -> String {
    name.chars().filter(|c| !"_- ".contains(*c)).map(|c| c.to_ascii_lowercase()).collect()
}

fn class(pattern: &str) -> Option<Chars> {
    match regex_syntax::parse(pattern).ok()?.into_kind() {
        HirKind::Class(Class::Unicode(chars)) => Some(chars),
        HirKind::Literal(one) => {
            let only = std::str::from_utf8(&one.0).ok()?.chars().next()?;
            Some(range(only.into(), only.into()))
        }
        _ => None,
    }
}

fn block(key: &str) -> Option<Chars> {
    let key = match key {
        "ascii" => "basiclatin",
        "latin1" | "latin1sup" => "latin1supplement",
        "greek" => "greekandcoptic",
        "cjk" => "cjkunifiedideographs",
        "privateuse" | "pua" => "privateusearea",
        "highsurrogates" | "lowsurrogates" | "highprivateusesurrogates" => {
            return Some(Chars::empty());
        }
        key => key,
    };
    // Blocks start at multiples of 16.
    let mut at = 0;
    while at <= char::MAX.into() {
        let found = char::from_u32(at).and_then(unicode_blocks::find_unicode_block);
        match found {
            Some(block) if loose(block.name()) == key => {
                return Some(range(block.start(), block.end()));
            }
            Some(block) => at = block.end() + 1,
            None => at += 16,
        }
    }
    None
}
