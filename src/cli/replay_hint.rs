//! Finds, in the process's own arguments, those that name a design and its tests.

use std::path::Path;

use clap::parser::ValueSource;
use clap::{Args, Command, CommandFactory};

use super::design_args;
use super::suite_args::SuiteArgs;
use crate::suite::report::ReplayCommand;

/// The command of this `name` for a test of this run: from its `trace`, or else by running it again.
pub fn command(name: &str, trace: Option<&Path>) -> ReplayCommand {
    let source = trace.map_or_else(design_and_tests, |trace| vec![positional(&trace.to_string_lossy())]);
    ReplayCommand::new(&[vec![program(), name.to_owned()], source].concat())
}

/// As the user named it.
pub fn program() -> String {
    std::env::args_os().next().map_or("emulane".into(), |name| name.to_string_lossy().into_owned())
}

fn positional(path: &str) -> String {
    if path.starts_with('-') { format!("./{path}") } else { path.to_owned() }
}

/// Those arguments, in the order given, apart from the ones that choose among tests or name an output.
pub fn design_and_tests() -> Vec<String> {
    given::<SuiteArgs>()
}

/// Likewise, those that belong to `Group`.
pub fn given<Group: Args>() -> Vec<String> {
    let all = super::Cli::command().get_matches_from(design_args::expand_plus_options(std::env::args_os()));
    let Some((_, matches)) = all.subcommand() else { return Vec::new() };
    let mut wanted = Group::augment_args(Command::new("").disable_help_flag(true));
    wanted.build();
    let mut given = Vec::new();
    for argument in wanted.get_arguments() {
        let id = argument.get_id().as_str();
        // Not every command has all of them.
        let source = matches.try_contains_id(id).ok().and_then(|_| matches.value_source(id));
        if source != Some(ValueSource::CommandLine) || ["test", "filter", "exact", "reproducer"].contains(&id) {
            continue;
        }
        let most_values = argument.get_num_args().map_or(1, |range| range.max_values());
        for (index, value) in
            matches.indices_of(id).into_iter().flatten().zip(matches.get_raw(id).into_iter().flatten())
        {
            let value = value.to_string_lossy().into_owned();
            // An option that takes many values would take a design's file too.
            let is_joined = most_values > 1 || value.starts_with('-');
            let words = match (argument.get_long(), argument.get_short()) {
                (Some(long), _) if most_values == 0 => vec![format!("--{long}")],
                (Some(long), _) if is_joined => vec![format!("--{long}={value}")],
                (Some(long), _) => vec![format!("--{long}"), value],
                (None, Some(short)) if is_joined => vec![format!("-{short}{value}")],
                (None, Some(short)) => vec![format!("-{short}"), value],
                (None, None) => vec![positional(&value)],
            };
            given.push((index, words));
        }
    }
    given.sort_by_key(|&(index, _)| index);
    given.into_iter().flat_map(|(_, words)| words).collect()
}
