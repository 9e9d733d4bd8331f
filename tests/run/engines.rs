//! The scalar engine gives what the vector engine does, and `run` chooses between them.

use super::common::Folder;
use super::compiled;

/// Has a small memory and a huge one, state without a declared value, a wide output, an assertion, and a
/// register that no output shows.
const MIXER: &str = "
module mixer (input clk, input rst, input [7:0] step, output reg [69:0] sum, output [7:0] slow, output done);
    reg [7:0] tiny [0:11];
    reg [69:0] huge [0:299999];
    reg [15:0] count = 0;
    reg [7:0] unseen;
    assign slow = count >> 4, done = count == 150 + step[2:0];
    always @(posedge clk) if (rst) count <= 0; else begin
        count <= count + 1;
        sum <= {sum, sum[69]} + step + tiny[count[3:0]] + huge[{sum[2:0], 16'd7}];
        if (sum[1]) tiny[sum[5:2]] <= sum;
        if (sum[2]) huge[{count[2:0], 16'd7}][66:20] <= sum;
        if (count[6:0] == 5) unseen <= sum;
        assert (!(count == 170 && step[1:0] == 0));
    end
endmodule";

/// How often a run is tried that may hand its tests over.
const TRIES: usize = 30;

/// Runs `command` on `engine`, and returns its report. With the engine `auto` it is of a run that handed some test
/// over. A run times the engines to decide that, and a busy machine can mislead it, but not every time.
#[track_caller]
fn run_on(engine: &str, folder: &Folder, command: &str, status: i32) -> serde_json::Value {
    for _ in 0..if engine == "auto" { TRIES } else { 1 } {
        folder.emulane(&format!("{command} --engine {engine} --report r.json")).gives(status, &[]);
        let report = folder.json("r.json");
        if (report["engine"] == "scalar", report["scalar_tests"] == 0) == (engine == "scalar", engine == "vector") {
            return report;
        }
    }
    panic!("`{command}` does not use the engines that `{engine}` should");
}

/// Runs `command` with each of `engines`, and asserts that all give the same status, results and outputs.
#[track_caller]
fn agree(folder: &Folder, command: &str, engines: [&str; 2], status: i32) {
    for outputs in ["", "--outputs o.csv"] {
        folder.write("o.csv", "");
        let [first, second] = engines.map(|engine| {
            let mut report = run_on(engine, folder, &format!("{command} {outputs}"), status);
            // The command that replays a failure repeats this one.
            for test in report["results"].as_array_mut().unwrap() {
                test["failure"].as_object_mut().map(|failure| failure.remove("replay"));
            }
            (report["results"].take(), folder.read("o.csv"))
        });
        assert_eq!(first, second, "{command} {outputs}");
    }
}

#[test]
fn both_engines_give_the_same_results() {
    let vectors = "@test,@repeat,rst,step,slow\nright,3,1,5,0\nright,16,0,,0\nright,400,,,\nright,1,,,9\n\
                   wrong,40,0,1,0\nasserts,300,0,4,\n";
    let folder =
        Folder::with(&[("d.sv", MIXER), ("e.sv", &MIXER.replace("count >> 4", "count[6:4]")), ("t.csv", vectors)]);
    folder.write("a.hex", "1 2 3 @b 4");
    folder.emulane("compile d.sv --clock clk -o d.emu").gives(0, &[]);
    for (options, status) in [
        ("--vectors t.csv", 1),
        ("--vectors t.csv --until done", 1),
        ("--random 9 --cycles 200 --reset rst --init random --expect sum=0", 1),
        ("--random 9 --cycles 900 --reset rst --hold step=random --until done --expect slow=9", 0),
        ("--load tiny=a.hex --load huge=a.hex --cycles 100 --until done", 1),
        ("--cycles 160 --hold step=1 --expect slow=9", 0),
        ("--against e.sv --clock clk --cycles 160 --hold step=1 --reproducer x.csv --compare-from 133", 1),
    ] {
        agree(&folder, &format!("run d.emu {options}"), ["vector", "scalar"], status);
    }
}

/// Instances that are large enough to share their code. Each reads its neighbours' registers and logic.
const RING: &str = "
module tile (input clk, input [15:0] left, right, mixed, output reg [15:0] own, output [15:0] mix);
    reg [15:0] past [0:7];
    reg [15:0] x;
    integer i;
    assign mix = own ^ left;
    always @(posedge clk) begin
        x = past[left[2:0]] + mixed;
        for (i = 0; i < 80; i = i + 1) if (x[i % 16]) x = {x, x[15]} + (i[0] ? right : left);
        if (x[0] ^ mixed[3]) own <= x + mixed; else past[x[3:1]] <= own + 1;
        assert ((x[9:0] ^ mixed[9:0]) != 77);
    end
endmodule
module ring (input clk, input [15:0] in, output [79:0] all);
    wire [79:0] mix;
    for (genvar n = 0; n < 5; n++) begin : at
        tile t (clk, all[(n + 1) % 5 * 16 +: 16], all[(n + 4) % 5 * 16 +: 16], mix[(n + 2) % 5 * 16 +: 16] + in + n,
                all[n * 16 +: 16], mix[n * 16 +: 16]);
    end
endmodule";

#[test]
fn instances_that_share_code_keep_their_own_state() {
    let folder = Folder::with(&[("d.sv", RING)]);
    folder.emulane("compile d.sv --top ring --clock clk -o d.emu").gives(0, &[]);
    agree(&folder, "run d.emu --random 6 --cycles 200", ["vector", "scalar"], 1);
}

#[test]
fn both_engines_write_the_same_trace() {
    let folder = Folder::with(&[("d.sv", MIXER)]);
    let run = "run d.sv --clock clk --random 1 --cycles 40000 --reset rst --hold step=3 --init random";
    let [vector, scalar] = ["vector", "scalar"].map(|engine| {
        folder.emulane(&format!("{run} --trace t.trace --trace-interval 15000 --engine {engine}")).gives(0, &[]);
        folder.emulane("replay t.trace --from 29000 --to 29003 -o w.vcd").gives(0, &["checked against"]);
        folder.tool("cksum", &["t.trace", "w.vcd"]).gives(0, &[]).text
    });
    assert_eq!(vector, scalar);
}

/// One test of it is far faster on words than on gates, whatever the load on the machine.
const SQUARER: &str = "
module squarer (input clk, input [7:0] seed, output reg [63:0] x = 1, output [3:0] top, output done);
    reg [15:0] count = 0;
    reg [63:0] past [0:3];
    assign top = count[15:12], done = count == seed * 200;
    always @(posedge clk) begin
        count <= count + 1;
        past[count[1:0]] <= x;
        x <= x[15:0] * (x[31:16] + seed) + {past[x[9:8]], 3'd5};
    end
endmodule";

#[test]
fn a_long_test_goes_to_the_scalar_engine_and_many_short_ones_do_not() {
    let folder = compiled(SQUARER, &[]);
    folder.emulane("run d.emu --cycles 100000").gives(0, &["(scalar engine)"]);
    folder.emulane("run d.emu --cycles 9 --kernel portable").gives(0, &["lanes (portable)"]);
    folder.emulane("run d.emu --cycles 9 --kernel portable --engine scalar").gives(2, &["--kernel is for the vector"]);
    let array = "boards = 1\nfpgas_per_board = 1\ntopology = 'mesh'\n[fpga]\nluts = 4000\npins = 64\n";
    let small = compiled(super::ADDER, &[("a.toml", array)]);
    small.emulane("run d.emu --random 512 --cycles 20 --threads 1").gives(0, &["lanes ("]);
    small.emulane("run d.emu --cycles 100000 --array a.toml").gives(0, &["lanes ("]);
    small.emulane("run d.emu --cycles 9 --array a.toml --engine scalar").gives(2, &["mapped onto an array"]);
    small.emulane("bench d.emu --engine scalar --seconds 0").gives(0, &["scalar engine"]);
}

#[test]
fn the_last_long_tests_are_handed_over() {
    // Nearly all of these wait for no time at all, which nothing shows before they run.
    let test =
        |number: usize| format!("t{number},1000000,{}\n", if number % 700 == 3 { 250 + number / 700 } else { 0 });
    let vectors = format!("@test,@repeat,seed\n{}", (0..2000).map(test).collect::<String>());
    let folder = compiled(SQUARER, &[("t.csv", &vectors)]);
    let run = "run d.emu --vectors t.csv --until done --threads 1";
    run_on("auto", &folder, &format!("{run} --trace t.trace"), 0);
    folder.emulane("replay t.trace --test t703 --from 40000 --to 40001 -o w.vcd").gives(0, &["checked against"]);
    agree(&folder, &format!("{run} --expect x=0"), ["vector", "auto"], 1);
}
