//! `prove`.

use std::path::PathBuf;
use std::time::Duration;

use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::against::{self, LARGEST_SOURCE, save_waveform};
use super::config::Selection;
use super::print::{self, Printer};
use crate::base::progress;
use crate::base::template::File;
use crate::data::text;
use crate::flow::prove::{self, Claim, Verdict};
use crate::{Error, ErrorKind, Result};

#[derive(clap::Args)]
pub(super) struct Prove {
    #[command(flatten)]
    selection: Selection,
    /// Prove the library's FIFOs, skid buffer and pipeliner, in place of designs
    #[arg(long, conflicts_with_all = ["what", "only", "set", "name", "rtl"])]
    blocks: bool,
    /// Take the Verilog as it is in DIR/NAME/, such as generated/NAME/
    #[arg(long, value_name = "DIR")]
    rtl: Option<PathBuf>,
    /// Prove instead that each design is equivalent to the Verilog in DIR/NAME/
    #[arg(long, value_name = "DIR", conflicts_with_all = ["blocks", "rtl"])]
    against: Option<PathBuf>,
    /// The time that a solver gets for each claim
    #[arg(long, value_name = "N", default_value_t = prove::SECONDS, value_parser = clap::value_parser!(u64).range(1..=1_000_000))]
    seconds: u64,
}

impl Prove {
    pub fn run(self, out: Printer) -> Result<Option<ErrorKind>> {
        if let Some(folder) = &self.against {
            return against::run(&self.selection.load()?.designs()?, folder, self.seconds, out);
        }
        let claims = if self.blocks { prove::blocks()? } else { self.claims()? };
        let sources = claims.iter().map(|claim| self.sources(claim)).collect::<Result<Vec<_>>>()?;
        prove::find_tools()?;
        let bar = progress::bar("proving", claims.len() as u64);
        let results: Vec<_> = (claims.par_iter().zip(sources).with_max_len(1))
            .map(|(claim, rtl)| self.decide(claim, rtl))
            .inspect(|_| bar.inc(1))
            .collect();
        drop(bar);
        let text: String = results.iter().map(|(line, ..)| line.as_str()).collect();
        out.result(&results.iter().map(|(_, json, _)| json.clone()).collect(), &text)?;
        Ok(print::worst(results.iter().filter_map(|(.., error)| error.as_ref())))
    }

    fn claims(&self) -> Result<Vec<Claim>> {
        let mut claims = Vec::new();
        for design in self.selection.load()?.designs()? {
            let own = prove::claims(&design)?;
            if own.is_empty() {
                let name = &design.name;
                progress::note(format!(
                    "note: design `{name}` has no stream, and is too wide for a proof of its function"
                ));
            }
            claims.extend(own);
        }
        if claims.is_empty() { Err(prove::nothing_to_prove()) } else { Ok(claims) }
    }

    fn sources(&self, claim: &Claim) -> Result<Vec<File>> {
        let mut files = claim.subject.rtl_files();
        if let Some(root) = &self.rtl {
            for file in &mut files {
                let path = root.join(claim.subject.name()).join(&file.path);
                file.text = text::read(&path, LARGEST_SOURCE)?;
            }
        }
        Ok(files)
    }

    /// A claim's lines, its JSON, and the error that sets the exit status.
    fn decide(&self, claim: &Claim, rtl: Vec<File>) -> (String, Json, Option<Error>) {
        let (name, seconds) = (claim.subject.name(), self.seconds);
        let mut json = json!({"name": name, "claim": claim.name, "about": claim.text});
        let mut report = || {
            Ok(match prove::solve(claim, rtl.clone(), Duration::from_secs(seconds))? {
                Verdict::Complete => ("complete", String::new()),
                Verdict::Bounded(clocks) => {
                    json["clocks"] = clocks.into();
                    ("bounded", format!(", for {clocks} clocks after reset"))
                }
                Verdict::Open => ("open", format!("\n  no answer in {seconds} s; raise --seconds")),
                Verdict::Failed { rule, waveform } => {
                    let file = save_waveform(&format!("{name}_{}", claim.name), &waveform)?;
                    (json["rule"], json["waveform"]) = (rule.as_str().into(), file.as_str().into());
                    ("failed", format!("\n  broken rule: {rule}\n  waveform: {file}"))
                }
            })
        };
        let report: Result<(&str, String)> = report();
        match report {
            Ok((verdict, details)) => {
                json["verdict"] = verdict.into();
                let line = format!("{} {name}: {}{details}\n", verdict.to_uppercase(), claim.text);
                (line, json, ["open", "failed"].contains(&verdict).then(|| Error::check(verdict)))
            }
            Err(error) => {
                progress::note(format!("error: design `{name}`: {error}"));
                json["error"] = print::error_json(&error);
                (String::new(), json, Some(error))
            }
        }
    }
}
