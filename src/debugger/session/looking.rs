//! Commands that show values, and what the session has.

use std::ops::RangeInclusive;

use super::points::numbers;
use super::{Session, first_word};
use crate::debug::TraceInfo;
use crate::debugger::lines;
use crate::error::{Error, Result};
use crate::expression::{Circuit, Expression, Layout, Named, Value, Words, within, without_range};
use crate::limits;
use crate::netlist::{MemoryId, NetId, Signal};
use crate::suite::matches;
use crate::text::{Table, count};

/// What `info` can show.
pub const TOPICS: [&str; 10] =
    ["breakpoints", "changes", "display", "forces", "lines", "locals", "signals", "sources", "tests", "watchpoints"];

/// The words that `print` shows of a whole memory, and the signals that `info` lists.
const SHOWN_WORDS: i64 = 64;
const SHOWN_SIGNALS: usize = 500;

/// An expression to print.
#[derive(Clone)]
pub struct Shown {
    label: String,
    circuit: Circuit,
    form: Option<char>,
}

/// Parts `/8x rest` into the count, the form and the rest.
fn split_form(text: &str) -> Result<(Option<i64>, Option<char>, &str)> {
    let Some((options, rest)) = text.strip_prefix('/').map(first_word) else { return Ok((None, None, text)) };
    let (digits, letters) = options.split_at(options.find(|c: char| !c.is_ascii_digit()).unwrap_or(options.len()));
    // gdb's size of a word says nothing here.
    match (digits.parse().ok(), &letters.replace('w', "").chars().collect::<Vec<_>>()[..]) {
        (count @ Some(1..), []) => Ok((count, None, rest)),
        (count, &[form]) if "xhotbducs".contains(form) && (count > Some(0) || digits.is_empty()) => {
            Ok((count, Some(form), rest))
        }
        _ => Err(Error::new(format!("there is no form `/{options}`"))
            .help("/x is hex, /d signed, /u unsigned, /o octal, /t binary and /c text")),
    }
}

impl Session<'_> {
    fn shown(&self, expression: &Expression, form: Option<char>) -> Result<Shown> {
        let circuit = self.names().bind_shown(expression, &self.scope)?;
        Ok(Shown { label: circuit.name.clone().unwrap_or_else(|| expression.text().to_owned()), circuit, form })
    }

    pub(super) fn value_of(&mut self, circuit: &Circuit) -> Result<Value> {
        let snapshot = self.timeline.snapshot(self.row)?;
        if !snapshot.has_settled {
            self.say("The design does not settle in this row, so its values may mean nothing.");
        }
        Ok(snapshot.value(circuit))
    }

    pub(super) fn print(&mut self, text: &str) -> Result<()> {
        let (None, form, text) = split_form(text)? else { return self.examine(text) };
        let expression = Expression::parse(text)?;
        if let Some(words) = self.names().words(&expression, &self.scope)?.filter(|words| !words.is_one) {
            let (first, all) = (*words.addresses.start(), words.addresses.end() - words.addresses.start() + 1);
            let shown = if text.ends_with(']') { all } else { all.min(SHOWN_WORDS) };
            self.show_words(words.memory, first..=first + shown - 1, form)?;
            if shown < all {
                self.say(format_args!("and {}: give a range of addresses", count((all - shown) as u64, "more word")));
            }
            return Ok(());
        }
        let Shown { label, circuit, .. } = self.shown(&expression, form)?;
        let value = self.value_of(&circuit)?;
        self.entry().value = (!circuit.layout.is_unpacked()).then(|| value.integer().to_string());
        self.say(format_args!("{label} = {}", circuit.layout.show(&value, form)));
        Ok(())
    }

    pub(super) fn examine(&mut self, text: &str) -> Result<()> {
        let (wanted, form, text) = split_form(text)?;
        let (expression, wanted, form) = (Expression::parse(text)?, wanted.unwrap_or(1), form.or(Some('x')));
        let (memory, first, last) = match self.names().words(&expression, &self.scope)?.filter(|words| !words.is_one) {
            Some(Words { memory, addresses, .. }) => (memory, *addresses.start(), *addresses.end()),
            None => {
                let (circuit, snapshot) =
                    (self.names().bind_shown(&expression, &self.scope)?, self.timeline.snapshot(self.row)?);
                let Some((id, index)) = circuit.word(|net| snapshot.level(net), &snapshot.memories) else {
                    return self.examine_array(&expression, wanted, form);
                };
                let memory = &self.netlist.memories[id];
                (id, memory.first_address + i64::from(index), memory.first_address + i64::from(memory.words) - 1)
            }
        };
        self.show_words(memory, first..=last.min(first.saturating_add(wanted - 1)), form)
    }

    /// Shows elements of an array that is no memory, from the one that `expression` names, or else from its first.
    fn examine_array(&mut self, expression: &Expression, wanted: i64, form: Option<char>) -> Result<()> {
        let no_word = || {
            Error::new(format!("`{}` is not a word of a memory or an array", expression.text()))
                .help("`print` shows any value")
        };
        let (array, first) = match expression.split_index() {
            Some((array, index)) => (array, Some(self.value_of(&self.names().bind(&index, &self.scope)?)?.integer())),
            None => (expression.clone(), None),
        };
        let circuit = self.names().bind_shown(&array, &self.scope).map_err(|_| no_word())?;
        let (Layout::Array { element, .. }, Some(name)) = (&circuit.layout, &circuit.name) else {
            return Err(no_word());
        };
        let value = self.value_of(&circuit)?;
        let all = circuit.layout.elements(&value.bits);
        let start = all.iter().position(|&(index, _)| first.as_ref().is_none_or(|first| *first == index.into()));
        let all = &all[start.ok_or_else(no_word)?..];
        // A word that nothing touches may be missing.
        let run = all.iter().zip(all[0].0..all[0].0.saturating_add(wanted)).take_while(|(it, index)| it.0 == *index);
        let words: Vec<Vec<bool>> = run.map(|((_, bits), _)| bits.to_vec()).collect();
        self.say_words(without_range(name), all[0].0, &words, element, form);
        Ok(())
    }

    fn show_words(&mut self, id: MemoryId, addresses: RangeInclusive<i64>, form: Option<char>) -> Result<()> {
        if addresses.end() - addresses.start() >= limits::SHOWN_WORDS {
            return Err(Error::new(format!("at most {} are shown at once", count(limits::SHOWN_WORDS as u64, "word"))));
        }
        let (snapshot, memory) = (self.timeline.snapshot(self.row)?, &self.netlist.memories[id]);
        let word = |address: i64| {
            let word = snapshot.memories.read(id, &((address - memory.first_address) as u64).into());
            (0..memory.width).map(|bit| word.bit(bit.into())).collect()
        };
        let (words, layout) = (Vec::from_iter(addresses.clone().map(word)), self.names().layout_of_word(id));
        self.say_words(&self.netlist.memory_name(id), *addresses.start(), &words, &layout, form);
        Ok(())
    }

    /// Numbers go several to a line, by default in hex. There is at least one word.
    fn say_words(&mut self, name: &str, first: i64, words: &[Vec<bool>], layout: &Layout, form: Option<char>) {
        let form = form.or(layout.is_number().then_some('x'));
        let in_line = if form.is_some() { (128 / words[0].len()).clamp(1, 8) } else { 1 };
        for (line, address) in words.chunks(in_line).zip((first..).step_by(in_line)) {
            let texts = line.iter().map(|bits| layout.show(&Value { bits: bits.clone(), is_signed: false }, form));
            self.say(format_args!("{name}[{address}] = {}", texts.collect::<Vec<_>>().join(" ")));
        }
    }

    pub(super) fn display(&mut self, text: &str) -> Result<()> {
        if text.is_empty() {
            return self.show_displays();
        }
        let (_, form, text) = split_form(text)?;
        let shown = self.shown(&Expression::parse(text)?, form)?;
        self.displays_made += 1;
        self.displays.insert(self.displays_made, shown.clone());
        self.show_display(self.displays_made, &shown)
    }

    pub(super) fn undisplay(&mut self, text: &str) -> Result<()> {
        numbers(text, &self.displays, "display")?.iter().for_each(|number| _ = self.displays.remove(number));
        Ok(())
    }

    fn show_display(&mut self, number: usize, shown: &Shown) -> Result<()> {
        let value = self.value_of(&shown.circuit)?;
        self.say(format_args!("{number}: {} = {}", shown.label, shown.circuit.layout.show(&value, shown.form)));
        Ok(())
    }

    pub(super) fn show_displays(&mut self) -> Result<()> {
        self.displays.clone().iter().try_for_each(|(&number, shown)| self.show_display(number, shown))
    }

    pub(super) fn assert(&mut self, text: &str) -> Result<()> {
        let circuit = self.names().bind_condition(&Expression::parse(text)?, &self.scope)?;
        if self.value_of(&circuit)?.bits != [true] {
            self.transcript.failed_assertions += 1;
            self.say(format!("FAIL row {}: {text}", self.row));
        }
        Ok(())
    }

    pub(super) fn describe(&mut self, text: &str) -> Result<()> {
        let (names, netlist) = (self.names(), self.netlist);
        let expression = names.parse(text)?;
        let (description, origin, layout, width) = match names.words(&expression, &self.scope)? {
            Some(Words { memory: id, is_one: false, .. }) => {
                let (memory, path) = (&netlist.memories[id], netlist.memory_name(id));
                let (words, bits) = (count(memory.words.into(), "word"), count(memory.width.into(), "bit"));
                let description =
                    format!("{path}: a memory of {words} of {bits}, from address {}", memory.first_address);
                (description, memory.origin, names.layout_of_word(id), memory.width as usize)
            }
            _ => {
                let circuit = names.bind_shown(&expression, &self.scope)?;
                let (name, width) = (circuit.name.as_deref().unwrap_or(text), circuit.width());
                let description = match (names.get(name), circuit.nets()) {
                    (_, Some(nets)) if circuit.layout.is_unpacked() => format!("{name}: {}", self.kind_of(nets)),
                    (Some(Named::Signal(signal)), _) => {
                        format!("{name}{}: {}", range_of(signal), self.kind_of(&signal.bits))
                    }
                    _ => {
                        let sign = if self.value_of(&circuit)?.is_signed { "signed" } else { "unsigned" };
                        format!("{name}: {}, {sign}", count(width as u64, "bit"))
                    }
                };
                (description, circuit.origin, circuit.layout, width)
            }
        };
        let place =
            origin.source.map_or(String::new(), |place| format!(", declared at {}", lines::name_of(netlist, place)));
        self.say(format_args!("{description}{place}"));
        if !matches!(layout, Layout::Number { .. }) {
            self.say(format_args!("  {}", layout.describe(width, 1)));
        }
        Ok(())
    }

    /// What drives the first of `nets` that is not a constant, and where.
    fn kind_of(&self, nets: &[NetId]) -> String {
        let netlist = self.netlist;
        let Some(&net) = nets.iter().find(|net| net.as_constant().is_none()) else { return "a constant".to_owned() };
        let register = netlist.registers.values().find(|register| register.q.contains(&net));
        let (kind, origin) = match (register, netlist.cells.values().find(|cell| cell.outputs.contains(&net))) {
            (Some(register), _) => (if register.is_latch() { "a latch" } else { "a register" }, register.origin),
            (None, Some(cell)) => ("logic", cell.origin),
            _ if self.timeline.history.recording.model.input_nets().any(|input| input == net) => {
                return "an input".to_owned();
            }
            _ if netlist.clocks().any(|clock| clock.net == net) => return "a clock".to_owned(),
            _ => return "a wire".to_owned(),
        };
        origin.source.map_or(kind.to_owned(), |place| format!("{kind} from {}", lines::name_of(netlist, place)))
    }

    pub(super) fn info(&mut self, text: &str) -> Result<()> {
        let (word, pattern) = first_word(text);
        let topic = TOPICS.into_iter().find(|topic| topic.starts_with(word));
        match topic.or(["registers", "args", "variables"].contains(&word).then_some("locals")) {
            Some("breakpoints" | "watchpoints") => self.list_points(),
            Some("changes" | "forces") => self.list_edits(),
            Some("display") if self.displays.is_empty() => self.say("Nothing is displayed."),
            Some("display") => self.show_displays()?,
            Some("lines") => self.list_running()?,
            Some("locals") => self.list_signals(None)?,
            Some("signals") => self.list_signals(Some(pattern))?,
            Some("sources") => lines::files(self.netlist).for_each(|(_, name)| self.say(name)),
            Some(_) => self.say(TraceInfo::of(self.timeline.history.recording)?),
            None => return Err(Error::new(format!("there is no topic `{word}`")).suggest(word, TOPICS)),
        }
        Ok(())
    }

    /// Lists the signals that match `pattern`; or, without one, those of the current instance.
    fn list_signals(&mut self, pattern: Option<&str>) -> Result<()> {
        let (names, snapshot, mut table) =
            (self.names(), self.timeline.snapshot(self.row)?, Table::new(&["signal", "value"]));
        let prefix = if pattern.is_some() { String::new() } else { within(&self.scope, "") };
        let mut listed = names.starting(&prefix).filter(|&(path, named)| {
            let origin = match named {
                Named::Signal(signal) => signal.origin,
                Named::Memory(id) => self.netlist.memories[id].origin,
            };
            let is_own = || lines::is_within(&self.scope, &lines::instance_path(self.netlist, origin.scope));
            pattern.map_or_else(is_own, |pattern| matches(pattern, path))
        });
        for (path, named) in listed.by_ref().take(SHOWN_SIGNALS) {
            table.add(match named {
                Named::Signal(signal) => match (&path[prefix.len()..], names.layout_of(signal)) {
                    (name, Layout::Array { indices, is_packed: false, .. }) => {
                        vec![name.to_owned(), count(indices.len() as u64, "element")]
                    }
                    (name, layout) => {
                        let bits = signal.bits.iter().map(|&net| snapshot.level(net)).collect();
                        let value = Value { bits, is_signed: signal.is_signed };
                        vec![format!("{name}{}", range_of(signal)), layout.show(&value, None)]
                    }
                },
                Named::Memory(id) => {
                    vec![path[prefix.len()..].to_owned(), count(self.netlist.memories[id].words.into(), "word")]
                }
            });
        }
        if let more @ 1.. = listed.count() {
            table.add(vec![format!("and {more} more: `info signals PATTERN` lists some")]);
        }
        self.say_table(&table, "There are no such signals.");
        Ok(())
    }

    pub(super) fn say_table(&mut self, table: &Table, if_empty: &str) {
        if table.rows().count() > 1 { self.say(table) } else { self.say(if_empty) }
    }
}

/// Such as ` [7:0]`, or nothing for a single bit.
fn range_of(signal: &Signal) -> String {
    match signal.bits.len() {
        1 => String::new(),
        width => format!(" [{}:{}]", signal.index_of(width - 1), signal.index_of(0)),
    }
}
