//! AFL++'s own programs, on and beside a campaign's folder.

use std::process::{Child, Stdio};

use super::manual::shell;
use super::rig::{MOODS, Rig, send};
use crate::common::have;
use crate::targets::fixtures;

#[test]
fn afl_whatsup_and_afl_plot_read_the_folder() {
    if !(have("afl-whatsup") && have("gnuplot")) {
        return;
    }
    // afl-whatsup hands the statistics to a shell.
    let rig = Rig::new("A");
    let name = "$(touch${IFS}owned)`touch${IFS}owned`\"<i>";
    std::fs::rename(rig.path("target"), rig.path(name)).unwrap();
    rig.fuzz(&format!("-s 1 -E 2000 -- ./{name}")).exits(1);
    let ran = rig.paste("TERM=dumb afl-whatsup -d out").exits(0);
    assert!(ran.text().contains("Crashes saved : 1"), "{}", ran.text());
    assert!(!ran.stderr.contains("afl-whatsup"), "{}", ran.stderr);
    assert!(!rig.path("owned").exists() && !rig.path("out/owned").exists());

    rig.paste("afl-plot out/default plots").exits(0);
    assert!(rig.read("plots/edges.png").starts_with(b"\x89PNG"));
    assert!(!String::from_utf8(rig.read("plots/index.html")).unwrap().contains("<i>"));
}

/// afl-fuzz, which cleans up only if it is asked to stop.
struct AflFuzz(Child);

impl Drop for AflFuzz {
    fn drop(&mut self) {
        if self.0.try_wait().unwrap().is_none() {
            send(self.0.id() as i32, libc::SIGINT);
            self.0.wait().unwrap();
        }
    }
}

#[test]
fn finds_pass_to_and_from_a_running_afl_fuzz() {
    if !(have("afl-fuzz") && have("afl-clang-fast")) {
        return;
    }
    let rig = Rig::with("", fixtures::afl("moods", MOODS));
    rig.write("seeds/marked", "#");
    let mut campaign = rig.start("+-M grammar --steer off --avoid !");
    campaign.until("it has a queue", || rig.names("out/grammar/queue").len() > 5);
    // `-G 1` keeps afl-fuzz from spelling a mood, and from finding by itself what it should import.
    let afl = "AFL_IMPORT_FIRST=1 AFL_NO_UI=1 AFL_NO_AFFINITY=1 AFL_SKIP_CPUFREQ=1 \
               AFL_I_DONT_CARE_ABOUT_MISSING_CRASHES=1 exec afl-fuzz -V 300 -G 1 -t 5000 -i seeds -o out -S bytes -- ./target";
    let afl = AflFuzz(shell(&rig.path(""), afl).stdout(Stdio::null()).spawn().unwrap());
    let imported = |job: &str, from: &str| {
        rig.names(&format!("out/{job}/queue")).iter().any(|name| name.contains(from))
    };
    campaign.until("each has imported from the other", || {
        imported("bytes", "sync:grammar") && imported("grammar", "sync:bytes")
    });
    drop(afl);
    campaign.stop(libc::SIGINT).exits(0);
    assert!(!rig.path("out/grammar/is_main_node").exists());
}
