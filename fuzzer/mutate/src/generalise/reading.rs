//! A text cut into nested parts, whether or not it is in the grammar.

use std::ops::Range;

use vennfuzz_language::grammar::{Symbol, Tree};

use super::symbols::Symbols;

/// Two texts are aligned byte by byte only where that takes no more cells than this.
const MOST_CELLS: usize = 1 << 20;

#[derive(Debug, Clone)]
pub(super) struct Part {
    /// `None` for a *stray*: bytes that no tree accounts for, or layout that is not the usual.
    pub symbol: Option<Symbol>,
    pub span: Range<usize>,
    pub parent: usize,
    pub children: Vec<usize>,
    /// Whether its symbol derives its text.
    pub intact: bool,
}

impl Part {
    pub fn is_token(&self) -> bool {
        self.children.is_empty() && !self.span.is_empty()
    }
}

#[derive(Debug, Clone)]
pub(super) struct Reading {
    pub text: Vec<u8>,
    /// The root is first, and spans everything. A part comes after its parent.
    pub parts: Vec<Part>,
    /// The derivation of a valid text. With computed fields, its nodes are numbered as the parts are.
    pub tree: Option<Tree>,
    /// Whether it is valid and spelled as the grammar generates it.
    pub usual: bool,
    /// The one token that an invalid text lacks, with its place, if that is all that is wrong.
    pub missing: Option<(usize, Vec<u8>)>,
}

impl Reading {
    pub fn valid(symbols: &Symbols, text: &[u8], tree: Tree, usual: bool) -> Reading {
        let mut own = Reading::empty(text);
        own.add(symbols, &tree, 0, |span| (span, true));
        own.finish(symbols, Some(tree), usual)
    }

    /// An invalid text, with the structure of a valid one that is near it.
    pub fn repaired(symbols: &Symbols, text: &[u8], repair: &[u8], tree: &Tree) -> Reading {
        let (mut own, places) = (Reading::empty(text), align(repair, text));
        own.add(symbols, tree, 0, |span| {
            let mut kept = places[span.clone()].iter().flatten();
            let first = kept.next().copied();
            let hull = first.map_or(0..0, |first| first..kept.next_back().unwrap_or(&first) + 1);
            (hull.clone(), text[hull] == repair[span])
        });
        own.parts[0].intact = false;
        let mut own = own.finish(symbols, None, false);
        let broken: Vec<&Part> =
            own.parts.iter().filter(|part| part.children.is_empty() && !part.intact).collect();
        if let [only] = broken[..]
            && only.span.is_empty()
        {
            let literal = only.symbol.and_then(|symbol| symbols.token(symbol)?.literal.as_deref());
            own.missing = literal.map(|token| (only.span.start, token.to_vec()));
        }
        own
    }

    /// An invalid text, of which these disjoint trees derive some stretches.
    pub fn partial(symbols: &Symbols, text: &[u8], trees: &[Tree]) -> Reading {
        let (mut own, symbol) = (Reading::empty(text), Some(Symbol::Rule(symbols.grammar().start)));
        own.parts.push(Part { symbol, span: 0..0, parent: 0, children: vec![], intact: false });
        trees.iter().for_each(|tree| own.add(symbols, tree, 0, |span| (span, true)));
        own.finish(symbols, None, false)
    }

    fn empty(text: &[u8]) -> Reading {
        Reading { text: text.to_vec(), parts: Vec::new(), tree: None, usual: false, missing: None }
    }

    /// `locate` gives the place in this text of a node's span, and whether the bytes are the same.
    fn add(
        &mut self,
        symbols: &Symbols,
        tree: &Tree,
        parent: usize,
        locate: impl Fn(Range<usize>) -> (Range<usize>, bool),
    ) {
        let mut pending = vec![(0, parent)];
        while let Some((at, parent)) = pending.pop() {
            let (node, number) = (tree.nodes[at], self.parts.len());
            let (span, intact) = locate(node.span());
            let span = if symbols.is_gap(node.symbol) { 0..0 } else { span };
            self.parts.push(Part {
                symbol: Some(node.symbol),
                span,
                parent,
                children: vec![],
                intact,
            });
            if number > 0 {
                self.parts[parent].children.push(number);
            }
            if symbols.token(node.symbol).is_none() {
                let children: Vec<usize> = tree.children(at).collect();
                pending.extend(children.into_iter().rev().map(|child| (child, number)));
            }
        }
    }

    /// Makes spans nest, with no layout at their ends, and gives each stray a part.
    fn finish(mut self, symbols: &Symbols, tree: Option<Tree>, usual: bool) -> Reading {
        for at in (0..self.parts.len()).rev() {
            let spans = self.parts[at].children.iter().map(|&child| self.parts[child].span.clone());
            let hull = spans.filter(|span| !span.is_empty()).reduce(|a, b| a.start..b.end);
            if !self.parts[at].children.is_empty() {
                self.parts[at].span = hull.unwrap_or(0..0);
            }
        }
        let whole_token = self.parts[0].is_token();
        self.parts[0].span = 0..self.text.len();
        let skips = symbols.compiled.product.source.lexer.is_some();
        for at in 0..self.parts.len() {
            let (span, mut all) = (self.parts[at].span.clone(), Vec::new());
            if self.parts[at].children.is_empty() && (at > 0 || whole_token) {
                continue;
            }
            let mut cursor = span.start;
            for child in
                std::mem::take(&mut self.parts[at].children).into_iter().map(Some).chain([None])
            {
                let next = child.map_or(span.end..span.end, |own| self.parts[own].span.clone());
                if let Some(child) = child.filter(|_| next.is_empty()) {
                    self.parts[child].span = cursor..cursor;
                } else {
                    let mut between = cursor..next.start.max(cursor);
                    while skips && !between.is_empty() && self.text[between.start] == b' ' {
                        between.start += 1;
                    }
                    while skips && !between.is_empty() && self.text[between.end - 1] == b' ' {
                        between.end -= 1;
                    }
                    if !between.is_empty() && !usual {
                        all.push(self.parts.len());
                        let (symbol, children) = (None, Vec::new());
                        self.parts.push(Part {
                            symbol,
                            span: between,
                            parent: at,
                            children,
                            intact: false,
                        });
                    }
                    cursor = next.end;
                }
                all.extend(child);
            }
            self.parts[at].children = all;
        }
        Reading { tree, usual, ..self }
    }

    pub fn is_valid(&self) -> bool {
        self.tree.is_some()
    }

    pub fn text_of(&self, part: usize) -> &[u8] {
        &self.text[self.parts[part].span.clone()]
    }

    /// A part and all that lie in it, in the order of the text.
    pub fn within(&self, part: usize) -> impl Iterator<Item = usize> {
        let mut pending = vec![part];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(self.parts[next].children.iter().rev());
            Some(next)
        })
    }

    pub fn tokens(&self) -> impl Iterator<Item = usize> {
        self.within(0).filter(|&part| self.parts[part].is_token())
    }

    /// A part, its parent, and so on up to the root.
    pub fn upwards(&self, part: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(part), |&at| (at > 0).then(|| self.parts[at].parent))
    }
}

/// For each byte of `from`, its place in `to` under a longest common subsequence.
fn align(from: &[u8], to: &[u8]) -> Vec<Option<usize>> {
    let head = from.iter().zip(to).take_while(|(a, b)| a == b).count();
    let tails = from[head..].iter().rev().zip(to[head..].iter().rev());
    let tail = tails.take_while(|(a, b)| a == b).count();
    let (a, b) = (&from[head..from.len() - tail], &to[head..to.len() - tail]);
    let mut places: Vec<_> = (0..head).map(Some).collect();
    places.resize(head + a.len(), None);
    places.extend((to.len() - tail..to.len()).map(Some));
    if a.len() * b.len() > MOST_CELLS {
        return places;
    }
    let mut common = vec![vec![0u32; b.len() + 1]; a.len() + 1];
    for (i, j) in (0..a.len()).rev().flat_map(|i| (0..b.len()).rev().map(move |j| (i, j))) {
        let skipping = common[i + 1][j].max(common[i][j + 1]);
        common[i][j] = if a[i] == b[j] { common[i + 1][j + 1] + 1 } else { skipping };
    }
    let (mut i, mut j) = (0, 0);
    while i < a.len() && j < b.len() {
        if a[i] == b[j] {
            places[head + i] = Some(head + j);
            (i, j) = (i + 1, j + 1);
        } else if common[i + 1][j] >= common[i][j + 1] {
            i += 1;
        } else {
            j += 1;
        }
    }
    places
}
