//! A small direct-mapped cache in front, as HoLiSwap is compared with (section 3). A load that hits
//! it leaves the main cache alone. Every other request goes on, and the next waits for its response.

use crate::blocks::decode;
use crate::blocks::one_hot::{fields, parts};
use crate::cores::caches::data_cache::{DataCache, InfoBit, L0_LINE_BYTES};
use crate::cores::caches::{Event, Events, Op};
use crate::netlist::{Builder, Collision, Signal, Stream, cat, clog2, lit, mux, net, select};

pub struct L0 {
    /// Requests for whole lines of the L0.
    pub to_main: Stream,
    request: Stream,
    /// 1 while the main cache takes no requests after reset.
    closed: Signal,
    hit: Signal,
    lane: Signal,
    line: Signal,
    /// Wires for the main cache's response: it moves, its data and its error.
    answered: Signal,
    answer: Signal,
    error: Signal,
}

impl L0 {
    pub fn new(core: &DataCache, m: &Builder, req: &Stream) -> Self {
        m.comment("The L0: a direct-mapped cache in front, which stores write through.");
        let closed = m.wire("l0_closed", 1);
        let admitted = m.stream("l0_admitted", req.valid & !closed, &req.except(&[]));
        req.ready.drive(admitted.ready & !closed);
        let request = admitted.register(m, "l0");
        m.scope("l0", || {
            let (lines, line_bits) = (core.l0_bytes / L0_LINE_BYTES, 8 * L0_LINE_BYTES);
            let (lanes, tag_bits) =
                (line_bits / core.data_bits, core.addr_bits - clog2(core.l0_bytes));
            let widths = [clog2(core.data_bits / 8), clog2(lanes), clog2(lines), tag_bits];
            let [_, lane, index, tag] = fields(request.field("addr"), widths);
            net!(index = index);
            net!(tag = tag);
            let [load, store] = [("load", Op::Load), ("store", Op::Store)]
                .map(|(name, op)| request.field("op").eq(op).named(name));
            let tags = m.memory("tags", tag_bits, lines, Collision::Old);
            let words = m.memory("lines", line_bits, lines, Collision::Old);
            let known = m.reg_reset("known", lines, 0);
            net!(present = known.bit_at(index) & tags.read_now(index).eq(tag));
            net!(hit = load & present);

            let sent = m.reg_reset("sent", 1, 0);
            net!(line_data = request.field("wdata").repeat(lanes));
            let wstrb =
                decode(lane, lanes).bits().into_iter().map(|on| request.field("wstrb").gate(on));
            net!(line_strobes = cat(wstrb));
            let others = request.except(&["wdata", "wstrb"]);
            let to_main = m.stream("main", request.valid & !hit & !sent, &others);
            let to_main = to_main.plus([("wdata", line_data), ("wstrb", line_strobes)]);

            let (answered, error) = (m.wire("answered", 1), m.wire("error", 1));
            let answer = m.wire("answer", line_bits);
            sent.set(to_main.fire() | sent & !answered);
            net!(own_line = decode(index, lines));
            m.when(answered, || {
                known.set_if(load, known | own_line);
                known.set_if(error, known & !own_line);
                known.set_if(!load & !store, 0);
            });
            tags.write(answered & load, index, tag);
            let bytes = (line_strobes.gate(store & present) | load.repeat(line_strobes.width()))
                .gate(answered);
            words.write_lanes(
                bytes.named("write"),
                index,
                mux(load, answer, line_data).named("written"),
            );
            net!(line = mux(hit, words.read_now(index), answer));
            Self {
                to_main,
                request: request.clone(),
                closed,
                hit,
                lane,
                line,
                answered,
                answer,
                error,
            }
        })
    }

    /// The responses of both caches.
    pub fn respond(
        &self,
        m: &Builder,
        main: &Stream,
        initialising: Signal,
        events: &mut Events,
    ) -> Stream {
        m.comment("The response comes from the L0 or from the main cache.");
        self.closed.drive(initialising);
        self.answered.drive(main.fire());
        self.answer.drive(main.field("rdata"));
        self.error.drive(main.field("error"));
        let (hit, info) = (self.hit, main.field("info"));
        let own_info = lit(info.width(), 1 << InfoBit::Hit as usize | 1 << InfoBit::L0Hit as usize);
        let fields = [
            ("rdata", select(self.lane, &parts(self.line, 1 << self.lane.width()))),
            ("error", main.field("error") & !hit),
            ("info", mux(hit, own_info, info)),
        ];
        let response = m.stream("l0_response", self.request.valid & hit | main.valid, &fields);
        main.ready.drive(response.ready);
        self.request.ready.drive(response.fire());
        let load = response.fire() & self.request.field("op").eq(Op::Load);
        events.extend([
            (Event::L0Hits, load & hit),
            (Event::L0Misses, load & !hit),
            (Event::StallFilter, self.request.valid & !response.valid),
        ]);
        response
    }
}
