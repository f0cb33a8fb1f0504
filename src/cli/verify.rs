//! `verify`.

use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::config::Selection;
use super::print::{self, Printer};
use crate::{Design, ErrorKind, Outcome, Result, Simulator, Test, progress};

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
}

impl Verify {
    pub fn run(self, out: Printer) -> Result<Option<ErrorKind>> {
        let designs = self.selection.load()?.designs()?;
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
                Ok((simulator, beats, cycles)) => {
                    text += &format!(
                        "PASS {name}: {beats} beats in {cycles} cycles, seed {}, {simulator}\n",
                        self.seed
                    );
                    (entry["simulator"], entry["beats"], entry["cycles"]) =
                        (simulator.to_string().into(), (*beats).into(), (*cycles).into());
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

    fn one(&self, design: &Design) -> Result<(Simulator, u64, u64)> {
        let mut test = design.test().simulator(self.sim).seed(self.seed).count(self.count as usize);
        if self.waves {
            test = test.waves(format!("{}.vcd", design.name));
        }
        test.verify().map(|Outcome { simulator, beats, cycles, .. }| (simulator, beats, cycles))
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
