//! The folder that `submit` and its tasks share. It holds all that a task reads, so the user's files may change.
//!
//! ```text
//! job.json        what the job is of, and its Slurm arrays
//! job.sh          runs one shard
//! design          what the job is of, the orders and the image, after a hash of them
//! tests/I         the parcel of shard I
//! reports/I.json  there once shard I is done
//! logs/           what each task printed
//! ```

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use emu_model::Image;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::slurm::{Array, Slurm, State};
use crate::cover::Survey;
use crate::design::Design;
use crate::digest::{self, Digest};
use crate::error::{Error, Result};
use crate::files::Output;
use crate::suite::report::{ReplayCommand, Stamp, quoted};
use crate::suite::{BATCH, Suite};

/// The most shards that a job has unless the user says. It is the largest array that Slurm takes by default.
const USUAL_SHARDS: u32 = 1_000;
const MANIFEST: &str = "job.json";
const LOCK: &str = "lock";
const SUBFOLDERS: [&str; 3] = ["tests", "reports", "logs"];
const SCRIPT_START: &str = r#"#!/bin/sh
# `job.sh I` runs shard I. A Slurm array gives an offset in place of I, and a second word.
shard=${1:?give the number of a shard}
case $2 in array*) shard=$(($1 + SLURM_ARRAY_TASK_ID)) ;; esac
case $2 in *-with-log) exec >>"logs/${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log" 2>&1 ;; esac
"#;

/// What tasks are to do with their tests.
#[derive(Serialize, Deserialize)]
pub struct Orders {
    /// Given if they measure coverage.
    pub survey: Option<Survey>,
    pub replay: ReplayCommand,
}

/// All that a task reads beside its parcel.
pub struct Brief {
    pub design: Design,
    pub orders: Orders,
    pub shards: u32,
    /// For the stamp of its report.
    pub job: String,
}

/// Says where everything is.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn script(&self) -> PathBuf {
        self.0.join("job.sh")
    }

    pub fn parcel(&self, shard: u32) -> PathBuf {
        self.0.join(format!("tests/{shard}"))
    }

    pub fn reports(&self) -> PathBuf {
        self.0.join("reports")
    }

    pub fn report(&self, shard: u32) -> PathBuf {
        self.reports().join(format!("{shard}.json"))
    }

    /// The shards that have a report. A listing is used as NFS remembers for long that a name was absent.
    pub fn reported(&self) -> BTreeSet<u32> {
        let entries = fs::read_dir(self.reports()).into_iter().flatten().flatten();
        let files = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()));
        files.filter_map(|entry| entry.file_name().to_str()?.strip_suffix(".json")?.parse().ok()).collect()
    }

    fn write_design(&self, subject: &Subject, orders: &Orders, image: &Image) -> Result<()> {
        let head = postcard::to_stdvec(&(crate::RELEASE, subject, orders)).expect("plain data can be serialised");
        let body = [head, image.to_bytes()].concat();
        let hash = digest::seal(&body);
        Output::create(&self.0.join("design"))?
            .finish(|file| file.write_all(&hash).and_then(|()| file.write_all(&body)))
    }

    pub fn read_design(&self) -> Result<Brief> {
        let path = self.0.join("design");
        let bytes = fs::read(&path).map_err(|error| Error::io("read", &path, &error))?;
        let read = || {
            let (release, rest) = postcard::take_from_bytes::<&str>(digest::unseal(&bytes)?).ok()?;
            (release == crate::RELEASE).then_some(())?;
            let ((subject, orders), image) = postcard::take_from_bytes::<(Subject, _)>(rest).ok()?;
            let design = Design::from_image(Image::from_bytes(image).ok()?);
            Some(Brief { design, orders, shards: subject.shards, job: Digest::of(&subject) })
        };
        read().ok_or_else(|| {
            Error::new("the file is damaged, or of another release of emulane")
                .in_file(&path)
                .help("submit with --restart")
        })
    }
}

/// What a job is of. All but the release and the shards are digests.
#[derive(Clone, Serialize, Deserialize)]
struct Subject {
    release: String,
    design: String,
    suite: String,
    programs: String,
    /// What is measured, and on what array.
    measures: String,
    wording: String,
    shards: u32,
}

impl Subject {
    /// The first thing in which `self` is not `old`.
    fn change_from(&self, old: &Self) -> Option<&'static str> {
        let changes = [
            (self.release != old.release, "the release of emulane has"),
            (self.measures != old.measures && self.design != old.design, "the design, or what is measured, has"),
            (self.design != old.design, "the design has"),
            (self.suite != old.suite, "the suite has"),
            (self.programs != old.programs, "a program has"),
            (self.measures != old.measures, "the design, or what is measured, has"),
            (self.wording != old.wording, "the path or form of a file, or what --filter leaves out, has"),
            (self.shards != old.shards, "the number of shards has"),
        ];
        changes.into_iter().find_map(|(has_changed, what)| has_changed.then_some(what))
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    /// Tells this file from others of its name.
    emulane_job: (),
    /// Absent until the design and every parcel are written.
    subject: Option<Subject>,
    arrays: Vec<Array>,
}

/// A folder that this process alone submits from.
pub struct Job {
    pub folder: Folder,
    manifest: Manifest,
    _lock: File,
}

/// What was found in a job's folder.
pub enum Opened {
    Empty,
    /// The same job, which goes on.
    Same,
    /// A job that has been replaced, as this has changed since.
    Replaced(&'static str),
}

impl Job {
    /// Takes the folder at `path`, which must be absent, empty or a job's.
    pub fn claim(path: &Path) -> Result<Self> {
        let failed = |error| Error::io("use the folder", path, &error);
        fs::create_dir_all(path).map_err(failed)?;
        let folder = Folder(fs::canonicalize(path).map_err(failed)?);
        let read = || serde_json::from_slice::<Manifest>(&fs::read(folder.0.join(MANIFEST)).ok()?).ok();
        let is_ours = |name: &str| name == LOCK || name.starts_with(".emulane-");
        let mut names = fs::read_dir(path).map_err(failed)?.flatten().map(|entry| entry.file_name());
        if read().is_none() && !names.all(|name| name.to_str().is_some_and(is_ours)) {
            let error = Error::new("the folder holds other files than a job's").in_file(path);
            return Err(error.help("give --folder a new or empty one"));
        }
        let lock = File::options().create(true).append(true).open(folder.0.join(LOCK)).map_err(failed)?;
        // Some shared file systems have no locks, and must do without.
        if let Err(TryLockError::WouldBlock) = lock.try_lock() {
            let error = Error::new("another `emulane submit` is using the folder").in_file(path);
            return Err(error.help("wait for it, or give this one another --folder"));
        }
        Ok(Self { manifest: read().unwrap_or_default(), folder, _lock: lock })
    }

    pub fn shards(&self) -> u32 {
        self.manifest.subject.as_ref().map_or(0, |subject| subject.shards)
    }

    pub(super) fn arrays(&self) -> &[Array] {
        &self.manifest.arrays
    }

    pub(super) fn add_array(&mut self, array: Array) -> Result<()> {
        self.manifest.arrays.push(array);
        self.save()
    }

    /// Whether a report with this stamp is that of the job's shard `index`. A task of the job that was here before
    /// may yet write one.
    pub(super) fn owns(&self, stamp: &Stamp, index: u32) -> bool {
        stamp.shard.index == index && stamp.job == self.manifest.subject.as_ref().map(Digest::of)
    }

    fn save(&self) -> Result<()> {
        let text = serde_json::to_string_pretty(&self.manifest).expect("plain data can be serialised");
        Output::create(&self.folder.0.join(MANIFEST))?.finish(|file| writeln!(file, "{text}"))
    }

    /// Makes this the job of `suite`, in at most `shards` shards, unless it is that already. Work that is under way is
    /// given up only with `restart`.
    pub fn open(
        &mut self,
        (suite, image, orders): (&Suite, &Image, &Orders),
        shards: Option<u32>,
        restart: bool,
        slurm: &Slurm,
    ) -> Result<Opened> {
        let batches = suite.test_count().div_ceil(BATCH) as u32;
        let mut subject = Subject {
            release: crate::RELEASE.to_owned(),
            design: suite.design_digest(),
            suite: suite.digest()?,
            programs: suite.contents_digest(),
            measures: Digest::of(&(&orders.survey, image.fpgas_used(), image.virtual_cycles())),
            wording: suite.wording_digest(),
            shards: shards.unwrap_or(self.shards()).min(batches),
        };
        let old = self.manifest.subject.as_ref();
        let change = old.map(|old| subject.change_from(old));
        if change == Some(None) && !restart {
            return Ok(Opened::Same);
        }
        let done = self.folder.reported().len();
        let is_live = |state: &State| !matches!(state, State::Ended(_));
        let live = Vec::from_iter(slurm.tasks(self.arrays())?.into_values().filter(|task| is_live(&task.state)));
        if let Some(Some(change)) = change
            && !restart
            && done < self.shards() as usize
            && (done > 0 || !live.is_empty())
        {
            let (shards, live) = (self.shards(), live.len());
            let cause = format!(
                "{change} changed since the job in this folder was submitted, and that is not finished \
                 (of {shards} shards, {done} done and {live} in the queue)"
            );
            let help = "give --restart to cancel it and start afresh, or another --folder to keep it";
            return Err(Error::new(cause).in_file(&self.folder.0).help(help));
        }
        slurm.cancel(live.iter().map(|task| &self.arrays()[task.array]))?;
        subject.shards = shards.unwrap_or(USUAL_SHARDS).min(batches);
        self.fill(subject, (suite, image, orders))?;
        Ok(change.flatten().map_or(Opened::Empty, Opened::Replaced))
    }

    fn fill(&mut self, subject: Subject, (suite, image, orders): (&Suite, &Image, &Orders)) -> Result<()> {
        self.manifest = Manifest::default();
        self.save()?;
        for path in SUBFOLDERS.map(|name| self.folder.0.join(name)) {
            let empty = || {
                fs::create_dir_all(&path)?;
                // A task that is being cancelled may take its own files away meanwhile.
                fs::read_dir(&path)?.try_for_each(|entry| match fs::remove_file(entry?.path()) {
                    Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
                    _ => Ok(()),
                })
            };
            empty().map_err(|error| Error::io("empty the folder", &path, &error))?;
        }
        // A task reads this before its parcel, so one that claims to be of this job has this job's tests.
        self.folder.write_design(&subject, orders, image)?;
        suite.shares(subject.shards, &subject.suite).par_bridge().try_for_each(|(hand, share)| {
            let path = self.folder.parcel(share.shard.index);
            suite.write_parcel(&hand, share, &path)
        })?;
        self.manifest.subject = Some(subject);
        self.save()
    }

    /// Writes the script, in which `emulane task` is given `options`.
    pub fn write_script(&self, options: &[String]) -> Result<()> {
        let program = std::env::current_exe().map_err(|error| Error::new(format!("cannot find emulane: {error}")))?;
        let text = |path: &Path| {
            let refusal = || Error::new("a job script cannot hold this path, which is not UTF-8").in_file(path);
            path.to_str().map(str::to_owned).ok_or_else(refusal)
        };
        let words = [&[text(&program)?, "task".to_owned(), text(&self.folder.0)?], options].concat();
        let command = Vec::from_iter(words.iter().map(|word| quoted(word))).join(" ");
        let path = self.folder.script();
        Output::create(&path)?.finish(|file| writeln!(file, "{SCRIPT_START}exec {command} \"$shard\""))?;
        // Whoever may read it may run it.
        let mode = fs::metadata(&path).map(|metadata| metadata.permissions().mode());
        mode.and_then(|mode| fs::set_permissions(&path, fs::Permissions::from_mode(mode | (mode & 0o444) >> 2)))
            .map_err(|error| Error::io("write", &path, &error))
    }
}
