//! Building a design for a simulator, playing vectors there and reading the verdict.

use std::fs;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::Arc;
use std::thread;

use super::plan::{Plan, Simulator, Tally};
use super::{Log, Subject, Vectors, builtin, harness_files};
use crate::base::cleanup::{self, Running, Scratch};
use crate::base::error::IoContext;
use crate::base::template::File;
use crate::base::tool::{self, Tool};
use crate::base::{cache, progress};
use crate::netlist::Interpreter;
use crate::{Error, Result};

pub(crate) const VERILATOR: Tool = Tool::new(
    &["verilator"],
    "--version",
    "`apt install verilator make g++`, or `brew install verilator`",
);
const MAKE: Tool = Tool::new(&["make", "gmake"], "--version", VERILATOR.install);
const IVERILOG: Tool =
    Tool::new(&["iverilog"], "-V", "`apt install iverilog`, or `brew install icarus-verilog`");
const VVP: Tool = Tool::new(&["vvp"], "-V", IVERILOG.install);

/// A simulation that passed.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The simulator that ran; never [`Simulator::Auto`].
    pub simulator: Simulator,
    /// The beats of one pass, on all channels.
    pub beats: u64,
    /// The clocks from the first beat to the last, both included, without stalls.
    pub cycles: u64,
    /// The pass without stalls.
    pub log: Log,
    pub(crate) stalled_log: Option<Log>,
}

/// Plays the vectors that `stimulus` writes against `subject`.
pub(crate) fn simulate(
    subject: &Subject,
    plan: &Plan,
    stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
) -> Result<Outcome> {
    let simulator = choose(plan)?;
    let (folder, beats) = write_vectors(subject, stimulus)?;
    let root = folder.path();
    let doing = format!("{}: {beats} beats in {simulator}", subject.name());
    let is_long = simulator == Simulator::Verilator && plan.steady && beats > TICK;
    let bar = if is_long { progress::bar(doing, beats) } else { progress::spinner(doing) };
    let tally = match simulator {
        Simulator::Verilator => verilator(subject, plan, root, &bar),
        Simulator::Icarus => icarus(subject, plan, root),
        _ => {
            let sim = Interpreter::seeded(subject.driven(), plan.seed.into());
            builtin::run(subject, plan, sim, None, [root; 2], u64::MAX).map(|(tally, _)| tally)
        }
    };
    if let Some(waves) = plan.waves.as_ref().filter(|_| root.join(WAVES).exists()) {
        let _whole = cleanup::uninterrupted();
        fs::copy(root.join(WAVES), waves).or_cannot("write", waves)?;
    }
    Ok(outcome(subject, plan, simulator, tally?, folder))
}

/// The simulator that `plan` means.
pub(super) fn choose(plan: &Plan) -> Result<Simulator> {
    match plan.simulator {
        Simulator::Auto
            if plan.waves.is_none() && plan.rtl.is_none() && VERILATOR.find().is_err() =>
        {
            Ok(Simulator::Builtin)
        }
        Simulator::Auto => Ok(Simulator::Verilator),
        Simulator::Builtin if plan.waves.is_some() => {
            Err(Error::input("the interpreter writes no waves")
                .with_help("use verilator or icarus"))
        }
        chosen => Ok(chosen),
    }
}

/// A folder for the vectors and the logs of a simulation.
pub(super) fn scratch() -> Result<Scratch> {
    let folder = Scratch::new()?;
    for name in ["vectors", "log"] {
        fs::create_dir(folder.path().join(name)).or_cannot("create", folder.path())?;
    }
    Ok(folder)
}

/// A scratch folder with the vectors that `stimulus` writes, and their number of beats.
pub(super) fn write_vectors(
    subject: &Subject,
    stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
) -> Result<(Scratch, u64)> {
    let folder = scratch()?;
    let mut vectors = Vectors::new(subject, Some(&folder.path().join("vectors")));
    stimulus(&mut vectors)?;
    let beats = vectors.total();
    vectors.finish().map(|_| (folder, beats))
}

/// The beats that `stimulus` writes, as if `subject` had given just those, all on clock 0.
#[cfg(feature = "cli")]
pub(crate) fn unplayed(
    subject: &Subject,
    stimulus: impl FnOnce(&mut Vectors) -> Result<()>,
) -> Result<Log> {
    let folder = Arc::new(write_vectors(subject, stimulus)?.0);
    Ok(Log::new(subject, folder, super::log::UNPLAYED))
}

/// A pass's result, with the logs in `folder`.
pub(super) fn outcome(
    subject: &Subject,
    plan: &Plan,
    simulator: Simulator,
    Tally { beats, cycles }: Tally,
    folder: Scratch,
) -> Outcome {
    let log = Log::new(subject, Arc::new(folder), "steady");
    let stalled = subject.module.0.clocked && !plan.steady;
    let stalled_log = stalled.then(|| Log { pass: "stalled", ..log.clone() });
    Outcome { simulator, beats, cycles, log, stalled_log }
}

const WAVES: &str = "waves.vcd";
const TICK: u64 = 1 << 16;

/// A folder to run `make` in. Verilator's rules break on most characters that are not plain.
fn build_folder() -> Result<Scratch> {
    let usual = std::path::absolute(std::env::temp_dir()).unwrap_or_default();
    let is_plain = |c: char| c.is_alphanumeric() || "/._+-".contains(c);
    match usual.canonicalize().unwrap_or(usual).to_string_lossy().chars().find(|&c| !is_plain(c)) {
        None => Scratch::new(),
        Some(odd) => Scratch::within(Path::new("/tmp")).map_err(|_| {
            Error::input(format!("Verilator cannot build in TMPDIR, whose path has {odd:?}"))
                .with_help("set TMPDIR to a folder with a plain name")
        }),
    }
}

/// Puts files into a scratch folder.
pub(crate) fn lay_out(folder: &Path, files: &[File]) -> Result<()> {
    fs::create_dir_all(folder).or_cannot("create", folder)?;
    files.iter().try_for_each(|file| {
        fs::write(folder.join(&file.path), &file.text).or_cannot("write", folder)
    })
}

/// The folders of a build, with their files.
fn sources(subject: &Subject, plan: &Plan) -> [(&'static str, Vec<File>); 3] {
    let bench =
        if plan.is_long { subject.long_run_files("../rtl") } else { subject.bench_files("../rtl") };
    [
        ("rtl", plan.rtl.clone().unwrap_or_else(|| subject.rtl_files())),
        ("bench", bench),
        ("_harness", harness_files()),
    ]
}

/// Runs a Verilated model, which writes a zero byte to standard error for each `TICK` of beats.
fn watch(model: &mut Command, bar: &progress::Bar) -> io::Result<Output> {
    let mut child = Running::start(model.arg("--progress"))?;
    let ticks = child.stderr.take().into_iter().flat_map(|pipe| BufReader::new(pipe).split(0));
    thread::scope(|scope| {
        let said = scope
            .spawn(|| ticks.map_while(Result::ok).inspect(|_| bar.inc(TICK)).flatten().collect());
        let output = child.output()?;
        Ok(Output { stderr: said.join().unwrap_or_default(), ..output })
    })
}

/// A design's harness, as a program.
pub(super) struct Verilated {
    path: PathBuf,
    /// Where it was built, unless it is from the cache.
    _workshop: Option<Scratch>,
}

impl Verilated {
    /// Finds or builds the model, and lets `play` run it.
    pub fn run(
        subject: &Subject,
        plan: &Plan,
        play: impl Fn(&Self) -> io::Result<Output>,
    ) -> Result<(Self, Output)> {
        let (sources, version) = (sources(subject, plan), VERILATOR.version()?);
        let (waves, build) =
            if plan.waves.is_some() { ("WAVES=1", "build_waves") } else { ("WAVES=", "build") };
        let texts = sources.iter().flat_map(|(_, files)| files).map(|file| &*file.text);
        let entry = cache::Entry::new("models", texts.chain([&*version, waves]));
        // A cached model that will not start is built again.
        if let Some(path) = entry.as_ref().and_then(cache::Entry::get)
            && let model = (Self { path: path.to_owned(), _workshop: None })
            && let Ok(output) = play(&model)
            && output.status.code().is_some_and(|code| code <= 2)
            && !output.stdout.is_empty()
        {
            return Ok((model, output));
        }
        let workshop = build_folder()?;
        let within = |folder: &str| workshop.path().join(folder);
        sources.iter().try_for_each(|(folder, files)| lay_out(&within(folder), files))?;
        let output = {
            let _spinner = progress::spinner(format!("{}: building in Verilator", subject.name()));
            MAKE.attempt(&within("bench"), &["-s", "model", waves, "VERILATOR=verilator"])?
        };
        if !output.status.success() {
            return Err(VERILATOR.failed(&output));
        }
        let path = within(&format!("bench/{build}/{}_tb", subject.name()));
        entry.and_then(|entry| entry.put(&path));
        let model = Self { path, _workshop: Some(workshop) };
        play(&model).map(|output| (model, output)).map_err(Self::cannot_start)
    }

    /// What carries out `plan` in the folder `root`.
    pub fn command(&self, plan: &Plan, root: &Path) -> Command {
        let mut command = tool::command(&self.path, root);
        command.args(["--seed", &plan.seed.to_string(), "--log", "log"]);
        if let Some(names) = &plan.logged {
            command.args(["--logged", &format!("{},", names.join(","))]);
        }
        command.args(plan.steady.then_some("--steady"));
        command.args(plan.waves.iter().flat_map(|_| ["--waves", WAVES]));
        command
    }

    pub fn cannot_start(cause: io::Error) -> Error {
        Error::tool(format!("cannot start the Verilated model: {cause}"))
    }
}

fn verilator(subject: &Subject, plan: &Plan, root: &Path, bar: &progress::Bar) -> Result<Tally> {
    let play = |model: &Verilated| watch(&mut model.command(plan, root), bar);
    verdict(&Verilated::run(subject, plan, play)?.1)
}

fn icarus(subject: &Subject, plan: &Plan, root: &Path) -> Result<Tally> {
    sources(subject, plan)
        .iter()
        .try_for_each(|(folder, files)| lay_out(&root.join(folder), files))?;
    let top = format!("bench/{}_tb.v", subject.name());
    let folders = ["-I", "_harness", "-y", "rtl", "-y", "bench"];
    IVERILOG.run(root, &[&["-g2005"], &folders[..], &["-o", "bench.vvp", &top]].concat())?;
    let (seed, waves) = (format!("+seed={}", plan.seed), format!("+waves={WAVES}"));
    let mut args = vec!["-n", "bench.vvp", &seed, "+log=log"];
    args.extend(plan.steady.then_some("+steady"));
    args.extend(plan.waves.as_ref().map(|_| &*waves));
    verdict(&VVP.attempt(root, &args)?)
}

/// Reads `PASS name: 9 beats in 7 cycles`, or a `FAIL` and the lines after it.
pub(super) fn verdict(output: &Output) -> Result<Tally> {
    let text = String::from_utf8_lossy(&output.stdout);
    let mut lines =
        text.lines().skip_while(|line| !line.starts_with("PASS ") && !line.starts_with("FAIL "));
    let first = lines.next().unwrap_or_default();
    if let Some(head) = first.strip_prefix("FAIL ") {
        let details =
            lines.take_while(|line| line.starts_with("  ") && !line.starts_with("  rerun:"));
        return Err(Error::check([head].into_iter().chain(details).collect::<Vec<_>>().join("\n")));
    }
    let mut numbers = first.split(' ').filter_map(|word| word.parse().ok());
    match numbers.next().zip(numbers.next()) {
        Some((beats, cycles)) => Ok(Tally { beats, cycles }),
        None => Err(Error::tool(format!(
            "the simulation gave no verdict ({}){}",
            output.status,
            tool::last_words(output)
        ))),
    }
}
