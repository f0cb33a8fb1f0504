//! `run`, whose flags depend on the core.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, value_parser};

use super::config::Selection;
use super::dialect::TableFlags;
use super::print::Printer;
use crate::cores::catalogue::{self, CATALOGUE, Entry};
use crate::cores::clock;
use crate::cores::job::{Input, Job};
use crate::{Design, Error, Result, Simulator};

#[derive(Args)]
struct Shared {
    /// Set a parameter; the value is TOML, and a bare word is a string
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Take the parameters from a design file
    #[arg(long, value_name = "FILE")]
    from: Option<PathBuf>,
    /// The design of that file, if it has several of this core
    #[arg(long, value_name = "NAME", requires = "from")]
    only: Option<String>,
    /// The simulator; auto is Verilator if it is installed, else the built-in interpreter
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = super::choices::<Simulator>())]
    sim: Simulator,
}

fn id(input: &Input) -> String {
    format!("input {}", input.flag)
}

pub(super) fn definition(run: clap::Command) -> clap::Command {
    let argument = |input: &Input| {
        let argument = Arg::new(id(input)).help(input.help).required(input.required);
        let valued =
            |argument: Arg| argument.value_name(input.value).value_parser(value_parser!(OsString));
        match (input.flag, input.value) {
            ("", _) => valued(argument).num_args(1..),
            (flag, "") => argument.long(flag).action(ArgAction::SetTrue),
            (flag, _) => valued(argument).long(flag),
        }
    };
    let core = |entry: &Entry| {
        let mut command = clap::Command::new(entry.name).args(entry.inputs.iter().map(argument));
        if entry.inputs.iter().any(|input| input.is_table) {
            command = TableFlags::augment_args(command);
        }
        Shared::augment_args(command).about(entry.about)
    };
    run.subcommands(CATALOGUE.iter().map(core))
        .subcommand_required(true)
        .subcommand_value_name("CORE")
        .subcommand_help_heading("Cores")
}

pub(super) fn run(matches: &ArgMatches, out: Printer) -> Result<()> {
    let (core, matches) =
        matches.subcommand().and_then(|(_, run)| run.subcommand()).expect("clap requires a core");
    let (entry, shared) = (
        catalogue::find(core)?,
        Shared::from_arg_matches(matches).unwrap_or_else(|error| error.exit()),
    );
    let is_from_file = shared.from.is_some();
    // The folder keeps a file called like a core from being taken for one.
    let what = shared.from.map_or(core.into(), |file| {
        if file.extension().is_some() { file } else { PathBuf::from(".").join(file) }
    });
    let config = Selection {
        what: Some(what),
        only: shared.only.into_iter().collect(),
        set: shared.set,
        name: None,
    }
    .load()?;
    let wishes: Vec<_> =
        config.wishes.iter().filter(|wish| wish.entry.name == entry.name).collect();
    let [wish] = wishes[..] else {
        let error = Error::input(format!("the choice holds {} designs of {core}", wishes.len()));
        return Err(error.at("--from").with_help("name one design of this core with --only"));
    };
    let configured = Design::configured(&wish.name, entry, &wish.settings);
    let (design, _) = configured.map_err(|error| config.locate(wish, error))?;
    let mut settings = wish.settings.clone();
    if let Some((_, key)) = settings.remove(clock::KEY).zip(entry.latency_key) {
        settings.extend(design.settings().remove_entry(key));
    }
    let given = |input: &Input| {
        let values = match input.value {
            "" => matches.get_flag(&id(input)).then(Vec::new)?,
            _ => matches.get_many::<OsString>(&id(input))?.cloned().collect(),
        };
        Some((input.flag, values))
    };
    let mut job = Job::new(
        &wish.name,
        &settings,
        entry.inputs.iter().filter_map(given).collect(),
        shared.sim,
        out.json,
    )?;
    job.is_from_file = is_from_file;
    let tables = entry.inputs.iter().filter(|input| input.is_table && job.switch(input.flag));
    let tables: Vec<&str> = tables.map(|input| input.flag).collect();
    if entry.inputs.iter().any(|input| input.is_table) {
        let flags = TableFlags::from_arg_matches(matches).unwrap_or_else(|error| error.exit());
        job.dialects = flags.dialects(&tables)?;
    }
    (entry.run)(&mut job)
        .map_err(|error| if error.key().is_some() { config.locate(wish, error) } else { error })?;
    out.stream(|stdout| job.print(stdout))
}
