//! Replay of random designs, against the reference simulator run from row 0 with no trace to help it.

use std::ops::Range;
use std::path::Path;

use emu_model::Kernel;
use fastrand::Rng;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::wave::Vcd;
use super::*;
use crate::compile::Target;
use crate::design::Design;
use crate::netlist::{NetId, Netlist, Origin, Signal};
use crate::source::Source;
use crate::spread::Spread;
use crate::state::{Model, State};
use crate::suite::{self, Engine, Plan, RunOptions, Suite};
use crate::testing::random_clocking::random_clocking;
use crate::testing::random_netlist::{CLOCK, random_netlist};

const ROWS: u64 = 40;

/// Traces one random test, with a cut every `interval` rows.
pub fn record(source: &Source, start: Option<State>, (interval, engine): (u64, Engine), path: &Path) -> Recording {
    let model = Model::new(Source { netlist: source.netlist.clone(), target: source.target.clone() }, start).unwrap();
    let Traceable { design, tracing } = Traceable::compile(&model, false, &mut Vec::new()).unwrap();
    let random_init = source.target.any_init && model.start.is_none();
    let plan = Plan { random: Some(1), cycles: Some(ROWS), random_init, ..Plan::default() };
    let mut suite = Suite::read(&plan, design.image()).unwrap();
    suite.start_seed = model.start.as_ref().and_then(|start| start.seed);
    let tracing = Some(suite::Tracing { path: path.to_owned(), interval: Some(interval), ..tracing });
    run_traced(&suite, &design, engine, tracing);
    Recording::open(path).unwrap()
}

pub(super) fn run_traced(suite: &Suite, design: &Design, engine: Engine, tracing: Option<suite::Tracing>) {
    let options = RunOptions {
        threads: 1,
        spread: Spread::Auto,
        engine,
        kernel: Kernel::best(),
        record: None,
        tracing,
        counted: None,
    };
    suite::run(suite, design, &options, |_| ()).unwrap();
}

/// A window as VCD, and the state after it.
pub(super) fn show(
    recording: &Recording,
    rows: Range<u64>,
    engine: EngineKind,
    forces: &[Force],
) -> (String, Option<State>) {
    let view = View::new(&recording.model.netlist, &Selection::default()).unwrap();
    let request =
        Request { rows, every: None, forces: forces.to_vec(), engine, kernel: Kernel::best(), needs_state: true };
    let mut text = Vec::new();
    let history = recording.history(None).unwrap();
    let replayed = replay(&history, &request, &view, &mut Vcd::new(&mut text, &view, -9).unwrap()).unwrap();
    (String::from_utf8(text).unwrap(), replayed.state)
}

fn check(mut netlist: Netlist, target: Target, rng: &mut Rng) {
    // Much of the state is then unobserved, and no assertion ends the test.
    netlist.outputs.iter_mut().skip(rng.usize(1..4)).for_each(|port| port.bits.fill(NetId::ZERO));
    netlist.checks.clear();
    let state = netlist.registers.values().map(|register| register.q.clone());
    let named: Vec<_> =
        state.enumerate().map(|(index, q)| Signal::new(format!("q{index}"), q, Origin::default())).collect();
    netlist.signals.extend(named);
    let (source, folder) = (Source { netlist, target }, tempfile::tempdir().unwrap());
    let (mut start, [cut_path, plain_path]) = (None, ["cut", "plain"].map(|name| folder.path().join(name)));
    // The second test starts from a state that the reference simulator has handed back.
    for _ in 0..2 {
        let cut = record(
            &source,
            start.clone(),
            (rng.u64(1..8), if rng.bool() { Engine::Scalar } else { Engine::Vector }),
            &cut_path,
        );
        let plain = record(&source, start, (ROWS, Engine::Vector), &plain_path);
        // The last row of a shorter test is one that never settles.
        let settled = cut.history(None).unwrap().rows() - 1;
        if settled == 0 {
            return;
        }
        let from = rng.u64(..settled);
        let rows = from..rng.u64(from..settled) + 1;
        // Forcing nothing new, from row 0, keeps the reference from using any state but its own.
        let own_way = [Force { net: NetId::ZERO, value: false, row: 0 }];
        let (expected, state) = show(&plain, rows.clone(), EngineKind::Reference, &own_way);
        for engine in [EngineKind::Emulator, EngineKind::Reference] {
            assert_eq!(show(&cut, rows.clone(), engine, &[]).0, expected, "{engine:?} in rows {rows:?}");
        }
        let nets = cut.model.netlist.signals.iter().flat_map(|signal| &signal.bits);
        if let Some(&net) = rng.choice(nets.filter(|net| net.as_constant().is_none()).collect::<Vec<_>>()) {
            let force = [Force { net, value: rng.bool(), row: rng.u64(..rows.end) }];
            let [emulated, reference] =
                [EngineKind::Emulator, EngineKind::Reference].map(|it| show(&cut, rows.clone(), it, &force));
            assert!(reference.1.is_none() || emulated.0 == reference.0, "forcing {net} in rows {rows:?}");
        }
        start = state;
    }
}

fn config(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        max_shrink_iters: 0,
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

proptest! {
    #![proptest_config(config(60))]

    #[test]
    fn replay_of_any_clocking_equals_the_reference(seed: u64, any_init: bool, skip_analysis: bool) {
        let (netlist, mut target) = random_clocking(seed);
        (target.any_init, target.passes.skip_analysis) = (any_init, skip_analysis);
        check(netlist, target, &mut Rng::with_seed(seed));
    }

    #[test]
    fn replay_of_any_cells_equals_the_reference(seed: u64, any_init: bool) {
        let target = Target { clocks: vec![CLOCK.to_owned()], any_init, ..Target::default() };
        check(random_netlist(seed), target, &mut Rng::with_seed(seed));
    }
}
