//! `list`, `describe` and `init`.

use std::fmt::Write;

use serde_json::{Value as Json, json};

use super::columns::{paragraphs, table};
use super::config::Selection;
use super::print::Printer;
use crate::Result;
use crate::catalogue::{self, CATALOGUE, Entry};
use crate::flow::datasheet::{self, row};
use crate::params::common::{Common, common_specs};
use crate::params::spec::Spec;
use crate::params::value::Kind;
use crate::software;

pub(super) fn list(out: Printer) -> Result<()> {
    let json = CATALOGUE
        .iter()
        .map(|entry| json!({"name": entry.name, "about": entry.about, "source": entry.source}));
    out.result(
        &json.collect(),
        &table(&CATALOGUE.iter().map(|entry| row([&entry.name, &entry.about])).collect()),
    )
}

#[derive(clap::Args)]
pub(super) struct Describe {
    /// A name from `coreloom list`
    core: String,
    /// Show the ports and timing with this parameter set
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

impl Describe {
    pub fn run(self, out: Printer) -> Result<()> {
        let entry = catalogue::find(&self.core)?;
        let selection =
            Selection { what: Some(entry.name.into()), set: self.set, ..Selection::default() };
        let design = selection.load()?.designs()?.remove(0);
        let ((subject, map), timing) = (design.subject_and_map()?, design.timing());
        let own = (entry.keys(), (entry.defaults)());
        let common = (common_specs(), Common::defaults());

        let Entry { name, about, source, .. } = entry;
        let mut text = paragraphs(&format!("{name}: {about}.\nSource: {source}.\n{timing}\n"));
        let presets = datasheet::preset_rows(entry);
        let sections = [
            ("Parameters", datasheet::parameter_rows(&own.0, &own.1)),
            ("Keys of every design", datasheet::parameter_rows(&common.0, &common.1)),
            ("Presets", presets),
            ("Ports", datasheet::port_rows(&subject)),
        ];
        let interface = design.interface();
        let sections = sections.map(|(title, rows)| (title.to_owned(), rows));
        let bus = map.iter().map(datasheet::register_table);
        let sections =
            sections.into_iter().chain(bus).chain(datasheet::interface_tables(&interface));
        for (title, rows) in sections.filter(|(_, rows)| rows.len() > 1) {
            let _ = write!(text, "\n{}\n{}", paragraphs(&title.replace('`', "")), table(&rows));
        }
        let parameters = |(specs, defaults): &(Vec<Spec>, toml::Table)| {
            specs.iter().map(|spec| parameter(spec, defaults)).collect::<Json>()
        };
        let presets = entry.presets.iter().map(|preset| {
            json!({"name": preset.name, "about": preset.about, "values": preset.values.parse::<toml::Table>().ok()})
        });
        let json = json!({
            "name": entry.name, "about": entry.about, "source": entry.source, "timing": timing,
            "parameters": parameters(&own), "common": parameters(&common),
            "presets": presets.collect::<Json>(), "ports": software::interface::ports(&subject),
            "latency": design.core.latency(), "codes": interface.codes,
            "registers": interface.registers, "counters": interface.counters,
            "host": map.as_ref().map(software::interface::host),
        });
        out.result(&json, &text)
    }
}

/// A parameter's name, and then its JSON Schema.
fn parameter(spec: &Spec, defaults: &toml::Table) -> Json {
    let mut json = serde_json::Map::from_iter([("name".to_owned(), spec.key.into())]);
    json.extend(super::schema::property(spec, defaults));
    json.into()
}

#[derive(clap::Args)]
pub(super) struct Init {
    /// Names from `coreloom list`
    #[arg(required = true, value_name = "CORE")]
    cores: Vec<String>,
}

impl Init {
    pub fn run(self, out: Printer) -> Result<()> {
        let entries =
            self.cores.iter().map(|core| catalogue::find(core)).collect::<Result<Vec<&Entry>>>()?;
        let mut text = "# Designs for `coreloom generate`. A key that is commented out shows its default.\n\n[defaults]\n".to_owned();
        text += &keys(&common_specs(), &Common::defaults());
        for (i, entry) in entries.iter().enumerate() {
            let earlier = entries[..i].iter().filter(|other| other.name == entry.name).count();
            let number = if earlier > 0 { (earlier + 1).to_string() } else { String::new() };
            let _ = write!(
                text,
                "\n# {}.\n[design.my_{1}{number}]\ncore = \"{1}\"\n",
                entry.about, entry.name
            );
            for preset in entry.presets {
                let _ = writeln!(text, "# preset = \"{}\"  # {}", preset.name, preset.about);
            }
            text += &keys(&entry.keys(), &(entry.defaults)());
        }
        out.result(&json!({"toml": text}), &text)
    }
}

fn keys(specs: &[Spec], defaults: &toml::Table) -> String {
    let key = |spec: &Spec| {
        let legal = if matches!(spec.kind, Kind::Bool | Kind::Text) {
            String::new()
        } else {
            format!("  # {}", spec.legal())
        };
        let default = defaults.get(spec.key).map_or("...".to_owned(), ToString::to_string);
        format!("## {}\n# {} = {default}{legal}\n", spec.doc, spec.key)
    };
    specs.iter().map(key).collect()
}
