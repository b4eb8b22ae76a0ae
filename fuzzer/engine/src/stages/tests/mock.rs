//! A campaign whose target is a plain function.

use anyhow::Result;
use rand::SeedableRng;
use vennfuzz_language::product::Product;
use vennfuzz_language::{Constraints, Limits};
use vennfuzz_mutate::{Options, Rng};

use crate::campaign::events::Events;
use crate::executor::{Batch, Comparison, Cost, Crash, Outcome};
use crate::maps::unseen;
use crate::stages::context::Context;
use crate::stages::corpus::Input;
use crate::stages::fuzzer::{Fuzzer, Pace};
use crate::stages::regexes::RegexLine;
use crate::stages::runner::{Examined, Origin, Record, Runner};

/// What a mock target reports of one run.
#[derive(Default)]
pub struct Trace {
    pub map: Vec<u8>,
    compared: Vec<Comparison>,
    pub crashed: bool,
}

impl Trace {
    pub fn edge(&mut self, edge: usize) {
        self.map[edge % 4096] = 1;
    }

    pub fn equal(&mut self, left: u64, right: u64) -> bool {
        self.compared.push(Comparison::Integers { width: 8, left, right, constant: true });
        left == right
    }

    pub fn same(&mut self, left: &[u8], right: &[u8]) -> bool {
        self.compared.push(Comparison::Bytes { left: left.to_vec(), right: right.to_vec() });
        left == right
    }
}

pub struct Mock {
    target: fn(&[u8], &mut Trace),
    trace: Trace,
    /// Every input that reached the target.
    pub reached: Vec<Vec<u8>>,
    pub saved: Vec<(Vec<u8>, Record)>,
    /// Each line, with how many inputs had run before it.
    pub regexes: Vec<(usize, RegexLine)>,
    pub crashes: usize,
    pub set_up: u32,
    pub budget: usize,
    pub stop_on_crash: bool,
}

impl Mock {
    fn run(&mut self, input: &[u8]) -> Result<Outcome> {
        self.trace = Trace { map: vec![0; 4096], ..Trace::default() };
        self.trace.edge(0);
        (self.target)(input, &mut self.trace);
        self.reached.push(input.to_vec());
        let crash = || Crash {
            signal: Some(6),
            kind: "SIGABRT".into(),
            place: String::new(),
            message: String::new(),
        };
        Ok(if self.trace.crashed { Outcome::Crash(crash().into()) } else { Outcome::Exited(0) })
    }
}

impl Runner for Mock {
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        for index in from..batch.len() {
            let outcome = self.run(batch.get(index))?;
            costs.push(self.cost());
            if self.trace.crashed || unseen(&self.trace.map, seen).next().is_some() {
                return Ok(Some((index, outcome)));
            }
        }
        Ok(None)
    }

    fn examine(&mut self, drawn: &[u8], _: &[u8]) -> Result<Examined> {
        let outcome = self.run(drawn)?;
        self.crashes += usize::from(self.trace.crashed);
        let is_known = self.trace.crashed && self.crashes > 1;
        Ok(if is_known {
            Examined::KnownFault
        } else {
            Examined::Ran(Input::new(drawn, drawn), outcome)
        })
    }

    fn coverage(&self) -> &[u8] {
        &self.trace.map
    }

    fn cost(&self) -> Cost {
        Cost {
            hits: self.set_up + 10 * self.reached.last().map_or(0, Vec::len) as u32,
            ..Cost::default()
        }
    }

    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        self.run(input)?;
        Ok(std::mem::take(&mut self.trace.compared))
    }

    /// Queue entries are named by their number.
    fn save(
        &mut self,
        input: &Input,
        outcome: &Outcome,
        _: Origin,
        record: Record,
    ) -> Result<String> {
        let name = self.saved.len().to_string();
        self.saved.extend((*outcome == Outcome::Exited(0)).then(|| (input.drawn.clone(), record)));
        Ok(name)
    }

    fn log_regex(&mut self, line: &RegexLine) -> Result<()> {
        self.regexes.push((self.reached.len(), line.clone()));
        Ok(())
    }

    fn is_over(&self) -> bool {
        self.reached.len() >= self.budget || (self.stop_on_crash && self.crashes > 0)
    }
}

pub struct Trial {
    pub grammar: &'static str,
    pub constraints: Constraints,
    pub options: Options,
    /// The edge hits of a run, whatever its input.
    pub set_up: u32,
    pub budget: usize,
    pub stop_on_crash: bool,
    pub black_box: bool,
    pub seed: u64,
}

impl Trial {
    pub fn on(grammar: &'static str) -> Trial {
        let options = Options { compares: true, ..Options::default() };
        Trial {
            grammar,
            constraints: Constraints::default(),
            options,
            set_up: 1000,
            budget: 300_000,
            stop_on_crash: true,
            black_box: false,
            seed: 7,
        }
    }

    pub fn run(self, target: fn(&[u8], &mut Trace)) -> (Mock, Fuzzer) {
        let limits = Limits::default();
        let source = match self.grammar.contains('\n') {
            true => vennfuzz_formats::read(self.grammar.as_bytes(), &Default::default()),
            false => vennfuzz_formats::load(self.grammar.as_ref(), &Default::default()),
        };
        let product = Product::new(source.unwrap().grammar, &self.constraints, &limits).unwrap();
        let (pace, rng) = (Pace::new(true, self.black_box), Rng::seed_from_u64(self.seed));
        let (mut fuzzer, mut state) =
            Fuzzer::new((product.into(), &limits), self.options, (pace, 4096), rng).unwrap();
        let mut mock = Mock {
            target,
            trace: Trace::default(),
            reached: Vec::new(),
            saved: Vec::new(),
            regexes: Vec::new(),
            crashes: 0,
            set_up: self.set_up,
            budget: self.budget,
            stop_on_crash: self.stop_on_crash,
        };
        let (events, stages) = (&mut Events::alone(), &mut crate::stages::steering());
        let mut cx = Context { fuzzer: &mut fuzzer, runner: &mut mock, state: &mut state, events };
        while cx.fuzzer.used_up().is_none() && !cx.runner.is_over() {
            cx.perform(stages).unwrap();
        }
        (mock, fuzzer)
    }
}
