//! What must not outlive a command: its scratch folders and the tools that it started.
//!
//! They go when they are dropped. Under the command line they also go on SIGINT, SIGTERM and SIGHUP.

use std::io;
use std::ops::{Deref, DerefMut};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::sync::{Mutex, MutexGuard, PoisonError, RwLock, RwLockReadGuard};

use crate::Result;
use crate::base::error::IoContext;

struct Leftovers {
    /// Whether signals are caught. Each tool then leads a process group, with all that it starts.
    is_watching: bool,
    folders: Vec<PathBuf>,
    tools: Vec<u32>,
}

static LEFTOVERS: Mutex<Leftovers> =
    Mutex::new(Leftovers { is_watching: false, folders: Vec::new(), tools: Vec::new() });
static WRITING: RwLock<()> = RwLock::new(());

fn leftovers() -> MutexGuard<'static, Leftovers> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Until the result is dropped, a signal waits. So a write that has begun leaves no draft.
pub(crate) fn uninterrupted() -> RwLockReadGuard<'static, ()> {
    WRITING.read().unwrap_or_else(PoisonError::into_inner)
}

/// A temporary folder.
#[derive(Debug)]
pub(crate) struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Result<Self> {
        Self::within(&std::env::temp_dir())
    }

    pub fn within(parent: &Path) -> Result<Self> {
        let mut leftovers = leftovers();
        let folder = tempfile::Builder::new().prefix("coreloom-").tempdir_in(parent);
        let folder = folder.or_cannot("create a folder in", parent)?;
        leftovers.folders.push(folder.path().to_owned());
        Ok(Self(folder))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        std::fs::remove_dir_all(self.path()).ok();
        leftovers().folders.retain(|folder| folder != self.path());
    }
}

/// A tool that is running.
pub(crate) struct Running(Child, Entry);

/// A tool's place among the leftovers.
struct Entry(u32);

impl Running {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let mut leftovers = leftovers();
        #[cfg(unix)]
        if leftovers.is_watching {
            std::os::unix::process::CommandExt::process_group(command, 0);
        }
        let child = command.spawn()?;
        let entry = Entry(child.id());
        leftovers.tools.push(entry.0);
        Ok(Self(child, entry))
    }

    pub fn output(self) -> io::Result<Output> {
        let Self(child, _entry) = self;
        child.wait_with_output()
    }
}

impl Deref for Running {
    type Target = Child;

    fn deref(&self) -> &Child {
        &self.0
    }
}

impl DerefMut for Running {
    fn deref_mut(&mut self) -> &mut Child {
        &mut self.0
    }
}

impl Drop for Entry {
    fn drop(&mut self) {
        leftovers().tools.retain(|&tool| tool != self.0);
    }
}

/// From now on, a signal that ends the process first clears away what it has left.
#[cfg(all(unix, feature = "cli"))]
pub(crate) fn on_signals() {
    use rustix::process::{Pid, Signal, kill_process_group};
    use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

    let caught = [SIGINT, SIGTERM].into_iter().chain((!ignores(SIGHUP)).then_some(SIGHUP));
    let Ok(mut signals) = signal_hook::iterator::Signals::new(caught) else { return };
    leftovers().is_watching = true;
    std::thread::spawn(move || {
        let Some(signal) = signals.forever().next() else { return };
        // Both locks are held to the end, so no other thread starts anything or reports a failure.
        let (_writes_are_over, leftovers) = (WRITING.write(), leftovers());
        for group in leftovers.tools.iter().filter_map(|&tool| Pid::from_raw(tool as i32)) {
            kill_process_group(group, Signal::KILL).ok();
        }
        for folder in &leftovers.folders {
            // A thread or a dying tool may still add a file.
            for _ in 0..50 {
                if std::fs::remove_dir_all(folder).is_ok() || !folder.exists() {
                    break;
                }
                std::thread::sleep(std::time::Duration::from_millis(10));
            }
        }
        signal_hook::low_level::emulate_default_handler(signal).ok();
    });
}

#[cfg(not(unix))]
pub(crate) fn on_signals() {}

/// Whether the process was started with `signal` ignored, as by `nohup`. If unknown, it may be.
#[cfg(all(unix, feature = "cli"))]
fn ignores(signal: i32) -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|digits| u64::from_str_radix(digits.trim(), 16).ok());
    mask.is_none_or(|mask| mask >> (signal - 1) & 1 == 1)
}
