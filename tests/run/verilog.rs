//! Sources, file lists and assertions, from the command line.

use crate::common::Folder;

/// A design in which every kind of input file has a say in `y`.
fn project() -> Folder {
    Folder::with(&[
        ("first.vh", "`define FIRST 1"),
        ("ip/all.f", "// the block\n+incdir+inc -y lib +define+LISTED=2\n\"my top.v\" -Wall\n"),
        ("ip/inc/defs.vh", "`define INCLUDED 4"),
        (
            "ip/lib/rom.v",
            "module rom (output [7:0] q); reg [7:0] m [0:0]; initial $readmemh(\"a b;c.hex\", m); assign q = m[0]; endmodule",
        ),
        ("ip/lib/a b;c.hex", "20"),
        (
            "ip/my top.v",
            "`include \"defs.vh\"\nmodule top #(parameter P = 0) (output [7:0] y);
             wire [7:0] q; rom r (q); assign y = `FIRST + `LISTED + `INCLUDED + `GIVEN + P + q; endmodule",
        ),
        ("v.csv", "y\n63\n"),
    ])
}

const PROJECT: &str = "first.vh -F ip/all.f -DGIVEN=8 -GP=16";

#[test]
fn lists_includes_macros_and_parameters_work_as_in_verilator() {
    let folder = project();
    folder.emulane(&format!("run {PROJECT} --vectors v.csv")).gives(0, &["1 passed", "-Wall"]);
    folder.emulane(&format!("run {PROJECT} -GQ=1 --vectors v.csv")).gives(2, &["`top` has no parameter `Q`"]);
    folder.emulane("run -F ip/all.f first.vh --vectors v.csv").gives(2, &["my top.v:3", "`FIRST is not defined"]);
    // Under -f, paths start from the working folder.
    folder.write("outer.f", "first.vh -F ip/all.f -DGIVEN=8 -GP=16 --top-module top");
    folder.emulane("run -f outer.f --vectors v.csv").gives(0, &["1 passed"]);
    folder.emulane("run -f ip/all.f --vectors v.csv").gives(2, &["ip/all.f:3", "my top.v", "-F"]);
    folder.emulane("run -F ip/all.f v.csv").gives(2, &["v.csv", "with --vectors"]);
    folder.write("loop.f", "\n-f loop.f");
    folder.emulane("run -f loop.f --vectors v.csv").gives(2, &["loop.f:2", "includes itself"]);
}

#[test]
fn no_file_that_the_design_is_read_from_is_overwritten() {
    let folder = project();
    for input in ["first.vh", "ip/all.f", "ip/inc/defs.vh", "ip/lib/rom.v", "ip/lib/a b;c.hex"] {
        let before = folder.read(input);
        for command in ["run --random 1 --cycles 1", "compile -o d.emu"] {
            let output = folder.command(&format!("{command} {PROJECT} --report")).arg(input).output().unwrap();
            assert!(String::from_utf8_lossy(&output.stderr).contains("this file is an input"), "{command}: {input}");
            assert_eq!((output.status.code(), folder.read(input)), (Some(2), before.clone()));
        }
    }
}

#[test]
fn odd_file_names_stay_text() {
    let name = "it's \"a\"; stat #1.v";
    let folder =
        Folder::with(&[(name, "module top (input a);\nalways @* assert (!a); endmodule"), ("v.csv", "a\n1\n")]);
    let output = folder.command("run").args([name, "--vectors", "v.csv"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains(&format!("{name}:2: assertion failed")));
}

#[test]
fn sources_that_make_no_single_design_are_refused() {
    let bench = "INPUT(a)\nOUTPUT(a)\n";
    let two = "module one (input a); endmodule module two (input a); endmodule";
    let folder = Folder::with(&[("a.bench", bench), ("b.bench", bench), ("two.v", two)]);
    folder.emulane("compile two.v -o d.emu").gives(2, &["several modules could be the top", "`one`", "`two`", "--top"]);
    folder.emulane("compile a.bench b.bench -o d.emu").gives(2, &["b.bench: this cannot be one design with `a.bench`"]);
}

#[test]
fn each_kind_of_assertion_fails_its_test_with_its_line() {
    let design = "module top (input clk, input [3:0] a);
        always @* assert (a != 1);
        always @(posedge clk) if (a[1]) clocked: assert (a != 2)
            else $error(\"a is %d\", a);
        always_comb if (a == 3) $fatal(1, \"three\");
        always @(posedge clk) assert (a != 4) else $warning(\"harmless\");
        same: assert property (@(posedge clk) disable iff (a[3]) a[2:0] == 5 |-> a[1]);
        next: assert property (@(posedge clk) a == 6 |=> a == 7);
        endmodule";
    let rows = "@test,a\nfine,4\nfine,13\nfine,6\nfine,7\nt1,0\nt1,1\nt2,2\nt3,3\nt5,5\nt6,6\nt6,0\n";
    let expected = [
        "t1: row 1 (v.csv:7)\n  d.v:2: assertion failed",
        "t2: row 0 (v.csv:8)\n  d.v:3: assertion `clocked` failed",
        "t3: row 0 (v.csv:9)\n  d.v:5: assertion `$fatal` failed",
        "t5: row 0 (v.csv:10)\n  d.v:7: assertion `same` failed",
        "t6: row 1 (v.csv:12)\n  d.v:8: assertion `next` failed",
        "1 passed, 5 failed",
    ];
    Folder::with(&[("d.v", design), ("v.csv", rows)])
        .emulane("run d.v --clock clk --vectors v.csv")
        .gives(1, &expected);
}

#[test]
fn an_error_names_the_macro_that_leaves_its_code_out() {
    let design = "module top (input clk, output reg y);
        `ifndef SYNTHESIS
        always @(posedge clk) y <= $random;
        `endif
        endmodule";
    let folder = Folder::with(&[("d.v", design), ("e.v", &design.replace("ifndef", "ifdef SYNTHESIS `else //"))]);
    for file in ["d.v", "e.v"] {
        folder.emulane(&format!("info {file}")).gives(2, &["`$random`", "help: -DSYNTHESIS leaves this code out"]);
    }
}
