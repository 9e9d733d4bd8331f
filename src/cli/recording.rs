//! The trace that `replay` and `debug` work on.

use std::path::{Path, PathBuf};

use emu_model::Trace;

use super::machine_args::MachineArgs;
use super::replay_hint;
use super::suite_args::{self, SuiteArgs};
use super::trace_args::TraceArgs;
use crate::debug::Recording;
use crate::error::{Error, Result};
use crate::read;

impl SuiteArgs {
    /// Opens the trace; or, given a design and its tests, makes one. Also returns the files that were read.
    /// If `test` names one, only that is run, and perhaps for only some rows.
    pub fn recording(
        &self,
        machine: &MachineArgs,
        outputs: &[&Path],
        test: Option<(&str, Option<u64>)>,
    ) -> Result<(Recording, Vec<PathBuf>)> {
        let mut inputs = self.design.files.clone();
        match &inputs[..] {
            [trace] if self.is_just_a_trace(trace) => {
                return Recording::open(trace).map(|recording| (recording, inputs));
            }
            files if files.iter().any(|file| Trace::is_at(file)) => {
                return Err(Error::new("a trace holds its own design and tests")
                    .help("give it without other files or their options"));
            }
            _ => {}
        }
        let folder = tempfile::tempdir().map_err(|error| Error::io("make a folder", &std::env::temp_dir(), &error))?;
        let path = folder.path().join("trace");
        self.with_suite((machine, &TraceArgs::to(&path)), outputs, |mut suite, design, options| {
            inputs.extend(suite.paths().map(Path::to_owned).chain(design.read_from().iter().cloned()));
            if suite.test_count() == 0 {
                return Err(Error::new("no test matches --filter"));
            }
            test.into_iter().try_for_each(|(name, rows)| suite.keep_only(name, rows))?;
            suite_args::run(&suite, design, &options).map(drop)
        })?;
        Ok((Recording::open(&path)?, inputs))
    }

    /// Whether one file is all that is given, and that is not named like a design.
    fn is_just_a_trace(&self, file: &Path) -> bool {
        let is_alone = replay_hint::design_and_tests().len() == 1 && !self.tests.plan().has_tests();
        is_alone && (Trace::is_at(file) || read::check_kind(file).is_err())
    }
}
