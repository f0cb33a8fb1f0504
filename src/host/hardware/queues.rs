//! The queue of each stream behind the bus, as a module that the core's reset also empties.

use super::CoreReset;
use super::registers::{Registers, numbered, write_bytes};
use crate::blocks::{Queue, ring};
use crate::host::WORD;
use crate::host::map::Window;
use crate::netlist::{Builder, Instance, Signal, Stream, cat, lit, mux};

/// A ring of more beats than this is block RAM.
const MOST_IN_LUTS: usize = 16;

pub(super) struct Inward {
    pub beats: Stream,
    pub has_room: Signal,
    pub is_empty: Signal,
}

/// From software to the core. A beat is put together in the queue's first place.
pub(super) fn inward(
    m: &Builder,
    registers: &mut Registers,
    window: &Window,
    depth: usize,
    reset: CoreReset,
) -> Inward {
    let about = format!("a queue of {depth} from the bus to the core.");
    let (name, count) = (&window.name, window.words.len());
    let queue = instance(m, window, &about, reset, |m| {
        m.document(&[
            ("bytes", "the bytes of the beat to write, but for its last word"),
            ("load", "writes the last word"),
            ("send", "and sends the beat"),
        ]);
        let (data, bytes) = (m.input("data", WORD), m.input("bytes", WORD / 8 * (count - 1)));
        let (load, send) = (m.input("load", 1), m.input("send", 1));
        let word = |(number, width): (usize, usize)| {
            let register = m.reg(numbered("written", number, count), width);
            match number + 1 == count {
                _ if width == 0 => {}
                true => register.set_if(load, data.resize(width)),
                false => write_bytes(register, bytes.slice(WORD / 8 * number, WORD / 8), data),
            }
            register
        };
        let words: Vec<Signal> = window.word_widths().enumerate().map(word).collect();
        let sent = m.reg_reset("sent", 1, 0);
        let first = m.stream("first", sent, &window.unpacked(&words));
        sent.set(send | sent & !first.ready);
        let (beats, is_clear) = places(m, &first, depth - 1);
        m.output_stream("out", &beats);
        m.output("has_room", !sent);
        m.output("is_empty", !sent & is_clear);
    });
    // An access that starts on the reset's clock ends after it.
    let has_room = (queue.output("has_room") | reset.now).named(format!("{name}_has_room"));
    let mut words = registers.sending(window, has_room);
    let last = words.pop().expect("a beat has a word");
    queue.connect("data", registers.port.write_data);
    queue.connect("bytes", cat(words.iter().map(|word| word.bytes)));
    queue.connect("load", last.decoded).connect("send", last.done);
    Inward { beats: queue.stream(m, "out"), has_room, is_empty: queue.output("is_empty") }
}

/// From the core's `beats` to software. Returns whether one can be taken.
pub(super) fn outward(
    m: &Builder,
    registers: &mut Registers,
    window: &Window,
    depth: usize,
    reset: CoreReset,
    beats: &Stream,
) -> Signal {
    let about = format!("a queue of {depth} from the core to the bus.");
    let queue = instance(m, window, &about, reset, |m| {
        m.output_stream("out", &places(m, &m.input_stream("in", &window.shape()), depth).0);
    });
    let first = queue.feed("in", beats).stream(m, "out");
    let has_beat = (first.valid & !reset.pending).named(format!("{}_has_beat", window.name));
    let taken = registers.receiving(window, has_beat, &window.packed(|name| first.field(name)));
    // A core that cannot hand over its results might never finish with its memory port.
    first.ready.drive(taken | reset.is_idle.map_or(lit(1, 0), |_| reset.pending));
    has_beat
}

fn instance(
    m: &Builder,
    window: &Window,
    about: &str,
    reset: CoreReset,
    describe: impl FnOnce(&Builder),
) -> Instance {
    // Lanes share a module.
    let stem = window.name.trim_end_matches(|c: char| c.is_ascii_digit());
    let module = m.define(&format!("{stem}_queue"), |m| {
        m.about(about);
        describe(m);
        m.allow_local_reset();
    });
    let queue = m.instance(format!("{}_queue", window.name), &module);
    queue.reset_while(reset.now);
    queue
}

/// Room for exactly `depth` beats of `input`, and whether none is inside.
fn places(m: &Builder, input: &Stream, depth: usize) -> (Stream, Signal) {
    if depth > 2 {
        // Block RAM holds one more in its output register.
        let in_ram = depth > MOST_IN_LUTS + 1;
        let Queue { out, empty, .. } = ring(m, "ring", input, depth - usize::from(in_ram), in_ram);
        return (out, empty);
    }
    (0..depth).fold((input.clone(), lit(1, 1)), |(beats, is_clear), place| {
        let next = half_buffer(m, &format!("place{place}"), &beats);
        let is_clear = is_clear & !next.valid;
        (next, is_clear)
    })
}

/// A place that passes a beat every second clock, which is all that the bus can. It needs no
/// multiplexer, and no path crosses it.
fn half_buffer(m: &Builder, name: &str, input: &Stream) -> Stream {
    let full = m.reg_reset(format!("{name}_full"), 1, 0);
    let kept = |(field, value)| (field, m.capture(format!("{name}_{field}"), !full, value));
    let output = m.stream(name, full, &input.fields().map(kept).collect::<Vec<_>>());
    input.ready.drive(!full);
    full.set(mux(full, !output.ready, input.valid));
    output
}
