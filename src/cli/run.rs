//! `run`, whose flags depend on the core.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, ArgAction, ArgMatches, Args, FromArgMatches, value_parser};

use super::config::Selection;
use super::dialect::TableFlags;
use super::print::Printer;
use crate::base::choice::Choice;
use crate::base::error::IoContext;
use crate::base::store;
use crate::catalogue::clock;
use crate::catalogue::{self, CATALOGUE, Entry};
use crate::run::{Engine, Export, Form, Input, Job, Results};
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
    /// The simulator; auto is Verilator if it is installed, else the built-in interpreter, and model gives the golden model's answers with no simulation
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = engines())]
    sim: Engine,
    /// Write the results here, as NumPy's .npy if the name ends so, and otherwise as CSV
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write the job as a C header, which loads it and checks it on a design with a host
    #[arg(long, value_name = "FILE")]
    export: Option<PathBuf>,
}

fn engines() -> impl TypedValueParser<Value = Engine> {
    let names = PossibleValuesParser::new(Simulator::names().into_iter().chain(["model"]));
    names.map(|name| Simulator::from_name(&name).map_or(Engine::Model, Engine::Simulated))
}

/// The form of the results. It fails now if they could not be saved later.
fn form(output: Option<&Path>, inputs: &[&Path], out: Printer) -> Result<Form> {
    let Some(path) = output else { return Ok(if out.json { Form::Json } else { Form::Csv }) };
    let refuse = |cause: &str, help| Err(Error::input(cause).at("--output").with_help(help));
    let is_same =
        |input: &&Path| input.canonicalize().is_ok_and(|it| path.canonicalize().ok() == Some(it));
    if out.json {
        return refuse(
            "--json prints the results, and --output saves them",
            "leave out one of the two",
        );
    }
    if inputs.iter().any(is_same) || path.metadata().is_ok_and(|found| !found.is_file()) {
        return refuse("that is an input of this run, or no ordinary file", "choose another name");
    }
    std::fs::read_dir(store::parent(path)).or_cannot("write", path)?;
    let is_npy = path.extension().is_some_and(|end| end.eq_ignore_ascii_case("npy"));
    Ok(if is_npy { Form::Npy } else { Form::Csv })
}

fn id(input: &Input) -> String {
    format!("input {}", input.flag)
}

pub(super) fn definition(run: clap::Command) -> clap::Command {
    let argument = |input: &Input| {
        let argument = match Arg::new(id(input)).help(input.help) {
            argument if input.is_samples => argument.required_unless_present("export"),
            argument => argument.required(input.required),
        };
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
    let what: PathBuf = shared.from.map_or(core.into(), |file| {
        if file.extension().is_some() { file } else { PathBuf::from(".").join(file) }
    });
    let config = Selection {
        what: Some(what.clone()),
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
    let inputs: BTreeMap<_, Vec<OsString>> = entry.inputs.iter().filter_map(given).collect();
    let read = inputs.values().flatten().map(Path::new).chain([&*what]);
    let results = Results::new(form(shared.output.as_deref(), &read.collect::<Vec<_>>(), out)?)?;
    let mut job = Job::new(&wish.name, &settings, inputs, shared.sim, results)?;
    job.is_from_file = is_from_file;
    let locate =
        |error: Error| if error.key().is_some() { config.locate(wish, error) } else { error };
    if shared.export.is_some() && shared.export == shared.output {
        return Err(Error::input("--export and --output name one file").with_help("choose two"));
    }
    job.export =
        shared.export.map(|path| Export::new(&design, &path)).transpose().map_err(locate)?;
    let tables = entry.inputs.iter().filter(|input| input.is_table && job.switch(input.flag));
    let tables: Vec<&str> = tables.map(|input| input.flag).collect();
    if entry.inputs.iter().any(|input| input.is_table) {
        let flags = TableFlags::from_arg_matches(matches).unwrap_or_else(|error| error.exit());
        job.dialects = flags.dialects(&tables)?;
    }
    (entry.run)(&mut job).map_err(locate)?;
    job.export.iter().try_for_each(Export::save)?;
    match shared.output {
        Some(path) => job.results.save(&path),
        None => out.stream(|stdout| job.results.print(stdout)),
    }
}
