//! `--shard` and `merge`. What they must give is what one run of the whole suite gives.

use std::fmt::Write;

use serde_json::Value;

use crate::common::{Ended, Folder};
use crate::{ADDER, compiled, each};

/// Puts out the first word of its memory after a few cycles.
const READER: &str = "
module reader (input clk, input [1:0] at, output reg [31:0] word = 0, output done);
    reg [31:0] ram [0:15];
    reg [2:0] age = 0;
    assign done = age == 3;
    always @(posedge clk) begin age <= age + 1; word <= ram[at]; if (age == 7) ram[at] <= 0; end
endmodule";

/// Tests of the adder, of many lengths. Some fail, and some check nothing.
pub fn suite(tests: usize) -> String {
    let mut text = "@test,@repeat,rst,step,sum\n".to_owned();
    for test in 0..tests {
        let (rows, step) = (1 + test * 7 % 40, test % 5);
        let sum =
            if test % 97 == 50 { String::new() } else { (rows * step + usize::from(test % 61 == 60)).to_string() };
        writeln!(text, "t{test} <&>,{rows},0,{step},\nt{test} <&>,1,,,{sum}").unwrap();
    }
    text
}

/// All that a command printed and wrote, but for what depends on the machine and the time.
#[derive(Debug, PartialEq)]
pub struct Outcome {
    text: Vec<String>,
    report: Value,
    files: Vec<String>,
}

impl Outcome {
    /// Of a command that wrote `r.json` and `files`, which this removes.
    pub fn of(folder: &Folder, ended: &Ended, files: &[&str]) -> Self {
        let mut report = folder.json("r.json");
        for key in ["seconds", "rows_per_second", "engine", "scalar_tests", "kernel", "lanes", "threads"] {
            report[key].take();
        }
        let without_times = |name: &&str| {
            let text = folder.read(name);
            let parts = text.split(" time=\"").enumerate();
            parts.map(|(index, part)| if index == 0 { part } else { part.split_once('"').unwrap().1 }).collect()
        };
        let texts = files.iter().map(without_times).collect();
        files.iter().chain(&["r.json"]).for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
        // Standard error comes first, and has the progress of `submit`.
        let lines = ended
            .text
            .lines()
            .skip_while(|line| !["FAIL", "ok:", "warning:", "BREAK"].iter().any(|it| line.starts_with(it)));
        Self { text: lines.filter(|line| !line.contains("s/s on")).map(str::to_owned).collect(), report, files: texts }
    }

    #[track_caller]
    pub fn assert_same(&self, other: &Self) {
        assert!(!self.text.is_empty());
        assert_eq!(self.text, other.text);
        assert!(self.report == other.report, "the reports differ");
        assert!(self.files == other.files, "the files differ");
    }
}

/// Runs `command` whole, and in shards on different machines, and compares. Returns the tests of each shard.
#[track_caller]
fn merges_alike(
    folder: &Folder,
    command: &str,
    shards: usize,
    status: i32,
    (options, files): (&str, &[&str]),
) -> Vec<u64> {
    let whole = folder.emulane(&format!("{command} {options} --report r.json")).gives(status, &[]);
    let whole = Outcome::of(folder, &whole, files);
    let machines = ["--threads 1", "--threads 3 --kernel portable", "--threads 2"].into_iter().cycle();
    for (shard, machine) in (1..=shards).zip(machines) {
        folder.emulane(&format!("{command} --shard {shard}/{shards} {machine} --report s{shard}.json"));
    }
    let reports = Vec::from_iter((1..=shards).rev().map(|shard| format!("s{shard}.json")));
    let merged = folder.emulane(&format!("merge {} {options} --report r.json", reports.join(" "))).gives(status, &[]);
    whole.assert_same(&Outcome::of(folder, &merged, files));
    reports.iter().rev().map(|report| folder.json(report)["tests"].as_u64().unwrap()).collect()
}

const JUNIT: (&str, &[&str]) = ("--junit j.xml", &["j.xml"]);

#[test]
fn shards_of_vectors_merge_into_the_whole_run() {
    let folder = compiled(ADDER, &[("v.csv", &suite(1100))]);
    assert_eq!(merges_alike(&folder, "run d.emu --vectors v.csv", 4, 1, JUNIT), [512, 512, 76, 0]);
    let rows = |report| folder.json(report)["rows"].as_u64().unwrap();
    assert!(rows("s1.json").abs_diff(rows("s2.json")) <= 41);
    folder.emulane("run d.emu --vectors v.csv --shard 4/4 --outputs o.csv --trace t").gives(0, &["shard 4/4 is empty"]);
    folder.emulane("run d.emu --vectors v.csv --shard 1/2 --filter none").gives(1, &["no test matches"]);
    merges_alike(&folder, "run d.emu --vectors v.csv --filter t?*1* --filter 2 --until done", 2, 1, JUNIT);
    folder.emulane("run d.emu --vectors v.csv --shard 100000/100000").gives(0, &["is empty"]);
    folder.emulane("run d.emu --vectors v.csv --shard 1/100001").gives(2, &["over the limit of 100000"]);
    for shard in ["0/2", "3/2", "2", "1/0", "a/b"] {
        folder.emulane(&format!("run d.emu --vectors v.csv --shard {shard}")).gives(2, &["I from 1 to N"]);
    }
}

#[test]
fn random_tests_keep_their_stimulus_and_breakpoints() {
    let folder = compiled(ADDER, &[("b.v", &ADDER.replace(">= 10", ">= 10 && sum != 77"))]);
    let random = "run d.emu --random 700 --cycles 9 --seed 5 --init random";
    assert_eq!(merges_alike(&folder, &format!("{random} --expect done=1"), 2, 1, JUNIT), [512, 188]);
    merges_alike(&folder, "run d.emu --random 700 --cycles 9 --break d.v:4 --if sum==200", 2, 0, JUNIT);
    folder.emulane("compile b.v --clock clk -o b.emu").gives(0, &[]);
    for shard in 1..=2 {
        let command = format!("{random} --against b.emu --shard {shard}/2 --report s{shard}.json");
        folder.emulane(&command).gives(1, &[&format!("wrote difference-shard{shard}.csv")]);
    }
    folder.emulane("merge s1.json s2.json --report r.json").gives(1, &[]);
    let reproducer = folder.json("r.json")["against"]["reproducer"].as_str().unwrap().to_owned();
    folder.emulane(&format!("{random} --against b.emu")).gives(1, &["wrote difference.csv"]);
    assert_eq!(folder.read(&reproducer), folder.read("difference.csv"));
}

#[test]
fn a_shard_reads_only_its_own_programs() {
    let folder = compiled(READER, &[]);
    // The last two look like bytes, of which a run warns once.
    let text = |test: u32| if test < 518 { format!("{:08x}", test % 200 / 199) } else { "00 ".repeat(16) };
    (0..520).for_each(|test| folder.write(&format!("p/{test:03}.hex"), text(test)));
    let command = "run d.emu --load ram=p --until done --expect word=0";
    assert_eq!(merges_alike(&folder, command, 2, 1, JUNIT), [512, 8]);
    folder.write("p/000.hex", "no hex");
    folder.emulane(&format!("{command} --shard 1/2")).gives(2, &["p/000.hex"]);
    folder.emulane(&format!("{command} --shard 2/2")).gives(0, &["8 passed"]);

    // What counts is what a file holds, and not where it is.
    let run = |shard: u32, path: &str, word: &str| {
        folder.write(path, word);
        let tests = format!("--load ram={path} --random 600 --cycles 2");
        folder.emulane(&format!("run d.emu {tests} --shard {shard}/2 --report s{shard}.json")).gives(0, &[]);
        folder.emulane("merge s1.json s2.json")
    };
    run(1, "all.hex", "11111111");
    run(2, "all.hex", "22222222").gives(2, &["shard 2/2 read another all.hex than shard 1/2 (s1.json)"]);
    run(2, "b/all.hex", "22222222").gives(2, &["shard 2/2 read another b/all.hex than shard 1/2 (s1.json)"]);
    run(2, "b/all.hex", "11111111").gives(0, &["600 passed"]);
}

#[test]
fn each_shard_may_have_the_sources_in_a_folder_of_its_own() {
    let design = ADDER.replace("endmodule", "always @* assert (sum != 1 || rst || !done);\nendmodule");
    let folder = Folder::with(&[("a/d.sv", &design), ("b/d.sv", &design)]);
    for (shard, path) in [(1, "a/d.sv"), (2, "b/d.sv")] {
        let command =
            format!("run {path} --clock clk --random 600 --cycles 2 --shard {shard}/2 --report s{shard}.json");
        folder.emulane(&command).gives(0, &[]);
    }
    folder.emulane("merge s1.json s2.json").gives(0, &["600 passed"]);
}

#[test]
fn dumps_are_sharded_like_vectors() {
    let folder = compiled(ADDER, &[]);
    let header = "$timescale 1ns $end $scope module dut $end $var wire 1 c clk $end $var wire 1 r rst $end \
                  $var wire 8 p step $end $var wire 8 s sum $end $upscope $end $enddefinitions $end";
    for test in 0..520 {
        let (step, sum) = (test % 256, test % 256 + usize::from(test % 100 == 7));
        folder.write(
            &format!("v/{test}.vcd"),
            format!("{header}\n#0 0c 0r b{step:b} p b0 s\n#5 1c b{sum:b} s\n#10 0c\n#15 1c\n"),
        );
    }
    assert_eq!(merges_alike(&folder, "run d.emu --vectors v", 2, 1, JUNIT), [512, 8]);
}

#[test]
fn coverage_merges_into_that_of_the_whole_run() {
    let design =
        ADDER.replace("sum <= rst ? 0 : sum + step;", "\nif (sum == 40)\nsum <= 41;\nelse\nsum <= sum + step;");
    let folder = compiled(&design, &[("v.csv", &suite(700))]);
    let files = ("--lcov c.info --html page --junit j.xml", &["c.info", "page/index.html", "j.xml"][..]);
    assert_eq!(merges_alike(&folder, "cover d.emu --vectors v.csv --tests-at d.v:6", 3, 1, files), [512, 188, 0]);
    folder.emulane("merge s1.json s2.json s3.json --fail-under toggle=100").gives(1, &["FAILED: toggle coverage"]);
    folder.emulane("cover d.emu --vectors v.csv --shard 1/3 --fail-under 50").gives(2, &["emulane merge"]);
    for (options, cause) in [("--metrics line", "has other --metrics"), ("", "has other --tests-at")] {
        folder.emulane(&format!("cover d.emu --vectors v.csv --shard 3/3 {options} --report x.json")).gives(0, &[]);
        folder
            .emulane("merge s1.json s2.json x.json")
            .gives(2, &[&format!("x.json: shard 3/3 {cause} than shard 1/3")]);
    }
}

#[test]
fn merge_refuses_by_name_what_is_not_the_whole_suite() {
    let changed = suite(600).replace("t3 <&>,1,,,66", "t3 <&>,1,,,67");
    let folder = compiled(ADDER, &[("v.csv", &suite(600)), ("w.csv", &changed), ("b.v", &ADDER.replace("10", "11"))]);
    for shard in [1, 2, 5] {
        folder.emulane(&format!("run d.emu --vectors v.csv --shard {shard}/6 --report s{shard}.json --junit j.xml"));
    }
    folder.emulane("merge s1.json s2.json s5.json --report r.json").gives(2, &["shards 3-4,6 of 6 are missing"]);
    assert!(!folder.path("r.json").exists());
    folder.write("copy.json", folder.read("s2.json"));
    folder.emulane("merge s1.json s2.json copy.json").gives(2, &["copy.json: shard 2/6 is repeated: s2.json"]);
    folder.emulane("merge s1.json s1.json").gives(2, &["shard 1/6 is repeated"]);
    for (command, cause) in [
        ("run d.emu --vectors v.csv --shard 3/7", "shard 3/7 is of a split into 7, and shard 1/6 (s1.json)"),
        ("run d.emu --vectors w.csv --shard 3/6", "shard 3/6 is of another suite than shard 1/6 (s1.json)"),
        ("run d.emu --vectors v.csv --shard 3/6 --cycles 99", "shard 3/6 is of another suite"),
        ("run b.v --clock clk --vectors v.csv --shard 3/6", "shard 3/6 is of another design"),
        ("cover d.emu --vectors v.csv --shard 3/6", "shard 3/6 is of `cover`"),
        ("run d.emu --vectors v.csv", "this is not the report of a shard"),
    ] {
        folder.emulane(&format!("{command} --report x.json"));
        folder.emulane("merge s1.json x.json").gives(2, &[&format!("x.json: {cause}")]);
    }
    folder.emulane("merge j.xml").gives(2, &["j.xml: this is XML", "--report"]);
    folder.write("cut.json", &folder.read("s1.json")[..5000]);
    folder.emulane("merge cut.json").gives(2, &["cut.json: the report is damaged"]);

    std::fs::create_dir(folder.path("one")).unwrap();
    folder.emulane("run d.emu --vectors v.csv --filter t59 --shard 1/1 --report one/s.json").gives(0, &[]);
    folder.emulane("merge one --lcov c.info").gives(2, &["--lcov needs coverage"]);
    folder.emulane("merge one --report one/s.json").gives(2, &["is an input"]);
    folder.emulane("merge one --report r.json").gives(0, &["11 passed, 0 failed, 589 filtered out"]);
    assert!(each(&folder, "/name").starts_with("t59 <&> t590 <&>"));
}
