//! Finds the fields of a derivation, and the nodes that each speaks of, in one pass.

use rustc_hash::FxHashMap;

use crate::grammar::field::{Field, Fields, Kind, Role};
use crate::grammar::{Grammar, Tree};

/// One node that is a field.
pub(super) struct Instance<'a> {
    pub node: usize,
    pub field: &'a Field,
    /// Its targets, in [`Bound::groups`]. For `unique`, all the nodes of its scope; for an order,
    /// its members; for `earlier`, the one that it repeats, if there is one.
    pub group: usize,
    /// For `earlier`, the last declaration that it can see.
    pub declaration: Option<usize>,
}

pub(super) struct Bound<'a> {
    /// In preorder.
    pub instances: Vec<Instance<'a>>,
    /// Each member is which of the field's targets it is, and its node. The first group is empty.
    pub groups: Vec<Vec<(usize, usize)>>,
    /// A node, and the declaration that was visible before it.
    declarations: Vec<(usize, Option<usize>)>,
}

impl<'a> Bound<'a> {
    pub fn new(grammar: &'a Grammar, fields: &'a Fields, text: &[u8], tree: &Tree) -> Bound<'a> {
        let mut binder = Binder {
            bound: Bound { instances: vec![], groups: vec![vec![]], declarations: vec![] },
            fields,
            frames: vec![Frame::default(); fields.slots.len()],
            current: vec![0; fields.list.len()],
            visible: vec![None; fields.list.len()],
            names: FxHashMap::default(),
            hidden: Vec::new(),
            undo: Vec::new(),
        };
        // Each pinned node that is open, with the height of `undo` before it.
        let mut open: Vec<(usize, &Role, usize)> = Vec::new();
        let mut at = 0;
        loop {
            while let Some((node, role, height)) = open.pop_if(|top| tree.subtree(top.0).end <= at)
            {
                binder.leave(node, role, height, &text[tree.nodes[node].span()]);
            }
            let Some(node) = tree.nodes.get(at) else { break };
            let role = node.symbol.rule().and_then(|rule| grammar.role(rule));
            let mut skips = role.is_some_and(|role| !role.active);
            if let Some(role) = role.filter(|role| role.is_pinned()) {
                open.push((at, role, binder.undo.len()));
                binder.enter(at, role, &text[node.span()]);
                skips = role.field.is_some_and(|field| fields.list[field].kind.is_copy());
            }
            at += if skips { node.size as usize } else { 1 };
        }
        // A stable sort, so each target's nodes stay in the order of the text.
        binder.bound.groups.iter_mut().for_each(|group| group.sort_by_key(|member| member.0));
        binder.bound
    }

    pub fn targets(&self, instance: &Instance) -> impl Iterator<Item = usize> + use<'_, 'a> {
        self.groups[instance.group].iter().map(|member| member.1)
    }

    /// The nodes that an `earlier` field could repeat, latest first.
    pub fn visible(&self, instance: &Instance) -> impl Iterator<Item = usize> + use<'_, 'a> {
        std::iter::successors(instance.declaration, |&at| self.declarations[at].1)
            .map(|at| self.declarations[at].0)
    }

    /// The instances at or below a node.
    pub fn within(&self, tree: &Tree, node: usize) -> std::ops::Range<usize> {
        let before = |node| self.instances.partition_point(|instance| instance.node < node);
        before(node)..before(tree.subtree(node).end)
    }

    fn add_group(&mut self, members: Vec<(usize, usize)>) -> usize {
        self.groups.push(members);
        self.groups.len() - 1
    }
}

/// The innermost open anchor of a slot.
#[derive(Clone, Copy, Default)]
struct Frame {
    /// 0 if none is open.
    group: usize,
    /// A bit for each target that the pass is inside of.
    inside: u32,
}

/// What to put back on leaving a node.
enum Undo {
    Frame(usize, Frame),
    Current(usize, usize),
    Visible(usize, Option<usize>),
}

struct Binder<'a, 't> {
    bound: Bound<'a>,
    fields: &'a Fields,
    frames: Vec<Frame>,
    /// By field: the group that an instance of it would have here.
    current: Vec<usize>,
    /// By field: the last declaration in scope.
    visible: Vec<Option<usize>>,
    /// By field and text: its declaration. A text that is in scope is not declared again.
    names: FxHashMap<(usize, &'t [u8]), usize>,
    /// By declaration: its scope has ended.
    hidden: Vec<bool>,
    undo: Vec<Undo>,
}

impl<'t> Binder<'_, 't> {
    fn enter(&mut self, node: usize, role: &Role, text: &'t [u8]) {
        if let Some(field) = role.field {
            self.add_instance(node, field, text);
        }
        if let Some((field, member)) = role.member.filter(|&(field, _)| self.current[field] > 0) {
            self.bound.groups[self.current[field]].push((member, node));
        }
        for &(slot, target) in &role.measured {
            let frame = self.frames[slot];
            if frame.group > 0 && frame.inside >> target & 1 == 0 {
                self.bound.groups[frame.group].push((target, node));
                self.set_frame(slot, Frame { inside: frame.inside | 1 << target, ..frame });
            }
        }
        for &slot in &role.anchors {
            let (field, whole) = (self.fields.slots[slot].field, self.fields.slots[slot].whole);
            let itself = (whole != 0).then(|| (whole.trailing_zeros() as usize, node));
            let group = self.bound.add_group(itself.into_iter().collect());
            self.set_frame(slot, Frame { group, inside: whole });
            self.set_current(field, group);
        }
        for &field in &role.scopes {
            match self.fields.list[field].kind {
                Kind::Earlier { .. } => self.undo.push(Undo::Visible(field, self.visible[field])),
                Kind::Order { .. } => {
                    let own = self.bound.instances.last().map_or(0, |instance| instance.group);
                    self.set_current(field, own);
                }
                _ => {
                    let group = self.bound.add_group(Vec::new());
                    self.set_current(field, group);
                }
            }
        }
    }

    fn add_instance(&mut self, node: usize, number: usize, text: &'t [u8]) {
        let (field, declaration) = (&self.fields.list[number], self.visible[number]);
        let group = match field.kind {
            Kind::Earlier { .. } => match self.names.get(&(number, text)) {
                Some(&at) if self.is_visible(at) => {
                    self.bound.add_group(vec![(0, self.bound.declarations[at].0)])
                }
                _ => 0,
            },
            Kind::Order { .. } => self.bound.add_group(Vec::new()),
            Kind::Unique { .. } => {
                if self.current[number] == 0 {
                    self.current[number] = self.bound.add_group(Vec::new());
                }
                self.bound.groups[self.current[number]].push((0, node));
                self.current[number]
            }
            _ => self.current[number],
        };
        self.bound.instances.push(Instance { node, field, group, declaration });
    }

    fn leave(&mut self, node: usize, role: &Role, height: usize, text: &'t [u8]) {
        while self.undo.len() > height {
            match self.undo.pop() {
                Some(Undo::Frame(slot, frame)) => self.frames[slot] = frame,
                Some(Undo::Current(field, group)) => self.current[field] = group,
                Some(Undo::Visible(field, last)) => self.hide_after(field, last),
                None => {}
            }
        }
        for &field in &role.declares {
            if !self.names.get(&(field, text)).is_some_and(|&at| self.is_visible(at)) {
                let at = self.bound.declarations.len();
                self.bound.declarations.push((node, self.visible[field].replace(at)));
                self.hidden.push(false);
                self.names.insert((field, text), at);
            }
        }
    }

    fn hide_after(&mut self, field: usize, last: Option<usize>) {
        while let Some(at) = self.visible[field].filter(|&at| Some(at) != last) {
            self.hidden[at] = true;
            self.visible[field] = self.bound.declarations[at].1;
        }
    }

    fn is_visible(&self, declaration: usize) -> bool {
        !self.hidden[declaration]
    }

    fn set_frame(&mut self, slot: usize, frame: Frame) {
        self.undo.push(Undo::Frame(slot, std::mem::replace(&mut self.frames[slot], frame)));
    }

    fn set_current(&mut self, field: usize, group: usize) {
        self.undo.push(Undo::Current(field, std::mem::replace(&mut self.current[field], group)));
    }
}
