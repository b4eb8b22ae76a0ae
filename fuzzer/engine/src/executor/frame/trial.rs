//! What a harness does with all the sample texts in one frame, and whether that beats another frame.

use rustc_hash::FxHashMap;

/// A frame must bring this share more of the edges that depend on the text.
const MORE_EDGES: f64 = 0.2;
/// Or it must have twice as many texts read to an end, and this many more, and lose at most this
/// share of those edges: texts that are cut short reach code for errors, which whole ones do not.
const MORE_TEXTS: usize = 3;
const FEWER_EDGES: f64 = 0.4;

#[derive(Default)]
pub struct Trial {
    texts: usize,
    /// For each edge, how many texts reached it.
    hits: FxHashMap<usize, usize>,
    /// How many texts took another path with their first byte spoiled, and with their last.
    read: [usize; 2],
}

impl Trial {
    pub fn add(&mut self, edges: &[usize], is_read: [bool; 2]) {
        self.texts += 1;
        edges.iter().for_each(|&edge| *self.hits.entry(edge).or_default() += 1);
        (0..2).for_each(|end| self.read[end] += usize::from(is_read[end]));
    }

    /// The edges that some texts reach and some do not, which leaves out the harness's set-up.
    pub fn varying_edges(&self) -> usize {
        self.hits.values().filter(|&&hits| hits < self.texts).count()
    }

    pub fn outdoes(&self, other: &Trial) -> bool {
        let gain = self.hits.len() as f64 - other.hits.len() as f64;
        let scale = other.varying_edges() as f64;
        let reads_more = (0..2).any(|end| self.read[end] >= 2 * other.read[end] + MORE_TEXTS);
        gain > MORE_EDGES * scale || (reads_more && gain >= -FEWER_EDGES * scale)
    }
}
