//! A queue for a stream.

use crate::netlist::{Builder, Collision, Signal, Stream, cat, count_bits, index_bits, mux, net};

/// Queues up to `depth` beats of `input`, at one a clock. Depth 0 is a plain connection, and depth 1
/// a [`Stream::register`]. From 2 on, `ready` and `valid` depend on registers alone.
///
/// Up to 16 beats wait in LUT RAM or registers, for one clock at least. More wait in block RAM, for
/// two clocks at least, and the RAM's output register holds one beat more.
pub fn fifo(m: &Builder, name: &str, input: &Stream, depth: usize) -> Stream {
    match depth {
        0 => input.clone(),
        1 => input.register(m, name),
        _ => queue(m, name, input, depth).out,
    }
}

pub(crate) struct Queue {
    pub out: Stream,
    /// 1 while no beat is inside, on offer or not.
    pub empty: Signal,
    /// The beats in its memory.
    pub used: Signal,
}

/// A [`fifo`] of depth 2 or more that tells when it is empty.
pub(crate) fn queue(m: &Builder, name: &str, input: &Stream, depth: usize) -> Queue {
    ring(m, name, input, depth, depth > 16)
}

/// A register that counts what has come `up` and not yet gone `down`, to at most `most`.
pub(crate) fn occupancy(m: &Builder, name: &str, most: usize, up: Signal, down: Signal) -> Signal {
    let count = m.reg_reset(name, count_bits(most), 0);
    count.set_if(up ^ down, count + unit_step(down, count.width()));
    count
}

/// -1 while `down`, else +1. A counter that adds this goes both ways on one adder.
pub(crate) fn unit_step(down: Signal, width: usize) -> Signal {
    down.repeat(width) | 1
}

/// With `clocked_read`, the ring of words can be block RAM.
pub(crate) fn ring(
    m: &Builder,
    name: &str,
    input: &Stream,
    depth: usize,
    clocked_read: bool,
) -> Queue {
    m.scope(name, || {
        let word = cat(input.fields().map(|(_, value)| value));
        let store = m.memory("words", word.width(), depth, Collision::Undefined);
        let used = m.reg_reset("used", count_bits(depth), 0);
        net!(push = input.fire());
        let pop = m.wire("pop", 1);
        let pointer = |name: &str, step: Signal| {
            let at = m.reg_reset(name, index_bits(depth), 0);
            at.set_if(
                step,
                if depth.is_power_of_two() { at + 1 } else { mux(at.eq(depth - 1), 0, at + 1) },
            );
            at
        };
        let (tail, head) = (pointer("tail", push), pointer("head", pop));
        input.ready.drive(used.ne(depth));
        // The step is +1 for a push and -1, all ones, for a pop: one adder, in place of two and a
        // multiplexer.
        used.set_if(push ^ pop, used + cat([push | pop, pop.repeat(used.width() - 1)]));
        store.write(push, tail, word);

        net!(stored = used.any());
        let shown = clocked_read.then(|| m.reg_reset("shown", 1, 0));
        let mut rest = if shown.is_some() {
            store.read(m, "first", pop, head)
        } else {
            store.read_now(head).named("first")
        };
        let fields = input.fields().map(|(field, value)| {
            let own;
            (own, rest) = rest.split(value.width());
            (field, own)
        });
        let output = m.stream("out", shown.unwrap_or(stored), &fields.collect::<Vec<_>>());
        let advance = shown.map_or(output.ready, |shown| !shown | output.ready);
        pop.drive(stored & advance);
        shown.inspect(|shown| shown.set_if(advance, stored));
        Queue { empty: !shown.map_or(stored, |shown| shown | stored), out: output, used }
    })
}
