//! A flag for each limit that the libraries declare.

use clap::{Arg, ArgMatches, Command, value_parser};
use vennfuzz_language::{Limit, Limits};

#[derive(Clone, Default)]
pub struct LimitArgs(pub Limits);

fn all() -> impl Iterator<Item = Limit> {
    vennfuzz_language::all_limits().into_iter().chain(vennfuzz_formats::all_limits())
}

impl clap::Args for LimitArgs {
    fn augment_args(command: Command) -> Command {
        command.args(all().map(|limit| {
            Arg::new(limit.flag)
                .long(limit.flag)
                .value_name("N")
                .value_parser(value_parser!(u64))
                .default_value(limit.default.to_string())
                .help(format!("The most {}", limit.counts))
                .help_heading("Limits")
                .hide_short_help(true)
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for LimitArgs {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut args = LimitArgs::default();
        args.update_from_arg_matches(matches).map(|()| args)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        for limit in all() {
            self.0.set(limit, matches.get_one(limit.flag).copied().unwrap_or(limit.default));
        }
        Ok(())
    }
}
