//! Reads a design's source files into one flat [`Netlist`].

mod aiger;
mod bench;
mod blif;
#[cfg(test)]
mod corpus_tests;
pub mod extract;
mod file_list;
pub mod hierarchy;
pub mod liberty;
pub mod spice;
mod structural;
mod wires;
mod yosys;

use std::path::{Path, PathBuf};

use self::file_list::Inputs;
use crate::error::{Error, Result};
use crate::files;
use crate::netlist::Netlist;

pub use bench::MuxOrder;
pub use file_list::FileList;
pub use hierarchy::graft;
#[cfg(any(test, fuzzing))]
pub use yosys::stage_alone;

/// How to read a design's sources.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    /// The top module. It may be left out where only one module can be the top.
    pub top: Option<String>,
    /// Folders to search for included files (`-I`).
    pub include_dirs: Vec<PathBuf>,
    /// Macros, each `NAME` or `NAME=VALUE` (`-D`).
    pub defines: Vec<String>,
    /// Parameters of the top module, each `NAME=VALUE` (`-G`).
    pub parameters: Vec<String>,
    /// Files that list further sources and options (`-f`, `-F`).
    pub file_lists: Vec<FileList>,
    /// Liberty files that say what the design's cells do (`--liberty`).
    pub liberty: Vec<PathBuf>,
    /// Where a `mux` in a `.bench` file has its select (`--mux-order`).
    pub mux_order: Option<MuxOrder>,
    /// How to read transistor netlists.
    pub spice: spice::SpiceOptions,
    /// Whether every library cell gets a scope, with a signal for each pin.
    pub name_cell_pins: bool,
    /// Leave out the [`Probes`](crate::netlist::Probes), which saves some of Yosys's time. Nets are numbered differently then.
    pub skip_probes: bool,
}

impl ReadOptions {
    /// The same, with the options that the file lists hold in place of the lists.
    pub fn with_lists_read(&self) -> Result<Self> {
        Inputs::gather(&[], self, &mut Vec::new()).map(|inputs| inputs.options)
    }
}

/// Reads `sources`, told apart by extension. Anything that the user should know goes to `notes`.
pub fn read_design(sources: &[PathBuf], options: &ReadOptions, notes: &mut Vec<String>) -> Result<Netlist> {
    let inputs = Inputs::gather(sources, options, notes)?;
    let (sources, top) = (&inputs.sources[..], inputs.options.top.as_deref());
    let Some(first) = sources.first() else {
        return Err(Error::new("no source file is given").help("name one on the command line or in the file list"));
    };
    let format = Format::of(first)?;
    for other in &sources[1..] {
        if Format::of(other)? != format || !matches!(format, Format::Verilog | Format::Blif | Format::Spice) {
            let error = Error::new(format!("this cannot be one design with `{}`", first.display())).in_file(other);
            return Err(
                error.help("a design is Verilog files, or BLIF files, or SPICE files, or one file of another format")
            );
        }
    }
    if format != Format::Verilog && !inputs.options.parameters.is_empty() {
        return Err(Error::new("-G cannot change a netlist, which has no parameters").in_file(first));
    }
    if !matches!(format, Format::Verilog | Format::Spice) && !options.liberty.is_empty() {
        return Err(Error::new("--liberty gives the cells of Verilog or SPICE, which this is not").in_file(first));
    }
    if format != Format::Spice && options.spice != Default::default() {
        return Err(Error::new("--cells and its like are for SPICE or CDL, which this is not").in_file(first));
    }
    let mut netlist = match format {
        Format::Spice => extract::read_design(sources, &inputs.options, notes),
        Format::Verilog => structural::read_verilog(&inputs, notes),
        Format::YosysJson => yosys::read_json(first, top, notes),
        Format::Blif => blif::read(sources, top, notes),
        Format::Bench => bench::read(first, options.mux_order, notes),
        Format::Aiger => aiger::read(first, notes),
    }?;
    // A reader records only the files that it finds by itself.
    netlist.read_from.extend(inputs.paths().cloned());
    netlist.read_from.sort();
    netlist.read_from.dedup();
    Ok(netlist)
}

/// Whether `path` is named like a Verilog file.
pub fn is_verilog(path: &Path) -> bool {
    Format::of(path).is_ok_and(|format| format == Format::Verilog)
}

/// Refuses a file that is neither a source nor an image, by its name.
pub fn check_kind(path: &Path) -> Result<()> {
    if files::is_image(path) { Ok(()) } else { Format::of(path).map(drop) }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Format {
    Verilog,
    YosysJson,
    Blif,
    Bench,
    Aiger,
    Spice,
}

impl Format {
    fn of(path: &Path) -> Result<Self> {
        let help = match files::format_extension(path).as_str() {
            "v" | "sv" | "vh" | "svh" | "vg" | "gv" | "vm" | "vo" | "vlg" | "verilog" => return Ok(Self::Verilog),
            "json" => return Ok(Self::YosysJson),
            "blif" | "eblif" => return Ok(Self::Blif),
            "bench" => return Ok(Self::Bench),
            "aig" | "aag" => return Ok(Self::Aiger),
            _ if spice::is_spice(path) => return Ok(Self::Spice),
            _ if path.is_dir() => "this is a folder; name the files in it",
            "f" | "vc" => "give a file list with -f",
            "lib" | "liberty" => "give a cell library with --liberty",
            _ if emu_model::Trace::is_at(path) => "this is a trace, which `replay`, `debug`, `cover` and `info` take",
            "csv" | "vcd" | "fst" => "give a vector file or a dump with --vectors",
            "hex" | "elf" => "give a program with --load MEMORY=FILE",
            "vhd" | "vhdl" => "VHDL is not read; convert it to Verilog with `ghdl synth --out=verilog`",
            _ => {
                "a design's name ends in .v, .sv, .json, .blif, .bench, .aig, .aag, .spice or .cdl, with or without .gz"
            }
        };
        Err(Error::new("no reader knows this kind of file").in_file(path).help(help))
    }
}
