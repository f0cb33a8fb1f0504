//! `run --export`: the job as a C header, for the design exactly as the user has it.

use std::path::{Path, PathBuf};

use toml::Table;

use crate::bench::{Log, Marks};
use crate::host::{Map, is_memory};
use crate::params::rules::refuse;
use crate::params::spec::assignment;
use crate::software::job;
use crate::{Design, Error, Result, bench};

pub(crate) struct Export {
    name: String,
    map: Map,
    /// The core's keys in the user's design.
    values: Table,
    path: PathBuf,
    text: String,
}

fn values(design: &Design) -> Table {
    design.core.recipe().map(|recipe| recipe.values).unwrap_or_default()
}

impl Export {
    /// It fails now if the job could not be exported to `path` later.
    pub fn new(design: &Design, path: &Path) -> Result<Self> {
        let bus = design.behind_bus()?;
        let module = bus.as_ref().map_or_else(|| design.module(), |(core, _)| Ok(core.clone()))?;
        if bench::channels::of(&module).iter().any(|channel| is_memory(&channel.name)) {
            let error =
                Error::input("a core with a memory port has no job that firmware could replay");
            return Err(error.at("--export").with_help("leave it out"));
        }
        let Some((_, map)) = bus else {
            let help = "set host = \"axi4_lite\" or \"wishbone\" in the design";
            return refuse("host", "--export needs a design with a host", help);
        };
        job::KIND.check(path)?;
        let (name, path) = (design.name.clone(), path.to_owned());
        Ok(Self { name, map, values: values(design), path, text: String::new() })
    }

    /// Refuses a run on `design` if that is not the user's.
    pub(super) fn check(&self, design: &Design) -> Result<()> {
        let needed = values(design);
        let Some((key, value)) = needed.iter().find(|(key, it)| self.values.get(*key) != Some(it))
        else {
            return Ok(());
        };
        let needs = assignment(key, value);
        let cause = format!("the job needs {needs}, and an export changes no parameter");
        refuse(key, cause, format!("set {needs} in the design"))
    }

    pub(super) fn record(&mut self, log: &Log, marks: &Marks) -> Result<()> {
        job::text(&self.name, &self.map, log, marks).map(|text| self.text = text)
    }

    pub fn save(&self) -> Result<()> {
        job::KIND.write(&self.path, &self.text)
    }
}
