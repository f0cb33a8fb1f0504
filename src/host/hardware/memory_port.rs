//! Bringing a core's AXI4 memory port to rest before the core is reset.

use super::wrapped::Wrapped;
use crate::blocks::occupancy;
use crate::netlist::ir::{Channel, Direction};
use crate::netlist::{Builder, Signal, Stream, any, lit, mux};

/// The most bursts that a core may have open in each direction.
const MOST_OPEN: usize = 255;

/// Gives the top module the port's `channels`, and returns whether no transaction is open.
///
/// While `stopping`, a read starts only beside an open write, and a write only beside an open
/// transaction, since a core that copies may need the one to finish the other.
pub(super) fn expose(
    m: &Builder,
    core: &Wrapped,
    channels: &[&Channel],
    stopping: Signal,
) -> Signal {
    m.comment("The memory port. Before a reset of the core, its transactions run to their ends.");
    let (reading, writing) = (m.wire("memory_is_reading", 1), m.wire("memory_is_writing", 1));
    let mut sides = Vec::new();
    for channel in channels {
        let name = channel.name.trim_start_matches("m_axi_");
        core.document(channel);
        if channel.direction == Direction::In {
            let beats = core.input_stream(channel);
            core.feed(&channel.name, &beats);
            sides.push(Side { name, beats, is_offered: lit(1, 0) });
            continue;
        }
        let (own, is_offered) =
            (core.stream(&channel.name), m.reg_reset(format!("{name}_offered"), 1, 0));
        let is_needed = writing | if name == "ar" { is_offered } else { reading };
        let passes = (!stopping | is_needed).named(format!("{name}_passes"));
        let beats = m.stream(name, own.valid & passes, &own.fields().collect::<Vec<_>>());
        own.ready.drive(beats.ready & passes);
        is_offered.set(beats.valid & !beats.ready);
        m.output_stream(&channel.name, &beats);
        sides.push(Side { name, beats, is_offered });
    }
    let side = |name: &str| sides.iter().find(|side| side.name == name);
    let is_open = |name: &str, opens: Signal, closes: Signal| {
        occupancy(m, name, MOST_OPEN, opens, closes).any()
    };
    reading.drive(side("ar").zip(side("r")).map_or(lit(1, 0), |(ar, r)| {
        ar.is_offered | is_open("open_reads", ar.beats.fire(), r.beats.fire() & r.is_last())
    }));
    writing.drive(side("aw").zip(side("w")).zip(side("b")).map_or(lit(1, 0), |((aw, w), b)| {
        // Data may come before its address.
        let in_burst = m.reg_reset("w_in_burst", 1, 0);
        in_burst.set(mux(w.beats.fire(), !w.is_last(), in_burst));
        let addresses = is_open("open_writes", aw.beats.fire(), b.beats.fire());
        let bursts = is_open("open_bursts", w.beats.fire() & !in_burst, b.beats.fire());
        any([aw.is_offered, w.is_offered, addresses, bursts])
    }));
    !reading & !writing
}

/// One channel, outside the gate.
struct Side<'a> {
    name: &'a str,
    beats: Stream,
    /// A beat was on offer at the last clock and did not move, so it may not be withdrawn.
    is_offered: Signal,
}

impl Side<'_> {
    /// A port without bursts has no `last`.
    fn is_last(&self) -> Signal {
        let last = self.beats.fields().find(|(name, _)| *name == "last");
        last.map_or(lit(1, 1), |(_, last)| last)
    }
}
