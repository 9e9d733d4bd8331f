//! Commands that make the test go another way than it did.

use std::collections::BTreeMap;

use cranelift_entity::EntityRef;
use emu_model::{MemoryRun, Patch};
use rustc_hash::FxHashMap;

use super::Session;
use super::points::numbers;
use crate::debugger::edits::{Change, Edit};
use crate::error::{Error, Result};
use crate::expression::{Circuit, Expression, Extent, Value};
use crate::netlist::NetId;
use crate::text::Table;

/// What a command changes.
struct Target {
    name: String,
    circuit: Circuit,
}

impl Target {
    fn nets(&self) -> Result<&[NetId]> {
        self.circuit.changeable_nets(&self.name)
    }

    /// Such as `state = IDLE`.
    fn given(&self, value: &Value) -> String {
        format!("{} = {}", self.name, self.circuit.layout.show(value, None))
    }
}

impl Session<'_> {
    fn target(&self, expression: &Expression) -> Result<Target> {
        let circuit = self.names().bind(expression, &self.scope)?;
        Ok(Target { name: circuit.name.clone().unwrap_or_else(|| expression.text().to_owned()), circuit })
    }

    /// Reads `TARGET = EXPR`, in which the `=` may be left out, and works out the value in this row.
    fn assignment(&mut self, text: &str) -> Result<(Target, Value)> {
        let (target, rest) = Expression::parse_start(text, Extent::Whole)?;
        if rest.is_empty() {
            return Err(Error::new(format!("`{text}` gives no value")).help("write SIGNAL = VALUE"));
        }
        let (target, expression) = (self.target(&target)?, Expression::parse(rest.strip_prefix('=').unwrap_or(rest))?);
        let value = self.value_of(&self.names().bind_assigned(&expression, &self.scope, &target.circuit)?)?;
        let value = value.fitted(&target.name, target.circuit.width())?;
        Ok((target, value))
    }

    fn edit(&mut self, text: String, change: Change) -> Result<()> {
        self.say(format!("Row {}: {text}", self.row));
        let number = self.timeline.edits().all().iter().map(|edit| edit.number).max().unwrap_or(0) + 1;
        self.timeline.add_edit(Edit { number, row: self.row, text, change });
        self.searcher = None;
        self.show_displays()
    }

    pub(super) fn force(&mut self, text: &str) -> Result<()> {
        let (target, value) = self.assignment(text)?;
        let held = target.nets()?.iter().copied().zip(value.bits.iter().copied()).collect();
        self.edit(format!("force {}", target.given(&value)), Change::Force(held))
    }

    pub(super) fn release(&mut self, text: &str) -> Result<()> {
        let held = self.timeline.edits().held_before(self.row + 1);
        let (name, nets) = if text.is_empty() {
            ("all".to_owned(), held.keys().copied().collect())
        } else {
            let target = self.target(&Expression::parse(text)?)?;
            (target.name.clone(), target.nets()?.to_vec())
        };
        if !nets.iter().any(|net| held.contains_key(net)) {
            let what = if text.is_empty() { "nothing is".to_owned() } else { format!("`{name}` is not") };
            return Err(Error::new(format!("{what} forced in this row")));
        }
        self.edit(format!("release {name}"), Change::Release(nets))
    }

    pub(super) fn set(&mut self, text: &str) -> Result<()> {
        let gdb_form = ["var ", "variable "].into_iter().find_map(|word| text.strip_prefix(word));
        let (target, value) =
            self.assignment(gdb_form.filter(|rest| !rest.trim_start().starts_with('=')).unwrap_or(text))?;
        let snapshot = self.timeline.snapshot(self.row)?;
        let change = match target.circuit.word(|net| snapshot.level(net), &snapshot.memories) {
            Some((memory, first_word)) => {
                let mut limbs = value.unsigned().to_u32_digits();
                limbs.resize(value.bits.len().div_ceil(32), 0);
                Change::Store(Patch { memory: memory.index() as u32, run: MemoryRun { first_word, limbs } })
            }
            None => Change::Set(self.state_bits(&target)?.into_iter().zip(value.bits.iter().copied()).collect()),
        };
        self.edit(format!("set {}", target.given(&value)), change)
    }

    /// Where the state has each bit of `target`.
    fn state_bits(&self, target: &Target) -> Result<Vec<usize>> {
        let (nets, name, held) = (target.nets()?, &target.name, self.timeline.edits().held_before(self.row + 1));
        if nets.iter().any(|net| held.contains_key(net)) {
            return Err(Error::new(format!("`{name}` is forced in this row")).help("release it first"));
        }
        let indices: FxHashMap<&NetId, usize> =
            self.timeline.history.recording.model.state_nets.iter().zip(0..).collect();
        let bits = nets.iter().map(|net| indices.get(net).copied()).collect::<Option<_>>();
        bits.ok_or_else(|| {
            Error::new(format!("`{name}` is not a register")).help("`force` holds any signal at a value")
        })
    }

    pub(super) fn undo(&mut self, text: &str) -> Result<()> {
        let all: BTreeMap<usize, ()> = self.timeline.edits().all().iter().map(|edit| (edit.number, ())).collect();
        let latest = all.keys().next_back().ok_or_else(|| Error::new("nothing has been changed"))?;
        let undone = match text {
            "" => vec![*latest],
            _ => numbers(if text == "all" { "" } else { text }, &all, "change")?,
        };
        while let Some(index) = self.timeline.edits().all().iter().rposition(|edit| undone.contains(&edit.number)) {
            let Edit { row, text, .. } = self.timeline.remove_edit(index);
            self.say(format_args!("Taken back from row {row}: {text}"));
        }
        self.searcher = None;
        self.show_displays()
    }

    pub(super) fn list_edits(&mut self) {
        let mut table = Table::new(&[">number", ">row", "change"]);
        for edit in self.timeline.edits().all() {
            table.add(vec![edit.number.to_string(), edit.row.to_string(), edit.text.clone()]);
        }
        self.say_table(&table, "Nothing has been changed.");
    }
}
