//! Several jobs, and campaigns that meet over the loopback interface.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;

use super::rig::{Rig, Running};

/// No grammar here has `#`, and only valid draws are made, so it can only come from a seed.
const MARKED: &str = "+--steer off --avoid ! -i marked";
const UNMARKED: &str = "+--steer off --avoid !";

fn rig() -> Rig {
    let rig = Rig::new("");
    rig.write("marked", "ab,#");
    rig
}

fn listen(rig: &Rig, flags: &str, port: u16) -> (Running, u16) {
    let mut hub = rig.start(&match flags.split_once(" -- ") {
        Some((flags, target)) => format!("{flags} --listen {port} -- {target}"),
        None => format!("{flags} --listen {port}"),
    });
    hub.until_it_says("listening for campaigns on 127.0.0.1:");
    let said = hub.stderr();
    let port = said.split("127.0.0.1:").nth(1).unwrap().lines().next().unwrap().parse().unwrap();
    (hub, port)
}

#[test]
fn jobs_share_their_finds_and_their_runs() {
    let rig = Rig::new("A");
    let summary = rig.fuzz("-s 1 --jobs 3 -E 9000 --json").exits(1).json();
    let executions = summary["executions"].as_u64().unwrap();
    assert!((9000..12_000).contains(&executions) && summary["crashes"] == 1, "{summary}");
    let report = rig.run(&["report", "out", "--json"]).exits(0).json();
    assert!(report["jobs"] == 3 && report["faults"].as_array().unwrap().len() == 1, "{report}");

    // Only the first job reads a neighbour's queue, so the second can only hear of this by LLMP.
    rig.write("out/neighbour/queue/id:000000,x", "ab,#");
    let mut campaign = rig.start(&format!("{UNMARKED} --jobs 2"));
    campaign.until("the find is shared", || rig.has_input_with("out/default_2/queue", b'#'));
    campaign.stop(libc::SIGINT).exits(1);
    assert!(rig.journal("out/default_2").iter().any(|line| line["family"] == "import"));
}

#[test]
fn campaigns_on_one_machine_stay_apart() {
    let rig = rig();
    let mut marked = rig.start(&format!("{MARKED} -o marked-out --jobs 2"));
    marked.until("it has its seed", || rig.has_input_with("marked-out/default/queue", b'#'));
    rig.fuzz(&format!("{UNMARKED} --jobs 2 -E 20000")).exits(0);
    assert!(
        !rig.has_input_with("out/default/queue", b'#')
            && !rig.has_input_with("out/default_2/queue", b'#')
    );
    marked.stop(libc::SIGINT).exits(0);
}

#[test]
fn linked_campaigns_share_finds_and_outlive_each_other() {
    let rig = rig();
    let (mut hub, port) = listen(&rig, &format!("{UNMARKED} -o hub"), 0);
    let connect = |flags: &str| rig.start(&format!("{flags} --connect {port}"));
    let spoke = connect(&format!("{MARKED} -o first"));
    hub.until("the spoke's find reaches the hub", || rig.has_input_with("hub/default/queue", b'#'));
    spoke.stop(libc::SIGKILL);

    let mut spoke = connect(&format!("{UNMARKED} -o second"));
    spoke.until("the hub passes it on", || rig.has_input_with("second/default/queue", b'#'));
    hub.stop(libc::SIGKILL);
    spoke.until_it_says("lost the campaign on");

    let (mut hub, _) = listen(&rig, &format!("{UNMARKED} -o new-hub"), port);
    hub.until("the spoke links again", || rig.has_input_with("new-hub/default/queue", b'#'));
    spoke.stop(libc::SIGINT).exits(0);
    hub.stop(libc::SIGINT).exits(0);
}

#[test]
fn finds_from_another_grammar_or_target_are_ignored() {
    let rig = rig();
    let other_grammar = Rig::new("Z");
    let other_target = Rig::with(
        "",
        crate::targets::fixtures::library(
            "mended",
            &format!("#define MENDED\n{}", super::rig::MOODS),
        ),
    );
    let (hub, port) = listen(&rig, MARKED, 0);
    let spokes = [&other_grammar, &other_target]
        .map(|other| (other, other.start(&format!("{UNMARKED} --connect {port}"))));
    for (other, mut spoke) in spokes {
        spoke.until_it_says("ignoring finds from a peer with another grammar");
        spoke.stop(libc::SIGINT).exits(0);
        assert!(other.journal("out/default").iter().all(|line| line["family"] != "import"));
    }
    hub.stop(libc::SIGINT).exits(0);
}

#[test]
fn a_port_that_is_taken_or_is_not_a_campaigns_is_reported() {
    let rig = rig();
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = silent.local_addr().unwrap().port();
    rig.fuzz(&format!("--listen {port}")).exits(2).says("choose another port");
    let mut spoke = rig.start(&format!("--connect {port}"));
    spoke.until_it_says("it does not answer; fuzzing on");
    spoke.stop(libc::SIGINT).exits(0);
}

/// A rig whose campaigns queue any seed, with `seeds` files of noise in each of `a` and `b`.
fn backlogged(seeds: usize) -> Rig {
    let rig = rig();
    rig.write("g.yaml", "rules:\n  start: {regex: '(?s-u).*'}");
    let script = format!(
        "for side in a b; do mkdir $side; head -c {} /dev/urandom | split -b 50000 - $side/; done",
        seeds * 50_000
    );
    assert!(
        Command::new("sh")
            .args(["-c", &script])
            .current_dir(rig.path(""))
            .status()
            .unwrap()
            .success()
    );
    rig
}

fn count(rig: &Rig, out: &str, origin: &str) -> usize {
    let folder = format!("{out}/default/queue");
    let is_noise =
        |name: &&String| rig.path(&format!("{folder}/{name}")).metadata().unwrap().len() == 50_000;
    rig.names(&folder).iter().filter(|name| name.contains(origin)).filter(is_noise).count()
}

/// `BACKLOG=2000` makes it 100 MB.
#[test]
fn backlogs_larger_than_the_sockets_buffers_cross_both_ways() {
    let seeds = std::env::var("BACKLOG").map_or(240, |seeds| seeds.parse().unwrap());
    let rig = backlogged(seeds);
    // The port is closed until both sides have their backlogs, and then leads to the hub.
    let near = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    let (mut hub, port) = listen(&rig, "-i a -o hub --steer off -- true", 0);
    let mut spoke =
        rig.start(&format!("-i b -o spoke --steer off --connect {} -- true", near.port()));
    spoke.until("both have their seeds", || {
        count(&rig, "hub", "orig") + count(&rig, "spoke", "orig") == 2 * seeds
    });
    let spokes_end = TcpListener::bind(near).unwrap().accept().unwrap().0;
    let hubs_end = TcpStream::connect(("127.0.0.1", port)).unwrap();
    for (from, to) in [(&spokes_end, &hubs_end), (&hubs_end, &spokes_end)] {
        let (mut from, mut to) = (from.try_clone().unwrap(), to.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut from, &mut to));
    }
    spoke.until("all has crossed", || {
        count(&rig, "hub", "peer") >= seeds && count(&rig, "spoke", "peer") >= seeds
    });
    spoke.stop(libc::SIGINT).exits(0);

    // A peer that greets as a broker does, and then reads nothing.
    let mut deaf = TcpStream::connect(("127.0.0.1", port)).unwrap();
    deaf.read_exact(&mut [0; 4]).unwrap();
    deaf.write_all(&[0, 0, 0, 2, 1, 0]).unwrap();
    hub.until_it_says("it has read nothing for 10 s");
    hub.stop(libc::SIGINT).exits(0);
}
