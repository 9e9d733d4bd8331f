//! Talks to Slurm through `sbatch`, `squeue`, `scancel` and `scontrol`. It needs no accounting, and no shell.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{OsStr, OsString};
use std::io::ErrorKind;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde::{Deserialize, Serialize};

use super::job::Folder;
use crate::error::{Error, Result};
use crate::suite::printable;

/// One more than the highest index of a task, unless the cluster says otherwise.
const DEFAULT_ARRAY_SIZE: u32 = 1_001;

/// The states that a task never leaves. In any other it may yet write its report.
const ENDED: [&str; 9] =
    ["BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY", "PREEMPTED", "TIMEOUT"];

/// Options of `sbatch` that would take the job out of our hands: the long and short name, and what to do instead.
const RESERVED: [(&str, Option<char>, &str); 6] = [
    ("array", Some('a'), "give --shards, and --at-once to limit the tasks that run together"),
    ("chdir", Some('D'), "give --folder"),
    ("quiet", Some('Q'), "leave it out"),
    ("test-only", None, "give --dry-run"),
    ("wait", Some('W'), "leave it out: submit waits anyway"),
    ("wrap", None, "leave it out"),
];

/// A job array that has been submitted.
#[derive(Clone, Serialize, Deserialize)]
pub struct Array {
    pub id: u64,
    /// Given if `sbatch` named one, as it does with `--clusters`.
    cluster: Option<String>,
    /// A task runs the shard of its index plus this.
    offset: u32,
    /// Its working folder. Slurm reuses numbers, and this tells our array from a later one.
    folder: String,
}

impl Array {
    /// Slurm's name for the task of `shard`.
    pub fn task(&self, shard: u32) -> String {
        format!("{}_{}", self.id, shard - self.offset)
    }

    /// Where that task's output goes, unless the user has said.
    pub fn log(&self, folder: &Folder, shard: u32) -> PathBuf {
        folder.0.join(format!("logs/{}.log", self.task(shard)))
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum State {
    /// With Slurm's reason.
    Waiting(String),
    Running,
    /// With Slurm's name for how.
    Ended(String),
}

#[derive(Debug, PartialEq)]
pub struct Task {
    /// Index into the arrays that were asked about.
    pub array: usize,
    pub state: State,
}

pub struct Slurm {
    /// For `sbatch`. The later of two wins.
    options: Vec<OsString>,
    at_once: Option<u32>,
}

impl Slurm {
    /// `options` are the user's for `sbatch`. Each task gets `threads` processors, if that is given.
    pub fn new(options: &[OsString], threads: Option<usize>, at_once: Option<u32>) -> Result<Self> {
        for option in options.iter().map(|option| option.to_string_lossy()) {
            let name = option.split('=').next().unwrap_or_default();
            // `sbatch` takes any start of a long name.
            let is_named = |&&(long, short, _): &&(&str, Option<char>, &str)| match name.strip_prefix("--") {
                Some(start) => start.len() > 1 && long.starts_with(start),
                None => name.strip_prefix('-').zip(short).is_some_and(|(rest, short)| rest.starts_with(short)),
            };
            if let Some((long, _, instead)) = RESERVED.iter().find(is_named) {
                return Err(Error::new(format!("sbatch's --{long} cannot be passed on")).help(*instead));
            }
        }
        let threads = threads.map(|threads| format!("--cpus-per-task={threads}").into());
        Ok(Self { options: threads.into_iter().chain(options.iter().cloned()).collect(), at_once })
    }

    /// Refuses a machine without Slurm, before any long work.
    pub fn check_installed(&self) -> Result<()> {
        let folders = std::env::var_os("PATH").unwrap_or_default();
        let is_missing = |name: &&str| !std::env::split_paths(&folders).any(|folder| folder.join(name).is_file());
        ["sbatch", "squeue"].into_iter().find(is_missing).map_or(Ok(()), |name| Err(missing(name)))
    }

    /// The most shards that one array can stand for.
    pub fn array_span(&self) -> u32 {
        array_span(&output(&mut command("scontrol", ["show", "config"])).unwrap_or_default())
    }

    /// Submits one array for `shards`, which are in order, and above `offset` by at most [`Slurm::array_span`].
    pub fn submit(&self, folder: &Folder, name: &str, shards: &[u32], offset: u32) -> Result<Array> {
        let indices = super::ranges(&Vec::from_iter(shards.iter().map(|shard| shard - offset)));
        let at_once = self.at_once.map(|tasks| format!("%{tasks}")).unwrap_or_default();
        let path = folder.0.to_string_lossy().into_owned();
        // The log's whole path is a pattern, in which a backslash cannot be text. The script then opens the log itself.
        let (log, mode) = match path.contains('\\') {
            true => ("/dev/null".to_owned(), "array-with-log"),
            false => (format!("{}/logs/%A_%a.log", path.replace('%', "%%")), "array"),
        };
        let mut sbatch = command("sbatch", ["--parsable", &format!("--output={log}"), "--open-mode=append"]);
        sbatch.arg(format!("--job-name=emulane-{}", printable(name))).arg(format!("--chdir={path}"));
        sbatch.arg(format!("--array={indices}{at_once}")).args(&self.options);
        sbatch.arg(folder.script()).args([&offset.to_string(), mode]);
        let answer = output(sbatch.env_remove("SBATCH_WAIT"))?;
        let (id, cluster) = job_of(&answer)
            .ok_or_else(|| Error::new(format!("sbatch gave no job number, but said `{}`", answer.trim())))?;
        Ok(Array { id, cluster, offset, folder: path })
    }

    /// For each shard of `arrays` that Slurm still remembers: a task that has not ended, or else its latest.
    pub fn tasks(&self, arrays: &[Array]) -> Result<BTreeMap<u32, Task>> {
        let mut tasks = BTreeMap::new();
        for cluster in BTreeSet::from_iter(arrays.iter().map(|array| &array.cluster)) {
            // Asking by number fails for a job that Slurm has forgotten.
            let mut squeue = command("squeue", ["--me", "--all", "--array", "--noheader", "--states=all"]);
            squeue.arg("--format=%F|%K|%T|%r|%Z").args(cluster.iter().map(|name| format!("--clusters={name}")));
            read_queue(&output(&mut squeue)?, arrays, cluster.as_deref(), &mut tasks);
        }
        Ok(tasks)
    }

    pub fn cancel<'a>(&self, arrays: impl Iterator<Item = &'a Array>) -> Result<()> {
        BTreeSet::from_iter(arrays.map(|array| (array.id, &array.cluster))).into_iter().try_for_each(|(id, cluster)| {
            let cluster = cluster.iter().map(|name| format!("--clusters={name}"));
            output(command("scancel", cluster).arg("--quiet").arg(id.to_string())).map(drop)
        })
    }
}

fn command(program: &str, arguments: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Command {
    let mut command = Command::new(program);
    command.args(arguments).stdin(Stdio::null());
    // A user's own filters would hide tasks, which would then pass for lost, or go on when they are cancelled.
    let is_filter =
        |name: &OsString| [&b"SQUEUE_"[..], b"SCANCEL_"].iter().any(|it| name.as_encoded_bytes().starts_with(it));
    if program != "sbatch" {
        std::env::vars_os().map(|(name, _)| name).filter(is_filter).for_each(|name| _ = command.env_remove(name));
    }
    command
}

fn missing(program: &str) -> Error {
    Error::new(format!("cannot find `{program}`, so this machine cannot submit to Slurm"))
        .help("submit from a login node of the cluster; without Slurm, use --dry-run or `emulane run --shard I/N`")
}

/// What `command` prints, if it succeeds.
fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().to_string_lossy().into_owned();
    let ended = command.output().map_err(|error| match error.kind() {
        ErrorKind::NotFound => missing(&program),
        _ => Error::new(format!("cannot run `{program}`: {error}")),
    })?;
    if ended.status.success() {
        return Ok(String::from_utf8_lossy(&ended.stdout).into_owned());
    }
    let said = String::from_utf8_lossy(&ended.stderr);
    let said: String = said.lines().take(20).map(|line| format!("\n  {}", printable(line))).collect();
    Err(Error::new(format!("{program} failed ({}){said}", ended.status)))
}

/// Reads `NUMBER[;CLUSTER]`, which a site's wrapper may print among other things.
fn job_of(answer: &str) -> Option<(u64, Option<String>)> {
    answer.lines().rev().find_map(|line| {
        let line = line.trim().trim_start_matches("Submitted batch job ");
        let (id, cluster) = line.split_once(';').map_or((line, None), |(id, cluster)| (id, Some(cluster.to_owned())));
        Some((id.parse().ok()?, cluster))
    })
}

/// From the text of `scontrol show config`.
fn array_span(config: &str) -> u32 {
    let number_after = |key: &str| {
        let rest = config.split_once(key)?.1.trim_start_matches([' ', '=']);
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok()
    };
    let highest = number_after("MaxArraySize").unwrap_or(DEFAULT_ARRAY_SIZE).saturating_sub(1);
    highest.min(number_after("max_array_tasks").unwrap_or(u32::MAX)).max(1)
}

fn read_queue(queue: &str, arrays: &[Array], cluster: Option<&str>, tasks: &mut BTreeMap<u32, Task>) {
    let read = |line: &str| {
        let [id, index, state, rest] = Vec::from_iter(line.splitn(4, '|'))[..] else { return None };
        let id: u64 = id.parse().ok()?;
        let array = arrays.iter().rposition(|array| array.id == id && array.cluster.as_deref() == cluster)?;
        let reason = rest.strip_suffix(arrays[array].folder.split('\n').next()?)?.strip_suffix('|')?;
        let state = match state {
            _ if ENDED.contains(&state) => State::Ended(state.to_owned()),
            "RUNNING" | "COMPLETING" => State::Running,
            "PENDING" => State::Waiting(printable(reason)),
            _ => State::Waiting(printable(state)),
        };
        Some((arrays[array].offset.checked_add(index.parse().ok()?)?, Task { array, state }))
    };
    let rank = |task: &Task| (!matches!(task.state, State::Ended(_)), task.array);
    // A folder's name may end in a carriage return, as when a script that has such line ends gives it.
    for (shard, task) in queue.split('\n').filter_map(read) {
        if tasks.get(&shard).is_none_or(|known| rank(known) <= rank(&task)) {
            tasks.insert(shard, task);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shard_goes_by_its_live_task_and_never_by_another_jobs() {
        let array = |id, offset| Array { id, cluster: None, offset, folder: "/a|b".into() };
        let queue = "CLUSTER: c\n8|1|PENDING|Resources|/a|b\n7|1|CANCELLED|None|/a|b\n7|2|TIMEOUT|TimeLimit|/a|b\n\
                     9|1|RUNNING|None|/a|b\n7|3|RUNNING|None|/elsewhere\n6|4|RUNNING|None|/a|b\n7|5|SUSPENDED|None|/a|b";
        let mut tasks = BTreeMap::new();
        read_queue(queue, &[array(7, 0), array(8, 0), array(9, 1000)], None, &mut tasks);
        let found = Vec::from_iter(tasks.into_iter().map(|(shard, task)| (shard, task.array, task.state)));
        let expected = [
            (1, 1, State::Waiting("Resources".into())),
            (2, 0, State::Ended("TIMEOUT".into())),
            (5, 0, State::Waiting("SUSPENDED".into())),
            (1001, 2, State::Running),
        ];
        assert_eq!(found, expected);
    }

    #[test]
    fn a_task_is_found_whatever_its_folder_is_called() {
        for folder in ["/a\r", "/a\nb", "/a\r\nb", "/a\n", "/a "] {
            let (array, mut tasks) =
                (Array { id: 7, cluster: None, offset: 0, folder: folder.into() }, BTreeMap::new());
            read_queue(&format!("7|1|RUNNING|None|{folder}\n"), &[array], None, &mut tasks);
            assert_eq!(tasks.len(), 1, "{folder:?}");
        }
    }

    #[test]
    fn answers_are_read_as_the_manual_gives_them() {
        assert_eq!(job_of("12\n"), Some((12, None)));
        assert_eq!(job_of("welcome\n12;west\nbye\n"), Some((12, Some("west".into()))));
        assert_eq!(job_of("no\n"), None);
        assert_eq!(array_span(""), 1000);
        assert_eq!(array_span("MaxArraySize            = 51\n"), 50);
        assert_eq!(array_span("MaxArraySize = 100001\nSchedulerParameters = defer,max_array_tasks=300,x\n"), 300);
    }

    #[test]
    fn only_options_that_take_the_job_away_are_refused() {
        let is_taken = |option: &str| Slurm::new(&[option.into()], None, None).is_ok();
        assert!(
            ["--wait-all-nodes=1", "-Aarray", "--account=a", "-w", "-q", "--time=5", "array"].map(is_taken)
                == [true; 7]
        );
        assert!(["--array=1-4", "--arr", "-a1", "-W", "--wrap=x", "-D/tmp"].map(is_taken) == [false; 6]);
    }
}
