//! What the parser knows of the fields at one place in one derivation, and how rules change that.
//!
//! A context is a row of words, and equal rows have one id: a frame for each slot, then a word for
//! each field, then the trace. A field's word is its nearest open slot, or its set of names.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::sets::{EMPTY, Sets};
use crate::fields::checksum::Checksum;
use crate::grammar::RuleId;
use crate::grammar::field::{Fields, Function, Kind, Role};
use crate::intern::Interner;

/// The context in which fields are not looked at.
pub const OFF: u32 = 0;
/// A bound that is none.
pub const FAR: u32 = u32::MAX;
/// The frame of a slot whose anchor is not open.
const CLOSED: u32 = 0;

/// Which fields must hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Demands {
    /// Lengths and counts.
    pub sizes: bool,
    /// All the others.
    pub values: bool,
    /// The size that begins at an offset need not, and may be anything up to a bound.
    pub except: Option<(u32, u32)>,
    /// Derivations that differ in the nodes that fields need are kept apart.
    pub traced: bool,
}

impl Demands {
    pub const ALL: Demands = Demands { sizes: true, values: true, except: None, traced: false };
    pub const SIZES: Demands = Demands { values: false, ..Demands::ALL };
    pub const NONE: Demands = Demands { sizes: false, ..Demands::SIZES };

    fn cover(&self, kind: &Kind) -> bool {
        if kind.is_size() { self.sizes } else { self.values }
    }
}

/// What has been seen under an open anchor.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Frame {
    open: bool,
    stated: Stated,
    /// The length or count so far; for other fields, the last of the targets' pieces.
    found: u32,
    /// Bits for the targets that are being read, and for those that have been.
    inside: u32,
    seen: u32,
    /// Where the target that is being read began, if the field may lie inside it.
    began: u32,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
enum Stated {
    #[default]
    Nothing,
    Number(u32),
    AtMost(u32),
    Text(u32, u32),
}

/// A link in a list of spans, each with a tag. 0 is the empty list.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Piece {
    before: u32,
    tag: u32,
    start: u32,
    end: u32,
}

/// How a rule is to be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Entry {
    pub context: u32,
    /// It ends here at the latest.
    pub limit: u32,
    /// It ends just here, unless this is `FAR`.
    pub end: u32,
}

pub struct Contexts<'a> {
    fields: &'a Fields,
    input: &'a [u8],
    demands: Demands,
    rows: Interner<Vec<u32>>,
    frames: Interner<Frame>,
    pieces: Interner<Piece>,
    sets: Sets,
    names: FxHashMap<&'a [u8], u32>,
    /// The row being made.
    row: Vec<u32>,
    /// The last checksum, with its spans, since the next is often of the same and a little more.
    last_sum: Option<(usize, Vec<Range<usize>>, Checksum)>,
    bytes_read: u64,
    /// Where each length and count that was read begins.
    pub sizes_read: Vec<u32>,
}

impl<'a> Contexts<'a> {
    pub fn new(fields: &'a Fields, input: &'a [u8], demands: Demands) -> Self {
        Contexts {
            fields,
            input,
            demands,
            rows: Interner::starting_with(Vec::new()),
            frames: Interner::starting_with(Frame::default()),
            pieces: Interner::starting_with(Piece::default()),
            sets: Sets::new(),
            names: FxHashMap::default(),
            row: Vec::new(),
            last_sum: None,
            bytes_read: 0,
            sizes_read: Vec::new(),
        }
    }

    pub fn first(&mut self) -> u32 {
        if self.demands == Demands::NONE {
            return OFF;
        }
        self.rows.number(vec![0; self.word(self.fields.list.len()) + 1])
    }

    /// The bytes read, and about the bytes kept.
    pub fn steps(&self) -> u64 {
        let small = self.frames.len() + self.pieces.len() + self.sets.size() + self.names.len();
        self.bytes_read + (self.rows.len() * (64 + 8 * self.row.len()) + 48 * small) as u64
    }

    fn word(&self, field: usize) -> usize {
        self.fields.slots.len() + field
    }

    fn kind_of(&self, slot: usize) -> &'a Kind {
        &self.fields.list[self.fields.slots[slot].field].kind
    }

    /// Narrows `entry` for a pinned rule that begins at `start`. `None` if it cannot come here.
    pub fn enter(&mut self, role: &Role, mut entry: Entry, start: u32) -> Option<Entry> {
        self.row.clone_from(&self.rows[entry.context]);
        for &(slot, target) in &role.measured {
            let (mut frame, bit) = (self.frames[self.row[slot]], 1 << target);
            if !frame.open || frame.inside & bit != 0 {
                continue;
            }
            match (self.kind_of(slot), frame.stated) {
                (Kind::Computed(Function::Count, _), Stated::Number(n)) if frame.found >= n => {
                    return None;
                }
                (Kind::Computed(Function::Length, _), Stated::Number(length)) => {
                    let end = start.checked_add(length.checked_sub(frame.found)?)?;
                    entry.limit = entry.limit.min(end);
                    if self.is_complete(slot, frame.seen | bit) {
                        entry.end = (entry.end == FAR || entry.end == end).then_some(end)?;
                    }
                }
                (Kind::Computed(Function::Length, _), Stated::AtMost(most)) => {
                    let end = start.saturating_add(most.checked_sub(frame.found)?);
                    entry.limit = entry.limit.min(end);
                }
                _ => {}
            }
            frame.inside |= bit;
            frame.began = if self.fields.slots[slot].inward { start } else { 0 };
            self.row[slot] = self.frames.number(frame);
        }
        if let Some(field) = role.field.filter(|&field| self.fields.list[field].kind == Kind::Same)
            && let Some((slot, frame)) = self.nearest(field)
            && self.is_complete(slot, frame.seen)
        {
            let length: usize = self.spans(frame.found).iter().map(Range::len).sum();
            entry.limit = entry.limit.min(start.saturating_add(length as u32));
        }
        for &slot in role.anchors.iter() {
            if self.demands.cover(self.kind_of(slot)) {
                let about = &self.fields.slots[slot];
                let began = if about.whole == 0 { 0 } else { start };
                let frame = Frame { open: true, inside: about.whole, began, ..Frame::default() };
                let word = self.word(about.field);
                (self.row[slot], self.row[word]) = (self.frames.number(frame), slot as u32 + 1);
            }
        }
        for &field in &role.scopes {
            if !matches!(self.fields.list[field].kind, Kind::Earlier { .. }) {
                let word = self.word(field);
                self.row[word] = EMPTY;
            }
        }
        entry.context = if self.is_opaque(role) { OFF } else { self.rows.number_of(&self.row[..]) };
        (entry.end == FAR || entry.end <= entry.limit).then_some(entry)
    }

    /// Whether nothing inside the rule matters.
    fn is_opaque(&self, role: &Role) -> bool {
        let kind = role.field.map(|field| &self.fields.list[field].kind);
        kind.is_some_and(|kind| !matches!(kind, Kind::Unique { .. } | Kind::Order { .. }))
    }

    /// The context after a pinned rule, from those before it and at its end. `None` if a field
    /// turns out wrong.
    pub fn leave(
        &mut self,
        (rule, role): (RuleId, &Role),
        [before, inner]: [u32; 2],
        span: Range<u32>,
    ) -> Option<u32> {
        self.row.clone_from(&self.rows[if inner == OFF { before } else { inner }]);
        for &slot in &role.anchors {
            let (about, mut frame) = (&self.fields.slots[slot], self.frames[self.row[slot]]);
            if frame.open && about.whole != 0 {
                self.add(slot, &mut frame, about.whole.trailing_zeros(), &span);
            }
            self.agrees(slot, frame).then_some(())?;
            for word in [slot, self.word(about.field)] {
                self.row[word] = self.rows[before][word];
            }
        }
        for &field in &role.scopes {
            let word = self.word(field);
            if let Kind::Order { required, .. } = &self.fields.list[field].kind {
                let has = |member: usize| self.sets.contains(self.row[word], member as u32);
                let whole = (0..required.len()).all(|member| !required[member] || has(member));
                (whole || !self.demands.values).then_some(())?;
            }
            self.row[word] = self.rows[before][word];
        }
        for &(slot, target) in &role.measured {
            let outer = self.frames[self.rows[before][slot]];
            if outer.open && outer.inside >> target & 1 == 0 {
                let mut frame = self.frames[self.row[slot]];
                self.add(slot, &mut frame, target as u32, &span);
                self.store(slot, frame)?;
            }
        }
        if let Some(field) = role.field.filter(|&at| self.demands.cover(&self.fields.list[at].kind))
        {
            self.read_field(field, &span)?;
        }
        if self.demands.values {
            role.member.map_or(Some(()), |(field, at)| self.add_new(field, at as u32))?;
            for &field in &role.declares {
                let (name, word) = (self.name(&span), self.word(field));
                self.row[word] = self.sets.with(self.row[word], name);
            }
        }
        if let Some(trace) = self.row.last_mut().filter(|_| self.demands.traced) {
            let Range { start, end } = span;
            *trace = self.pieces.number(Piece { before: *trace, tag: rule.0, start, end });
        }
        Some(self.rows.number_of(&self.row[..]))
    }

    /// Where the text must end at the latest, by lengths that lie inside what they measure.
    pub fn inward_limit(&self, context: u32) -> u32 {
        let slots = self.fields.slots.iter().zip(&self.rows[context]).enumerate();
        let limits = slots.filter(|(_, (about, _))| about.inward).map(|(slot, (_, &frame))| {
            let Frame { stated, found, inside, began, .. } = self.frames[frame];
            match (self.kind_of(slot), stated) {
                (
                    Kind::Computed(Function::Length, _),
                    Stated::Number(length) | Stated::AtMost(length),
                ) if inside != 0 => began.saturating_add(length.saturating_sub(found)),
                _ => FAR,
            }
        });
        limits.min().unwrap_or(FAR)
    }

    fn read_field(&mut self, field: usize, span: &Range<u32>) -> Option<()> {
        let kind = &self.fields.list[field].kind;
        let stated = match kind {
            Kind::Computed(_, number) => {
                if kind.is_size() && self.sizes_read.last() != Some(&span.start) {
                    self.sizes_read.push(span.start);
                }
                match self.demands.except {
                    Some((at, most)) if at == span.start => Stated::AtMost(most),
                    // Inputs are under 4 GiB, so whatever is measured has 32 bits.
                    _ => Stated::Number(number.read(self.text(span))?.try_into().ok()?),
                }
            }
            Kind::Same => Stated::Text(span.start, span.end),
            Kind::Earlier { .. } => {
                self.bytes_read += span.len() as u64;
                let name = *self.names.get(self.text(span))?;
                return self.sets.contains(self.row[self.word(field)], name).then_some(());
            }
            Kind::Unique { .. } => {
                let name = self.name(span);
                return self.add_new(field, name);
            }
            Kind::Order { .. } | Kind::HexRange { .. } => return Some(()),
        };
        let Some((slot, frame)) = self.nearest(field) else {
            let nothing = match *kind {
                Kind::Computed(Function::Adler32, _) => stated == Stated::Number(1),
                _ => stated == Stated::Number(0) || span.is_empty(),
            };
            return (nothing || matches!(stated, Stated::AtMost(_))).then_some(());
        };
        match (frame.stated, stated) {
            (Stated::Nothing | Stated::AtMost(_), _) => self.store(slot, Frame { stated, ..frame }),
            (_, Stated::AtMost(_)) => Some(()),
            (Stated::Text(start, end), _) => {
                (self.text(&(start..end)) == self.text(span)).then_some(())
            }
            (first, _) => (first == stated).then_some(()),
        }
    }

    fn nearest(&self, field: usize) -> Option<(usize, Frame)> {
        let slot = (self.row[self.word(field)] as usize).checked_sub(1)?;
        (self.row[slot] != CLOSED).then(|| (slot, self.frames[self.row[slot]]))
    }

    /// Whether no more targets can come once these have.
    fn is_complete(&self, slot: usize, seen: u32) -> bool {
        let about = &self.fields.slots[slot];
        (about.single & seen).count_ones() as usize == self.fields.list[about.field].targets.len()
    }

    /// Puts a frame in the row, unless it is already known to be wrong.
    fn store(&mut self, slot: usize, frame: Frame) -> Option<()> {
        let over = matches!(frame.stated, Stated::Number(stated) if frame.found > stated);
        let wrong = match self.is_complete(slot, frame.seen) {
            true => !self.agrees(slot, frame),
            false => over && self.kind_of(slot).is_size(),
        };
        (!wrong).then(|| self.row[slot] = self.frames.number(frame))
    }

    fn add(&mut self, slot: usize, frame: &mut Frame, target: u32, span: &Range<u32>) {
        frame.inside &= !(1 << target);
        frame.seen |= 1 << target;
        frame.found = match self.kind_of(slot) {
            Kind::Computed(Function::Length, _) => frame.found.saturating_add(span.len() as u32),
            Kind::Computed(Function::Count, _) => frame.found.saturating_add(1),
            _ if span.is_empty() => frame.found,
            _ => {
                // Joining neighbours makes the frame the same however they were cut.
                let last = self.pieces[frame.found];
                let joins = frame.found != 0 && (last.tag, last.end) == (target, span.start);
                let own =
                    Piece { before: frame.found, tag: target, start: span.start, end: span.end };
                self.pieces.number(if joins { Piece { end: span.end, ..last } } else { own })
            }
        };
    }

    /// Whether what the field states is what was found. It is if there is no field.
    fn agrees(&mut self, slot: usize, frame: Frame) -> bool {
        match (self.kind_of(slot), frame.stated) {
            (_, Stated::Nothing | Stated::AtMost(_)) => true,
            (&Kind::Computed(function, _), Stated::Number(stated)) if !function.is_size() => {
                stated == self.checksum(slot, function, self.spans(frame.found))
            }
            (_, Stated::Number(stated)) => stated == frame.found,
            (_, Stated::Text(start, end)) => {
                let (spans, own) = (self.spans(frame.found), self.text(&(start..end)));
                let fits = spans.iter().map(Range::len).sum::<usize>() == own.len();
                self.bytes_read += if fits { own.len() as u64 } else { 0 };
                fits && spans.into_iter().flat_map(|span| &self.input[span]).eq(own)
            }
        }
    }

    fn checksum(&mut self, slot: usize, function: Function, spans: Vec<Range<usize>>) -> u32 {
        let mut rest = spans.clone();
        let mut sum = Checksum::new(function);
        if let Some((_, known, begun)) = self.last_sum.take().filter(|last| last.0 == slot)
            && let (Some((old, front)), Some((new, same))) =
                (known.split_last(), spans.split_last())
            && front == same
            && old.start == new.start
            && old.end <= new.end
        {
            (sum, rest) = (begun, std::iter::once(old.end..new.end).collect());
        }
        for span in rest {
            self.bytes_read += 1 + span.len() as u64;
            sum.add(&self.input[span]);
        }
        self.last_sum = Some((slot, spans, sum));
        sum.value
    }

    /// The spans of a list of pieces, in the order of the field's targets.
    fn spans(&self, last: u32) -> Vec<Range<usize>> {
        let ids = std::iter::successors(Some(last), |&id| Some(self.pieces[id].before));
        let mut pieces: Vec<Piece> =
            ids.take_while(|&id| id != 0).map(|id| self.pieces[id]).collect();
        pieces.sort_unstable_by_key(|piece| (piece.tag, piece.start));
        pieces.iter().map(|piece| piece.start as usize..piece.end as usize).collect()
    }

    /// Adds to a field's set what it must not hold yet.
    fn add_new(&mut self, field: usize, number: u32) -> Option<()> {
        let word = self.word(field);
        let is_new = !self.sets.contains(self.row[word], number);
        is_new.then(|| self.row[word] = self.sets.with(self.row[word], number))
    }

    fn name(&mut self, span: &Range<u32>) -> u32 {
        self.bytes_read += span.len() as u64;
        let (fresh, text) = (self.names.len() as u32, self.text(span));
        *self.names.entry(text).or_insert(fresh)
    }

    fn text(&self, span: &Range<u32>) -> &'a [u8] {
        &self.input[span.start as usize..span.end as usize]
    }
}
