//! Sets of letters. A letter is a byte, or the number of a token's text.

pub type Letter = u32;

/// A bitset with no empty word at its end, so `==` compares sets.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Letters(Vec<u64>);

impl Letters {
    pub fn insert(&mut self, letter: Letter) {
        let word = letter as usize / 64;
        self.0.resize(self.0.len().max(word + 1), 0);
        self.0[word] |= 1 << (letter % 64);
    }

    pub fn add(&mut self, other: &Letters) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    #[inline]
    pub fn contains(&self, letter: Letter) -> bool {
        self.0.get(letter as usize / 64).is_some_and(|word| word >> (letter % 64) & 1 == 1)
    }

    #[inline]
    pub fn meets(&self, other: &Letters) -> bool {
        self.0.iter().zip(&other.0).any(|(a, b)| a & b != 0)
    }

    pub fn count(&self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn iter(&self) -> impl Iterator<Item = Letter> + '_ {
        ones(self.0.iter().copied())
    }
}

impl FromIterator<Letter> for Letters {
    fn from_iter<I: IntoIterator<Item = Letter>>(letters: I) -> Letters {
        let mut set = Letters::default();
        letters.into_iter().for_each(|letter| set.insert(letter));
        set
    }
}

/// The indices of the bits that are set.
#[inline]
pub fn ones(words: impl Iterator<Item = u64>) -> impl Iterator<Item = u32> {
    words.zip((0..).step_by(64)).filter(|&(word, _)| word != 0).flat_map(|(word, base)| {
        let rests =
            std::iter::successors(Some(word), |rest| Some(rest & (rest - 1)).filter(|&r| r != 0));
        rests.map(move |rest| base + rest.trailing_zeros())
    })
}
