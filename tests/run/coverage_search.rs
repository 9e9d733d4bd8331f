//! `explore --coverage`. Each search here ends because no branch is left open, however long that takes.

use std::collections::BTreeSet;
use std::fmt::Write;

use serde_json::Value;

use crate::common::Folder;

const SEARCH: &str = "--coverage --time 2h -o new.csv --report r.json";

/// `LINE:LABEL` for each branch of the report that has this status.
fn with_status(report: &Value, status: &str) -> BTreeSet<String> {
    let branches = report["branches"].as_array().unwrap().iter().filter(|branch| branch["status"] == status);
    branches.map(|branch| format!("{}:{}", branch["place"]["line"], branch["label"].as_str().unwrap())).collect()
}

/// Searches, and requires that `run` passes the new tests and that `cover` gives every count that the report does.
fn search(folder: &Folder, design: &str, suite: &str, options: &str) -> Value {
    let vectors = if suite.is_empty() { String::new() } else { format!("--vectors {suite}") };
    folder.emulane(&format!("explore {design} {vectors} {options} {SEARCH}")).gives(0, &["not reached  0"]);
    folder.emulane(&format!("run {design} --vectors new.csv")).gives(0, &[]);
    folder.emulane(&format!("cover {design} --vectors new.csv {suite} --metrics branch --report c.json")).gives(0, &[]);
    let (report, covered) = (folder.json("r.json"), folder.json("c.json"));
    let mut branches = report["branches"].clone();
    for branch in branches.as_array_mut().unwrap() {
        assert_eq!(branch["count"] == 0, branch["status"] == "unreachable", "{branch}");
        assert_eq!(branch["test"].is_string(), branch["status"] == "reached", "{branch}");
        branch.as_object_mut().unwrap().retain(|key, _| key != "status" && key != "test");
    }
    assert_eq!(branches, covered["coverage"]["branches"]);
    report
}

fn set(entries: &[&str]) -> BTreeSet<String> {
    entries.iter().map(|&entry| entry.to_owned()).collect()
}

#[test]
fn the_examples_are_covered_but_for_what_cannot_happen() {
    let examples = [
        include_str!("../../examples/narrow/frame_parser.v"),
        include_str!("../../examples/narrow/flash_controller.v"),
    ];
    for text in examples {
        let report = search(&Folder::with(&[("d.v", text)]), "d.v --clock clk", "", "--reset rst");
        assert_eq!(report["unreachable"], text.matches("cannot happen").count());
    }
}

/// Machines that step by a table, each with a key that one of its states waits for. Walking the table says which
/// states, and so which lines, can be reached.
#[test]
fn verdicts_equal_those_of_exhaustive_search() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut text = "module top (input clk, input [1:0] pick, input [23:0] key, output reg half = 0);\n".to_owned();
    text += "always @(posedge clk) half <= !half;\n";
    let mut unreachable = BTreeSet::new();
    for machine in 0..3 {
        let table: Vec<[usize; 2]> = (0..16).map(|_| [random.usize(..16), random.usize(..16)]).collect();
        let (mut reached, mut pending) = (BTreeSet::new(), vec![0]);
        while let Some(state) = pending.pop() {
            pending.extend(table[state].iter().filter(|_| !reached.contains(&state)));
            reached.insert(state);
        }
        let edge = ["posedge clk", "negedge clk", "posedge half"][machine % 3];
        writeln!(text, "reg [3:0] s{machine} = 0;\nalways @({edge}) if (pick != 0) case (s{machine})").unwrap();
        let case = text.lines().count();
        for (state, [wide, narrow]) in table.iter().enumerate() {
            let key = random.u32(..1 << 24);
            writeln!(text, "{state}: if (key == {key}) s{machine} <= {narrow}; else s{machine} <= {wide};").unwrap();
            let line = text.lines().count();
            let arms = [format!("{case}:{state}"), format!("{line}:then"), format!("{line}:else")];
            unreachable.extend(arms.into_iter().filter(|_| !reached.contains(&state)));
        }
        text += "endcase\n";
    }
    let folder = Folder::with(&[("d.v", &(text + "endmodule\n"))]);
    assert!(unreachable.len() > 8);
    for design in ["d.v --clock clk", "d.v --clock clk --no-analysis", "d.v"] {
        assert_eq!(with_status(&search(&folder, design, "", ""), "unreachable"), unreachable, "{design}");
    }
}

const GUARDED: &str = "module top (input clk, input rst, input test_mode, input [31:0] a, output reg [2:0] y = 0);
    always @(posedge clk) begin
        assume (a != 32'h11111111);
        assert (y != 5);
        if (rst) y <= 0;
        else if (test_mode) y <= 1;
        else if (a == 32'h11111111) y <= 2;
        else if (a == 32'h22222222) y <= 3;
        else if (y == 3) y <= a[0] ? 5 : 4;
    end
endmodule";

#[test]
fn tests_keep_to_the_constraints_and_add_to_the_suite() {
    let folder = Folder::with(&[("d.sv", GUARDED), ("old.csv", "rst,test_mode,a\n1,0,0\n0,0,0x22222222\n")]);
    let report = search(&folder, "d.sv --clock clk", "old.csv", "--reset rst:2 --hold test_mode=0");
    assert_eq!(with_status(&report, "unreachable"), set(&["6:then", "7:then"]));
    assert_eq!(with_status(&report, "reached"), set(&["8:else", "9:then", "9:else"]));
    assert_eq!(report["covered"], 5);
    folder.emulane("run d.sv --clock clk --vectors new.csv --filter d_9_").gives(0, &[]);

    // With nothing left to reach, the file of tests stays as it is.
    let tests = folder.read("new.csv");
    let again =
        "explore d.sv --clock clk --coverage --time 2h --hold test_mode=0 --vectors old.csv new.csv -o more.csv";
    folder.emulane(again).gives(0, &["no new test", "under --hold, --reset and assumptions"]);
    assert!(!folder.path("more.csv").exists());
    folder.emulane(&again.replace("more.csv", "new.csv")).gives(2, &["new.csv"]);
    assert_eq!(folder.read("new.csv"), tests);
}

#[test]
fn a_hold_applies_to_each_file_that_has_no_column_for_it() {
    let files = [("d.sv", GUARDED), ("without.csv", "rst\n0\n0\n0\n"), ("with.csv", "rst,test_mode\n0,\n0,1\n0,0\n")];
    let folder = Folder::with(&files);
    let command = format!("explore d.sv --clock clk --hold test_mode=1 --vectors without.csv with.csv {SEARCH}");
    folder.emulane(&command).gives(0, &["stay 0: `a`", "wrote new.csv"]);
    let report = folder.json("r.json");
    let mut branches = report["branches"].as_array().unwrap().iter();
    // Only two rows of `with.csv` have `test_mode` at 0.
    assert_eq!(branches.find(|it| it["place"]["line"] == 6 && it["label"] == "else").unwrap()["count"], 2);
}

const TABLE: &str = "module top (input clk, input write, input [3:0] at, input [23:0] a, output reg [1:0] y = 0);
    reg [7:0] rom [0:15];
    reg [23:0] ram [0:15];
    integer i;
    initial for (i = 0; i < 16; i = i + 1) rom[i] = i;
    always @(posedge clk) begin
        if (write) ram[at] <= a;
        if (rom[at] == 200) y <= 1;
        if (ram[at] == 24'habcdef && ram[at + 4'd1] == 24'h123456) y <= 2;
    end
endmodule";

#[test]
fn no_proof_relies_on_a_memory_that_tests_load() {
    let loading = "@test,@load:rom,write,at,a\nt,rom.hex,0,0,0\n";
    let folder = Folder::with(&[("d.v", TABLE), ("old.csv", loading), ("rom.hex", "07\n")]);
    assert_eq!(with_status(&search(&folder, "d.v --clock clk", "", ""), "unreachable"), set(&["8:then"]));
    let command = "explore d.v --clock clk --coverage --vectors old.csv new.csv --time 300ms --report r.json";
    folder.emulane(command).gives(1, &["branches not yet reached:\n  d.v:8: then"]);
    assert_eq!(folder.json("r.json")["unreachable"], 0);
}

#[test]
fn what_cannot_be_searched_is_refused() {
    let folder = Folder::with(&[("d.sv", GUARDED), ("d.bench", "INPUT(a)\nOUTPUT(y)\ny = DFF(a)\n")]);
    folder.emulane("explore d.bench --coverage").gives(2, &["no branch"]);
    folder.emulane("explore d.sv --clock clk --coverage --tour").gives(2, &["cannot be used with"]);
    folder.emulane("explore d.sv --clock clk --coverage --reset rst:9000000").gives(2, &["--reset lasts"]);
    folder.emulane("explore d.sv --clock clk --coverage --hold b=1").gives(2, &["`b`"]);
}
