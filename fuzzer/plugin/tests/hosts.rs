//! The plug-in inside real libFuzzer and real afl-fuzz, started as the manual starts them.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

const SHARED: &str = "clang -O1 -fsanitize=fuzzer,address calls.c -o fuzzer \
    -L$LIB -Wl,-rpath,$LIB -Wl,--no-as-needed -lvennfuzz_mutator";
const STATIC: &str = "clang -O1 -fsanitize=fuzzer calls.c -o fuzzer \
    -Wl,-u,LLVMFuzzerCustomMutator $LIB/libvennfuzz_mutator.a";
const AFL_BUILD: &str = "afl-clang-fast -O1 -fsanitize=fuzzer calls.c -o fuzzer";
const AFL: &str = "AFL_NO_UI=1 AFL_NO_AFFINITY=1 AFL_SKIP_CPUFREQ=1 \
    AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 AFL_CUSTOM_MUTATOR_LIBRARY=$LIB/libvennfuzz_mutator.so \
    afl-fuzz -i seeds -o out -s 1 -t 5000";

/// A scratch folder with the harness built in it, its grammar, and two seeds of which one does not parse.
struct Folder(tempfile::TempDir);

impl Folder {
    /// `None` if a tool is missing. The test then says that it is skipped, or fails in CI.
    fn built(build: &str) -> Option<Folder> {
        let compiler = build.split(' ').next().unwrap();
        let folder = Folder(tempfile::tempdir().unwrap());
        if folder.run(&format!("command -v {compiler}")).0 != 0 {
            assert!(env::var_os("CI").is_none(), "{compiler} is not installed");
            // Straight to stderr, because the test harness hides what a passing test prints.
            let _ = writeln!(std::io::stderr(), "skipped a test: {compiler} is not installed");
            return None;
        }
        folder.write("calls.c", include_str!("calls.c"));
        folder.write("calls.yaml", include_str!("calls.yaml"));
        folder.write("seeds/valid", "f(1)");
        folder.write("seeds/invalid", "g(7, ?");
        folder.expect(build, 0, "");
        Some(folder)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), text).unwrap();
    }

    /// The exit status, and stdout with stderr.
    fn run(&self, script: &str) -> (i32, String) {
        // Cargo builds the libraries beside this test.
        let libraries = env::current_exe().unwrap().parent().map(Path::to_owned).unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {script}")]).stdin(Stdio::null());
        shell.env_remove("VENNFUZZ_GRAMMAR").env_remove("VENNFUZZ_FLAGS").env("LIB", libraries);
        // Cargo's own search path could hold a library from an earlier build.
        shell.env_remove("LD_LIBRARY_PATH");
        // Naming the frames of a crash takes longer than finding it.
        shell
            .env("ASAN_OPTIONS", "symbolize=0:abort_on_error=1")
            .env("UBSAN_OPTIONS", "symbolize=0");
        let output = shell.current_dir(self.path("")).output().unwrap();
        (output.status.code().unwrap(), String::from_utf8_lossy(&output.stdout).into_owned())
    }

    #[track_caller]
    fn expect(&self, script: &str, status: i32, words: &str) -> String {
        let (ended, said) = self.run(script);
        assert!(ended == status && said.contains(words), "{script}\nexit {ended}\n{said}");
        said
    }

    /// The names and texts of the files that afl-fuzz saved there.
    fn saved(&self, folder: &str) -> Vec<(String, String)> {
        let files = fs::read_dir(self.path("out/default").join(folder)).unwrap().flatten();
        let named = files.map(|file| (file.file_name().into_string().unwrap(), file.path()));
        named
            .filter(|(name, _)| name.starts_with("id:"))
            .map(|(name, path)| (name, fs::read(path).unwrap().escape_ascii().to_string()))
            .collect()
    }
}

#[test]
fn libfuzzer_finds_a_word_of_the_binary_deep_in_the_grammar() {
    for build in [SHARED, STATIC] {
        let Some(folder) = Folder::built(build) else { return };
        let fuzz = "VENNFUZZ_GRAMMAR=calls.yaml ./fuzzer -seed=1 -max_len=64 -runs=3000000 seeds";
        let said = folder.expect(fuzz, 77, "found the planted fault");
        assert!(said.contains("mutating with calls.yaml;"), "{said}");
        // A crash replays where there is no grammar.
        folder.expect("./fuzzer crash-*", 77, "found the planted fault");
    }
}

#[test]
fn libfuzzer_runs_only_the_constrained_language_under_valid_only() {
    let Some(folder) = Folder::built(SHARED) else { return };
    let fuzz = |flags: &str, max_len: u32| {
        folder.write(
            "fuzzer.vennfuzz",
            &format!("VENNFUZZ_GRAMMAR=calls.yaml\nVENNFUZZ_FLAGS={flags}"),
        );
        // From another folder, since the file's paths start from the file.
        format!(
            "mkdir -p run; cd run; LONGEST=20 ../fuzzer -seed=1 -runs=3000 -max_len={max_len} \
                 $(mktemp -d -p .) ../seeds"
        )
    };
    let said = folder.expect(&fuzz("--valid-only --avoid 7", 20), 0, "Done 3000 runs");
    assert!(said.contains("CustomCrossOver") || said.contains("-Custom-"), "{said}");
    folder.expect(&fuzz("--valid-only --avoid 7 --max-len 20", 200), 0, "Done 3000 runs");
    // Each of the three matters.
    for flags in ["--avoid 7 --max-len 20", "--valid-only --max-len 20", "--valid-only --avoid 7"] {
        folder.expect(&fuzz(flags, 200), 77, "outside the language");
    }
    folder.expect(&fuzz("--valid-only --min-len 30", 20), 2, "raise libFuzzer's -max_len");
}

#[test]
fn a_bad_setting_stops_either_host_with_the_usual_message() {
    let afl = format!("{AFL} -E 100 -- ./fuzzer");
    for (build, host) in [(SHARED, "./fuzzer -runs=100"), (AFL_BUILD, &afl)] {
        let Some(folder) = Folder::built(build) else { return };
        folder.write("bad.yaml", "rules:\n  a: <b>\n");
        for (settings, message) in [
            ("", "error: the vennfuzz plug-in has no grammar"),
            ("VENNFUZZ_GRAMMAR=absent.g4", "absent.g4"),
            ("VENNFUZZ_GRAMMAR=bad.yaml", "error: bad.yaml:2"),
            ("VENNFUZZ_GRAMMAR=json VENNFUZZ_FLAGS=--vaild-only", "'--vaild-only'"),
            ("VENNFUZZ_GRAMMAR=json VENNFUZZ_FLAGS='-x absent.dict'", "absent.dict"),
            ("VENNFUZZ_GRAMMAR=json VENNFUZZ_FLAGS='--match x'", "satisfies --match x"),
        ] {
            folder.expect(&format!("{settings} {host}"), 2, message);
        }
    }
}

#[test]
fn afl_fuzz_finds_a_word_of_the_binary_deep_in_the_grammar() {
    let Some(folder) = Folder::built(AFL_BUILD) else { return };
    folder.write("fuzzer.vennfuzz", "VENNFUZZ_GRAMMAR=calls.yaml");
    // With no `--` before the target.
    let fuzz = format!("AFL_BENCH_UNTIL_CRASH=1 {AFL} -G 64 -E 3000000 ./fuzzer");
    folder.expect(&fuzz, 0, "strings from ./fuzzer");
    let crashes = folder.saved("crashes");
    assert!(crashes.first().is_some_and(|(_, text)| text.contains("frobnicate")), "{crashes:?}");
}

#[test]
fn afl_fuzz_mutates_and_trims_within_the_constrained_language_under_valid_only() {
    let Some(folder) = Folder::built(AFL_BUILD) else { return };
    let fuzz = format!(
        "LONGEST=40 VENNFUZZ_GRAMMAR=calls.yaml VENNFUZZ_FLAGS='--valid-only --avoid 7' \
         AFL_CUSTOM_MUTATOR_ONLY=1 AFL_DEBUG=1 {AFL} -G 40 -E 1500 -- ./fuzzer"
    );
    for (seed, trimming) in [("g(7, ?", "DONE"), ("f(1,1,1,1,1,1,1,1,1,1,1,1,1,1)", "SUCCESS")] {
        folder.expect("rm -rf seeds out", 0, "");
        folder.write("seeds/only", seed);
        let said = folder.expect(&fuzz, 0, &format!("[Custom Trimming] {trimming}"));
        // A trim that crashes the target is not saved, so only the target's message would show it.
        assert!(!said.contains("outside the language"), "{said}");
        assert_eq!(folder.saved("crashes"), []);
        let queue = folder.saved("queue");
        let finds = queue.iter().filter(|(name, _)| name.contains("op:vennfuzz"));
        assert!(finds.count() > 5, "{queue:?}");
    }
}
