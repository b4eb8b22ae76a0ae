//! Hopcroft's minimisation, in O(classes × states × log states).

type State = u32;

/// A block number for each state, equal for states that accept the same strings.
pub(super) fn equivalent_states(width: usize, next: &[State], accepting: &[bool]) -> Vec<u32> {
    // The sources of the arcs into (state, class) are `sources[first[i]..first[i + 1]]`.
    let slot = |arc: usize| next[arc] as usize * width + arc % width;
    let mut first = vec![0u32; next.len() + 1];
    (0..next.len()).for_each(|arc| first[slot(arc)] += 1);
    (0..next.len()).for_each(|i| first[i + 1] += first[i]);
    let mut sources = vec![0; next.len()];
    for arc in 0..next.len() {
        first[slot(arc)] -= 1;
        sources[first[slot(arc)] as usize] = (arc / width) as State;
    }

    let mut partition = Partition::new(accepting.len());
    let mut splitters = Vec::new();
    (0..accepting.len()).filter(|&s| accepting[s]).for_each(|s| partition.mark(s as State));
    partition.split(&mut splitters);
    while let Some(block) = splitters.pop() {
        let members = partition.members(block).to_vec();
        for class in 0..width {
            for &state in &members {
                let i = state as usize * width + class;
                for &source in &sources[first[i] as usize..first[i + 1] as usize] {
                    partition.mark(source);
                }
            }
            partition.split(&mut splitters);
        }
    }
    partition.block_of
}

/// States in an order that keeps each block together, with its marked states at the front.
struct Partition {
    order: Vec<State>,
    place: Vec<u32>,
    block_of: Vec<u32>,
    blocks: Vec<Block>,
    touched: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Block {
    start: u32,
    unmarked: u32,
    end: u32,
}

impl Block {
    fn new(start: u32, end: u32) -> Block {
        Block { start, unmarked: start, end }
    }
}

impl Partition {
    fn new(states: usize) -> Self {
        let all = 0..states as u32;
        Partition {
            order: all.clone().collect(),
            blocks: vec![Block::new(0, all.end)],
            place: all.collect(),
            block_of: vec![0; states],
            touched: Vec::new(),
        }
    }

    fn members(&self, block: u32) -> &[State] {
        let Block { start, end, .. } = self.blocks[block as usize];
        &self.order[start as usize..end as usize]
    }

    /// A state may be marked once between splits.
    fn mark(&mut self, state: State) {
        let number = self.block_of[state as usize];
        let block = &mut self.blocks[number as usize];
        if block.unmarked == block.start {
            self.touched.push(number);
        }
        let other = self.order[block.unmarked as usize];
        self.order.swap(block.unmarked as usize, self.place[state as usize] as usize);
        self.place.swap(state as usize, other as usize);
        block.unmarked += 1;
    }

    /// Parts the marked states from the rest. The smaller half is the new block, and a splitter.
    fn split(&mut self, splitters: &mut Vec<u32>) {
        while let Some(number) = self.touched.pop() {
            let Block { start, unmarked, end } = self.blocks[number as usize];
            let (mut small, mut large) = (Block::new(start, unmarked), Block::new(unmarked, end));
            if unmarked - start > end - unmarked {
                std::mem::swap(&mut small, &mut large);
            }
            self.blocks[number as usize] = large;
            if small.start < small.end {
                let new = self.blocks.len() as u32;
                self.blocks.push(small);
                splitters.push(new);
                for &state in &self.order[small.start as usize..small.end as usize] {
                    self.block_of[state as usize] = new;
                }
            }
        }
    }
}
