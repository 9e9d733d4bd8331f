//! Names that hold spaces, quotes, semicolons and markup stay text, wherever they are written.

use std::process::Command;

use quick_xml::events::Event;
use serde_json::json;

use crate::common::{Ended, Folder};

/// A shell or Yosys that took this for commands would make the file `hit`.
const ODD: &str = r#"a b'c";shell touch hit;$(touch hit)`touch hit`<x>&,#"#;
/// The like, as an escaped identifier can be.
const TOP: &str = r#"t";!touch${IFS}hit;'<x>&#"#;
const PORT: &str = r#"y";',<x>"#;
const TEXT: &str = r#""; shell touch hit; \"'<x>""#;
const FORMULA: &str = "=SUM(1;2)";

fn csv(text: &str) -> String {
    format!("\"{}\"", text.replace('"', "\"\""))
}

fn source() -> String {
    format!("{ODD}/{ODD}.v")
}

/// The output is the input, if both the macro and the parameter have come through whole. The test `ODD` fails.
fn folder() -> Folder {
    let design = format!(
        "module \\{TOP} #(parameter G = \"\") (input clk, input a, output reg \\{PORT} );
        `include \"same.vh\"
        reg words [0:0];
        initial $readmemb(\"a b;c'.bin\", words);
        always @* if (G == {TEXT} && `D == {TEXT} && words[0]) \\{PORT} = same; else \\{PORT} = 0;
        endmodule
        module other; endmodule"
    );
    let vectors = format!("@test,a,{}\n{},1,1\n,1,0\n{},1,1\n", csv(PORT), csv(ODD), csv(FORMULA));
    Folder::with(&[
        (&source(), &design),
        (&format!("{ODD}/{ODD}/same.vh"), "wire same = a;"),
        (&format!("{ODD}/a b;c'.bin"), "1"),
        (&format!("{ODD}.csv"), &vectors),
    ])
}

/// `emulane WORDS` on the design, with its temporary files in the odd folder too.
fn emulane(folder: &Folder, words: &str, more: &[&str]) -> Ended {
    let mut command = folder.command(words);
    command.args([&source(), "--top", TOP, "--clock", "clk", "-I", &format!("{ODD}/{ODD}")]);
    command.args([format!("-DD={TEXT}"), format!("-GG={TEXT}")]).args(more);
    let ended = Ended::of(command.env("TMPDIR", folder.path(ODD)));
    assert!(!folder.path("hit").exists());
    ended
}

#[track_caller]
fn assert_escaped(page: &str) {
    assert!(page.contains("&lt;x&gt;") && !page.contains("<x>"), "{page}");
}

#[test]
fn in_results_and_the_command_that_they_offer() {
    let (folder, vectors) = (folder(), format!("{ODD}.csv"));
    let run = emulane(&folder, "run --report r.json --junit j.xml --outputs o.csv", &["--vectors", &vectors]);
    let run = run.gives(1, &["1 passed, 1 failed"]);
    let report = folder.json("r.json");
    let names = ["/top", "/results/0/name", "/results/0/file", "/results/1/name"].map(|key| report.pointer(key));
    assert_eq!(json!(names), json!([TOP, ODD, vectors, FORMULA]));

    let xml = folder.read("j.xml");
    assert_escaped(&xml);
    let (mut reader, mut names) = (quick_xml::Reader::from_str(&xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => {
                let name = tag.try_get_attribute("name").unwrap();
                names.extend(name.map(|name| quick_xml::escape::unescape(&name.value).unwrap().into_owned()));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    assert_eq!(names, [TOP, TOP, ODD, FORMULA]);

    let (odd, port) = (csv(ODD), csv(PORT));
    assert_eq!(folder.read("o.csv"), format!("@test,a,{port}\n{odd},1,1\n{odd},1,1\n\" {FORMULA}\",1,1\n"));
    emulane(&folder, "run --vectors o.csv --report r.json", &[]).gives(0, &[]);
    assert_eq!(crate::each(&folder, "/name"), format!("{ODD} {FORMULA}"));

    let offered = run.text.lines().find(|line| line.contains("emulane replay")).unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-c", offered]).current_dir(folder.path("")).env("EMULANE_CACHE", "off");
    Ended::of(&mut shell).gives(0, &[&format!("of `{ODD}`, rows 0 to 1")]);
    assert!(!folder.path("hit").exists());
}

#[test]
fn in_coverage_and_array_pages() {
    let folder = folder();
    emulane(&folder, "cover --lcov c.info --html page --subset s.csv", &["--vectors", &format!("{ODD}.csv")])
        .gives(1, &[]);
    assert!(folder.read("c.info").lines().any(|line| line == format!("SF:{}", source())));
    assert_escaped(&folder.read("page/index.html"));
    folder.write(&format!("{ODD}.toml"), "fpga = { luts = 99, pins = 9 }");
    emulane(&folder, "compile -o d.emu --html a.html", &["--array", &format!("{ODD}.toml")]).gives(0, &[]);
    assert_escaped(&folder.read("a.html"));
}

#[test]
fn in_netlists_that_are_written() {
    let folder = folder();
    for format in ["v", "blif", "aig"] {
        emulane(&folder, &format!("transform -o d.{format}"), &[]).gives(0, &[]);
        folder.emulane(&format!("info d.{format}")).gives(0, &[PORT]);
    }
    folder.tool("iverilog", &["d.v"]).gives(0, &[]);
}

#[test]
fn a_parameter_is_a_value_and_no_more() {
    let folder = Folder::with(&[("d.v", "module t #(parameter G = 0) (output y); assign y = G; endmodule")]);
    Ended::of(folder.command("info d.v").arg("-GG=1; shell touch hit")).gives(2, &["is not NAME=VALUE"]);
    Ended::of(folder.command("info d.v --top").arg("t; shell touch hit")).gives(2, &["there is no module"]);
    Ended::of(folder.command("info d.v").arg("-DD; shell touch hit")).gives(2, &["is not NAME or NAME=VALUE"]);
}
