//! Runs a suite on many machines. `docs/cluster.md` is the manual.
//!
//! A [`job`] is a folder that holds the compiled design and a parcel of tests for each shard. [`slurm`] runs a task for
//! each, which leaves a report there. [`watch`] resubmits the shards that leave none, and [`merge`] joins the reports.

mod job;
mod merge;
mod slurm;
mod watch;

pub use job::{Brief, Folder, Job, Opened, Orders};
pub use merge::{Merged, Merger, ShardReport};
pub use slurm::Slurm;
pub use watch::{Event, Standing, watch};

/// Such as `1-3,7`, of `numbers` in rising order. Slurm reads this too.
fn ranges(numbers: &[u32]) -> String {
    let range = |run: &[u32]| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}

/// Such as `shard 3` or `shards 1-3,7`.
pub fn name_shards(numbers: &[u32]) -> String {
    format!("shard{} {}", if numbers.len() == 1 { "" } else { "s" }, ranges(numbers))
}
