//! The stores of a cache that writes through, on their way to memory.

use super::{Pipeline, Single};
use crate::blocks::axi::Burst;
use crate::blocks::fifo;
use crate::netlist::{Builder, Signal, cat, clog2, lit, mux, net};

/// The most stores that wait for the bus's response.
const DEPTH: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct WriteBuffer {
    /// These three are wires until [`build`](Self::build).
    pub has_room: Signal,
    /// Every store has had its response.
    pub is_drained: Signal,
    /// A wire for the compare stage to drive: the held store goes in.
    pub posts: Signal,
}

/// The bus's response to a store.
pub(super) struct Written {
    pub done: Signal,
    pub error: Signal,
    /// Only if the cache reports its errors.
    pub address: Signal,
}

impl WriteBuffer {
    pub fn new(m: &Builder) -> Self {
        let [has_room, is_drained, posts] =
            ["buffer_has_room", "buffer_is_drained", "posts"].map(|it| m.wire(it, 1));
        Self { has_room, is_drained, posts }
    }

    /// Adds the write channels. The held request also goes in while `is_uncached_store`.
    pub fn build(
        self,
        m: &Builder,
        pipe: &Pipeline,
        is_uncached_store: Signal,
        [data, strobes]: [Signal; 2],
    ) -> Written {
        m.comment("The write buffer. An uncached store goes through it too, alone.");
        let (shape, held) = (pipe.shape, pipe.held);
        let word = cat([held.word, held.set, held.tag]);
        let uncached = is_uncached_store.resize(shape.bypasses.into());
        let fields = [("word", word), ("data", data), ("strobes", strobes), ("uncached", uncached)];
        let stores = m.stream("store", self.posts | is_uncached_store, &fields);
        // Two registers in a row need no multiplexer, and so less area than the smallest LUT RAM.
        let next = stores.register(m, "next_store");
        self.has_room.drive(stores.ready);
        let is_uncached = next.field("uncached").resize(1);
        let burst =
            Single::new(shape, "store", is_uncached, next.field("word"), next.field("strobes"))
                .burst(lit(1, 1));

        m.comment("The store on the bus. Its address and its data do not wait for each other.");
        let (open, is_free) =
            (m.reg_reset("open_writes", clog2(DEPTH) + 1, 0), m.wire("bus_is_free", 1));
        let [aw_valid, w_valid] = ["aw_valid", "w_valid"].map(|name| m.reg_reset(name, 1, 0));
        let take = |name: &str, value: Signal| match value.as_constant() {
            Some(_) => value,
            None => m.capture(format!("sent_{name}"), is_free, value),
        };
        let (byte, word) = burst.address.split(clog2(shape.bus_bits / 8));
        let sent = Burst {
            address: cat([take("byte", byte), take("word", word)]),
            size: take("size", burst.size),
            is_device: take("is_device", burst.is_device),
            ..burst
        };
        let bus = shape.bus();
        let aw = bus.address_channel(m, "aw", aw_valid, &sent);
        let [data, strobes] = ["data", "strobes"].map(|name| take(name, next.field(name)));
        let w = m.stream("w", w_valid, &[("data", data), ("strb", strobes), ("last", lit(1, 1))]);
        let b = bus.data_channels(m, &w);
        is_free.drive((!aw_valid | aw.ready) & (!w_valid | w.ready));
        next.ready.drive(is_free & !open.msb());
        net!(sends = next.fire());
        aw_valid.set(sends | aw_valid & !aw.ready);
        w_valid.set(sends | w_valid & !w.ready);
        b.ready.drive(open.any());
        net!(b_done = b.fire());
        open.set_if(sends ^ b_done, mux(b_done, open - 1, open + 1));
        self.is_drained.drive(!next.valid & !open.any());

        let sent = m.stream("unanswered_store", sends, &[("address", burst.address)]);
        let unanswered = fifo(m, "unanswered", &sent, DEPTH);
        unanswered.ready.drive(b_done);
        Written {
            done: b_done,
            error: b_done & b.field("resp").msb(),
            address: unanswered.field("address"),
        }
    }
}
