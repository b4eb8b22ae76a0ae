//! The mutator's tuned numbers, each with its reason. Work is in nanoseconds, a `Chance` is in
//! 256ths, and the `i32`s of one module are weights of the choices in one draw.

use crate::random::Chance;

/// A run of a small parser, until one has been measured.
pub const USUAL_COST: f64 = 2e4;
/// A symbol with at most this many strings, none longer than that, is listed and not drawn from.
pub const FEW_STRINGS: usize = 48;
pub const LONGEST_LISTED: usize = 256;
/// A shorter list of names is mostly one of keywords, which a target has no more of.
pub const FEWEST_LISTED_NAMES: usize = 6;
/// Eight one-byte strings make a class of characters: the octal digits do, and operators do not.
pub const WIDE_CLASS: usize = 8;
/// Of a chain of rules with one span the outermost allows the most, so it is chosen more often.
pub const OUTERMOST_RULE: Chance = Chance(85);
/// A parent seldom has many kinds of token, so a few tries find one of the kind wanted.
pub const TRIES_FOR_A_NAME: usize = 3;
/// One very ambiguous input must not hold up a campaign. Past this it is taken as unparsed bytes.
pub const PARSE_STEPS_AN_INPUT: u64 = 50_000_000;
/// If so many draws in a row leave computed fields no values, the language is taken to be empty.
pub const TRIES_FOR_FIELDS: usize = 10_000;
/// A target checks lengths and sums first, so an edit mostly has them mended to get any further.
pub const MENDED: Chance = Chance(224);
/// Enough skipped text in one gap for a comment with white space on both sides.
pub const SKIPPED_PIECES: usize = 3;
/// Hashes of candidates, for an infinite language and a finite one: 8 and 32 MB.
pub const CACHED_RUNS: [usize; 2] = [1 << 20, 1 << 22];
/// Counts of what has been tried are forgotten at about 16 MB.
pub const OFFERS_REMEMBERED: usize = 1 << 20;
/// Past this many, rule paths no longer earn an input a place in the queue.
pub const MOST_PATHS: usize = 20_000;
/// An edit distance is only worked out exactly while that costs about as much as a few runs.
pub const EXACT_DISTANCE_CELLS: usize = 1 << 16;

/// 0 for the first tenth of a second without a find, and 1 more each time that the wait doubles.
pub fn stall_level(work_since_find: f64) -> u32 {
    (1.0 + work_since_find / 1e8).log2() as u32
}

/// How a free part is drawn.
#[derive(Clone, Copy)]
pub struct Style {
    /// Lexemes beyond the fewest.
    pub growth: usize,
    /// Of taking a subtree from a kept input in place of the one drawn.
    pub subtrees: Chance,
    /// Of taking a word that is known to mean something in place of the one drawn.
    pub words: Chance,
}

/// The grammar alone, which is the only source of what no kept input has.
pub const PLAIN: Style = Style { growth: 1, subtrees: Chance(0), words: Chance(0) };
/// Mostly known words, so that the new part gets past the target's checks of meaning.
pub const FAMILIAR: Style = Style { growth: 3, subtrees: Chance(40), words: Chance(200) };
/// Nearly all from kept inputs, so that whole statements are joined.
pub const BORROWED: Style = Style { growth: 2, subtrees: Chance(230), words: Chance(200) };

/// Shares of the work before anything is known. Small changes of structure and sweeps of words
/// find the most on parsers in general, and what makes long or invalid inputs the least.
pub mod prior {
    /// A reason for a regex stands for a whole stage.
    pub const REASON: f64 = 4.0;
    pub const MAJOR: f64 = 2.0;
    pub const STRONG: f64 = 1.5;
    pub const USUAL: f64 = 1.0;
    pub const FAIR: f64 = 0.7;
    pub const MINOR: f64 = 0.5;
    pub const SMALL: f64 = 0.4;
    pub const SLIGHT: f64 = 0.3;
    pub const RARE: f64 = 0.2;
    pub const LEAST: f64 = 0.1;
}

pub mod bandit {
    /// Each time the work grows by `EPOCH`, what came before counts for `FADE` as much. So the
    /// bandit remembers about the last third of a campaign, however long that is.
    pub const EPOCH: f64 = 1.1;
    pub const FADE: f64 = 0.75;
    /// About ten batches, so that the first finds are not forgotten at once.
    pub const SHORTEST_EPOCH: f64 = 2e7;
    /// The part of the work that is shared out by the priors, whatever has been found.
    pub const EXPLORATION: f64 = 0.2;
    /// Twice the luck earns four times the work.
    pub const GREED: i32 = 2;
    /// The cost of an attempt before there has been any, and how many such each operator starts with.
    pub const FIRST_COST: f64 = 1e4;
    pub const PRIOR_ATTEMPTS: f64 = 4.0;
    /// An operator whose attempts come to nothing is cheap, but must not take every turn.
    pub const LEAST_COST: f64 = 0.2;
    /// While a kind of step has nothing to work on, no more debt to it piles up than ten batches.
    pub const MOST_OWED: f64 = 2e7;
}

/// What an attempt is taken to cost where no clock may be read. These are rough timings.
pub mod model {
    pub const ATTEMPT: f64 = 500.0;
    /// For each byte of the parent, and for each symbol that a search for a route visits.
    pub const A_BYTE: f64 = 0.5;
    pub const A_SYMBOL: f64 = 40.0;
}

/// Lexemes beyond the fewest. Most finds are a token or two from their parent, so sizes are small.
pub mod growth {
    use std::ops::Range;

    pub const TINY_HOLE: Range<usize> = 0..3;
    pub const SMALL_HOLE: Range<usize> = 1..8;
    pub const REFIT: Range<usize> = 1..10;
    pub const RENAMED: Range<usize> = 0..8;
    /// What is repeated must be short, or few copies fit.
    pub const PUMPED: Range<usize> = 0..2;
    /// The least, and the most above it: a statement or two.
    pub const LARGE_HOLE: (usize, usize) = (6, 20);
    pub const FRESH: (usize, usize) = (4, 24);
    /// Added to that most for each level of stall, once small changes are used up.
    pub const A_STALL: usize = 8;
}

/// Where a known word comes from. A word in its old role most often passes checks of meaning.
pub mod familiar {
    pub const IN_THIS_ROLE: i32 = 10;
    pub const OF_THE_PARENT: i32 = 5;
    pub const OF_THE_TARGET: i32 = 1;
    /// Taken from `IN_THIS_ROLE` in a stall, for words that met a comparison and found no edge.
    pub const MET_IN_A_STALL: i32 = 4;
}

pub mod route {
    pub const CACHE_BYTES: usize = 32 << 20;
    /// Each step down costs a little, so that of two likely ways the shorter wins.
    pub const STEP_EASE: f32 = 0.9;
    /// Even an alternative of no weight stays possible.
    pub const LEAST_WEIGHT: f64 = 1e-8;
    /// After the first step the eases count to this power, so that paths stay short.
    pub const HASTE: i32 = 3;
    /// After this many steps only the likeliest way is taken.
    pub const WANDER: usize = 40;
    /// Of a few sites one is mostly near the goal, and each costs a look-up.
    pub const SITES_COMPARED: usize = 6;
}

pub mod chunk {
    use super::Chance;

    /// Longer subtrees only make children slow.
    pub const LONGEST_SUBTREE: usize = 400;
    /// Bounds on the store's memory.
    pub const SUBTREES_A_SYMBOL: usize = 2048;
    pub const HASHES_REMEMBERED: usize = 1 << 21;
    pub const MOST_BYTES: usize = 256 << 20;
    /// The word that most inputs need, such as a table that exists, should come up most often.
    pub const BY_FREQUENCY: Chance = Chance(192);
}

/// Changes within a token. One printable byte is what most small languages react to.
pub mod tweak {
    use super::Chance;

    pub const ONE_BYTE: i32 = 3;
    pub const SAME_ROLE: i32 = 2;
    pub const RARE: i32 = 1;
    /// A token this long can have quotes and something between them, and is preferred.
    pub const LONG: usize = 3;
    pub const WITHIN_QUOTES: Chance = Chance(224);
    /// How many bytes give way: mostly none or one.
    pub const REPLACED: [usize; 6] = [0, 0, 1, 1, 2, 6];
    /// A lexeme refuses most fillings, and trying one costs little.
    pub const TRIES: usize = 6;
    /// Enough for a width or a count in a format, and for one character of UTF-8.
    pub const LARGEST_NUMBER: usize = 999;
    pub const RANDOM_BYTES: std::ops::Range<usize> = 1..4;
}

pub mod wrap {
    use super::Chance;

    /// Of redrawing from one rule higher, which drops a little of the old context.
    pub const ONE_HIGHER: Chance = Chance(85);
    /// Most old parts are kept, since they are known to work.
    pub const TAKEN_OVER: Chance = Chance(215);
    /// The search among them is linear.
    pub const SPARE_PARTS: usize = 200;
}

pub mod motif {
    use super::{Chance, FAMILIAR, Style};

    /// The least worn of a few stands in for a sorted list.
    pub const BEST_OF: usize = 6;
    /// An alternative that is never kept must wear out too, but far more slowly.
    pub const TRIES_A_USE: u64 = 32;
    /// A rare construct often needs operands that are known to work.
    pub const HALF_BORROWED: Style = Style { subtrees: Chance(128), ..FAMILIAR };
}

pub mod word {
    use super::Chance;

    /// Bounds on the store's memory.
    pub const LONGEST_WORD: usize = 128;
    pub const MOST_WORDS: usize = 100_000;
    pub const MOST_LEARNED: usize = 5_000;
    pub const MOST_MET: usize = 64;
    /// Each of these is tried with each kind of value, which more would make too dear.
    pub const MOST_NAMES: usize = 4096;
    /// Longer strings of a binary, and longer parts of its messages, are seldom names.
    pub const LONGEST_WHOLE: usize = 40;
    pub const LONGEST_PROSE: usize = 24;
    /// For a word of a dictionary, a whole string of the binary, and a part of a message.
    pub const TIER_WEIGHTS: [usize; 3] = [16, 4, 1];
    /// A prime stride visits all words, and does not dwell on one part of the binary.
    pub const STRIDE: u64 = 1_000_003;
    /// The best of a few choices leans towards the good ones, and leaves none out.
    pub const BEST_OF: usize = 3;
    /// Choosing a place costs more than a word does.
    pub const WORDS_A_TURN: usize = 4;
    /// A token that trimming left with a word in it is likelier to matter.
    pub const HOLDS_A_WORD: f64 = 3.0;
    /// A new role is taken to pay once in 500 words.
    pub const PRIOR_FINDS: f64 = 2.0;
    pub const PRIOR_TRIES: f64 = 1000.0;
    /// About the length of a table of names in a binary.
    pub const NEIGHBOURHOOD: usize = 24;
    /// Like a module and its member, the first of a pair is one of a few, and the second of many.
    pub const PAIRED_NEIGHBOURS: [Chance; 2] = [Chance(192), Chance(64)];
    /// The most that trying all the words in one place may take.
    pub const SWEEP_WORK: f64 = 6e7;
    pub const LONGEST_SWEEP: usize = 2048;
}

pub mod echo {
    use super::Chance;

    /// A name mostly stays a name, and now and then becomes a string.
    pub const SAME_LEXEME: Chance = Chance(200);
    /// In a stall, words that met a comparison are tried in each other's company.
    pub const MET_IN_A_STALL: Chance = Chance(96);
    /// Borrowing the whole leaves no room for the old span, so parts are borrowed more often.
    pub const BORROWED_WHOLE: Chance = Chance(80);
    pub const BORROWED_PART: Chance = Chance(200);
}

pub mod pump {
    use super::Chance;

    /// Long inputs are slow. So the room is small, seldom larger, and doubles with each stall.
    pub const USUAL_BYTES: usize = 512;
    pub const LONGER_BYTES: usize = 4096;
    pub const LONGER: Chance = Chance(16);
    pub const MOST_DOUBLINGS: u32 = 8;
    /// Enough to overflow a stack of 8 MB with small frames.
    pub const HUGE_BYTES: usize = 256 << 10;
    /// Weights of a few copies and of dozens, with their bounds; of a count beside a power of two,
    /// where buffers end; and of any order of magnitude.
    pub const FEW: (i32, usize) = (2, 8);
    pub const DOZENS: (i32, usize) = (2, 80);
    pub const NEAR_A_POWER: i32 = 1;
    pub const ANY_SIZE: i32 = 3;
    /// A parent in which a few sites show no recursion has little.
    pub const TRIES_FOR_A_RECURSION: usize = 4;
    /// Room for the number that tells copies apart.
    pub const NUMBER_BYTES: usize = 6;
    /// The longest part of a token to repeat: an escape, or a character of UTF-8.
    pub const LONGEST_UNIT: usize = 4;
    /// Fewer copies than this are seldom the cause of a fault.
    pub const LOWEST_CAP: usize = 32;
    /// A cap is tested now and then, and judged by about this many of the latest tests.
    pub const LEAST_CAP_IGNORED: f64 = 1.0 / 32.0;
    pub const CAP_MEMORY: f64 = 8.0;
}

pub mod near_miss {
    use super::Chance;

    /// Further from a kept input, a target gives up before it reads the rest.
    pub const MOST_EDITS: usize = 4;
    /// Syntax that the grammar lacks often takes two bytes, such as `(?`.
    pub const SECOND_BYTE: Chance = Chance(96);
    /// Many targets turn away whatever is not UTF-8 before they parse it.
    pub const WIDE_CHARACTER: Chance = Chance(16);
    /// The other families pass on what valid inputs have.
    pub const FROM_UNPARSED: Chance = Chance(192);

    /// What a byte becomes, and what is done with it. Most syntax is printable.
    pub mod byte {
        pub const PRINTABLE: i32 = 9;
        pub const ANY: i32 = 2;
        pub const OF_THE_INPUT: i32 = 2;
        pub const SPECIAL: i32 = 1;
        pub const ALIKE: i32 = 1;
        pub const NUDGE: std::ops::RangeInclusive<i8> = -2..=2;
        pub const WRITTEN: i32 = 3;
        pub const REMOVED: i32 = 1;
    }

    /// What a token becomes. Known words and literals get furthest into a parser.
    pub mod token {
        pub const KNOWN: i32 = 2;
        pub const DROPPED: i32 = 2;
        pub const OF_AN_INPUT: i32 = 1;
    }

    /// What a span becomes, where it goes and where it ends. Parts of other inputs pay most.
    pub mod span {
        use super::Chance;

        pub const OF_ANOTHER: i32 = 8;
        pub const A_SUBTREE: i32 = 3;
        pub const OWN: i32 = 2;
        pub const DROPPED: i32 = 1;
        pub const IN_PLACE: i32 = 2;
        pub const BESIDE: i32 = 1;
        pub const WITHIN: i32 = 3;
        pub const TO_AN_END: i32 = 1;
        /// A subtree's place leaves the rest of the input sound.
        pub const ON_A_SUBTREE: Chance = Chance(192);
        /// A short input is one construct, and of most use whole.
        pub const WHOLE_INPUT: Chance = Chance(96);
        /// In bytes: about one construct, and the most that is put in.
        pub const USUAL: usize = 24;
        pub const LONGEST: usize = 512;
        pub const MOST_COPIES: usize = 8;
    }
}

/// Operands of comparisons. A lexer compares thousands of things, so nearly all of these bound
/// how many candidates one log gives.
pub mod compare {
    use std::ops::{Range, RangeInclusive};

    use super::Chance;

    pub const SWAPS_A_PROBE: usize = 48;
    pub const TOKENS_A_PROBE: usize = 64;
    /// Each level of stall, up to this, allows as many swaps again.
    pub const MOST_STALL: u32 = 3;
    pub const READ_AGAIN: Chance = Chance(16);
    /// A swap is offered twice in a role for sure, and then ever more seldom.
    pub const FREE_OFFERS: u32 = 2;
    /// An operand is looked for in the first bytes of an input, and taken in a few places.
    pub const SEARCHED: usize = 4096;
    pub const PLACES: usize = 4;
    /// Shorter ones stand in an input by chance, or are no word.
    pub const SHORTEST_OPERAND: usize = 2;
    pub const SHORTEST_WORD: usize = 3;
    /// Where there are many numbers, the small ones are left out.
    pub const MANY_NUMBERS: usize = 4 * SWAPS_A_PROBE;
    pub const SMALL_NUMBER: u64 = 4;
    /// Large constants to place, tokens to try each in, and how far above a token to redraw.
    pub const RARE_CONSTANTS: usize = 4;
    pub const SLOTS_A_CONSTANT: usize = 8;
    pub const RULES_ABOVE: usize = 4;
    /// Tokens are resized up to the first length. Of those past the second, a few are made among
    /// the recent swaps.
    pub const LONGEST_TOKEN: i64 = 1 << 17;
    pub const LONG_TOKEN: usize = 300;
    pub const LONG_TOKENS: usize = 4;
    pub const RECENT_SWAPS: usize = 64;
    /// How many candidates that meet one operand are mutated further, and how long they may be.
    pub const STACKED_AN_OPERAND: u32 = 4;
    pub const LONGEST_STACKED: usize = 4096;
    /// A colorized token mostly keeps its length. Digits are few, so that they do not overflow.
    pub const SAME_LENGTH: Chance = Chance(171);
    pub const LONGEST_COLOR: usize = 64;
    pub const COLOR_LENGTHS: Range<usize> = 3..20;
    pub const COLOR_DIGITS: [usize; 3] = [2, 3, 4];
    /// Too many digits to guess, and no more than 64 bits have.
    pub const LARGE_NUMBER_DIGITS: RangeInclusive<usize> = 5..=20;
    /// For a comparison made a byte at a time: its length, and at each place the bytes to offer
    /// and the bytes that are worth a run of their own.
    pub const LONGEST_SOLVED: usize = 40;
    pub const BYTES_OFFERED: usize = 16;
    pub const BYTES_PROBED: usize = 3;
}

/// A joint is tried on a few pairs of short samples. Some pairs fail by chance, as where the first
/// ends in a statement that must come last.
pub mod joint {
    pub const PAIRS: usize = 12;
    pub const SHORTEST_OF: usize = 3;
    pub const FEWEST_VALID: usize = 9;
    pub const NEARLY: f64 = 0.85;
    pub const JOINTS: [&[u8]; 7] = [b"\n", b" ", b"", b";", b"; ", b",", b"\r\n"];
}

pub mod seed {
    /// In a longer seed, a change is seldom near what matters.
    pub const LONGEST_WHOLE: usize = 512;
    /// From a statement to a small function.
    pub const PIECE_LENGTHS: std::ops::RangeInclusive<usize> = 4..=1024;
    /// A rule whose first few texts are no inputs is not a statement.
    pub const MOST_FAILURES: i32 = 3;
    /// Pieces to run from all seeds together, which is seconds on a slow target, and from each at least.
    pub const PIECES: usize = 10_000;
    pub const FEWEST_PIECES: usize = 8;
}

pub mod trim {
    /// Runs for a find with new edges. Most of what can go is gone by then.
    pub const RUNS: usize = 64;
    /// One cut in a few holds, and the proposals after it are wasted.
    pub const PROPOSALS_A_BATCH: usize = 6;
    /// A cut must save this many bytes, or one byte in this many, to be worth a run.
    pub const LEAST_GAIN: usize = 6;
    /// An old part below this length goes whole or stays.
    pub const SMALL_PART: usize = 40;
    /// Bounds on the cuts of one node, so that the runs reach many nodes.
    pub const CUTS_A_NODE: usize = 4;
    pub const SHORTER_ALTERNATIVES: usize = 3;
    /// A shorter token is mostly a word, which no half of it is.
    pub const LONGEST_UNCLIPPED: usize = 24;
    /// A parse of a long chain of operators may take as long as a thousand runs.
    pub const LONGEST_PARSED: usize = 256;
}

/// Regexes that are really intersected.
pub mod intersect {
    /// The product of a class and a rule is dropped past this size, after about 0.1 s.
    pub const PRODUCT_BUDGET: u64 = 30_000;
    /// What intersecting is taken to cost for each byte of a class. A rough timing.
    pub const WORK_A_CLASS_BYTE: f64 = 2e4;
    /// Bounds the cache at a few tens of megabytes.
    pub const CACHED_CLASSES: usize = 8192;
    /// The automaton of a longer regex would take as long to build as its draws take to run.
    pub const LONGEST_COMPILED: usize = 500;
    /// With the kinds in a block, this makes a regex of one or two thousand strings.
    pub const WORDS_A_BLOCK: usize = 96;
    /// Until it pays, the fifth block is a third as promising as the first. Each starts as if it had had so many regexes.
    pub const BLOCK_DECAY: f64 = 0.5;
    pub const FIRST_REGEXES: u32 = 24;
    /// So that a regex of values and names is listed whole.
    pub const MOST_PAIRS: u64 = 4096;
    /// Most finds need only one member to be right, so a sample ends once each has had a few turns.
    pub const DRAWS_A_MEMBER: u64 = 5;
    pub const DRAWS_AN_ARGUMENT: u64 = 3;
    pub const DRAWS_A_KEY: u64 = 4;
    /// Each costs a run, and an input with more has them in parts that trimming left.
    pub const NAMES_TESTED: usize = 3;
    /// What joins a name to the value that it belongs to, in most languages that have members.
    pub const MEMBER_MARKS: [&[u8]; 6] = [b"?.", b"&.", b".", b"::", b":", b"->"];
    /// So many of the grammar's shortest inputs have such a mark, and so many none.
    pub const SHORTEST_TEMPLATES: usize = 48;
    pub const LONGEST_TEMPLATE: usize = 32;
    /// A construct may need the right surroundings, so it gets a few chances to compile.
    pub const MOST_BLAME: f32 = 4.0;
    /// After a find a sample goes on for as long again, up to this many times its budget, since
    /// it holds up the other reasons.
    pub const MOST_GROWTH: u64 = 3;

    pub mod endings {
        /// Each canary is run after each sample, so this takes about 400 runs. A sample is one bit.
        pub const CANARIES: usize = 14;
        pub const SAMPLES: usize = 28;
        /// Enough fresh samples among them to show a stop, each of about one statement.
        pub const SAMPLES_A_FRESH_ONE: usize = 3;
        pub const FRESH_GROWTH: usize = 4;
        /// Short inputs have few edges in common, and fail for one reason.
        pub const LONGEST_SAMPLE: usize = 48;
        pub const LONGEST_CANARY: usize = 24;
        pub const CANARY_EDGES: usize = 6;
        /// The share of a canary's edges that shows it to have run. An input before it may reach some of them
        /// itself, but one that does not compile reaches next to none.
        pub const HEARD_AFTER: f64 = 0.75;
        pub const HEARD_AT_ALL: f64 = 0.5;
        /// An empty statement comes first, since after a mere line break a statement may go on.
        pub const JOINTS: [&[u8]; 6] = [b" ; ", b"\n", b" ", b"", b";", b"\r\n"];
        /// How many short discoverers the first attempt waits for. They double until the last.
        pub const FIRST_ATTEMPT: usize = 100;
        pub const LAST_ATTEMPT: usize = 400;
        /// A pattern counts if a third as many canaries show it as show the commonest.
        pub const AGREEMENT: usize = 3;
        pub const FEWEST_AGREEING: usize = 2;
        /// A sample or two may swallow the canary, as an open comment does, on any target.
        pub const FEWEST_STOPPED: usize = 4;
        /// Those that a shield is tried with. One may stop a run in a way that no shield holds back.
        pub const STOPPERS: usize = 5;
        pub const STOPPERS_A_FAILURE: usize = 3;
        /// A shield is repeated for each input of a bundle, so it must be short.
        pub const LONGEST_SHIELD: usize = 80;
        /// Each costs a parse, and one in a few a run. A large language has about as many alternatives.
        pub const SHIELD_SAMPLES: usize = 2000;
        /// The first with an outline may fail for another reason.
        pub const TRIES_AN_OUTLINE: u32 = 3;
        /// Some inputs may only stand at the top, as an import does.
        pub const FITTING_A_SHIELD: f64 = 0.6;
        /// At least a third of a canary's edges must show that a shield works.
        pub const EDGES_AN_AGREEING_ONE: usize = 3;
        /// In tokens: a statement or two.
        pub const LONGEST_CUT: usize = 16;
        /// Inputs that few languages have, and that share no token.
        pub const GARBAGE: [&[u8]; 3] = [b")", b"]", b", ="];
        pub const FEWEST_ERROR_EDGES: usize = 3;
    }

    pub mod value {
        /// A value is about one call long, and a feature about one statement.
        pub const LONGEST: usize = 56;
        pub const LONGEST_FEATURE: usize = 160;
        /// Bounds on memory.
        pub const MOST: usize = 20_000;
        pub const MOST_KINDS: usize = 1024;
        pub const FEATURES_A_RULE: usize = 1024;
        /// A rule with fewer has too little to choose from.
        pub const FEWEST: usize = 8;
        pub const FEWEST_FEATURES: usize = 12;
        /// How many values of one sort are worth having. Strings hold languages of their own, a list
        /// or a function varies less, and a function's results are mostly of one type.
        pub const TOKENS_A_LEXEME: usize = 1024;
        pub const VALUES_IN_BRACKETS: usize = 64;
        pub const VALUES_AN_OPERATOR: usize = 8;
        pub const RESULTS_A_FUNCTION: usize = 3;
        /// The first of a construct is often empty, and the second is not.
        pub const KINDS_A_CONSTRUCT: usize = 2;
        /// A construct is drawn by this power of its number of values, and an operator more seldom.
        pub const GROUP_SIZE: f64 = 0.35;
        pub const LARGE_GROUP: usize = 32;
        pub const OPERATOR: f64 = 0.1;
        /// Literals come in many lexemes, and objects and functions in few constructs.
        pub const NAME: f64 = 3.0;
        pub const IN_BRACKETS: f64 = 2.0;
        /// Tokens up to a function's name, as in `new a.b.NAME`.
        pub const LONGEST_PATH: usize = 6;
        /// The shortest quarter of a construct's values gets half of the draws, of which a few are compared.
        pub const SHORT_FIRST: i32 = 2;
        pub const BEST_OF: usize = 3;
    }

    pub mod trial {
        use crate::random::Chance;

        /// Bounds on memory, and on the time that one large seed takes.
        pub const SPANS_AN_INPUT: usize = 200;
        pub const MOST_SEEN: usize = 1 << 20;
        pub const MOST_WAITING: usize = 1024;
        /// A part of an input that fails is often what makes it fail.
        pub const DEAD_FEATURE: Chance = Chance(48);
        /// A smaller trial is not worth its intersection, and a larger one holds up finds.
        pub const SMALLEST: usize = 8;
        pub const LARGEST: usize = 48;
        /// A carrier whose hole may start a statement counts as this much longer.
        pub const AT_A_START: usize = 24;
        /// Values to draw before each trial, of which most are dropped, with room for a few items.
        pub const DRAWS: usize = 64;
        pub const GROWTH: std::ops::Range<usize> = 2..10;
        pub const LONGEST_DRAWN: usize = 48;
        /// A subtree is all of its input if only a gap and a semicolon follow it.
        pub const LONGEST_END: usize = 2;
        /// Subtrees are owed no more runs than a few blocks of names took.
        pub const LARGEST_LEAD: isize = 400;
        /// By then names have been read, called, indexed and computed with.
        pub const MOST_SWEEPS: usize = 24;
        /// The first place may tell nothing, and all else waits for the objects that names stand for.
        pub const FIRST_SWEEPS: usize = 3;
        /// Names that mean nothing. What all of them reach does not depend on a length or a hash.
        pub const CONTROLS: [&[u8]; 4] = [b"qz", b"zqjxv", b"jqxzvkqz", b"xqzjvqkzxjqvz"];
        /// One edge can differ by chance. Far more do for a reserved word, which does not compile.
        pub const FEWEST_MISSED: usize = 2;
        pub const MOST_MISSED: usize = 40;
    }

    pub mod place {
        /// In a short template nothing else fails before the name is reached. That is known of one
        /// whose name mattered, so any other counts as this many times as long.
        pub const TOKENS: usize = 16;
        pub const TOKENS_COMPARED: usize = 3;
        pub const UNPROVEN: usize = 3;
        /// Finds to hope for. The `word` family tries names alone too, but seldom two that belong together.
        pub const LEAST_HOPE: f64 = 0.1;
        pub const HOPE_FOR_MEMBERS: f64 = 6.0;
        /// Twice the promise earns four times the regexes.
        pub const GREED: i32 = 2;
        /// A find in every other regex is more than mutations give, after the first seconds.
        pub const PROMISING: f64 = 0.5;
    }

    pub mod call {
        use crate::random::Chance;

        /// What may have to end a statement.
        pub const ENDS: [&[u8]; 3] = [b"", b";", b"\n"];
        /// Few functions need more.
        pub const USUAL_ARGUMENTS: usize = 3;
        /// New functions must not hold up those that have paid for ever.
        pub const DUE_FIRST: Chance = Chance(170);
        pub const BEST_OF: usize = 32;
    }

    pub mod setup {
        use std::ops::RangeInclusive;

        /// Company is run again with each half of a bundle, so it must be short.
        pub const LONGEST: usize = 200;
        /// A bound on memory.
        pub const MOST: usize = 50_000;
        /// Few discoverers are setups, so they are tested in groups.
        pub const GROUP: usize = 8;
        /// Enough witnesses that some use what a setup changes, and enough to choose them from.
        pub const WITNESSES: usize = 16;
        pub const FEWEST_USERS: usize = 200;
        /// An edge or two are gained by chance. After a few setups for an edge, more are alike.
        pub const FEWEST_GAINED: usize = 4;
        pub const SETUPS_AN_EDGE: u8 = 3;
        /// The shares of the bundles that have setups before them, and discoverers after them.
        pub const BEFORE: f64 = 0.5;
        pub const AFTER: f64 = 0.25;
        pub const SETUPS: RangeInclusive<usize> = 1..=3;
        pub const USERS: RangeInclusive<usize> = 2..=6;
        pub const BEST_OF: usize = 2;
        /// A setup is left out once its bundles have faulted more often than this, after a few times.
        pub const USES_A_FAULT: u32 = 16;
        pub const FIRST_USES: u32 = 48;
    }

    pub mod cores {
        /// For one template: enough for a few free spans among a dozen.
        pub const RUNS: u64 = 32;
        /// A span that takes so many kept texts mostly takes any.
        pub const STAND_INS: usize = 3;
        pub const TRIES: usize = 3;
        pub const BEST_OF: usize = 8;
    }

    pub mod record {
        /// A key that no input has, and what stands between it and its value.
        pub const FORMS: [[&[u8]; 2]; 4] =
            [[b"qzkj", b" : "], [b"\"qzkj\"", b" : "], [b"qzkj", b" => "], [b"qzkj", b" = "]];
        pub const BEST_OF: usize = 16;
    }

    pub mod template {
        /// Most of a longer input has nothing to do with its holes.
        pub const LONGEST: usize = 300;
        pub const MOST: usize = 100_000;
        /// Holes in an input that runs to its end are reached.
        pub const RUNS_TO_END: f64 = 2.0;
        pub const SHORT: usize = 24;
        /// A second regex on a template that gave nothing seldom gives more.
        pub const WEAR: i32 = 2;
        pub const BEST_OF: usize = 32;
        /// A template's frontier is measured this far on each side of a few of its edges: about
        /// the size of a small function.
        pub const NEAR: usize = 10;
        pub const EDGES_KEPT: usize = 12;
    }

    pub mod reason {
        use crate::random::Chance;

        /// How many holes to cut. Most behaviour depends on one or two values.
        pub const HOLES: [usize; 5] = [1, 2, 2, 3, 3];
        pub const MOST_HOLES: usize = 3;
        pub const COMBINED: usize = 2;
        /// Keys in one record. With many more, the count of a regex would not fit 64 bits.
        pub const KEYS: usize = 8;
        /// Of taking a template that has a record. A new one may matter where none has been.
        pub const OWN_RECORD: Chance = Chance(150);
        /// Classes are small so that they are cheap to renew, and several so that they vary.
        pub const CLASS_SIZE: usize = 40;
        pub const CLASSES_A_RULE: usize = 12;
        pub const CLASSES_FOR_ONE_HOLE: usize = 3;
        pub const TRIES_A_MEMBER: usize = 3;
        pub const KINDS_A_BLOCK: usize = 12;
        /// Some of a class need what is around them, as a column needs its table.
        pub const FEATURES_AS_VALUES: usize = 4;
        /// Replacing a leaf keeps the construct that got the template kept, and so does keeping a name.
        pub const LEAVES_FIRST: Chance = Chance(200);
        pub const NAME_GIVES_WAY: Chance = Chance(48);
        /// Optional arguments are where trimming has cut the most.
        pub const ONE_MORE_ITEM: Chance = Chance(110);
        pub const TRIES_FOR_AN_ITEM: usize = 4;
        pub const SEPARATORS: [&[u8]; 3] = [b",", b", ", b" "];
        pub const OPENERS: &[u8] = b"([{";
        /// A call may need what is around it, as a variable or `new`.
        pub const ALONE: Chance = Chance(128);
        pub const CALLED_AGAIN: Chance = Chance(56);
        pub const MOST_RELATED: usize = 16;
        /// Of changing one character of a string, in place of whole arguments.
        pub const BY_CHARACTER: Chance = Chance(112);
        pub const LONGEST_STRING: usize = 24;
        /// Most members are methods, and some are read.
        pub const CALLED: Chance = Chance(216);
        /// A name mostly keeps the value after it, which is known to work.
        pub const VALUE_AFTER: Chance = Chance(64);
        /// How many arguments to try a name with, and how many to add to a call.
        pub const ARGUMENTS: [usize; 6] = [0, 1, 1, 2, 2, 3];
        pub const MORE_ARGUMENTS: [usize; 5] = [0, 0, 1, 1, 2];
        /// Of a hole for an argument that a call has, and for the value that it belongs to.
        pub const OLD_ARGUMENT: Chance = Chance(110);
        pub const OTHER_OWNER: Chance = Chance(48);
        /// Of trying a pair of blocks again, in a role that has had them all.
        pub const AGAIN: Chance = Chance(40);
        pub const KINDS_A_RETRY: usize = 4;
    }
}

/// Inside another fuzzer.
pub mod guest {
    /// Bounds on memory: trees by their bytes, and outputs by their hash.
    pub const CACHED_BYTES: usize = 64 << 20;
    pub const OUTPUTS_REMEMBERED: usize = 1 << 20;
    /// If this many attempts give nothing new, the parent is used up.
    pub const ATTEMPTS: usize = 32;
    /// Working out the shares costs as much as a few attempts.
    pub const ATTEMPTS_AN_UPDATE: u32 = 128;
    /// The host does not say what a run took, so long inputs are taken to be slow.
    pub const RUN_WORK_A_BYTE: f64 = 100.0;
}
