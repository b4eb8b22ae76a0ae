//! Gives a grammar its fields: finds their anchors, and what is wrong before any input is made.

use std::sync::Arc;

use crate::grammar::field::{Field, Fields, Function, Kind, Role, Slot};
use crate::grammar::{Alternative, Grammar, RuleId, Symbol, components};

/// The most rules that one field may list.
pub const MOST_TARGETS: usize = 8;

/// Something to tell the user about one field of the list.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Remark {
    pub field: usize,
    pub message: String,
    /// If any remark is, the grammar must not be used.
    pub is_error: bool,
}

/// Makes `list` the fields of a user's grammar that has no lexer yet. Numbers must have their
/// placeholders; those of `same`, `earlier` and `unique` are made here.
pub fn attach(grammar: &mut Grammar, list: Vec<Field>) -> Vec<Remark> {
    if list.is_empty() {
        return Vec::new();
    }
    let mut roles = vec![Role::default(); grammar.rules.len()];
    for (number, field) in list.iter().enumerate() {
        roles[field.rule.index()].field = Some(number);
        let each = field.targets.iter().map(|&target| vec![target]);
        match field.kind {
            Kind::Same => set_placeholder(grammar, field, vec![field.targets.clone()]),
            Kind::Earlier { .. } | Kind::Unique { .. } => {
                set_placeholder(grammar, field, each.collect());
            }
            _ => {}
        }
    }
    let graph = Graph::new(grammar, &list);
    let mut table = Table { graph: &graph, list: &list, roles, slots: vec![], remarks: vec![] };
    let mut placeholders = Vec::new();
    let mut places = Vec::new();
    for (number, field) in list.iter().enumerate() {
        let place = graph.place(field);
        placeholders.push(match field.kind.is_anchored() {
            true => table.anchor(number, &place),
            false => table.scope(number),
        });
        places.push(place);
    }
    table.find_cycles(&places);
    let Table { mut roles, slots, remarks, .. } = table;
    let pinned = grammar.rule_ids().filter(|rule| roles[rule.index()].is_pinned()).collect();
    roles.iter_mut().zip(graph.above(pinned, |_| true)).for_each(|(role, on)| role.active = on);
    for (field, bodies) in list.iter().zip(placeholders) {
        bodies.into_iter().for_each(|bodies| set_placeholder(grammar, field, bodies));
    }
    grammar.fields = Some(Arc::new(Fields { list, slots, roles }));
    remarks
}

type Bodies = Vec<Vec<RuleId>>;

fn set_placeholder(grammar: &mut Grammar, field: &Field, bodies: Bodies) {
    let weight = 1.0 / bodies.len() as f64;
    let alternative = |(body, origin): (Vec<RuleId>, u32)| Alternative {
        symbols: body.into_iter().map(Symbol::Rule).collect(),
        weight,
        origin,
    };
    grammar.rules[field.rule.index()].alternatives =
        bodies.into_iter().zip(0..).map(alternative).collect();
}

/// Which rules derive which, where copies derive nothing.
struct Graph<'a> {
    grammar: &'a Grammar,
    is_copy: Vec<bool>,
    parents: Vec<Vec<RuleId>>,
    /// Children before their parents, but for recursion.
    order: Vec<usize>,
    shortest: Vec<u64>,
}

/// Where a field stands, by rule.
struct Place {
    /// The rule would be the anchor of a field below it.
    stops: Vec<bool>,
    /// The rule is the field, or derives it with no anchor at or below the rule.
    free: Vec<bool>,
}

/// The fewest targets in some text, and whether there can be two.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Tally {
    least: u64,
    most: u8,
}

/// For derivations without the field, and with it. `None` where there are none.
type Tallies = [Option<Tally>; 2];

impl<'a> Graph<'a> {
    fn new(grammar: &'a Grammar, list: &[Field]) -> Self {
        let mut is_copy = vec![false; grammar.rules.len()];
        list.iter().for_each(|field| is_copy[field.rule.index()] = field.kind.is_copy());
        let mut parents = vec![Vec::new(); grammar.rules.len()];
        for rule in grammar.rule_ids().filter(|rule| !is_copy[rule.index()]) {
            grammar.children(rule).for_each(|child| parents[child.index()].push(rule));
        }
        let shortest = grammar.shortest().iter().map(|s| s.map_or(0, |s| s.cost)).collect();
        Graph { grammar, is_copy, parents, order: grammar.rule_components().concat(), shortest }
    }

    /// These rules, and those that derive them by way of rules that are `open`.
    fn above(&self, mut pending: Vec<RuleId>, open: impl Fn(RuleId) -> bool) -> Vec<bool> {
        let mut seen = vec![false; self.parents.len()];
        while let Some(rule) = pending.pop() {
            if !std::mem::replace(&mut seen[rule.index()], true) {
                pending.extend(self.parents[rule.index()].iter().filter(|&&parent| open(parent)));
            }
        }
        seen
    }

    fn is_recursive(&self, rule: RuleId) -> bool {
        self.above(self.parents[rule.index()].clone(), |_| true)[rule.index()]
    }

    fn place(&self, field: &Field) -> Place {
        let anchored = field.kind.is_anchored();
        let mut stops: Vec<bool> =
            self.grammar.rules.iter().map(|r| anchored && !r.helper).collect();
        for &target in field.targets.iter().filter(|_| anchored) {
            let derives = self.above(vec![target], |_| true);
            stops.iter_mut().zip(derives).for_each(|(stops, derives)| *stops &= derives);
        }
        let free = self.above(vec![field.rule], |rule| !stops[rule.index()]);
        Place { stops, free }
    }

    /// Whether the rule has a child that is free.
    fn holds(&self, rule: RuleId, place: &Place) -> bool {
        !self.is_copy[rule.index()] && self.grammar.children(rule).any(|c| place.free[c.index()])
    }

    /// How many of `target` a node of `anchor` holds, when it is the anchor of the field.
    fn tally(&self, field: &Field, place: &Place, anchor: RuleId, target: RuleId) -> Option<Tally> {
        let constant = |n: u8| Some(Tally { least: n.into(), most: n });
        let either = |a: Option<Tally>, b: Option<Tally>| match (a, b) {
            (Some(a), Some(b)) => {
                Some(Tally { least: a.least.min(b.least), most: a.most.max(b.most) })
            }
            _ => a.or(b),
        };
        let both = |a: Option<Tally>, b: Option<Tally>| {
            Some(Tally {
                least: a?.least.saturating_add(b?.least),
                most: (a?.most + b?.most).min(2),
            })
        };
        let of_child = |rule: RuleId, inside: &[Tallies]| -> Tallies {
            let (own, [without, with]) = (constant((rule == target).into()), inside[rule.index()]);
            if rule == field.rule {
                [None, own]
            } else if rule == target || rule == anchor || self.is_copy[rule.index()] {
                [own, own.filter(|_| place.free[rule.index()])]
            } else if place.stops[rule.index()] {
                [either(without, with), None]
            } else {
                [without, with]
            }
        };
        let mut inside: Vec<Tallies> = vec![[None; 2]; self.parents.len()];
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for &rule in &self.order {
                let mut all = inside[rule];
                for alternative in &self.grammar.rules[rule].alternatives {
                    let children = alternative.symbols.iter().filter_map(|symbol| symbol.rule());
                    let sum = children.fold([constant(0), None], |[a, b], child| {
                        let [c, d] = of_child(child, &inside);
                        [both(a, c), either(both(a, d), both(b, either(c, d)))]
                    });
                    all = [either(all[0], sum[0]), either(all[1], sum[1])];
                }
                changed |= std::mem::replace(&mut inside[rule], all) != all;
            }
        }
        inside[anchor.index()][1]
    }

    /// Whether one of a field's targets can come before it.
    fn can_precede(&self, field: &Field) -> bool {
        let declares = self.above(field.targets.clone(), |_| true);
        let uses = self.above(vec![field.rule], |_| true);
        let rules = self.grammar.rules.iter().zip(&self.is_copy).filter(|(_, copy)| !**copy);
        rules.flat_map(|(rule, _)| &rule.alternatives).any(|alternative| {
            let mut children = alternative.symbols.iter().filter_map(|symbol| symbol.rule());
            children.any(|child| declares[child.index()]) && children.any(|c| uses[c.index()])
        })
    }

    fn names(&self, rules: &[RuleId]) -> String {
        let names: Vec<_> =
            rules.iter().map(|&id| format!("`{}`", self.grammar[id].name)).collect();
        names.join(" and ")
    }
}

struct Table<'a> {
    graph: &'a Graph<'a>,
    list: &'a [Field],
    roles: Vec<Role>,
    slots: Vec<Slot>,
    remarks: Vec<Remark>,
}

impl Table<'_> {
    fn remark(&mut self, field: usize, is_error: bool, message: String) {
        self.remarks.push(Remark { field, message, is_error });
    }

    /// Enters a field that has no anchor. Gives its placeholder, if that must change.
    fn scope(&mut self, number: usize) -> Option<Bodies> {
        let field = &self.list[number];
        let scope = match field.kind {
            Kind::Earlier { within } | Kind::Unique { within } => within,
            Kind::Order { .. } => Some(field.rule),
            _ => None,
        };
        scope.iter().for_each(|scope| self.roles[scope.index()].scopes.push(number));
        for (place, target) in field.targets.iter().enumerate() {
            let role = &mut self.roles[target.index()];
            match field.kind {
                Kind::Earlier { .. } => role.declares.push(number),
                Kind::Order { .. } => role.member = Some((number, place)),
                _ => {}
            }
        }
        if !matches!(field.kind, Kind::Earlier { .. }) || self.graph.can_precede(field) {
            return None;
        }
        let (name, targets) = (&field.name, self.graph.names(&field.targets));
        let message = format!("no {targets} can come before `{name}`, so no input has a `{name}`");
        self.remark(number, false, message);
        Some(Vec::new())
    }

    /// Enters a field under each of its anchors. Gives its placeholder, if that must change.
    fn anchor(&mut self, number: usize, place: &Place) -> Option<Bodies> {
        let (graph, field) = (self.graph, &self.list[number]);
        let (name, targets) = (&field.name, graph.names(&field.targets));
        let anchors = graph.grammar.rule_ids();
        let anchors = anchors.filter(|&rule| place.stops[rule.index()] && graph.holds(rule, place));
        // The targets that may be missing, and the least that the field may measure.
        let mut optional = if place.free[graph.grammar.start.index()] { u32::MAX } else { 0 };
        let mut smallest = None;
        for anchor in anchors {
            let mut slot = Slot { field: number, single: 0, whole: 0, inward: false };
            let mut least = 0u64;
            for (bit, &target) in field.targets.iter().enumerate() {
                let whole = target == anchor && !graph.is_recursive(anchor);
                let tally = match whole {
                    true => Tally { least: 1, most: 1 },
                    false => (graph.tally(field, place, anchor, target))
                        .unwrap_or(Tally { least: 0, most: 0 }),
                };
                slot.whole |= u32::from(whole) << bit;
                slot.single |= u32::from(tally.most <= 1) << bit;
                slot.inward |= whole || place.free[target.index()];
                optional |= u32::from(tally.least == 0) << bit;
                let counted = matches!(field.kind, Kind::Computed(Function::Count, _));
                let each = if counted { 1 } else { graph.shortest[target.index()] };
                least = least.saturating_add(tally.least.saturating_mul(each));
                self.roles[target.index()].measured.push((self.slots.len(), bit));
                if field.kind == Kind::Same && tally.most > 1 {
                    let (anchor, target) = (graph.names(&[anchor]), graph.names(&[target]));
                    let message = format!(
                        "{anchor} can hold several {target}, so `same` cannot tell which is \
                         meant; give that one a rule of its own"
                    );
                    self.remark(number, true, message);
                }
            }
            smallest = Some(smallest.map_or(least, |known: u64| known.min(least)));
            self.roles[anchor.index()].anchors.push(self.slots.len());
            self.slots.push(slot);
        }
        if smallest.is_none() {
            let message = format!("no rule derives both `{name}` and {targets}, so it finds none");
            self.remark(number, false, message);
            optional = u32::MAX;
        }
        if let Kind::Computed(function, written) = field.kind {
            let least = i128::from(smallest.unwrap_or(0)) + i128::from(written.plus);
            if function.is_size() && least > *written.encoding.values().end() {
                let encoding = written.encoding.name();
                let message = format!("`{name}` is at least {least}, which never fits {encoding}");
                self.remark(number, true, message);
            }
            return None;
        }
        let kept = |missing: u32| {
            let targets = field.targets.iter().enumerate();
            targets.filter(|(bit, _)| missing >> bit & 1 == 0).map(|(_, &rule)| rule).collect()
        };
        let choices = (0..1 << field.targets.len()).filter(|missing| missing & !optional == 0);
        Some(choices.map(kept).collect())
    }

    /// A field needs another if that can lie in its target, unless a nearer anchor parts the two.
    fn find_cycles(&mut self, places: &[Place]) {
        let (graph, list) = (self.graph, self.list);
        let needs_of = |(number, field): (usize, &Field)| -> Vec<usize> {
            let matters = |other: &Field| match field.kind {
                Kind::Computed(Function::Count, _) => false,
                Kind::Computed(Function::Length, _) => other.kind.width().is_none(),
                _ => field.kind.is_anchored(),
            };
            let own = || self.slots.iter().filter(|slot| slot.field == number);
            let whole = own().fold(0, |whole, slot| whole | slot.whole);
            let within = |place: &Place| {
                field.targets.iter().enumerate().any(|(bit, &target)| {
                    place.free[target.index()]
                        || whole >> bit & 1 == 1 && graph.holds(target, place)
                })
            };
            (0..list.len())
                .filter(|&other| matters(&list[other]) && within(&places[other]))
                .collect()
        };
        let needs: Vec<Vec<usize>> = list.iter().enumerate().map(needs_of).collect();
        for mut cycle in components(list.len(), |field| needs[field].iter().copied()) {
            cycle.sort_unstable();
            let names: Vec<_> = cycle.iter().map(|&at| format!("`{}`", list[at].name)).collect();
            let message = match cycle[..] {
                [only] if !needs[only].contains(&only) => continue,
                [_] => format!("a cycle: {} is a part of what it is computed from", names[0]),
                _ => format!("a cycle: {} are computed from one another", names.join(" and ")),
            };
            self.remark(cycle[0], true, message);
        }
    }
}
