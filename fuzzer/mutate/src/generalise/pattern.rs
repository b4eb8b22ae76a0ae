//! A pattern: an example, some of whose parts stand for other texts.

use std::fmt;
use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::class::Class;
use super::oracle::Rate;
use super::reading::Reading;
use super::syntax::{shown, with_repeats};

#[derive(Debug, Clone)]
pub(super) struct Hole {
    /// These parts all take the same text.
    pub parts: Vec<usize>,
    pub class: Class,
    pub name: String,
    /// Whether it derives only white space.
    pub blank: bool,
}

impl Hole {
    /// A hole that is only tried, and so needs no name.
    pub fn new(parts: &[usize], class: Class) -> Hole {
        Hole { parts: parts.to_vec(), class, name: String::new(), blank: false }
    }
}

/// Whatever lies in `outer` and around `inner` can be anything that the grammar allows there.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Context {
    pub outer: usize,
    pub inner: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Piece {
    Token,
    Hole(usize),
    /// What comes before (0) or after (1) the inner part of this context.
    Around(usize, usize),
}

/// A piece, with the part of the example that it belongs to and the bytes that it stands for.
#[derive(Debug, Clone)]
pub(super) struct Placed {
    pub piece: Piece,
    pub part: usize,
    pub span: Range<usize>,
}

/// The pieces of a part, in order. Only gaps lie between them.
pub(super) fn pieces(
    example: &Reading,
    holes: &[Hole],
    contexts: &[Context],
    part: usize,
) -> Vec<Placed> {
    let numbered = holes.iter().enumerate();
    let hole_at: FxHashMap<usize, usize> =
        numbered.flat_map(|(n, hole)| hole.parts.iter().map(move |&part| (part, n))).collect();
    let (mut all, mut pending) = (Vec::new(), vec![Ok(part)]);
    while let Some(next) = pending.pop() {
        let part = match next {
            Ok(part) => part,
            Err(closing) => {
                all.push(closing);
                continue;
            }
        };
        let (own, span) = (&example.parts[part], example.parts[part].span.clone());
        if let Some(n) = contexts.iter().position(|context| context.outer == part) {
            let inner = &example.parts[contexts[n].inner].span;
            all.push(Placed { piece: Piece::Around(n, 0), part, span: span.start..inner.start });
            let closing = Placed { piece: Piece::Around(n, 1), part, span: inner.end..span.end };
            pending.extend([Err(closing), Ok(contexts[n].inner)]);
        } else if let Some(&n) = hole_at.get(&part) {
            all.push(Placed { piece: Piece::Hole(n), part, span });
        } else if own.is_token() {
            all.push(Placed { piece: Piece::Token, part, span });
        } else {
            pending.extend(own.children.iter().rev().map(|&child| Ok(child)));
        }
    }
    all
}

/// How a part fared in other places than its own.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Elsewhere {
    /// The name of its rule.
    pub rule: String,
    /// Whether it was found to hold wherever that rule can stand.
    pub anywhere: bool,
    pub rate: Rate,
}

#[derive(Debug, Clone)]
pub struct Pattern {
    pub(super) example: Reading,
    /// No two overlap.
    pub(super) holes: Vec<Hole>,
    pub(super) contexts: Vec<Context>,
    /// What the outer part of each context is called, and an inner part that is a single piece.
    pub(super) names: FxHashMap<usize, String>,
    /// The smallest part that often holds in other places too. The root, if there is none.
    pub(super) kernel: usize,
    pub(super) elsewhere: Option<Elsewhere>,
    /// Whether tokens are set apart.
    pub(super) spaced: bool,
    /// The hashes of the texts that the search tried.
    pub(super) seen: FxHashSet<u64>,
    /// The other labels that those showed.
    pub(super) neighbours: FxHashSet<u64>,
    pub(super) finished: bool,
}

impl Pattern {
    /// The pattern whose only instance is the example.
    pub(super) fn of(example: Reading, spaced: bool) -> Pattern {
        Pattern {
            example,
            holes: Vec::new(),
            contexts: Vec::new(),
            names: FxHashMap::default(),
            kernel: 0,
            elsewhere: None,
            spaced,
            seen: FxHashSet::default(),
            neighbours: FxHashSet::default(),
            finished: false,
        }
    }

    /// The instance that it was made from.
    pub fn example(&self) -> &[u8] {
        &self.example.text
    }

    /// Whether the example is in the grammar.
    pub fn is_valid(&self) -> bool {
        self.example.is_valid()
    }

    /// Whether the search came to its end, before the runs were used up or the oracle stopped it.
    pub fn is_finished(&self) -> bool {
        self.finished
    }

    pub fn elsewhere(&self) -> Option<&Elsewhere> {
        self.elsewhere.as_ref()
    }

    pub(super) fn pieces(&self) -> Vec<Placed> {
        pieces(&self.example, &self.holes, &self.contexts, 0)
    }
}

impl fmt::Display for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (mut items, mut shared) = (Vec::<String>::new(), Vec::new());
        let (pieces, mut last) = (self.pieces(), None::<&Placed>);
        let (gap, mut missing) =
            (if self.spaced { " " } else { "" }, self.example.missing.as_ref());
        let lack = |(_, token): &(usize, Vec<u8>)| format!("{gap}<no {}>", shown(token));
        for placed in &pieces {
            let is_past = |(at, _): &mut &(usize, Vec<u8>)| {
                placed.span.start >= *at
                    && (!placed.span.is_empty() || matches!(placed.piece, Piece::Around(_, 1)))
            };
            // What is missing from a context is of no account.
            items.extend(
                missing
                    .take_if(is_past)
                    .filter(|(at, _)| last.is_none_or(|own| own.span.end <= *at))
                    .map(lack),
            );
            let item = match placed.piece {
                Piece::Token => shown(self.example.text_of(placed.part)),
                Piece::Around(..) if placed.part == 0 => "…".to_owned(),
                Piece::Around(_, 0) => format!("<{}: …", self.names[&placed.part]),
                Piece::Around(n, _) => match self.names.get(&self.contexts[n].inner) {
                    Some(name) => format!("(as {name}) …>"),
                    None => "…>".to_owned(),
                },
                Piece::Hole(n) if self.holes[n].blank => continue,
                Piece::Hole(n) if shared.contains(&n) => {
                    format!("<#{}>", shared.iter().take_while(|&&own| own != n).count() + 1)
                }
                Piece::Hole(n) => {
                    let Hole { parts, class, name, .. } = &self.holes[n];
                    let (mut name, class) = (name.clone(), class.to_string());
                    if parts.len() > 1 {
                        shared.push(n);
                        name += &format!(" #{}", shared.len());
                    }
                    let colon = if name.is_empty() || class.is_empty() { "" } else { ": " };
                    format!("<{name}{colon}{class}>")
                }
            };
            let touches = last.is_some_and(|own| {
                (own.piece, placed.piece, own.span.end)
                    == (Piece::Token, Piece::Token, placed.span.start)
            });
            items.push(if self.spaced && !touches { format!(" {item}") } else { item });
            last = Some(placed);
        }
        items.extend(missing.filter(|_| self.contexts.is_empty()).map(lack));
        let body = |text: &'_ str| text.strip_prefix(gap).unwrap_or(text).to_owned();
        f.write_str(&body(&with_repeats(&items, |text, n| format!("{gap}«{}»×{n}", body(text)))))
    }
}
