use std::path::PathBuf;
use std::sync::Arc;

use anyhow::Result;
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde_json::{Value, json};
use vennfuzz_engine::files::{Content, OutputFolder};
use vennfuzz_engine::minimize::conform::{Fault, Group, check};
use vennfuzz_language::cover::{Order, Suite, near_misses};
use vennfuzz_language::judge::Judge;
use vennfuzz_setup::text::printable;

use super::Answer;
use super::corpus::shared::{
    JobArgs, WordArgs, bytes_json, counted, excerpt, record, rewriter, stage, write_folder,
};
use crate::args::language::LanguageArgs;
use crate::args::seed::SeedArgs;
use crate::args::target::TargetArgs;
use crate::args::transform::TransformArgs;
use crate::output::{say, show, warn};

/// Each kind of finding, with its folder.
const FOLDERS: [(Fault, &str); 4] = [
    (Fault::Rejected, "rejected"),
    (Fault::Accepted, "accepted"),
    (Fault::Crash, "crashes"),
    (Fault::Hang, "hangs"),
];
/// The report shows this many of a group's findings as they were before shrinking.
const EXAMPLES: usize = 5;

/// Find valid inputs that a parser rejects, and invalid ones that it accepts
///
/// A program accepts an input by exiting with 0. A harness library rejects one by returning -1.
#[derive(clap::Args)]
#[command(after_help = "Example:
  vennfuzz conform json -o findings -- python3 -c 'import json, sys; json.load(sys.stdin)'")]
pub struct Args {
    #[command(flatten)]
    language: LanguageArgs,
    /// A new or empty folder, for rejected/, accepted/, crashes/, hangs/ and report.json
    #[arg(short, long, value_name = "DIR")]
    output: PathBuf,
    /// How many valid inputs to try, and how many invalid ones
    #[arg(short = 'n', long, value_name = "N", default_value_t = 500)]
    count: u32,
    /// How many invalid inputs to try [default: as many as -n]
    #[arg(long, value_name = "N")]
    invalid: Option<u32>,
    #[command(flatten)]
    words: WordArgs,
    /// Print the report, not a summary
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    transform: TransformArgs,
    #[command(flatten)]
    seed: SeedArgs,
    #[command(flatten)]
    jobs: JobArgs,
    #[command(flatten)]
    target: TargetArgs,
}

pub fn run(args: Args) -> Result<Answer> {
    let (folder, limits) = (OutputFolder::claim(&args.output)?, args.language.limits());
    let (spec, product, words) =
        (args.target.spec()?, args.language.product()?, args.words.read()?);
    let rewrite = rewriter(args.transform.compile(limits)?);
    let seed = args.seed.resolve();
    let rng = &mut ChaCha8Rng::seed_from_u64(seed);
    // One feature an input, if there is room, so that one rejection does not hide another.
    let order = Order { depth: 2, count: Some(args.count as usize), size: 0 };
    let suite = Suite::new(&product, order, rng, limits, &stage("valid inputs", order.count))?;
    if suite.needed == 0 {
        say(args.language.flags.why_empty(&product.source));
        return Ok(Answer::No);
    }
    let judge = Arc::new(Judge::new(&product, limits)?);
    let valid: Vec<&[u8]> = suite.inputs.iter().map(|(text, _)| &text[..]).collect();
    let (mut misses, wanted) = (Vec::new(), args.invalid.unwrap_or(args.count) as usize);
    let make_invalid = |accepted: &[bool]| {
        // An edit of an input that is rejected anyway shows nothing.
        let useful = valid.iter().zip(accepted).filter(|(_, ok)| **ok || !accepted.contains(&true));
        let parents: Vec<&[u8]> =
            useful.map(|(text, _)| *text).chain(suite.left_out.iter().map(Vec::as_slice)).collect();
        misses = near_misses(
            &judge,
            &parents,
            &words,
            wanted,
            rng,
            &stage("invalid inputs", Some(wanted)),
        )?;
        Ok(misses.iter().map(|miss| miss.text.to_vec()).collect())
    };
    let found = check(&spec, &judge, &valid, make_invalid, (args.jobs.count(), &rewrite), &stage)?;
    let invalid = misses.iter().map(|miss| (&miss.text[..], false));
    let inputs: Vec<(&[u8], bool)> =
        valid.iter().map(|&text| (text, true)).chain(invalid).collect();
    let names = file_names(&found.groups);
    let reasons: Vec<String> =
        found.groups.iter().map(|group| reason(&judge, group)).collect::<Result<_>>()?;
    let groups = || found.groups.iter().zip(&names).zip(&reasons);
    let [rejected, accepted, crashes, hangs] = FOLDERS.map(|(fault, _)| {
        let own = found.groups.iter().filter(|group| group.fault == fault);
        own.map(|group| group.members.len()).sum::<usize>()
    });
    let (valid, invalid) = (suite.inputs.len(), misses.len());
    let entries = groups().map(|((group, name), reason)| entry(group, name, reason, &inputs));
    let report = record(
        &args.language.grammar,
        &product.source,
        seed,
        json!({
            "valid": valid, "invalid": invalid, "executions": found.executions,
            "rejected": rejected, "accepted": accepted, "crashes": crashes, "hangs": hangs,
            "groups": entries.collect::<Vec<_>>(),
        }),
    );
    let mut files = vec![("report.json".into(), Content::Bytes(format!("{report:#}\n").into()))];
    files.extend(groups().filter_map(|((group, name), _)| {
        Some((name.into(), Content::Bytes(rewrite(&group.shrunk)?)))
    }));
    write_folder(folder, &FOLDERS.map(|(_, name)| name), &files, 1)?;

    if found.skipped > 0 {
        warn(format_args!("--transform did not apply to {}", counted(found.skipped, "input")));
    }
    if rejected == valid && valid > 1 {
        warn("the program rejected every valid input; does it read stdin, or need `@@`?");
    }
    if accepted == invalid && invalid > 1 {
        warn("the program accepted every invalid input; it must reject by a non-zero exit code");
    }
    if args.json {
        show(format_args!("{report:#}"))?;
    } else {
        for ((group, name), reason) in groups() {
            let (text, alike) = (excerpt(&group.shrunk), group.members.len());
            show(format_args!("{}: {text}", args.output.join(name).display()))?;
            show(format_args!(
                "    {}; {}",
                counted(alike, "finding"),
                printable(reason.as_bytes())
            ))?;
        }
        show(format_args!(
            "rejected {rejected} of {valid} valid inputs, accepted {accepted} of {invalid} invalid; \
             {crashes} crashed, {hangs} hung"
        ))?;
    }
    Ok(found.groups.is_empty().into())
}

fn file_names(groups: &[Group]) -> Vec<String> {
    let named = FOLDERS.iter().flat_map(|&(fault, folder)| {
        let count = groups.iter().filter(|group| group.fault == fault).count();
        (0..count).map(move |number| format!("{folder}/{number:06}"))
    });
    named.collect()
}

/// What the grammar has against an input that was accepted, or else what the program said.
fn reason(judge: &Judge, group: &Group) -> Result<String> {
    const MOST: usize = 6;
    let Group { fault, shrunk, outcome, message, .. } = group;
    Ok(match judge.parser().rejection(shrunk)?.filter(|_| *fault == Fault::Accepted) {
        Some(rejection) => {
            let mut expected = rejection.describe(&judge.product().source);
            if expected.len() > MOST {
                expected.splice(MOST.., ["…".to_owned()]);
            }
            format!("at byte {} the grammar expects {}", rejection.offset, expected.join(", "))
        }
        None if message.is_empty() || *fault != Fault::Rejected => outcome.to_string(),
        None => format!("{outcome}: {}", excerpt(message.as_bytes())),
    })
}

fn entry(group: &Group, name: &str, reason: &str, inputs: &[(&[u8], bool)]) -> Value {
    let examples = group.members.iter().take(EXAMPLES).map(|&at| bytes_json(inputs[at].0));
    json!({
        "file": name,
        "text": bytes_json(&group.shrunk),
        "findings": group.members.len(),
        "reason": reason,
        "stderr": group.message,
        "examples": examples.collect::<Vec<_>>(),
    })
}
