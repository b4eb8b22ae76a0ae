//! How a field writes an integer.

use std::fmt::Write;
use std::ops::RangeInclusive;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    Decimal,
    Hex,
    /// Unsigned, in this many bytes.
    Fixed {
        bytes: u8,
        big_endian: bool,
    },
    /// Unsigned LEB128, in as few bytes as will do.
    Varint,
}

const fn fixed(bytes: u8, big_endian: bool) -> Encoding {
    Encoding::Fixed { bytes, big_endian }
}

/// For each digit of a number, most significant first, the least and the greatest that it may be.
type Digits = Vec<(u8, u8)>;

impl Encoding {
    pub const NAMED: [(&str, Encoding); 10] = [
        ("decimal", Encoding::Decimal),
        ("hex", Encoding::Hex),
        ("u8", fixed(1, true)),
        ("u16le", fixed(2, false)),
        ("u16be", fixed(2, true)),
        ("u32le", fixed(4, false)),
        ("u32be", fixed(4, true)),
        ("u64le", fixed(8, false)),
        ("u64be", fixed(8, true)),
        ("varint", Encoding::Varint),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMED.iter().find(|(_, known)| *known == self).map_or("", |(name, _)| name)
    }

    pub fn width(self) -> Option<usize> {
        if let Encoding::Fixed { bytes, .. } = self { Some(bytes.into()) } else { None }
    }

    /// The values that fit.
    pub fn values(self) -> RangeInclusive<i128> {
        let most = i128::from(u64::MAX);
        match self {
            Encoding::Decimal | Encoding::Hex => -most..=most,
            Encoding::Fixed { bytes, .. } => 0..=(1 << (8 * bytes)) - 1,
            Encoding::Varint => 0..=most,
        }
    }

    fn base(self) -> i128 {
        match self {
            Encoding::Decimal => 10,
            Encoding::Hex => 16,
            Encoding::Fixed { .. } => 256,
            Encoding::Varint => 128,
        }
    }

    /// `None` if the value does not fit.
    pub fn encode(self, value: i128) -> Option<Vec<u8>> {
        let magnitude = self.values().contains(&value).then_some(value.unsigned_abs() as u64)?;
        let sign = if value < 0 { "-" } else { "" };
        Some(match self {
            Encoding::Decimal => format!("{sign}{magnitude}").into_bytes(),
            Encoding::Hex => format!("{sign}{magnitude:x}").into_bytes(),
            Encoding::Fixed { bytes, big_endian: true } => {
                magnitude.to_be_bytes()[8 - usize::from(bytes)..].to_vec()
            }
            Encoding::Fixed { bytes, .. } => magnitude.to_le_bytes()[..bytes.into()].to_vec(),
            Encoding::Varint => {
                let rests = std::iter::successors(Some(magnitude), |&rest| {
                    Some(rest >> 7).filter(|&rest| rest > 0)
                });
                rests.map(|rest| (rest & 0x7f) as u8 | if rest > 0x7f { 0x80 } else { 0 }).collect()
            }
        })
    }

    /// The value of a text that one of [`Encoding::patterns`] matches, in either case.
    pub fn decode(self, text: &[u8]) -> Option<i128> {
        let push = |value: i128, &byte: &u8| {
            value.checked_mul(self.base())?.checked_add(i128::from(byte) % self.base())
        };
        match self {
            Encoding::Decimal | Encoding::Hex => {
                i128::from_str_radix(str::from_utf8(text).ok()?, self.base() as u32).ok()
            }
            Encoding::Fixed { big_endian: true, .. } => text.iter().try_fold(0, push),
            _ => text.iter().rev().try_fold(0, push),
        }
    }

    /// Regexes that between them match each value that fits once: one for each sign and number of
    /// digits. Hex is in lower case.
    pub fn patterns(self, values: RangeInclusive<i128>) -> Vec<String> {
        let fits = self.values();
        let (low, high) = (*values.start().max(fits.start()), *values.end().min(fits.end()));
        let mut patterns = Vec::new();
        for (sign, low, high) in [("-", (-high).max(1), -low), ("", low.max(0), high)] {
            let (mut least, mut beyond, mut digits) = (0, self.base(), 1);
            while least <= high {
                let width = self.width().unwrap_or(digits);
                let blocks = self.blocks(low.max(least), high.min(beyond - 1), width);
                let blocks: Vec<String> = blocks.iter().map(|block| self.pattern(block)).collect();
                if !blocks.is_empty() {
                    patterns.push(format!("{sign}(?-u:{})", blocks.join("|")));
                }
                (least, beyond, digits) = (beyond, beyond * self.base(), digits + 1);
            }
        }
        patterns
    }

    /// Cuts the values into blocks: some fixed digits, one that varies, and the rest free.
    fn blocks(self, mut low: i128, high: i128, width: usize) -> Vec<Digits> {
        let (base, mut blocks) = (self.base(), Vec::new());
        while low <= high {
            let unit = |free: usize| base.pow(free as u32);
            let whole = |&free: &usize| low % unit(free) == 0 && low + unit(free) - 1 <= high;
            let free = (0..width).take_while(whole).last().unwrap_or(0);
            let digit = |place: usize| low / unit(place) % base;
            let count = ((high - low + 1) / unit(free)).min(base - digit(free));
            let bounds = (0..width).rev().map(|place| match place.cmp(&free) {
                std::cmp::Ordering::Greater => (digit(place) as u8, digit(place) as u8),
                std::cmp::Ordering::Equal => (digit(place) as u8, (digit(place) + count - 1) as u8),
                std::cmp::Ordering::Less => (0, (base - 1) as u8),
            });
            blocks.push(bounds.collect());
            low += count * unit(free);
        }
        blocks
    }

    fn pattern(self, digits: &Digits) -> String {
        let class = |(place, &(low, high)): (usize, &(u8, u8))| match self {
            Encoding::Decimal | Encoding::Hex => {
                let mut class = String::new();
                for (low, high) in [(low, high.min(9)), (low.max(10), high)] {
                    if low <= high {
                        let _ = write!(class, "{low:x}-{high:x}");
                    }
                }
                format!("[{class}]")
            }
            _ => {
                let more = if self == Encoding::Varint && place > 0 { 0x80 } else { 0 };
                format!(r"[\x{:02x}-\x{:02x}]", low | more, high | more)
            }
        };
        let classes = digits.iter().enumerate().map(class);
        match self {
            Encoding::Varint | Encoding::Fixed { big_endian: false, .. } => classes.rev().collect(),
            _ => classes.collect(),
        }
    }
}

/// What is done to a measurement before it is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Number {
    pub encoding: Encoding,
    pub plus: i64,
    /// Every bit of a fixed width is flipped.
    pub complement: bool,
}

impl Number {
    /// `None` if it does not fit.
    pub fn write(self, measured: i128) -> Option<Vec<u8>> {
        let mut text = self.encoding.encode(measured + i128::from(self.plus))?;
        if self.complement {
            text.iter_mut().for_each(|byte| *byte = !*byte);
        }
        Some(text)
    }

    /// The measurement that a text states.
    pub fn read(self, text: &[u8]) -> Option<i128> {
        let value = self.encoding.decode(text)?;
        let value = if self.complement { self.encoding.values().end() - value } else { value };
        value.checked_sub(self.plus.into())
    }

    /// A regex for whatever could be written, right or wrong. Hex is in lower case.
    pub fn placeholder(self) -> String {
        let sign = if self.plus < 0 { "-?" } else { "" };
        match self.encoding {
            Encoding::Decimal => format!("0|{sign}[1-9][0-9]{{0,19}}"),
            Encoding::Hex => format!("0|{sign}[1-9a-f][0-9a-f]{{0,15}}"),
            Encoding::Fixed { bytes, .. } => format!("(?s-u).{{{bytes}}}"),
            Encoding::Varint => r"(?-u)\x00|[\x80-\xff]{0,9}[\x01-\x7f]".into(),
        }
    }
}
