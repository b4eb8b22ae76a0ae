//! Fills in the holes and contexts of a pattern.

use vennfuzz_language::automata::Dfa;
use vennfuzz_language::grammar::Node;

use super::class::Class;
use super::language::Language;
use super::pattern::{Context, Hole, Piece, Placed, pieces};
use super::reading::Reading;
use super::symbols::Drawn;
use crate::random::Rng;

/// How often an instance is drawn anew, when the lexer or a constraint refuses it.
const TRIES: usize = 6;
/// With more holes than this, each gets a short text.
const MANY_HOLES: usize = 16;

/// What takes the place of one hole or context.
#[derive(Clone)]
pub(super) enum Fill {
    Hole(usize, Drawn),
    Context(usize, [Vec<u8>; 2]),
}

/// An example with some holes and contexts.
pub(super) struct Form<'a> {
    language: &'a Language,
    example: &'a Reading,
    holes: &'a [Hole],
    contexts: &'a [Context],
    pieces: Vec<Placed>,
}

/// The language that a part's text lies in, if it is a token that the grammar describes.
pub(super) fn token_of<'a>(
    language: &'a Language,
    example: &Reading,
    part: usize,
) -> Option<&'a Dfa> {
    let symbol = example.parts[part].symbol.filter(|_| example.parts[part].intact)?;
    Some(language.symbols.token(symbol)?.parsed())
}

impl<'a> Form<'a> {
    pub fn new(
        language: &'a Language,
        example: &'a Reading,
        holes: &'a [Hole],
        contexts: &'a [Context],
    ) -> Form<'a> {
        Form { language, example, holes, contexts, pieces: pieces(example, holes, contexts, 0) }
    }

    /// An instance other than the example, and what it was made of.
    pub fn draw(&self, rng: &mut Rng) -> Option<(Vec<u8>, Vec<Fill>)> {
        (0..TRIES).find_map(|attempt| {
            let mut fills = self.fills(rng);
            // Where constraints refuse most texts, some holes are left as they are.
            if attempt >= TRIES / 2 && fills.len() > 1 {
                fills.retain(|_| rand::RngExt::random(rng));
            }
            let text = self.build(&fills, rng).filter(|text| *text != self.example.text)?;
            Some((text, fills))
        })
    }

    fn fills(&self, rng: &mut Rng) -> Vec<Fill> {
        let (symbols, parts) = (&self.language.symbols, &self.example.parts);
        let (mut fills, mut filled) = (Vec::new(), vec![false; self.holes.len()]);
        for &Placed { piece, part, .. } in &self.pieces {
            let mut draw = || match piece {
                Piece::Around(n, 0) => {
                    let [outer, inner] =
                        [part, self.contexts[n].inner].map(|own| parts[own].symbol);
                    Some(Fill::Context(n, symbols.surroundings(outer?, inner?, rng)?))
                }
                Piece::Hole(n) => Some(Fill::Hole(
                    n,
                    match &self.holes[n].class {
                        Class::Any if self.holes.len() > MANY_HOLES => {
                            symbols.draw_within(parts[part].symbol?, 3, rng)?
                        }
                        Class::Any => symbols.draw(parts[part].symbol?, rng)?,
                        class => {
                            class.draw(token_of(self.language, self.example, part), rng)?.into()
                        }
                    },
                )),
                _ => None,
            };
            match piece {
                Piece::Hole(n) if std::mem::replace(&mut filled[n], true) => {}
                Piece::Hole(_) => fills.extend((0..TRIES).find_map(|_| draw())),
                _ => fills.extend(draw()),
            }
        }
        fills
    }

    /// The example with these fills, if that may be tried.
    pub fn build(&self, fills: &[Fill], rng: &mut Rng) -> Option<Vec<u8>> {
        let (mut texts, mut sides) =
            (vec![None; self.holes.len()], vec![None; self.contexts.len()]);
        for fill in fills {
            match fill {
                Fill::Hole(n, drawn) => texts[*n] = Some(drawn),
                Fill::Context(n, around) => sides[*n] = Some(around),
            }
        }
        if self.language.symbols.computes() && self.example.is_valid() {
            return self.derive(&texts, rng);
        }
        let changes = self.pieces.iter().filter_map(|placed| match placed.piece {
            Piece::Token => None,
            Piece::Hole(n) => {
                let is_stray = !self.example.parts[placed.part].intact;
                Some((&placed.span, &texts[n]?.text[..], !is_stray))
            }
            Piece::Around(n, side) => Some((&placed.span, &sides[n]?[side][..], true)),
        });
        let changes: Vec<_> = changes.collect();
        let join = |separator: &[u8]| {
            let (mut text, mut copied, mut apart) = (Vec::new(), 0, false);
            for &(span, new, padded) in &changes {
                append(&mut text, &self.example.text[copied..span.start], &mut apart, separator);
                apart |= padded;
                append(&mut text, new, &mut apart, separator);
                (copied, apart) = (span.end, padded);
            }
            append(&mut text, &self.example.text[copied..], &mut apart, separator);
            self.language.settled(self.example, text)
        };
        // A lexer's modes may not skip the separator everywhere.
        let separator = self.language.judge.separator();
        join(separator).or_else(|| join(separator.first().map(|_| &[][..])?))
    }

    /// Puts subtrees in the example's derivation, and computes its fields again.
    fn derive(&self, texts: &[Option<&Drawn>], rng: &mut Rng) -> Option<Vec<u8>> {
        let (mut text, mut tree) = (self.example.text.clone(), self.example.tree.clone()?);
        for placed in self.pieces.iter().rev() {
            let Piece::Hole(n) = placed.piece else { continue };
            let (Some(drawn), old) = (texts[n], tree.nodes[placed.part]) else { continue };
            let leaf = [Node { start: 0, end: drawn.text.len() as u32, ..old }];
            tree = tree.replaced(
                placed.part,
                if old.symbol.rule().is_some() { &drawn.nodes } else { &leaf },
            );
            text.splice(old.span(), drawn.text.iter().copied());
        }
        let holds = self.language.compiled().solver.as_ref()?.fix(&mut text, &mut tree, rng);
        (holds && self.language.admits(&text)).then_some(text)
    }
}

/// With `apart`, `more` is kept from running into what is there.
fn append(text: &mut Vec<u8>, more: &[u8], apart: &mut bool, separator: &[u8]) {
    if more.is_empty() {
        return;
    }
    if std::mem::take(apart)
        && !text.is_empty()
        && !text.ends_with(separator)
        && !more.starts_with(separator)
    {
        text.extend(separator);
    }
    text.extend(more);
}
