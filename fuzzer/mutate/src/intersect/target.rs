//! The target, as the intersect stage sees it.

/// Runs inputs that meet the constraints. What they find is the caller's to keep.
pub trait Target {
    /// For each edge, whether the input reached it (not 0). `None` if the run crashed or hung, or
    /// no more runs are allowed.
    fn run(&mut self, input: &[u8]) -> Option<&[u8]>;
}

/// The edges of a run, in order.
pub fn edges_of(coverage: &[u8]) -> impl Iterator<Item = u32> + '_ {
    const BLOCK: usize = 16;
    let blocks = coverage.chunks(BLOCK).enumerate();
    blocks.filter(|(_, block)| block.iter().fold(0, |any, hits| any | hits) != 0).flat_map(
        |(at, block)| {
            (0..block.len())
                .filter(|&edge| block[edge] != 0)
                .map(move |edge| (at * BLOCK + edge) as u32)
        },
    )
}
