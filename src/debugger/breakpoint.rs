//! Breakpoints and watchpoints, as logic that is added to a design.
//!
//! ```text
//! breakpoint = [FILE ":"] LINE ["in" INSTANCE] ["if" expression] | "if" expression
//! watchpoint = expression ["if" expression]
//! ```

use emu_model::Image;
use indexmap::IndexMap;

use super::lines;
use crate::error::{Error, Result};
use crate::expression::{Circuit, Expression, Extent, Names};
use crate::netlist::{Bus, Check, CheckKind, Clock, FileId, Gate, NetId, Netlist, Origin, SourcePos, Term};
use crate::state::Model;
use crate::suite::{self, printable};

/// The label of a trap's check, which no assertion can have.
const LABEL: &str = "a breakpoint";

/// What a user asks to stop at.
#[derive(Clone)]
pub struct Breakpoint {
    pub subject: Subject,
    pub condition: Option<Expression>,
    /// For a line, the scope that its instances must be within. Else where names are looked up from.
    pub scope: String,
}

#[derive(Clone)]
pub enum Subject {
    /// Each row in which the line runs.
    Line(SourcePos),
    /// Each row in which the value is not that of the row before.
    Change(Expression),
    /// Every row.
    Row,
}

/// The part of a breakpoint that one instance and one clock have. It becomes a check.
#[derive(Clone)]
pub struct Trap {
    pub instance: String,
    clock: Option<Clock>,
    /// It springs when all terms of any of these hold, and the condition too.
    paths: Vec<Vec<Term>>,
    condition: Option<Circuit>,
}

/// A watchpoint. It becomes outputs: those of the value, and then one for the condition.
#[derive(Clone)]
pub struct Watch {
    pub value: Circuit,
    condition: Option<Circuit>,
}

/// The logic of some breakpoints, each part with the number of its own.
#[derive(Clone, Default)]
pub struct Alarms {
    pub traps: Vec<(usize, Trap)>,
    pub watches: Vec<(usize, Watch)>,
}

/// What comes before and after the first `word` that stands alone.
fn split_at_word<'a>(text: &'a str, word: &str) -> Option<(&'a str, &'a str)> {
    let parts = text.match_indices(word).map(|(at, _)| (&text[..at], &text[at + word.len()..]));
    parts.into_iter().find(|(before, after)| {
        before.chars().next_back().is_none_or(char::is_whitespace)
            && after.chars().next().is_none_or(|c| c.is_whitespace() || "(!~".contains(c))
    })
}

impl Breakpoint {
    /// Reads a breakpoint, for a user who is in `scope` and looks at `file`.
    pub fn parse(text: &str, names: &Names, scope: &str, file: Option<FileId>) -> Result<Self> {
        let (place, condition) = split_at_word(text, "if").map_or((text, None), |(place, rest)| (place, Some(rest)));
        let condition = condition.map(Expression::parse).transpose()?;
        if place.trim().is_empty() && condition.is_some() {
            return Ok(Self { subject: Subject::Row, condition, scope: scope.to_owned() });
        }
        let (line, scope) = match split_at_word(place, "in") {
            Some((line, instance)) => (line, names.scope(scope, instance.trim())?),
            None => (place, String::new()),
        };
        Ok(Self { subject: Subject::Line(lines::find_line(names.netlist, line.trim(), file)?), condition, scope })
    }

    pub fn parse_watch(text: &str, scope: &str) -> Result<Self> {
        let (value, rest) = Expression::parse_start(text, Extent::Whole)?;
        let (value, condition) = match split_at_word(rest, "if") {
            Some(("", condition)) => (value, Some(Expression::parse(condition)?)),
            _ => (Expression::parse(text)?, None),
        };
        Ok(Self { subject: Subject::Change(value), condition, scope: scope.to_owned() })
    }

    /// As a user would write it.
    pub fn describe(&self, netlist: &Netlist) -> String {
        let subject = match &self.subject {
            Subject::Line(place) => Some(lines::name_of(netlist, *place)),
            Subject::Change(value) => Some(value.text().to_owned()),
            Subject::Row => None,
        };
        let scope = (!self.scope.is_empty()).then(|| format!("in {}", printable(&self.scope)));
        let condition = self.condition.as_ref().map(|condition| format!("if {}", condition.text()));
        [subject, scope, condition].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

impl Alarms {
    /// Adds the logic of a breakpoint. A line that parameters rule out has none.
    pub fn add(&mut self, number: usize, breakpoint: &Breakpoint, names: &Names) -> Result<()> {
        let (Breakpoint { subject, condition, scope }, netlist) = (breakpoint, names.netlist);
        let condition_in = |scope: &str| condition.as_ref().map(|it| names.bind_condition(it, scope)).transpose();
        let mut paths = IndexMap::<(String, Option<Clock>), Vec<Vec<Term>>>::new();
        match subject {
            Subject::Change(value) => {
                self.watches
                    .push((number, Watch { value: names.bind_shown(value, scope)?, condition: condition_in(scope)? }));
            }
            Subject::Row => _ = paths.insert((scope.clone(), None), vec![Vec::new()]),
            Subject::Line(place) => {
                let blocks = lines::blocks_on(netlist, *place)?.into_iter();
                let blocks = blocks.map(|block| (lines::instance_path(netlist, block.scope), block));
                let blocks: Vec<_> = blocks.filter(|(instance, _)| lines::is_within(instance, scope)).collect();
                if blocks.is_empty() {
                    let line = lines::name_of(netlist, *place);
                    return Err(Error::new(format!("{line} is not in the instance `{scope}`, or in any within it")));
                }
                for (instance, block) in blocks {
                    for (clock, terms) in block.probes.iter().flat_map(lines::occasions) {
                        paths.entry((instance.clone(), clock)).or_default().push(terms);
                    }
                }
            }
        }
        for ((instance, clock), paths) in paths {
            self.traps.push((number, Trap { condition: condition_in(&instance)?, instance, clock, paths }));
        }
        Ok(())
    }

    pub fn is_empty(&self) -> bool {
        self.traps.is_empty() && self.watches.is_empty()
    }

    /// Makes the traps the first checks of `netlist`, and returns the nets of each watch.
    pub fn add_to(&self, netlist: &mut Netlist) -> Vec<Bus> {
        let holds = |condition: &Option<Circuit>, netlist: &mut Netlist| {
            condition.as_ref().map_or(NetId::ONE, |condition| condition.add_to(netlist)[0])
        };
        let (origin, mut checks) = (Origin::default(), Vec::new());
        for (_, Trap { clock, paths, condition, .. }) in &self.traps {
            let taken: Bus = paths.iter().map(|terms| netlist.add_conjunction(terms)).collect();
            let both = [netlist.add_gate(Gate::Or, &taken, origin), holds(condition, netlist)];
            let failed = netlist.add_gate(Gate::And, &both, origin);
            checks.push(Check {
                kind: CheckKind::Assert,
                failed,
                clock: *clock,
                label: Some(LABEL.to_owned()),
                origin,
            });
        }
        netlist.checks.splice(..0, checks);
        let nets = |(_, watch): &(usize, Watch)| {
            [watch.value.add_to(netlist), vec![holds(&watch.condition, netlist)]].concat()
        };
        self.watches.iter().map(nets).collect()
    }
}

/// Makes the breakpoints of `run --break` the first checks of the images of `model`. `condition` is for all of them.
pub fn add_breakpoints(model: &mut Model, texts: &[String], condition: Option<&str>) -> Result<suite::Breakpoints> {
    if texts.is_empty() {
        return Ok(suite::Breakpoints::default());
    }
    let shared = condition.map(Expression::parse).transpose().map_err(|error| error.about("--if"))?;
    let (names, mut alarms) = (Names::new(&model.netlist), Alarms::default());
    let add = |(number, text): (usize, &String)| {
        let mut breakpoint = Breakpoint::parse(text, &names, "", None)?;
        breakpoint.condition = match (breakpoint.condition, &shared) {
            (Some(own), Some(shared)) => {
                Some(Expression::parse(&format!("({} ) && ({} )", own.text(), shared.text()))?)
            }
            (own, shared) => own.or(shared.clone()),
        };
        alarms.add(number, &breakpoint, &names).map(|()| breakpoint.describe(names.netlist))
    };
    let texts = texts.iter().enumerate().map(add).collect::<Result<_>>().map_err(|error| error.about("--break"))?;
    alarms.add_to(&mut model.acyclic.netlist);
    let checks = alarms.traps.into_iter().map(|(number, trap)| (number, trap.instance)).collect();
    Ok(suite::Breakpoints { texts, checks })
}

/// Whether an image was made for `run --break`.
pub fn has_breakpoints(image: &Image) -> bool {
    image.checks.first().is_some_and(|check| check.message.contains(&format!("`{LABEL}`")))
}
