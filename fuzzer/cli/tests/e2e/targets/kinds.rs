//! What every kind of target must do alike.

use std::ffi::OsString;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use rand::{RngExt, SeedableRng};
use vennfuzz_engine::executor::{Batch, Kind, Outcome, Spec, Target};

use super::fixtures::{self, compiled, library, library_with, with_main};
use super::{crash, open, spec};
use crate::common::{PROGRAM, Ran, Scratch, have};

pub const MOODY: &str = include_str!("moody.c");

/// One of each kind, where the tools are installed.
pub fn main_kinds() -> Vec<Vec<OsString>> {
    let mut commands = vec![vec![library_with("moody-gcc", MOODY, &["--compiler", "gcc"]).into()]];
    commands.extend(have("afl-clang-fast").then(|| vec![fixtures::afl("moody", MOODY).into()]));
    commands.push(vec![fixtures::command("moody", MOODY).into()]);
    commands
}

/// Those, and every other way to instrument a harness or to hand it its input.
pub fn all_kinds() -> Vec<Vec<OsString>> {
    let foreign = |name, compiler, flag| {
        vec![compiled(name, MOODY, &[compiler, "-O2", "-g", "-fPIC", "-shared", flag]).into()]
    };
    let mut commands = main_kinds();
    commands.push(foreign("moody-pc.so", "gcc", "-fsanitize-coverage=trace-pc,trace-cmp"));
    commands.push(vec![fixtures::command("moody", MOODY).into(), "@@".into()]);
    if have("clang") {
        commands.push(vec![library_with("moody-clang", MOODY, &["--compiler", "clang"]).into()]);
        commands.push(foreign("moody-no-link.so", "clang", "-fsanitize=fuzzer-no-link"));
        commands.push(foreign("moody-guard.so", "clang", "-fsanitize-coverage=trace-pc-guard"));
    }
    if have("afl-clang-fast") {
        let forking = compiled("moody-forking.afl", &with_main(MOODY), &["afl-clang-fast", "-O1"]);
        commands.extend([vec![forking.clone().into()], vec![forking.into(), "@@".into()]]);
    }
    commands
}

#[test]
fn each_ending_is_told_apart_and_the_target_goes_on() {
    for command in all_kinds() {
        let mut target = open(&command);
        let ends = |target: &mut Target, input: &str, outcome| {
            assert_eq!(target.run(input.as_bytes()).unwrap(), outcome, "{input} in {command:?}");
            assert_eq!(
                target.run(b"z").unwrap(),
                Outcome::Exited(0),
                "after {input} in {command:?}"
            );
        };
        ends(&mut target, "e", Outcome::Exited(3));
        for (input, kind) in
            [("a", "SIGABRT"), ("p", "SIGSEGV"), ("w", "SIGSEGV"), ("i", "assertion")]
        {
            assert_eq!(crash(&mut target, input).kind, kind, "{command:?}");
        }
        if target.kind() == Kind::Library {
            ends(&mut target, "r", Outcome::Rejected);
        }
        target.set_timeout(Duration::from_millis(30));
        assert_eq!(target.run(b"h").unwrap(), Outcome::Hang, "{command:?}");
        assert!(target.is_black_box() || target.coverage().iter().any(|&bucket| bucket != 0));
        target.set_timeout(Duration::from_secs(20));
        ends(&mut target, "e", Outcome::Exited(3));
    }
}

#[test]
fn inputs_arrive_neither_padded_nor_cut() {
    let [library, command] = [library("moody", MOODY), fixtures::command("moody", MOODY)];
    let mut commands = vec![vec![library], vec![command.clone()], vec![command, "@@".into()]];
    if have("afl-clang-fast") {
        commands.push(vec![compiled(
            "moody-forking.afl",
            &with_main(MOODY),
            &["afl-clang-fast", "-O1"],
        )]);
    }
    for command in commands {
        let mut target = open(&command);
        assert_eq!(target.run(&vec![b's'; 3_000_000]).unwrap(), Outcome::Exited(7), "{command:?}");
        assert_eq!(target.run(b"").unwrap(), Outcome::Exited(42), "{command:?}");
    }
}

#[test]
fn coverage_counts_hits_and_is_the_same_in_every_process() {
    for command in all_kinds() {
        let mut targets = [open(&command), open(&command)];
        let map = |target: &mut Target, input: &str| {
            target.run(input.as_bytes()).unwrap();
            target.coverage().to_vec()
        };
        if targets[0].is_black_box() {
            let maps = ["z", "zz", "e", "eee", "W"].map(|input| map(&mut targets[0], input));
            assert!(
                maps[0] == maps[1]
                    && maps[2] == maps[3]
                    && maps[0] != maps[2]
                    && maps[0] != maps[4]
            );
            continue;
        }
        // AFL++'s driver has edges of its own at the start of a process.
        if targets[0].kind() == Kind::Forkserver {
            targets.iter_mut().for_each(|target| drop(map(target, "z")));
        }
        let (once, often) = (map(&mut targets[0], "cc"), map(&mut targets[0], &"c".repeat(41)));
        assert!(often.contains(&64) && !once.contains(&64), "{command:?}");
        assert!(often.iter().all(|bucket| bucket.count_ones() <= 1));
        // The first run rewrites the code, so the second must be seen to agree with it.
        assert_eq!(map(&mut targets[0], "cc"), once, "{command:?}");
        assert_eq!(map(&mut targets[1], &"c".repeat(41)), often, "{command:?}");
        assert_eq!(targets[0].fingerprint(), targets[1].fingerprint());
    }
}

#[test]
fn screening_stops_just_where_running_one_at_a_time_would() {
    let mut rng = rand_chacha::ChaCha8Rng::seed_from_u64(2);
    let mut batch = Batch::default();
    for _ in 0..10_000 {
        let first = if rng.random_bool(0.003) {
            b"apefr"[rng.random_range(0..5)]
        } else {
            b"czvr"[rng.random_range(0..4)]
        };
        let rest = (0..rng.random_range(0..12)).map(|_| b"c[{9"[rng.random_range(0..4)]);
        batch.push(&[first].into_iter().chain(rest).collect::<Vec<u8>>());
    }
    let [mut screened, mut single] = [(); 2].map(|()| open(&[library("moody", MOODY)]));
    let (mut seen, mut costs) = (vec![0; single.map_len()], Vec::new());
    let mut stop = screened.screen(&batch, 0, &seen, &mut costs).unwrap();
    for index in 0..batch.len() {
        let outcome = single.run(batch.get(index)).unwrap();
        assert_eq!(
            (costs[index].hits, costs[index].edges),
            (single.cost().hits, single.cost().edges)
        );
        let is_new = single.coverage().iter().zip(&seen).any(|(bucket, seen)| bucket & !seen != 0);
        if matches!(outcome, Outcome::Crash(_)) || (is_new && outcome != Outcome::Rejected) {
            assert_eq!(stop, Some((index, outcome)));
            assert_eq!(screened.coverage(), single.coverage());
            seen.iter_mut().zip(single.coverage()).for_each(|(seen, bucket)| *seen |= bucket);
            stop = screened.screen(&batch, index + 1, &seen, &mut costs).unwrap();
        }
    }
    assert_eq!((stop, costs.len(), screened.executions()), (None, batch.len(), batch.len() as u64));
}

#[test]
fn a_hang_in_a_batch_is_blamed_on_its_own_input() {
    for command in main_kinds() {
        let mut target =
            Target::open(&Spec { timeout: Some(Duration::from_millis(300)), ..spec(&command) })
                .unwrap();
        let (mut batch, seen, mut costs) =
            (Batch::default(), vec![0xff; target.map_len()], Vec::new());
        ["z", "cc", "q", "z"].iter().for_each(|input| batch.push(input.as_bytes()));
        assert_eq!(target.screen(&batch, 0, &seen, &mut costs).unwrap(), Some((2, Outcome::Hang)));
        assert_eq!(target.screen(&batch, 3, &seen, &mut costs).unwrap(), None);
        target.set_stop(Arc::new(AtomicBool::new(true)));
        assert_eq!(target.screen(&batch, 0, &seen, &mut costs).unwrap(), None);
        assert_eq!(costs.len(), 4);
    }
}

#[test]
fn runaway_memory_is_a_crash_and_a_slow_leak_is_not() {
    for command in main_kinds() {
        let mut target = Target::open(&Spec { memory_mb: 100, ..spec(&command) }).unwrap();
        assert_eq!(crash(&mut target, "m").kind, "out of memory", "{command:?}");
        for _ in 0..30 {
            assert_eq!(target.run(b"l").unwrap(), Outcome::Exited(0), "{command:?}");
        }
    }
}

#[test]
fn the_user_can_add_kinds_of_crash() {
    for command in main_kinds() {
        let rules = Spec {
            crash_exits: vec![3],
            crash_stderr: vec![r"warning \d+: odd".into()],
            ..spec(&command)
        };
        let mut target = Target::open(&rules).unwrap();
        assert_eq!(crash(&mut target, "e").to_string(), r#"exit 3 in "error bad thing number""#);
        assert_eq!(crash(&mut target, "W").signature(), crash(&mut target, "WWW").signature());
        let (mut batch, seen) = (Batch::default(), vec![0xff; target.map_len()]);
        ["z", "z", "W", "z"].iter().for_each(|input| batch.push(input.as_bytes()));
        assert_eq!(target.screen(&batch, 0, &seen, &mut Vec::new()).unwrap().unwrap().0, 2);
        assert_eq!(target.screen(&batch, 3, &seen, &mut Vec::new()).unwrap(), None);
    }
}

#[test]
fn the_replay_line_can_be_pasted() {
    let scratch = Scratch::new();
    scratch.write("-it's a crash", "x");
    let script = r#"case "$1" in *.json) echo "-it's bad" >&2 ;; esac"#;
    let spec = Spec {
        memory_mb: 0,
        extension: Some("json".into()),
        crash_stderr: vec!["-it's (bad|worse)$|bad".into()],
        ..spec(&["sh", "-c", script, "sh", "@@"])
    };
    let line = spec.replay_line("-it's a crash".as_ref()).replacen("vennfuzz", PROGRAM, 1);
    let ran = std::process::Command::new("bash")
        .args(["-c", &line])
        .current_dir(scratch.path(""))
        .output();
    assert!(Ran::from(ran.unwrap()).exits(1).text().contains("crash: stderr"));
}

#[test]
fn replay_sums_up_files_and_folders() {
    let scratch = Scratch::new();
    [
        ("in/1", "cc"),
        ("in/deep/2", "z"),
        ("bad/a", "a"),
        ("bad/a2", "aa"),
        ("bad/h", "h"),
        ("bad/p", "p"),
    ]
    .iter()
    .for_each(|(name, input)| scratch.write(name, input));
    let moody = library("moody", MOODY);
    let replay = |paths: &[&str]| {
        scratch.run(
            &[&["replay", "--json", "-t200"], paths, &["--", moody.to_str().unwrap()]].concat(),
        )
    };
    let (one, good) = (replay(&["in/1"]).exits(0).json(), replay(&["in"]).exits(0).json());
    assert_eq!(one["edges"], one["results"][0]["edges"]);
    assert!(good["edges"].as_u64() >= one["edges"].as_u64() && one["edges"].as_u64() > Some(0));
    let all = replay(&["in", "bad"]).exits(1).json();
    assert_eq!(
        ["files", "crashes", "faults", "hangs"].map(|key| all[key].as_u64().unwrap()),
        [6, 3, 2, 1]
    );
    assert!(all["edges"].as_u64() > good["edges"].as_u64());
    replay(&["nowhere"]).exits(2).says("nowhere");
}

#[test]
fn a_harness_is_initialised_with_its_arguments_and_keeps_its_threads() {
    let source = r#"
        #include <pthread.h>
        #include <stdint.h>
        #include <stdlib.h>
        #include <unistd.h>
        static int code, asks[2], answers[2];
        static void *serve(void *unused) {
            for (char byte; read(asks[0], &byte, 1) == 1 && write(answers[1], &byte, 1) == 1;) if (byte == '!') abort();
            return unused;
        }
        int LLVMFuzzerInitialize(int *argc, char ***argv) {
            pthread_t thread;
            code = *argc == 2 ? atoi((*argv)[1]) : 1;
            return pipe(asks) || pipe(answers) || pthread_create(&thread, NULL, serve, NULL);
        }
        int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            char byte;
            if (write(asks[1], data, 1) == 1 && read(answers[0], &byte, 1) == 1) exit(code);
            return 0;
        }"#;
    let mut target = open(&[library_with("threaded", source, &["--compiler", "gcc"]), "17".into()]);
    for _ in 0..2 {
        assert_eq!(target.run(b"x").unwrap(), Outcome::Exited(17));
        assert!(target.cost().edges > 0);
    }
}

/// Debian 12's AFL++ is older than the protocol of 4.20, so this stands in for a newer one.
#[test]
fn a_modern_forkserver_is_understood() {
    let source = r#"
        #include <stdint.h>
        #include <stdlib.h>
        #include <sys/shm.h>
        #include <sys/wait.h>
        #include <unistd.h>
        static void say(uint32_t word) { if (write(199, &word, 4) != 4) exit(1); }
        static uint32_t hear(void) { uint32_t word; if (read(198, &word, 4) != 4) exit(1); return word; }
        int main(void) {
            uint8_t *map = shmat(atoi(getenv("__AFL_SHM_ID")), 0, 0);
            uint8_t *input = shmat(atoi(getenv("__AFL_SHM_FUZZ_ID")), 0, 0);
            say(0x41464c01);
            if (hear() != ~0x41464c01u) exit(1);
            say(0x803), say(100), say(7);
            if (write(199, "\2ab\3cde", 7) != 7) exit(1);
            for (say(0x41464c01);;) {
                int status, child = (hear(), fork());
                if (child == 0) _exit(map[input[4]] = *(uint32_t *)input);
                say(child), waitpid(child, &status, 0), say(status);
            }
        }"#;
    let mut target = open(&[compiled("modern.afl", source, &["gcc"])]);
    assert_eq!((target.kind(), target.edge_count()), (Kind::Forkserver, 100));
    assert_eq!(target.dictionary(), [&b"ab"[..], b"cde"]);
    assert_eq!(target.run(b"Abc").unwrap(), Outcome::Exited(3));
    assert_eq!((target.coverage()[usize::from(b'A')], target.cost().edges), (4, 1));
}
