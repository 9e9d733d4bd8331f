//! `explore --property`, and `explore` on assertions and AIGER models.

use crate::common::{Ended, Folder};
use crate::compiled;
use crate::shared::shared;

const LOCK: &str = include_str!("../../examples/lock/lock.v");

/// Unless it is `CAREFUL`, it may be pushed when it is full.
const FIFO: &str = "
module fifo (input clk, input rst_n, input push, input pop, input [7:0] in, output [7:0] out, output full);
    reg [7:0] slots [0:3];
    reg [2:0] head, tail;
    wire [2:0] level = tail - head;
    assign out = slots[head[1:0]], full = level == 4;
    always @(posedge clk) if (push) slots[tail[1:0]] <= in;
    always @(posedge clk or negedge rst_n)
        if (!rst_n) {head, tail} <= 0;
        else {head, tail} <= {head + {2'b0, pop}, tail + {2'b0, push}};
`ifdef CAREFUL
    always @(*) assume (!(push && full));
`endif
    always @(*) assume (!(pop && level == 0));
    always @(posedge clk) assert (level <= 4);
endmodule";

/// The last bits change only after many ticks of a rare row.
const RIPPLE: &str = "
module ripple (input clk, input [15:0] key, output reg [3:0] q = 15);
    always @(posedge clk) if (key == 16'hbeef) q[0] <= !q[0];
    always @(negedge q[0]) q[1] <= !q[1];
    always @(negedge q[1]) q[2] <= !q[2];
    always @(negedge q[2]) q[3] <= !q[3];
endmodule";

/// Runs `explore ARGUMENTS --property FORMULA`, with the report in `r.json`.
fn explore(folder: &Folder, arguments: &str, formula: &str) -> Ended {
    Ended::of(folder.command(&format!("explore {arguments} --time 10m --report r.json")).args(["--property", formula]))
}

#[test]
fn each_verdict_has_its_status_and_its_test() {
    let folder = compiled(LOCK, &[]);
    for (formula, status, verdict) in [
        ("AG (rst -> AX matched == 0)", 0, "proved"),
        ("AG EF open", 0, "proved"),
        ("EF (open && alarm)", 1, "proved_false"),
        ("AG (valid -> AF open)", 1, "counterexample"),
        ("EF open && EF alarm", 0, "witness"),
    ] {
        explore(&folder, "d.emu -o t.csv", formula).gives(status, &[formula]);
        assert_eq!(folder.json("r.json")["verdict"], verdict, "{formula}");
        assert_eq!(folder.path("t.csv").exists(), !verdict.starts_with("proved"), "{formula}");
    }
    let text = folder.read("t.csv");
    let keys: Vec<&str> = text.lines().skip(1).take(8).map(|line| line.split(',').nth(4).unwrap()).collect();
    assert_eq!(keys.join(" "), "0x3a 0xc4 0x19 0x7e 0xd2 0x05 0xb8 0x61");
    folder.emulane("run d.emu --vectors t.csv").gives(0, &["2 passed"]);

    // Without its reset, an alarm is for good.
    explore(&folder, "d.emu --reset rst:2 -o t.csv", "AG EF open").gives(1, &["counterexample found"]);
    assert!(folder.read("t.csv").ends_with(",0,1\n"));
    explore(&folder, "d.emu --hold valid=0", "EF open").gives(1, &["proved false"]);
    explore(&folder, "d.emu", "EG !alarm").gives(0, &["can repeat for ever"]);
    assert!(folder.json("r.json")["results"][0]["loop_from"].is_u64());
}

#[test]
fn assertions_are_checked_under_assumptions_and_memories_are_followed() {
    let folder = compiled(FIFO, &[]);
    folder.emulane("explore d.emu -o t.csv").gives(1, &["6 rows", "row 5: d.v:15: assertion failed"]);
    folder.emulane("run d.emu --vectors t.csv").gives(1, &["row 5", "d.v:15: assertion failed"]);
    folder.emulane("explore d.v --clock clk -DCAREFUL").gives(0, &["proved: the assertions hold"]);

    explore(&folder, "d.emu -o t.csv", "EF (full && slots[2] == 8'h5a && out == 7)").gives(0, &["5 rows"]);
    assert!(folder.read("t.csv").ends_with(",0x07,1\n"));
    folder.emulane("run d.emu --vectors t.csv").gives(0, &[]);
}

#[test]
fn a_proof_allows_for_rows_of_more_ticks_than_were_seen() {
    let folder = Folder::with(&[("d.v", RIPPLE)]);
    folder.emulane("compile d.v --clock clk --no-analysis -o d.emu").gives(0, &[]);
    explore(&folder, "d.emu -o t.csv", "AG q != 2").gives(1, &["counterexample found", "4 rows"]);
    explore(&folder, "d.emu", "AG (q == 15 -> AX (q == 15 || q == 0))").gives(0, &["proved"]);
}

#[test]
fn a_suite_covers_part_of_the_witness_graph() {
    let suite = "@test,@repeat,rst,valid,key\na,3,0,0,0\na,1,0,1,0x3a\na,2,0,1,0\n\"b,c\",2,0,1,0xc4\n";
    let folder = compiled(LOCK, &[("s.csv", suite)]);
    explore(&folder, "d.emu --hold rst=0 --vectors s.csv", "EF open").gives(0, &["covered by 2 tests"]);
    let graph = &folder.json("r.json")["witness_graph"];
    // 0 to 8 bytes matched, with 0 to 2 misses. Each state but the open ones can wait or match, and 16 can miss.
    assert_eq!([&graph["states"]["total"], &graph["transitions"]["total"]], [27, 24 + 24 + 16]);
    // The tests start rows in (0, 0), (1, 0) and (0, 1). They wait once, match once, and miss in two ways.
    assert_eq!([&graph["states"]["reached"], &graph["transitions"]["reached"]], [3, 4]);
    assert_eq!(graph["states"]["missed"][0], "matched[3:0]=2 misses[1:0]=0");
    explore(&folder, "d.emu --vectors s.csv -o s.csv", "EF open").gives(2, &["s.csv"]);
    assert_eq!(folder.read("s.csv"), suite);
}

#[test]
fn a_test_covers_the_graph_with_its_program_and_until_it_breaks_an_assumption() {
    let design = "module t (input clk, input go, input wrong, output reg [1:0] n = 0);
        reg [1:0] steps [0:3];
        always @(posedge clk) if (go) n <= n + steps[n];
        always @* assume (!wrong);
        always @(posedge clk) if (wrong) steps[n] <= 0;
    endmodule";
    let suite = "@repeat,@load:steps,wrong\n1,ones.hex,0\n1,,0\n5,,1\n";
    let folder = compiled(design, &[("s.csv", suite), ("ones.hex", "1 1 1 1\n"), ("idle.csv", "go,wrong\n0,0\n0,0\n")]);
    explore(&folder, "d.emu --hold go=1 --vectors s.csv idle.csv", "EF n == 3").gives(1, &["2 of 4 states"]);
    let graph = &folder.json("r.json")["witness_graph"];
    assert_eq!(graph["states"]["missed"], serde_json::json!(["n[1:0]=2", "n[1:0]=3"]));
    // From 0 to 1 with the program, and from 0 to 0 without.
    assert_eq!(graph["transitions"]["reached"], 2);
}

#[test]
fn a_proof_that_may_not_say_what_was_meant_has_a_note() {
    let design = "module t (input clk, input rst, input [1:0] at, output reg y = 0);
        reg code [0:3];
        always @(posedge clk) y <= code[at];
        always @* assume (rst);
    endmodule";
    let folder = Folder::with(&[("d.sv", design), ("t.toml", "[clocks.clk]\nperiod = 10\n[outputs]\ny = 7\n")]);
    let notes = ["no test of more than 3 rows", "read as 0: `code`", "not at the times for `y`"];
    explore(&folder, "d.sv --timing t.toml --reset rst:3", "AG !y").gives(0, &notes);
    assert_eq!(folder.json("r.json")["warnings"].as_array().unwrap().len(), notes.len());
}

#[test]
fn every_mode_reports_its_tests_alike() {
    let folder = compiled(LOCK, &[]);
    for mode in ["--property EF(open)", "--coverage", "--tour --control misses"] {
        folder.emulane(&format!("explore d.emu {mode} --time 2h -o t.csv --report r.json")).gives(0, &["wrote t.csv"]);
        folder.emulane("run d.emu --vectors t.csv --report run.json").gives(0, &[]);
        let [ours, theirs] = ["r.json", "run.json"].map(|name| folder.json(name));
        for key in ["/top", "/tests", "/rows", "/results/0/name", "/results/0/rows"] {
            assert_eq!(ours.pointer(key).unwrap(), theirs.pointer(key).unwrap(), "{mode} {key}");
        }
    }
}

#[test]
fn aiger_sections_have_their_meanings() {
    // A latch that takes the input, in each of these roles.
    for (header, rest, status, witness) in [
        ("1 0", "4 2\n4\n", 1, "1\nb0\n0\n1\n0\n.\n"),
        ("0 0 2", "4 2 1\n0\n5\n", 1, "1\nb1\n1\n0\n0\n.\n"),
        ("0 0 1 1", "4 2\n4\n3\n", 0, "0\nb0\n.\n"),
        ("0 0 1 1", "4 2 4\n4\n3\n", 0, "2\nb0\n.\n"),
        ("0 0 0 0 1", "4 2\n2\n4\n5\n", 1, "1\nj0\n0\n1\n0\n.\n"),
        ("0 0 0 1 1 1", "4 2\n3\n1\n5\n4\n", 0, "0\nj0\n.\n"),
        // Any fair endless test refutes a justice property without literals.
        ("0 0 1 0 1", "4 2\n0\n0\n", 1, "1\nj0\n0\n0\n.\n"),
        ("0 0 0 1 1 1", "4 2\n3\n0\n4\n", 0, "0\nj0\n.\n"),
    ] {
        let folder = Folder::with(&[("m.aag", &format!("aag 2 1 1 {header}\n2\n{rest}"))]);
        let text = folder.emulane("explore m.aag --witness m.wit").gives(status, &[]).text;
        assert_eq!(folder.read("m.wit"), witness, "{header}");
        assert_eq!(text.contains("only a start at 0"), witness.starts_with('2'), "{text}");
    }
}

#[test]
fn the_loop_of_an_aiger_witness_brings_back_every_latch() {
    // The input must be 1 again and again. Two latches that have no part in that go 00, 10, 11, 01.
    let folder = Folder::with(&[("m.aag", "aag 3 1 2 0 0 0 0 1\n2\n4 7\n6 4\n1\n2\n")]);
    folder.emulane("explore m.aag --witness m.wit").gives(1, &["1 row"]);
    assert_eq!(folder.read("m.wit"), "1\nj0\n00\n1\n1\n1\n1\n.\n");
}

#[test]
fn abc_accepts_a_witness_for_a_competition_model() {
    let Some(model) = shared("corpus/aiger/hwmcc20/anderson.3.prop1-back-serstep.aig") else { return };
    let folder = Folder::with(&[]);
    std::fs::copy(model, folder.path("m.aig")).unwrap();
    folder.emulane("explore m.aig --time 10m --witness m.wit").gives(1, &["bad state `b0`"]);
    let witness = folder.read("m.wit");
    folder.write("m.pat", witness.lines().skip(3).filter(|&line| line != ".").collect::<Vec<_>>().join("\n"));
    folder.tool("berkeley-abc", &["-c", "read m.aig; &get; &sim -m -I m.pat"]).gives(0, &[]);
    assert!(folder.read("m_out.pat").ends_with("0\n1\n"));
}

#[test]
fn what_is_out_of_reach_is_unknown() {
    let counter = "module c (input clk, output reg [63:0] n = 0); always @(posedge clk) n <= n + 1; endmodule";
    let folder = compiled(counter, &[]);
    let mut command = folder.command("explore d.emu --time 200ms --report r.json --property");
    Ended::of(command.arg("AG !n[63]")).gives(1, &["unknown"]);
    assert!(folder.json("r.json")["holds"].is_null());
    folder.emulane("explore d.emu").gives(2, &["no assertions", "--property"]);
}

#[test]
fn bad_questions_are_refused() {
    let folder = compiled(LOCK, &[("m.aag", "aag 1 1 0 0 0 1 1\n2\n2\n3\n")]);
    explore(&folder, "d.emu", "EF opn").gives(2, &["--property", "did you mean `open`?"]);
    explore(&folder, "d.emu", "AG (open -> ").gives(2, &["--property", "ends"]);
    explore(&folder, "d.emu", &("EF open <-> ".repeat(40) + "EF alarm")).gives(2, &["limit"]);
    explore(&folder, "d.emu", "EF open && alarm").gives(1, &["speaks only of row 0"]);
    folder.emulane("explore d.emu --witness w.wit").gives(2, &["AIGER"]);
    folder.emulane("compile m.aag -o m.emu").gives(0, &[]);
    folder.emulane("explore m.emu").gives(2, &["give the AIGER file"]);
    folder.emulane("explore m.emu --tour").gives(2, &["give the AIGER file"]);
}
