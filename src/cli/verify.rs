//! `verify`.

use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::config::Selection;
use super::print::{self, Printer};
use crate::base::progress;
use crate::flow::mutate::{self, Score};
use crate::flow::{mapped, yosys};
use crate::{Design, Error, ErrorKind, Outcome, Result, Simulator, Target, Test};

#[derive(clap::Args)]
pub(super) struct Verify {
    #[command(flatten)]
    selection: Selection,
    /// The simulator; auto is Verilator if it is installed, else the built-in interpreter
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = super::choices::<Simulator>())]
    sim: Simulator,
    /// Chooses the stimulus, the stalls and the power-up contents
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u32,
    /// Random transactions after the corner cases, up to 100,000,000
    #[arg(long, value_name = "N", default_value_t = Test::COUNT as u32, value_parser = clap::value_parser!(u32).range(..=100_000_000))]
    count: u32,
    /// Write NAME.vcd to this folder
    #[arg(long)]
    waves: bool,
    /// Then plant N single faults in the netlist, one at a time, and name those that are not caught
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    mutate: Option<u32>,
    /// Simulate the netlist that Yosys maps the Verilog to
    #[arg(long)]
    synthesized: bool,
    /// The family for --synthesized [default: the design's own `target`]
    #[arg(long, requires = "synthesized", ignore_case = true, value_parser = super::choices::<Target>())]
    target: Option<Target>,
}

struct Passed {
    simulator: Simulator,
    beats: u64,
    cycles: u64,
    /// The family of a mapped netlist, and the cells that it does without.
    mapped: Option<(Target, Vec<&'static str>)>,
    score: Option<Score>,
}

impl Passed {
    fn text(&self, name: &str, seed: u32) -> String {
        let Self { simulator, beats, cycles, .. } = self;
        let mut text =
            format!("PASS {name}: {beats} beats in {cycles} cycles, seed {seed}, {simulator}");
        if let Some((target, cells)) = &self.mapped {
            text += &format!(", mapped to {target}");
            text.extend(cells.iter().map(|cell| {
                format!("\n  Yosys has no simulation model of {cell}, so logic takes its place")
            }));
        }
        if let Some(Score { planted, caught, harmless, percent, survivors, .. }) = &self.score {
            text += &format!(
                "\n  of {planted} faults, {harmless} cannot change an output; of the others {caught} were caught: {percent}%"
            );
            text.extend(survivors.iter().map(|fault| format!("\n  survived: {fault}")));
        }
        text + "\n"
    }

    fn describe(&self, entry: &mut Json) {
        (entry["simulator"], entry["beats"], entry["cycles"]) =
            (self.simulator.to_string().into(), self.beats.into(), self.cycles.into());
        if let Some((target, cells)) = &self.mapped {
            entry["synthesized"] = json!({"target": target.to_string(), "mapped_to_logic": cells});
        }
        if let Some(score) = &self.score {
            entry["mutation"] = json!(score);
        }
    }
}

impl Verify {
    pub fn run(self, out: Printer) -> Result<Option<ErrorKind>> {
        let designs = self.selection.load()?.designs_for(self.target)?;
        designs.iter().try_for_each(|design| self.family(design).map(drop))?;
        let bar = progress::bar("verifying", designs.len() as u64);
        let results: Vec<_> = designs
            .par_iter()
            .with_max_len(1)
            .map(|design| self.one(design))
            .inspect(|_| bar.inc(1))
            .collect();
        drop(bar);
        let (mut text, mut json) = (String::new(), Vec::new());
        for (Design { name, .. }, result) in designs.iter().zip(&results) {
            let mut entry = json!({"name": name, "passed": result.is_ok(), "seed": self.seed});
            match result {
                Ok(passed) => {
                    text += &passed.text(name, self.seed);
                    passed.describe(&mut entry);
                }
                Err(error) if error.kind() == ErrorKind::Check => {
                    text += &format!("FAIL {error}\n  rerun: {}\n", self.rerun(name));
                    (entry["error"], entry["rerun"]) =
                        (print::error_json(error), self.rerun(name).into());
                }
                Err(error) => {
                    progress::note(format!("error: design `{name}`: {error}"));
                    entry["error"] = print::error_json(error);
                }
            }
            json.push(entry);
        }
        out.result(&Json::Array(json), &text)?;
        Ok(print::worst(results.iter().filter_map(|result| result.as_ref().err())))
    }

    /// The family to map `design` to, if any.
    fn family(&self, design: &Design) -> Result<Option<Target>> {
        if self.synthesized && self.sim == Simulator::Builtin {
            let error = Error::input("the interpreter cannot run a mapped netlist");
            return Err(error.with_help("use verilator or icarus"));
        }
        let target = self.target.unwrap_or(design.common.options.target);
        self.synthesized.then(|| yosys::command(target).map(|_| target)).transpose()
    }

    fn one(&self, design: &Design) -> Result<Passed> {
        let mut test = design.test().simulator(self.sim).seed(self.seed).count(self.count as usize);
        if self.waves {
            test = test.waves(format!("{}.vcd", design.name));
        }
        let mut mapped = None;
        if let Some(target) = self.family(design)? {
            let subject = design.subject()?;
            test.plan.rtl = Some(mapped::files(&subject, target)?);
            mapped = Some((target, mapped::stand_ins(&subject, target)));
        }
        let Outcome { simulator, beats, cycles, .. } = test.clone().verify()?;
        let score = self.mutate.map(|count| mutate::score(&test, count as usize)).transpose()?;
        Ok(Passed { simulator, beats, cycles, mapped, score })
    }

    /// The command that repeats one design's run, quoted for a POSIX shell.
    fn rerun(&self, name: &str) -> String {
        let Selection { what, only, set, name: rename } = &self.selection;
        let mut words: Vec<String> = what.iter().map(|what| what.display().to_string()).collect();
        let mut flag =
            |flag: &str, value: &dyn ToString| words.extend([flag.to_owned(), value.to_string()]);
        match rename {
            Some(rename) => only
                .iter()
                .map(|only| ("--only", only))
                .chain([("--name", rename)])
                .for_each(|(f, v)| flag(f, v)),
            None => flag("--only", &name),
        }
        set.iter().for_each(|setting| flag("--set", setting));
        flag("--sim", &self.sim);
        flag("--seed", &self.seed);
        flag("--count", &self.count);
        self.target.iter().for_each(|target| flag("--target", target));
        words.extend(self.synthesized.then(|| "--synthesized".to_owned()));
        let plain = |c: char| c.is_ascii_alphanumeric() || "_-./=".contains(c);
        let quoted = |word: &String| {
            if word.chars().all(plain) {
                word.clone()
            } else {
                format!("'{}'", word.replace('\'', "'\\''"))
            }
        };
        format!("coreloom verify {}", words.iter().map(quoted).collect::<Vec<_>>().join(" "))
    }
}
