//! The stages that steer a campaign. Each round of them is one *step*: a batch of candidates is
//! made, run and credited. They see the target only through [`Runner`].

mod attribution;
mod bundle;
mod compare;
pub mod context;
pub mod corpus;
mod credit;
mod evaluate;
pub mod fuzzer;
mod intersect;
mod joining;
mod keep;
mod list;
mod mutate;
mod novelty;
mod pace;
mod parse;
mod probe;
pub mod regexes;
mod retire;
pub mod runner;
mod schedule;
pub mod standings;
mod step;
mod subtract;
#[cfg(test)]
mod tests;
mod tuning;

use libafl_bolts::tuples::{tuple_list, tuple_list_type};

use bundle::BundleStage;
use compare::CompareStage;
use context::Staged;
use credit::CreditStage;
use evaluate::EvaluateStage;
use intersect::IntersectStage;
use list::ListStage;
use mutate::MutateStage;
use parse::ParseStage;
use retire::RetireStage;
#[cfg(doc)]
use runner::Runner;
use subtract::SubtractStage;

pub type Steering = tuple_list_type!(
    Staged<ParseStage>,
    Staged<ListStage>,
    Staged<IntersectStage>,
    Staged<MutateStage>,
    Staged<SubtractStage>,
    Staged<CompareStage>,
    Staged<BundleStage>,
    Staged<EvaluateStage>,
    Staged<CreditStage>,
    Staged<RetireStage>,
);

pub fn steering() -> Steering {
    tuple_list!(
        // A parent is chosen. Inputs from elsewhere get their trees, a few in each step.
        Staged(ParseStage::default()),
        // The first of these that is due makes the step's candidates.
        Staged(ListStage::default()),
        Staged(IntersectStage::default()),
        Staged(MutateStage::default()),
        // Those with a construct that the target may not compile are tried first.
        Staged(SubtractStage),
        // Operators that need runs of their own add theirs.
        Staged(CompareStage),
        // Candidates that share a run with no new edge are dropped.
        Staged(BundleStage),
        // The rest are run, and finds are trimmed and kept.
        Staged(EvaluateStage::default()),
        // The parent is credited, and a candidate may become the next one.
        Staged(CreditStage::default()),
        // So is a regex that has been drawn from enough.
        Staged(RetireStage),
    )
}
