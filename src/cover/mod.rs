//! Measures what a suite reaches: lines, branches, toggles, and the states and transitions of state machines.
//!
//! [`instrument`] builds an image with a flop for each thing to count, and a [`Plan`] that says how the counts of those
//! flops add up to a [`Coverage`]. [`statements`], [`toggles`] and [`machines`] each give their part of both.
//! [`reach`] says which tests reached what, [`findings`] names them, and [`report`] makes all that people read.

mod findings;
mod instrument;
mod loop_counters;
mod machines;
mod reach;
pub mod report;
mod result;
mod statements;
mod states;
mod toggles;

pub use findings::{Findings, NAMED_ON_PAGE, Survey, Visitors};
pub use instrument::{Detail, Plan, instrument};
pub use reach::Reach;
pub use result::{Branch, Coverage, Metric, Score};
