//! Formal proofs about the emitted Verilog.
//!
//! A claim's checker is a netlist that watches every port of the design and has an output for each
//! rule. A template joins the two, and the solvers look for inputs that bring a rule to 0.

pub(crate) mod against;
mod axi;
mod blocks;
mod bus;
mod checker;
mod solve;
mod streams;

use std::sync::Arc;
use std::time::Duration;

use self::checker::Checker;
pub use self::solve::Verdict;
pub(crate) use self::solve::{find_tools, solve};
use crate::bench::Subject;
use crate::design::contract::{Reference, Search};
use crate::host::{Host, Map, is_memory};
use crate::netlist::ir::Direction;
use crate::netlist::{Module, lit};
use crate::{Design, Error, Result};
pub(crate) use blocks::blocks;

/// The time that a solver gets for each claim, unless it is told another.
pub(crate) const SECONDS: u64 = 60;

/// One claim about a design, and what became of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// One word: `function`, `beats`, `handshakes`, `axi`, `wishbone` or `bus`.
    pub claim: &'static str,
    /// The claim as a sentence.
    pub about: String,
    /// Whether it holds.
    pub verdict: Verdict,
}

impl Design {
    /// Puts each claim about the Verilog to the solvers, as `coreloom prove` does.
    ///
    /// # Errors
    /// Of kind `Input` if there is nothing to prove, and `Tool` if Yosys, ABC or z3 is missing or
    /// fails. A false claim is no error: look at each [`Proof::verdict`].
    pub fn prove(&self) -> Result<Vec<Proof>> {
        let claims = claims(self)?;
        if claims.is_empty() {
            return Err(nothing_to_prove());
        }
        find_tools()?;
        let decide = |claim: Claim| {
            let verdict = solve(&claim, claim.subject.rtl_files(), Duration::from_secs(SECONDS))?;
            Ok(Proof { claim: claim.name, about: claim.text, verdict })
        };
        claims.into_iter().map(decide).collect()
    }
}

pub(crate) fn nothing_to_prove() -> Error {
    Error::input("there is nothing to prove").with_help("choose smaller parameters")
}

/// Something to prove about a design.
pub(crate) struct Claim {
    pub subject: Arc<Subject>,
    /// One word, for JSON and the waveform's name.
    pub name: &'static str,
    pub text: String,
    checker: Module,
    method: Method,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    /// From any state, for this many clocks without a stall. That covers a pipeline whole.
    Unrolled(usize, Search),
    /// From reset, for all time.
    Reachable(Contents),
}

/// What a proof knows of the design's memories.
#[derive(Clone, Copy, PartialEq)]
enum Contents {
    Exact,
    /// Large memories first read as anything; a counterexample is then sought with their contents.
    Small,
    /// Every memory but a write buffer reads as anything, and the sweep that fills them may end on any clock.
    None,
}

impl Claim {
    fn new(
        subject: &Arc<Subject>,
        (name, text): (&'static str, &str),
        method: Method,
        describe: impl FnOnce(&mut Checker),
    ) -> Result<Self> {
        let checker = Checker::build(&subject.module, describe)?;
        Ok(Self { subject: subject.clone(), name, text: text.to_owned(), checker, method })
    }
}

/// Everything that can be proved about `design`.
pub(crate) fn claims(design: &Design) -> Result<Vec<Claim>> {
    let (subject, map) = design.subject_and_map()?;
    let subject = Arc::new(subject);
    let channels = &subject.module.0.channels;
    let mut claims = Vec::from_iter(map.as_ref().map(|map| host_port(&subject, map)));
    // Software can reset a core in the middle of a beat, so its own claims are for the bare core.
    if !map.is_some_and(|map| map.has_core_reset) {
        claims.extend(of_core(&subject, design.core.recipe().and_then(|recipe| recipe.reference)));
    }
    let ports = design.interface().wishbone_ports;
    if !ports.is_empty() {
        let title = ("wishbone", "a processor's port answers only an access, and only in one way");
        claims.push(Claim::new(&subject, title, Method::Reachable(Contents::None), |checker| {
            ports.iter().for_each(|port| _ = bus::wishbone_answers(checker, port));
        }));
    }
    if channels.iter().any(|channel| is_memory(&channel.name)) {
        let title = ("axi", "the AXI4 port keeps its handshakes, and its bursts are well formed");
        claims.push(Claim::new(&subject, title, Method::Reachable(Contents::None), |checker| {
            streams::handshakes(checker, is_memory);
            axi::manager(checker);
        }));
    }
    claims.into_iter().collect()
}

fn of_core(subject: &Arc<Subject>, reference: Option<Reference>) -> Vec<Result<Claim>> {
    let is_own = |name: &str| !is_memory(name) && !name.starts_with(Host::Axi4Lite.prefix());
    let mut channels = subject.module.0.channels.iter();
    let loose = Method::Reachable(Contents::Small);
    let mut claims = Vec::from_iter(reference.as_ref().map(|it| function(subject, it)));
    if let Some(Reference { stages: stages @ 1.., .. }) = reference {
        let text = "each beat that goes in comes out once, under any stalls";
        claims.push(Claim::new(subject, ("beats", text), loose, |checker| {
            streams::handshakes(checker, |_| true);
            streams::queue(checker, stages, stages);
        }));
    } else if channels.any(|it| it.direction == Direction::Out && is_own(&it.name)) {
        let text = "every stalled beat stays as it is";
        claims.push(Claim::new(subject, ("handshakes", text), loose, |checker| {
            streams::handshakes(checker, is_own);
        }));
    }
    claims
}

fn host_port(subject: &Arc<Subject>, map: &Map) -> Result<Claim> {
    let text = format!(
        "the {} port keeps its rules, and answers each access once, in time",
        map.bus.title()
    );
    Claim::new(subject, ("bus", &text), Method::Reachable(Contents::None), |checker| {
        match map.bus {
            Host::Axi4Lite => bus::axi4_lite(checker),
            _ => bus::wishbone(checker, 1 + usize::from(map.holds_reads())),
        }
    })
}

/// The outputs are the reference's, for the inputs of `stages` clocks before.
fn function(subject: &Arc<Subject>, reference: &Reference) -> Result<Claim> {
    let Reference { stages, search, ref holds } = *reference;
    let text = "the result equals the reference for all inputs";
    Claim::new(subject, ("function", text), Method::Unrolled(stages + 1, search), |checker| {
        let (m, input, output) = (checker.m, checker.side("in"), checker.side("out"));
        let mut due = input.valid;
        let mut fields = input.fields;
        for stage in 1..=stages {
            let next = m.reg_reset(format!("due{stage}"), 1, 0);
            next.set(std::mem::replace(&mut due, next));
            for (name, value) in &mut fields {
                *value = m.delay(format!("{name}{stage}"), *value);
            }
        }
        fields.extend(output.fields);
        let field = |wanted: &str| {
            fields
                .iter()
                .find(|(name, _)| name == wanted)
                .map_or_else(|| lit(0, 0), |found| found.1)
        };
        checker.rule("result_equals_reference", due, output.valid & holds(&field));
    })
}
