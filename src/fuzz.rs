//! What the fuzzer calls: each reader, and then some use of what it has read. `fuzz/README.md` is the manual.

use std::io::sink;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use emu_model::{Kernel, Trace};

use crate::cluster::{Merged, Merger, ShardReport};
use crate::cover::report::{html, lcov};
use crate::debug::{self, EngineKind, Recording, Request, Selection, TraceInfo, View, wave};
use crate::debugger::{self, Session};
use crate::design::{Design, Options};
use crate::error::Result;
use crate::explore::property::{Property, Subject};
use crate::expression::{Expression, Names};
use crate::files;
use crate::map::partition::{PartitionOptions, hmetis, partition};
use crate::netlist::Netlist;
use crate::read::liberty::Liberty;
use crate::read::spice::{Deck, SpiceOptions};
use crate::read::{self, FileList, ReadOptions, extract};
use crate::source::Source;
use crate::state::Model;
use crate::suite::report::{junit, outputs, text};
use crate::suite::{self, Engine, Plan, RunOptions, Suite};
use crate::timing::TimeScale;

/// A kind of input.
pub struct Target {
    /// Its folder in `fuzz/inputs`.
    pub name: &'static str,
    /// What tells its format.
    extension: &'static str,
    read: fn(&Path) -> Result<()>,
}

const fn target(name: &'static str, extension: &'static str, read: fn(&Path) -> Result<()>) -> Target {
    Target { name, extension, read }
}

/// Every kind of input.
pub static TARGETS: &[Target] = &[
    target("aiger", "aig", design),
    target("array", "toml", |path| compile(COUNTER.clone(), &Options::new().clock("clk").array(path)?)),
    target("bench", "bench", design),
    target("blif", "blif", design),
    target("debugger", "gdb", commands),
    target("elf", "elf", program),
    target("expression", "txt", expression),
    target("file-list", "f", file_list),
    target("fst", "fst", vectors),
    target("hex", "hex", program),
    target("hmetis", "hgr", hypergraph),
    target("image", "emu", image),
    target("json", "json", design),
    target("liberty", "lib", library),
    target("property", "txt", property),
    target("shard", "json", shard),
    target("spice", "spice", transistors),
    target("staging", "v", |path| read::stage_alone(path, path.parent().unwrap_or(path))),
    target("state", "state", state),
    target("structural", "v", design),
    target("timing", "toml", |path| compile(COUNTER.clone(), &Options::new().timing(path)?)),
    target("trace", "trace", trace),
    target("vcd", "vcd", vectors),
    target("vectors", "csv", vectors),
];

impl Target {
    /// Reads `bytes` as a file in `folder`. Either outcome is fine, but a panic or a hang is not.
    pub fn run(&self, bytes: &[u8], folder: &Path) -> Result<()> {
        let path = folder.join("input").with_extension(self.extension);
        // Writing over a file would have some file systems wait for the disk.
        std::fs::remove_file(&path).ok();
        std::fs::write(&path, bytes).expect("the folder is ours");
        (self.read)(&path)
    }
}

/// More bits or rows than this are only slower.
const SMALL: usize = 2_000;
const ROWS: u64 = 4;

/// A file of this repository.
fn own(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// The design that inputs of other kinds are about.
static COUNTER: LazyLock<Netlist> = LazyLock::new(|| {
    read::read_design(&[own("fuzz/inputs/json/good-counter.json")], &ReadOptions::default(), &mut Vec::new())
        .expect("the sample is good")
});
static COMPILED: LazyLock<Design> = LazyLock::new(|| {
    Design::from_netlist(COUNTER.clone(), &Options::new().clock("clk").target).expect("the sample is good")
});
static RECORDING: LazyLock<Recording> =
    LazyLock::new(|| Recording::open(&own("fuzz/inputs/trace/good-counter.trace")).expect("the sample is good"));

fn design(path: &Path) -> Result<()> {
    compile(read::read_design(&[path.to_owned()], &ReadOptions::default(), &mut Vec::new())?, &Options::new())
}

fn is_small(netlist: &Netlist) -> bool {
    netlist.net_count() < SMALL && netlist.memories.values().all(|memory| memory.words < 1 << 20)
}

fn compile(netlist: Netlist, options: &Options) -> Result<()> {
    assert!(netlist.is_valid(), "a reader has let a malformed netlist through");
    if is_small(&netlist) { Design::from_netlist(netlist, &options.target).map(drop) } else { Ok(()) }
}

fn file_list(path: &Path) -> Result<()> {
    let file_lists = vec![FileList { path: path.to_owned(), is_relative: true, position: 0 }];
    read::read_design(&[], &ReadOptions { file_lists, ..ReadOptions::default() }, &mut Vec::new()).map(drop)
}

fn library(path: &Path) -> Result<()> {
    let liberty = Liberty::load(&[path.to_owned()])?;
    liberty.cells().map(|cell| cell.module().map(drop)).fold(Ok(()), Result::and)
}

fn transistors(path: &Path) -> Result<()> {
    let deck = Deck::read(&[path.to_owned()], &SpiceOptions::default(), &mut Vec::new())?;
    extract::extract(&deck, None, &Liberty::default(), &mut Vec::new()).map(drop)
}

fn hypergraph(path: &Path) -> Result<()> {
    let graph = hmetis::read(path)?;
    if graph.loads().len() < SMALL {
        let half = graph.loads().iter().map(|load| load[0]).sum::<u64>().div_ceil(2);
        partition(
            &graph,
            &PartitionOptions { capacities: vec![[half, 0, 0]; 2], fixed: Vec::new(), seed: 1, effort: 1 },
        );
    }
    Ok(())
}

fn expression(path: &Path) -> Result<()> {
    Names::new(&COUNTER).bind(&Expression::parse(&files::read_text(path)?)?, "").map(drop)
}

fn property(path: &Path) -> Result<()> {
    let property = Property::parse(&files::read_text(path)?)?;
    Subject::new(&Source::of(COMPILED.image())?, Some(property)).map(drop)
}

fn shard(path: &Path) -> Result<()> {
    let mut merger = Merger::default();
    merger.add(path, ShardReport::read(path)?)?;
    let Merged { account, findings } = merger.finish()?;
    junit::write(&account, &mut sink())
        .and_then(|()| text::write(&account, false, &mut sink()))
        .expect("a sink takes all");
    if let Some(findings) = findings {
        html::page(&findings.coverage, &findings.visitors, "");
        lcov::write(&findings.coverage, &mut sink()).expect("a sink takes all");
        serde_json::to_writer(sink(), &findings.report(Some(&account))).expect("a sink takes all");
    }
    Ok(())
}

fn run(plan: &Plan, design: &Design, engine: Engine) -> Result<()> {
    let suite = Suite::read(plan, design.image())?;
    if suite.rows() < SMALL as u64 {
        let (spread, kernel, record) = (Default::default(), Kernel::best(), Some(std::env::temp_dir()));
        let options = RunOptions { threads: 1, spread, engine, kernel, record, tracing: None, counted: None };
        let results = suite::run(&suite, design, &options, |_| ())?;
        outputs::write(&results, &mut sink()).expect("a sink takes all");
    }
    Ok(())
}

fn vectors(path: &Path) -> Result<()> {
    run(&Plan { vectors: vec![path.to_owned()], ..Plan::default() }, &COMPILED, Engine::Vector)
}

fn program(path: &Path) -> Result<()> {
    let loads = vec![format!("ram={}", path.display())];
    Suite::read(&Plan { loads, cycles: Some(ROWS), ..Plan::default() }, COMPILED.image()).map(drop)
}

fn run_at_random(design: &Design, engine: Engine) -> Result<()> {
    run(&Plan { random: Some(1), cycles: Some(ROWS), ..Plan::default() }, design, engine)
}

/// An image that loads must run on both engines, and so must the designs that it carries.
fn image(path: &Path) -> Result<()> {
    let design = Design::compile(&[path], &Options::new())?;
    // Whether a row of several ticks ever ends cannot be checked.
    if design.image().input_bits() >= SMALL || design.image().bit_file.busy != emu_model::Lit::FALSE {
        return Ok(());
    }
    run_at_random(&design, Engine::Vector)?;
    if design.image().mapping.is_none() {
        run_at_random(&design, Engine::Scalar)?;
    }
    crate::map::ArrayReport::of(design.image())?.map(|report| report.to_string());
    debug::Traceable::carried_by(design.image()).map_or(Ok(()), |it| run_at_random(&it.design, Engine::Vector))?;
    let source = Source::of(design.image())?;
    if is_small(&source.netlist) { source.compile().map(drop) } else { Ok(()) }
}

fn state(path: &Path) -> Result<()> {
    let mut model = Model::new(Source::of(COMPILED.image())?, None)?;
    model.start_from(path)?;
    run_at_random(&Design::from_image(model.image(&model.synchronous(false, Vec::new()))?.0), Engine::Vector)
}

fn trace(path: &Path) -> Result<()> {
    if Trace::open(path).is_ok_and(|trace| Source::of(trace.image()).is_ok_and(|it| !is_small(&it.netlist))) {
        return Ok(());
    }
    let recording = Recording::open(path)?;
    TraceInfo::of(&recording)?.to_string();
    let model = &recording.model;
    let view = View::new(&model.netlist, &Selection::default())?;
    let scale = TimeScale::new(&model.schedule, model.target.timing.as_ref());
    for history in recording.histories()?.iter().filter(|history| history.rows() < SMALL as u64) {
        let (rows, engine) = (history.rows().saturating_sub(ROWS)..history.rows(), EngineKind::default());
        let request =
            Request { rows, every: None, forces: Vec::new(), engine, kernel: Kernel::best(), needs_state: true };
        wave::write(None, sink(), &view, scale, |sink| debug::replay(history, &request, &view, sink))?;
    }
    Ok(())
}

fn commands(path: &Path) -> Result<()> {
    let mut session = Session::new(RECORDING.history(None)?, Kernel::best(), Vec::new(), sink())?;
    // A command that names a file could name any.
    let names_a_file = |line: &str| match debugger::find(line.trim()).map(|(command, rest)| (command.name, rest)) {
        Ok(("wave", rest)) => rest.contains(['/', '"', '.']),
        Ok((name, _)) => matches!(name, "save" | "source"),
        Err(_) => false,
    };
    let text = files::read_text(path)?;
    text.lines().filter(|line| !names_a_file(line)).map(|line| session.execute(line)).fold(Ok(()), Result::and)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The first are where the fuzzer starts, and must take it all the way. The others once broke a reader.
    #[test]
    fn good_inputs_are_accepted_and_bad_ones_refused() {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("d.bench"), "INPUT(a)\nOUTPUT(a)").unwrap();
        for target in TARGETS {
            let mut good = 0;
            for entry in own("fuzz/inputs").join(target.name).read_dir().unwrap() {
                let path = entry.unwrap().path();
                let is_good = files::stem(&path).starts_with("good-");
                println!("{}", path.display());
                let outcome = target.run(&std::fs::read(&path).unwrap(), folder.path());
                assert_eq!(outcome.is_ok(), is_good, "{}: {outcome:?}", path.display());
                good += usize::from(is_good);
            }
            assert!(good > 0, "`{}` has no input to start from", target.name);
        }
    }
}
