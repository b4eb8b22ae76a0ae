use super::{BRACKETS, sorted};
use crate::common::Scratch;

const OPERATION: &str = "rules:\n  s: <bit><op><bit>\n  bit: ['0', '1']\n  op: ['+', '×']\n";

#[test]
fn a_hole_takes_one_unit() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", OPERATION);
    let complete = |words: &[&str]| scratch.run(&[&["complete", "g.yaml"], words].concat());
    assert_eq!(complete(&["1__"]).exits(0).lines(), ["1+0", "1+1", "1×0", "1×1"]);
    assert_eq!(complete(&["1__", "--unit=byte"]).lines(), ["1+0", "1+1"]);
    assert_eq!(complete(&["1???", "--unit=byte", "--hole=?", "--avoid=0"]).lines(), ["1×1"]);
    assert_eq!(complete(&["_×0", "--unit=token", "--chart=matrix"]).lines(), ["0×0", "1×0"]);
    assert_eq!(complete(&["1", "--next"]).exits(0).lines(), ["+", "×"]);
    complete(&["1_"]).exits(1);
    complete(&["2", "--next"]).exits(1);
    complete(&["1", "--hole="]).exits(2).says("--hole");
}

#[test]
fn ambiguity_repeats_nothing() {
    let scratch = Scratch::new();
    scratch.write("g.yaml", BRACKETS);
    let mut lines = sorted(scratch.run(&["complete", "g.yaml", &"_".repeat(12)]).exits(0).lines());
    assert_eq!(lines.len(), 132);
    lines.dedup();
    assert_eq!(lines.len(), 132);
}

#[test]
fn lua_is_completed_by_tokens() {
    let scratch = Scratch::new();
    assert_eq!(scratch.run(&["complete", "lua", "while x _ end"]).lines(), ["while x do end"]);
    assert_eq!(scratch.run(&["complete", "lua", "for i", "--next"]).lines(), [",", "=", "in"]);
}
