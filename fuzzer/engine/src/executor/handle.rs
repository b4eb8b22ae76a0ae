//! A running target, of whichever kind.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use xxhash_rust::xxh3::Xxh3Default;

use super::atheris::Script;
use super::binary::Binary;
use super::child::Purpose;
use super::command::Command;
use super::counters::is_new;
use super::crash::Triage;
use super::driver::{Driver, End, Facts};
use super::forkserver::Forkserver;
use super::library::{Library, NeverFuzzed};
use super::printed::tail;
use super::watch::Bounds;
use super::{
    Batch, Comparison, Cost, DEFAULT_TIMEOUT, Kind, MAX_INPUT, Outcome, Overlooked, Spec,
    libfuzzer_flags, sanitizers,
};
use crate::files;

/// How many times longer a run may take while it logs its comparisons.
const LOGGING_SLOWDOWN: u32 = 10;

pub struct Target {
    driver: Box<dyn Driver>,
    kind: Kind,
    facts: Facts,
    /// The binary, and the instrumented libraries that it loads.
    files: Vec<PathBuf>,
    fingerprint: u64,
    bounds: Bounds,
    triage: Triage,
    cost: Cost,
    executions: u64,
    nanos: u64,
    leaks: bool,
    takes_values: bool,
    overlooked: Vec<Overlooked>,
}

fn boxed((driver, facts): (impl Driver + 'static, Facts)) -> (Box<dyn Driver>, Facts) {
    (Box::new(driver), facts)
}

impl Target {
    pub fn open(spec: &Spec) -> Result<Target> {
        let (name, args) = spec.command.split_first().context("no target was named after `--`")?;
        let binary = Binary::find(name)?;
        let (mut kind, script) = classify(&binary, spec)?;
        let leaks = looks_for_leaks(&binary, spec, kind)?;
        let takes_values = match &script {
            Some(script) => script.takes_values,
            None => ["FuzzedDataProvider", "arbitrary_take_rest"]
                .iter()
                .any(|mark| binary.contains(mark)),
        };
        ensure!(
            spec.cmplog.is_none() || kind == Kind::Forkserver,
            "-c goes with a program built by AFL++'s compilers, and {} is {kind}",
            name.display()
        );
        let plain = || {
            let env = sanitizers::environment(Kind::Command, leaks);
            Command::open(&binary.with_args(args), spec, env).map(boxed)
        };
        let (driver, facts) = match (kind, script) {
            (Kind::Library, _) => boxed(Library::open(
                &binary,
                args,
                Purpose::Coverage,
                leaks,
                spec.env.clone(),
                spec.stdout.clone(),
            )?),
            (Kind::Forkserver, _) => boxed(Forkserver::open(&binary, spec, leaks)?),
            (_, Some(script)) => {
                // Atheris acts on some of these itself, and would end its worker after so many runs.
                let mut command = binary.with_args(args);
                command.retain(|word| libfuzzer_flags::warning(word).is_none());
                match Library::open_script(command, script, spec.stdout.clone()) {
                    Err(error) if error.is::<NeverFuzzed>() => {
                        kind = Kind::Command;
                        plain()?
                    }
                    opened => boxed(opened?),
                }
            }
            (_, None) => plain()?,
        };
        let triage = Triage::new(spec, kind, leaks)?;
        let mut fingerprint = Xxh3Default::new();
        fingerprint.update(&binary.bytes);
        for library in &facts.libraries {
            fingerprint.update(&files::read(library)?);
        }
        args.iter().for_each(|arg| fingerprint.update(&[arg.as_encoded_bytes(), b"\0"].concat()));
        let memory = spec.memory_mb.checked_mul(1 << 20).filter(|&bytes| bytes > 0);
        Ok(Target {
            driver,
            kind,
            files: [binary.path].into_iter().chain(facts.libraries.iter().cloned()).collect(),
            facts,
            fingerprint: fingerprint.digest(),
            bounds: Bounds {
                timeout: spec.timeout.unwrap_or(DEFAULT_TIMEOUT),
                memory: memory.unwrap_or(u64::MAX),
                stop: Arc::default(),
            },
            triage,
            cost: Cost::default(),
            executions: 0,
            nanos: 0,
            leaks,
            takes_values,
            overlooked: Vec::new(),
        })
    }

    /// What in the user's command will not do as it seems to.
    pub fn warnings(spec: &Spec) -> Vec<String> {
        let binary = spec.command.first().and_then(|name| Binary::find(name).ok());
        let Some((binary, (kind, _))) = binary.and_then(|binary| {
            let found = classify(&binary, spec).ok()?;
            Some((binary, found))
        }) else {
            return Vec::new();
        };
        let mut warnings = Vec::new();
        if kind != Kind::Command && (kind != Kind::Forkserver || binary.entries()[0].is_some()) {
            let args =
                spec.command[1..].iter().take_while(|word| *word != "-ignore_remaining_args=1");
            warnings.extend(args.filter_map(|word| libfuzzer_flags::warning(word)));
        }
        if spec.leaks && kind == Kind::Command && !sanitizers::finds_leaks(&binary) {
            warnings.push(format!(
                "{} was not built with -fsanitize=address or -fsanitize=leak, so --leaks finds only \
                 the leaks of programs that it starts and that were",
                spec.command[0].display()
            ));
        }
        warnings
    }

    /// Checks that a library that has just been built can be loaded, without initialising it.
    pub fn try_loading(library: &std::path::Path) -> Result<usize> {
        let binary = Binary::find(std::path::absolute(library)?.as_os_str())?;
        ensure!(binary.kind()? == Kind::Library, "the result is not a shared library");
        Ok(Library::open(&binary, &[], Purpose::Trial, false, Vec::new(), None)?.1.edges)
    }

    pub fn run(&mut self, input: &[u8]) -> Result<Outcome> {
        check_length(input)?;
        let (end, cost) = self.driver.run(input, &self.bounds)?;
        self.count(&[cost]);
        self.judge(input, end)
    }

    /// Runs `batch` from `from` on, pushing a cost for each run, and stops after the first input
    /// that crashes, hangs or has coverage that `seen` lacks.
    pub fn screen(
        &mut self,
        batch: &Batch,
        from: usize,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        self.screen_range(batch, from..batch.len(), seen, costs)
    }

    /// As [`Target::screen`], for a part of the batch.
    pub fn screen_range(
        &mut self,
        batch: &Batch,
        mut range: Range<usize>,
        seen: &[u8],
        costs: &mut Vec<Cost>,
    ) -> Result<Option<(usize, Outcome)>> {
        assert_eq!(seen.len(), self.map_len());
        if batch.bytes.len() > MAX_INPUT {
            range.clone().try_for_each(|index| check_length(batch.get(index)))?;
        }
        while !range.is_empty() && !self.bounds.stop.load(Relaxed) {
            let before = costs.len();
            let end = if self.triage.reads_every_run() {
                let (end, cost) = self.driver.run(batch.get(range.start), &self.bounds)?;
                costs.push(cost);
                Some(end)
            } else {
                self.driver.skim(batch, range.clone(), seen, &self.bounds, costs)?
            };
            self.count(&costs[before..]);
            range.start += costs.len() - before;
            let Some(end) = end else { continue };
            let outcome = self.judge(batch.get(range.start - 1), end)?;
            let notable = match outcome {
                Outcome::Exited(_) => is_new(self.coverage(), seen),
                Outcome::Rejected => false,
                Outcome::Crash(_) | Outcome::Hang => true,
            };
            if notable {
                return Ok(Some((range.start - 1, outcome)));
            }
        }
        Ok(None)
    }

    fn count(&mut self, costs: &[Cost]) {
        self.executions += costs.len() as u64;
        self.nanos = costs.iter().fold(self.nanos, |sum, cost| sum.saturating_add(cost.nanos));
        self.cost = costs.last().copied().unwrap_or(self.cost);
    }

    fn judge(&mut self, input: &[u8], mut end: End) -> Result<Outcome> {
        // Memory that earlier inputs leaked, or a server that they doomed, is not this one's fault.
        let is_memory = matches!(end, End::OutOfMemory | End::Leaked);
        if end == End::Lost || (is_memory && self.kind != Kind::Command) {
            self.driver.restart();
            (end, self.cost) = self.driver.run(input, &self.bounds)?;
            self.nanos = self.nanos.saturating_add(self.cost.nanos);
        }
        if self.leaks && matches!(end, End::Exited(1..) | End::Signalled(_)) {
            let printed = self.output();
            ensure!(
                !printed.contains("LeakSanitizer has encountered a fatal error"),
                "cannot look for leaks, since LeakSanitizer needs ptrace (in Docker, --cap-add SYS_PTRACE):\n{printed}"
            );
        }
        let outcome = self.triage.outcome(end, input, self.driver.as_mut(), &self.bounds);
        if let (End::Exited(code), Outcome::Exited(_)) = (end, &outcome) {
            let printed = if code == 0 { &[] } else { self.driver.stderr() };
            Overlooked::note(&mut self.overlooked, self.kind, code, printed, input);
        }
        Ok(outcome)
    }

    /// Runs one input and lists what the target compared and found to differ. Empty if it cannot
    /// tell. This leaves [`Target::coverage`] as it was.
    pub fn comparisons(&mut self, input: &[u8]) -> Result<Vec<Comparison>> {
        check_length(input)?;
        let timeout = self.bounds.timeout.saturating_mul(LOGGING_SLOWDOWN);
        let logged = self.driver.comparisons(input, &Bounds { timeout, ..self.bounds.clone() })?;
        Ok(logged.map_or(Vec::new(), |(comparisons, cost)| {
            self.count(&[cost]);
            comparisons
        }))
    }

    /// The map of the last run: for each edge, 0 or the one bit of its hit-count bucket.
    pub fn coverage(&self) -> &[u8] {
        self.driver.coverage()
    }

    /// What the last run took.
    pub fn cost(&self) -> Cost {
        self.cost
    }

    /// The end of what the last [`Target::run`] printed on stderr.
    pub fn output(&mut self) -> String {
        tail(self.driver.stderr())
    }

    /// Makes the next run the first of its process, so that no earlier run bears on it.
    pub fn restart(&mut self) {
        self.driver.restart();
    }

    /// The runs so far that one flag or another would have made crashes.
    pub fn overlooked(&self) -> &[Overlooked] {
        &self.overlooked
    }

    /// What the user should hear of, if that is new since the last call.
    pub fn take_warning(&mut self) -> Option<String> {
        self.driver.take_warning()
    }

    /// Whether leaks are crashes, by the flag or by the sanitizers' options.
    pub fn finds_leaks(&self) -> bool {
        self.leaks
    }

    /// Whether it uses a library that cuts values out of an input, such as `FuzzedDataProvider`.
    pub fn takes_values(&self) -> bool {
        self.takes_values
    }

    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether its map holds no edges, only how it ended and the shape of what it printed.
    pub fn is_black_box(&self) -> bool {
        self.kind == Kind::Command
    }

    /// Whether [`Target::comparisons`] can tell anything.
    pub fn compares(&self) -> bool {
        self.facts.compares
    }

    pub fn map_len(&self) -> usize {
        self.coverage().len()
    }

    /// How many edges are instrumented. The map is a little longer.
    pub fn edge_count(&self) -> usize {
        self.facts.edges
    }

    /// The dictionary that AFL++'s compiler put in the binary.
    pub fn dictionary(&self) -> &[Vec<u8>] {
        &self.facts.dictionary
    }

    /// The strings in the binary.
    pub fn strings(&self) -> Vec<Vec<u8>> {
        // An interpreter's strings say nothing of the script.
        let binaries = &self.files[usize::from(self.kind == Kind::Atheris)..];
        [self.facts.strings.clone(), vennfuzz_setup::strings::of_files(binaries)].concat()
    }

    /// Reads the names on a library's heap, during a run or after one that ended well. An interpreter
    /// may keep its built-in names packed in the binary, and spell them out only there.
    pub fn name_reader(&self) -> Option<impl Fn() -> Vec<Vec<u8>> + Send + use<>> {
        self.driver.native_worker().map(|worker| move || super::heap::names(worker))
    }

    /// A hash of the target's code and arguments. Edge numbers mean the same where it is the same.
    pub fn fingerprint(&self) -> u64 {
        self.fingerprint
    }

    pub fn timeout(&self) -> Duration {
        self.bounds.timeout
    }

    pub fn set_timeout(&mut self, timeout: Duration) {
        self.bounds.timeout = timeout;
    }

    /// Once `stop` is set, screening ends after the input that is running. A run that goes on for
    /// long is cut off as a hang, which it may not be.
    pub fn set_stop(&mut self, stop: Arc<AtomicBool>) {
        self.bounds.stop = stop;
    }

    pub fn executions(&self) -> u64 {
        self.executions
    }

    pub fn time_in_target(&self) -> Duration {
        Duration::from_nanos(self.nanos)
    }

    /// The most resident bytes that one of the target's processes has been seen to hold.
    pub fn peak_memory(&self) -> u64 {
        self.driver.peak_memory()
    }
}

fn classify(binary: &Binary, spec: &Spec) -> Result<(Kind, Option<Script>)> {
    let kind = binary.kind()?;
    // Given a file, Atheris runs it once and exits, as any other program does.
    if kind != Kind::Command || spec.takes_file() {
        return Ok((kind, None));
    }
    let script = Script::find(&binary.with_args(&spec.command[1..]))?;
    Ok((if script.is_some() { Kind::Atheris } else { kind }, script))
}

/// The sanitizers' own option is obeyed where it can be, since it may be set for other programs.
fn looks_for_leaks(binary: &Binary, spec: &Spec, kind: Kind) -> Result<bool> {
    let name = spec.command[0].display();
    match kind {
        _ if !spec.leaks && !sanitizers::user_asks_for_leaks() => Ok(false),
        Kind::Command => Ok(true),
        Kind::Library | Kind::Forkserver if sanitizers::finds_leaks(binary) => Ok(true),
        _ if !spec.leaks => Ok(false),
        Kind::Library => bail!("--leaks needs a sanitizer; build {name} with `--sanitize address`"),
        Kind::Forkserver => {
            bail!("--leaks needs a sanitizer; build {name} with AFL_USE_ASAN=1 or AFL_USE_LSAN=1")
        }
        Kind::Atheris => bail!("--leaks does not work with {kind}"),
    }
}

fn check_length(input: &[u8]) -> Result<()> {
    let (len, most) = (input.len(), MAX_INPUT >> 20);
    ensure!(
        len <= MAX_INPUT,
        "an input of {len} bytes is more than the {most} MiB that a target can be given"
    );
    Ok(())
}
