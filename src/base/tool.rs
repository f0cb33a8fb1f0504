//! Finding and running outside programs. Arguments go to them directly, never through a shell.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use wait_timeout::ChildExt;

use crate::base::cleanup::{Running, Scratch};
use crate::{Error, Result};

/// An outside program.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tool {
    /// The names that it goes by, the preferred one first.
    pub names: &'static [&'static str],
    pub version_flag: &'static str,
    pub install: &'static str,
}

impl Tool {
    pub const fn new(
        names: &'static [&'static str],
        version_flag: &'static str,
        install: &'static str,
    ) -> Self {
        Self { names, version_flag, install }
    }

    pub fn find(&self) -> Result<PathBuf> {
        self.names.iter().find_map(|name| which::which(name).ok()).ok_or_else(|| {
            Error::tool(format!("{} is not on the PATH", self.names.join(" or ")))
                .with_help(format!("install it: {}", self.install))
        })
    }

    /// Runs it in `folder`, whatever its exit status.
    pub fn attempt(&self, folder: &Path, args: &[&str]) -> Result<Output> {
        let output =
            Running::start(command(&self.find()?, folder).args(args)).and_then(Running::output);
        output.map_err(|cause| self.broken(format!("cannot start {}: {cause}", self.names[0])))
    }

    /// Runs it in `folder`, and returns what it printed.
    pub fn run(&self, folder: &Path, args: &[&str]) -> Result<String> {
        let output = self.attempt(folder, args)?;
        if output.status.success() { Ok(printed(&output)) } else { Err(self.failed(&output)) }
    }

    /// Runs it in `folder` for `limit` at most, and returns what it printed by then.
    pub fn run_for(&self, folder: &Path, args: &[&str], limit: Duration) -> Result<String> {
        let (mut command, log) = (command(&self.find()?, folder), folder.join("printed.txt"));
        let mut run = || {
            let file = File::create(&log)?;
            let mut child =
                Running::start(command.args(args).stdout(file.try_clone()?).stderr(file))?;
            if child.wait_timeout(limit)?.is_none() {
                child.kill().and_then(|()| child.wait())?;
            }
            fs::read(&log)
        };
        let said =
            run().map_err(|cause| self.broken(format!("cannot run {}: {cause}", self.names[0])));
        Ok(String::from_utf8_lossy(&said?).into_owned())
    }

    /// The error for a run that failed, with the tool's last words.
    pub fn failed(&self, output: &Output) -> Error {
        self.broken(format!("{} failed ({}){}", self.names[0], output.status, last_words(output)))
    }

    fn broken(&self, message: String) -> Error {
        Error::tool(message)
            .with_help(format!("if the tool is at fault, install it anew: {}", self.install))
    }

    /// The line in which it gives its version.
    pub fn version(&self) -> Result<String> {
        let text = self.run(Scratch::new()?.path(), &[self.version_flag])?;
        // A YoWASP tool's first run starts with a line about compiling itself.
        let mut lines = text.lines().filter(|line| !line.starts_with("Preparing to run"));
        let line = lines.find(|line| line.contains(|c: char| c.is_ascii_digit()));
        Ok(line.unwrap_or_default().trim().to_owned())
    }
}

/// A command to run in the scratch `folder`, with what it prints captured.
pub(crate) fn command(program: &Path, folder: &Path) -> Command {
    let mut command = Command::new(program);
    // A `make` or `cargo` above us must not steer the one below.
    command.current_dir(folder).stdin(Stdio::null()).env_remove("MAKEFLAGS").env_remove("MFLAGS");
    // Its temporary files then go with the folder, and Yosys meets no space in their paths.
    command.env("TMPDIR", ".").stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub(crate) fn printed(output: &Output) -> String {
    [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes)).concat()
}

/// The end of what a program printed, as indented lines.
pub(crate) fn last_words(output: &Output) -> String {
    let text = printed(output);
    let lines: Vec<&str> = text.lines().filter(|line| !line.trim().is_empty()).collect();
    let shown = |line: &&str| format!("\n  {}", line.chars().take(300).collect::<String>());
    lines[lines.len().saturating_sub(20)..].iter().map(shown).collect()
}
