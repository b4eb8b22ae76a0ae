//! The branches of regexes as they were written, which a minimal DFA forgets.
//!
//! A *fork* is an alternation or a `?`, and its *branches* are the ways through it. A fork inside
//! a repetition counts once, in the first round.

use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;
use regex_syntax::ast::parse::Parser;
use regex_syntax::ast::{Ast, GroupKind, RepetitionKind, RepetitionRange, Span};

use crate::error::Result;

/// Some regexes that hold together, taken apart at their forks.
#[derive(Debug)]
pub struct Branches {
    regexes: Vec<Shape>,
    /// For each fork, what its branches are called.
    forks: Vec<Vec<String>>,
}

#[derive(Debug)]
enum Shape {
    Text(String),
    Row(Vec<Shape>),
    Fork(usize, Vec<Shape>),
}

/// The regexes, each narrowed to some of its branches.
#[derive(Debug, Default)]
pub struct Variant {
    pub regexes: Vec<String>,
    /// Each fork that was passed, with the way taken and the number of ways.
    pub choices: Vec<(usize, usize, usize)>,
}

impl Branches {
    pub fn new<'a>(patterns: impl IntoIterator<Item = &'a str>) -> Result<Branches> {
        let mut branches = Branches { regexes: Vec::new(), forks: Vec::new() };
        for pattern in patterns {
            super::regex::parse(pattern)?;
            let ast = Parser::new().parse(pattern).expect("it has just been parsed");
            let shape = branches.shape(&ast, pattern);
            branches.regexes.push(shape);
        }
        Ok(branches)
    }

    /// Whether there is no fork.
    pub fn is_empty(&self) -> bool {
        self.forks.is_empty()
    }

    /// The regexes with nothing narrowed. They hold no comment, so they can stand inside others.
    pub fn whole(&self) -> Variant {
        Variant { regexes: self.regexes.iter().map(Shape::whole).collect(), choices: Vec::new() }
    }

    /// For each branch, its name and the regexes in which only it and the way to it are fixed.
    pub fn each(&self) -> Vec<(String, Vec<String>)> {
        let mut all = Vec::new();
        for (fork, names) in self.forks.iter().enumerate() {
            for (branch, name) in names.iter().enumerate() {
                let variant = self.narrowed(&mut |at, ways| match at == fork {
                    true => (branch, ways.len()),
                    false => (ways.iter().position(|way| way.holds(fork)))
                        .map_or((0, 1), |way| (way, ways.len())),
                });
                all.push((name.clone(), variant.regexes));
            }
        }
        all
    }

    /// At most `most` variants, and whether they leave no string out. If there are more ways
    /// through than that, those that are given take the branches of each fork equally often.
    /// A fork with more branches than `most` is cut into that many groups.
    pub fn variants(&self, most: usize) -> (Vec<Variant>, bool) {
        let (mut all, mut path) = (Vec::new(), Vec::new());
        while all.len() < most {
            let mut next = path.iter().copied();
            let variant =
                self.narrowed(&mut |_, ways| (next.next().unwrap_or(0), ways.len().min(most)));
            let open = variant.choices.iter().rposition(|&(_, way, ways)| way + 1 < ways);
            path = variant.choices.iter().map(|choice| choice.1).collect();
            all.push(variant);
            let Some(open) = open else { return (all, true) };
            path.truncate(open + 1);
            path[open] += 1;
        }
        let (mut decks, rng) =
            (vec![Vec::new(); self.forks.len()], &mut ChaCha8Rng::seed_from_u64(0));
        let mut deal = |fork: usize, ways: &[Shape]| {
            let (deck, ways) = (&mut decks[fork], ways.len().min(most));
            if deck.is_empty() {
                deck.extend(0..ways);
                deck.shuffle(rng);
            }
            (deck.pop().expect("a fork has branches"), ways)
        };
        ((0..most).map(|_| self.narrowed(&mut deal)).collect(), false)
    }

    /// `choose` answers `(k, n)` to keep the `k`th of every `n` branches of a fork.
    fn narrowed(&self, choose: &mut Chooser) -> Variant {
        let mut variant = Variant::default();
        for shape in &self.regexes {
            let mut regex = String::new();
            shape.write(choose, &mut regex, &mut variant.choices);
            variant.regexes.push(regex);
        }
        variant
    }

    /// The parser bounds the recursion.
    fn shape(&mut self, ast: &Ast, pattern: &str) -> Shape {
        let written = |span: &Span| pattern[span.start.offset..span.end.offset].to_owned();
        match ast {
            Ast::Concat(row) => {
                Shape::Row(row.asts.iter().map(|part| self.shape(part, pattern)).collect())
            }
            Ast::Group(group) => {
                let flags = match &group.kind {
                    GroupKind::NonCapturing(flags) => written(&flags.span),
                    _ => String::new(),
                };
                let inner = self.shape(&group.ast, pattern);
                Shape::Row(vec![Shape::Text(format!("(?{flags}:")), inner, Shape::Text(")".into())])
            }
            Ast::Alternation(fork) => {
                // A flag that one branch sets holds in those after it.
                let (mut flags, mut ways) = (String::new(), Vec::new());
                for way in &fork.asts {
                    ways.push(Shape::Row(vec![
                        Shape::Text(flags.clone()),
                        self.shape(way, pattern),
                    ]));
                    let parts = if let Ast::Concat(row) = way {
                        &row.asts[..]
                    } else {
                        std::slice::from_ref(way)
                    };
                    let set = parts.iter().filter(|part| matches!(part, Ast::Flags(_)));
                    flags.extend(set.map(|part| written(part.span())));
                }
                self.fork(ways, fork.asts.iter().map(|way| written(way.span())).collect())
            }
            Ast::Repetition(repeat) => {
                let (min, max) = match repeat.op.kind {
                    RepetitionKind::ZeroOrOne => (0, Some(1)),
                    RepetitionKind::ZeroOrMore => (0, None),
                    RepetitionKind::OneOrMore => (1, None),
                    RepetitionKind::Range(RepetitionRange::Exactly(n)) => (n, Some(n)),
                    RepetitionKind::Range(RepetitionRange::AtLeast(n)) => (n, None),
                    RepetitionKind::Range(RepetitionRange::Bounded(min, max)) => (min, Some(max)),
                };
                let forks = self.forks.len();
                let first = self.shape(&repeat.ast, pattern);
                let rounds = |fewer: u32| {
                    let max = max.map_or(String::new(), |max| (max - fewer).to_string());
                    Shape::Text(format!(
                        "(?:{}){{{},{max}}}",
                        first.whole(),
                        min.saturating_sub(fewer)
                    ))
                };
                if max == Some(0) || (self.forks.len() == forks && (min, max) != (0, Some(1))) {
                    self.forks.truncate(forks);
                    return rounds(0);
                }
                let later = (max != Some(1)).then(|| rounds(1));
                let some = Shape::Row([first].into_iter().chain(later).collect());
                if min > 0 {
                    return some;
                }
                let name = written(repeat.ast.span());
                self.fork(vec![Shape::Row(Vec::new()), some], vec![format!("no {name}"), name])
            }
            _ => Shape::Text(written(ast.span())),
        }
    }

    fn fork(&mut self, ways: Vec<Shape>, names: Vec<String>) -> Shape {
        self.forks.push(names);
        Shape::Fork(self.forks.len() - 1, ways)
    }
}

type Chooser<'a> = dyn FnMut(usize, &[Shape]) -> (usize, usize) + 'a;

impl Shape {
    fn whole(&self) -> String {
        let mut regex = String::new();
        self.write(&mut |_, _| (0, 1), &mut regex, &mut Vec::new());
        regex
    }

    fn holds(&self, fork: usize) -> bool {
        match self {
            Shape::Text(_) => false,
            Shape::Fork(own, _) if *own == fork => true,
            Shape::Row(parts) | Shape::Fork(_, parts) => parts.iter().any(|part| part.holds(fork)),
        }
    }

    fn write(
        &self,
        choose: &mut Chooser,
        regex: &mut String,
        choices: &mut Vec<(usize, usize, usize)>,
    ) {
        match self {
            Shape::Text(text) => regex.push_str(text),
            Shape::Row(parts) => parts.iter().for_each(|part| part.write(choose, regex, choices)),
            Shape::Fork(fork, ways) => {
                let (first, step) = choose(*fork, ways);
                choices.push((*fork, first, step));
                regex.push_str("(?:");
                if first + step >= ways.len() {
                    ways[first].write(choose, regex, choices);
                } else {
                    let kept = ways[first..].iter().step_by(step);
                    let kept: Vec<String> =
                        kept.map(|way| format!("(?:{})", way.whole())).collect();
                    regex.push_str(&kept.join("|"));
                }
                regex.push(')');
            }
        }
    }
}
