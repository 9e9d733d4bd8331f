//! `cover`: its counts, its reports, and its choice of tests.

mod icarus;

use serde_json::{Value, json};

use crate::common::Folder;

const DOOR: &str = "\
module door (input clk, input rst, input go, input jam, output busy, output reg [1:0] turns = 0);
    localparam SHUT = 3'd1, OPENING = 3'd2, OPEN = 3'd4, STUCK = 3'd7;
    reg [2:0] state = SHUT, next;
    always @* begin
        next = state;
        case (state)
            SHUT: if (go) next = OPENING;
            OPENING: if (jam)
                next = STUCK; // <b>&
            else next = OPEN;
            OPEN: if (!go) next = SHUT;
            STUCK: ;
        endcase
    end
    always @(posedge clk or posedge rst) if (rst) state <= SHUT; else state <= next;
    always @(posedge clk) if (state == OPEN && !go) turns <= turns + 1;
    assign busy = state != SHUT;
endmodule
";
const SUITE: &str = "@test,@repeat,go,jam,busy,turns
idle,3,0,0,0,
cycle,3,1,0,,0bx0
cycle,2,0,0,,
ajar,2,1,0,,
";
const COVER: &str = "cover d.emu --vectors t.csv";

fn door() -> Folder {
    crate::compiled(DOOR, &[("t.csv", SUITE), ("jam.csv", "go,jam\n1,0\n1,1\n")])
}

fn counts(list: &Value) -> Vec<u64> {
    list.as_array().unwrap().iter().map(|item| item["count"].as_u64().unwrap()).collect()
}

#[test]
fn states_transitions_and_toggles_are_counted() {
    let folder = door();
    let missed = [
        "d.v:9: next = STUCK;",
        "state: STUCK\n",
        "state: OPENING -> STUCK\n",
        "turns [1] never changed, [0] never fell",
    ];
    folder.emulane(&format!("{COVER} --report r.json")).gives(0, &missed);
    let report = folder.json("r.json");
    let [machine] = &report["coverage"]["machines"].as_array().unwrap()[..] else { panic!("one machine") };
    assert_eq!((counts(&machine["states"]), counts(&machine["transitions"])), (vec![6, 2, 2, 0], vec![2, 2, 0, 1]));
    let signals = report["coverage"]["signals"].as_array().unwrap();
    let bits = |name: &str| signals.iter().find(|signal| signal["name"] == name).map(|signal| &signal["bits"]);
    assert_eq!(bits("busy"), Some(&json!([{"index": null, "rises": 2, "falls": 1}])));
    assert_eq!(bits("clk"), None);
    assert_eq!(report["scores"]["transition"], json!({"reached": 3, "total": 4}));
}

#[test]
fn a_one_hot_register_is_a_machine_and_flags_and_counters_are_not() {
    let design = "module m (input clk, input rst, input [2:0] a, output reg [2:0] hot, flags, count, copy);
        reg [2:0] next;
        integer i;
        always @* begin
            next = 0;
            case (1'b1) hot[0]: if (a[0]) next[1] = 1; else next[0] = 1; hot[1]: next[2] = 1; default: next[0] = 1; endcase
        end
        always @(posedge clk) begin
            hot <= next;
            if (count != 5) count <= count + 1;
            if (a[0]) for (i = 0; i < 3; i = i + 1) if (flags[i]) flags[i] <= 0; else if (a[i]) flags[i] <= 1;
            copy <= a[1] ? 3 : 4;
        end
    endmodule";
    let folder = Folder::with(&[("d.v", design), ("t.csv", "a\n0\n1\n0\n")]);
    folder.emulane("cover d.v --clock clk --vectors t.csv --report r.json").gives(0, &["hot: 4 -> 1\n", "3/3 100.0%"]);
    let coverage = &folder.json("r.json")["coverage"];
    assert_eq!(coverage["machines"].as_array().unwrap().len(), 1);
    assert!(coverage["signals"].as_array().unwrap().iter().all(|signal| signal["name"] != "i"));
}

#[test]
fn a_single_bit_is_a_machine_if_a_case_names_its_states() {
    let design =
        "module m (input clk, input [2:0] a, output reg busy = 0, flag = 0, mode = 0, plain = 0, output reg [1:0] y);
        localparam IDLE = 1'b0, WORK = 1'b1;
        always @(posedge clk) begin
            case (busy) IDLE: if (a[0]) busy <= WORK; WORK: if (a[1]) busy <= IDLE; endcase
            case (1'b1) flag: flag <= 0; default: if (a[2]) flag <= 1; endcase
            if (a[0]) mode <= WORK; else if (a[1]) mode <= IDLE;
            case (mode) IDLE: y <= 1; WORK: y <= 2; endcase
            if (plain) plain <= 0; else if (a[2]) plain <= 1;
        end
    endmodule";
    let folder = Folder::with(&[("d.v", design), ("t.csv", "a\n0\n1\n0\n")]);
    folder.emulane("cover d.v --clock clk --vectors t.csv --report r.json").gives(0, &["busy: WORK -> IDLE\n"]);
    let report = folder.json("r.json");
    let [machine] = &report["coverage"]["machines"].as_array().unwrap()[..] else { panic!("one machine") };
    assert_eq!((counts(&machine["states"]), counts(&machine["transitions"])), (vec![2, 1], vec![1, 0]));
}

#[test]
fn counts_do_not_depend_on_lanes_threads_or_the_form_of_the_design() {
    let folder = door();
    folder.write("a.toml", "boards = 1\nfpgas_per_board = 4\ntopology = \"mesh\"\n[fpga]\nluts = 40\npins = 64\n");
    // More tests than lanes, and of unequal lengths, so that lanes are used again and lie idle.
    let rows = (0..700).flat_map(|test| {
        (0..1 + test % 9).map(move |row| format!("t{test},{},{}\n", (test >> row) & 1, u8::from(test % 31 == row)))
    });
    folder.write("many.csv", format!("@test,go,jam\n{}", rows.collect::<String>()));
    let coverage = |design: &str| {
        folder.emulane(&format!("cover {design} --vectors many.csv --report r.json --subset s.csv")).gives(0, &[]);
        ["coverage", "subset"].map(|key| folder.json("r.json")[key].clone())
    };
    let first = coverage("d.emu --threads 1");
    assert_eq!(counts(&first[0]["machines"][0]["states"]).iter().sum::<u64>(), folder.json("r.json")["rows"]);
    for design in ["d.emu --threads 3 --kernel portable", "d.emu --array a.toml", "d.v --clock clk --no-analysis"] {
        assert_eq!(coverage(design), first, "{design}");
    }
}

#[test]
fn a_trace_gives_the_coverage_of_its_run() {
    let folder = door();
    for tests in ["--vectors t.csv jam.csv", "--random 300 --cycles 9 --reset rst:2 --init random"] {
        folder.emulane(&format!("run d.v --clock clk {tests} --trace t.trace")).gives(0, &[]);
        let [afterwards, built_in] = ["t.trace".to_owned(), format!("d.emu {tests}")].map(|what| {
            folder.emulane(&format!("cover {what} --tests-at d.v:9 --report r.json")).gives(0, &[]);
            ["coverage", "tests_at"].map(|key| folder.json("r.json")[key].clone())
        });
        assert_eq!(afterwards, built_in);
    }
    // Only the second of these rows would leave the first state.
    folder.write("fails.csv", "go,busy\n0,1\n1,\n");
    folder.emulane("run d.emu --vectors fails.csv --trace t.trace --outputs o.csv").gives(1, &[]);
    folder.emulane("cover t.trace").gives(0, &["state: OPENING, OPEN, STUCK"]);
    for options in ["--vectors t.csv", "--hold go=1", "--filter random1"] {
        folder.emulane(&format!("cover t.trace {options}")).gives(2, &["its own design and tests"]);
    }
    folder.emulane("cover t.trace --junit j.xml").gives(2, &["--junit is of tests that are run"]);
}

#[test]
fn every_edge_of_a_row_counts_and_so_does_a_reset_in_the_first() {
    let design = "module m (input fast, input slow, input rst, output reg [3:0] a, b, output reg l);
        always @(posedge fast) a <= a + 1;
        always @(posedge slow or posedge rst) if (rst)
            b <= 0;
        else b <= b + 1;
        always @* if (slow)
            l = a[0];
    endmodule";
    let timing = "[clocks.slow]\nperiod = 60\nphase = 15\n[clocks.fast]\nperiod = 20\nphase = 2\n";
    let steps = "fast,slow,rst\n0,0,1\n0,0,0\n1,1,0\n0,0,0\n0,1,1\n";
    let folder = Folder::with(&[
        ("d.v", design),
        ("c.toml", timing),
        ("t.csv", "@repeat,rst\n1,1\n4,0\n"),
        ("steps.csv", steps),
    ]);
    for analysis in ["", "--no-analysis"] {
        folder.emulane(&format!("cover d.v --timing c.toml --vectors t.csv --lcov d.info {analysis}")).gives(0, &[]);
        assert!(
            folder.read("d.info").contains("DA:2,15\nDA:3,6\nDA:4,2\nDA:5,4\nDA:6,15\nDA:7,5\n"),
            "{}",
            folder.read("d.info")
        );
        // In the last step the clock goes first, and finds the reset as it was.
        folder.emulane(&format!("cover d.v --vectors steps.csv --lcov d.info {analysis}")).gives(0, &[]);
        assert!(folder.read("d.info").contains("DA:2,1\nDA:3,4\nDA:4,2\nDA:5,2\n"), "{}", folder.read("d.info"));
    }
}

#[test]
fn a_subset_keeps_the_coverage_and_the_checks() {
    let folder = door();
    let command = format!("{COVER} jam.csv --subset s.csv --tests-at d.v:9 --tests-at d.v:10 --report r.json");
    folder
        .emulane(&command)
        .gives(0, &["d.v:9 is reached by 1 test: jam", "d.v:10 is reached by 2 tests: cycle, ajar"]);
    folder.emulane("cover d.emu --vectors s.csv --report s.json").gives(0, &[]);
    assert_eq!(folder.json("s.json")["scores"], folder.json("r.json")["scores"]);
    assert!(folder.read("s.csv").contains("cycle,3,0,1,0,,0bx0\n") && !folder.read("s.csv").contains("ajar"));

    folder.emulane("cover d.emu --random 300 --cycles 30 --reset rst --subset s.csv --report r.json").gives(0, &[]);
    folder.emulane("cover d.emu --vectors s.csv --report s.json").gives(0, &[]);
    assert_eq!(folder.json("s.json")["scores"], folder.json("r.json")["scores"]);
    assert!(folder.json("s.json")["tests"].as_u64().unwrap() < 10);
}

#[test]
fn genhtml_accepts_the_lcov_and_the_page_keeps_source_as_text() {
    let folder = door();
    folder.emulane(&format!("{COVER} --lcov d.info --html pages")).gives(0, &["9/11  81.8%"]);
    folder
        .tool("genhtml", &["--branch-coverage", "-o", "lcov", "d.info"])
        .gives(0, &["(9 of 11 lines)", "(11 of 14 branches)"]);
    let page = folder.read("pages/index.html");
    assert!(
        page.contains("id=\"f0-9\" class=\"miss\"")
            && page.contains("// &lt;b&gt;&amp;")
            && page.contains("\"cycle, ajar\"")
    );
}

#[test]
fn thresholds_failures_and_exempt_lines_decide_the_status() {
    let folder = door();
    folder.emulane(&format!("{COVER} --fail-under 81.8,state=75")).gives(0, &[]);
    folder.emulane(&format!("{COVER} --fail-under 82")).gives(1, &["line coverage is 81.8%, under 82%"]);
    folder.emulane(&format!("{COVER} --fail-under toggle=100")).gives(1, &["toggle coverage"]);
    folder
        .emulane(&format!("{COVER} --expect busy=1 --lcov d.info"))
        .gives(1, &["FAIL idle", "81.8%", " replay d.emu --vectors=t.csv --expect busy=1 --test idle "]);
    folder.write(
        "e.v",
        DOOR.replace("STUCK: ;", "STUCK: ; // coverage off")
            .replace("next = STUCK;", "// verilator coverage_off\nnext = STUCK;\n/* coverage on */"),
    );
    folder.emulane("cover e.v --clock clk --vectors t.csv --fail-under 100").gives(0, &["7/7 100.0%"]);
}

#[test]
fn bad_requests_are_refused() {
    let folder = door();
    folder.write("n.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    folder.emulane("cover n.bench --random 9").gives(0, &["2/2 100.0%"]);
    // Its 40,001 bits can each rise and fall, in each of 100,000 tests.
    let inputs = (0..40_001).map(|input| format!("INPUT(i{input})\n"));
    folder.write("wide.bench", inputs.collect::<String>() + "OUTPUT(i0)");
    for (arguments, message) in [
        ("cover wide.bench --random 100000 --subset s.csv", "over the limit of 8,000,000,000"),
        ("cover n.bench --random 9 --lcov n.info", "no line to count"),
        ("cover d.v --clock clk --vectors t.csv --lcov d.v", "d.v"),
        (&format!("{COVER} --subset t.csv"), "t.csv"),
        (&format!("{COVER} --fail-under 101"), "from 0 to 100"),
        (&format!("{COVER} --metrics line --fail-under state=5"), "needs `state`"),
        (&format!("{COVER} --tests-at d.v:2"), "the nearest is on line 4"),
        (&format!("{COVER} --tests-at e.v:2"), "nothing is counted in a file `e.v`"),
    ] {
        folder.emulane(arguments).gives(2, &[message]);
    }
    assert_eq!((folder.read("d.v"), folder.read("t.csv")), (DOOR.to_owned(), SUITE.to_owned()));
}
