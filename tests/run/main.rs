//! The commands, as a user meets them. The designs are Verilog, so these tests need Yosys.

mod against;
mod api;
mod architecture;
mod arrays;
mod cache;
mod clocking;
mod cluster;
#[path = "../common/mod.rs"]
mod common;
#[path = "../common/cores.rs"]
mod cores;
mod coverage;
mod coverage_search;
mod debugger;
mod dumps;
mod encodings;
mod engines;
mod exported_cases;
mod find;
mod first_steps;
mod lanes;
mod limits;
mod loops;
mod manual;
mod names;
mod netlists;
mod partition;
mod passes;
mod programs;
mod properties;
mod released;
mod replay;
mod reports;
mod shards;
#[path = "../../src/testing/shared.rs"]
mod shared;
mod stimulus;
mod tours;
mod transistors;
mod verilog;

use common::Folder;

/// Adds `step` to `sum` in each cycle. `done` is high while the sum is 10 or more.
const ADDER: &str = "
module adder (input clk, input rst, input [7:0] step, output reg [7:0] sum = 0, output done);
    assign done = sum >= 10;
    always @(posedge clk) sum <= rst ? 0 : sum + step;
endmodule";

/// A folder with `files` and the image `d.emu` of `design`, whose clock is `clk`.
fn compiled(design: &str, files: &[(&str, &str)]) -> Folder {
    let folder = Folder::with(files);
    folder.write("d.v", design);
    folder.emulane("compile d.v --clock clk -o d.emu").gives(0, &[]);
    folder
}

/// One key of each test in the report `r.json`, joined by spaces.
fn each(folder: &Folder, key: &str) -> String {
    let report = folder.json("r.json");
    let values =
        report["results"].as_array().unwrap().iter().map(|test| test.pointer(key).cloned().unwrap_or_default());
    values.map(|value| value.as_str().map_or_else(|| value.to_string(), str::to_owned)).collect::<Vec<_>>().join(" ")
}
