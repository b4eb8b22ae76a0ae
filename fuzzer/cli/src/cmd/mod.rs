//! One file for each subcommand. The doc comment of its `Args` is its help.

/// Exit 0 or 1. An error is exit 2.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Answer {
    Yes,
    No,
}

impl From<bool> for Answer {
    fn from(yes: bool) -> Answer {
        if yes { Answer::Yes } else { Answer::No }
    }
}

mod build;
mod check;
mod cmin;
mod complete;
mod completions;
mod conform;
mod convert;
mod corpus;
mod count;
mod coverage;
mod dfa;
mod diff;
mod enumerate;
mod explain;
mod fuzz;
mod intersect;
mod known;
mod man;
mod normalize;
mod parse;
mod repair;
mod replay;
mod report;
mod sample;
mod tmin;
mod transduce;

#[derive(clap::Subcommand)]
pub enum Command {
    Fuzz(Box<fuzz::Args>),
    Diff(Box<diff::Args>),
    Build(Box<build::Args>),
    Replay(Box<replay::Args>),
    Explain(Box<explain::Args>),
    Report(Box<report::Args>),
    Check(Box<check::Args>),
    Count(Box<count::Args>),
    Enumerate(Box<enumerate::Args>),
    Sample(Box<sample::Args>),
    Intersect(Box<intersect::Args>),
    Normalize(Box<normalize::Args>),
    Convert(Box<convert::Args>),
    Dfa(Box<dfa::Args>),
    Parse(Box<parse::Args>),
    Complete(Box<complete::Args>),
    Repair(Box<repair::Args>),
    Transduce(Box<transduce::Args>),
    Corpus(Box<corpus::Args>),
    Conform(Box<conform::Args>),
    Cmin(Box<cmin::Args>),
    Tmin(Box<tmin::Args>),
    Coverage(Box<coverage::Args>),
    Completions(Box<completions::Args>),
    Man(Box<man::Args>),
}

impl Command {
    pub fn run(self) -> anyhow::Result<Answer> {
        match self {
            Command::Fuzz(args) => fuzz::run(*args),
            Command::Diff(args) => diff::run(*args),
            Command::Build(args) => build::run(*args),
            Command::Replay(args) => replay::run(*args),
            Command::Explain(args) => explain::run(*args),
            Command::Report(args) => report::run(*args),
            Command::Check(args) => check::run(*args),
            Command::Count(args) => count::run(*args),
            Command::Enumerate(args) => enumerate::run(*args),
            Command::Sample(args) => sample::run(*args),
            Command::Intersect(args) => intersect::run(*args),
            Command::Normalize(args) => normalize::run(*args),
            Command::Convert(args) => convert::run(*args),
            Command::Dfa(args) => dfa::run(*args),
            Command::Parse(args) => parse::run(*args),
            Command::Complete(args) => complete::run(*args),
            Command::Repair(args) => repair::run(*args),
            Command::Transduce(args) => transduce::run(*args),
            Command::Corpus(args) => corpus::run(*args),
            Command::Conform(args) => conform::run(*args),
            Command::Cmin(args) => cmin::run(*args),
            Command::Tmin(args) => tmin::run(*args),
            Command::Coverage(args) => coverage::run(*args),
            Command::Completions(args) => completions::run(*args),
            Command::Man(args) => man::run(*args),
        }
    }
}
