//! `prove --against`.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::print::{self, Printer};
use crate::base::error::IoContext;
use crate::base::progress;
use crate::base::store::Kind;
use crate::base::template::File;
use crate::data::text;
use crate::flow::emit::Layout;
use crate::flow::prove::against::{Comparison, compare};
use crate::{Design, Error, ErrorKind, Result, Verdict};

const WAVEFORM: Kind = Kind::new("a proof's waveform", "$comment coreloom prove $end\n");
pub(super) const LARGEST_SOURCE: usize = 1 << 28;

/// Writes `<stem>.vcd`, and returns that name.
pub(super) fn save_waveform(stem: &str, waveform: &str) -> Result<String> {
    let file = format!("{stem}.vcd");
    WAVEFORM.write(Path::new(&file), &format!("{}{waveform}", WAVEFORM.head))?;
    Ok(file)
}

pub(super) fn run(
    designs: &[Design],
    folder: &Path,
    seconds: u64,
    out: Printer,
) -> Result<Option<ErrorKind>> {
    let others = designs.iter().map(|design| sources(folder, &design.name));
    let others = others.collect::<Result<Vec<_>>>()?;
    let bar = progress::bar("comparing", designs.len() as u64);
    let reports: Vec<Report> = (designs.par_iter().zip(&others).with_max_len(1))
        .map(|(design, other)| {
            let found = compare(design, other, Duration::from_secs(seconds));
            let report = found.and_then(|found| Report::new(&design.name, found));
            bar.inc(1);
            report.unwrap_or_else(|error| Report::of_error(&design.name, &error))
        })
        .collect();
    drop(bar);
    let text: String = reports.iter().map(|report| &*report.text).collect();
    out.result(&reports.iter().map(|report| report.json.clone()).collect(), &text)?;
    // An unfinished proof must not hide a difference or a failure.
    let rank = |&kind: &ErrorKind| (kind != ErrorKind::Unproved, print::status(kind));
    Ok(reports.iter().filter_map(|report| report.ending).max_by_key(rank))
}

/// The Verilog of the design `name` under `root`, with its file list.
fn sources(root: &Path, name: &str) -> Result<Vec<File>> {
    let places = [root.join(name), root.join(Layout::RTL).join(name), root.to_owned()];
    let Some(folder) = places.iter().find(|place| place.join(format!("{name}.v")).is_file()) else {
        let error =
            Error::input(format!("there is no {}", places[0].join(format!("{name}.v")).display()));
        return Err(error.with_help("name a copy of generated/ from before the change"));
    };
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).or_cannot("read", folder)? {
        paths.push(entry.or_cannot("read", folder)?.path());
    }
    paths.retain(|path| path.extension().is_some_and(|it| it == "v") && path.is_file());
    paths.sort();
    let read = |(number, path): (usize, &PathBuf)| {
        // Any other name could mean something to a script or a Makefile.
        let is_plain = |stem: &&str| stem.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let stem = path.file_stem().and_then(|stem| stem.to_str()).filter(is_plain);
        let stem = stem.map_or_else(|| format!("file__{number}"), str::to_owned);
        Ok(File { path: format!("{stem}.v"), text: text::read(path, LARGEST_SOURCE)? })
    };
    let mut files = paths.iter().enumerate().map(read).collect::<Result<Vec<_>>>()?;
    let list = files.iter().map(|file| format!("{}\n", file.path)).collect();
    files.push(File { path: format!("{name}.f"), text: list });
    Ok(files)
}

struct Report {
    text: String,
    json: Json,
    ending: Option<ErrorKind>,
}

impl Report {
    fn new(name: &str, found: Comparison) -> Result<Self> {
        let mut json = json!({"name": name, "claim": "equivalence"});
        let (verdict, details, ending) = match found {
            Comparison::Behaviour(Verdict::Complete) => {
                ("complete", "equivalent for all inputs and all time".into(), None)
            }
            Comparison::Behaviour(Verdict::Bounded(clocks)) => {
                json["clocks"] = clocks.into();
                let details =
                    format!("no difference for {clocks} clocks after reset, and no proof beyond");
                ("bounded", details, Some(ErrorKind::Unproved))
            }
            Comparison::Behaviour(Verdict::Open) => {
                ("open", "no answer in time; raise --seconds".into(), Some(ErrorKind::Unproved))
            }
            Comparison::Behaviour(Verdict::Failed { rule, waveform }) => {
                let file = save_waveform(&format!("{name}_equivalence"), &waveform)?;
                let details = format!("the outputs differ\n  at: {rule}\n  waveform: {file}");
                (json["rule"], json["waveform"]) = (rule.into(), file.into());
                ("failed", details, Some(ErrorKind::Check))
            }
            Comparison::Ports(differences) => {
                let details = format!("the ports differ\n  {}", differences.join("\n  "));
                json["ports"] = differences.into();
                ("failed", details, Some(ErrorKind::Check))
            }
        };
        json["verdict"] = verdict.into();
        Ok(Self { text: format!("{} {name}: {details}\n", verdict.to_uppercase()), json, ending })
    }

    fn of_error(name: &str, error: &Error) -> Self {
        progress::note(format!("error: design `{name}`: {error}"));
        let json = json!({"name": name, "claim": "equivalence", "error": print::error_json(error)});
        Self { text: String::new(), json, ending: Some(error.kind()) }
    }
}
