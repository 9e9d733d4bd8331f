//! Runs a module `top` under Icarus Verilog on random inputs, and compares netlists with that.
//!
//! A row sets the inputs, pulses `clk` and samples the outputs; an `x` or `z` is not compared. Only
//! one bit of an input `control` changes in a row, and before the rest, so that nothing races.

use std::collections::BTreeSet;
use std::fs;
use std::path::PathBuf;
use std::process::Command;

use fastrand::Rng;
use num_bigint::BigUint;

use crate::compile::Target;
use crate::design::Design;
use crate::netlist::{Netlist, Port};
use crate::reference::Simulator;
use crate::simulation::Simulation;
use crate::testing::random_netlist::random_value;

const ROWS: usize = 120;

/// The value of each of some named ports.
type Row<T> = Vec<(String, T)>;

fn stimulus(netlist: &Netlist) -> Vec<Row<BigUint>> {
    let mut rng = Rng::with_seed(1);
    let mut control = BigUint::ZERO;
    let mut value = |port: &Port, row| {
        if port.name != "control" {
            return random_value(&mut rng, port.bits.len());
        }
        control ^= BigUint::from(u8::from(row > 0)) << rng.usize(..port.bits.len());
        control.clone()
    };
    let mut inputs: Vec<&Port> = netlist.inputs.iter().filter(|port| port.name != "clk").collect();
    inputs.sort_by_key(|port| port.name != "control");
    (0..ROWS).map(|row| inputs.iter().map(|port| (port.name.clone(), value(port, row))).collect()).collect()
}

fn testbench(netlist: &Netlist, rows: &[Row<BigUint>]) -> String {
    let declare = |kind, port: &Port| format!("{kind} [{}:0] {};\n", port.bits.len() - 1, port.name);
    let inputs = netlist.inputs.iter().filter(|port| port.name != "clk").map(|port| declare("reg", port));
    let declarations: String = inputs.chain(netlist.outputs.iter().map(|port| declare("wire", port))).collect();
    let ports: Vec<String> =
        netlist.inputs.iter().chain(&netlist.outputs).map(|p| format!(".{0}({0})", p.name)).collect();
    let show: String = netlist.outputs.iter().map(|port| format!("$write(\" %b\", {});\n", port.name)).collect();
    let set = |row: &Row<BigUint>| -> String {
        let assign = |(name, value): &(String, BigUint)| format!("#1 {name} = {}'h{value:x}; ", value.bits().max(1));
        row.iter().map(assign).chain(["pulse;\n".to_owned()]).collect()
    };
    format!(
        "module bench; reg clk = 0;\n{declarations} top dut({});
         task pulse; begin #1 clk = 1; #1 clk = 0; #1 $write(\"\\nrow\"); {show} $display; end endtask
         initial begin\n{} end endmodule",
        ports.join(", "),
        rows.iter().map(set).collect::<String>()
    )
}

/// The digits that Icarus gives for each output.
fn expected(sources: &[PathBuf], netlist: &Netlist, rows: &[Row<BigUint>]) -> Vec<Row<String>> {
    let folder = tempfile::tempdir().unwrap();
    let (bench, program) = (folder.path().join("bench.v"), folder.path().join("bench.vvp"));
    fs::write(&bench, testbench(netlist, rows)).unwrap();
    let run = |command: &mut Command| {
        let output = command.current_dir(sources[0].parent().unwrap()).output().expect("Icarus Verilog is installed");
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    };
    run(Command::new("iverilog")
        .args(["-g2012", "-gstrict-expr-width", "-s", "bench", "-o"])
        .args([&program, &bench])
        .args(sources));
    let printed = run(Command::new("vvp").arg(&program));
    let names = || netlist.outputs.iter().map(|port| port.name.clone());
    let lines = printed.lines().filter_map(|line| line.strip_prefix("row "));
    lines.map(|line| names().zip(line.split(' ').map(str::to_owned)).collect()).collect()
}

/// Asserts that each netlist does what `sources` do: on the reference simulator and, unless it has
/// a `control` input and so asynchronous logic, on the compiled kernel.
pub fn compare(sources: &[PathBuf], netlists: Vec<(&str, Netlist)>) {
    let rows = stimulus(&netlists[0].1);
    let expected = expected(sources, &netlists[0].1, &rows);
    assert_eq!(expected.len(), ROWS);
    for (index, (name, _)) in expected[0].iter().enumerate() {
        assert!(expected.iter().any(|row| row[index].1.contains(['0', '1'])), "Icarus never knows `{name}`");
    }
    let mut differences = Vec::new();
    let order =
        |netlist: &Netlist| Vec::from_iter(netlist.inputs.iter().chain(&netlist.outputs).map(|it| it.name.clone()));
    assert!(netlists.iter().all(|(_, netlist)| order(netlist) == order(&netlists[0].1)), "the ports are shuffled");
    for (reader, netlist) in netlists {
        let port =
            |ports: &[Port], name: &str| ports.iter().find(|port| port.name == name).map(|port| port.bits.clone());
        let clock = port(&netlist.inputs, "clk").map(|bits| bits[0]);
        let target = Target { clocks: Vec::from_iter(clock.map(|_| "clk".to_owned())), ..Target::default() };
        let is_synchronous = port(&netlist.inputs, "control").is_none();
        let design = is_synchronous.then(|| Design::from_netlist(netlist.clone(), &target).unwrap());
        let mut kernel = design.map(|design| Simulation::new(&design, 1).unwrap());
        let (mut reference, mut wrong) = (Simulator::new(&netlist, None), BTreeSet::new());
        for (number, (inputs, outputs)) in rows.iter().zip(&expected).enumerate() {
            for (name, value) in inputs {
                reference.set(&port(&netlist.inputs, name).unwrap(), value.clone());
                kernel
                    .iter_mut()
                    .for_each(|kernel| kernel.set_wide(0, kernel.input(name).unwrap(), &value.to_u64_digits()));
            }
            reference.row(clock).unwrap();
            kernel.iter_mut().for_each(Simulation::step);
            for (name, digits) in outputs {
                let compiled = kernel.as_mut().map(|kernel| {
                    let words = kernel.get_wide(0, kernel.output(name).unwrap());
                    (
                        "kernel",
                        words.into_iter().rev().fold(BigUint::ZERO, |value, word| value << 64 | BigUint::from(word)),
                    )
                });
                for (engine, value) in
                    [("reference", reference.get(&port(&netlist.outputs, name).unwrap()))].into_iter().chain(compiled)
                {
                    let differs = |(digit, bit)| digit == if value.bit(bit) { b'0' } else { b'1' };
                    if digits.bytes().rev().zip(0..).any(differs) && wrong.insert(name) {
                        differences
                            .push(format!("{reader}, {engine}, row {number}: {name} is {value:b}, not {digits}"));
                    }
                }
            }
        }
    }
    assert!(differences.is_empty(), "{}", differences.join("\n"));
}
