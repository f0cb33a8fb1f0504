//! Proving that a design does what other Verilog of the same name does.
//!
//! The proof first leaves out the memories that match, and shows that both versions write them
//! alike. A difference found that way may need words that no memory could hold, so it counts only
//! once it is seen with the memories in place.

mod miter;
mod twins;
mod version;

use std::collections::BTreeSet;
use std::fs;
use std::time::Duration;

use self::version::Version;
use super::solve::{Solver, number_after};
use super::{Verdict, find_tools};
use crate::base::cleanup::Scratch;
use crate::base::error::IoContext;
use crate::base::template::File;
use crate::bench::{Subject, lay_out};
use crate::flow::yosys::FLATTEN;
use crate::{Design, Error, ErrorKind, Result};

/// Memories of at most so many bits in all are put to ABC as registers.
const FEW_BITS: usize = 1 << 13;
/// How far a search with the memories in place goes beyond a suspected difference.
const MORE_CLOCKS: usize = 8;

/// Yosys's steps that leave `model.aig`. Tidying the gates would take longer than the proof.
const GATES: &str =
    "opt_clean -purge\ntechmap -autoproc -map products.v\naigmap\ntechmap\naigmap\nsetundef -zero
write_aiger -I -B -zinit -map model.aim model.aig\n";

pub(crate) enum Comparison {
    /// How the ports differ, a sentence for each.
    Ports(Vec<String>),
    /// A broken rule is the name of an output that differs.
    Behaviour(Verdict),
}

/// What a search of the miter found.
enum Finding {
    Equal,
    /// So many clocks after the reset show no difference, and the time is up.
    EqualFor(usize),
    /// So many show none, but the next does.
    DiffersAfter(usize),
}

/// Compares `design` with the Verilog `old`. Each solver gets `limit`.
pub(crate) fn compare(design: &Design, old: &[File], limit: Duration) -> Result<Comparison> {
    find_tools()?;
    let subject = design.subject()?;
    let read = |files: &[File]| Version::read(files, subject.name());
    let versions = [read(old)?, read(&subject.rtl_files())?];
    let differences = port_differences(&versions);
    if !differences.is_empty() {
        return Ok(Comparison::Ports(differences));
    }
    let folder = Scratch::new()?;
    let solver = Solver::new(folder.path(), &[], limit);
    let pair = Pair { subject: &subject, versions, solver };
    let verdict = match pair.decide()? {
        unfinished @ (Verdict::Bounded(_) | Verdict::Open) => {
            simulated_difference(design, old)?.unwrap_or(unfinished)
        }
        settled => settled,
    };
    Ok(Comparison::Behaviour(verdict))
}

fn port_differences(versions: &[Version; 2]) -> Vec<String> {
    let [old, new] = versions.each_ref().map(Version::ports);
    let difference = |name: &String| match (old.get(name), new.get(name)) {
        (Some(before), Some(now)) if before == now => None,
        (Some(before), Some(now)) => Some(format!("`{name}` was {before}, and is {now}")),
        (Some(before), None) => Some(format!("`{name}`, {before}, is gone")),
        (None, now) => Some(format!("`{name}`, {}, is new", now?)),
    };
    let names: BTreeSet<&String> = old.keys().chain(new.keys()).collect();
    names.into_iter().filter_map(difference).collect()
}

struct Pair<'a> {
    subject: &'a Subject,
    /// The old and the new.
    versions: [Version; 2],
    solver: Solver<'a>,
}

impl Pair<'_> {
    fn decide(&self) -> Result<Verdict> {
        let memories = self.versions.iter().flat_map(Version::memories);
        let bits: usize = memories.map(|memory| memory.bits()).sum();
        let (mut finding, mut is_exact) = (self.search(true)?, bits == 0);
        if matches!(finding, Finding::DiffersAfter(_)) && !is_exact && bits <= FEW_BITS {
            (finding, is_exact) = (self.search(false)?, true);
        }
        let bounded = |clocks| if clocks > 0 { Verdict::Bounded(clocks) } else { Verdict::Open };
        match finding {
            Finding::Equal => Ok(Verdict::Complete),
            Finding::EqualFor(clocks) => Ok(bounded(clocks)),
            Finding::DiffersAfter(clocks) if is_exact => {
                let is_found = self.solver.find_trace(clocks + 2, self.solver.limit)?;
                if is_found { self.replay() } else { Ok(bounded(clocks)) }
            }
            Finding::DiffersAfter(clocks) => {
                self.prepare(false, "", "write_smt2 -wires model.smt2\n")?;
                Ok(self.solver.search_words(clocks + MORE_CLOCKS)?.unwrap_or(bounded(clocks)))
            }
        }
    }

    /// Has Yosys simulate the inputs that ABC found, which is quicker than to ask z3.
    fn replay(&self) -> Result<Verdict> {
        let map = self.solver.read("model.aim")?;
        let text = map.split_inclusive('\n').filter(|line| line.starts_with("input")).collect();
        lay_out(self.solver.folder, &[File { path: "inputs.aim".into(), text }])?;
        let simulate =
            "tee -q -o sim.log sim -r trace.aiw -map inputs.aim -clock clk -vcd trace.vcd";
        self.prepare(false, "memory_map", simulate)?;
        let unconfirmed = || Error::tool("Yosys did not confirm ABC's counterexample");
        self.solver.failure(&self.solver.read("sim.log")?)?.ok_or_else(unconfirmed)
    }

    /// Builds the miter. Registers and memories start at 0 in both versions, as on an FPGA.
    fn prepare(&self, cuts: bool, memories: &str, output: &str) -> Result<()> {
        lay_out(self.solver.folder, &miter::files(self.subject, &self.versions, cuts))?;
        self.solver.yosys(&format!(
            "read_json coreloom__old.json\nread_json coreloom__new.json\n{}\n{FLATTEN}
{memories}\nasync2sync\nopt_clean\ndffunmap\nsetundef -zero -undriven -params\nsetundef -zero -init\n{output}",
            Solver::READ_HARNESS
        ))
    }

    fn search(&self, cuts: bool) -> Result<Finding> {
        self.prepare(cuts, "memory_map", GATES)?;
        let [whole, path] = ["model.aig", "merged.aig"].map(|file| self.solver.folder.join(file));
        let graph = fs::read(&whole).or_cannot("read", &whole)?;
        fs::write(&path, twins::merge(&graph).unwrap_or(graph)).or_cannot("write", &path)?;
        // Registers, and then nets, that are always equal merge. Little or nothing is left to search.
        let seconds = self.solver.limit.as_secs();
        let steps = format!("orpos; lcorr; &get; &scorr; &put; pdr -T {seconds}");
        let said = self.solver.abc_on("merged.aig", &steps, 3 * self.solver.limit)?;
        if said.contains("Property proved") {
            return Ok(Finding::Equal);
        }
        // The first frame is the reset.
        let frame = number_after(&said, "in frame ").unwrap_or(0);
        Ok(match said.contains("was asserted") {
            true => Finding::DiffersAfter(frame.saturating_sub(1)),
            false => Finding::EqualFor(frame.saturating_sub(2)),
        })
    }
}

/// The design's testbench reaches states that lie too deep for a solver. If the design passes it and
/// `old` does not, they differ. Without Verilator nothing is learnt.
fn simulated_difference(design: &Design, old: &[File]) -> Result<Option<Verdict>> {
    let folder = Scratch::new()?;
    let waves = folder.path().join("old.vcd");
    let mut test = design.test();
    test.plan.rtl = Some(old.to_vec());
    match test.clone().verify() {
        Err(error) if error.kind() == ErrorKind::Check && design.test().verify().is_ok() => {
            // Only a run that fails is worth its waves.
            let _ = test.waves(&waves).verify();
            let waveform = fs::read_to_string(&waves).or_cannot("read", &waves)?;
            let rule =
                format!("the other Verilog fails this design's testbench: {}", error.message());
            Ok(Some(Verdict::Failed { rule, waveform }))
        }
        _ => Ok(None),
    }
}
