//! Commands that go to another row.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::{Session, unquoted};
use crate::debugger::breakpoint::{Alarms, Subject};
use crate::debugger::lines;
use crate::debugger::runner::{Hit, Quest, Runner};
use crate::debugger::search::Search;
use crate::error::{Error, Result, list_names};
use crate::suite::{parse_count, report};
use crate::{limits, text};

/// A number, which may have the commas that counts are printed with.
pub fn number(text: &str) -> Result<u64> {
    parse_count(&text.replace(',', ""))
}

fn times(text: &str) -> Result<u64> {
    match if text.is_empty() { 1 } else { number(text)? } {
        0 => Err(Error::new("the count must be at least 1")),
        times => Ok(times),
    }
}

impl<'a> Session<'a> {
    /// Says which test this is, and how it ended.
    pub fn greet(&mut self) -> Result<()> {
        let history = &self.timeline.history;
        let (rows, design) = (text::count(history.rows(), "row"), self.netlist.name());
        self.say(format!("Test `{}` of `{design}` has {rows}.", history.name()));
        self.say_ending()
    }

    fn say_ending(&mut self) -> Result<()> {
        let history = &self.timeline.history;
        let subject = if self.timeline.edits().all().is_empty() { "It" } else { "Without your changes it" };
        let ending = match history.verdict()? {
            None => "Its run was stopped there, before the test's end.".to_owned(),
            Some(verdict) => verdict.failed_at.map_or(format!("{subject} passed."), |row| {
                let causes = report::recorded_causes(&verdict, history.recording.trace.image());
                format!("{subject} failed in row {row}:\n  {}", causes.join("\n  "))
            }),
        };
        self.say(ending);
        Ok(())
    }

    pub(super) fn switch_test(&mut self, name: &str) -> Result<()> {
        self.timeline.switch_to(self.timeline.history.recording.history(Some(unquoted(name)))?)?;
        (self.row, self.is_fresh, self.searcher) = (0, true, None);
        self.greet()
    }

    pub(in crate::debugger) fn test_names(&self) -> Vec<String> {
        let trace = &self.timeline.history.recording.trace;
        trace.tests().filter_map(|number| Some(trace.test(number).ok()?.name)).collect()
    }

    pub(super) fn say_where(&mut self, _: &str) -> Result<()> {
        let (test, last, instance) =
            (self.timeline.history.name(), self.timeline.last_row(), self.instance(&self.scope));
        self.say(format!("Row {} of `{test}`, which ends with row {last}; in {instance}", self.row));
        Ok(())
    }

    /// A row of the test: a number, `start`, `end`, or a distance from this one with its sign.
    pub(super) fn parse_row(&self, text: &str) -> Result<u64> {
        let last = self.timeline.last_row();
        let row = match (text, text.split_at_checked(1)) {
            ("start" | "begin", _) => Some(0),
            ("end", _) => Some(last),
            (_, Some(("+", rows))) => self.row.checked_add(number(rows)?),
            (_, Some(("-", rows))) => self.row.checked_sub(number(rows)?),
            _ => Some(number(text)?),
        };
        row.filter(|&row| row <= last).ok_or_else(|| Error::new(format!("the test's rows are from 0 to {last}")))
    }

    pub(super) fn go_to(&mut self, text: &str) -> Result<()> {
        self.move_to(self.parse_row(text.strip_prefix("row ").unwrap_or(text).trim())?)
    }

    pub(super) fn go_to_start(&mut self, _: &str) -> Result<()> {
        self.move_to(0).map(|()| self.is_fresh = true)
    }

    pub(super) fn step(&mut self, text: &str) -> Result<()> {
        self.move_to(self.row.saturating_add(times(text)?).min(self.timeline.last_row()))
    }

    pub(super) fn step_back(&mut self, text: &str) -> Result<()> {
        self.move_to(self.row.saturating_sub(times(text)?))
    }

    fn move_to(&mut self, row: u64) -> Result<()> {
        self.timeline.state_at(row)?;
        self.arrive(row)
    }

    /// Takes `row` as the current one, where no breakpoint is the reason.
    fn arrive(&mut self, row: u64) -> Result<()> {
        (self.row, self.is_fresh) = (row, false);
        if row == self.timeline.last_row() {
            self.say(format_args!("Row {row}, the last of the test."));
            self.say_ending()?;
        } else {
            self.say(format_args!("Row {row}{}", if row == 0 { ", the first of the test." } else { "" }));
        }
        self.show_displays()
    }

    pub(super) fn run_again(&mut self, _: &str) -> Result<()> {
        (self.row, self.is_fresh) = (0, true);
        self.go_on("")
    }

    pub(super) fn go_on(&mut self, text: &str) -> Result<()> {
        self.search(times(text)?, false)
    }

    pub(super) fn go_back(&mut self, text: &str) -> Result<()> {
        self.search(times(text)?, true)
    }

    /// The code that finds what there is to stop at, if there is anything.
    fn searcher(&mut self) -> Result<Option<(Rc<Runner<'a>>, Rc<Alarms>)>> {
        if self.searcher.is_none() {
            let mut alarms = Alarms::default();
            for (&number, point) in self.points.all.iter().filter(|(_, point)| point.is_enabled) {
                alarms.add(number, &point.breakpoint, &self.names())?;
            }
            if !alarms.is_empty() || !self.timeline.edits().all().is_empty() {
                self.searcher = Some((Rc::new(self.timeline.searcher(&alarms)?), Rc::new(alarms)));
            }
        }
        Ok(self.searcher.clone())
    }

    fn search(&mut self, hits: u64, is_backward: bool) -> Result<()> {
        if hits > limits::PASSED_STOPS {
            return Err(Error::new(format!(
                "one command goes through at most {}",
                text::count(limits::PASSED_STOPS, "stop")
            )));
        }
        let last = self.timeline.last_row();
        let (rows, end) =
            if is_backward { (0..self.row, 0) } else { (self.row + u64::from(!self.is_fresh)..last + 1, last) };
        let Some((runner, alarms)) = self.searcher()? else { return self.arrive(end) };
        let mut search = Search::new(&runner, Quest { hits: hits as usize, is_backward }, self.row);
        let result = search.through(&mut self.timeline, rows);
        if result.is_err() && self.interrupt().is_asked() {
            (self.is_fresh, self.row) = (self.is_fresh && search.reached == self.row, search.reached);
            return Err(Error::new(format!("interrupted in row {}", self.row)));
        }
        result?;
        match search.hit.take().filter(|_| search.is_done()) {
            Some(hit) => self.stop_at(&hit, &runner, &alarms),
            None => self.arrive(end),
        }
    }

    fn stop_at(&mut self, Hit { row, checks, watches }: &Hit, runner: &Runner, alarms: &Alarms) -> Result<()> {
        (self.row, self.is_fresh) = (*row, false);
        let mut sprung = BTreeMap::<usize, Vec<&str>>::new();
        for &check in checks {
            match alarms.traps.get(check) {
                Some((number, trap)) => sprung.entry(*number).or_default().push(&trap.instance),
                None => self.say(format_args!("Row {row}: {}", runner.check(check))),
            }
        }
        for (number, mut instances) in sprung {
            instances.dedup();
            self.say_breakpoint(number, &instances);
            self.count_stop(number);
        }
        for (number, watch) in watches.iter().map(|&watch| &alarms.watches[watch]) {
            let [old, new] = [row - 1, *row].map(|row| self.timeline.snapshot(row).map(|it| it.value(&watch.value)));
            let [old, new] = watch.value.layout.show_change(&[old?, new?]);
            let subject = self.points.all[number].breakpoint.describe(self.netlist);
            self.say(format_args!("Watchpoint {number}, row {row}: {subject}\n  from {old} to {new}"));
            self.count_stop(*number);
        }
        if *row == self.timeline.last_row() {
            self.say("This is the last row of the test.");
        }
        self.show_displays()
    }

    /// Says that a breakpoint was hit; and, for one on a line, goes there in one of the `instances`.
    fn say_breakpoint(&mut self, number: usize, instances: &[&str]) {
        let (breakpoint, heading) =
            (&self.points.all[&number].breakpoint, format!("Breakpoint {number}, row {}", self.row));
        let Subject::Line(place) = breakpoint.subject else {
            return self.say(format!("{heading}: {}", breakpoint.describe(self.netlist)));
        };
        if !instances.contains(&&*self.scope) {
            self.scope = instances[0].to_owned();
        }
        let others = list_names(instances.iter().filter(|it| **it != self.scope).map(|it| self.instance(it)));
        let others = if others.is_empty() { others } else { format!(" (and in {others})") };
        let (line, instance) = (lines::name_of(self.netlist, place), self.instance(&self.scope));
        self.say(format_args!("{heading}: {line} in {instance}{others}"));
        self.say(format_args!("{:>6}  {}", place.line, lines::text_of(self.netlist, place)));
        self.focus = Some(place);
    }

    fn count_stop(&mut self, number: usize) {
        self.entry().breakpoints.push(number);
        self.points.all.entry(number).and_modify(|point| point.stops += 1);
        if self.points.all[&number].is_temporary {
            self.points.all.remove(&number);
            self.searcher = None;
        }
    }
}
