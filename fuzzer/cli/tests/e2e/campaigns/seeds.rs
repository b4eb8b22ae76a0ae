//! Files that the user starts a campaign from.

use super::rig::Rig;

#[test]
fn seeds_are_kept_repaired_or_refused_and_the_user_is_told() {
    let rig = Rig::new("");
    for (name, seed) in
        [("good", "(ab,12)"), ("twin", "(ab,12)"), ("open", "(cd,34"), ("deep/banned", "x,1")]
    {
        rig.write(&format!("seeds/{name}"), seed);
    }
    let flags = "+-s 1 -E 100 -i seeds --avoid x|!";
    rig.fuzz(flags)
        .exits(0)
        .says("seed seeds/open does not parse: run as it is, and also repaired")
        .says("seed seeds/deep/banned breaks a constraint: not run");
    let from_seeds = || -> Vec<_> {
        let mut lines = rig.journal("out/default");
        lines.retain(|line| line["file"].as_str().unwrap().contains(",orig:"));
        assert!(lines.iter().all(|line| line["regex"].is_null()));
        lines
            .iter()
            .map(|line| (line["family"].as_str().unwrap().to_owned(), line["valid"] == true))
            .collect()
    };
    let expected = [("seed", true), ("seed", false), ("repair", true)]
        .map(|(family, valid)| (family.to_owned(), valid));
    assert_eq!(from_seeds(), expected);
    assert_eq!(rig.inputs("out/default/queue")[..2], [&b"(ab,12)"[..], b"(cd,34"]);
    rig.fuzz(flags).exits(0);
    assert_eq!(from_seeds(), expected, "resuming must not add them again");
}

#[test]
fn valid_only_runs_only_the_repair_of_a_seed() {
    let rig = Rig::new("");
    rig.write("seed", "(ab,!B");
    rig.fuzz("-s 1 -E 100 -i seed").exits(0).says("only its repair was run");
}

#[test]
fn rule_constraints_hold_for_seeds() {
    let rig = Rig::new("B");
    rig.write("seed", "12,!B");
    rig.fuzz("-s 1 -E 1 -i seed --without number --match [0-9].*|a")
        .exits(0)
        .says("breaks a constraint");
    rig.fuzz("-o free -s 1 -E 1 -i seed").exits(1);
    assert!(rig.names("free/default/crashes")[0].ends_with("orig:seed"));
}

#[test]
fn a_dictionary_supplies_words() {
    let source = "#include <stdint.h>\n#include <stdlib.h>
        int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
            static volatile uint8_t marks[256];
            uint64_t word = 0;
            for (size_t at = 0; at < size; at++) {
                word = (word << 8 | data[at]) & 0xffffffffffff;
                if ((word * 0x9e3779b97f4a7c15 ^ 0x6b7a71777678 * 0x9e3779b97f4a7c15) + marks[data[at]] == 0) abort();
            }
            return 0;
        }";
    let rig = Rig::with("", crate::targets::fixtures::library("hashed-word", source));
    rig.write("words.dict", "word=\"kzqwvx\"\n");
    rig.fuzz("-s 1 -E 50000 -x words.dict --stop-on-crash").exits(1);
}
