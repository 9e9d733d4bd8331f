//! `run --against`: the arguments that name a second form of the design.

use std::path::{Path, PathBuf};

use super::design_args::DesignArgs;
use super::output::warn;
use crate::design::Options;
use crate::error::{Result, list_names};
use crate::files;
use crate::miter::{self, Terms};
use crate::read::spice::{SpiceOptions, is_spice};
use crate::read::{self, FileList, ReadOptions};
use crate::source::Source;
use crate::suite::{Against, Plan};

#[derive(clap::Args)]
#[command(next_help_heading = "Comparing two designs")]
pub struct AgainstArgs {
    /// Run this design too, and compare every output in every row: sources, file lists (.f), or one .emu image
    #[arg(long, value_name = "DESIGN", num_args = 1..)]
    against: Vec<PathBuf>,
    /// Its top module [default: that of --top]
    #[arg(long, value_name = "MODULE", requires = "against")]
    against_top: Option<String>,
    /// Its Liberty files [default: those of --liberty]
    #[arg(long, value_name = "F.lib", requires = "against")]
    against_liberty: Vec<PathBuf>,
    /// Its folders of modules and included files [default: those of its sources, then of -I and -y]
    #[arg(long, value_name = "DIR", requires = "against")]
    against_include: Vec<PathBuf>,
    /// Its macros [default: those of -D]
    #[arg(long, value_name = "NAME[=VALUE]", requires = "against")]
    against_define: Vec<String>,
    /// Its parameters [default: those of -G]
    #[arg(long, value_name = "NAME=VALUE", requires = "against")]
    against_parameter: Vec<String>,
    /// Do not compare this output, which either design may then lack; * and ? match several
    #[arg(long, value_name = "PORT", requires = "against")]
    ignore: Vec<String>,
    /// Compare from this row of each test on, such as the first after reset [default: 0]
    #[arg(long, value_name = "ROW", value_parser = super::test_args::count, requires = "against")]
    compare_from: Option<u64>,
    /// Write the first difference here as a vector file [default: difference.csv, or the next free name]
    #[arg(long, value_name = "F.csv", requires = "against")]
    pub reproducer: Option<PathBuf>,
}

impl AgainstArgs {
    pub fn is_given(&self) -> bool {
        !self.against.is_empty()
    }

    /// Joins both designs into one, prints their notes, and tells `plan` of them.
    pub fn source(&self, design: &DesignArgs, plan: &mut Plan, outputs: &[&Path]) -> Result<Source> {
        let mut options = design.options(false)?;
        let (shared, mut notes) = (options.read.clone(), Vec::new());
        if !design.files.iter().all(|file| read::is_verilog(file) || is_spice(file)) {
            options.read.liberty.clear();
        }
        if !design.files.iter().any(|file| is_spice(file)) {
            options.read.spice = SpiceOptions::default();
        }
        let first = Source::read(&design.files, &options, &mut notes)?;
        let own_files = Vec::from_iter(design.files.iter().chain(shared.file_lists.iter().map(|it| &it.path)).cloned());
        // A list of its own is taken to be complete.
        let mut shared = if self.against.iter().any(|it| is_list(it)) { shared } else { shared.with_lists_read()? };
        let folders = if self.against_include.is_empty() { shared.include_dirs.clone() } else { Vec::new() };
        if !folders.is_empty() {
            // Else a changed copy of a design would get all of its modules from the original, and could never differ.
            let is_apart = |folder: &&Path| own_files.iter().all(|file| file.parent() != Some(folder));
            let sources = self.against.iter().filter(|file| read::is_verilog(file));
            shared.include_dirs.splice(..0, sources.filter_map(|it| it.parent()).filter(is_apart).map(Path::to_owned));
        }
        let second = self.second(shared, &mut notes)?;
        notes.extend(self.borrowing([&first, &second], &folders));
        let terms = Terms { names: names(&own_files, &self.against), ignored: &self.ignore, holds: &mut plan.holds };
        let joined = miter::join(first, second, terms, &mut notes);
        indexmap::IndexSet::<_>::from_iter(notes).iter().for_each(|note| warn(format_args!("note: {note}")));
        let (Source { netlist, mut target }, against) = joined?;
        files::refuse_overwriting(outputs, netlist.read_from.iter().chain(&self.against).map(PathBuf::as_path))?;

        // Shards run side by side, so each needs a name of its own.
        let stem = plan.shard.map_or("difference".to_owned(), |shard| format!("difference-shard{}", shard.index));
        let free = (1..).map(|n| PathBuf::from(if n == 1 { format!("{stem}.csv") } else { format!("{stem}-{n}.csv") }));
        let mut free =
            free.filter(|path| path.symlink_metadata().is_err() && !outputs.iter().any(|it| it.ends_with(path)));
        let reproducer = self.reproducer.clone().or_else(|| free.next()).unwrap_or_default();
        plan.against = Some(Against { from: self.compare_from.unwrap_or(0), reproducer, ..against });
        target.any_init |= plan.random_init;
        Ok(Source { netlist, target })
    }

    /// A note on the files in `folders` that both designs have read, although the second does not name them.
    fn borrowing(&self, designs: [&Source; 2], folders: &[PathBuf]) -> Option<String> {
        let [first, second] = designs.map(|design| &design.netlist.read_from);
        let is_found = |file: &&PathBuf| folders.iter().any(|it| file.starts_with(it)) && !self.against.contains(file);
        let both = second.iter().filter(|file| first.contains(file)).filter(is_found);
        let names = Vec::from_iter(both.map(|file| file.display().to_string()));
        let advice = "--against-include DIR gives it others";
        (!names.is_empty()).then(|| format!("the second design shares {} with the first; {advice}", list_names(names)))
    }

    /// Reads the second design. It takes from `shared` the options that suit its format and that it is not given.
    fn second(&self, shared: ReadOptions, notes: &mut Vec<String>) -> Result<Source> {
        let (mut sources, mut file_lists) = (Vec::new(), Vec::new());
        for path in self.against.iter().cloned() {
            if is_list(&path) {
                file_lists.push(FileList { path, is_relative: false, position: sources.len() });
            } else {
                sources.push(path);
            }
        }
        let shared = match sources.first() {
            Some(file) if files::is_image(file) => ReadOptions::default(),
            Some(file) if is_spice(file) => ReadOptions { parameters: Vec::new(), ..shared },
            Some(file) if !read::is_verilog(file) => {
                ReadOptions { top: shared.top, mux_order: shared.mux_order, ..ReadOptions::default() }
            }
            _ => ReadOptions { spice: SpiceOptions::default(), ..shared },
        };
        fn own_or<T: Clone>(own: &[T], shared: Vec<T>) -> Vec<T> {
            if own.is_empty() { shared } else { own.to_vec() }
        }
        let read = ReadOptions {
            top: self.against_top.clone().or(shared.top),
            include_dirs: own_or(&self.against_include, shared.include_dirs),
            defines: own_or(&self.against_define, shared.defines),
            parameters: own_or(&self.against_parameter, shared.parameters),
            liberty: own_or(&self.against_liberty, shared.liberty),
            file_lists,
            ..shared
        };
        let mut options = Options { read, ..Options::default() };
        let read = Source::read(&sources, &options, notes).or_else(|error| {
            // A netlist has lost the parameters of its RTL.
            if !self.against_parameter.is_empty() || std::mem::take(&mut options.read.parameters).is_empty() {
                return Err(error);
            }
            notes.push("the design of --against does not take the parameters of -G, so it is read without".to_owned());
            Source::read(&sources, &options, notes)
        });
        read.map_err(|error| error.about("--against"))
    }
}

fn is_list(path: &Path) -> bool {
    matches!(files::format_extension(path).as_str(), "f" | "vc")
}

/// What to call the designs: by the first file that only each has, or else A and B.
fn names(first: &[PathBuf], second: &[PathBuf]) -> [String; 2] {
    let own =
        |own: &[PathBuf], other: &[PathBuf]| Some(own.iter().find(|it| !other.contains(it))?.display().to_string());
    own(first, second).zip(own(second, first)).map_or(["A", "B"].map(str::to_owned), Into::into)
}
