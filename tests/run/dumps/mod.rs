//! VCD and FST dumps as vectors. Icarus makes them, and so gives the expected values.

mod published;

use super::common::Folder;

const CLOCKS: [&str; 2] = ["", "--clock clk"];

/// A folder with the design and its testbench.
fn bench() -> Folder {
    Folder::with(&[("d.v", include_str!("design.v")), ("tb.v", include_str!("testbench.v"))])
}

/// Simulates into `file`. `macros` are parted by `;`, and override the defaults.
fn simulate(folder: &Folder, file: &str, macros: &str) {
    let macros = format!("START=0;SLOW=0;FAST=0;DRIVE=@(negedge clk);FILE=\"{file}\";{macros}");
    let defines = macros.split_terminator(';').map(|text| text.split_once('=').unwrap_or((text, "")));
    folder.write("macros.v", String::from_iter(defines.map(|(name, text)| format!("`define {name} {text}\n"))));
    folder.tool("iverilog", &["-o", "sim", "macros.v", "tb.v", "d.v"]).gives(0, &[]);
    folder.tool("vvp", &["sim", if file.ends_with(".fst") { "-fst" } else { "-vcd" }]).gives(0, &[]);
}

/// Compiles the design with each bug, and with each of [`CLOCKS`], to `{bug}-{clock}.emu`.
fn compile(folder: &Folder, options: &str, bugs: usize) {
    for (bug, (clock, option)) in (0..=bugs).flat_map(|bug| CLOCKS.into_iter().enumerate().map(move |it| (bug, it))) {
        let command = format!("compile d.v -DSLOW=0 -DFAST=0 -GBUG={bug} {options} {option} -o {bug}-{clock}.emu");
        folder.emulane(&command).gives(0, &[]);
    }
}

#[test]
fn the_design_passes_and_each_bug_fails_whatever_the_timing() {
    let drives = ["@(negedge clk)", "@(posedge clk)", "@(posedge clk) #1", "@(posedge clk) #2", "@(negedge clk) #3"];
    for (edges, delays) in [
        ("", &["", "SLOW=1;FAST=1", "SLOW=3;FAST=1.5", "SLOW=7;FAST=0.5", "START=1", "PULSE"][..]),
        ("BOTH_EDGES", &["", "SLOW=1;FAST=1"]),
    ] {
        let folder = bench();
        compile(&folder, &if edges.is_empty() { String::new() } else { format!("-D{edges}") }, 3);
        for (drive, delays) in drives.iter().flat_map(|drive| delays.iter().map(move |delays| (drive, delays))) {
            let macros = [&format!("DRIVE={drive}"), edges, delays].map(str::to_owned);
            let macros = Vec::from_iter(macros.into_iter().filter(|text| !text.is_empty())).join(";");
            simulate(&folder, "t.vcd", &macros);
            for (clock, option) in CLOCKS.iter().enumerate() {
                println!("{macros} {option}");
                folder.emulane(&format!("run 0-{clock}.emu --vectors t.vcd")).gives(0, &["scope `tb.dut`"]);
                for (bug, port) in [(1, ": expected"), (2, "mixed: expected"), (3, "flipped: expected")] {
                    folder.emulane(&format!("run {bug}-{clock}.emu --vectors t.vcd")).gives(1, &["t.vcd at ", port]);
                }
            }
        }
    }
}

#[test]
fn every_form_of_a_dump_gives_the_same_rows() {
    let folder = bench();
    compile(&folder, "", 1);
    folder.write("all/notes.txt", "");
    simulate(&folder, "all/a.vcd", "SLOW=2;GAP");
    simulate(&folder, "all/b.fst", "SLOW=2;GAP");
    folder.tool("vcd2fst", &["-c", "all/a.vcd", "all/c.fst"]).gives(0, &[]);
    folder.tool("sh", &["-c", "gzip < all/a.vcd > all/d.vcd.gz; gzip < all/b.fst > all/e.fst.gz"]).gives(0, &[]);
    let notes = ["after the $dumpoff at 432000 ps", "in 4 more dumps", "where they are x or z: `a`", "5 passed"];
    folder.emulane("run 0-1.emu --vectors all --report r.json").gives(0, &notes);
    assert_eq!(super::each(&folder, "/rows"), "44 44 44 44 44");

    folder.emulane("run 1-1.emu --vectors all --report r.json --junit r.xml").gives(1, &["5 failed"]);
    let failure = &folder.json("r.json")["results"][0]["failure"];
    let (row, time) = (failure["row"].as_u64().unwrap(), failure["time"].as_str().unwrap());
    assert_eq!(time, format!("{} ps", 5000 + 10_000 * row));
    assert_eq!(super::each(&folder, "/failure/time"), [time; 5].join(" "));
    assert!(folder.read("r.xml").contains(&format!("row {row} (all/b.fst at {time})")));
}

#[test]
fn what_cycles_cannot_hold_runs_as_steps() {
    let folder = bench();
    compile(&folder, "", 0);
    simulate(&folder, "pulse.vcd", "PULSE");
    folder.emulane("run 0-1.emu --vectors pulse.vcd").gives(0, &["at 133000 ps", "a row is one step"]);
    folder.write("t.csv", "rst_n,sum\n0,0x5a\n");
    folder.emulane("run 0-1.emu --vectors pulse.vcd t.csv").gives(2, &["cannot be a cycle", "without --clock"]);

    simulate(&folder, "harness.vcd", "HARNESS");
    for image in ["0-0.emu", "0-1.emu"] {
        folder.emulane(&format!("run {image} --vectors harness.vcd")).gives(1, &["give --edge-data new"]);
        folder.emulane(&format!("run {image} --vectors harness.vcd --edge-data new")).gives(0, &[]);
    }
    simulate(&folder, "slow.vcd", "SLOW=7");
    folder.emulane("run 0-0.emu --vectors slow.vcd --settle 7ns").gives(0, &[]);
    folder.emulane("run 0-0.emu --vectors slow.vcd --settle 4.9ns").gives(1, &["sum: expected"]);

    simulate(&folder, "twins.vcd", "TWINS");
    folder.emulane("run 0-1.emu --vectors twins.vcd").gives(2, &["`tb.dut`, `tb.other`", "--dump-scope PATH"]);
    folder.emulane("run 0-1.emu --vectors twins.vcd --scope tb.other").gives(0, &["scope `tb.other`"]);
    folder.emulane("run 0-1.emu --vectors twins.vcd --scope dut").gives(0, &["scope `tb.dut`"]);
    folder.emulane("run 0-1.emu --vectors twins.vcd --scope tb.othr").gives(2, &["did you mean `tb.other`"]);
}

#[test]
fn a_damaged_fst_file_never_crashes_the_reader() {
    let folder = bench();
    compile(&folder, "", 0);
    simulate(&folder, "t.fst", "");
    let mut command = folder.command("run 0-1.emu --vectors bad.fst --threads 1");
    let whole = std::fs::read(command.get_current_dir().unwrap().join("t.fst")).unwrap();
    let mut refused = 0;
    // The first 330 bytes are the header, which is mostly text.
    for start in (330..whole.len() - 6).step_by(5) {
        folder.write("bad.fst", [&whole[..start], &[0xff; 5], &whole[start + 5..]].concat());
        let output = command.output().unwrap();
        let text = String::from_utf8_lossy(&output.stderr);
        assert!(matches!(output.status.code(), Some(0..=2)) && !text.contains("panicked"), "byte {start}: {text}");
        refused += usize::from(text.contains("not a whole FST file"));
    }
    assert!(refused > 20);
}

#[test]
fn unrelated_and_gated_clocks_latches_and_an_inout_are_followed() {
    let folder = Folder::with(&[("m.v", include_str!("domains.v"))]);
    for bug in 0..4 {
        folder.emulane(&format!("compile m.v --top domains -DDELAY=0 -GBUG={bug} -o {bug}.emu")).gives(0, &[]);
    }
    for delay in ["0", "1", "3"] {
        folder.tool("iverilog", &["-o", "sim", "-DTESTBENCH", &format!("-DDELAY={delay}"), "m.v"]).gives(0, &[]);
        folder.tool("vvp", &["sim"]).gives(0, &[]);
        assert!(!folder.emulane("run 0.emu --vectors t.vcd").gives(0, &[]).text.contains("never known"));
        for (bug, port) in [(1, "qb: "), (2, "qa: "), (3, "pad: ")] {
            folder.emulane(&format!("run {bug}.emu --vectors t.vcd")).gives(1, &[port]);
        }
    }
}

const WIRES: &str = r"module w (input [0:1] up, input \d[0] , \d[1] , \e.n , output [1:0] y, output [3:0] z);
    assign y = {up[0], up[1]}, z = {\e.n , 1'b0, \d[1] , \d[0] };
endmodule";
const HEADER: &str = r"$timescale 10 us $end $scope module w $end
$var wire 1 a up [0] $end $var wire 1 b \up[1] $end $var wire 2 c D[1:0] $end $var wire 1 d \e.n $end
$var wire 2 e y $end $var wire 2 f z [3:2] $end $var wire 2 g z [0:1] $end $var real 64 h t $end
$upscope $end $enddefinitions $end
";

#[test]
fn ports_are_found_in_any_spelling_and_bad_dumps_are_explained() {
    let folder = Folder::with(&[("w.v", WIRES)]);
    let run = |header: &str, changes: &str, options: &str| {
        folder.write("t.vcd", format!("{header}{changes}"));
        folder.emulane(&format!("run w.v --vectors t.vcd {options}"))
    };
    let start = "#0 1a 0b b1 c 1d b10 e b10 f b10 g r1.5 h\n";
    run(
        HEADER,
        &format!("{start}#1 0a Hb bx1 e #2 $dumpoff $end #3 $dumpon 0a 0b b10 c 0d bz e b0 f b1 g $end #4"),
        "",
    )
    .gives(0, &["4 rows"]);
    run(HEADER, &format!("{start}#1 $dumpoff $end #3 0a 0b b10 c 0d b0 f bx0 g #4"), "")
        .gives(1, &["row 2 (t.vcd at 30 us)", "z: expected 0b000x, actual 0b0010"]);
    run(&HEADER.replace("e y", "e other"), start, "").gives(0, &["lacks are not checked: `y`"]);
    run(&HEADER.replace("e.n", "other"), start, "").gives(2, &["lacks inputs of the design: `e.n`", "--hold"]);
    run(&HEADER.replace("e.n", "other"), start, "--hold e.n=1").gives(0, &[]);
    run(&HEADER.replace("2 e y", "3 e y"), start, "").gives(2, &["2 bits of port `y` do not match its 3 bits"]);
    for (changes, message) in [
        ("#5 1a\n#4", "t.vcd:6: time goes back"),
        ("1q", "t.vcd:5: no `$var` has the code"),
        ("b12 c", "is not binary"),
        ("b101 c", "wider than its variable"),
        ("b10", "ends within a change"),
        ("#1e3", "is not a time"),
        ("#0 xa", "ever has a known value"),
    ] {
        run(HEADER, changes, "").gives(2, &[message]);
    }
    run(&HEADER[..100], "", "").gives(2, &["the dump ends before"]);
    run("a,b\n", "", "").gives(2, &["not a declaration"]);
    folder.write("t.fst", HEADER);
    folder.emulane("run w.v --vectors t.fst").gives(2, &["not a whole FST file"]);
}

#[test]
fn a_clock_without_a_name_is_guessed_aloud_or_named() {
    let dump = |other: &str| {
        let header = "$var wire 1 a d $end $var wire 1 b q $end $var wire 1 c core_ck $end";
        format!("{header} $var wire 1 e {other} $end $enddefinitions $end #0 1a 0b 0c 0e #1 1c 1b #2 0c #3 1c #4")
    };
    let folder = Folder::with(&[("d.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d)"), ("t.vcd", &dump("other"))]);
    folder.emulane("run d.bench --vectors t.vcd").gives(2, &["give --dump-clock NAME"]);
    folder.write("t.vcd", dump("clk"));
    folder.emulane("run d.bench --vectors t.vcd").gives(1, &["`clk` is taken for the clock"]);
    folder.emulane("run d.bench --vectors t.vcd --dump-clock core_ck").gives(0, &[]);
}
