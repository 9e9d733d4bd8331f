//! Gate netlists from the command line, with no Yosys to be found.

use emulane::{Design, Options, Simulation};

use crate::common::{Ended, Folder};

const CELLS: &str = include_str!("../../src/read/structural/tests/designs/cells.lib");
const BUS: &str = "module top(input [1:0] on, d, output [5:4] bus);
  TBUF a (.A(d[0]), .EN(on[0]), .Z(bus[5]), .VPWR(vpwr));
  TBUF b (.A(d[1]), .EN(on[1]), .Z(bus[5]));
  tap_1 t1 (.VGND(vgnd)), t2 ();
  DECAP8 c ();
endmodule";

fn without_yosys(design: &str, arguments: &str) -> Ended {
    let vectors = "@test,on,d,bus\nturns,1,1,2\nturns,2,1,0\nturns,0,3,0\nagree,3,3,2\nfight,1,1,\nfight,3,1,\n";
    let folder = Folder::with(&[("top.v", design), ("cells.lib", CELLS), ("v.csv", vectors)]);
    Ended::of(folder.command(arguments).env("PATH", "").env_remove("EMULANE_YOSYS"))
}

#[test]
fn contention_fails_its_test_and_physical_cells_get_one_note() {
    let note = "passed over 3 fill, tap and decap cells that no library has: `tap_1`, `DECAP8`";
    without_yosys(BUS, "run top.v --liberty cells.lib --vectors v.csv")
        .gives(1, &[note, "FAIL fight", "bus contention: net `bus[5]`", "top.v:2", "2 passed, 1 failed"]);
}

#[test]
fn faults_are_named_with_their_lines() {
    let cases = [
        ("NAND9 a (.A(x)); fir_tap b (.A(x));", "2 cells are in no library and no source: `NAND9`, `fir_tap`"),
        ("TBUF a (x, y, z);", "the pins of `TBUF` are connected by order"),
        ("TBUF a (.ENB(x));", "cell `TBUF` has no port `ENB`"),
        ("TBUF a (.A(x), .A(y));", "port `A` is connected twice"),
        ("TBUF a (.Z(1'b0));", "only a net"),
        ("wire [1:0] w; and (x, w, y);", "a terminal of this gate has 2 bits"),
        ("not (y, x); buf (y, x);", "net `y` has several drivers"),
        ("assign y = x; assign y = ~x;", "net `y` has several drivers"),
        ("top again ();", "module `top` contains itself"),
        ("wire a wire b;", "this `wire` is not plain structure: reading behavioural Verilog needs Yosys"),
        (
            "u (y, x); endmodule primitive u(o, i); table 0 1 : 0; endtable endprimitive module v; top t ();",
            "does not fit",
        ),
    ];
    for (body, cause) in cases {
        let design = format!("module top(input x, output y);\n{body}\nendmodule");
        without_yosys(&design, "compile top.v --top top --liberty cells.lib -o top.emu")
            .gives(2, &["top.v:2: ", cause]);
    }
    let stray = "primitive u(o, i); table 0 : 1; endtable endprimitive\nmodule top; u (y, x); endmodule\nu (z, x);";
    Folder::with(&[("top.v", stray)]).emulane("info top.v").gives(2, &["top.v:3: this line is not plain structure"]);
    without_yosys("module top; MACRO m ();", "compile top.v -o top.emu").gives(2, &["top.v:1: ", "no `endmodule`"]);
    without_yosys("module top; MACRO m (); endmodule", "compile top.v --liberty cells.lib -o top.emu")
        .gives(2, &["cells.lib:", "cell `MACRO`", "add a Verilog model"]);
    without_yosys(BUS, "compile top.v --liberty v.csv -o top.emu").gives(2, &["v.csv:1: "]);
    without_yosys(BUS, "compile top.v cells.lib -o top.emu").gives(2, &["give a cell library with --liberty"]);
}

#[test]
fn rtl_may_not_connect_a_cell_by_order() {
    let design = "module top(input [1:0] a, output y);\nTBUF t (a[0] + a[1], a[1], y);\nendmodule";
    Folder::with(&[("top.v", design), ("cells.lib", CELLS)])
        .emulane("compile top.v --liberty cells.lib -o top.emu")
        .gives(2, &["top.v:2: the pins of `TBUF` are connected by order"]);
}

#[test]
fn a_stub_orders_the_pins_of_a_cell_and_a_model_replaces_it() {
    let design = "module AOI21(output Y, input C, B, A); endmodule
        module TBUF(input A, output Z); not (Z, A); endmodule
        module top(input [2:0] in, output y, z); AOI21 g (y, in[2], in[1], in[0]); TBUF t (in[0], z); endmodule";
    let folder = tempfile::tempdir().unwrap();
    let [source, library] = [("top.v", design), ("cells.lib", CELLS)].map(|(name, text)| {
        std::fs::write(folder.path().join(name), text).unwrap();
        folder.path().join(name)
    });
    let mut run = Simulation::new(&Design::compile(&[source], &Options::new().liberty(library)).unwrap(), 8).unwrap();
    (0..8).for_each(|lane| run.set(lane, run.input("in").unwrap(), lane as u64));
    let mut column = |name| (0..8).map(|lane| run.get(lane, run.output(name).unwrap())).collect::<Vec<_>>();
    assert_eq!([column("y"), column("z")], [[1, 1, 1, 0, 0, 0, 0, 0], [1, 0, 1, 0, 1, 0, 1, 0]]);
}
