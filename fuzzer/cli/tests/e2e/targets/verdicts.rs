//! No run passes that tested nothing, and each fault counts once.

use super::fixtures::{afl, compiled, library};
use super::{ran, replay, sh, verdicts};
use crate::common::{Scratch, have};

#[test]
fn a_command_that_cannot_start_is_an_error_with_its_stderr() {
    let scratch = Scratch::new();
    scratch.write("gone.c", "int gone(void) { return 0; }");
    scratch.write("main.c", "int gone(void); int main(void) { return gone(); }");
    scratch.write("wrapper.sh", "cat >/dev/null; no-such-parser");
    sh(&scratch, "gcc -shared gone.c -o libgone.so; gcc main.c -L. -lgone -o needy; rm libgone.so");
    for (command, words) in [
        ("sh nosuch.sh", "nosuch.sh"),
        ("./needy @@", "libgone.so"),
        ("sh wrapper.sh", "no-such-parser"),
    ] {
        let fuzz = format!("fuzz json -E 100 -o out -- {command}");
        scratch.run(&fuzz.split(' ').collect::<Vec<_>>()).exits(2).says("cannot start").says(words);
        ran(&mut replay(&scratch, &[""], "--crash-exit any", command)).exits(2).says(words);
    }

    // One that rejects all that it reads has started, even if the first input is empty.
    scratch.write("strict.sh", "cat >/dev/null; echo 'No such file' >&2; exit 1");
    assert_eq!(ran(&mut replay(&scratch, &["", "x"], "", "sh strict.sh")).exits(0).stderr, "");
    ran(&mut replay(&scratch, &["x"], "", "true")).exits(0).says("does not read its input");
}

#[test]
fn an_empty_folder_fails_and_an_archive_is_pointed_out() {
    let scratch = Scratch::new();
    scratch.write("seeds/a", "1");
    scratch.write("seeds.zip", b"PK\x03\x04 and so on");
    sh(&scratch, "mkdir empty; tar -czf seeds.tar.gz seeds");
    scratch.run(&["replay", "empty", "--", "cat"]).exits(2).says("no files in empty");
    let both = scratch.run(&["replay", "seeds.zip", "seeds.tar.gz", "--", "cat"]).exits(0);
    both.says("unzip seeds.zip").says("tar -xf seeds.tar.gz");
}

#[test]
fn the_input_file_keeps_the_suffix_of_the_file_given() {
    let scratch = Scratch::new();
    scratch.write("by-suffix.sh", "cat $1; case $1 in *.json) kill -ABRT $$ ;; esac");
    ["a.json", "b.txt", "c"].iter().for_each(|name| scratch.write(&format!("in/{name}"), "1"));
    let with = |flags: &[&str]| {
        let ran = scratch.run(
            &[&["replay", "in", "--json"], flags, &["--", "sh", "by-suffix.sh", "@@"]].concat(),
        );
        verdicts(&ran).iter().map(|verdict| verdict != "ok").collect::<Vec<_>>()
    };
    assert_eq!(with(&[]), [true, false, false]);
    assert_eq!(with(&["--extension", "json"]), [true; 3]);
}

#[test]
fn calls_of_exit_are_told_apart_by_their_places() {
    let source = "#include <stdlib.h>
        int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
            if (size && *data == 'a') exit(0);
            if (size && *data == 'b') exit(0);
            return 0;
        }";
    let (scratch, harness) = (Scratch::new(), library("exits", source));
    let with = |flags| {
        ran(&mut replay(&scratch, &["aa", "a", "b", "c"], flags, harness.to_str().unwrap()))
    };
    with("").exits(0).says("3 of 4 runs").says("`a`").says("--crash-exit any");
    let [first, second] =
        [3, 4].map(|line| format!("exit 0 in LLVMFuzzerTestOneInput (exits.c:{line})"));
    let found = verdicts(&with("--crash-exit any").exits(1));
    assert!(found[0].starts_with(&first) && found[0] == found[1], "{found:?}");
    assert!(found[2].starts_with(&second) && found[3] == "ok", "{found:?}");

    scratch.write("code.sh", "read code; exit $code");
    let program = ran(&mut replay(&scratch, &["0", "7"], "--crash-exit any", "sh code.sh"));
    assert_eq!(verdicts(&program), ["ok", "exit 7 in "]);
}

#[test]
fn exceptions_are_told_apart_by_type_file_and_line() {
    let scratch = Scratch::new();
    scratch.write(
        "p.py",
        "import sys\nkind = sys.stdin.read()\nassert kind != 'a'\nassert kind != 'b'\nsys.exit('rejected')",
    );
    scratch.write(
        "p.js",
        "const kind = require('fs').readFileSync(0, 'utf8');\nif (kind == 'a') null.x;\nif (kind == 'b') null.x;\nprocess.exit(1);",
    );
    let languages = [
        ("python3", "p.py", "AssertionError", ["<module> (p.py:3)", "<module> (p.py:4)"]),
        (
            "node",
            "p.js",
            "TypeError",
            ["Object.<anonymous> (p.js:2)", "Object.<anonymous> (p.js:3)"],
        ),
    ];
    for (tool, script, name, places) in languages.into_iter().filter(|language| have(language.0)) {
        let with =
            |inputs, flags| ran(&mut replay(&scratch, inputs, flags, &format!("{tool} {script}")));
        with(&["a", "c"], "").exits(0).says("1 of 2 runs").says(name).says("--crash-exception");
        let found = verdicts(&with(&["a", "b", "c"], "--crash-exception"));
        assert_eq!(found[..2], places.map(|place| format!("uncaught {name} in {place}")));
        assert_eq!(found[2], "ok");
        assert_eq!(with(&["a", "b"], "--crash-exit 1").exits(1).json()["faults"], 2);
    }
}

#[test]
fn libfuzzers_flags_are_pointed_out() {
    let (scratch, harness) = (Scratch::new(), super::fixtures::planted());
    let command = format!("{} -max_len=16 -use_value_profile=1 -own=1", harness.display());
    let ran = ran(&mut replay(&scratch, &[""], "", &command)).exits(0);
    assert!(!ran.says("give --max-len").says("-use_value_profile=1").stderr.contains("-own"));
}

const TWO_FAULTS: &str = "int *volatile null;
    __attribute__((noinline)) void first(void) { null[1] = 1; }
    __attribute__((noinline)) void second(void) { null[2] = 2; }
    int LLVMFuzzerTestOneInput(const char *data, unsigned long size) {
        if (size && *data == '1') first();
        if (size && *data == '2') second();
        return 0;
    }";

#[test]
fn an_afl_binary_is_traced_as_it_was_run() {
    if !have("afl-clang-fast") {
        return;
    }
    let scratch = Scratch::new();
    let counted = format!("{} -1000", afl("two-faults", TWO_FAULTS).display());
    let loader = "#include <stdio.h>
        __attribute__((weak)) int parse(const char *data, unsigned long size);
        int main(void) { char byte = getchar(); return parse(&byte, 1); }";
    let loader = compiled("loader.afl", loader, &["afl-clang-fast", "-fPIC"]);
    let plugin = TWO_FAULTS.replace("LLVMFuzzerTestOneInput", "parse");
    let plugin = compiled("two-faults-plugin.so", &plugin, &["gcc", "-g", "-shared", "-fPIC"]);
    std::fs::copy(&plugin, scratch.path("here.so")).unwrap();
    let (loader, plugin) = (loader.to_str().unwrap(), plugin.to_str().unwrap());
    for (command, plugin) in [(&counted[..], plugin), (loader, plugin), (loader, "here.so")] {
        let found =
            verdicts(&ran(replay(&scratch, &["1", "2"], "", command).env("AFL_PRELOAD", plugin)));
        assert!(found[0].contains("in first") && found[1].contains("in second"), "{found:?}");
    }
}

#[test]
fn an_afl_binary_gets_afl_fuzzs_settings() {
    if !have("afl-clang-fast") {
        return;
    }
    let source = "#include <stdlib.h>
        int main(void) { void *volatile block = malloc(1ul << 50); return block || !getenv(\"OWN\") ? 0 : 9; }";
    let program = compiled("huge.afl", source, &["afl-clang-fast", "-fsanitize=address"]);
    let scratch = Scratch::new();
    let mut command = replay(&scratch, &["x"], "-c -", program.to_str().unwrap());
    assert_eq!(verdicts(&ran(&mut command)), ["ok"]);
    command.env("AFL_CRASH_EXITCODE", "9").env("AFL_TARGET_ENV", "OWN='a b'");
    assert!(verdicts(&ran(&mut command))[0].starts_with("exit 9"));
}

/// Debian 12's AFL++ is older than any of these, so a forkserver of our own stands in.
#[test]
fn comparisons_are_read_in_the_layouts_of_4_21_and_of_4_30() {
    let source = r#"
        #include <stdint.h>
        #include <stdlib.h>
        #include <sys/shm.h>
        #include <sys/wait.h>
        #include <unistd.h>
        static void say(uint32_t word) { if (write(199, &word, 4) != 4) exit(1); }
        static void hear(void) { uint32_t word; if (read(198, &word, 4) != 4) exit(1); }
        int main(int argc, char **argv) {
            char *id = getenv("__AFL_SHM_ID") ? getenv("__AFL_CMPLOG_SHM_ID") : 0;
            uint8_t *log = id ? shmat(atoi(id), 0, 0) : 0;
            say(0x41464c01), hear(), say(1), say(64);
            for (say(0x41464c01);;) {
                int status, child = (hear(), fork());
                for (int place = 700; !child && log && place < 9000; place += 1234)
                    log[2 * place] = 1, log[2 * 65536 + place * 32 * atoi(argv[1])] = 7;
                if (!child) _exit(0);
                say(child), waitpid(child, &status, 0), say(status);
            }
        }"#;
    let (scratch, server) = (Scratch::new(), compiled("entries.afl", source, &["gcc"]));
    for size in [42, 72] {
        let command = format!("{} {size}", server.display());
        let ran = ran(&mut replay(&scratch, &["x"], "--comparisons -c 0", &command)).exits(0);
        assert!(ran.text().contains("7 vs 0"), "{size}: {}", ran.text());
    }
}

#[test]
fn a_file_too_large_for_any_target_is_refused_unread() {
    let scratch = Scratch::new();
    // No machine could hold it, and as a hole it takes no room.
    std::fs::File::create(scratch.path("huge")).unwrap().set_len(1 << 40).unwrap();
    scratch.run(&["replay", "huge", "--", "cat"]).exits(2).says("huge is larger than the 64 MiB");
}
