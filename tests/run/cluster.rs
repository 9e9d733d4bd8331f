//! `submit`: without a scheduler, and on the real Slurm of `scripts/slurm`.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use crate::common::{Ended, Folder};
use crate::shards::{Outcome, suite};
use crate::{ADDER, compiled};

/// What a shell, or Slurm's patterns for file names, would make something of.
const ODD: &str = "a b;touch hit;'\"$(touch hit)%j%%#";
/// Only a test that hangs waits this long.
const PATIENCE: Duration = Duration::from_secs(300);

/// The private cluster of a test, which is stopped however that ends.
struct Slurm(tempfile::TempDir);

impl Slurm {
    fn start(settings: &[&str]) -> Option<Self> {
        let slurm = Self(tempfile::tempdir().unwrap());
        let ended = slurm.script("start").args(settings).output().unwrap();
        let said = String::from_utf8_lossy(&ended.stderr);
        if ended.status.code() == Some(3) {
            // The harness would capture `eprint!`.
            let notice = format!("SKIPPED: this test needs a Slurm of its own: {said}");
            std::io::stderr().write_all(notice.as_bytes()).unwrap();
            return None;
        }
        assert!(ended.status.success(), "{said}");
        Some(slurm)
    }

    fn script(&self, verb: &str) -> Command {
        let mut command = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/slurm"));
        command.arg(verb).arg(self.0.path());
        command
    }

    /// Points `command` at this cluster, and at no other.
    fn on<'a>(&self, command: &'a mut Command) -> &'a mut Command {
        let is_slurms = |name: &str| ["SLURM_", "SBATCH_", "SQUEUE_", "SCANCEL_"].iter().any(|it| name.starts_with(it));
        for (name, _) in std::env::vars_os().filter(|(name, _)| is_slurms(&name.to_string_lossy())) {
            command.env_remove(name);
        }
        command.env("SLURM_CONF", self.0.path().join("slurm.conf"))
    }

    fn tool(&self, program: &str, arguments: &[&str]) -> String {
        Ended::of(self.on(Command::new(program).args(arguments))).gives(0, &[]).text
    }
}

impl Drop for Slurm {
    fn drop(&mut self) {
        self.script("stop").status().ok();
    }
}

/// A command that runs beside the test, and prints to `log`.
struct Background(Child);

impl Background {
    fn start(command: &mut Command, folder: &Folder) -> Self {
        let log = File::create(folder.path("log")).unwrap();
        Self(command.stdout(log.try_clone().unwrap()).stderr(log).spawn().unwrap())
    }

    fn signal(&self, folder: &Folder, name: &str) {
        folder.tool("sh", &["-c", &format!("kill -s {name} {}", self.0.id())]).gives(0, &[]);
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

#[track_caller]
fn wait_until(folder: &Folder, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        let log = folder.read("log");
        assert!(started.elapsed() < PATIENCE && !log.contains("error:"), "it never came; submit said:\n{log}");
        std::thread::sleep(Duration::from_millis(100));
    }
}

#[test]
fn a_cancelled_task_and_a_killed_submit_change_nothing_on_slurm() {
    // Three shards then need two arrays.
    let Some(slurm) = Slurm::start(&["MaxArraySize=3"]) else { return };
    let folder = compiled(ADDER, &[("v.csv", &suite(1100))]);
    let local = folder.emulane("run d.emu --vectors v.csv --junit j.xml --report r.json").gives(1, &[]);
    let local = Outcome::of(&folder, &local, &["j.xml"]);
    let submit = |options: &str, for_sbatch: &[&str]| {
        let mut command = folder.command("submit d.emu --vectors v.csv --junit j.xml --report r.json");
        slurm.on(command.args(options.split_whitespace()).args(["--folder", ODD, "--"]).args(for_sbatch));
        // Were this heeded, every task would pass for lost.
        command.env("SQUEUE_PARTITION", "other");
        command
    };
    Ended::of(&mut submit("", &["--partition=nowhere"])).gives(2, &["sbatch failed", "invalid partition"]);

    // The task of shard 2 will run its tests, and then wait for ever to write their results.
    let report = |shard: u32| folder.path(&format!("{ODD}/reports/{shard}.json"));
    folder.tool("mkfifo", &[report(2).to_str().unwrap()]).gives(0, &[]);
    let first = Background::start(&mut submit("--threads 2", &["--comment", ODD]), &folder);
    let has_said = |part: &str| folder.read("log").contains(part);
    let has_run = || {
        fs::read_to_string(folder.path(&format!("{ODD}/logs/{}_2.log", job(&folder))))
            .is_ok_and(|log| log.contains("on 2 threads"))
    };
    wait_until(&folder, || {
        has_said("submitted shard 3 as job") && report(1).is_file() && report(3).is_file() && has_run()
    });
    let task = format!("{}_2", job(&folder));
    assert_eq!(
        slurm.tool("squeue", &["--noheader", "--format=%T %C %k", "--jobs", &task]),
        format!("RUNNING 2 {ODD}\n")
    );
    Ended::of(&mut submit("", &[])).gives(2, &["another `emulane submit` is using"]);
    drop(first);
    Ended::of(&mut submit("--cycles 50", &[])).gives(2, &["the suite has changed", "2 done and ", "--restart"]);

    let mut second = Background::start(&mut submit("", &[]), &folder);
    wait_until(&folder, || has_said("2 of 3 shards done, 1 running"));
    assert!(has_said("picking up") && !has_said("submitted"));
    // It must not submit again before the pipe has gone.
    second.signal(&folder, "STOP");
    slurm.tool("scancel", &[&task]);
    fs::remove_file(report(2)).unwrap();
    second.signal(&folder, "CONT");
    wait_until(&folder, || second.0.try_wait().unwrap().is_some());
    assert!(has_said("shard 2 left no report (CANCELLED); submitting again"), "{}", folder.read("log"));
    assert_eq!(folder.read("log").matches("submitted shard").count(), 1);
    assert_eq!(second.0.wait().unwrap().code(), Some(1));
    local.assert_same(&Outcome::of(&folder, &folder.tool("cat", &["log"]), &["j.xml"]));
    assert!(!folder.path("hit").exists() && !folder.path(&format!("{ODD}/hit")).exists());

    // A shard that can never succeed is given up, with its reason.
    folder.write(&format!("{ODD}/reports/3.json"), "{");
    folder.write(&format!("{ODD}/tests/3"), "these are no tests");
    let said = ["the report is damaged", "shard 3 of 3 left no report in 1 attempt", "tests/3: the file is damaged"];
    Ended::of(&mut submit("--retries 0", &[])).gives(2, &said);

    let mut command = folder.command("submit d.emu --random 3 --cycles 2 --folder back\\slash%j");
    let ended = Ended::of(slurm.on(&mut command)).gives(0, &["ok: 3 passed"]);
    folder.write("log", ended.text);
    assert!(folder.read(&format!("back\\slash%j/logs/{}_1.log", job(&folder))).contains("ok: 3 passed"));
}

/// The number of the first array that `submit` has logged.
fn job(folder: &Folder) -> String {
    let log = folder.read("log");
    log.split_once(" as job ").unwrap().1.chars().take_while(char::is_ascii_digit).collect()
}

#[test]
fn a_job_holds_all_that_its_tasks_need() {
    let design = "module m (input clk, input [1:0] at, output reg [7:0] q = 0);\nreg [7:0] ram [0:3];
                  always @(posedge clk)\nif (at == 3)\nram[q[1:0]] <= q;\nelse\nq <= ram[at];\nendmodule";
    let lines = (0..600).map(|test| format!("t{test},{},,p{}.hex\nt{test},0,5,\n", test % 4, test % 3));
    let vectors = "@test,at,q,@load:ram\n".to_owned() + &lines.collect::<String>();
    let programs = [("p0.hex", "5 5 5 5"), ("p1.hex", "5 6 5 5"), ("p2.hex", "5 5 5 7")];
    let folder = compiled(design, &[&programs[..], &[("v.csv", &vectors)]].concat());
    let (tests, files) =
        ("d.emu --vectors v.csv --tests-at d.v:5 --lcov c.info --html page", ["c.info", "page/index.html"]);
    let local = Outcome::of(&folder, &folder.emulane(&format!("cover {tests} --report r.json")).gives(1, &[]), &files);

    let submit = |options: &str| folder.emulane(&format!("submit {tests} --dry-run --folder job {options}"));
    submit("--shards 9").gives(0, &["fills only 2 shards", "for each I from 1 to 2"]);
    folder.tool("job/job.sh", &["1"]).gives(0, &["in shard 1/2 of a suite of 600 tests"]);
    submit("").gives(0, &["picking up the job in job: 1 of 2 shards done"]);
    folder.tool("job/job.sh", &["3"]).gives(2, &["the job has no shard 3", "from 1 to 2"]);
    submit("--shards 1").gives(2, &["the number of shards has changed", "--restart"]);
    submit("--metrics line").gives(2, &["what is measured"]);
    folder.write("p2.hex", "0");
    submit("").gives(2, &["a program has changed"]);
    fs::remove_file(folder.path("v.csv")).unwrap();
    folder.tool("job/job.sh", &["2"]).gives(0, &[]);
    let merged = folder.emulane("merge job/reports --lcov c.info --html page --report r.json").gives(1, &[]);
    local.assert_same(&Outcome::of(&folder, &merged, &files));

    folder.write("v.csv", vectors);
    submit("").gives(0, &["a program has changed, so the job in job starts afresh"]);
    assert!(!folder.path("job/reports/1.json").exists());
    folder.tool("job/job.sh", &["2"]).gives(0, &[]);
    folder.write("d.v", design.replace("== 3", "== 2"));
    folder.emulane("compile d.v --clock clk -o d.emu").gives(0, &[]);
    submit("").gives(2, &["the design"]);
    submit("--restart").gives(0, &["starts afresh"]);
}

/// Gives `folder` programs in `bin`, each a name and its shell commands.
fn install(folder: &Folder, programs: &[(&str, &str)]) {
    folder.write("bin/.keep", "");
    for (name, text) in programs {
        let path = format!("bin/{name}");
        folder.write("text", format!("#!/bin/sh\n{text}\n"));
        // A file that this process has had open may be busy in the child of another test.
        folder.tool("cp", &["text", &path]).gives(0, &[]);
        fs::set_permissions(folder.path(&path), fs::Permissions::from_mode(0o755)).unwrap();
    }
}

/// An `sbatch` that runs the job's only shard there and then.
const AT_ONCE: (&str, &str) = ("sbatch", "emulane-job/job.sh 1 >&2; echo 7");

#[test]
fn a_job_that_is_picked_up_reports_what_a_run_would_now() {
    let vectors = "@test,step,sum\nt,1,9\n";
    let folder = compiled(ADDER, &[("v.csv", vectors), ("w.csv", vectors)]);
    fs::copy(folder.path("d.emu"), folder.path("e.emu")).unwrap();
    install(&folder, &[AT_ONCE, ("squeue", "")]);
    let agrees = |command: &str, arguments: &str, said: &str| {
        let [local, submitted] = [(command, ""), ("submit", said)].map(|(command, said)| {
            let mut command = folder.command(&format!("{command} {arguments} --report r.json"));
            Outcome::of(&folder, &Ended::of(command.env("PATH", folder.path("bin"))).gives(1, &[said]), &[])
        });
        local.assert_same(&submitted);
    };
    agrees("run", "d.emu --vectors v.csv", "submitted");
    agrees("run", "e.emu --vectors v.csv", "picking up");
    agrees("run", "e.emu --vectors w.csv", "the path or form of a file");
    folder.write("w.csv", vectors.replace('9', "0x9"));
    agrees("run", "e.emu --vectors w.csv", "starts afresh");
    agrees("cover", "e.emu --vectors w.csv --lcov c.info", "starts afresh");
    agrees("cover", "e.emu --vectors w.csv --html page", "picking up");
}

#[test]
fn a_late_report_of_the_job_before_is_not_taken() {
    let design = "module m (input clk, input at, output [7:0] q); reg [7:0] ram [0:1];
                  always @(posedge clk) if (at) ram[at] <= 0; assign q = ram[at]; endmodule";
    // Only the first shard has the program that changes.
    let vectors =
        (1..600).fold("@test,q,@load:ram\nt0,5,a.hex\n".to_owned(), |text, it| format!("{text}t{it},5,b.hex\n"));
    let folder = compiled(design, &[("v.csv", &vectors), ("a.hex", "5"), ("b.hex", "5")]);
    install(&folder, &[("sbatch", "for shard in 1 2; do emulane-job/job.sh $shard; done >&2; echo 7"), ("squeue", "")]);
    let submit = |options: &str| {
        Ended::of(folder.command(&format!("submit d.emu --vectors v.csv {options}")).env("PATH", folder.path("bin")))
    };
    submit("").gives(0, &["600 passed"]);
    let late = folder.read("emulane-job/reports/1.json");
    folder.write("a.hex", "6");
    submit("--dry-run").gives(0, &["a program has changed"]);
    folder.tool("emulane-job/job.sh", &["2"]).gives(0, &[]);
    folder.write("emulane-job/reports/1.json", late);
    folder.emulane("merge emulane-job/reports").gives(2, &["shard 2/2 is of another job than shard 1/2"]);
    submit("").gives(1, &["the report is of another job", "599 passed, 1 failed"]);
}

#[test]
fn a_restart_cancels_the_job_whatever_the_users_filters() {
    let folder = compiled(ADDER, &[]);
    let squeue = "echo \"7|1|RUNNING|None|$(cd emulane-job; pwd -P)\"";
    install(&folder, &[AT_ONCE, ("squeue", squeue), ("scancel", "echo \"$SCANCEL_PARTITION$*\" >cancelled")]);
    for options in ["", "--restart"] {
        let mut command = folder.command(&format!("submit d.emu --cycles 1 {options}"));
        Ended::of(command.env("PATH", folder.path("bin")).env("SCANCEL_PARTITION", "other")).gives(0, &["1 passed"]);
    }
    assert_eq!(folder.read("cancelled"), "--quiet 7\n");
}

#[test]
fn merged_tasks_name_no_reproducer_that_is_not_there() {
    let folder = compiled(ADDER, &[("b.v", &ADDER.replace(">= 10", ">= 0"))]);
    folder.emulane("submit d.emu --against b.v --cycles 1 --dry-run").gives(0, &[]);
    folder.tool("emulane-job/job.sh", &["1"]).gives(0, &[]);
    folder.emulane("merge emulane-job/reports --report r.json").gives(1, &["done: 0 in d.emu, 1 in b.v"]);
    assert!(folder.json("r.json")["against"]["reproducer"].is_null());
}

#[test]
fn submit_says_what_keeps_it_from_slurm() {
    let folder = compiled(ADDER, &[("v.csv", &suite(3)), ("mine/notes", "keep")]);
    let submit = |options: &str| {
        Ended::of(folder.command(&format!("submit d.emu --vectors v.csv {options}")).env("PATH", folder.path("bin")))
    };
    submit("").gives(2, &["cannot find `sbatch`", "--dry-run"]);
    submit("-- --array=1-9").gives(2, &["--array cannot be passed on", "--shards"]);
    submit("--shards 100001").gives(2, &["100000"]);
    submit("--trace t").gives(2, &["`replay` command that needs no trace"]);
    submit("--outputs=o.csv").gives(2, &["run --shard I/N --outputs"]);
    submit("--break d.v:4").gives(2, &["run --shard I/N --break"]);
    submit("--subset").gives(2, &["cover --shard I/N --subset"]);
    submit("--dry-run --folder mine").gives(2, &["mine: the folder holds other files"]);
    assert_eq!(fs::read_dir(folder.path("mine")).unwrap().count(), 1);

    // A controller that fails to answer once, while the task is running, has not lost it.
    let squeue =
        "if [ -e asked ]; then emulane-job/job.sh 1 >&2; else : >asked; echo Unable to contact >&2; exit 1; fi";
    install(&folder, &[("sbatch", "echo 7"), ("squeue", squeue)]);
    let ended = submit("").gives(0, &["Unable to contact", "ok: 3 passed"]);
    assert_eq!(ended.text.matches("submitted").count(), 1);
}
