//! An input cut into units, with the letters that may be put into it and the network that reads them.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::editor::{Editor, Unit};
use super::script::{self, Edit, Step};
use super::tokens::{self, Piece, byte_preference, first_character};
use crate::edit::fill::{Guard, Letter, Letters, Network, Terminal, Units};
use crate::error::Result;
use crate::grammar::{Grammar, LexemeId};
use crate::intern::Interner;
use crate::parse::PARSE_ITEMS;

pub struct Draft<'a> {
    pub editor: &'a Editor,
    pub input: &'a [u8],
    pub units: Units,
    /// For each unit: where it is in the input, and whether it is a hole.
    pub spans: Vec<Range<usize>>,
    pub holes: Vec<bool>,
    /// The text of each letter. Tokens that are common in the input have the first numbers.
    pub texts: Vec<Vec<u8>>,
    pub terminals: Vec<Terminal>,
    pub network: Network,
}

impl<'a> Draft<'a> {
    /// `grammar` is the editor's, or is derived from that.
    pub fn new(
        editor: &'a Editor,
        grammar: &Grammar,
        input: &'a [u8],
        hole: Option<&[u8]>,
    ) -> Result<Draft<'a>> {
        editor.limits.check(PARSE_ITEMS, input.len().saturating_mul(32))?;
        let (mut units, recogniser) = (Units::default(), &editor.recogniser);
        let (pieces, texts, terminals);
        if editor.unit == Unit::Token {
            let leading =
                if hole.is_none() { recogniser.parser.leading_tokens(input)? } else { Vec::new() };
            pieces = tokens::cut(&recogniser.source, input, &leading, hole);
            let (mut numbers, kinds) = number_texts(input, &pieces);
            pieces
                .iter()
                .for_each(|piece| units.push([numbers.number_of(&input[piece.span.clone()])]));
            terminals = token_terminals(grammar, &mut numbers, &kinds);
            texts = numbers.into_values();
        } else {
            pieces = cut_text(input, editor.unit, hole);
            pieces
                .iter()
                .for_each(|piece| units.push(input[piece.span.clone()].iter().map(|&b| b.into())));
            texts = (0..=255).map(|byte| vec![byte]).collect();
            terminals = vec![Terminal::Bytes; grammar.lexemes.len()];
        }
        let (spans, holes) = pieces.into_iter().map(|piece| (piece.span, piece.hole)).unzip();
        let network = Network::new(grammar, &terminals, false);
        Ok(Draft { editor, input, units, spans, holes, texts, terminals, network })
    }

    /// What may be written, with no constraint on the whole.
    pub fn open_guard(&self) -> Guard<'_> {
        let (fresh, utf8) = (self.network.alphabet(), self.editor.unit == Unit::Char);
        Guard { fresh, utf8, texts: &self.texts, dfa: None, lengths: None }
    }

    /// The same under the constraints, for answers that change at most `edits` units.
    pub fn guard(&self, edits: usize) -> Guard<'_> {
        let (editor, filter) = (self.editor, &self.editor.filter);
        let gap = if editor.unit == Unit::Token { editor.separator.len() } else { 0 };
        let sizes =
            self.units.letters.iter().map(|&letter| self.texts[letter as usize].len() + gap);
        let widest = self.texts.iter().map(Vec::len).chain(self.spans.iter().map(Range::len)).max();
        let (size, slack) =
            (sizes.sum::<usize>(), edits * (widest.unwrap_or(0).max(4) + gap) + gap);
        let loose = [size.saturating_sub(slack), size + slack].map(|n| filter.lengths.contains(n));
        Guard {
            dfa: Some(&filter.dfa).filter(|dfa| editor.filters && !dfa.is_anything()),
            lengths: (loose != [true; 2]).then_some((filter.lengths, gap)),
            ..self.open_guard()
        }
    }

    /// Lower for the letters that make a better example.
    pub fn preference(&self, letter: Letter) -> u32 {
        if self.editor.unit == Unit::Token { letter } else { byte_preference(letter as u8) }
    }

    /// The units of an answer.
    pub fn units_of(&self, letters: &[Letter]) -> Units {
        let ends = match self.editor.unit {
            Unit::Char => {
                let text: Vec<u8> = letters.iter().map(|&letter| letter as u8).collect();
                let after =
                    |&at: &usize| (at < text.len()).then(|| at + first_character(&text[at..]));
                std::iter::successors(after(&0), after).collect()
            }
            _ => (1..=letters.len()).collect(),
        };
        Units { letters: letters.to_vec(), ends }
    }

    /// The text of an answer that `steps` lead to, and its edits. `None` if it is no answer after
    /// all, because the lexer would cut it in another way or it breaks a constraint.
    pub fn written(&self, answer: &Units, steps: &[Step]) -> Result<Option<(Vec<u8>, Vec<Edit>)>> {
        let editor = self.editor;
        let layout = script::Layout {
            input: self.input,
            spans: &self.spans,
            texts: &self.texts,
            tokens: editor.unit == Unit::Token,
            separator: &editor.separator,
        };
        let mut page = script::write(&layout, answer, steps, false);
        if !editor.screens() {
            return Ok(Some((page.text, page.edits)));
        }
        if editor.unit == Unit::Token
            && !editor.separator.is_empty()
            && !self.is_cut_as_meant(&page)?
        {
            page = script::write(&layout, answer, steps, true);
        }
        // A template's own text stays as it is, so only a repair has its fields computed.
        let solver = editor.recogniser.parser.solver().filter(|_| !self.holes.contains(&true));
        if let Some(mended) = solver.map(|solver| solver.mend(&page.text)).transpose()?.flatten()
            && mended != page.text
        {
            page.edits = vec![Edit::between(self.input, &mended)];
            page.text = mended;
        }
        if !editor.recogniser.accepts(&page.text)? {
            return Ok(None);
        }
        if editor.filter.accepts(&page.text) {
            return Ok(Some((page.text, page.edits)));
        }
        // Only the input's own layout stands in the way.
        let spelled = editor.recogniser.spelling(&page.text)?.into_owned();
        let edit = Edit::between(self.input, &spelled);
        Ok(Some((spelled, vec![edit])))
    }

    fn is_cut_as_meant(&self, page: &script::Page) -> Result<bool> {
        let tokens = self.editor.recogniser.parser.leading_tokens(&page.text)?;
        let spans = tokens.iter().map(|token| token.start..token.next.at);
        Ok(spans.filter(|span| !span.is_empty()).eq(page.spans.iter().cloned()))
    }
}

fn cut_text(input: &[u8], unit: Unit, hole: Option<&[u8]>) -> Vec<Piece> {
    let (mut pieces, mut at) = (Vec::new(), 0);
    while at < input.len() {
        let marked = hole.filter(|hole| input[at..].starts_with(hole));
        let own = if unit == Unit::Char { first_character(&input[at..]) } else { 1 };
        let span = at..at + marked.map_or(own, <[u8]>::len);
        at = span.end;
        pieces.push(Piece { span, kinds: Vec::new(), hole: marked.is_some() });
    }
    pieces
}

/// Numbers the input's tokens, the commonest first, and lists what each is taken for. A hole has
/// no list, since it is no token at all.
fn number_texts(input: &[u8], pieces: &[Piece]) -> (Interner<Vec<u8>>, Vec<Option<Vec<LexemeId>>>) {
    let mut seen = FxHashMap::<&[u8], (usize, Option<Vec<LexemeId>>)>::default();
    for piece in pieces {
        let (count, kinds) = seen.entry(&input[piece.span.clone()]).or_default();
        *count += 1;
        if !piece.hole {
            let kinds = kinds.get_or_insert_default();
            kinds.retain(|kind| !piece.kinds.contains(kind));
            kinds.extend(&piece.kinds);
        }
    }
    let mut seen: Vec<_> = seen.into_iter().collect();
    seen.sort_by_key(|&(text, (count, _))| (usize::MAX - count, text.len(), text));
    let mut numbers = Interner::default();
    seen.iter().for_each(|&(text, _)| _ = numbers.number_of(text));
    (numbers, seen.into_iter().map(|(_, (_, kinds))| kinds).collect())
}

/// Adds each token's own texts to the letters, and finds which letters each token can be.
fn token_terminals(
    grammar: &Grammar,
    numbers: &mut Interner<Vec<u8>>,
    kinds: &[Option<Vec<LexemeId>>],
) -> Vec<Terminal> {
    let (mut open, mut offered) = (Vec::new(), Letters::default());
    for lexeme in &grammar.lexemes {
        let (texts, is_open) = match &lexeme.literal {
            _ if lexeme.is_gap() => (Vec::new(), false),
            Some(text) => (vec![text.to_vec()], true),
            None => tokens::texts(&lexeme.dfa),
        };
        texts
            .into_iter()
            .filter(|text| !text.is_empty())
            .for_each(|text| offered.insert(numbers.number(text)));
        open.push(is_open);
    }
    let terminals = grammar.lexemes.iter().zip(open).map(|(lexeme, open)| {
        let is_one = |&letter: &Letter| {
            let kinds = kinds.get(letter as usize).and_then(Option::as_ref);
            let uncut = lexeme.origin.filter(|_| {
                lexeme.whole.is_none() && lexeme.literal.is_some() || grammar.lexer.is_some()
            });
            kinds.zip(uncut).is_some_and(|(kinds, kind)| kinds.contains(&kind))
                || (kinds.is_some() || offered.contains(letter))
                    && lexeme.dfa.accepts(&numbers[letter])
        };
        let letters =
            (0..numbers.len() as Letter).filter(|_| !lexeme.is_gap()).filter(is_one).collect();
        let optional = lexeme.is_gap()
            || lexeme.literal.as_deref() == Some(b"")
            || (grammar.lexer.is_none() && lexeme.dfa.accepts_empty());
        Terminal::Token { letters, optional, open }
    });
    terminals.collect()
}
