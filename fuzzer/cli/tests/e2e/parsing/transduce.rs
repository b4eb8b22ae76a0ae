use crate::common::{Ran, Scratch};

const FLIP: &str = "((0:1)|(1:0))*";
const INCREMENT: &str = "(0|1)*(0:1)(1:0)*";

fn transduce(words: &[&str], stdin: impl AsRef<[u8]>) -> Ran {
    Scratch::new().run_with_stdin(&[&["transduce"], words].concat(), stdin)
}

#[test]
fn lines_are_rewritten() {
    assert_eq!(transduce(&["0:1"], "0\n1\n000").exits(1).says("rejected 2 of 3").text(), "1\n");
    assert_eq!(transduce(&[INCREMENT], "0\n1\n000\n101\n").lines(), ["1", "001", "110"]);
    assert_eq!(transduce(&[FLIP, "--then", INCREMENT], "0110\n").exits(0).text(), "1010\n");
    assert_eq!(transduce(&["a:b*"], "a\n").text(), "\n");
    assert_eq!(transduce(&["(?upper)*"], b"a\xff\0\n").stdout, b"A\xff\0\n");
    assert_eq!(transduce(&["a"], "").exits(0).text(), "");
}

#[test]
fn all_outputs_stream() {
    assert_eq!(transduce(&["(0|1)*(0:1)(0|1)*", "--all"], "000").lines(), ["001", "010", "100"]);
    assert_eq!(transduce(&["ab:c|d", "--all"], "ab").lines(), ["c", "d"]);
    assert_eq!(transduce(&["a:b*", "--all", "--limit=3"], "a").lines(), ["", "b", "bb"]);
    assert_eq!(transduce(&["(()*|(:))*a", "--all"], "a").lines(), ["a"]);
}

#[test]
fn the_expression_and_its_machine_are_shown() {
    let tree = ["transduction", "  concatenation", "    a", "    b", "  union", "    c", "    d"];
    assert_eq!(transduce(&["ab:c|d", "--tree"], "").exits(0).lines(), tree);
    let dot = transduce(&["\":x", "--dot"], "").exits(0).text();
    assert!(dot.starts_with("digraph") && dot.contains(r#"[label="\":ε"]"#), "{dot}");
    transduce(&["ab(c"], "").exits(2).says("ab(c\n      ^");
}

#[test]
fn generators_rewrite_their_inputs() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", "rules:\n  s: 'a b'\n");
    for command in [&["enumerate", "g.yaml"][..], &["sample", "g.yaml", "-n1"]] {
        let run = |flags: &[&str]| scratch.run(&[command, flags].concat());
        assert_eq!(run(&["--transform=(?upper)*", "--transform=(?url)*"]).lines(), ["A%20B"]);
        run(&["--transform=a("]).exits(2).says("--transform");
    }
    scratch.run(&["corpus", "g.yaml", "-o", "out", "--transform=(?url)*"]).exits(0);
    assert_eq!(scratch.read_all("out/valid"), [b"a%20b"]);
}
