//! `run --trace` and `replay`.

mod cuts;
mod forged;
mod icarus;
mod mishaps;
mod samples;
mod waves;

use std::fs;

use crate::common::Folder;
use crate::{ADDER, compiled};
use waves::Waves;

const DESIGN: &str = include_str!("design.v");
const TWO_FPGAS: &str =
    "boards = 1\nfpgas_per_board = 2\ntopology = 'mesh'\nfill = 0.02\n[fpga]\nluts = 4000\npins = 64\n";

/// A folder with the trace `t.trace` of the test `counter`, in which `sum` is 3 times (the row minus 4).
fn traced() -> Folder {
    let folder = compiled(DESIGN, &[]);
    folder
        .emulane("run d.emu --cycles 500 --reset rst --hold step=3 --trace t.trace --trace-interval 64")
        .gives(0, &[]);
    folder
}

#[test]
fn both_formats_hold_the_same_and_pass_through_gtkwaves_converters() {
    let folder = compiled(DESIGN, &[]);
    folder.emulane("run d.emu --random 1 --cycles 15000 --trace t.trace --trace-interval 500").gives(0, &[]);
    // The second is several of FST's blocks.
    for window in ["--from 0 --to 70", "--from 300 --to 14999", "--from 0 --to 0 --every 5"] {
        for format in ["vcd", "fst"] {
            folder
                .emulane(&format!("replay t.trace {window} --memory log[2:3] -o w.{format}"))
                .gives(0, &["checked against"]);
        }
        folder.tool("fst2vcd", &["-f", "w.fst", "-o", "back.vcd"]).gives(0, &[]);
        folder.tool("vcd2fst", &["w.vcd", "back.fst"]).gives(0, &[]);
        let expected = Waves::read(&folder, "w.vcd", 1);
        assert!(expected.signals.contains_key("watch.lane[1].last"));
        for other in ["w.fst", "back.vcd", "back.fst"] {
            assert_eq!(Waves::read(&folder, other, 1), expected, "{other} {window}");
        }
    }
}

#[test]
fn scopes_signals_words_and_rates_are_chosen() {
    let folder = traced();
    let shown = |options: &str| {
        folder.emulane(&format!("replay t.trace --from 100 --to 299 {options} -o w.vcd --report r.json")).gives(0, &[]);
        Waves::read(&folder, "w.vcd", 1)
    };
    let names = |options: &str| shown(options).signals.into_keys().collect::<Vec<_>>().join(" ");
    assert_eq!(names("--scope counter.watch"), "watch.clk watch.lane[0].last watch.lane[1].last watch.seen");
    assert_eq!(names("--scope watch.lane[1] --signal cop* counter.sum"), "copy copy2 sum watch.lane[1].last");
    assert_eq!(
        (folder.json("r.json")["pieces"].as_u64(), folder.json("r.json")["states_checked"].as_u64()),
        (Some(4), Some(4))
    );
    assert_eq!(names("--scope watch.lane[?] --signal sum,done"), "done sum watch.lane[0].last watch.lane[1].last");
    let sparse = shown("--signal sum --every 50");
    assert_eq!(sparse.times, [100, 150, 200, 250, 300].map(|row| row * 10_000));
    assert_eq!(sparse.number("sum", 250), 3 * 246);
    // Row 204 adds to a sum of 600, and writes there.
    let words = shown("--signal sum --memory far[600]");
    let word = words.signals.keys().find(|name| name.starts_with("far")).unwrap();
    assert_eq!([204, 205].map(|row| words.number(word, row)), [0, 3]);

    let refused =
        |options: &str, message: &str| folder.emulane(&format!("replay t.trace {options}")).gives(2, &[message]);
    refused("--scope wach", "did you mean `watch`");
    refused("--signal summ", "did you mean `sum`");
    refused("--signal log[3][1:0]", "whole words of a memory");
    refused("--signal last", "could be any of `watch.lane[0].last`, `watch.lane[1].last`");
    refused("--force summ=1", "did you mean `sum`");
    refused("--force step=sum", "not a constant");
    refused("--memory log[16]", "from 0 to 15");
    refused("--test countr", "did you mean `counter`");
    refused("--from 500", "ends with row 499");
    refused("--from 9 --to 8", "is after");
    refused("-o w.txt", ".vcd or .fst");
    refused("--clock clk", "holds its own design");
    refused("--save-state t.trace", "is an input");
    refused("--force twice=1", "tied to a constant");
    refused("--force step=256", "8 bits");
    refused("--to 9 --force step=1@10", "after the last row");
}

#[test]
fn a_short_window_is_drawn() {
    let drawing = "row   |5 |6 |7\nclk   _‾__‾__‾_\n";
    let folder = traced();
    folder.emulane("replay t.trace --from 5 --to 7 --signal clk done").gives(0, &[drawing, "done  _________\n"]);
    folder.emulane("replay t.trace --from 5 --to 7 --every 1 --signal sum").gives(0, &["sum  |0003|0006|0009\n"]);
}

#[test]
fn a_failure_ends_with_a_command_that_works_in_a_shell() {
    let vectors = "@test,@repeat,rst,step,sum\nfine,1,1,1,\n\"-it's $(odd) *\",200,0,1,\n\"-it's $(odd) *\",1,0,1,7\n";
    let folder = Folder::with(&[("my design.v", ADDER), ("a b.csv", vectors)]);
    for tracing in [&[][..], &["--trace", "my trace"]] {
        let mut run = folder.command("run --threads 1 --junit j.xml --report r.json -DX=1");
        let printed =
            run.args(["--vectors", "a b.csv", "--clock", "clk", "my design.v"]).args(tracing).output().unwrap().stdout;
        let printed = String::from_utf8(printed).unwrap();
        let command = printed.lines().nth(2).unwrap().trim();
        assert_eq!(folder.json("r.json")["results"][1]["failure"]["replay"], command);
        assert!(
            folder.read("j.xml").contains("--from 100 --to 200") && command.contains("my trace") != tracing.is_empty()
        );
        folder.tool("sh", &["-c", command]).gives(0, &["rows 100 to 200", "checked against 1"]);
        let file = command.rsplit(' ').next().unwrap();
        assert_eq!(Waves::read(&folder, file, 1).number("sum", 200), 200);
        fs::remove_file(folder.path(file)).unwrap();
    }
}

#[test]
fn a_forced_signal_changes_what_follows_and_tests_start_from_there() {
    let folder = traced();
    for engine in ["emulator", "reference"] {
        let forces = "--force step=10@100 --force step[1]=0@150";
        folder
            .emulane(&format!("replay t.trace --from 120 --to 199 {forces} --engine {engine} -o w.vcd --save-state s"))
            .gives(0, &["forced"]);
        let (waves, sum) = (Waves::read(&folder, "w.vcd", 1), 3 * 96 + 10 * 50 + 8 * 50);
        assert_eq!([waves.number("sum", 120), waves.number("sum", 199)], [3 * 96 + 10 * 20, sum - 8]);

        folder.write("v.csv", format!("@test,step,sum\na,1,{sum}\na,1,{}\nb,7,{sum}\nb,7,{}\n", sum + 1, sum + 7));
        folder.emulane("run d.v --clock clk --vectors v.csv --start-from s").gives(0, &["2 passed"]);
        folder.emulane("run d.emu --vectors v.csv --start-from s --trace u.trace").gives(0, &["2 passed"]);
        folder.emulane("replay u.trace --test b --memory far[3] -o w.vcd").gives(0, &[]);
        let waves = Waves::read(&folder, "w.vcd", 1);
        let word = waves.signals.keys().find(|name| name.starts_with("far")).unwrap();
        assert_eq!([waves.number("cycles", 1), waves.number("in_reset", 1), waves.number(word, 0)], [201, 3 ^ 0x5a, 3]);
    }
    folder.emulane("run d.v --clock clk -GLIMIT=5 --cycles 9 --start-from s").gives(2, &["another design"]);
    folder.emulane("run d.emu --cycles 9 --start-from t.trace").gives(2, &["not a saved state"]);
    let mut bytes = fs::read(folder.path("s")).unwrap();
    bytes[40] ^= 1;
    folder.write("s", bytes);
    folder.emulane("run d.emu --cycles 9 --start-from s").gives(2, &["damaged"]);
}

#[test]
fn with_pins_a_scope_is_replayed_without_the_other_fpgas() {
    let design = "
module stage (input clk, input rst, input [7:0] d, output reg [7:0] q);
    always @(posedge clk or posedge rst) if (rst) q <= 1; else q <= {q[6:0], q[7]} + d;
endmodule
module gated (input clk, input rst, input [7:0] d, output [7:0] q);
    reg enabled;
    always @* if (!clk) enabled = d[0] | d[3];
    stage inner (clk & enabled, rst, d, q);
endmodule
module ring (input clk, input rst, input [7:0] d, output [7:0] y);
    wire [7:0] between;
    stage first (clk, rst, d ^ y, between);
    gated second (clk, rst, between, y);
endmodule";
    let folder = Folder::with(&[("d.v", design), ("a.toml", &format!("{TWO_FPGAS}[place]\nfirst = 0\nsecond = 1\n"))]);
    let run = "run d.v --clock clk --random 3 --cycles 300 --reset rst --trace-interval 50";
    folder.emulane(&format!("{run} --trace whole.trace")).gives(0, &[]);
    folder.emulane(&format!("{run} --trace t.trace --trace-pins")).gives(2, &["give --array"]);
    folder.emulane(&format!("{run} --trace t.trace --trace-pins --array a.toml")).gives(0, &[]);
    for (window, fpgas) in [("--from 120 --to 299", 1), ("--from 0 --to 60", 2)] {
        folder
            .emulane(&format!("replay whole.trace --test random2 {window} --scope second -o whole.vcd"))
            .gives(0, &[]);
        folder
            .emulane(&format!("replay t.trace --test random2 {window} --scope second -o w.vcd --report r.json"))
            .gives(0, &["checked"]);
        assert_eq!(folder.json("r.json")["fpgas_replayed"], fpgas);
        assert_eq!(folder.read("w.vcd"), folder.read("whole.vcd"));
    }
}
