//! Searches that answer whether one bit can ever be 1.

mod bounded;
mod pdr;
mod simulation;

use emu_model::Lit;

use crate::explore::System;
pub use bounded::{Bounds, MOST_UNROLLED, bounded, is_inductive};
pub use pdr::pdr;
pub use simulation::{Seeker, shorten, simulate};

/// Whether some test of allowed rows ends in one with `target`.
#[derive(Clone, Copy)]
pub struct Question<'a> {
    pub system: &'a System,
    pub target: Lit,
}
