//! Finds the scope of a dump that holds the design's ports.

use rustc_hash::FxHashSet;

use super::DumpOptions;
use super::header::{Header, Variable};
use super::shape::Shape;
use crate::bits;
use crate::error::{Error, Result, list_names};
use crate::labels::{self, Label, Match};
use crate::text::count;

/// How many scopes that fit equally well are followed, in the hope that their values agree.
const MOST_RIVALS: usize = 16;
/// What a dump may call a clock that the design's format leaves without a name.
const CLOCK_NAMES: [&str; 3] = ["clk", "clock", "ck"];

/// One bit of a signal, and the bit of a [`Sample`](super::tape::Sample) that it gives.
#[derive(Clone, Copy, PartialEq)]
pub struct Tap {
    pub signal: usize,
    pub width: usize,
    pub position: usize,
    pub bit: usize,
}

pub struct Tapped {
    pub scope: usize,
    pub taps: Vec<Tap>,
}

pub struct Choice {
    /// The scopes that fit best, deepest first. They are as good as one if their ports never differ.
    pub scopes: Vec<Tapped>,
    /// The input bits of a row that the dump gives.
    pub driven: Vec<u64>,
    /// The outputs that it lacks.
    pub absent: Vec<String>,
    /// The signal that is taken for a clock without a name, unless the user has named it.
    pub guessed_clock: Option<String>,
}

/// How one scope suits the design.
struct Fit<'a> {
    scope: usize,
    variables: Vec<&'a Variable>,
    /// For the inputs, and then the outputs.
    matches: Vec<Match>,
    /// How many ports it has, and then how many of the other names in the design's top module.
    merit: (usize, usize),
}

pub fn choose(header: &Header, shape: &Shape, options: &DumpOptions) -> Result<Choice> {
    let (wanted, implicit) = (options.scope.as_deref(), shape.inputs.iter().position(|input| input.is_implicit));
    if options.clock.is_some() && implicit.is_none() {
        let error = Error::new("--dump-clock is for a format whose clock has no name");
        return Err(error.help("this design's clocks are found by their own names, so leave it out"));
    }
    let clocks = options.clock.as_ref().map_or(CLOCK_NAMES.map(str::to_owned).into(), |it| vec![it.to_lowercase()]);
    let scopes = match wanted {
        Some(path) => named(header, path)?,
        None => (0..header.scopes.len()).collect(),
    };
    let labels: Vec<Label> = shape.inputs.iter().map(|input| &input.label).chain(&shape.outputs).cloned().collect();
    let names = labels.iter().map(|label| label.bus().to_lowercase());
    let names: FxHashSet<String> = names.chain(clocks.iter().cloned()).collect();
    let mut instances = vec![0; header.scopes.len()];
    header
        .scopes
        .keys()
        .skip(1)
        .filter(|(_, name)| shape.inner_names.contains(name))
        .for_each(|key| instances[key.0] += 1);

    let mut best: Vec<Fit> = Vec::new();
    for &scope in scopes.iter().rev() {
        let all = &header.scopes[scope];
        let variables: Vec<_> = all.iter().filter(|it| names.contains(&it.label.bus().to_lowercase())).collect();
        if variables.is_empty() {
            continue;
        }
        let matches = match_ports(&labels, &variables, shape, &clocks);
        let found = matches.iter().filter(|found| **found != Match::Missing).count();
        let inner = all.iter().filter(|variable| shape.inner_names.contains(&variable.label.name)).count();
        let fit = Fit { scope, variables, matches, merit: (found, inner + instances[scope]) };
        match best.first().map(|other| fit.merit.cmp(&other.merit)) {
            _ if found == 0 => {}
            Some(std::cmp::Ordering::Less) => {}
            Some(std::cmp::Ordering::Equal) => best.push(fit),
            _ => best = vec![fit],
        }
    }
    // A testbench may declare a port wider or narrower than the instance does.
    if best.iter().any(|fit| !fit.has_misfit()) {
        best.retain(|fit| !fit.has_misfit());
    }
    let Some(first) = best.first() else {
        let place = wanted.map_or("no scope of the dump".to_owned(), |path| format!("no signal in `{path}`"));
        let verb = if wanted.is_some() { "is" } else { "has" };
        let ports = list_names(labels.iter().map(|label| &label.name));
        return Err(Error::new(format!("{place} {verb} a port of the design")).help(format!("its ports are {ports}")));
    };
    check(first, header, shape, &labels)?;
    let mut tapped: Vec<Tapped> = Vec::new();
    for fit in &best {
        let taps = fit.taps(shape);
        if tapped.iter().all(|other| other.taps != taps) {
            tapped.push(Tapped { scope: fit.scope, taps });
        }
        if tapped.len() > MOST_RIVALS {
            return Err(ambiguous(header, best.iter().map(|fit| fit.scope)));
        }
    }
    let mut driven = vec![0; bits::words_for(shape.row_bits)];
    tapped[0].taps.iter().filter(|tap| tap.bit < shape.row_bits).for_each(|tap| bits::or(&mut driven, tap.bit, 1, 1));
    let outputs = shape.outputs.iter().zip(&first.matches[shape.inputs.len()..]);
    let absent = outputs.filter(|(_, found)| **found == Match::Missing).map(|(label, _)| label.name.clone()).collect();
    let guessed_clock = match implicit.map(|input| &first.matches[input]) {
        Some(Match::Bits(bits)) if options.clock.is_none() => Some(first.variables[bits[0].0].label.name.clone()),
        _ => None,
    };
    Ok(Choice { scopes: tapped, driven, absent, guessed_clock })
}

pub fn ambiguous(header: &Header, scopes: impl Iterator<Item = usize>) -> Error {
    let mut scopes = Vec::from_iter(scopes);
    scopes.sort_unstable();
    let paths = list_names(scopes.into_iter().map(|scope| header.path(scope)));
    Error::new(format!("the design could be any of the scopes {paths}")).help("choose one with --dump-scope PATH")
}

/// The scope at `path`, or else those whose paths end so.
fn named(header: &Header, path: &str) -> Result<Vec<usize>> {
    let paths: Vec<String> = (0..header.scopes.len()).map(|scope| header.path(scope)).collect();
    let dotted = path.trim_start_matches(['/', '\\']).replace('/', ".");
    if let Some(scope) = paths.iter().position(|full| full == path || *full == dotted) {
        return Ok(vec![scope]);
    }
    let ending = format!(".{dotted}");
    match Vec::from_iter((0..paths.len()).filter(|&scope| paths[scope].ends_with(&ending))) {
        none if none.is_empty() => {
            Err(Error::new(format!("the dump has no scope `{path}`"))
                .suggest(path, paths[1..].iter().map(String::as_str)))
        }
        scopes => Ok(scopes),
    }
}

fn match_ports(labels: &[Label], variables: &[&Variable], shape: &Shape, clocks: &[String]) -> Vec<Match> {
    let offered = Vec::from_iter(variables.iter().map(|variable| &variable.label));
    let mut matches = labels::match_all(labels, &offered);
    for (input, found) in shape.inputs.iter().zip(&mut matches) {
        if input.is_held {
            *found = Match::Missing;
        } else if input.is_implicit {
            let is_clock = |label: &&Label| label.width == 1 && clocks.contains(&label.name.to_lowercase());
            *found = offered.iter().position(is_clock).map_or(Match::Missing, |clock| Match::Bits(vec![(clock, 0)]));
        }
    }
    matches
}

/// Refuses a scope with a port of the wrong width, or without an input that matters.
fn check(fit: &Fit, header: &Header, shape: &Shape, labels: &[Label]) -> Result<()> {
    let place = header.describe(fit.scope);
    for (Label { name, width, .. }, found) in labels.iter().zip(&fit.matches) {
        if let Match::Misfit(other) = *found {
            let (own, other) = (count(*width as u64, "bit"), count(other as u64, "bit"));
            return Err(Error::new(format!("the {own} of port `{name}` do not match its {other} in {place}"))
                .help("give the design the parameters that it was simulated with, or choose another --dump-scope"));
        }
    }
    let lacking =
        shape.inputs.iter().zip(&fit.matches).filter(|(input, found)| input.is_needed && **found == Match::Missing);
    let lacking = Vec::from_iter(lacking.map(|(input, _)| input));
    let is_element = |variable: &Variable| {
        let array = variable.label.name.split_once('[').map(|(array, _)| array);
        lacking.iter().any(|input| array == Some(&input.label.name))
    };
    let help = match lacking[..] {
        [] => return Ok(()),
        [only] if only.is_implicit => "that is the clock, which has no name in the design: give --dump-clock NAME",
        _ if header.scopes[fit.scope].iter().any(is_element) => {
            "an unpacked array is not matched with its elements: dump it as one vector, or give it --hold PORT=VALUE"
        }
        _ => "dump them too, choose another --dump-scope, or give each a value with --hold PORT=VALUE",
    };
    let names = list_names(lacking.iter().map(|input| &input.label.name));
    Err(Error::new(format!("{place} lacks inputs of the design: {names}")).help(help))
}

impl Fit<'_> {
    fn has_misfit(&self) -> bool {
        self.matches.iter().any(|found| matches!(found, Match::Misfit(_)))
    }

    fn taps(&self, shape: &Shape) -> Vec<Tap> {
        let mut taps = Vec::new();
        for (start, found) in shape.starts().zip(&self.matches) {
            let Match::Bits(found) = found else { continue };
            taps.extend(found.iter().zip(start..).map(|(&(variable, position), bit)| {
                let Variable { label, signal } = self.variables[variable];
                Tap { signal: *signal, width: label.width, position, bit }
            }));
        }
        taps
    }
}
