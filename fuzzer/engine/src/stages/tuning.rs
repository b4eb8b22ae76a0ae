//! The stages' tuned numbers, each with its reason. Work is in nanoseconds.

/// A batch should take about this long: long enough that handing it over is free, and short enough
/// that a find soon becomes a parent.
pub const BATCH_WORK: f64 = 2e6;
/// Candidates in a batch. A stacked mutation is one of very many, and gets a short one.
pub const FEWEST_CANDIDATES: usize = 4;
pub const MOST_CANDIDATES: usize = 512;
pub const MOST_WHEN_STACKED: usize = 64;
/// Attempts for each candidate wanted, after which a parent is taken to have no more to give.
pub const ATTEMPTS_A_CANDIDATE: usize = 4;
/// A parent that gives nothing new to run must wear out too.
pub const LEAST_STEP_WORK: f64 = BATCH_WORK / 4.0;
/// Bytes of adopted inputs to parse in a step, so that fuzzing goes on while a queue is read.
pub const PARSED_A_STEP: usize = 256;
/// What an input costs besides its bytes, so that the empty one is not free.
pub const INPUT_OVERHEAD: usize = 8;
/// Parents have their comparisons read at once only while that takes less than this share.
pub const READING_SHARE: f64 = 0.04;
/// The share of the work that still goes to avoided words, in case they have more to give.
pub const EXPLORATION_SHARE: f64 = 0.1;
/// Early steps that pump as far as they can, since a stack overflow needs no coverage to find.
/// They wait for a few parents, and come one in so many steps, while they take under a tenth of the work.
pub const HUGE_STEPS: u64 = 64;
pub const HUGE_EVERY: u64 = 16;
pub const HUGE_SHARE: f64 = 0.1;

/// On a quicker target, a run that does not compile costs less than making another candidate.
pub const WORTH_SUBTRACTING: f64 = 1e5;
/// A rejected construct is still tried this often, in case it only needs the right surroundings.
pub const SECOND_CHANCE: f64 = 0.03;

/// What runs are taken to cost where no clock may be read. These are rough timings.
pub mod model {
    pub const RUN: f64 = 500.0;
    pub const AN_EDGE_HIT: f64 = 4.0;
    pub const BLACK_BOX_RUN: f64 = 1e6;
    pub const FAULT: f64 = 5e6;
    /// With a clock: starting the target again after a fault, and handing one input over.
    pub const RESTART: f64 = 1e6;
    pub const HAND_OVER: f64 = 100.0;
    /// A run that logs comparisons takes this, two usual runs, and a little for each entry.
    pub const PROBE: f64 = 2e4;
    pub const A_COMPARISON: f64 = 100.0;
    /// The usual cost follows about this many runs, none counted as more than eight usual ones.
    pub const RUNS_REMEMBERED: f64 = 256.0;
    pub const OUTLIER: f64 = 8.0;
    /// A parent that fails at once says little of its children, which may cost four times as much.
    pub const CHEAPEST_PARENT: f64 = 0.25;
}

pub mod find {
    /// A new edge earns 1, and more of them a little more. Pumping makes new hit counts by the
    /// thousand, so those earn next to nothing.
    pub const MORE_EDGES: f64 = 0.25;
    pub const NEW_COUNT: f64 = 0.02;
    pub const NEW_CRASH: f64 = 2.0;
    /// Hit counts are kept while the queue is short, and once no edge has come for this much work
    /// and this share of all work. At other times they would crowd out better parents.
    pub const SHORT_QUEUE: usize = 64;
    pub const PLATEAU: f64 = 2e7;
    pub const PLATEAU_SHARE: f64 = 0.25;
    /// Counters wrap round, so longer inputs have new hit counts by chance.
    pub const LONGEST_FOR_COUNTS: usize = 1024;
    /// A longer pumped input keeps its loose tree, since a long chain may take a second to parse.
    pub const LONGEST_PARSED_AGAIN: usize = 1024;
    /// On a slow target, a find gets no more work for trimming than this, but at least a few runs.
    pub const TRIM_WORK: f64 = 5e7;
    pub const FEWEST_TRIM_RUNS: usize = 16;
    /// Trimming mostly changes hit counts, so it gets few runs there.
    pub const TRIM_RUNS_FOR_COUNTS: usize = 4;
    /// How many cuts of one find are run again because they reached other new edges.
    pub const MOST_BY_THE_WAY: usize = 8;
    /// Characters of a regex on the status screen, and of those, before its first free part.
    pub const SHOWN: usize = 64;
    pub const SHOWN_BEFORE: usize = 24;
}

pub mod list {
    /// Listing starts when this share of the last few dozen fresh draws were repeats, and then gets
    /// at most half of the steps, since draws still reach longer inputs.
    pub const REPEATS: f64 = 0.6;
    pub const DRAWS_REMEMBERED: f64 = 64.0;
    pub const MOST_STEPS: f64 = 0.5;
    /// Inputs that have been run are skipped, but a step must end.
    pub const MOST_A_STEP: u64 = 4096;
    /// With nothing left to draw or list, the cache is cleared once in so many steps.
    pub const STEPS_TO_REPEAT: u32 = 64;
}

pub mod stack {
    /// Candidates that met a comparison and wait to be mutated further.
    pub const MOST_WAITING: usize = 256;
    /// Each level of stall stacks a quarter more of the steps, up to three quarters.
    pub const QUARTERS: u32 = 3;
    /// About three seconds without a find. From then on, met comparisons get half of those steps.
    pub const LONG_STALL: u32 = 5;
    /// A few tries mostly find a candidate that grew, but by no more than a statement.
    pub const TRIES: usize = 3;
    pub const MOST_GROWTH: usize = 100;
}

pub mod bundle {
    /// With more, a target that stops at its first error reads few of them.
    pub const SIZE: usize = 6;
    /// In a shield only a mutation that does not compile stops the others.
    pub const SHIELDED_SIZE: usize = 16;
    /// A longer input costs more than the set-up that it would share.
    pub const LONGEST_MEMBER: usize = 1024;
    /// A parent gets no more bundles if over one in this many of its children had to run alone in vain.
    pub const SPOILED_PART: usize = 2;
    /// Quicker runs cost little more than making a candidate does.
    pub const WORTH_BUNDLING: f64 = 2e4;
    /// Before this much work, most candidates are finds.
    pub const WARM_UP: f64 = 5e8;
    /// Neither way of running is ever left with less than this share of the steps.
    pub const LEAST_SHARE: f64 = 0.05;
    /// About how much reward the comparison of the two ways looks back over.
    pub const REMEMBERED: f64 = 500.0;
    /// Bundles start as if they had found 5 where 8 were expected, and the better way soon gets
    /// nearly all steps.
    pub const PRIOR: (f64, f64) = (5.0, 8.0);
    pub const GREED: i32 = 6;
}

pub mod intersect {
    /// Draws under one regex take about this long at first. It doubles after half a minute and
    /// again after two and a half, as finds grow rarer, which also slows the record's growth.
    pub const REGEX_WORK: f64 = 2e7;
    pub const REGEX_GROWTH: f64 = 1e10;
    pub const FEWEST_DRAWS: u64 = 48;
    pub const MOST_DRAWS: u64 = 50_000;
    /// A regex whose draws keep faulting is put aside: a fault costs as much as many runs.
    pub const MOST_FAULTS: u32 = 4;
    /// No more debt to a reason piles up than a few regexes' worth.
    pub const MOST_OWED: f64 = 2e8;
    pub const TURN_GIVEN_UP: f64 = 2e6;
    /// The least part of the stage's work for trying values, and the most for renewing classes.
    pub const VALUES_PART: f64 = 0.2;
    pub const PRODUCT_PART: f64 = 0.08;
    /// Where draws share their runs, each reason gets this share whatever it has found: a find
    /// of theirs often opens a whole function, which the mutations then get the credit for.
    pub const LEAST_SHARES: [f64; 7] = [0.03, 0.03, 0.03, 0.02, 0.06, 0.0, 0.02];
    /// And so it does on any target while it has work waiting that is likely to pay.
    pub const DUE_SHARES: [f64; 7] = [0.08, 0.15, 0.0, 0.0, 0.12, 0.0, 0.0];
    /// All shares shrink while finds come faster than this, in reward a second. Mutation is then far from
    /// used up, and work taken from it costs more than it gives.
    pub const PLENTY: f64 = 35.0;
    /// Enough to learn early on how runs end, which lets the mutations share them.
    pub const LEAST_SCARCITY: f64 = 0.1;
    /// By then the target's names have been tried in a few places on a slow target, and in all on a quick one.
    pub const SWEEPING: f64 = 1e10;
    /// Studying discoverers before each regex takes up to this, or this part of all work so far.
    pub const STUDY_WORK: f64 = 1e7;
    pub const STUDY_PART: f64 = 0.01;
    /// How long discoverers wait until there are enough to learn from which inputs run to their end.
    pub const PATIENCE: f64 = 2e9;
    /// Quicker runs have little set-up to share. A shielded draw cannot harm the next one, but a
    /// plain one can change what the next one finds.
    pub const WORTH_BUNDLING: f64 = 5e4;
    pub const SHIELDED_BUNDLE: usize = 25;
    pub const PLAIN_BUNDLE: usize = 9;
    pub const BUNDLES_A_STEP: usize = 2;
    /// What studying a discoverer, making a regex and one draw are taken to cost. Rough timings.
    pub const STUDY: f64 = 5e4;
    pub const PROPOSAL: f64 = 1e6;
    pub const DRAW: f64 = 300.0;
}

pub mod schedule {
    /// Changes after the place where a parent fails are never run. This gives it half of the work.
    pub const FAILING: f64 = 0.125;
    /// One that does not compile gets a seventh.
    pub const REJECTED: f64 = 0.003;
    /// An input outside the grammar can only be edited, so it is the best only if it is alone.
    pub const UNPARSED_PENALTY: f32 = 16.0;
    /// Weights are worked out again after this many choices, and one more for so many entries.
    pub const CHOICES_A_WEIGHING: usize = 8;
    pub const ENTRIES_A_CHOICE: usize = 64;
    /// One input with a whole new subsystem must not take all the work.
    pub const MOST_RARITY: f32 = 8.0;
    /// What a discoverer keeps when cheaper inputs reach all its edges.
    pub const LEAST_RARITY: f64 = 0.05;
    /// Work evens out at the cube root of promise.
    pub const WEAR: i32 = 3;
    /// Entries with no edge of their own get one part of the work to the discoverers' three.
    pub const DISCOVERER_PARTS: f64 = 3.0;
    /// A new entry counts as if it had had a quarter of the usual work, which is at least this.
    pub const FRESHNESS: f64 = 0.25;
    pub const LEAST_USUAL_WORK: f64 = 1e6;
}

pub mod attribution {
    /// Faults in one review. Dear ones, such as hangs, are reviewed on half the evidence.
    pub const FAULTS_A_REVIEW: u32 = 16;
    pub const MUCH_WASTE: f64 = 5e7;
    /// Faults that waste a smaller share of the work are let be.
    pub const WASTE_SHARE: f64 = 0.05;
    /// What faults are compared with: the fronts of so many sound candidates.
    pub const SOUND_CANDIDATES: usize = 256;
    pub const SOUND_BYTES: usize = 1024;
    /// Shorter words are in everything, and longer ones are no names.
    pub const WORD_LENGTHS: std::ops::RangeInclusive<usize> = 3..=40;
    pub const WORDS_AN_INPUT: usize = 500;
    /// A word is blamed if it is in a few faults, and in a tenth more of them than eight times its
    /// share of the sound candidates.
    pub const FEWEST_FAULTS: u32 = 4;
    pub const SOUND_WEIGHT: f64 = 8.0;
    pub const LEAST_EXCESS: f64 = 0.1;
    /// With more avoided words, the oldest gets another chance.
    pub const MOST_AVOIDED: usize = 8;
}
