//! One test as the user sees it: the recorded run, and from the first of the user's changes on, what follows from those.
//!
//! A state comes from the nearest earlier one that is at hand: a cut of the trace, or a checkpoint of an earlier move.

use std::cell::OnceCell;
use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::Arc;

use emu_model::Kernel;

use super::breakpoint::Alarms;
use super::edits::{Edit, Edits};
use super::interrupt::Interrupt;
use super::rig::Rig;
use super::runner::{Extras, Hit, Leg, Orders, Quest, Runner};
use super::snapshot::Snapshot;
use crate::debug::wave::Sink;
use crate::debug::{Camera, History, Passage, Seeker, View, WARM_UP_ROWS};
use crate::error::Result;
use crate::state::State;

/// About how long it takes to run from one checkpoint to the next, in seconds; and to save or load a limb of one.
const STRIDE_SECONDS: f64 = 0.1;
const LIMB_SECONDS: f64 = 20e-9;
/// The most checkpoints, and the most limbs of memory in them.
const MOST_CHECKPOINTS: usize = 500;
const MOST_LIMBS: usize = 1 << 27;

pub struct Timeline<'a> {
    pub history: History<'a>,
    pub kernel: Kernel,
    pub interrupt: Interrupt,
    edits: Edits,
    /// States before some rows and their changes. That of row 0 is always here.
    checkpoints: BTreeMap<u64, State>,
    seeker: OnceCell<Seeker<'a>>,
    rig: Arc<Rig<'a>>,
    /// A runner of the rig with no alarms.
    mover: Option<Arc<Runner<'a>>>,
    /// The latest row that was looked at.
    snapshot: Option<(u64, Arc<Snapshot<'a>>)>,
}

fn limbs(state: &State) -> usize {
    state.bits.len() / 4 + state.memories.iter().map(|patch| patch.run.limbs.len()).sum::<usize>()
}

impl<'a> Timeline<'a> {
    pub fn new(history: History<'a>, kernel: Kernel) -> Result<Self> {
        Ok(Self {
            kernel,
            interrupt: Interrupt::default(),
            edits: Edits::default(),
            checkpoints: BTreeMap::from([(0, history.cut_before(0)?.state)]),
            seeker: OnceCell::new(),
            rig: Arc::new(Rig::new(&history.recording.model, Vec::new())),
            mover: None,
            snapshot: None,
            history,
        })
    }

    /// Goes over to another test of the same trace, without the changes.
    pub fn switch_to(&mut self, history: History<'a>) -> Result<()> {
        self.checkpoints = BTreeMap::from([(0, history.cut_before(0)?.state)]);
        (self.history, self.edits) = (history, Edits::default());
        self.forget_after(0);
        Ok(())
    }

    pub fn last_row(&self) -> u64 {
        self.history.rows() - 1
    }

    pub fn edits(&self) -> &Edits {
        &self.edits
    }

    pub fn rig(&self) -> &Arc<Rig<'a>> {
        &self.rig
    }

    pub fn add_edit(&mut self, edit: Edit) {
        let row = edit.row;
        self.edits.add(edit);
        self.forget_after(row);
    }

    pub fn remove_edit(&mut self, index: usize) -> Edit {
        let edit = self.edits.remove(index);
        self.forget_after(edit.row);
        edit
    }

    fn forget_after(&mut self, row: u64) {
        self.checkpoints.split_off(&(row + 1));
        self.snapshot = None;
        let forced = self.edits.forced_nets();
        if forced != self.rig.forced {
            (self.rig, self.mover) = (Arc::new(Rig::new(&self.history.recording.model, forced)), None);
        }
    }

    pub fn seeker(&self) -> Result<&Seeker<'a>> {
        match self.seeker.get() {
            Some(seeker) => Ok(seeker),
            None => Seeker::new(self.history.recording, self.kernel).map(|made| self.seeker.get_or_init(|| made)),
        }
    }

    fn mover(&mut self) -> Result<Arc<Runner<'a>>> {
        let extras = Extras { has_all_state: true, has_assertions: false, takes_any_state: true };
        let mover = match self.mover.take() {
            Some(mover) => mover,
            None => Arc::new(Runner::new(&self.rig, &Alarms::default(), extras, self.kernel)?),
        };
        Ok(Arc::clone(self.mover.insert(mover)))
    }

    /// The latest row up to `row` that has a checkpoint.
    pub fn checkpoint_before(&self, row: u64) -> u64 {
        self.checkpoints.range(..=row).next_back().map_or(0, |(&row, _)| row)
    }

    /// The state before `row` and its changes.
    pub fn state_at(&mut self, row: u64) -> Result<State> {
        if !self.checkpoints.contains_key(&row) {
            // The seeker goes only as far from the cut as it must, since the rest can be interrupted, and leaves checkpoints.
            let recorded = row.min(self.edits.next_from(0));
            let cut = self.history.rows_of(self.history.interval_of(recorded)).start;
            if self.checkpoint_before(row) + WARM_UP_ROWS < cut {
                let start = recorded.min(cut + WARM_UP_ROWS);
                let state = self.seeker()?.states_at(&self.history, &[start])?.remove(0);
                self.keep(start, state);
            }
            let (start, quest) = (self.checkpoint_before(row), Quest { hits: 0, is_backward: false });
            if start < row {
                let mover = self.mover()?;
                self.walk(&mover, start..row, row, quest, &mut 0)?;
            }
        }
        Ok(self.checkpoints[&row].clone())
    }

    /// Adds a checkpoint, and thins the others, so that their gaps grow with their distance from this one.
    fn keep(&mut self, row: u64, state: State) {
        let most = (MOST_LIMBS / limbs(&state).max(1)).clamp(8, MOST_CHECKPOINTS);
        self.checkpoints.insert(row, state);
        while self.checkpoints.len() > most {
            let rows: Vec<u64> = self.checkpoints.keys().copied().collect();
            let loss = |three: &&[u64]| (three[2] - three[0]) as f64 / (three[1].abs_diff(row) as f64).sqrt();
            let least = rows.windows(3).min_by(|a, b| loss(a).total_cmp(&loss(b)));
            self.checkpoints.remove(&least.expect("there are more than eight")[1]);
        }
    }

    /// Runs `rows` in order on a runner that has all state, and returns the hits from `counted_from` on that `quest`
    /// wants. As it goes, `reached` is the latest row that has been run.
    pub fn walk(
        &mut self,
        runner: &Runner,
        rows: Range<u64>,
        counted_from: u64,
        quest: Quest,
        reached: &mut u64,
    ) -> Result<VecDeque<Hit>> {
        let (mut row, mut state, mut outputs, mut hits) =
            (rows.start, self.state_at(rows.start)?, None, VecDeque::new());
        while row < rows.end && !quest.is_over(hits.len()) {
            let seconds = STRIDE_SECONDS.max(10.0 * LIMB_SECONDS * limbs(&state) as f64);
            let end =
                rows.end.min(row + (seconds / runner.row_seconds()).ceil() as u64).min(self.edits.next_from(row + 1));
            let leg = Leg { passage: self.passage(state, row..end)?, counted_from, outputs };
            let orders = Orders { quest, wants_states: true, interrupt: &self.interrupt };
            let arrival = runner.run(&[leg], orders)?.remove(0);
            arrival.hits.into_iter().for_each(|hit| quest.note(&mut hits, hit));
            let Some(arrived) = arrival.state else { break };
            (row, state, outputs, *reached) = (end, self.rig.plain_state(arrived), arrival.outputs, end - 1);
            self.keep(row, state.clone());
        }
        Ok(hits)
    }

    /// As [`Rig::passage`].
    pub fn passage(&self, state: State, rows: Range<u64>) -> Result<Passage<'_>> {
        self.rig.passage((&self.history, &self.edits), state, rows)
    }

    /// The state before `row`, with the changes to registers and memories in that row.
    pub fn edited_state_at(&mut self, row: u64) -> Result<State> {
        let state = self.state_at(row)?;
        let mut state = self.rig.plain_state(self.passage(state, row..row + 1)?.state);
        self.rig.impose(&self.edits.held_before(row + 1), &mut state);
        Ok(state)
    }

    pub fn snapshot(&mut self, row: u64) -> Result<Arc<Snapshot<'a>>> {
        if let Some((_, snapshot)) = self.snapshot.as_ref().filter(|(own, _)| *own == row) {
            return Ok(Arc::clone(snapshot));
        }
        let (state, netlist) = (self.state_at(row)?, &self.history.recording.model.netlist);
        let snapshot = Arc::new(Snapshot::take(netlist, &self.rig.model, self.passage(state, row..row + 1)?));
        self.snapshot = Some((row, Arc::clone(&snapshot)));
        Ok(snapshot)
    }

    /// Gives `sink` the waveform of `view` in `rows`.
    pub fn film(&mut self, rows: Range<u64>, view: &View, sink: &mut dyn Sink) -> Result<()> {
        let rig = Arc::clone(&self.rig);
        let (mut camera, mut row) = (Camera::new(&rig.model, self.kernel, view, rows.end, sink)?, rows.start);
        while row < rows.end {
            let (state, end) = (self.state_at(row)?, rows.end.min(self.edits.next_from(row + 1)));
            camera.film(self.passage(state, row..end)?, || self.interrupt.check())?;
            row = end;
        }
        camera.finish()
    }
}
