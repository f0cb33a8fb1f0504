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
        let (push, pop) = (input.fire().named("push"), m.wire("pop", 1));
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
        let room = shown.map_or(output.ready, |shown| !shown | output.ready);
        pop.drive(stored & room);
        shown.inspect(|shown| shown.set_if(room, stored));
        Queue { empty: !shown.map_or(stored, |shown| shown | stored), out: output, used }
    })
}
