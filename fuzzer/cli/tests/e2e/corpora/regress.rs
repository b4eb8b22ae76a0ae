use std::process::Command;

use super::{HARNESS, library};
use crate::common::{PROGRAM, Ran, Scratch, checkout};

#[test]
fn a_crash_or_lost_coverage_fails() {
    let scratch = Scratch::new();
    let extra = "static void rare(void) { counts[3]++; }\nint LLVMFuzzerTestOneInput";
    let source = HARNESS.replace("int LLVMFuzzerTestOneInput", extra);
    scratch.write("harness.c", source.replace("return 0;", "if (HAS(\"z\")) rare(); return 0;"));
    let mut gcc = Command::new("gcc");
    gcc.args(["-O0", "-no-pie", "-finstrument-functions", "harness.c", "-o", "reached"]);
    gcc.arg(checkout("corpora/reached.c")).current_dir(scratch.path(""));
    Ran::from(gcc.output().unwrap()).exits(0);
    let regress = |mode: &str| {
        let mut script = Command::new(checkout("corpora/regress.sh"));
        script.args([mode, "corpus", &library(), "./reached"]).env("VENNFUZZ", PROGRAM);
        Ran::from(script.current_dir(scratch.path("")).output().unwrap())
    };
    let restore = || ["a", "b", "z"].map(|text| scratch.write(&format!("corpus/{text}"), text));
    restore();
    regress("record").exits(0);
    regress("check").exits(0);
    for (file, text, complaint) in [("a", "", "edges"), ("z", "", "rare"), ("b", "boom", "crashes")]
    {
        scratch.write(&format!("corpus/{file}"), text);
        regress("check").exits(1).says(complaint);
        restore();
    }
}
