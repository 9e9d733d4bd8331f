//! Input past each limit of `docs/limits.md` is refused by that limit, in 2 GiB of address space.

use std::io::Write;
use std::process::Command;

use flate2::write::GzEncoder;

use crate::common::{Ended, Folder};

const INVERTER: &str = "INPUT(a)\nOUTPUT(y)\ny = NOT(a)";
const HEAD: &str = "module t (input a, output y);\n";

/// Runs a command with so many MiB of address space.
fn within(mebibytes: u32, folder: &Folder, arguments: &str) -> Ended {
    let plain = folder.command(arguments);
    let mut shell = Command::new("sh");
    shell.args(["-c", "ulimit -v $0; exec \"$@\"", &(mebibytes << 10).to_string()]);
    shell.arg(plain.get_program()).args(plain.get_args()).env("EMULANE_CACHE", "off");
    Ended::of(shell.current_dir(folder.path("")))
}

#[track_caller]
fn refuses(folder: &Folder, arguments: &str, cause: &str) {
    within(2048, folder, arguments).gives(2, &[cause]);
}

#[track_caller]
fn refuses_design(name: &str, text: &str, cause: &str) {
    refuses(&Folder::with(&[(name, text)]), &format!("compile {name} -o d.emu"), cause);
}

fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

/// So many MiB of one byte, as gzip members.
fn packed(byte: u8, mebibytes: usize) -> Vec<u8> {
    let mut member = GzEncoder::new(Vec::new(), Default::default());
    member.write_all(&vec![byte; 1 << 20]).unwrap();
    member.finish().unwrap().repeat(mebibytes)
}

#[test]
fn ordinary_runs_fit_and_others_end_with_an_error() {
    let folder = Folder::with(&[("d.v", crate::ADDER), ("d.bench", INVERTER)]);
    within(2048, &folder, "run d.v --clock clk --random 40000 --cycles 4 --threads 64 --trace t")
        .gives(0, &["40,000 passed"]);
    within(2048, &folder, "replay t --test random7 -o w.fst --threads 64").gives(0, &[]);
    within(256, &folder, "run d.bench --random 20000000 --threads 1").gives(2, &["error: out of memory", "ulimit -v"]);
}

#[test]
fn large_files() {
    let folder = Folder::with(&[("d.bench", INVERTER)]);
    std::fs::File::create(folder.path("d.json")).unwrap().set_len((1 << 30) + 1).unwrap();
    refuses(&folder, "info d.json", "d.json: the file holds more than the limit of 1024 MiB");
    refuses(&folder, "merge d.json", "d.json: the file holds more than the limit of 1024 MiB");
    let bomb = packed(b'1', 1025);
    for name in ["d.blif.gz", "v.csv.gz", "v.vcd.gz"] {
        folder.write(name, &bomb);
    }
    refuses(&folder, "info d.blif.gz", "the file holds more than the limit of 1024 MiB");
    refuses(&folder, "run d.bench --vectors v.csv.gz", "v.csv.gz:1: the line is longer than the limit");
    refuses(&folder, "run d.bench --vectors v.vcd.gz", "a word is longer than the limit");
    folder.write("v.fst.gz", packed(0, 65));
    refuses(&folder, "run d.bench --vectors v.fst.gz", "unpacks to more than the limit of 100 times");
}

#[test]
fn hierarchies() {
    let models = |count: usize, uses: usize, last: &str| {
        let model = |n| format!(".model m{n}\n.inputs a\n{}.end", format!(".subckt m{} a=a\n", n + 1).repeat(uses));
        format!("{}.model m{count}\n.inputs a\n{last}", lines(count, model))
    };
    refuses_design("d.blif", &models(1000, 1, ""), "1001 levels of hierarchy, over the limit of 1000");
    refuses_design("d.blif", &models(40, 2, ""), "instances, over the limit of 10000000");
    refuses_design("d.blif", &models(20, 2, &lines(60, |n| format!(".names a n{n}"))), "cells, over the limit");
    refuses_design("d.blif", &models(20, 2, &lines(300, |n| format!(".inputs n{n}"))), "nets, over the limit");
    refuses_design("d.blif", &models(3, 1, ".subckt m1 a=a"), "contains itself: m1 -> m2 -> m3 -> m1");
    refuses_design("d.v", &format!("{HEAD}t u (a, y); endmodule"), "d.v:2: module `t` contains itself");
    refuses_design("d.v", &format!("{HEAD}if (1) begin t u (a, y); end endmodule"), "`t` contains itself");
    let endless =
        "module t #(parameter N = 0) (input a, output y); if (N >= 0) begin t #(N + 1) u (a, y); end endmodule";
    refuses_design("d.v", endless, "module `t` lies deeper than the limit of 600 levels");
}

#[test]
fn netlists_that_say_much_in_a_line() {
    let netlist = |line: &dyn Fn(usize) -> String| {
        let wide = "module wide (input [1048575:0] a); endmodule module one (input a); endmodule";
        format!("{HEAD}wire [1048575:0] v, w; not (y, a);\n{}endmodule {wide}", lines(2000, line))
    };
    let refuses = |line: &dyn Fn(usize) -> String, cause| {
        refuses(&Folder::with(&[("d.v", &netlist(line))]), "info d.v --top t", cause);
    };
    refuses(&|n| format!("wire [1048575:0] w{n};"), "d.v:191: the design passes the limit of 200000000 nets");
    refuses(&|_| "assign v = w;".into(), "d.v:50: the design passes the limit of 50000000 cells");
    refuses(&|n| format!("not g{n} [1048575:0] (v, w);"), "limit of 50000000 cells");
    refuses(&|n| format!("one u{n} [1048575:0] (a);"), "limit of 10000000 instances");
    refuses(&|n| format!("wide u{n} [999:0] (w);"), "limit of 200000000 pins");
    refuses_design("d.aig", "aig 2000001 2000001 0 0 0\n", "limit of 2000000");
    refuses_design("d.bench", &format!("y = LUT 0x1 ({}a)", "a, ".repeat(16)), "limit of 16 inputs");
    let table = format!(
        "primitive p (y, {}); table endtable endprimitive",
        ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"].join(",")
    );
    refuses_design("d.v", &format!("{table}\n{HEAD}p (y{}); endmodule", ", a".repeat(12)), "limit of 11 inputs");
}

#[test]
fn widths() {
    let top = |parameter: &str, body: &str| {
        format!("module t #(parameter W = {parameter}) (input a, output y);\n{body}\nendmodule")
    };
    let too_wide = "d.v:2: `r` has 1048577 bits, over the limit of 1048576";
    refuses_design("d.v", &top("1", "reg [1048576:0] r;"), too_wide);
    refuses_design("d.v", &top("2 ** 10", "reg signed [0:(W << 9) * 2] r;"), too_wide);
    refuses_design("d.v", &top("31", "reg [7:0] m [0:2**W-1];"), "`m` has 2147483648 words of 8 bits, over the limit");
    refuses_design("d.v", &top("30", "reg [64:0] m [1<<W];"), "over the limit of 1073741824 words or 68719476736 bits");
    let inner = "\nmodule s #(parameter N = 1) ();\nwire [N:0] v; endmodule";
    refuses_design("d.v", &(top("1", "s #(1 << 20) u ();") + inner), "d.v:5: `v` has 1048577 bits");
    // Only Yosys works out a concatenation.
    refuses_design("d.v", &(top("1", "s #({1'b1, 20'b0}) u ();") + inner), "d.v:5: `v` has more bits than the limit");
    refuses_design("d.v", &top("16777217'b0", "reg r;"), "d.v:1: this number has 16777217 bits, over the limit");
    refuses_design("d.v", &top("1", "reg r; always @* r = 16777217'(a);"), "exceeds implementation limit of 16777216");
    // What is not built does not count.
    let folder = Folder::with(&[("d.v", &top("24", "if (W < 8) begin reg [2**W-1:0] r; end assign y = a;"))]);
    folder.emulane("info d.v").gives(0, &[]);
    refuses(&Folder::with(&[("d.v", &top("4", "reg [W:0] r;"))]), "info d.v -GW=1048576", too_wide);

    let products = "wire [1023:0] w [0:50]; assign w[0] = a; genvar i; assign y = w[50];
        for (i = 0; i < 50; i = i + 1) assign w[i + 1] = w[i] * a;";
    let text = format!("module t (input [1023:0] a, output [1023:0] y); {products} endmodule");
    refuses_design("d.v", &text, "d.v:2: the design passes the limit of 50000000 gates");
    let power = "module t (input [16383:0] a, b, output [16383:0] y); assign y = a ** b; endmodule";
    refuses_design("d.v", power, "d.v:1: the design passes the limit of 200000000 nets");
    let memory = r#"{"modules": {"t": {"memories": {"m": {"width": 64, "size": 1073741825}}}}}"#;
    refuses_design("d.json", memory, "it may hold from 1 to 68719476736 bits");
}

#[test]
fn nesting_in_verilog() {
    let body = |text: String| format!("{HEAD}reg r; {text} endmodule");
    let deep = "nested deeper than the limit of 200";
    refuses_design("d.v", &body("`define A `A\n`A".into()), deep);
    refuses_design("d.v", "`include \"d.v\"", deep);
    refuses_design("d.v", &body(format!("always @* {}{}", "begin ".repeat(9999), "end ".repeat(9999))), deep);
    refuses_design("d.v", &body(format!("assign y = {}a{};", "r[".repeat(9999), "]".repeat(9999))), deep);
    refuses_design("d.v", &body(format!("always @* {}r = a;", "if (a) ".repeat(9999))), deep);
    refuses_design("d.v", &body(format!("always @* r = {}a;", "~(".repeat(10_001))), "deeper than the limit of 10000");
    let many = "more than the limit of 20000000 tokens";
    let doubling = lines(60, |n| format!("`define A{}(x) `A{n}(x``x)", n + 1));
    let folder = Folder::with(&[("d.v", &format!("`define A0(x) x\n{doubling}{}", body("`A60(a)".into())))]);
    refuses(&folder, "info d.v", many);
    let doubling = lines(60, |n| format!("`define A{} `A{n} `A{n}", n + 1));
    folder.write("d.v", format!("`define A0 {}\n{doubling}{}", "a".repeat(99_999), body("`A60".into())));
    refuses(&folder, "info d.v", many);
    folder.write("60.v", "");
    (0..60).for_each(|n| folder.write(&format!("{n}.v"), format!("`include \"{}.v\"\n", n + 1).repeat(2)));
    refuses(&folder, "info 0.v", many);
    (0..=200).for_each(|n| folder.write(&format!("{n}.f"), format!("-f {}.f", n + 1)));
    refuses(&folder, "info -f 0.f", "is nested too deeply");
}

#[test]
fn verilog_that_never_ends() {
    let body = |text: &str| format!("{HEAD}reg r; integer i; {text} endmodule");
    let wrong_way = "always @* for (i = 0; i < 8; i = i - 1) r = a;";
    refuses_design("d.v", &body(wrong_way), "d.v:2: this loop goes past the limit of 4000000 turns");
    let recursive = "function automatic f(input n); f = n ? f(a) : 0; endfunction assign y = f(a);";
    refuses_design("d.v", &body(recursive), "d.v:2: calls of `f` are nested deeper than the limit of 1000");
}

#[test]
fn libraries() {
    let refuses = |cell: &str, cause| {
        let library = format!("library (l) {{ type (w) {{ bit_width : 4097; }} cell (c) {{ {cell} }} }}");
        let folder = Folder::with(&[("l.lib", &library), ("d.v", &format!("{HEAD}c u (); endmodule"))]);
        refuses(&folder, "info d.v --liberty l.lib", cause);
    };
    refuses("bus (b) { bus_type : w; }", "wider than the limit of 4096");
    refuses("statetable (\"a b c d e f g h i j k l\", q) { table : \"-\"; }", "than the limit of 12");
    refuses(&"pin (a) {".repeat(9999), "nested deeper than the limit of 200");
    refuses(&format!("pin (y) {{ direction : output; function : \"{}\"; }}", "(".repeat(9999)), "limit of 200");
}

#[test]
fn transistors() {
    let refuses_deck = |text: &str, cause| {
        let folder = Folder::with(&[("d.sp", text), ("c.sp", ".subckt c a\nM1 a a 0 0 nmos\n.ends")]);
        refuses(&folder, "extract d.sp --cells c.sp", cause);
    };
    let chain = |count: usize, uses: usize| {
        let link = |n| format!(".subckt s{} a\n{}.ends", n + 1, lines(uses, |k| format!("X{k} a s{n}")));
        format!(".subckt s0 a\nM1 a a 0 0 nmos\n.ends\n{}", lines(count, link))
    };
    refuses_deck(&chain(201, 1), "deeper than the limit of 200 levels");
    // No subcircuit is far from one that has been measured already.
    let steps = lines(100, |n| format!("X{n} a s{}", 100 * (n + 1)));
    refuses_deck(&format!("{}.subckt t a\n{steps}.ends", chain(10_000, 1)), "deeper than the limit of 200");
    refuses_deck(&chain(40, 2), "more than the limit of 100000000 devices and nets");
    refuses_deck(".subckt t a\n.include d.sp\n.ends", "limit of 200 levels or 100000 files");
    let stack = format!(".subckt p n0 g\n{}.ends", lines(600, |n| format!("M{n} n{n} g n{} 0 nmos", n + 1)));
    refuses(&Folder::with(&[("p.sp", &stack)]), "find p.sp --pattern p.sp", "limit of 1500 terminals");
    let stack = format!(".subckt c n0 g\n{}.ends", lines(257, |n| format!("M{n} n{n} g n{} 0 nmos", n + 1)));
    let folder = Folder::with(&[("c.sp", &stack), ("d.sp", ".subckt d a g\nM1 a g 0 0 nmos\n.ends")]);
    folder.emulane("extract d.sp --cells c.sp").gives(1, &["more than the limit of 256 transistors"]);
}

#[test]
fn suites() {
    let vcd = |body: &str| format!("$var wire 1 ! a $end $var wire 1 % y $end {body} $enddefinitions $end #0 0! 1%");
    let folder = Folder::with(&[
        ("d.bench", INVERTER),
        ("long.csv", "@repeat,a\n1000000000000000,0\n1,0"),
        ("late.vcd", &(vcd("") + " #2000000000000000001 1!")),
        ("deep.vcd", &vcd(&"$scope module s $end ".repeat(1001))),
        ("g.hgr", "0 10000001"),
    ]);
    refuses(&folder, "run d.bench --random 20000001", "limit of 20,000,000 tests");
    refuses(&folder, "run d.bench --cycles 1000000000000001", "1,000,000,000,000,000 rows");
    refuses(&folder, "run d.bench --vectors long.csv", "long.csv:3: the test is longer than the limit");
    refuses(&folder, "run d.bench --vectors late.vcd", "later than the limit");
    refuses(&folder, "run d.bench --vectors deep.vcd", "deeper than the limit of 1000");
    refuses(&folder, "run d.bench --random 1 --shard 1/100001", "limit of 100000");
    refuses(&folder, &format!("explore d.bench --property {}y", "EX(".repeat(999)), "limit of 100 levels");
    refuses(&folder, "partition g.hgr", "more than the limit of 10000000");
    refuses(&folder, "partition g.hgr --blocks 1025", "1..=1024");
    refuses(&folder, "partition g.hgr --effort 1001", "1..=1000");
}

#[test]
fn exploring() {
    let ram = "module t (input clk, input write, input [19:0] at, input [7:0] d, output reg [7:0] q);
        reg [7:0] ram [0:(1 << 20) - 1];
        always @(posedge clk) if (write) ram[at] <= d; else q <= ram[at];
    endmodule";
    let counters = "module t (input clk, input a, input b, output reg [5:0] m = 0, output reg [5:0] n = 0);
        always @(posedge clk) if (a) m <= m + 1; else if (b) n <= n + 1;
    endmodule";
    let ring = ".model t\n.inputs a\n.outputs y\n.names a y y\n10 1\n.end\n";
    let folder = Folder::with(&[("ram.v", ram), ("counters.v", counters), ("ring.blif", ring), ("d.bench", INVERTER)]);
    ["ram", "counters"]
        .iter()
        .for_each(|it| _ = folder.emulane(&format!("compile {it}.v --clock clk -o {it}.emu")).gives(0, &[]));
    for (arguments, cause) in [
        ("ram.emu --property EF(q==1)", "`ram` passes the limit of 8388608 bits"),
        ("ring.blif --loops iterate --property AG(!y)", "limit of 64 ticks"),
        ("ram.emu --coverage --reset write:1024", "which is 1024 rows"),
        ("counters.emu --coverage --time 2h --reset a:1048576", "which is 1048576 rows"),
        ("d.bench --tour --transitions 100001", "1..=100000"),
        ("d.bench --tour --reset a:10001", "at most 10,000 rows"),
        ("d.bench --time 10000001", "at most 10000000 seconds"),
    ] {
        refuses(&folder, &format!("explore {arguments}"), cause);
    }
    // Together they have 4,096 states.
    folder.write("v.csv", "a,b\n0,0\n");
    folder
        .emulane("explore counters.emu --vectors v.csv --time 2h --property EF(m==1&&n==1)")
        .gives(0, &["over 6 flops"]);
}

#[test]
fn timing_and_array_files() {
    let refuses = |option: &str, text: &str, cause| {
        let folder = Folder::with(&[("d.bench", INVERTER), ("f.toml", text)]);
        refuses(&folder, &format!("compile d.bench -o d.emu {option} f.toml"), cause);
    };
    refuses("--timing", &lines(1001, |n| format!("clocks.c{n}.period = 1")), "limit of 1000 clocks");
    refuses("--timing", "row = 1e12\nclocks.a.period = 1", "the limit is 10000");
    refuses("--timing", "row = 1.1e12", "limit of 1000000000000");
    refuses("--timing", &format!("row = {}", "[".repeat(9999)), "f.toml:1:");
    let array = |more: &str| format!("boards = 2\n{more}\n[fpga]\nluts = 9\npins = 9");
    refuses("--array", &array("fpgas_per_board = 513"), "the limit is 1024");
    refuses("--array", "fpga = { luts = 9, pins = 65537 }", "to 65536");
    refuses("--array", &array("links = [{ ends = [0, 1], wires = 65537 }]"), "to 65536");
    refuses("--array", &array(&format!("links = [{}]", "{ends=[0,1],wires=1},".repeat(16_385))), "limit of 16384");
    refuses("--array", &array("board_links.latency = 1001"), "to 1000");
    refuses("--array", &array("lut_levels = 1001"), "to 1000");
}

#[test]
fn long_chains() {
    // Each read takes 1,000 virtual cycles.
    let read = |n: usize| {
        let connections = format!(r#"{{"ADDR": [{}], "DATA": [{}]}}"#, n + 2, n + 3);
        format!(r#""c{n}": {{"type": "$memrd", "parameters": {{"MEMID": "m"}}, "connections": {connections}}}"#)
    };
    let ports = r#""a": {"direction": "input", "bits": [2]}, "y": {"direction": "output", "bits": [8402]}"#;
    let (memory, cells) = (r#""m": {"width": 1, "size": 2}"#, Vec::from_iter((0..8400).map(read)).join(","));
    let module = format!(r#""ports": {{{ports}}}, "memories": {{{memory}}}, "cells": {{{cells}}}"#);
    let folder = Folder::with(&[
        ("d.json", &format!(r#"{{"modules": {{"t": {{{module}}}}}}}"#)),
        ("a.toml", "lut_levels = 1\nmemory_levels = 1000\nfpga = { luts = 99999, pins = 9 }"),
        ("d.bench", &format!("INPUT(q0)\nOUTPUT(q4200)\n{}", lines(4200, |n| format!("q{} = DFF(q{n})", n + 1)))),
    ]);
    refuses(&folder, "compile d.json --array a.toml -o d.emu", "passes the limit of virtual cycles");
    folder.emulane("info d.bench --cuts").gives(0, &[" 4096\n"]);
}

#[test]
fn views_of_a_design() {
    let design = "module t (input clk, input [17:0] a, output [31:0] y); reg [31:0] m [0:262143];
        always @(posedge clk) m[a] <= a; assign y = m[a]; endmodule";
    let folder = crate::compiled(design, &[("self", "source self")]);
    folder.emulane("run d.emu --cycles 600 --trace t").gives(0, &[]);
    refuses(&folder, "transform d.emu -o d.blif", "limit of 8388608 bits");
    refuses(&folder, "replay t --memory m -o w.vcd", "at most 65,536 words");
    refuses(&folder, "replay t --from 0 --to 500", "at most 500 rows");
    refuses(&folder, "debug t -x self", "more than 32 deep");
    for (command, cause) in [
        (format!("print {}a", "~".repeat(9999)), "limit of 250 levels"),
        (format!("print a{}", "+a".repeat(9999)), "limit of 250 levels"),
        (format!("print {}a", "{50000{a}} ^ ".repeat(20)), "limit of 16,000,000 bits"),
        ("print {1048577{1'b1}}".to_owned(), "1,048,576 bits"),
        ("continue 1000001".to_owned(), "at most 1,000,000 stops"),
        ("wave 0 500".to_owned(), "at most 500 rows"),
        ("wave w.vcd m".to_owned(), "at most 65,536 words"),
        ("print m[0:65536]".to_owned(), "at most 65,536 words"),
    ] {
        folder.write("script", command);
        refuses(&folder, "debug t -x script", cause);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn yosys_and_its_folder_do_not_outlive_a_killed_run() {
    use std::os::unix::fs::PermissionsExt;
    // The pipe is open from when this Yosys starts until it has ended.
    let folder = Folder::with(&[("d.v", crate::ADDER), ("yosys", "#!/bin/sh\nexec sleep 1000 > \"$PIPE\"")]);
    std::fs::set_permissions(folder.path("yosys"), PermissionsExt::from_mode(0o755)).unwrap();
    folder.tool("mkfifo", &["pipe"]).gives(0, &[]);
    let places = [("EMULANE_YOSYS", "yosys"), ("PIPE", "pipe"), ("TMPDIR", "")];
    let mut run =
        folder.command("info d.v").envs(places.map(|(name, path)| (name, folder.path(path)))).spawn().unwrap();
    let pipe = std::fs::File::open(folder.path("pipe")).unwrap();
    folder.tool("ls", &[]).gives(0, &["emulane-"]);
    run.kill().and_then(|()| run.wait()).unwrap();
    Ended::of(Command::new("timeout").args(["100", "cat"]).stdin(pipe)).gives(0, &[]);
    let wait = "while [ -d emulane-* ]; do sleep 0.05; done";
    folder.tool("timeout", &["100", "sh", "-c", wait]).gives(0, &[]);
}
