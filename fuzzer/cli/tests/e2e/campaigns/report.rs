//! The summary and the page.

use super::rig::Rig;
use crate::common::have;

const HOSTILE: &str =
    "</pre><script>document.title='owned'</script><img src=x onerror=\"alert(1)\">\x1b[2J";

/// A campaign whose grammar's name, rule name, regexes and crash all hold markup.
fn hostile_campaign() -> Rig {
    let rig = Rig::new("");
    let rules = serde_json::json!({
        "<start>": [["<a&b>", ",", "<item>"], ["<a&b>", ",!A"]],
        "<a&b>": [[HOSTILE]],
        "<item>": [["x"], ["(", "<item>", ")"]],
        "<idle>": [["y"]],
    });
    rig.write("<u>.json", rules.to_string());
    rig.run(&[
        "fuzz",
        "<u>.json",
        "-o",
        "out",
        "-s",
        "1",
        "-E",
        "500",
        "--valid-only",
        "--",
        "./target",
    ])
    .exits(1);
    rig
}

#[test]
fn the_report_agrees_with_the_campaign() {
    let rig = Rig::new("AB");
    let ended = rig.fuzz("-s 1 -E 1000 --steer off --json").exits(1).json();
    let report = rig.run(&["report", "out", "--json"]).exits(0).json();
    for figure in ["executions", "edges", "queue", "crashes", "hangs", "faults"] {
        assert_eq!(report[figure], ended[figure], "{figure}");
    }
    let with_a_number = rig
        .inputs("out/default/queue")
        .iter()
        .filter(|input| input.iter().any(u8::is_ascii_digit))
        .count();
    let rules = report["rules"].as_array().unwrap();
    assert_eq!(
        rules.iter().find(|rule| rule["name"] == "number").unwrap()["inputs"],
        with_a_number
    );
    let text = rig.run(&["report", "out/default"]).exits(0).text();
    assert!(
        text.contains("second_fault") && text.contains("wrote out/default/report.html"),
        "{text}"
    );
}

#[test]
fn the_page_keeps_hostile_text_as_text_and_needs_no_other_file() {
    let rig = hostile_campaign();
    rig.run(&["report", "out"]).exits(0);
    let page = String::from_utf8(rig.read("out/report.html")).unwrap();
    for markup in
        ["<script", "<img", "<u>", "<b>fault", "a&b", "\x1b", "href=", "url(", "http:", "https:"]
    {
        assert!(!page.contains(markup), "{markup}");
    }
    assert!(page.contains("<li class=use0>idle"), "{page}");
    if !have("chromium") {
        return;
    }
    let browser = "chromium --headless --no-sandbox --disable-gpu --disable-background-networking \
                   --host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir=profile --dump-dom out/report.html";
    let tree = rig.paste(browser).exits(0).text();
    assert!(tree.contains("<title>vennfuzz: &lt;u&gt;.json</title>"), "{tree}");
    assert!(
        tree.contains("&lt;script&gt;document.title='owned'&lt;/script&gt;")
            && !tree.contains("<script")
    );
    assert_eq!(tree.matches("<polyline").count(), 2);
}
