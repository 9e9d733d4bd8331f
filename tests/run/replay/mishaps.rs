//! Runs that are interrupted, and traces that are not what they should be.

use std::fs;
use std::process::Stdio;

use super::{DESIGN, traced};
use crate::common::Folder;
use crate::compiled;

/// Tests of many lengths, more than one batch has lanes for. Each waits for `done`, and some then fail.
fn suite() -> (Folder, &'static str) {
    let lines = (0..300).map(|test| {
        let (step, expected) = (30 + test % 226, if test % 7 == 0 { "0" } else { "1" });
        format!("t{test},2,1,{step},\nt{test},100000,0,,\nt{test},40,0,0,\nt{test},1,0,0,{expected}\n")
    });
    let vectors = format!("@test,@repeat,rst,step,done\n{}", lines.collect::<String>());
    (
        compiled(&DESIGN.replace("19999", "199"), &[("v.csv", &vectors)]),
        "run d.emu --vectors v.csv --until done --threads 1 --trace t.trace --trace-interval 150 --report r.json",
    )
}

/// The verdicts, and the waveform of a long test.
fn results(folder: &Folder) -> (serde_json::Value, String) {
    folder.emulane("replay t.trace --test t1 --from 0 --to 1900 --every 7 --memory log -o w.vcd").gives(0, &[]);
    (folder.json("r.json")["results"].clone(), folder.read("w.vcd"))
}

#[test]
fn an_interrupted_run_resumes_to_the_same_results() {
    let (folder, run) = suite();
    folder.emulane(run).gives(1, &["257 passed, 43 failed"]);
    let (expected, size) = (results(&folder), fs::metadata(folder.path("t.trace")).unwrap().len());
    let (resume, mut random) = (format!("{run} --resume"), fastrand::Rng::with_seed(5));

    fs::remove_file(folder.path("t.trace")).unwrap();
    for (round, signal) in (1..).zip(["KILL", "INT", "KILL", "KILL"]) {
        let mut child = folder.command(&resume).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let goal = size * round / 8 + random.u64(..size / 16);
        while child.try_wait().unwrap().is_none()
            && !fs::metadata(folder.path("t.trace")).is_ok_and(|it| it.len() > goal)
        {
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        if child.try_wait().unwrap().is_none() {
            folder.tool("sh", &["-c", &format!("kill -{signal} {}", child.id())]).gives(0, &[]);
        }
        child.wait().unwrap();
        folder.emulane("info t.trace").gives(0, &[]);
    }
    folder.emulane(&resume).gives(1, &["of these rows already"]);
    assert!(results(&folder) == expected);
    folder.emulane(&resume).gives(1, &["257 passed, 43 failed"]);
    folder.emulane(&format!("{resume} --filter t1")).gives(2, &["other tests"]);
    folder.emulane(&resume.replace("d.emu", "d.v --clock clk -GLIMIT=9")).gives(2, &["another design"]);

    // A limit on the size of files fails a write as a full disk does.
    let limited = format!("ulimit -f {}; exec \"$0\" {run}", size * 2 / 3 / 512);
    folder.tool("sh", &["-c", &limited, env!("CARGO_BIN_EXE_emulane")]).gives(2, &["is intact", "--resume"]);
    folder.emulane("info t.trace").gives(0, &["is not over"]);
    folder.emulane("replay t.trace --test t1").gives(0, &["checked against"]);
    folder.emulane(&resume).gives(1, &[]);
    assert!(results(&folder) == expected);
}

#[test]
fn a_run_resumes_with_the_outputs_of_all_of_its_rows() {
    let vectors =
        "@test,@repeat,rst,step,done\nshort,5,0,1,\nfails,9,0,1,1\nfails,3000,0,2,\nlong,3000,0,3,\nlong,9,0,4,";
    let folder = compiled(DESIGN, &[("v.csv", vectors)]);
    let run = "run d.emu --vectors v.csv --engine vector --threads 1 --trace t.trace";
    let waveform = || {
        folder.emulane("replay t.trace --test long --from 0 --to 3008 --memory log -o w.vcd").gives(0, &["checked"]);
        folder.read("w.vcd")
    };
    folder.emulane(&format!("{run} --trace-interval 100 --outputs whole.csv")).gives(1, &[]);
    let (expected, size) = (waveform(), fs::metadata(folder.path("t.trace")).unwrap().len());
    for outputs in ["", "--outputs o.csv"] {
        let limited = format!("ulimit -f {}; exec \"$0\" {run} --trace-interval 100 {outputs}", size * 3 / 5 / 512);
        folder.tool("sh", &["-c", &limited, env!("CARGO_BIN_EXE_emulane")]).gives(2, &["is intact"]);
        if !outputs.is_empty() {
            folder.emulane(&format!("{run} --resume")).gives(2, &["give --outputs again"]);
        }
        folder.emulane(&format!("{run} --trace-interval 77 --resume --outputs o.csv")).gives(1, &["run again"]);
        assert!(folder.read("o.csv") == folder.read("whole.csv") && waveform() == expected);
    }
}

#[test]
fn a_budget_that_cannot_be_kept_is_an_error() {
    let (folder, run) = suite();
    folder.emulane(&format!("{run} --trace-budget 100")).gives(2, &["raise --trace-budget"]);
    folder.emulane(&format!("{run} --trace-budget 20k")).gives(2, &["raise --trace-budget", "--resume"]);
    folder.emulane(&format!("{run} --trace-budget lots")).gives(2, &["such as 500M"]);
}

#[test]
fn a_damaged_or_foreign_trace_gives_an_error_and_no_waveform() {
    let folder = traced();
    let bytes = fs::read(folder.path("t.trace")).unwrap();
    let altered = |at: usize| [&bytes[..at], &[bytes[at] ^ 2], &bytes[at + 1..]].concat();
    let cases = [
        (bytes[..bytes.len() - 1].to_vec(), "truncated"),
        (bytes[..20].to_vec(), "truncated"),
        (altered(bytes.len() / 2), "damaged"),
        (altered(8), "format version 3"),
        (Vec::new(), "not an emulane trace"),
        (fs::read(folder.path("d.emu")).unwrap(), "not an emulane trace"),
    ];
    for (contents, message) in cases {
        folder.write("bad.trace", &contents);
        for command in
            ["replay bad.trace -o w.vcd", "info bad.trace", "run d.emu --cycles 9 --trace bad.trace --resume"]
        {
            folder.emulane(command).gives(2, &[message]);
        }
        assert!(!folder.path("w.vcd").exists() && fs::read(folder.path("bad.trace")).unwrap() == contents);
    }
    folder.emulane("run d.emu --cycles 9 --trace d.emu").gives(2, &["is an input"]);
    folder.emulane("run d.emu --cycles 9 --trace bad.trace").gives(2, &["will not replace it"]);
    folder.emulane("run --trace d.v d.emu --cycles 9").gives(2, &["name of a source file"]);
    folder.emulane("run d.emu --cycles 9 --trace w.vcd").gives(2, &["no waveform"]);
}
