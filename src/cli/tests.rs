//! The commands and options, as a whole.

use std::collections::BTreeSet;

use clap::{Arg, CommandFactory};

use super::Cli;

#[test]
fn no_two_arguments_of_a_command_clash() {
    Cli::command().debug_assert();
}

/// Each way to write `option`, and its first name with each value that it takes.
fn spellings(option: &Arg) -> Vec<String> {
    let long = option.get_long().into_iter().chain(option.get_all_aliases().unwrap_or_default());
    let short = option.get_short().into_iter().chain(option.get_all_short_aliases().unwrap_or_default());
    let mut all = Vec::from_iter(long.map(|it| format!("--{it}")).chain(short.map(|it| format!("-{it}"))));
    let name = all.first().map(|name| format!("{name}=")).unwrap_or_default();
    let values = option.get_possible_values().into_iter().filter(|_| option.get_action().takes_values());
    all.extend(values.map(|value| format!("{name}{}", value.get_name())));
    all
}

#[test]
fn released_options_stay_and_new_ones_are_listed() {
    let list = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/released/options.txt")).unwrap();
    let mut listed = BTreeSet::new();
    for (commands, options) in list.lines().filter(|line| !line.starts_with('#')).filter_map(|it| it.split_once(": ")) {
        listed.extend(
            commands.split(' ').flat_map(|command| options.split(' ').map(move |it| format!("{command} {it}"))),
        );
    }
    let mut present = BTreeSet::new();
    for command in Cli::command().get_subcommands().filter(|command| !command.is_hide_set()) {
        present.extend(command.get_arguments().flat_map(spellings).map(|it| format!("{} {it}", command.get_name())));
    }
    let (gone, new) = (Vec::from_iter(listed.difference(&present)), Vec::from_iter(present.difference(&listed)));
    assert!(gone.is_empty(), "these must keep working: {gone:?}");
    assert!(new.is_empty(), "list these in tests/released/options.txt: {new:?}");
}
