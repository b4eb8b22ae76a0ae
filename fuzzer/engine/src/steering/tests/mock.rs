//! A campaign whose target is a plain function.

use rand::SeedableRng;
use vennfuzz_language::Constraints;

use crate::executor::{Batch, Comparison, Crash, Outcome};
use crate::maps::{reached, unseen};
use crate::steering::*;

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
    pub seen: Vec<u8>,
    passed_over: Vec<(usize, u8)>,
    /// Every input that reached the target.
    pub reached: Vec<Vec<u8>>,
    pub saved: Vec<(Vec<u8>, Record)>,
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

    fn new_edges(&self) -> usize {
        reached(&self.trace.map).filter(|&at| self.seen[at] == 0).count()
    }

    fn is_new(&self) -> bool {
        unseen(&self.trace.map, &self.seen).next().is_some()
    }
}

impl Runner for Mock {
    fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        for index in from..batch.len() {
            let outcome = self.run(batch.get(index))?;
            costs.push(Cost {
                hits: self.set_up + 10 * batch.get(index).len() as u32,
                ..Cost::default()
            });
            if self.trace.crashed || self.is_new() {
                return Ok(Some((index, outcome)));
            }
        }
        Ok(None)
    }

    fn coverage(&self) -> &[u8] {
        &self.trace.map
    }

    fn seen(&self) -> &[u8] {
        &self.seen
    }

    fn submit(&mut self, input: &[u8], record: Record, force: bool) -> Result<Verdict> {
        self.run(input)?;
        let new_edges = self.new_edges();
        if self.trace.crashed {
            self.crashes += 1;
            return Ok(Verdict::Fault { new: self.crashes == 1 });
        } else if !self.is_new() && !force {
            return Ok(Verdict::Nothing);
        }
        reached(&self.trace.map).for_each(|at| self.seen[at] |= self.trace.map[at]);
        self.saved.push((input.to_vec(), record));
        Ok(Verdict::Kept { new_edges })
    }

    fn pass_over(&mut self) {
        self.passed_over
            .extend(unseen(&self.trace.map, &self.seen).map(|at| (at, self.trace.map[at])));
        self.passed_over.iter().for_each(|&(at, bucket)| self.seen[at] |= bucket);
    }

    fn recall_passed_over(&mut self) {
        self.passed_over.drain(..).for_each(|(at, bucket)| self.seen[at] &= !bucket);
    }

    fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        self.run(input)?;
        Ok(std::mem::take(&mut self.trace.compared))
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
    pub seed: u64,
}

impl Trial {
    pub fn on(grammar: &'static str) -> Trial {
        let options = Options { repeatable: true, ..Options::default() };
        Trial {
            grammar,
            constraints: Constraints::default(),
            options,
            set_up: 1000,
            budget: 300_000,
            stop_on_crash: true,
            seed: 7,
        }
    }

    pub fn run(self, target: fn(&[u8], &mut Trace)) -> (Mock, Steering, Progress) {
        let limits = Limits::default();
        let source = match self.grammar.contains('\n') {
            true => vennfuzz_formats::read(self.grammar.as_bytes(), &Default::default()),
            false => vennfuzz_formats::load(self.grammar.as_ref(), &Default::default()),
        };
        let product = Product::new(source.unwrap().grammar, &self.constraints, &limits).unwrap();
        let mut steering = Steering::new(product.into(), self.options, &limits).unwrap();
        let mut mock = Mock {
            target,
            trace: Trace::default(),
            seen: vec![0; 4096],
            passed_over: Vec::new(),
            reached: Vec::new(),
            saved: Vec::new(),
            crashes: 0,
            set_up: self.set_up,
            budget: self.budget,
            stop_on_crash: self.stop_on_crash,
        };
        let (rng, mut progress) = (&mut ChaCha8Rng::seed_from_u64(self.seed), Progress::Going);
        while progress == Progress::Going && !mock.is_over() {
            let parent = steering.choose_parent(rng);
            progress = steering.step(parent, rng, &mut mock).unwrap();
        }
        (mock, steering, progress)
    }
}
