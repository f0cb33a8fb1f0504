//! Putting a claim to the solvers.
//!
//! Yosys reads the Verilog, and the ABC that comes with it searches for a proof. z3 replays each
//! counterexample to name the rule and draw the waveform, and takes over, for a bounded number of
//! clocks, where a proof needs the contents of a large memory.

use std::fs;
use std::path::Path;
use std::time::Duration;

use serde_json::{Value as Json, json};

use super::{Claim, Contents, Method};
use crate::base::cleanup::Scratch;
use crate::base::error::IoContext;
use crate::base::template::{File, template};
use crate::base::tool::Tool;
use crate::bench::lay_out;
use crate::design::contract::{SWEEP_COUNTER, Search};
use crate::flow::yosys::{self, ABC, FLATTEN, NATIVE_YOSYS, YOSYS};
use crate::netlist::ir::{Direction, Port};
use crate::verilog::{self, Style};
use crate::{Error, Result};

const SMTBMC: Tool = Tool::new(&["yosys-smtbmc"], "-h", NATIVE_YOSYS);
const Z3: Tool = Tool::new(&["z3"], "--version", "`apt install z3`, or `pip install z3-solver`");

const Z3_FLAGS: [&str; 6] = ["-s", "z3", "--unroll", "--noprogress", "--dump-vcd", "trace.vcd"];

/// Memories of more words than this are large.
const SMALL_MEMORY: usize = 16;
const BOUNDED_CLOCKS: usize = 40;

/// What the solvers found.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    /// The claim holds for all inputs and all time.
    Complete,
    /// It holds for this many clocks after reset.
    Bounded(usize),
    /// The time ran out with nothing shown.
    Open,
    /// It does not hold.
    Failed {
        /// The rule that breaks.
        rule: String,
        /// The text of a VCD file that shows how.
        waveform: String,
    },
}

pub(crate) fn find_tools() -> Result<()> {
    [YOSYS, ABC, SMTBMC, Z3].iter().try_for_each(|tool| tool.find().map(drop))
}

/// Decides `claim` about the Verilog in `rtl`. Each solver gets `limit`.
pub(crate) fn solve(claim: &Claim, rtl: Vec<File>, limit: Duration) -> Result<Verdict> {
    let folder = Scratch::new()?;
    let checker = verilog::emit(&claim.checker, &Style::default()).remove(0).text;
    let mut files = rtl;
    files.extend([File { path: "coreloom__checker.v".into(), text: checker }, harness(claim)]);
    lay_out(folder.path(), &files)?;
    let solver = Solver::new(folder.path(), &files, limit);
    match claim.method {
        Method::Unrolled(clocks, search) => solver.unrolled(clocks + 1, search),
        Method::Reachable(contents) => {
            let modules = claim.subject.module.hierarchy();
            let mut arrays = modules.iter().flat_map(|module| module.live_memories());
            let all_small = arrays.all(|(_, array)| array.depth <= SMALL_MEMORY);
            let is_exact = contents == Contents::Small && all_small;
            solver.reachable(if is_exact { Contents::Exact } else { contents })
        }
    }
}

fn harness(claim: &Claim) -> File {
    let (design, checker) = (&claim.subject.module.0, &claim.checker.0);
    let resets = matches!(claim.method, Method::Reachable(_));
    let outputs = design.channels.iter().filter(|it| it.direction == Direction::Out && !resets);
    let tied: Vec<&str> =
        outputs.filter_map(|it| Some(&*design.ports[it.handshake?.1].name)).collect();
    let is_driven = |port: &&Port| {
        let own = design.port(&port.name).map_or(*port, |index| &design.ports[index]);
        own.direction == Direction::Out
    };
    let untied = checker.ports.iter().filter(|port| !tied.contains(&&*port.name));
    let (wires, free): (Vec<&Port>, Vec<&Port>) = untied.partition(is_driven);
    let sized = |ports: Vec<&Port>| -> Json {
        ports.iter().map(|port| json!({"name": port.name, "width": port.width})).collect()
    };
    let rules = checker.ports.iter().filter(|port| port.direction == Direction::Out);
    let mut values = claim.subject.interface();
    values["rules"] = rules.map(|port| &*port.name).collect();
    values["watched"] = checker.ports.iter().map(|port| &*port.name).collect();
    (values["wires"], values["free"]) = (sized(wires), sized(free));
    (values["tied"], values["resets"]) = (tied.into(), resets.into());
    File::render("coreloom__prove.sv", template!("prove.sv"), &values)
}

pub(super) struct Solver<'a> {
    pub folder: &'a Path,
    files: &'a [File],
    pub limit: Duration,
}

impl<'a> Solver<'a> {
    /// Yosys's steps that read the harness, once what it holds has been read.
    pub const READ_HARNESS: &'static str = "read_verilog -formal -sv coreloom__prove.sv
hierarchy -check -top coreloom__prove\nproc";
    /// The end of a script, which leaves `model.aig` and the names of its inputs.
    const GATES: &'static str = "techmap\nopt_expr -keepdc\nopt_clean\ndffunmap\naigmap
opt_clean\nwrite_aiger -I -B -zinit -map model.aim model.aig\n";

    pub fn new(folder: &'a Path, files: &'a [File], limit: Duration) -> Self {
        Self { folder, files, limit }
    }

    pub fn yosys(&self, steps: &str) -> Result<()> {
        lay_out(self.folder, &[yosys::script(self.files, steps)])?;
        yosys::run_script(self.folder)
    }

    /// Writes the model for z3, and goes on with `more`.
    fn prepare(&self, memories: &str, more: &str) -> Result<()> {
        self.yosys(&format!(
            "{}\n{FLATTEN}\nmemory_collect\n{memories}\nasync2sync\nopt_clean\ndffunmap
setundef -undriven -anyseq\nwrite_smt2 -wires model.smt2\n{more}",
            Self::READ_HARNESS
        ))
    }

    fn abc(&self, steps: &str, limit: Duration) -> Result<String> {
        self.abc_on("model.aig", steps, limit)
    }

    pub fn abc_on(&self, graph: &str, steps: &str, limit: Duration) -> Result<String> {
        let script = format!("read {graph}; strash; {steps}");
        ABC.run_for(self.folder, &["-c", &script], limit)
    }

    /// Searches `frames` clocks for a counterexample, and leaves it in `trace.aiw`.
    pub fn find_trace(&self, frames: usize, limit: Duration) -> Result<bool> {
        let said = self.abc(&format!("bmc3 -F {frames}; write_cex -a trace.aiw"), limit)?;
        Ok(said.contains("was asserted"))
    }

    /// Has z3, which takes a memory as a whole, search `clocks` for a counterexample.
    pub fn search_words(&self, clocks: usize) -> Result<Option<Verdict>> {
        let steps = (clocks + 1).to_string();
        let mut args = Z3_FLAGS.to_vec();
        args.extend(["-t", &steps, "model.smt2"]);
        self.failure(&SMTBMC.run_for(self.folder, &args, self.limit)?)
    }

    fn unrolled(&self, frames: usize, search: Search) -> Result<Verdict> {
        self.prepare("memory_map", Self::GATES)?;
        let simplify = if search == Search::Bdd { "collapse; strash;" } else { "" };
        let said =
            self.abc(&format!("frames -F {frames} -i; orpos; {simplify} iprove"), self.limit)?;
        if said.contains("UNSATISFIABLE") {
            return Ok(Verdict::Complete);
        }
        // A search that ran out of time may still find a fault quickly.
        if self.find_trace(frames, self.limit / 4)? { self.replay() } else { Ok(Verdict::Open) }
    }

    fn reachable(&self, contents: Contents) -> Result<Verdict> {
        let cut = "memory_unpack\ncutpoint t:$memrd*";
        let memories = match contents {
            Contents::Exact => "memory_map".to_owned(),
            Contents::Small => format!("memory_map r:SIZE<={SMALL_MEMORY}\n{cut}"),
            Contents::None => format!(
                "memory_map c:*write_buffer*\n{cut}\ncutpoint w:*{SWEEP_COUNTER}_q %ci2 t:$*dff* %i"
            ),
        };
        self.prepare(&memories, Self::GATES)?;
        let search = format!("pdr -T {}; write_cex -a trace.aiw", self.limit.as_secs());
        let said = self.abc(&search, 2 * self.limit)?;
        if said.contains("Property proved") {
            return Ok(Verdict::Complete);
        }
        if said.contains("was asserted") && contents != Contents::Small {
            return self.replay();
        }
        // The first frame is the reset, and the last is unfinished.
        let searched = number_after(&said, "in frame ").unwrap_or(0).saturating_sub(2);
        if !said.contains("was asserted") && searched > 0 {
            return Ok(Verdict::Bounded(searched));
        }
        if contents != Contents::None {
            self.prepare("", "")?;
        }
        let said = self.z3(&["-t", &(BOUNDED_CLOCKS + 1).to_string()])?;
        let reached = number_after(&said, "Checking assertions in step ").unwrap_or(0);
        let clocks = reached.saturating_sub(usize::from(!said.contains("PASSED"))).max(searched);
        let unbroken = if clocks > 0 { Verdict::Bounded(clocks) } else { Verdict::Open };
        Ok(self.failure(&said)?.unwrap_or(unbroken))
    }

    fn z3(&self, args: &[&str]) -> Result<String> {
        let seconds = self.limit.as_secs().to_string();
        let mut all = Z3_FLAGS.to_vec();
        all.extend(args.iter().chain(&["--timeout", &seconds, "model.smt2"]));
        Ok(crate::base::tool::printed(&SMTBMC.attempt(self.folder, &all)?))
    }

    fn replay(&self) -> Result<Verdict> {
        // Yosys 0.69 writes a kind of line into the map that its own yosys-smtbmc cannot read.
        let (path, map) = (self.folder.join("model.aim"), self.read("model.aim")?);
        let known = map.split_inclusive('\n').filter(|line| !line.starts_with("ninitff"));
        fs::write(&path, known.collect::<String>()).or_cannot("write", &path)?;
        let said = self.z3(&["--aig", "model.aim:trace.aiw", "--aig-noheader"])?;
        let unconfirmed =
            || Error::tool(format!("z3 did not confirm ABC's counterexample\n{said}"));
        self.failure(&said)?.ok_or_else(unconfirmed)
    }

    /// The first rule that `said` reports as broken, with the trace.
    pub fn failure(&self, said: &str) -> Result<Option<Verdict>> {
        let mut broken = said.lines().filter(|line| line.contains("failed"));
        let Some((_, rest)) = broken.find_map(|line| line.split_once("rule__")) else {
            return Ok(None);
        };
        let rule = rest.split_whitespace().next().unwrap_or_default().to_owned();
        Ok(Some(Verdict::Failed { rule, waveform: self.read("trace.vcd")? }))
    }

    pub fn read(&self, file: &str) -> Result<String> {
        let path = self.folder.join(file);
        fs::read_to_string(&path).or_cannot("read", &path)
    }
}

/// The number after the last `lead` in `text`.
pub(super) fn number_after(text: &str, lead: &str) -> Option<usize> {
    text.rsplit_once(lead)?.1.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()
}
