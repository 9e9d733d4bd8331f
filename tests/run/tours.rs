//! `explore --tour`.

use std::collections::BTreeSet;

use crate::common::Folder;
use crate::shared::shared;

const PIPELINE: &str = include_str!("../../examples/pipeline/pipeline.v");

/// The value of `port` in each row of each test of a vector file.
fn column(text: &str, port: &str) -> Vec<Vec<u64>> {
    let lines: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    let number = |line: &[&str], name: &str| {
        let cell = line[lines[0].iter().position(|&heading| heading == name)?];
        cell.strip_prefix("0x").map_or(cell.parse().ok(), |digits| u64::from_str_radix(digits, 16).ok())
    };
    let rows = |line: &Vec<&str>| vec![number(line, port).unwrap(); number(line, "@repeat").unwrap_or(1) as usize];
    lines[1..].chunk_by(|a, b| a[0] == b[0]).map(|test| test.iter().flat_map(rows).collect()).collect()
}

#[test]
fn a_pipeline_loses_its_stages_and_its_outputs_show_every_transition() {
    let folder = Folder::with(&[("d.v", PIPELINE)]);
    for control in ["", "--control state"] {
        let command = format!("explore d.v --clock clk --tour {control} --time 2h -o tour.csv --report r.json");
        folder.emulane(&command).gives(0, &["there are no others"]);
        folder.emulane("run d.v --clock clk --vectors tour.csv").gives(0, &[]);
        // The loops hold `state`, `terms` and `sum`.
        assert_eq!(folder.json("r.json")["latches"]["after"], 3 + 2 + 20);

        let phases = column(&folder.read("tour.csv"), "phase");
        let seen = BTreeSet::from_iter(phases.iter().flat_map(|test| test.windows(2)).map(|pair| (pair[0], pair[1])));
        let (onwards, cancelled) = ((0..4).map(|state| (state, state + 1)), (0..5).map(|state| (state, 0)));
        assert_eq!(seen, onwards.chain(cancelled).chain([(2, 2), (4, 4)]).collect());
    }
    let report = folder.json("r.json");
    assert_eq!([&report["states"], &report["toured"]], [5, 11]);
    let row_of = |name: &str| {
        let mut inputs = report["inputs"].as_array().unwrap().iter();
        inputs.find(|input| input["signal"] == name).unwrap()["row"].as_u64().unwrap()
    };
    assert_eq!(row_of("taken"), row_of("start") + 1);
}

/// The numbers of states are those that ABC's `reach` finds.
#[test]
fn iscas_circuits_are_toured_through_every_state() {
    let Some(corpus) = shared("corpus/iscas89") else { return };
    let folder = Folder::with(&[]);
    for (name, states) in [("s27.bench", 6), ("s298.bench", 218)] {
        folder.write(name, std::fs::read(corpus.join(name)).unwrap());
        let command = format!("explore {name} --tour --control G* --time 2h -o tour.csv --report r.json");
        folder.emulane(&command).gives(0, &["there are no others"]);
        folder.emulane(&format!("run {name} --vectors tour.csv")).gives(0, &[]);
        let report = folder.json("r.json");
        assert_eq!(report["states"], states);
        assert_eq!(report["toured"], report["transitions"].as_array().unwrap().len());
    }
}

/// Tours `control` of `design`, which `output` shows. Gives the transitions, once the file is seen to make just those.
fn transitions(design: &str, control: &str, output: &str) -> BTreeSet<(u64, u64)> {
    let folder = Folder::with(&[("d.v", design)]);
    let command = format!("explore d.v --clock clk --tour {control} --time 2h -o tour.csv --report r.json");
    folder.emulane(&command).gives(0, &["there are no others"]);
    let (report, tests) = (folder.json("r.json"), column(&folder.read("tour.csv"), output));
    let state = |digits: &serde_json::Value| u64::from_str_radix(digits.as_str().unwrap(), 2).unwrap();
    let listed = report["transitions"].as_array().unwrap().iter().map(|it| (state(&it["from"]), state(&it["to"])));
    let made = BTreeSet::from_iter(tests.iter().flat_map(|test| test.windows(2)).map(|pair| (pair[0], pair[1])));
    assert_eq!(BTreeSet::from_iter(listed), made, "{control}");
    made
}

#[test]
fn retiming_hides_no_transition_of_the_first_rows() {
    let design = "module t (input clk, input a, output reg [1:0] state = 0);
        reg [1:0] late = 0;
        always @(posedge clk) late <= {late[0], a};
        always @(posedge clk) state <= state[1] ? {1'b1, late[1]} : state + 2'd1;
    endmodule";
    let all = [(0, 1), (1, 2), (2, 2), (2, 3), (3, 2), (3, 3)];
    assert_eq!(transitions(design, "--control state", "state"), all.into());
}

#[test]
fn a_named_register_is_toured_whole_whatever_its_bits_are_merged_with() {
    let design = "module t (input clk, input a, output reg busy = 0, output reg even = 1, output [2:0] y);
        wire [1:0] next = y[1:0] + a;
        always @(posedge clk) {busy, even} <= {next[1], !next[0]};
        part u (clk, next, y);
    endmodule
    module part (input clk, input [1:0] next, output reg [2:0] state = 0);
        always @(posedge clk) state <= {1'b1, next};
    endmodule";
    let all = [(0, 4), (0, 5), (4, 4), (4, 5), (5, 5), (5, 6), (6, 6), (6, 7), (7, 7), (7, 4)];
    assert_eq!(transitions(design, "--control u.state", "y"), all.into());
    let folder = Folder::with(&[("d.v", design)]);
    folder.emulane("explore d.v --clock clk --tour --control y,busy").gives(0, &["leaves out", "`busy`"]);
    folder.emulane("explore d.v --clock clk --tour --control busy --hold a=0").gives(2, &["never change", "`busy`"]);
}

const COUNTER: &str = "module top (input clk, input rst_n, input up, input down, output reg [2:0] n);
    always @(posedge clk or negedge rst_n) if (!rst_n) n <= 2; else n <= n + up - down;
    always @* if (rst_n) begin
        assume (!(n == 0 && down));
        assume (!(n == `TOP && up));
        assert (n != 6);
    end
endmodule";

#[test]
fn tours_keep_to_resets_and_assumptions_and_report_assertions() {
    let folder = Folder::with(&[("d.sv", COUNTER)]);
    let command = "explore d.sv --clock clk --tour --control n --reset rst_n=0:3 --time 2h -o tour.csv --report r.json";
    folder.emulane(&format!("{command} -DTOP=4")).gives(0, &["5 states and 13 transitions; there are no others"]);
    folder.emulane("run d.sv --clock clk -DTOP=4 --vectors tour.csv").gives(0, &[]);
    for test in column(&folder.read("tour.csv"), "rst_n") {
        assert!(test.iter().enumerate().all(|(row, &level)| (level == 0) == (row < 3)));
    }
    folder.emulane(&format!("{command} -DTOP=4 --hold down=0")).gives(0, &["3 states and 5 transitions"]);
    folder.emulane(&format!("{command} -DTOP=6")).gives(1, &["FAILED", "d.sv:6: assertion failed"]);
    assert!(folder.json("r.json")["results"].to_string().contains("d.sv:6: assertion failed"));
    folder.emulane("run d.sv --clock clk -DTOP=6 --vectors tour.csv").gives(1, &["assertion failed"]);
}

#[test]
fn what_cannot_be_toured_is_refused() {
    let folder = Folder::with(&[("d.v", PIPELINE)]);
    folder.emulane("explore d.v --clock clk --tour --control stat").gives(2, &["`stat`", "state"]);
    folder.emulane("explore d.v --clock clk --tour --control *").gives(2, &["limit of 127"]);
    folder.emulane("explore d.v --clock clk --tour --transitions 0").gives(2, &["--transitions"]);
    folder.emulane("explore d.v --clock clk --control state").gives(2, &["--tour"]);
}
