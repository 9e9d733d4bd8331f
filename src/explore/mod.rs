//! Generates tests that reach hard states, or proves that there are none.
//!
//! A [`Model`] turns a design into a [`System`], whose step is a row of a vector file. Searches give
//! rows, and a [`Runner`] confirms them on the design itself before they are written.

mod cores;
mod model;
mod names;
pub mod property;
mod sat;
mod shorten;
mod stop;
pub mod swarm;
mod system;
pub mod tour;
mod unroll;
mod vectors;
mod walker;

pub use model::Model;
pub use stop::Stop;
pub use system::{Row, State, System, Values};
pub use unroll::Unrolling;
pub use vectors::{Failure, Fault, Outcome, Runner, Test};
