//! A temporary folder that goes however the process ends.

use std::path::Path;
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

use crate::error::{Error, Result};

/// Waits for the end of its input, which comes when this process is gone. A scheduler signals every process of a job.
const SWEEP: &str = r#"trap '' HUP INT QUIT TERM; read -r line; command -p rm -rf -- "$1""#;

pub struct Scratch {
    folder: TempDir,
    /// Removes the folder after a signal, so that a program which uses the library keeps its own handlers.
    sweeper: Option<Child>,
}

impl Scratch {
    pub fn new() -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("emulane-").tempdir();
        let folder = folder.map_err(|error| Error::io("make a folder in", &std::env::temp_dir(), &error))?;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", SWEEP, "sh"]).arg(folder.path());
        let sweeper = shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok();
        Ok(Self { folder, sweeper })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some(sweeper) = &mut self.sweeper {
            sweeper.kill().and_then(|()| sweeper.wait()).ok();
        }
    }
}
