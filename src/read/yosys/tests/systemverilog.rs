//! What needs `read_slang`, and what happens without it.

use super::{Inputs, design, folder_of, icarus, native, read_text, read_with, source, yowasp};
use crate::read::ReadOptions;

#[test]
fn slang_takes_over_from_the_classic_reader() {
    let Some(yowasp) = yowasp() else { return };
    let (netlist, _) = read_with(&[native(), yowasp].concat(), &[design("typed.sv")], &ReadOptions::default()).unwrap();
    icarus::compare(&[design("untyped.v")], vec![("slang", netlist)]);
}

#[test]
fn slang_keeps_instances_and_lines() {
    let Some(yowasp) = yowasp() else { return };
    let text =
        "module leaf (input [1:0][1:0] a);\nstruct packed { logic b; } s;\nalways_comb assert (a[1] != 2);\nendmodule
        module top (input [3:0] a); leaf u (a); endmodule";
    let (netlist, _) = read_text(&yowasp, text).unwrap();
    let origin = netlist.checks[0].origin;
    let scope = &netlist.scopes[origin.scope];
    assert_eq!((&*scope.name, &*scope.module, origin.source.unwrap().line), ("u", "leaf", 3));
}

#[test]
fn slang_keeps_memories_as_memories() {
    let Some(yowasp) = yowasp() else { return };
    let text = "module top (input clk, input [3:0] i, j, output [3:0] y); struct packed { logic b; } s;
        logic [3:0] m [2:13]; always @(posedge clk) m[i] <= j; always @(negedge clk) m[j][1:0] <= i;
        logic [3:0] n [-2:2]; always @(posedge clk) n[$signed(i)] <= j;
        assign y = m[i] ^ n[$signed(j)]; endmodule";
    assert_eq!(read_text(&yowasp, text).unwrap().0.memories.len(), 1);
}

#[test]
fn slang_judges_the_checks_of_parameters() {
    let Some(yowasp) = yowasp() else { return };
    let text = "module top #(N = 2) (input [1:0][1:0] a); struct packed { logic b; } s;
        initial begin assert (N < 3) else $error(\"wide\");
        if (N == 1) $fatal(1, \"narrow\"); end endmodule";
    read_text(&yowasp, text).unwrap();
    let message = read_text(&yowasp, &text.replace("N = 2", "N = 1")).unwrap_err().to_string();
    assert!(message.contains("top.v:3: an `initial` block stops the simulation"), "{message}");
}

/// Yosys 0.23 reads each of these without a word, and gives other values than Verilator.
#[test]
fn what_the_classic_reader_gets_wrong_is_kept_from_it() {
    let pair = "typedef struct packed { logic [3:0] p, q; } pair;";
    let cases = [
        ("", "struct packed { logic [0:7] up; } s;", "a member whose range is not `[N:0]`"),
        ("", "struct packed { logic [11:4] offset; } s;", "a member whose range is not `[N:0]`"),
        (pair, "pair m [0:3];", "an array of structs"),
        (pair, "pair [3:0] m;", "a packed array of a type of your own"),
        (pair, "pair s; assign y = $bits(s.p);", "the size of a member of a struct"),
        ("typedef logic [7:0] octet;", "typedef octet row [0:3];", "an array type of a type of your own"),
        ("", "task up(inout [3:0] v); v = v + 1; endtask", "an `inout` argument"),
        ("", "function f(input d); reg n; begin n = n ^ d; f = n; end endfunction", "a variable that keeps its value"),
        ("function [7:0] f(input [7:0] v); f = v; endfunction", "assign y = f('1);", "`'1` as an argument"),
        ("", "other #(.P('1)) u ();", "`'1` as the value of a parameter"),
        ("", "parameter signed P = 4'hf;", "a signed parameter with no range"),
        ("link l (); endmodule", "interface link; endinterface module unused; top t ();", "an interface"),
    ];
    for (before, text, what) in cases {
        let text = format!("module top (output [7:0] y); {before}\n{text}\nendmodule");
        let folder = super::folder_of(&[("top.sv", &text)]);
        let options = ReadOptions { top: Some("top".to_owned()), ..ReadOptions::default() };
        let inputs = super::Inputs::gather(&[folder.path().join("top.sv")], &options, &mut Vec::new()).unwrap();
        let (place, found) = super::source::gather(&inputs).unwrap().misread_by_classic().expect(&text);
        assert!(place.line == 2 && found.starts_with(what), "{found} on line {} of {text}", place.line);
    }
}

#[test]
fn a_parameter_may_come_from_a_package_and_a_plusarg_be_cast_away() {
    let Some(yowasp) = yowasp() else { return };
    let text = "package p; typedef enum { NARROW = 2, WIDE = 5 } size_e; endpackage
        module top #(p::size_e S = p::NARROW) (output [S:0] y); struct packed { logic b; } s; int level;
        initial if (S > 1) void'($value$plusargs(\"level=%d\", level)); else level = 1; assign y = 0; endmodule";
    let folder = folder_of(&[("top.sv", text)]);
    let options = ReadOptions { parameters: vec!["S=p::WIDE".to_owned()], ..ReadOptions::default() };
    assert_eq!(read_with(&yowasp, &[folder.path().join("top.sv")], &options).unwrap().0.outputs[0].bits.len(), 6);
}

#[test]
fn only_words_that_a_loop_writes_bit_by_bit_go_to_slang_first() {
    let is_by_bits = |write: &str| {
        let text = format!(
            "module top (input clk, input [7:0] a, d); reg [7:0] m [0:255], r; integer i;
             always @(posedge clk) for (i = 0; i < 2; i = i + 1) if (d[i]) {write} <= d[i]; endmodule"
        );
        let folder = folder_of(&[("top.v", &text)]);
        let inputs = Inputs::gather(&[folder.path().join("top.v")], &ReadOptions::default(), &mut Vec::new());
        source::gather(&inputs.unwrap()).unwrap().writes_words_by_bits()
    };
    assert_eq!(["m[a][i]", "m[a][4 * i +: 4]", "m[i][i]", "r[i]"].map(is_by_bits), [true, false, false, false]);
}

#[test]
fn slang_takes_selects_out_of_range_and_an_interface_after_a_label() {
    let Some(yowasp) = yowasp() else { return };
    let text = "package p; endpackage : p interface unused; localparam K = 1; endinterface
        module top #(WIDE = 0) (input [7:0] a, output [7:0] y);
        assign y = WIDE ? a[15:8] | a[9] : a[7:0]; endmodule";
    let (netlist, notes) = read_text(&yowasp, text).unwrap();
    assert_eq!((&netlist.outputs[0].bits, notes), (&netlist.inputs[0].bits, Vec::new()));
}
