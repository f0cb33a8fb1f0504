//! A row of elements with their switches: the OR chain, the shift register and its receiver.

use super::{Chains, Controls, NearestMemory, element};
use crate::blocks::{granted, popcount};
use crate::netlist::{Builder, Instance, Signal, cat, count_bits, lit, mux, net};

const NOTES: &[(&str, &str)] = &[
    ("follows", "for each element: it is chained to the one before"),
    ("ends", "for each element: it is the last of a vector"),
    ("selected", "the element that an access names"),
    ("turn", "the next element of each chain takes the following words"),
    ("flag", "the selected vector's flag becomes `enable`"),
    ("forget", "clears every flag"),
    ("launch", "starts the first element of each chain"),
    ("enter", "the vectors that are left become candidates"),
    ("zero", "with sift: the candidates whose top bit is 1 drop out"),
    ("capture", "the shift register takes the matches"),
    ("shifts", "the shifts so far"),
    ("waiting", "an enabled vector has not matched yet"),
    ("received", "a bit for each vector that ends in this row"),
    ("groups", "the number of those vectors"),
];

/// Every row, each linked to the one before.
pub(super) fn build(
    core: &NearestMemory,
    m: &Builder,
    controls: &Controls,
    chains: &Chains,
    selected: Signal,
) -> Vec<Instance> {
    let module = m.define("row", |m| row(core, m, controls));
    m.comment("The array. A chain may go on from one row into the next.");
    net!(follows = chains.switches << 1);
    let (mut token, mut link) = (lit(1, 0), lit(element::link_bits(core), 0));
    let place = |r: usize| {
        let row = m.instance(format!("row{r}"), &module);
        for &(port, value) in controls {
            row.connect(port, value);
        }
        for (port, bits) in [("follows", follows), ("ends", chains.ends), ("selected", selected)] {
            row.connect(port, bits.slice(r * core.cols, core.cols));
        }
        row.connect("token_in", token).connect("link_in", link);
        (token, link) = (row.output("token_out"), row.output("link_out"));
        row
    };
    (0..core.rows).map(place).collect()
}

fn row(core: &NearestMemory, m: &Builder, controls: &Controls) {
    let cols = core.cols;
    m.about(format!("{cols} elements with their switches."));
    m.document(NOTES);
    m.document(element::NOTES);
    let inputs: Controls =
        controls.iter().map(|&(port, value)| (port, m.input(port, value.width()))).collect();
    let control = |port: &str| inputs.iter().find(|input| input.0 == port).expect("a control").1;
    let [follows, ends, selected] = ["follows", "ends", "selected"].map(|port| m.input(port, cols));
    let (token_in, mut link) =
        (m.input("token_in", 1), m.input("link_in", element::link_bits(core)));

    m.comment("A token passes along each chain, and says which element takes the query's words.");
    let tokens = m.reg("tokens", cols);
    tokens.set_if(control("turn"), cat([token_in, tokens]).resize(cols) & follows);
    tokens.set_if(control("clear"), !follows);
    m.output("token_out", tokens.msb());

    m.comment("An element carries on from the one before it, or starts a chain.");
    let module = element::define(core, m);
    let head = if core.counts() { control("launch") } else { lit(link.width(), 0) };
    let (mut words, mut links) = (Vec::new(), Vec::new());
    for c in 0..cols {
        let unit = m.instance(format!("element{c}"), &module);
        for port in element::shared_ports(core) {
            unit.connect(port, control(port));
        }
        unit.connect("store", control("store") & selected.bit(c));
        unit.connect("take", control("take") & tokens.bit(c));
        unit.connect("link_in", mux(follows.bit(c), link, head));
        link = unit.output("link_out");
        words.push(unit.output("word"));
        links.push(link.msb());
    }
    m.output("link_out", link);
    m.output("word", m.delay("word", granted(selected, &words)));

    m.comment("The enabled vectors, at their last elements, and those that have not matched yet.");
    let (enabled, waiting) = (m.reg("enabled", cols), m.reg("unmatched", cols));
    enabled.set_if(control("flag"), enabled & !selected | selected.gate(control("enable")));
    enabled.set_if(control("forget"), 0);
    let (matches, hit) = if core.counts() {
        counted(m, &control, cat(links).named("finished") & waiting)
    } else {
        sifted(m, &control, waiting, cat(links).named("top_bits"))
    };
    waiting.set_if(control("capture"), waiting & !matches);
    waiting.set_if(control("clear"), enabled);
    m.output("hit", hit);
    m.output("waiting", m.delay("waiting", waiting.any()));
    shift_out(m, &control, ends, matches);
}

/// The vectors that finished on the last running clock, and their OR.
fn counted(m: &Builder, control: &dyn Fn(&str) -> Signal, finished: Signal) -> (Signal, Signal) {
    let [matches, hit] = [("matches", finished), ("hit", finished.any())].map(|(name, value)| {
        let register = m.capture(name, control("run"), value);
        register.set_if(control("clear"), 0);
        register
    });
    (matches, hit)
}

/// The candidates for the least distance, and whether one has a 0 in the bit under test.
fn sifted(
    m: &Builder,
    control: &dyn Fn(&str) -> Signal,
    waiting: Signal,
    top_bits: Signal,
) -> (Signal, Signal) {
    let candidates = m.reg("candidates", waiting.width());
    candidates.set_if(control("sift") & control("zero"), candidates & !top_bits);
    candidates.set_if(control("enter"), waiting);
    (candidates, m.delay("hit", (candidates & !top_bits).any()))
}

fn shift_out(m: &Builder, control: &dyn Fn(&str) -> Signal, ends: Signal, matches: Signal) {
    m.comment(
        "Only the last element of a vector is a stage of the shift register, so shifts \
               count vectors.",
    );
    let cols = ends.width();
    let (stages, received) = (m.reg("stages", cols), m.reg("received", cols));
    let mut passed = lit(1, 0);
    let behind = cat((0..cols).map(|c| {
        let next = mux(ends.bit(c), stages.bit(c), passed).named(format!("passed{c}"));
        std::mem::replace(&mut passed, next)
    }));
    let groups = m.delay("groups", popcount(m, "count", ends).resize(count_bits(cols)));
    stages.set_if(control("shift"), behind);
    net!(receives = control("shift") & control("shifts").resize(groups.width()).lt(groups));
    received.set_if(receives, cat([passed, received]).resize(cols));
    m.when(control("capture"), || {
        stages.set(matches);
        received.set(0);
    });
    m.output("received", received);
    m.output("groups", groups);
}
