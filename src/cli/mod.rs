//! The command line. Results go to standard output; progress and notes to standard error.

mod against;
mod catalogue;
mod changes;
mod columns;
mod config;
mod dialect;
mod generate;
mod print;
mod prove;
mod run;
mod schema;
mod sweep;
mod synth;
mod verify;

use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::base::{cleanup, progress};
use crate::{ErrorKind, Result};
use print::Printer;

/// Generates FPGA cores: readable Verilog, a self-checking testbench and measured cost.
#[derive(Parser)]
#[command(name = "coreloom", version, after_help = EXIT_STATUS)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// Print results as JSON
    #[arg(long, global = true)]
    json: bool,
}

const EXIT_STATUS: &str = "The exit status is 0 if all is well, 1 if a check failed, 2 for bad input, 3 if an outside \
     tool is missing or failed, and 4 if a proof of equivalence did not finish.";

#[derive(Subcommand)]
enum Command {
    /// List the cores
    List,
    /// Show a core's parameters, presets and ports
    Describe(catalogue::Describe),
    /// Print a commented design file to start from
    Init(catalogue::Init),
    /// Write Verilog and testbenches
    Generate(generate::Generate),
    /// Simulate designs against their golden models
    Verify(verify::Verify),
    /// Send your own data through a simulated core
    Run,
    /// Measure area with Yosys, and the clock with nextpnr
    Synth(synth::Synth),
    /// Verify and measure a grid of parameters, as a table and a plot
    Sweep(sweep::Sweep),
    /// Prove functions and handshakes of the Verilog formally
    Prove(prove::Prove),
    /// Print the JSON Schema of design files, for editors
    Schema,
    /// Print a shell's completions
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

fn definition() -> clap::Command {
    Cli::command().mut_subcommand("run", run::definition)
}

/// Runs the `coreloom` command.
pub fn main() -> ExitCode {
    let matches = definition().get_matches();
    let cli = Cli::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
    progress::enable();
    cleanup::on_signals();
    let out = Printer { json: cli.json };
    let result: Result<Option<ErrorKind>> = match cli.command {
        Command::List => catalogue::list(out).map(|()| None),
        Command::Describe(command) => command.run(out).map(|()| None),
        Command::Init(command) => command.run(out).map(|()| None),
        Command::Generate(command) => command.run(out),
        Command::Verify(command) => command.run(out),
        Command::Run => run::run(&matches, out).map(|()| None),
        Command::Synth(command) => command.run(out),
        Command::Sweep(command) => command.run(out),
        Command::Prove(command) => command.run(out),
        Command::Schema => Printer { json: true }.result(&schema::schema(), "").map(|()| None),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut definition(), "coreloom", &mut script);
            let script = String::from_utf8_lossy(&script);
            out.result(&serde_json::json!({"shell": shell.to_string(), "script": script}), &script)
                .map(|()| None)
        }
    };
    match result.unwrap_or_else(|error| Some(out.error(&error))) {
        None => ExitCode::SUCCESS,
        Some(kind) => ExitCode::from(print::status(kind)),
    }
}

/// A parser for a flag that takes one of a [`Choice`](crate::base::choice::Choice)'s names.
fn choices<T: crate::base::choice::Choice + Send + Sync>()
-> impl clap::builder::TypedValueParser<Value = T> {
    use clap::builder::{PossibleValuesParser, TypedValueParser};
    PossibleValuesParser::new(T::names()).map(|name| T::from_name(&name).expect("one of the names"))
}

/// Reads a design file and checks its keys, without building hardware.
#[cfg(any(test, fuzzing))]
pub(crate) fn check_design_file(path: &std::path::Path) -> Result<()> {
    let mut config = config::Selection { what: Some(path.into()), ..Default::default() }.load()?;
    config
        .wishes
        .iter_mut()
        .for_each(|wish| drop(wish.settings.remove(crate::catalogue::clock::KEY)));
    config.layout(path).and(config.designs()).map(drop)
}
