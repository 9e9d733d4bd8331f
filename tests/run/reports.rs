//! What a run prints and writes, and which tests it picks.

use std::process::Stdio;

use quick_xml::events::Event;
use serde_json::json;

use super::common::Folder;
use super::{ADDER, compiled, each};

#[test]
fn a_failure_gives_its_place_and_every_wrong_port_in_the_radix_of_its_column() {
    let folder = compiled(ADDER, &[]);
    for (column, cell, shown) in [
        ("sum", "7", "expected 7, actual 250"),
        ("sum", "-7", "expected -7, actual -6"),
        ("sum", "0x1x", "expected 0x1x, actual 0xfa"),
        ("sum:bin", "111", "expected 0b00000111, actual 0b11111010"),
    ] {
        folder.write("v.csv", format!("@repeat,step,{column},done\n# wait\n2,125,,\n1,,{cell},0\n"));
        let message = format!("FAIL v: row 2 (v.csv:4)\n  sum: {shown}\n  done: expected 0, actual 1\n");
        let note = "note: inputs without a column stay 0: `rst`";
        folder.emulane("run d.emu --vectors v.csv --report r.json").gives(1, &[&message, note, "cycles/s"]);
    }
    let report = folder.json("r.json");
    assert_eq!([&report["tests"], &report["passed"], &report["failed"], &report["rows"]], [1, 0, 1, 3]);
    assert_eq!(
        report["results"][0]["failure"]["mismatches"][1],
        json!({"port": "done", "expected": "0", "actual": "1"})
    );
}

#[test]
fn an_assertion_fails_only_its_own_test() {
    let design = "module top (input clk, input [3:0] a);\nalways @(posedge clk)\n  assert (a != 9);\nendmodule";
    let folder = compiled(design, &[("v.csv", "@test,a\ngood,1\nbad,2\nbad,9\ngood,8\n")]);
    let ended = folder.emulane("run d.emu --vectors v.csv --report r.json");
    assert!(!ended.gives(1, &["FAIL bad: row 1 (v.csv:4)", "d.v:3: ", "1 passed"]).text.contains("checks nothing"));
    assert_eq!(each(&folder, "/failure/kind"), "null assertion");
}

#[test]
fn tests_that_check_nothing_are_pointed_out() {
    let folder = compiled(ADDER, &[("none.csv", "step,sum\n1,x\n2,\n"), ("some.csv", "step,sum\n1,0\n")]);
    folder.emulane("run d.emu --vectors none.csv").gives(0, &["this suite checks nothing"]);
    folder.emulane("run d.emu --vectors .").gives(0, &["nothing is checked in 1 test, such as `none`"]);
    assert!(!folder.emulane("run d.emu --vectors some.csv").gives(0, &[]).text.contains("warning"));
}

#[test]
fn awkward_names_survive_junit_and_outputs() {
    let folder = compiled(ADDER, &[("v.csv", "@test,sum\n\"#<a> & \"\"b\"\", ]]>\",1\nbell\u{7},0\n")]);
    folder.emulane("run d.emu --vectors v.csv --junit j.xml --outputs o.csv").gives(1, &[]);
    let xml = folder.read("j.xml");
    let (mut reader, mut found) = (quick_xml::Reader::from_str(&xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => {
                let attribute = ["name", "type"].iter().find_map(|key| tag.try_get_attribute(key).unwrap());
                found.extend(
                    attribute.map(|attribute| quick_xml::escape::unescape(&attribute.value).unwrap().into_owned()),
                );
            }
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(found, ["adder", "adder", "#<a> & \"b\", ]]>", "mismatch", "bell\u{fffd}"]);
    folder.emulane("run d.emu --vectors o.csv --report r.json").gives(0, &[]);
    assert_eq!(each(&folder, "/name"), "#<a> & \"b\", ]]> bell\u{7}");
}

#[test]
fn a_guessed_code_page_is_noted() {
    let folder = compiled(ADDER, &[]);
    folder.write("v.csv", b"@test,sum\ncaf\xe9,1\n");
    folder.emulane("run d.emu --vectors v.csv").gives(1, &["v.csv is not UTF-8", "FAIL café"]);
}

#[test]
fn outputs_fold_rows_only_where_the_input_did() {
    let folder = compiled(ADDER, &[("plain.csv", "step\n0\n0\n"), ("folded.csv", "@repeat,step\n2,1\n900,0\n")]);
    folder.emulane("run d.emu --vectors plain.csv --outputs o.csv").gives(0, &[]);
    assert_eq!(folder.read("o.csv"), "@test,rst,step,sum,done\nplain,0,0x00,0x00,0\nplain,0,0x00,0x00,0\n");
    folder.emulane("run d.emu --vectors folded.csv --outputs o.csv").gives(0, &[]);
    assert!(
        folder
            .read("o.csv")
            .ends_with("done\nfolded,1,0,0x01,0x00,0\nfolded,1,0,0x01,0x01,0\nfolded,900,0,0x00,0x02,0\n")
    );
}

#[test]
fn an_output_that_is_an_input_of_the_same_name_has_one_column() {
    let folder = Folder::with(&[("d.bench", "INPUT(a)\nOUTPUT(a)\nOUTPUT(y)\ny = NOT(a)\n"), ("v.csv", "a,y\n1,0\n")]);
    folder.emulane("run d.bench --vectors v.csv --outputs o.csv").gives(0, &[]);
    assert_eq!(folder.read("o.csv"), "@test,a,y\nv,1,0\n");
}

#[test]
fn folders_are_read_in_order_and_names_stay_distinct() {
    let (plain, named) = ("sum\n0\n", "@test,sum\nboot,0\n");
    let files =
        [("s/b/t.csv", plain), ("s/a/t.csv", plain), ("s/x.csv", named), ("s/y.CSV", named), ("s/notes.txt", "?")];
    let folder = compiled(ADDER, &files);
    for (options, names) in [
        ("s/x.csv", "a/t.csv b/t.csv x:boot y:boot"),
        ("--filter boot --filter b/", "b/t.csv x:boot y:boot"),
        ("--filter *t", "x:boot y:boot"),
        ("--filter x:boot --filter t --exact", "x:boot"),
    ] {
        folder.emulane(&format!("run d.emu --report r.json --vectors s {options}")).gives(0, &[]);
        assert_eq!(each(&folder, "/name"), names);
    }
    folder.emulane("run d.emu --vectors s --filter nope").gives(1, &["no test matches --filter or --test, of 4"]);
    folder.write("empty/readme", "");
    folder.emulane("run d.emu --vectors empty").gives(2, &["empty: the folder holds no .csv"]);
    folder.emulane("run d.emu --vectors gone.csv").gives(2, &["gone.csv: cannot read"]);
}

#[test]
fn no_file_is_lost_to_a_bad_command() {
    let folder = compiled(ADDER, &[("s/v.csv", "sum\n0\n"), ("bad.csv", "sum\n999\n"), ("old.xml", "kept")]);
    for output in ["--outputs ./s/v.csv", "--junit d.emu"] {
        folder.emulane(&format!("run d.emu --vectors s {output}")).gives(2, &["is an input"]);
    }
    folder.emulane("run d.emu --vectors s --junit x --report ./x").gives(2, &["two outputs"]);
    folder.emulane("run d.emu --vectors s --junit no/such.xml").gives(2, &["cannot write"]);
    folder.emulane("run d.emu --vectors bad.csv --junit old.xml").gives(2, &["bad.csv:2:1"]);
    assert_eq!([folder.read("s/v.csv"), folder.read("old.xml")], ["sum\n0\n", "kept"]);
}

#[test]
fn a_closed_pipe_changes_neither_the_status_nor_the_report() {
    let folder = compiled(ADDER, &[("v.csv", "sum\n1\n")]);
    let (_, closed) = std::io::pipe().unwrap();
    let status =
        folder.command("run d.emu --vectors v.csv --report r.json").stdout(closed).stderr(Stdio::null()).status();
    assert_eq!((status.unwrap().code(), each(&folder, "/passed")), (Some(1), "false".into()));
}
