//! `generate`.

use std::path::PathBuf;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde_json::{Value as Json, json};

use super::changes::Summary;
use super::config::{Config, Selection};
use super::print::Printer;
use crate::base::progress;
use crate::flow::emit::rust_hdl_block;
use crate::flow::write::{self, Change, Folder};
use crate::software::litex;
use crate::{Error, ErrorKind, Result};

#[derive(clap::Args)]
pub(super) struct Generate {
    #[command(flatten)]
    selection: Selection,
    /// The folder to put generated/ and testbenches/ in
    #[arg(short, long, value_name = "DIR", default_value = ".")]
    output: PathBuf,
    /// Write nothing; print a diff and fail if the files on disk differ
    #[arg(long)]
    check: bool,
    /// Also write NAME.rs, a typed block for RustHDL designs
    #[arg(long)]
    rust_hdl: bool,
    /// Also write NAME_litex.py, a module for LiteX systems
    #[arg(long)]
    litex: bool,
}

impl Generate {
    pub fn run(self, out: Printer) -> Result<Option<ErrorKind>> {
        let config = self.selection.load()?;
        let (designs, layout) = (config.designs()?, config.layout(&self.output)?);
        let bar = progress::bar("generating", designs.len() as u64);
        // One at a time, or a thread may keep the two slowest designs to itself.
        let each = designs.par_iter().zip(&config.wishes).with_max_len(1);
        let pairs = each.map(|(design, wish)| {
            let mut folders = layout.folders(design).map_err(|error| config.locate(wish, error))?;
            folders[0].files.extend(self.rust_hdl.then(|| rust_hdl_block(design)).transpose()?);
            folders[0].files.extend(self.litex.then(|| litex::file(design)).transpose()?);
            bar.inc(1);
            Ok(folders)
        });
        let pairs = pairs.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?;
        drop(bar);
        distinct_modules(&config, &pairs)?;

        let path = |folder: &Folder| folder.path.display().to_string();
        let listed = designs.iter().zip(&pairs).map(|(design, [rtl, bench])| {
            json!({"name": design.name, "rtl": path(rtl), "testbench": path(bench)})
        });
        let mut json = json!({"designs": listed.collect::<Json>()});
        let written: String =
            pairs.iter().map(|[rtl, bench]| format!("{}  {}\n", path(rtl), path(bench))).collect();
        let folders: Vec<Folder> = pairs.into_iter().flatten().chain([layout.harness()]).collect();
        let changes = if self.check { write::changes(&folders) } else { write::update(&folders) }?;
        json["changed"] = changes.iter().map(|change| change.path.display().to_string()).collect();
        if !self.check {
            progress::note(format!("files changed: {}", changes.len()));
            return out.result(&json, &written).map(|()| None);
        }
        let diff: String = changes.iter().map(Change::diff).collect();
        json["diff"] = diff.as_str().into();
        let summaries: Vec<Summary> = (designs.iter().zip(folders.chunks(2)))
            .filter_map(|(design, own)| Summary::new(&design.name, own, &changes))
            .collect();
        json["summary"] = json!(summaries);
        out.result(&json, &(summaries.iter().map(Summary::text).collect::<String>() + &diff))?;
        progress::note(match changes.len() {
            0 => "all files are up to date".to_owned(),
            count => format!(
                "files that differ: {count}\n  help: run `coreloom generate` without --check"
            ),
        });
        Ok((!changes.is_empty()).then_some(ErrorKind::Check))
    }
}

/// The designs of one file must be able to share a project, on any file system.
fn distinct_modules(config: &Config, pairs: &[[Folder; 2]]) -> Result<()> {
    let mut owners = FxHashMap::default();
    for (wish, folders) in config.wishes.iter().zip(pairs) {
        let files = folders.iter().flat_map(|folder| &folder.files);
        for module in files.filter_map(|file| file.path.strip_suffix(".v")) {
            if let Some(other) = owners.insert(module.to_lowercase(), &wish.name) {
                let error = Error::input(format!(
                    "its module `{module}` clashes with one of design `{other}`"
                ));
                return Err(config.locate(wish, error.with_help("rename one of the two designs")));
            }
        }
    }
    Ok(())
}
