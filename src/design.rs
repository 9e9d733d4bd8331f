//! A compiled design, and the options that it is compiled with.

use std::cell::LazyCell;
use std::fmt;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use emu_model::{Image, ImageError, Kernel, Machine};

use crate::compile::{self, Target};
use crate::error::{Error, Result};
use crate::files::{self, Output};
use crate::map::{self, ArraySpec};
use crate::netlist::Netlist;
use crate::read::{self, ReadOptions};
use crate::timing::Timing;

/// How to compile a design. Each method has the effect of the command-line option that it names.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) read: ReadOptions,
    pub(crate) target: Target,
}

impl Options {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// `--top`: the top module.
    pub fn top(mut self, module: &str) -> Self {
        self.read.top = Some(module.to_owned());
        self
    }

    /// `--clock`: an input that each step pulses.
    pub fn clock(mut self, port: &str) -> Self {
        self.target.clocks.push(port.to_owned());
        self
    }

    /// `--timing`: a file that gives the clocks' waveforms, and the times of inputs and outputs. It is read at once.
    pub fn timing(mut self, file: impl AsRef<Path>) -> Result<Self> {
        self.target.timing = Some(Timing::read(file.as_ref())?);
        Ok(self)
    }

    /// `--array`: a file that describes the FPGAs to run on. It is read at once.
    pub fn array(mut self, file: impl AsRef<Path>) -> Result<Self> {
        self.target.array = Some(ArraySpec::read(file.as_ref())?);
        Ok(self)
    }

    /// `--liberty`: a library of the cells that the design instantiates.
    pub fn liberty(mut self, file: impl Into<PathBuf>) -> Self {
        self.read.liberty.push(file.into());
        self
    }

    /// `--cells`: a SPICE or CDL file, or a folder of them, with the transistors of the cells in a transistor netlist.
    pub fn cells(mut self, path: impl Into<PathBuf>) -> Self {
        self.read.spice.cells.push(path.into());
        self
    }

    /// `-I`: a folder to search for included files.
    pub fn include_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.read.include_dirs.push(folder.into());
        self
    }

    /// `-D`: a macro.
    pub fn define(mut self, name: &str, value: &str) -> Self {
        self.read.defines.push(format!("{name}={value}"));
        self
    }

    /// `-G`: a parameter of the top module.
    pub fn parameter(mut self, name: &str, value: &str) -> Self {
        self.read.parameters.push(format!("{name}={value}"));
        self
    }
}

/// A compiled design, from which any number of [`Simulation`](crate::Simulation)s can start.
#[derive(Clone)]
pub struct Design {
    image: Arc<Image>,
    notes: Vec<String>,
    /// Every file that it was read from.
    read_from: Vec<PathBuf>,
}

impl Design {
    /// Compiles source files, told apart by extension, or loads a single `.emu` image.
    pub fn compile(files: &[impl AsRef<Path>], options: &Options) -> Result<Self> {
        let files: Vec<PathBuf> = files.iter().map(|file| file.as_ref().to_owned()).collect();
        if let Some(image) = files.iter().find(|file| files::is_image(file)) {
            if files.len() > 1 {
                let error = Error::new("an image is a whole design, so it cannot be combined with other files");
                return Err(error.in_file(image).help("give either the image or the sources"));
            }
            let design = Self::load(image, options).map_err(|error| error.in_file(image))?;
            return Ok(Self { read_from: files, ..design });
        }
        let mut notes = Vec::new();
        let netlist = read::read_design(&files, &options.read, &mut notes)?;
        Ok(Self { notes, read_from: netlist.read_from.clone(), ..Self::from_netlist(netlist, &options.target)? })
    }

    pub(crate) fn from_netlist(netlist: Netlist, target: &Target) -> Result<Self> {
        compile::compile(netlist, target).map(Self::from_image)
    }

    pub(crate) fn from_image(image: Image) -> Self {
        Self { image: Arc::new(image), notes: Vec::new(), read_from: Vec::new() }
    }

    /// The same design, with the notes and the files of its reading.
    pub(crate) fn with_origin(self, notes: Vec<String>, read_from: Vec<PathBuf>) -> Self {
        Self { notes, read_from, ..self }
    }

    pub(crate) fn read_from(&self) -> &[PathBuf] {
        &self.read_from
    }

    fn load(path: &Path, options: &Options) -> Result<Self> {
        let image = Image::from_bytes(&files::read_bytes(path)?).map_err(|error| {
            let help = match error {
                ImageError::Version(_) => "use a newer emulane, or compile the design again",
                _ => "make the image again with `emulane compile`",
            };
            Error::new(error.to_string()).help(help)
        })?;
        if let Some(option) = contradicted_option(&image, options) {
            let error = Error::new(format!("{option} cannot change an image that is already compiled"));
            return Err(error.help("leave it out, or give it with the sources"));
        }
        map::check(&image).map_err(|problem| {
            Error::new(format!("the image's schedule is wrong: {problem}")).help("make it again with `emulane compile`")
        })?;
        let Target { any_init, array, clocks, timing, .. } = &options.target;
        let gains_clocks = image.clocks.is_empty() && (!clocks.is_empty() || timing.is_some());
        if *any_init && !image.any_init || array.is_some() || gains_clocks {
            let (netlist, mut old) = compile::source_of(&image)?;
            if gains_clocks {
                (old.clocks, old.timing) = (clocks.clone(), timing.clone().or(old.timing));
            }
            let target = Target { any_init: *any_init || old.any_init, array: array.clone().or(old.array), ..old };
            return Self::from_netlist(netlist, &target);
        }
        Ok(Self::from_image(image))
    }

    /// Writes the design as a `.emu` image, which loads without its sources or Yosys.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        Output::create(path.as_ref())?.finish(|file| file.write_all(&self.image.to_bytes()))
    }

    /// What the compiler noticed that the design's owner should know.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Refuses `outputs` if one of them is a file that the design was read from.
    pub(crate) fn refuse_overwriting<'a>(&self, outputs: impl IntoIterator<Item = &'a Path>) -> Result<()> {
        files::refuse_overwriting(&Vec::from_iter(outputs), self.read_from.iter().map(PathBuf::as_path))
    }

    pub(crate) fn image(&self) -> &Arc<Image> {
        &self.image
    }

    /// Makes the design's code for `kernel`, with as many lanes as suit `tests` tests to a batch.
    pub(crate) fn machine(&self, kernel: Kernel, tests: usize) -> Result<Arc<Machine>> {
        Machine::new(Arc::clone(&self.image), kernel, tests)
            .map_err(|error| Error::new(error.to_string()).help("`--kernel portable` runs anywhere"))
    }
}

impl fmt::Debug for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Design").field("top", &self.image.name).finish_non_exhaustive()
    }
}

/// The first of `options` that asks for something other than what `image` was compiled with.
fn contradicted_option(image: &Image, Options { read, target }: &Options) -> Option<&'static str> {
    // Decoding the source is slow, and only some options need it.
    let own = LazyCell::new(|| compile::source_of(image).map(|(_, own)| own).unwrap_or_default());
    let has_timing = |timing| own.timing.as_ref().is_some_and(|own| own.is_same(timing));
    let is_clocked = !image.clocks.is_empty();
    let contradictions = [
        ("--top", read.top.as_ref().is_some_and(|top| *top != image.name)),
        (
            "--clock",
            is_clocked && ![&Vec::new(), &image.clocks].contains(&&target.clocks) && target.clocks != own.clocks,
        ),
        ("--timing", is_clocked && target.timing.as_ref().is_some_and(|timing| !has_timing(timing))),
        (
            "--loops, --loop-budget, --derived-clocks or --no-analysis",
            target.passes != Default::default() && target.passes != own.passes,
        ),
        ("--liberty", !read.liberty.is_empty()),
        ("--cells, or another option for transistors,", read.spice != Default::default()),
        ("-I", !read.include_dirs.is_empty()),
        ("-D", !read.defines.is_empty()),
        ("-G", !read.parameters.is_empty()),
        ("-f", !read.file_lists.is_empty()),
    ];
    contradictions.into_iter().find_map(|(option, contradicts)| contradicts.then_some(option))
}
