//! A target's functions and lines, with the edges and the breakpoints that belong to each.

use std::collections::BTreeMap;
use std::path::PathBuf;

use anyhow::{Context, Result};
use rustc_hash::FxHashMap;

use super::source::{Call, Source};
use crate::executor::demangle;
use crate::executor::probes::Sites;
use crate::files;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Function {
    pub name: String,
    /// Unknown without debug information.
    pub file: Option<String>,
    /// Its first line with code, or 0.
    pub line: u32,
    /// The edges in its own code, in every copy that inlining made. Its entry stands for one if
    /// it has none.
    pub edges: usize,
    /// How many of them were hit: at least 1 if it was entered, and otherwise 0.
    pub reached: usize,
}

#[derive(Default)]
pub struct Outline {
    /// Each module, with the addresses that get a breakpoint.
    pub wanted: Vec<(PathBuf, Vec<u64>)>,
    /// For each of those in turn, the calls that it lies in.
    probes: Vec<Vec<usize>>,
    /// For a place in the coverage map, the calls that its code lies in.
    edges: FxHashMap<usize, Vec<usize>>,
    /// Each with the number of its function.
    calls: Vec<(Call, usize)>,
    functions: Vec<Function>,
}

impl Outline {
    pub fn new(modules: Vec<Sites>) -> Result<Outline> {
        let (mut outline, mut numbers) = (Outline::default(), FxHashMap::default());
        for Sites { module, edges } in modules {
            let bytes = files::read(&module)?;
            let elf = object::File::parse(&*bytes).with_context(|| module.display().to_string())?;
            let mut source = Source::new(&elf);
            let mut addresses = std::mem::take(&mut source.line_starts);
            addresses.extend(edges.iter().filter_map(|&(_, code)| source.function_start(code)));
            addresses.sort_unstable();
            addresses.dedup();
            let mut calls_at = |address| -> Vec<usize> {
                let number = |call| {
                    *numbers.entry(call).or_insert_with_key(|call: &Call| {
                        outline.calls.push((call.clone(), 0));
                        outline.calls.len() - 1
                    })
                };
                source.calls(address).into_iter().map(number).collect()
            };
            outline.probes.extend(addresses.iter().map(|&address| calls_at(address)));
            outline.edges.extend(edges.iter().map(|&(edge, code)| (edge, calls_at(code))));
            outline.wanted.push((module, addresses));
        }
        outline.number_functions();
        Ok(outline)
    }

    /// An inlined call belongs to the function of its name and file that starts last before it.
    fn number_functions(&mut self) {
        let mut order: Vec<usize> = (0..self.calls.len()).collect();
        order.sort_by_key(|&at| {
            let call = &self.calls[at].0;
            (call.symbol.is_none(), call.line == 0, call.line)
        });
        let mut namesakes = FxHashMap::<String, Vec<(Option<String>, usize)>>::default();
        for at in order {
            let (Call { name, symbol, file, line }, function) = &mut self.calls[at];
            let known =
                namesakes.entry(name.rsplit("::").next().unwrap_or(name).into()).or_default();
            let functions = &mut self.functions;
            let alike = known.iter().filter(|&(own, number)| {
                let other = &functions[*number];
                // A row with no line may name any file.
                let same_file = other.file == *file || *line == 0;
                same_file
                    && if symbol.is_some() { own == symbol } else { other.name.ends_with(&**name) }
            });
            let nearest =
                alike.min_by_key(|(_, number)| line.wrapping_sub(functions[*number].line));
            *function = nearest.map(|&(_, number)| number).unwrap_or_else(|| {
                let name = symbol.as_deref().map_or(name.clone(), demangle);
                functions.push(Function {
                    name,
                    file: file.clone(),
                    line: *line,
                    edges: 0,
                    reached: 0,
                });
                known.push((symbol.clone(), functions.len() - 1));
                functions.len() - 1
            });
        }
    }

    pub fn probes(&self) -> usize {
        self.probes.len()
    }

    pub fn function_of(&self, edge: usize) -> Option<&str> {
        Some(&self.functions[self.calls[*self.edges.get(&edge)?.first()?].1].name)
    }

    /// The functions and the lines of each file, given the edges hit and the breakpoints fired.
    pub fn tally(
        &self,
        reached: &[bool],
        fired: &[u8],
    ) -> (Vec<Function>, BTreeMap<String, BTreeMap<u32, bool>>) {
        let (mut functions, mut ran) = (self.functions.clone(), vec![false; self.calls.len()]);
        // With no breakpoints, as on other processors, the edges tell what they can.
        let by_edges = fired.iter().all(|&flag| flag == 0);
        for (&edge, calls) in &self.edges {
            if let Some(&innermost) = calls.first() {
                let function = &mut functions[self.calls[innermost].1];
                function.edges += 1;
                function.reached += usize::from(reached[edge]);
            }
            calls.iter().for_each(|&call| ran[call] |= by_edges && reached[edge]);
        }
        for (calls, _) in self.probes.iter().zip(fired).filter(|(_, flag)| **flag != 0) {
            calls.iter().for_each(|&call| ran[call] = true);
        }
        let (mut entered, mut lines) = (vec![false; functions.len()], BTreeMap::new());
        for ((call, function), ran) in self.calls.iter().zip(ran) {
            entered[*function] |= ran;
            if let Some(file) = call.file.as_ref().filter(|_| call.line > 0) {
                let file: &mut BTreeMap<_, _> = lines.entry(file.clone()).or_default();
                *file.entry(call.line).or_default() |= ran;
            }
        }
        for (function, entered) in functions.iter_mut().zip(entered) {
            function.edges = function.edges.max(1);
            function.reached = function.reached.max(entered.into());
        }
        functions.sort_by(|a, b| (&a.file, a.line, &a.name).cmp(&(&b.file, b.line, &b.name)));
        (functions, lines)
    }
}
