//! The write side of a transfer.

use super::write_buffer::WriteBuffer;
use super::{Pipeline, Single};
use crate::blocks::axi::{WriteBurst, WriteProgress};
use crate::blocks::granted;
use crate::blocks::one_hot::lowest;
use crate::cores::caches::ways::Ways;
use crate::netlist::{Builder, Signal, cat, clog2, lit, mux, net};

/// What the transfer gives it.
#[derive(Clone, Copy)]
pub(super) struct Sources {
    /// The transfer's states.
    pub idle: Signal,
    pub choosing: Signal,
    pub opening: Signal,
    pub writing: Signal,
    /// The ways that the transfer is about.
    pub chosen: Signal,
    /// The word that the way being written back has read.
    pub way_word: Signal,
    /// The held store.
    pub data: Signal,
    pub strobes: Signal,
    pub own: Single,
}

pub(super) struct WriteBack {
    /// Something is still to be written; and the transfer itself can start on that now.
    pub pending: Signal,
    pub may_start: Signal,
    /// The way being written back.
    pub way: Signal,
    /// Of the transfer's own write.
    pub bus: WriteProgress,
    /// A store in the write buffer fails.
    pub buffered_error: Signal,
    /// Of the write whose response comes.
    pub address: Signal,
}

impl WriteBack {
    /// `split_tags` are the low bits of each way's tag that the tag RAMs lack.
    pub fn new(
        m: &Builder,
        pipe: &Pipeline,
        ways: &Ways,
        split_tags: &[Signal],
        buffer: Option<WriteBuffer>,
        from: Sources,
    ) -> Self {
        let (sizes, no) = (pipe.shape.sizes, lit(1, 0));
        let none = Self {
            pending: no,
            may_start: no,
            way: lit(sizes.ways, 0),
            bus: WriteProgress {
                fetch: no,
                word: lit(clog2(sizes.words()), 0),
                done: no,
                error: no,
            },
            buffered_error: no,
            address: lit(sizes.addr_bits, 0),
        };
        match buffer {
            Some(buffer) => none.buffered(m, pipe, buffer, from),
            None if pipe.shape.writes => Self::of_lines(m, pipe, ways, split_tags, from),
            None => none,
        }
    }

    /// A transfer waits for the buffer to drain. Only an uncached store has more to write.
    fn buffered(self, m: &Builder, pipe: &Pipeline, buffer: WriteBuffer, from: Sources) -> Self {
        let written = buffer.build(m, pipe, from.opening, [from.data, from.strobes]);
        let (done, error) = (written.done & from.writing, written.error & from.writing);
        let through = single_store(m, from, pipe.held.uncached_store, done);
        Self {
            pending: (through | !buffer.is_drained).named("must_write"),
            may_start: through & buffer.is_drained,
            bus: WriteProgress { done, error, ..self.bus },
            buffered_error: written.error & !from.writing,
            address: written.address,
            ..self
        }
    }

    fn of_lines(
        m: &Builder,
        pipe: &Pipeline,
        ways: &Ways,
        split_tags: &[Signal],
        from: Sources,
    ) -> Self {
        m.comment("Write back each chosen line that is dirty, and wait for the bus's response.");
        let (shape, held, done) = (pipe.shape, pipe.held, m.wire("written", 1));
        let sizes = shape.sizes;
        let through =
            single_store(m, from, held.store & shape.writes_through | held.uncached_store, done);
        let (way, cleaned) = (m.reg("back_way", sizes.ways), m.reg("cleaned", sizes.ways));
        net!(unclean = (from.chosen & pipe.held_lines.dirty & !cleaned).gate(!held.drops));
        way.set_if(from.choosing, lowest(m, "first_unclean", unclean).gate(!through));
        let low = m.capture("back_low_tag", from.opening, granted(way, split_tags));
        net!(back_tag = cat([low, ways.tag(way)]));
        let every_byte = !lit(shape.bus_bits / 8, 0);
        let out = WriteBurst {
            start: from.opening,
            burst: from.own.or_line(through, sizes.join(held.set, back_tag)),
            data: (from.way_word | from.data.gate(through)).named("back_data"),
            strobes: mux(through, from.strobes.resize(every_byte.width()), every_byte),
        };
        let bus = shape.bus().write(m, &out);
        done.drive(bus.done);
        cleaned.set_if(bus.done, cleaned | way);
        cleaned.set_if(from.idle, 0);
        net!(must_write = unclean.any() | through);
        let (buffered_error, address) = (lit(1, 0), out.burst.address);
        Self { pending: must_write, may_start: must_write, way, bus, buffered_error, address }
    }
}

/// 1 until the held store is `done` as one beat of the bus, if it `is_wanted` so.
fn single_store(m: &Builder, from: Sources, is_wanted: Signal, done: Signal) -> Signal {
    if is_wanted.as_constant().is_some() {
        return is_wanted;
    }
    let through = m.reg("through", 1);
    through.set_if(done, 0);
    through.set_if(from.idle, is_wanted);
    through
}
