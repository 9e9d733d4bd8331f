//! `run --against`: two forms of a design on the same stimulus.

use super::common::Folder;
use super::{ADDER, each};

/// The adder, wrong when it adds 0x77.
fn faulty() -> String {
    ADDER.replace("sum + step", "sum + step + (step == 8'h77)")
}

/// Asserts that the vectors of `file` pass on one design, and fail on the other in `row`.
#[track_caller]
fn reproduces(folder: &Folder, file: &str, [first, second]: [&str; 2], row: &str) {
    folder.emulane(&format!("run {first} --vectors {file}")).gives(0, &[]);
    folder.emulane(&format!("run {second} --vectors {file}")).gives(1, &[&format!(": row {row} (")]);
}

#[test]
fn the_first_difference_is_reported_and_reproduced() {
    let vectors = "@test,@repeat,step\nsame,9,3\nwrong,5,1\nwrong,100,0x77\n";
    let folder = Folder::with(&[("a.v", ADDER), ("b.v", &faulty()), ("t.csv", vectors), ("difference.csv", "mine")]);
    folder.emulane("compile a.v --clock clk -o a.emu").gives(0, &[]);
    folder.emulane("compile b.v --clock clk -o b.emu").gives(0, &[]);
    let line = "sum: 0x7c in a.v, 0x7d in b.v";
    folder
        .emulane("run a.v --against b.v --clock clk --vectors t.csv --report r.json --junit r.xml")
        .gives(1, &["FAIL wrong: row 6 (t.csv:4)", line, "wrote difference-2.csv", "1 passed"]);
    assert_eq!(each(&folder, "/failure/kind"), "null difference");
    assert_eq!(each(&folder, "/failure/mismatches/0/actual"), "null 0x7d");
    assert_eq!(folder.json("r.json")["against"]["reproducer"], "difference-2.csv");
    assert!(folder.read("r.xml").contains(line));
    assert_eq!(folder.read("difference.csv"), "mine");
    reproduces(&folder, "difference-2.csv", ["a.emu", "b.emu"], "6");

    // Random tests fail where A's own record of them does on B.
    let random = "--random 600 --cycles 60 --hold rst=0";
    folder.emulane(&format!("run a.emu {random} --outputs all.csv")).gives(0, &[]);
    folder.emulane("run b.emu --vectors all.csv --report r.json").gives(1, &[]);
    let rows = each(&folder, "/failure/row");
    folder.emulane(&format!("run a.emu --against b.emu {random} --reproducer x.csv --report r.json")).gives(1, &[]);
    assert_eq!(each(&folder, "/failure/row"), rows);
    reproduces(&folder, "x.csv", ["a.emu", "b.emu"], rows.split(' ').find(|row| *row != "null").unwrap());

    folder
        .emulane("run a.emu --against b.emu --vectors t.csv --compare-from 8 --reproducer x.csv")
        .gives(1, &["row 8"]);
    reproduces(&folder, "x.csv", ["a.emu", "b.emu"], "8");
    folder.emulane("run a.emu --against b.v --random 1 --reproducer b.v").gives(2, &["is an input"]);
    let same = folder.emulane("run a.emu --against a.emu --random 9").gives(0, &[]);
    assert!(!same.text.contains("checks nothing"));
}

#[test]
fn rtl_is_compared_with_its_netlists() {
    let folder = Folder::with(&[("a.v", ADDER), ("b.v", &faulty())]);
    for name in ["a", "b"] {
        let script = format!(
            "read_verilog {name}.v; synth; dffunmap; splitnets -ports; write_verilog -noattr {name}n.v; aigmap; write_aiger -zinit -symbols {name}.aig"
        );
        folder.tool("yosys", &["-q", "-p", &script]).gives(0, &[]);
    }
    for pair in ["a.v --against an.v", "an.v --against a.v", "a.v --against a.aig"] {
        folder.emulane(&format!("run {pair} --clock clk --random 20")).gives(0, &[]);
    }
    for [first, second] in [["a.v", "bn.v"], ["an.v", "b.v"]] {
        let command =
            format!("run {first} --against {second} --clock clk --cycles 9 --hold step=0x77 --reproducer x.csv");
        folder.emulane(&command).gives(1, &["row 1"]);
        reproduces(&folder, "x.csv", [&format!("{first} --clock clk"), &format!("{second} --clock clk")], "1");
    }
}

#[test]
fn ports_pair_by_index_and_none_is_dropped() {
    let bus = "module a (input [0:1] d, output [0:1] y); buf (y[0], d[0]); not (y[1], d[1]); endmodule";
    let bits = r"module b (input \d[1] , \d[0] , scan, VDD, output \y[0] , \y[1] , out);
        xor (\y[0] , \d[0] , scan); not (\y[1] , \d[1] ); buf (out, scan); endmodule";
    let wrong = bits.replace(r"not (\y[1] , \d[1] )", r"nand (\y[1] , \d[1] , \d[0] )");
    let wide = bus.replace("output [0:1]", "output [0:2]");
    let folder = Folder::with(&[("a.v", bus), ("b.v", bits), ("c.v", &wrong), ("w.v", &wide), ("t.csv", "d\n3\n1\n")]);
    let run =
        |options: &str| folder.emulane(&format!("run a.v --vectors t.csv --reproducer x.csv --against {options}"));
    run("b.v").gives(2, &["only b.v has `scan`\n", "--hold"]);
    run("b.v --hold scan=0").gives(2, &["only b.v has `out`", "--ignore"]);
    run("b.v --hold scan=0 --ignore out").gives(0, &["held or unused: `scan`, `VDD`", "not compared: `out`"]);
    run("b.v --hold scan=1 --ignore out").gives(1, &["y: 0x2 in a.v, 0x0 in b.v"]);
    run("b.v --hold scan=0 --ignore typo").gives(2, &["neither design has an output `typo`"]);
    run("w.v").gives(2, &["2 bits of output `y` in a.v do not match its 3 bits in w.v"]);
    run("c.v --hold scan=0 --ignore o*").gives(1, &["row 1"]);
    reproduces(&folder, "x.csv", ["a.v", "c.v"], "1");
}

#[test]
fn programs_load_into_both_designs_and_each_has_its_options() {
    let design = "module rom (input clk, input [1:0] at, output [7:0] word);
            reg [7:0] words [0:3];
            always @(posedge clk) if (at == 3) words[at] <= 0;
            assign word = words[at];
        endmodule
        module top #(parameter MASK = 255) (input clk, output [7:0] y);
            reg [1:0] at = 0;
            always @(posedge clk) at <= at + 1;
            wire [7:0] word;
            rom `NAME (clk, at, word);
            assign y = word & MASK;
        endmodule";
    let folder = Folder::with(&[("d.v", design), ("p/low.hex", "1 2 3 4"), ("p/high.hex", "1 2 83 4")]);
    let command = "run d.v -DNAME=u --clock clk --load words=p --cycles 4 --against d.v --against-define NAME=v";
    folder.emulane(command).gives(0, &["2 passed"]);
    folder
        .emulane(&format!("{command} --against-parameter MASK=127"))
        .gives(1, &["FAIL high: row 2", "0x83 in A, 0x03 in B", "1 passed"]);
    reproduces(&folder, "difference.csv", ["d.v -DNAME=u --clock clk", "d.v -DNAME=v -GMASK=127 --clock clk"], "2");
}

#[test]
fn a_changed_copy_has_its_own_modules_and_the_options_of_the_originals_list() {
    let top = "module top (input clk, rst, input [7:0] step, output [`HIGH:0] sum); adder a (clk, rst, step, sum, ); endmodule";
    let folder = Folder::with(&[
        ("old.f", "old/top.v -y old +define+HIGH=7"),
        ("old/top.v", top),
        ("old/adder.v", ADDER),
        ("new/top.v", top),
        ("new/adder.v", &faulty()),
        ("bare/top.v", top),
    ]);
    let run =
        |other| folder.emulane(&format!("run -f old.f --clock clk --cycles 3 --hold step=0x77 --against {other}"));
    run("new/top.v").gives(1, &["sum: 0x77 in old.f, 0x78 in new/top.v"]);
    run("bare/top.v").gives(0, &["shares `old/adder.v` with the first"]);
    run("bare/top.v --against-include new").gives(1, &[]);
}
