//! Maps a design onto an array of FPGAs; see `docs/arrays.md`.
//!
//! The flow is the one at the end of Selvidge and Dahl, US 6,009,531: [`luts`], then [`partition`],
//! [`place`] and [`route`] under the search of [`fit`], then [`build`]. [`check`] trusts none of them.

mod array;
mod bounds;
mod build;
mod check;
mod circuit;
mod delay;
mod fit;
mod luts;
mod misfit;
mod origins;
pub mod partition;
mod place;
mod report;
mod route;
#[cfg(test)]
mod tests;

use emu_model::{Image, Mapping};

pub use array::{ArraySpec, Topology};
pub use check::{check, holders};
pub use origins::Origins;
pub use report::ArrayReport;

use crate::error::{Error, Result};
use circuit::Circuit;
use fit::Fitter;
use misfit::Adviser;

/// Gives `image` its mapping onto the array that `spec` describes.
pub fn map(image: &mut Image, origins: &Origins, spec: &ArraySpec) -> Result<()> {
    let array = spec.build()?;
    let circuit = Circuit::new(image, array.memory_levels);
    let pinned = origins.pinned_parts(&circuit, spec)?;
    let fitter = Fitter::new(&circuit, spec, &array, &pinned);
    let fit = fitter
        .fit(true)
        .map_err(|misfit| Adviser { image, circuit: &circuit, spec, pinned: &pinned }.explain(misfit))?;
    let fpgas = build::bit_files(&circuit, &array, &fit);
    let used = fpgas.iter().filter(|fpga| fpga.is_used()).count().max(1);
    let report = ArrayReport::new(image, spec, &fitter, &fit, origins, used).to_bytes();
    image.mapping = Some(Mapping { array, fpgas, virtual_cycles: fit.routes.virtual_cycles, report });
    image
        .validate()
        .map_err(|error| error.to_string())
        .and_then(|()| check(image))
        .map_err(|problem| Error::bug(format!("the schedule for the array failed its check: {problem}")))
}
