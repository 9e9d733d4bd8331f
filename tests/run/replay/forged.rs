//! Images, traces and states whose checksums are right, and whose contents are not.

use std::fs;

use emu_model::{Cut, CutPlan, Ending, Header, Image, MemoryRun, NodeId, Patch, Segment, Tap, Trace, TraceWriter};

use super::traced;
use crate::common::Folder;
use crate::compiled;

/// Copies the one test of `t.trace` to `bad.trace`, after `spoil` has had its header and its segments.
fn forge(folder: &Folder, spoil: impl FnOnce(&mut Header, &mut [Segment])) {
    let trace = Trace::open(&folder.path("t.trace")).unwrap();
    let mut header = trace.header().clone();
    let mut segments = Vec::from_iter((0..trace.stops(0).len()).map(|index| trace.segment(0, index).unwrap()));
    spoil(&mut header, &mut segments);
    let mut writer = TraceWriter::create(&folder.path("bad.trace"), trace.image(), &header, None).unwrap();
    writer.add_test(0, &trace.test(0).unwrap()).unwrap();
    segments.iter().for_each(|segment| writer.add_segment(0, segment).unwrap());
    writer.finish().unwrap();
}

fn cut(segment: &mut Segment) -> &mut Cut {
    let Ending::Cut(cut) = &mut segment.ending else { panic!("the test ends too soon") };
    cut
}

fn plan(node: usize, oldest: u32, warm_up: u32) -> Option<CutPlan> {
    Some(CutPlan { taps: vec![Tap { node: NodeId::new(node), ages: 0..oldest + 1 }], warm_up })
}

const REPLAY: &str = "replay bad.trace --from 130 --to 140 -o w.vcd";

#[test]
fn replay_notices_a_trace_whose_states_do_not_follow_from_its_stimulus() {
    let folder = traced();
    forge(&folder, |_, segments| segments[2].inputs[1] ^= 2);
    folder.emulane(REPLAY).gives(2, &["recorded before row 192"]);
    forge(&folder, |_, segments| cut(&mut segments[2]).pages[0].run.limbs[0] ^= 1);
    folder.emulane(REPLAY).gives(2, &["recorded before row 192"]);
    assert!(!folder.path("w.vcd").exists());
}

#[test]
fn a_trace_with_an_index_or_a_size_out_of_range_is_damaged() {
    let folder = traced();
    let spoilers: [fn(&mut Header, &mut [Segment]); 10] = [
        |_, segments| cut(&mut segments[1]).pages[0].memory = 99,
        |_, segments| cut(&mut segments[1]).pages[0].run.first_word = u32::MAX,
        |_, segments| cut(&mut segments[1]).flops.clear(),
        |_, segments| cut(&mut segments[1]).held_since.push(0),
        |_, segments| segments[2].inputs.clear(),
        |_, segments| segments.last_mut().unwrap().rows.end = u64::MAX,
        |header, _| header.witnesses.push(u32::MAX),
        |header, _| header.cut_plan = plan(1 << 30, 0, 0),
        |header, _| header.cut_plan = plan(1, 9, 2),
        |header, _| header.cut_plan = plan(1, 0, u32::MAX),
    ];
    for spoil in spoilers {
        forge(&folder, spoil);
        folder.emulane(REPLAY).gives(2, &["the trace is damaged"]);
    }
    forge(&folder, |header, _| header.cut_plan = plan(1, 2, 2));
    folder.emulane(REPLAY).gives(0, &["checked against"]);
}

/// A state file's design, and its age, bits, inputs, seed and memories, as `traces/format-1.layout` has them.
type State = (u32, u64, Vec<bool>, Vec<u64>, Option<u64>, Vec<Patch>);

#[test]
fn a_state_that_does_not_fit_its_design_is_refused() {
    let folder = traced();
    folder.emulane("replay t.trace --to 99 --save-state good.state").gives(0, &[]);
    let good = fs::read(folder.path("good.state")).unwrap();
    let run_from = |spoil: fn(&mut State)| {
        let mut state: State = postcard::from_bytes(&good[16..]).unwrap();
        spoil(&mut state);
        let body = postcard::to_stdvec(&state).unwrap();
        folder.write("bad.state", [&good[..12], &crc32fast::hash(&body).to_le_bytes(), &body].concat());
        folder.emulane("run d.emu --cycles 3 --start-from bad.state")
    };
    run_from(|_| ()).gives(0, &[]);
    let spoilers: [fn(&mut State); 5] = [
        |(_, age, ..)| *age = u64::MAX,
        |(_, _, bits, ..)| bits.truncate(1),
        |(.., inputs, _, _)| inputs.clear(),
        |(.., memories)| memories[0].memory = 99,
        |(.., memories)| memories[0].run = MemoryRun { first_word: 19_999, limbs: vec![0; 2] },
    ];
    for spoil in spoilers {
        run_from(spoil).gives(2, &["another design"]);
    }
}

#[test]
fn an_image_that_is_altered_behind_its_checksum_never_crashes() {
    let folder = compiled(crate::ADDER, &[]);
    let image = Image::from_bytes(&fs::read(folder.path("d.emu")).unwrap()).unwrap();
    let mut refused = 0;
    for at in (0..image.source.len()).step_by(image.source.len() / 40) {
        let mut altered = image.clone();
        altered.source[at] ^= 0x41;
        folder.write("bad.emu", altered.to_bytes());
        let status = folder.command("info bad.emu").output().unwrap().status.code();
        assert!(matches!(status, Some(0 | 2)), "byte {at}");
        refused += usize::from(status == Some(2));
    }
    assert!(refused > 10);
}
