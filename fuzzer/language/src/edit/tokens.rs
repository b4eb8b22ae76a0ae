//! Cuts broken text into tokens, and chooses the texts that new tokens may have.

use std::ops::Range;

use crate::automata::{DEAD, Dfa};
use crate::grammar::{Grammar, LexemeId};
use crate::lexer::{Cursor, Scanner, Token};

/// A token with more texts than this is *open*, like a name or a number.
const LISTED: usize = 64;

pub struct Piece {
    pub span: Range<usize>,
    /// What the lexer takes it for: nothing, if it is a stray character or a hole.
    pub kinds: Vec<LexemeId>,
    pub hole: bool,
}

/// The length of the first character, or 1 for a byte that begins none.
pub fn first_character(text: &[u8]) -> usize {
    let chunk = text[..text.len().min(4)].utf8_chunks().next();
    chunk.and_then(|chunk| chunk.valid().chars().next()).map_or(1, char::len_utf8)
}

/// Goes on after the `leading` tokens by the longest match. `hole` is one where a token begins
/// with it, unless that token runs on into other text.
pub fn cut(grammar: &Grammar, input: &[u8], leading: &[Token], hole: Option<&[u8]>) -> Vec<Piece> {
    let mut scanner = Scanner::new(grammar, input);
    let (mut pieces, mut cursor, mut found) = (Vec::new(), Cursor::default(), Vec::new());
    loop {
        found.clear();
        let skipped = match &mut scanner {
            Some(scanner) => scanner.tokens(cursor, &|_| true, &mut found),
            None => {
                found.extend(terminals_at(grammar, input, cursor.at));
                cursor.at
            }
        };
        let longest = found.iter().min_by_key(|token| (token.start, usize::MAX - token.next.at));
        let token = leading.get(pieces.len()).or(longest);
        let start = token.map_or(skipped, |token| token.start);
        if start == input.len() {
            // Tokens without text are no units. The screening sees to them.
            pieces.retain(|piece: &Piece| !piece.span.is_empty());
            return pieces;
        }
        let stray = Cursor { at: start + first_character(&input[start..]), ..cursor };
        let mut next = token.map_or(stray, |token| token.next);
        let marked = hole.filter(|&hole| {
            let run = input[start..].chunks(hole.len()).take_while(|&chunk| chunk == hole);
            next.at > start && start + hole.len() * run.take(next.at - start).count() >= next.at
        });
        if let Some(hole) = marked {
            next = Cursor { at: start + hole.len(), ..cursor };
            found.clear();
        }
        let same = found.iter().filter(|other| (other.start, other.next.at) == (start, next.at));
        let kinds = same.map(|token| token.lexeme).collect();
        pieces.push(Piece { span: start..next.at, kinds, hole: marked.is_some() });
        cursor = next;
    }
}

fn terminals_at(grammar: &Grammar, input: &[u8], start: usize) -> impl Iterator<Item = Token> {
    grammar.lexeme_ids().filter_map(move |lexeme| {
        let length = grammar[lexeme].dfa.prefixes(&input[start..]).last().filter(|&n| n > 0)?;
        Some(Token { lexeme, start, next: Cursor { at: start + length, state: 0 } })
    })
}

/// Lower for the bytes that make a better example.
pub fn byte_preference(byte: u8) -> u32 {
    let group = match byte {
        b'a'..=b'z' => 0,
        b'0'..=b'9' => 1,
        b'A'..=b'Z' => 2,
        b' '..=b'~' => 3,
        _ => 4,
    };
    group << 8 | u32::from(byte)
}

/// All the texts of a token, or if it is open its shortest one; and whether it is open.
pub fn texts(dfa: &Dfa) -> (Vec<Vec<u8>>, bool) {
    let mut bytes: Vec<u8> = (0..=255).collect();
    bytes.sort_by_key(|&byte| byte_preference(byte));
    let listed = dfa.longest().filter(|&longest| longest <= 256);
    match listed.and_then(|longest| few(dfa, &bytes, longest > 1)) {
        Some(texts) => (texts, false),
        None => (shortest(dfa, &bytes).into_iter().collect(), true),
    }
}

/// With `one_case`, a word that may have any case is spelled just once.
fn few(dfa: &Dfa, bytes: &[u8], one_case: bool) -> Option<Vec<Vec<u8>>> {
    let (mut texts, mut pending) = (Vec::new(), vec![(Vec::new(), dfa.start())]);
    while let Some((text, state)) = pending.pop() {
        for &byte in bytes.iter().rev() {
            let to = dfa.step(state, byte);
            let twin =
                byte.is_ascii_uppercase() && dfa.step(state, byte.to_ascii_lowercase()) == to;
            if to != DEAD && !(one_case && twin) {
                pending.push(([&text[..], &[byte]].concat(), to));
            }
        }
        if dfa.is_accepting(state) && !text.is_empty() {
            texts.push(text);
        }
        if texts.len() + pending.len() > LISTED {
            return None;
        }
    }
    Some(texts)
}

/// The shortest text that is not empty.
fn shortest(dfa: &Dfa, bytes: &[u8]) -> Option<Vec<u8>> {
    let (mut seen, mut reached) = (vec![false; dfa.states()], vec![(dfa.start(), 0, 0)]);
    let mut done = 0;
    while done == 0 || !dfa.is_accepting(reached.get(done)?.0) {
        for &byte in bytes {
            let to = dfa.step(reached[done].0, byte);
            if to != DEAD && !std::mem::replace(&mut seen[to as usize], true) {
                reached.push((to, done, byte));
            }
        }
        done += 1;
    }
    let path = std::iter::successors(Some(done), |&at| Some(reached[at].1).filter(|&at| at > 0));
    let mut text: Vec<u8> = path.map(|at| reached[at].2).collect();
    text.reverse();
    Some(text)
}
