//! `pest-judge GRAMMAR START` reads inputs in hex, one a line, and answers as `judge.c` does.

use std::collections::BTreeSet;
use std::error::Error;

use pest_meta::ast::RuleType;
use pest_meta::optimizer::{OptimizedExpr as Expr, OptimizedRule};

/// The rules that can show in a tree: not silent, and not only inside atomic rules or look-ahead.
fn visible<'a>(rules: &'a [OptimizedRule], start: &'a str) -> BTreeSet<&'a str> {
    let start = Expr::Ident(start.to_owned());
    let (mut seen, mut pending) = (BTreeSet::new(), vec![(&start, false)]);
    let mut shown = BTreeSet::new();
    while let Some((expr, hidden)) = pending.pop() {
        match expr {
            Expr::Ident(name) => {
                let Some(rule) = rules.iter().find(|rule| rule.name == *name) else { continue };
                let hidden =
                    hidden && !matches!(rule.ty, RuleType::CompoundAtomic | RuleType::NonAtomic);
                shown.extend((!hidden && rule.ty != RuleType::Silent).then_some(&*rule.name));
                if seen.insert((name, hidden)) {
                    pending.push((&rule.expr, hidden || rule.ty == RuleType::Atomic));
                }
            }
            Expr::Seq(a, b) | Expr::Choice(a, b) => {
                pending.extend([(&**a, hidden), (&**b, hidden)])
            }
            Expr::Opt(a) | Expr::Rep(a) | Expr::Push(a) | Expr::RestoreOnErr(a) => {
                pending.push((a, hidden))
            }
            _ => {}
        }
    }
    shown
}

fn main() -> Result<(), Box<dyn Error>> {
    let [_, path, start] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: pest-judge GRAMMAR START".into());
    };
    let text = std::fs::read_to_string(path)?;
    let (_, rules) =
        pest_meta::parse_and_optimize(&text).map_err(|errors| errors[0].to_string())?;
    visible(&rules, start).iter().for_each(|name| eprintln!("Rule {name}"));
    let vm = pest_vm::Vm::new(rules);
    for line in std::io::stdin().lines() {
        let line = line?;
        let bytes = (0..line.len()).step_by(2).map(|at| u8::from_str_radix(&line[at..at + 2], 16));
        let input = String::from_utf8(bytes.collect::<Result<_, _>>()?);
        let pairs = input.as_ref().ok().and_then(|input| vm.parse(start, input).ok());
        for pair in pairs.iter().flat_map(|pairs| pairs.clone().flatten()) {
            eprintln!("Reduce {}", pair.as_rule());
        }
        eprintln!("Verdict {}", u8::from(pairs.is_some()));
    }
    Ok(())
}
