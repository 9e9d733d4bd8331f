//! Makes a [`Suite`] from a [`Plan`]: every program, with every vector or random test.

use std::path::Path;

use emu_model::Image;
use indexmap::IndexSet;
use parking_lot::Mutex;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::dump::{self, Shape};
use super::ports::{Direction, Field, Ports};
use super::program::{self, Choices, Load, Program};
use super::spool::Spool;
use super::stimulus::{Expectation, Stimulus};
use super::vectors::{self, FileTests, VectorFile};
use super::{Breakpoints, FileLines, Plan, Suite, Test, check_test_count, count, find};
use crate::error::{Error, Result, list_names};
use crate::{files, limits};

/// The length of a random test, unless `--cycles` says.
const RANDOM_ROWS: u64 = 1_000;
/// How long a test without vectors waits for `--until`, unless `--cycles` says.
const UNTIL_ROWS: u64 = 10_000_000;

/// The distinct lists of files that tests load. [`Test::program`] indexes it while the suite is built.
type LoadLists = IndexSet<Vec<Load>>;

impl Plan {
    /// Whether anything says what rows there are to run.
    pub fn has_tests(&self) -> bool {
        !self.vectors.is_empty() || self.random.is_some() || self.cycles.is_some() || self.until.is_some()
    }

    /// Finds what is wrong whatever the design, which need not wait for it to be compiled.
    pub fn check(&self) -> Result<()> {
        if self.cycles.is_some_and(|cycles| !(1..=limits::TEST_ROWS).contains(&cycles)) {
            return Err(Error::new(format!("--cycles must be from 1 to {}", count(limits::TEST_ROWS, "row"))));
        }
        match self.random {
            Some(0) => Err(Error::new("--random must be at least 1")),
            Some(tests) => check_test_count(tests as usize),
            None if self.has_tests() => Ok(()),
            None if self.loads.is_empty() => {
                Err(Error::new("there are no tests to run")
                    .help("give --vectors FILE, --random N or --load MEMORY=FILE"))
            }
            None => Err(Error::new("nothing says how long a program runs")
                .help("give --until PORT, --cycles C or --vectors FILE")),
        }
    }
}

impl<'a> Suite<'a> {
    /// Reads and checks everything that `plan` names.
    pub fn read(plan: &Plan, image: &'a Image) -> Result<Self> {
        plan.check()?;
        let ports = Ports::new(image);
        let stimulus = Stimulus::new(plan, &ports)?;
        let until = plan.until.as_ref().map(|name| ports.for_option("--until", name, Direction::Output)).transpose()?;
        let expectation = Expectation::new(&plan.expects, &ports)?;
        let choices = program::choices(&plan.loads, image)?;

        let (spool, mut lists) = (Mutex::new(Spool::default()), LoadLists::default());
        let (files, tests) = if plan.vectors.is_empty() {
            (Vec::new(), generated_tests(plan, &stimulus, image)?)
        } else {
            file_tests(plan, &ports, &stimulus, &spool, &mut lists)?
        };
        let mut notes = Vec::from_iter(check_inputs(plan, &files, &stimulus, &ports)?);
        notes.extend(dump::summarise(&files));
        if let Some(file) = files.iter().find(|file| file.guessed_encoding) {
            notes.push(format!(
                "{} is not UTF-8, so the names of its tests are read as Windows-1252",
                file.path.display()
            ));
        }
        let mut tests = combine(tests, &choices, plan, &mut lists)?;
        let before = tests.len();
        tests.retain(|test| is_chosen(plan, &test.name));
        let programs = lists.into_iter().map(Program::unread).collect();

        let has_repeats = match &files[..] {
            [] => !stimulus.changes_every_row(),
            files => plan.cycles.is_some() || files.iter().any(|file| file.has_repeats),
        };
        let (filtered_out, init_seed) = (before - tests.len(), plan.random_init.then_some(plan.seed));
        let spool = spool.into_inner();
        let mut suite = Self {
            ports,
            tests,
            files,
            programs,
            spool,
            stimulus,
            until,
            expectation,
            init_seed,
            start_seed: None,
            breakpoints: Breakpoints::default(),
            has_repeats,
            against: plan.against.clone(),
            is_reproducer: false,
            filtered_out,
            notes,
            share: None,
        };
        plan.shard.into_iter().try_for_each(|shard| suite.keep_shard(shard))?;
        suite.read_programs()?;
        Ok(suite)
    }

    /// A shard reads only those of its own tests.
    fn read_programs(&mut self) -> Result<()> {
        let mut is_wanted = vec![self.share.is_none(); self.programs.len()];
        self.tests.iter().filter_map(|test| test.program).for_each(|program| is_wanted[program as usize] = true);
        let wanted = self.programs.iter_mut().zip(is_wanted).filter_map(|(it, is_wanted)| is_wanted.then_some(it));
        let spool = Mutex::new(std::mem::take(&mut self.spool));
        in_order(wanted.collect(), |program| program.read(self.ports.image, &spool))?;
        self.spool = spool.into_inner();
        let doubt = self.programs.iter().enumerate().find_map(|(index, it)| Some((index, it.warning.clone()?)));
        self.notes.extend(doubt.iter().map(|(_, doubt)| doubt.clone()));
        self.note_programs(doubt);
        Ok(())
    }
}

/// Reads `items` in parallel. The error is the first in order, whichever thread met it first.
fn in_order<T: Send, U: Send>(items: Vec<T>, read: impl Fn(T) -> Result<U> + Send + Sync) -> Result<Vec<U>> {
    items.into_par_iter().map(read).collect::<Vec<_>>().into_iter().collect()
}

fn is_chosen(plan: &Plan, name: &str) -> bool {
    let matches = |pattern: &String| if plan.exact { pattern == name } else { find::matches(pattern, name) };
    plan.filters.is_empty() || plan.filters.iter().any(matches)
}

fn generated_tests(plan: &Plan, stimulus: &Stimulus, image: &Image) -> Result<Vec<Test>> {
    let rows = plan.cycles.unwrap_or(if plan.random.is_some() { RANDOM_ROWS } else { UNTIL_ROWS });
    stimulus.check_length(rows)?;
    let test = |name: String| Test { name: name.into(), number: 0, rows, lines: None, program: None };
    Ok(match plan.random {
        Some(tests) => (0..tests).map(|number| test(format!("random{number}"))).collect(),
        None => vec![test(image.name.clone())],
    })
}

fn file_tests(
    plan: &Plan,
    ports: &Ports,
    stimulus: &Stimulus,
    spool: &Mutex<Spool>,
    lists: &mut LoadLists,
) -> Result<(Vec<VectorFile>, Vec<Test>)> {
    let is_vector_file =
        |path: &Path| matches!(files::format_extension(path).as_str(), "csv" | "tsv") || dump::is_dump(path);
    let paths = find::files(&plan.vectors, ".csv, .tsv, .vcd or .fst", is_vector_file)?;
    let labels = find::distinct_names(&paths);
    let shape = paths.iter().any(|path| dump::is_dump(path)).then(|| Shape::new(ports, &stimulus.named)).transpose()?;
    // Rows that are written as cycles cannot be run as steps.
    let has_cycles = !paths.iter().all(|path| dump::is_dump(path));
    let read = in_order(paths, |path| match shape.as_ref().filter(|_| dump::is_dump(&path)) {
        Some(shape) => dump::read(&path, &plan.dumps, shape, ports, spool),
        None => vectors::read(&path, ports, spool),
    });
    let read = read.map_err(|error| if has_cycles { error.wanting_steps(false) } else { error })?;
    let (files, by_file): (Vec<VectorFile>, Vec<FileTests>) = read.into_iter().unzip();
    let total = by_file.iter().map(FileTests::len).sum();
    check_test_count(total)?;
    let mut tests = Vec::with_capacity(total);
    for (file, file_tests) in by_file.into_iter().enumerate() {
        for (name, test) in file_tests {
            let rows = plan.cycles.unwrap_or(test.rows);
            if rows < test.rows {
                return Err(Error::new(format!(
                    "test `{name}` has {}, more than --cycles {rows}",
                    count(test.rows, "row")
                ))
                .in_file(&files[file].path)
                .help("with vectors, --cycles makes each test run on to that length; it never cuts one short"));
            }
            let lines = FileLines { file: file as u32, extents: test.extents, checking: test.checking_lines };
            let program = (!test.loads.is_empty()).then(|| lists.insert_full(test.loads).0 as u32);
            tests.push(Test { name, number: 0, rows, lines: Some(lines), program });
        }
    }
    if files.len() > 1 {
        make_names_distinct(&mut tests, &files, &labels);
    }
    Ok((files, tests))
}

/// Puts the file's label before each name that several files use.
fn make_names_distinct(tests: &mut [Test], files: &[VectorFile], labels: &[Box<str>]) {
    let mut uses: FxHashMap<&str, u32> = FxHashMap::default();
    tests.iter().for_each(|test| *uses.entry(&test.name).or_default() += 1);
    let clashes: Vec<bool> = tests.iter().map(|test| uses[&*test.name] > 1).collect();
    for (test, _) in tests.iter_mut().zip(clashes).filter(|&(_, clashes)| clashes) {
        let file = test.lines.as_ref().map_or(0, |lines| lines.file as usize);
        let label = &labels[file];
        test.name = if files[file].names_tests { format!("{label}:{}", test.name).into() } else { label.clone() };
    }
}

/// Runs each of `tests` with each program of `--load`, and numbers the result.
fn combine(mut tests: Vec<Test>, choices: &Choices, plan: &Plan, lists: &mut LoadLists) -> Result<Vec<Test>> {
    if !plan.loads.is_empty() {
        check_test_count(tests.len().saturating_mul(choices.each.len()))?;
        let named_by_program = choices.varies || plan.vectors.is_empty() && plan.random.is_none();
        let (bases, own_lists) = (std::mem::take(&mut tests), std::mem::take(lists));
        for choice in &choices.each {
            for base in &bases {
                let own = base.program.map_or(&[][..], |list| &own_lists[list as usize]);
                let program = Some(lists.insert_full([&choice.loads, own].concat()).0 as u32);
                let name = match choice.name.as_ref().filter(|_| named_by_program) {
                    Some(name) if bases.len() == 1 => name.clone(),
                    Some(name) => format!("{name}/{}", base.name).into(),
                    None => base.name.clone(),
                };
                tests.push(Test { name, program, ..base.clone() });
            }
        }
    }
    tests.iter_mut().zip(0..).for_each(|(test, number)| test.number = number);
    Ok(tests)
}

/// Refuses an input that is driven twice, or a clock that is not driven, and notes the inputs that stay 0.
fn check_inputs(plan: &Plan, files: &[VectorFile], stimulus: &Stimulus, ports: &Ports) -> Result<Option<String>> {
    let inputs = || ports.inputs.fields.iter().zip(&ports.image.inputs).filter(|(field, _)| field.width > 0);
    if plan.random.is_some() {
        let clock = inputs().find(|(field, port)| port.is_clock && !field.is_marked(&stimulus.named));
        return Ok(clock.map(|(Field { name, .. }, _)| {
            format!("`{name}` is a clock, and changes at random like any input; --clock {name} pulses it in every row")
        }));
    }
    let mut idle = IndexSet::new();
    for file in files.iter().map(Some).chain(files.is_empty().then_some(None)) {
        let locate = |error: Error| {
            file.into_iter().fold(error, |error, file| error.in_file(&file.path).on_line(file.header_line))
        };
        for (field, port) in inputs() {
            let name = &field.name;
            match (file.is_some_and(|file| field.is_marked(&file.driven)), field.is_marked(&stimulus.named)) {
                (true, true) if !plan.holds_yield => {
                    return Err(locate(Error::new(format!("`{name}` has a column, so --hold cannot drive it"))));
                }
                (false, false) if port.is_clock => {
                    return Err(locate(Error::new(format!("nothing drives the clock `{name}`")).help(format!(
                        "give --clock {name} to pulse it in every row, or give it a column, or stop it with --hold {name}=0"
                    ))));
                }
                (false, false) => drop(idle.insert(name)),
                _ => {}
            }
        }
    }
    let place = match files.len() {
        0 => "that no option drives",
        1 => "without a column",
        _ => "without a column in some files",
    };
    Ok((!idle.is_empty()).then(|| format!("inputs {place} stay 0: {}", list_names(idle))))
}

#[cfg(test)]
mod tests {
    use emu_model::Port;

    use super::*;

    #[test]
    fn a_clock_that_is_an_ordinary_input_must_be_driven() {
        let image = Image { inputs: vec![Port { name: "ck".into(), width: 1, is_clock: true }], ..Image::default() };
        let notes =
            |plan: Plan| Suite::read(&Plan { cycles: Some(1), ..plan }, &image).map(|suite| suite.notes.concat());
        assert!(notes(Plan::default()).unwrap_err().to_string().contains("give --clock ck"));
        assert!(notes(Plan { random: Some(1), ..Plan::default() }).unwrap().contains("`ck` is a clock"));
        assert_eq!(notes(Plan { holds: vec!["ck=0".into()], ..Plan::default() }).unwrap(), "");
    }
}
