//! Computed fields in the native format, and what to say where they cannot be written.

use vennfuzz_language::Grammar;
use vennfuzz_language::grammar::RuleId;
use vennfuzz_language::grammar::field::{Field, Function, Kind};
use vennfuzz_language::grammar::number::Encoding;

use super::sheet::quoted;
use crate::listed;

/// Whether it has fields and is the user's own grammar. A derived one has each rule many times.
pub(super) fn can_keep(grammar: &Grammar) -> bool {
    grammar.fields.is_some() && grammar.rule_ids().all(|rule| grammar[rule].origin == Some(rule))
}

/// The warning that a result has only the placeholders of a grammar's fields, if it has any.
pub fn lost_fields(grammar: &Grammar) -> Option<String> {
    let used = grammar.trimmed();
    let mut names: Vec<_> =
        used.rule_ids().filter_map(|rule| Some(&used.field(rule)?.name)).collect();
    names.sort();
    names.dedup();
    (!names.is_empty()).then(|| {
        format!(
            "the computed fields {} are not kept: in the result each is any text of its shape, \
             right or wrong; only `convert` to YAML, with no constraint, keeps them",
            listed(names)
        )
    })
}

/// A field as a YAML map. `name` gives a rule's name as it is written.
pub(super) fn written(grammar: &Grammar, field: &Field, name: impl Fn(RuleId) -> String) -> String {
    let list = |names: Vec<String>| match &names[..] {
        [only] => quoted(only),
        _ => format!("[{}]", names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ")),
    };
    let targets = list(field.targets.iter().map(|&target| name(target)).collect());
    let scope = |within: Option<RuleId>| {
        within.map_or(String::new(), |rule| format!(", within: {}", quoted(&name(rule))))
    };
    let body = match &field.kind {
        &Kind::Computed(function, number) => {
            let key = Function::NAMED.iter().find(|named| named.1 == function).map_or("", |n| n.0);
            let parts = [
                Some(format!("{key}: {targets}")),
                (number.encoding != Encoding::Decimal)
                    .then(|| format!("as: {}", number.encoding.name())),
                (number.plus != 0).then(|| format!("plus: {}", number.plus)),
                number.complement.then(|| "complement: true".into()),
            ];
            parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
        }
        Kind::Same => format!("same: {targets}"),
        Kind::Earlier { within } => format!("earlier: {targets}{}", scope(*within)),
        Kind::Unique { within } => format!("unique: {targets}{}", scope(*within)),
        Kind::Order { required, between } => {
            let members = field.targets.iter().flat_map(|&helper| grammar.children(helper));
            let member =
                |(rule, &required): (RuleId, &bool)| name(rule) + if required { "" } else { "?" };
            let between = quoted(&format!("<{}>", name(*between)));
            format!(
                "any_order: {}, between: {between}",
                list(members.zip(required).map(member).collect())
            )
        }
        Kind::HexRange { low, high } => format!("range: [{low}, {high}], as: hex"),
    };
    format!("{{{body}}}")
}

/// Groups become rules of their own when they are written, and a rule can be an anchor.
pub(super) fn moved_anchors(grammar: &Grammar, copy: &Grammar) -> Option<String> {
    let anchors = |grammar: &Grammar| {
        let roles = grammar.fields.iter().flat_map(|fields| &fields.roles).zip(&grammar.rules);
        roles.filter(|(role, _)| !role.anchors.is_empty()).count()
    };
    (anchors(grammar) != anchors(copy)).then(|| {
        "groups became rules, so some field may now look for its rule in a smaller part".into()
    })
}
