//! The command line. Each command's file holds its arguments and its printing, and no more.

mod against_args;
mod bench;
mod compile;
mod cover;
mod cover_args;
mod debug;
mod design_args;
mod dump_args;
mod explore;
mod explore_coverage;
mod explore_property;
mod explore_tour;
mod extract;
mod file_list_args;
mod find;
mod info;
mod init;
mod machine_args;
mod manual;
mod merge;
mod output;
mod partition;
mod recording;
mod replay;
mod replay_hint;
mod run;
mod shard_arg;
mod spice_args;
mod submit;
mod suite_args;
mod task;
mod test_args;
#[cfg(test)]
mod tests;
mod trace_args;
mod transform;

use std::process::ExitCode;
use std::sync::atomic::AtomicBool;

use clap::{Parser, Subcommand};

use crate::error::Result;

/// A cycle-accurate logic emulator that runs hundreds of tests at once.
#[derive(Parser)]
#[command(name = "emulane", version, max_term_width = 100)]
#[command(after_help = "Exit status: 0 success; 1 a test failed, or nothing was found; 2 bad input or usage.")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Write a first vector file for a design, from its ports
    Init(init::Args),
    /// Run tests: vector files, programs or random stimulus
    Run(Box<run::Args>),
    /// Show any rows of a test as a waveform, with every signal visible
    Replay(Box<replay::Args>),
    /// Run tests, and say which lines, branches, bits and states they never reach
    Cover(Box<cover::Args>),
    /// Step through a test at a prompt, forwards and backwards, in the source
    Debug(Box<debug::Args>),
    /// Generate the tests that reach hard states, or prove that there are none
    Explore(Box<explore::Args>),
    /// Run tests on a Slurm cluster, and merge the results
    Submit(Box<submit::Args>),
    /// Join the reports of shards into the results of the whole suite
    Merge(merge::Args),
    /// Run one shard of a job, for its script
    #[command(hide = true)]
    Task(task::Args),
    /// Compile a design to an image that starts at once
    Compile(compile::Args),
    /// Write the acyclic single-clock design as Verilog, BLIF or AIGER
    Transform(transform::Args),
    /// Describe a design: its ports, memories, clock domains, loops and state; or a trace
    Info(info::Args),
    /// Measure a design's speed, or compare the choices of passes
    Bench(bench::Args),
    /// Turn a transistor netlist into a netlist of library cells
    Extract(extract::Args),
    /// Find a pattern in a netlist of transistors, cells or gates
    Find(find::Args),
    /// Partition a hypergraph in hMETIS format
    Partition(partition::Args),
    /// Print a script that completes commands and options in a shell
    Completions(manual::CompletionsArgs),
    /// Print or install the man pages
    Man(manual::ManArgs),
}

/// How a command ended, when it came to its end.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    Success,
    /// A test failed, or nothing was found.
    Failure,
    /// Some of its input was bad, and it has said so.
    BadInput,
}

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    // A write beyond `ulimit -f` then fails as on a full disk, and does not kill the process.
    static TOO_LARGE: AtomicBool = AtomicBool::new(false);
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, &TOO_LARGE).ok();
    match execute(Cli::parse_from(design_args::expand_plus_options(std::env::args_os())).command) {
        Ok(Status::Success) => ExitCode::SUCCESS,
        Ok(Status::Failure) => ExitCode::from(1),
        Ok(Status::BadInput) => ExitCode::from(2),
        Err(error) => {
            output::warn(format_args!("error: {error}"));
            ExitCode::from(2)
        }
    }
}

fn execute(command: Command) -> Result<Status> {
    match command {
        Command::Init(args) => init::execute(&args),
        Command::Run(args) => run::execute(&args),
        Command::Replay(args) => replay::execute(*args),
        Command::Cover(args) => cover::execute(&args),
        Command::Debug(args) => debug::execute(*args),
        Command::Explore(args) => explore::execute(&args),
        Command::Submit(args) => submit::execute(&args),
        Command::Merge(args) => merge::execute(&args),
        Command::Task(args) => task::execute(&args),
        Command::Compile(args) => compile::execute(&args),
        Command::Transform(args) => transform::execute(&args),
        Command::Info(args) => info::execute(&args),
        Command::Bench(args) => bench::execute(&args),
        Command::Extract(args) => extract::execute(&args),
        Command::Find(args) => find::execute(&args),
        Command::Partition(args) => partition::execute(&args),
        Command::Completions(args) => manual::completions(&args),
        Command::Man(args) => manual::man(&args),
    }
}
