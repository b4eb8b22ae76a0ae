//! The random choices that operators share.

use rand::RngExt;

pub type Rng = rand_chacha::ChaCha8Rng;

/// A probability, in 256ths.
#[derive(Debug, Clone, Copy)]
pub struct Chance(pub u8);

impl Chance {
    #[inline]
    pub fn comes_up(self, rng: &mut Rng) -> bool {
        self.0 > 0 && rng.random::<u8>() < self.0
    }
}

/// Evaluates one of the arms, each as often as its weight says.
macro_rules! weighted {
    ($rng:expr, { $($weight:expr => $arm:expr),+ $(,)? }) => {{
        let mut left: i32 = rand::RngExt::random_range($rng, 0..0 $(+ $weight)+);
        $(if { left -= $weight; left < 0 } { $arm } else)+ { unreachable!() }
    }};
}
pub(crate) use weighted;

/// A number from 1 to `most`, with each order of magnitude as likely as any other.
pub fn magnitude(most: usize, rng: &mut Rng) -> usize {
    ((most as f64 + 1.0).powf(rng.random()) as usize).clamp(1, most.max(1))
}

/// A character outside ASCII, of any length in UTF-8.
pub fn wide_character(rng: &mut Rng) -> Option<char> {
    char::from_u32(0x7f + magnitude(char::MAX as usize - 0x7f, rng) as u32)
}
