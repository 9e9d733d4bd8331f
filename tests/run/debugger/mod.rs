//! `run --break` and `debug`.

mod icarus;
mod names;
mod terminal;

use std::fs::{self, File};
use std::path::Path;

use serde_json::Value;

use crate::common::{Ended, Folder};
use crate::compiled;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A folder with the trace `t.trace`, in which `sum` is 3 times (the row minus 4), in 16 bits.
fn traced(rows: u64) -> Folder {
    let folder = compiled(include_str!("../replay/design.v"), &[]);
    let interval = (rows / 400).max(50);
    folder
        .emulane(&format!(
            "run d.emu --cycles {rows} --reset rst --hold step=3 --trace t.trace --trace-interval {interval}"
        ))
        .gives(0, &[]);
    folder
}

/// Runs `commands`, which must all succeed, and returns their entries in the report.
#[track_caller]
fn script(folder: &Folder, arguments: &str, commands: &str) -> Vec<Value> {
    folder.write("script", commands);
    folder.emulane(&format!("debug {arguments} -x script --report r.json")).gives(0, &[]);
    folder.json("r.json")["commands"].as_array().unwrap().clone()
}

/// Runs the commands of `dialogue`, and checks that each prints the text that is paired with it.
#[track_caller]
fn converse(folder: &Folder, arguments: &str, dialogue: &[(&str, &str)]) {
    let commands: Vec<&str> = dialogue.iter().map(|&(command, _)| command).collect();
    for (entry, (command, expected)) in script(folder, arguments, &commands.join("\n")).iter().zip(dialogue) {
        assert!(output(entry).contains(expected), "`{command}` gives no `{expected}` in:\n{}", output(entry));
    }
}

fn output(entry: &Value) -> String {
    entry["output"].as_array().unwrap().iter().map(|line| format!("{}\n", line.as_str().unwrap())).collect()
}

fn mailbox() -> Folder {
    let read = |name| fs::read_to_string(Path::new(ROOT).join("examples/mailbox").join(name)).unwrap();
    Folder::with(&[("mailbox.v", &read("mailbox.v")), ("mailbox.csv", &read("mailbox.csv"))])
}

#[test]
fn the_manual_finds_the_bug_in_the_mailbox() {
    let (folder, page) = (mailbox(), fs::read_to_string(Path::new(ROOT).join("docs/finding-a-bug.md")).unwrap());
    let (mut dialogue, mut start) = (Vec::<(u64, &str, String)>::new(), "");
    for block in page.split("```").skip(1).step_by(2) {
        let mut lines = block.lines().skip(1).peekable();
        if block.starts_with("diff") {
            let [old, new] = [(); 2].map(|()| &lines.next().unwrap()[1..]);
            folder.write("mailbox.v", folder.read("mailbox.v").replace(old, new));
        } else if let Some(command) = lines.peek().unwrap().strip_prefix("$ emulane ") {
            let shown: Vec<&str> = lines.skip(1).map(|line| line.trim_start_matches("  emulane")).collect();
            let words = command.split('\'').zip([false, true].into_iter().cycle());
            let words = words
                .flat_map(|(text, is_quoted)| if is_quoted { vec![text] } else { text.split_whitespace().collect() });
            Ended::of(folder.command("").args(words)).gives(block.contains("FAILED").into(), &shown);
            start = command.strip_prefix("debug ").unwrap_or(start);
        } else {
            for line in lines {
                match line.strip_prefix("(row ").and_then(|rest| rest.split_once(") ")) {
                    Some((row, command)) => dialogue.push((row.parse().unwrap(), command, String::new())),
                    None => dialogue.last_mut().unwrap().2 += &format!("{line}\n"),
                }
            }
        }
    }
    assert!(dialogue.len() > 8 && page.contains("3 passed, 0 failed"));
    // The trace has the source as it was.
    let (commands, mut row) = (dialogue.iter().map(|it| it.1).collect::<Vec<_>>().join("\n"), 0);
    for (entry, (prompt, command, shown)) in script(&folder, start, &commands).iter().zip(&dialogue) {
        assert_eq!((row, &output(entry)), (*prompt, shown), "{command}");
        row = entry["row"].as_u64().unwrap();
    }
}

#[test]
fn a_long_trace_is_searched_both_ways() {
    let dialogue = [
        ("goto 19004", "Row 19004"),
        ("print sum", "sum = 57000 (0xdea8)"),
        ("reverse-step", "Row 19003"),
        ("p/x sum", "sum = 0xdea5"),
        ("break if sum == 30", "Breakpoint 1"),
        ("reverse-continue", "Breakpoint 1, row 14"),
        ("condition 1 sum == 59700", "if sum == 59700"),
        ("continue", "Breakpoint 1, row 19904"),
        ("continue", "Row 19999, the last"),
        ("disable", ""),
        // No output depends on this, so the trace does not have it.
        ("tbreak if copy2 == 132 && sum == 906", "Breakpoint 2"),
        ("rc", "Breakpoint 2, row 306"),
        ("watch sum[15:12]", "Watchpoint 3"),
        ("c 14", "row 19119: sum[15:12]\n  from 13 (0xd) to 14 (0xe)"),
        ("rc 13", "row 1370: sum[15:12]\n  from 0 to 1"),
        ("rc", "Row 0, the first"),
        ("delete 3", ""),
        ("enable 1", ""),
        ("info breakpoints", "1  breakpoint  yes          2  if sum == 59700\n"),
        ("run", "Breakpoint 1, row 19904"),
    ];
    converse(&traced(20_000), "t.trace", &dialogue);
}

#[test]
fn changes_hold_from_their_rows_on_and_can_be_taken_back() {
    let folder = traced(2_000);
    let dialogue = [
        ("goto 104", ""),
        ("force step = step - 2", "Row 104: force step = 1"),
        ("step 100", ""),
        ("print sum", "sum = 400"),
        ("release step", "Row 204: release step"),
        ("set var sum = 1000", "set sum = 1000"),
        ("break if sum == 4000 || sum == 350", ""),
        ("continue", "row 1204"),
        ("set log[2] = 77", ""),
        ("x/2 log[2]", "log[2] = 0x4d "),
        ("force sum = 16'h8000", ""),
        ("step 5", ""),
        ("release", ""),
        ("step", ""),
        ("print sum", "sum = 32771"),
        ("wave 1203 1210 sum", "|0f9d|0fa0|8000 "),
        ("save s.state", "before row 1210"),
        ("reverse-continue", "row 154"),
        ("info changes", "5  1204  force sum = 32768 (0x8000)"),
        ("undo 1-2", "Taken back from row 104"),
        ("print sum", "sum = 450"),
        ("undo all", "set sum"),
        ("goto end", "It passed"),
        ("print sum", "sum = 5985"),
        ("wave w.vcd 100 299", "rows 100 to 299"),
    ];
    converse(&folder, "t.trace", &dialogue);
    folder
        .emulane("run d.emu --start-from s.state --cycles 2 --hold step=3 --expect sum=32774")
        .gives(0, &["1 passed"]);
    folder.emulane("replay t.trace --from 100 --to 299 -o replayed.vcd").gives(0, &[]);
    assert_eq!(folder.read("w.vcd"), folder.read("replayed.vcd"));
}

#[test]
fn a_force_counts_in_its_own_row_for_a_release_and_a_save() {
    let folder = compiled(crate::ADDER, &[("v.csv", "@test,@repeat,step,sum\nbug #2,20,1,\nbug #2,1,,7\n")]);
    let dialogue = [
        ("test 'bug #2' # it's the only one", "sum: expected 7, actual 20 (0x14)"),
        ("goto 5", ""),
        ("force sum = 'h64 # that's 100", ""),
        ("save s.state", ""),
        ("release sum", ""),
        ("print sum", "sum = 100"),
        ("break if sum == 103", ""),
        ("continue", "row 8"),
    ];
    converse(&folder, "d.emu --vectors v.csv", &dialogue);
    folder.emulane("run d.emu --start-from s.state --cycles 1 --expect sum=100").gives(0, &[]);
    folder.emulane("debug d.emu --vectors v.csv --filter none").gives(2, &["no test matches --filter"]);
}

#[test]
fn a_design_is_debugged_by_instance_and_a_forced_assertion_stops_it() {
    let design = "module leaf (input clk, input go, output reg [3:0] n = 0);
        always @(posedge clk)
            if (go)
                n <= n + 1;
        always @* assert (n != 3);
    endmodule
    module pair (input clk, input [1:0] go, output [3:0] a, output [3:0] b);
        leaf left (clk, go[0], a), right (clk, go[1], b);
    endmodule";
    let dialogue = [
        ("break 4 in right", "Breakpoint 1: d.sv:4 in right"),
        ("force go = 1", ""),
        ("scope left", "In left"),
        ("list 4", "\nB>   4 "),
        ("list 4", "d.sv, row 0, in left:"),
        ("scope pair.right", "In right"),
        ("list 3,4", "\nB    4 "),
        ("continue", "Row 3: d.sv:5: assertion failed in `left`"),
        ("force pair.go = 3", ""),
        ("display n", "1: right.n = 0"),
        ("continue", "Breakpoint 1, row 4: d.sv:4 in right\n     4                  n <= n + 1;\n1: right.n = 1"),
        ("whatis n", "right.n [3:0]: a register from d.sv:2"),
        ("up", "In pair"),
        ("info signals *.n", "left.n [3:0]   4\nright.n [3:0]  1\n"),
    ];
    converse(&Folder::with(&[("d.sv", design)]), "d.sv --clock clk", &dialogue);
}

#[test]
fn scripts_end_at_a_mistake_and_pipes_go_on() {
    let folder = mailbox();
    folder.emulane("run mailbox.v --clock clk --vectors mailbox.csv --trace t.trace").gives(1, &[]);
    let mistakes = [
        ("frobnicate", "no command `frobnicate`"),
        ("re", "could be any of"),
        ("print", "needs an argument"),
        ("print tale", "did you mean `tail`?"),
        ("print/z full", "no form `/z`"),
        ("break mailbox.v:3", "no statement"),
        ("break mailbox.v:42", "continuous assignments"),
        ("break mailbox.v:999", "ends with line 56"),
        ("break mailbx.v:50", "did you mean `mailbox.v`?"),
        ("break 50 in nowhere", "no instance `nowhere`"),
        ("break 50 if tale == 1", "did you mean `tail`?"),
        ("delete 4", "no breakpoint `4`"),
        ("goto 41", "from 0 to 40"),
        ("step 0", "at least 1"),
        ("continue 99999999", "at most 1,000,000 stops"),
        ("force in_data = 256", "does not fit in the 8 bits"),
        ("force in_data + 1 = 2", "not a signal"),
        ("release full", "not forced"),
        ("set full = 1", "not a register"),
        ("undo", "nothing has been changed"),
        ("wave 9 3", "row 9 is after row 3"),
        ("save t.trace", "is an input"),
        ("save mailbox.v", "is an input"),
        ("test idle", "no test `idle`"),
        ("source loop", "more than 32 deep"),
    ];
    folder.write("loop", "source loop");
    folder.write("piped", mistakes.map(|(command, _)| command).join("\n") + "\necho the end");
    let ended = Ended::of(folder.command("debug t.trace").stdin(File::open(folder.path("piped")).unwrap()));
    ended.gives(2, &mistakes.map(|(_, message)| message)).gives(2, &["<stdin>:4: ", "the end"]);

    folder.write("script", "\u{feff}# a comment\r\ngoto 34  # here\r\n\r\nprnt full\r\necho the end\r\n");
    assert!(!folder.emulane("debug t.trace -x script").gives(2, &["Row 34", "script:4: "]).text.contains("the end"));
    for (condition, status) in [("full", 0), ("empty", 1)] {
        Ended::of(folder.command("debug t.trace --row 34 -ex").arg(format!("assert {condition}"))).gives(status, &[]);
    }
}

#[test]
fn a_run_says_which_tests_get_to_a_breakpoint_and_judges_them_as_ever() {
    let folder = mailbox();
    let run = |options: &str| folder.emulane(&format!("run mailbox.v --clock clk --vectors mailbox.csv {options}"));
    // The test fails in the very row of its breakpoint.
    for engine in ["vector", "scalar"] {
        let options = format!("--break mailbox.v:54 --if out==0x40&&head==4 --filter busy --engine {engine}");
        run(&options).gives(1, &["FAIL busy: row 40", "busy: row 40, in queue"]);
    }
    run("--filter trickle --break mailbox.v:46").gives(0, &["reached by 1 of 1 test", "--test trickle --row 0"]);
    run("--filter trickle --break mailbox.v:46 --if !rst").gives(1, &["reached by 0 of 1 test", "1 passed"]);
    run("--break mailbox.v:43").gives(2, &["--break: no statement", "line 44"]);
    run("--break 50 --trace t.trace").gives(1, &["emulane debug t.trace --test"]);
    run("--trace t.trace --resume").gives(2, &["cannot be resumed"]);
    // Lanes are used again, by tests that come to the line in rows of their own.
    folder.write(
        "many.csv",
        (0..700).fold("@test,@repeat,in_valid\n".to_owned(), |text, test| {
            format!("{text}t{test},{},0\nt{test},2,1\n", test % 9 + 1)
        }),
    );
    folder
        .emulane("run mailbox.v --clock clk --vectors many.csv --break 50 --threads 1 --engine vector --report r.json")
        .gives(0, &[]);
    let expected: Vec<String> = (0..700).map(|test| (test % 9 + 1).to_string()).collect();
    assert_eq!(crate::each(&folder, "/breakpoints/0/row"), expected.join(" "));
}
