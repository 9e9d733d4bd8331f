//! Options that drive, start and end tests.

use super::{ADDER, Folder, compiled, each};

#[test]
fn until_cuts_a_wait_short_and_still_checks_what_follows() {
    let vectors = "@test,@repeat,step,sum
        right,1000000,2,\n right,1,,12\n right,1000,,
        wrong,1000000,5,\n wrong,1,,10
        never,20,0,
        plain,1,10,0\n plain,1,,10\n plain,1,,99\n plain,1,,99
        same_row,1,10,0\n same_row,1,,11";
    let folder = compiled(ADDER, &[("v.csv", vectors)]);
    let parts =
        ["`done` was still 0 after 20 rows", "1 test (such as `plain`) with 2 lines of expected values not checked"];
    folder.emulane("run d.emu --vectors v.csv --until done --report r.json --outputs o.csv").gives(1, &parts);
    assert_eq!(each(&folder, "/rows"), "7 4 20 2 2");
    assert_eq!(each(&folder, "/failure/kind"), "null mismatch timeout null mismatch");
    folder.emulane("run d.emu --vectors o.csv").gives(0, &[]);
}

#[test]
fn expect_checks_the_last_row_however_the_test_ends() {
    let folder = compiled(ADDER, &[("v.csv", "rst\n1\n0\n")]);
    for (options, sum) in
        [("--until done", 12), ("--cycles 3", 6), ("--cycles 5 --reset rst:2", 6), ("--cycles 4 --vectors v.csv", 6)]
    {
        let run = format!("run d.emu --hold step=3 {options} --expect sum=");
        folder.emulane(&format!("{run}{sum}")).gives(0, &[]);
        folder.emulane(&format!("{run}1")).gives(1, &[&format!("sum: expected 1, actual {sum}")]);
    }
}

#[test]
fn random_stimulus_depends_only_on_the_seed_and_the_test() {
    let folder = compiled(ADDER, &[]);
    let record = |options: &str| {
        folder.emulane(&format!("run d.emu --cycles 20 --reset rst:2 --outputs o.csv {options}")).gives(0, &[]);
        folder.read("o.csv")
    };
    let cells = |text: &str, test: &str, column: usize| -> Vec<String> {
        let lines = text.lines().filter(|line| line.starts_with(&format!("{test},")));
        lines.map(|line| line.split(',').nth(column).unwrap().to_owned()).collect()
    };
    let all = record("--random 700 --threads 1");
    assert_eq!(all, record("--random 700 --threads 3 --kernel portable"));
    assert_eq!(cells(&all, "random7", 1).concat(), format!("11{}", "0".repeat(18)));
    assert_eq!(cells(&all, "random7", 2), cells(&record("--random 9 --filter 7"), "random7", 2));
    assert_ne!(cells(&all, "random7", 2), cells(&record("--random 9 --seed 2"), "random7", 2));
    let mut counts = std::collections::HashMap::new();
    all.lines().skip(1).for_each(|line| *counts.entry(line.split(',').nth(2)).or_insert(0) += 1);
    assert!(counts.len() == 256 && counts.values().all(|count| (25..95).contains(count)), "14,000 steps are even");

    let held = record("--random 2 --hold step=random");
    let [first, second] = ["random0", "random1"].map(|test| cells(&held, test, 3));
    assert!(first.iter().all(|step| *step == first[0]) && first[0] != second[0]);
}

#[test]
fn random_starting_state_exposes_a_missing_reset() {
    let design = "module top (input clk, input rst, output reg [15:0] reset, output reg [15:0] forgotten);
        always @(posedge clk) begin reset <= rst ? 0 : reset + 1; forgotten <= forgotten + reset; end endmodule";
    let vectors = "@test,rst,reset,forgotten\na,1,,\na,0,0,\nb,1,,\nb,0,,0\nc,1,,\nc,0,,0\n";
    let folder = compiled(design, &[("v.csv", vectors)]);
    folder.emulane("run d.emu --vectors v.csv").gives(0, &[]);
    let actual = |options: &str| {
        let run = format!("run d.emu --vectors v.csv --init random --report r.json {options}");
        folder.emulane(&run).gives(1, &["FAIL c", "(--init random --seed "]);
        each(&folder, "/failure/mismatches/0/actual")
    };
    let (all, alone) = (actual(""), actual("--filter c"));
    assert!(all.starts_with("null ") && all.ends_with(&format!(" {alone}")) && all != format!("null {alone} {alone}"));
    assert_ne!(alone, actual("--filter c --seed 2"));
}

#[test]
fn options_that_cannot_work_say_why() {
    let folder = compiled(ADDER, &[("v.csv", "step\n1\n2\n")]);
    for (options, cause) in [
        ("", "there are no tests to run"),
        ("--random 0", "at least 1"),
        ("--random 99999999999", "more than the limit"),
        ("--random many", "whole number"),
        ("--cycles 0", "--cycles must be from 1"),
        ("--vectors v.csv --cycles 1", "test `v` has 2 rows, more than --cycles 1"),
        ("--vectors v.csv --hold step=1", "v.csv:1: `step` has a column"),
        ("--until don", "did you mean `done`?"),
        ("--until rst", "--until needs an output"),
        ("--cycles 9 --hold clk=1", "is the clock"),
        ("--cycles 9 --hold step", "has no value"),
        ("--cycles 9 --hold step=256", "--hold step: `256` does not fit"),
        ("--cycles 9 --hold rst=0 --reset rst", "already driven"),
        ("--cycles 9 --reset step", "one-bit port"),
        ("--cycles 4 --reset rst", "never leaves it"),
        ("--cycles 9 --expect sum=1 --expect sum=2", "twice"),
    ] {
        folder.emulane(&format!("run d.emu {options}")).gives(2, &[cause]);
    }
}

#[test]
fn a_reset_takes_its_level_from_its_name_and_an_image_may_get_its_clock_late() {
    let folder = Folder::with(&[("d.v", &ADDER.replace("rst ?", "!rst ?").replace("rst", "rst_ni"))]);
    folder.emulane("compile d.v -o d.emu").gives(0, &[]);
    let run = |reset| {
        folder.emulane(&format!("run d.emu --clock clk --hold step=5 --cycles 7 --expect sum=10 --reset {reset}"))
    };
    run("rst_ni").gives(0, &[]);
    run("rst_ni=1").gives(1, &["actual 0"]);
}
