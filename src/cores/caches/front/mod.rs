//! The processor's side of a cache that takes requests: its ports, and the turns that they take.
//!
//! Every port becomes a stream of requests for the engine, and takes its responses in order.

mod axi4;
mod turns;
mod wishbone;

use std::ops::RangeInclusive;

use self::turns::Turns;
use super::{CpuPort, Op, Shape, System};
use crate::blocks::decode;
use crate::blocks::fifo;
use crate::blocks::one_hot::parts;
use crate::netlist::{
    Builder, Code, Signal, Stream, any, cat, clog2, index_bits, lit, mux, select,
};

/// No fewer than the requests that an engine can have taken and not yet answered.
const IN_FLIGHT: usize = 4;

/// What a port asks for.
#[derive(Clone)]
struct Asked {
    op: Signal,
    address: Signal,
    data: Signal,
    strobes: Signal,
    is_uncached: Signal,
    /// The next beat of its burst follows at once, so the port keeps its turn.
    continues: Signal,
    hints: Vec<(&'static str, Signal)>,
}

/// Takes the responses to a port's requests.
type Responder<'a> = Box<dyn FnOnce(&Stream) + 'a>;

struct Port<'a> {
    valid: Signal,
    /// A wire to drive.
    ready: Signal,
    asked: Asked,
    respond: Responder<'a>,
}

/// What every port is built from.
#[derive(Clone, Copy)]
struct Site<'a> {
    m: &'a Builder,
    shape: Shape,
    system: &'a System,
    /// The names and widths of the core's hints.
    hints: &'a [(&'static str, usize)],
}

pub(crate) struct Front<'a> {
    /// For the engine: `op`, `addr`, `wdata`, `wstrb`, `uncached` and the hints.
    pub requests: Stream,
    site: Site<'a>,
    responders: Vec<Responder<'a>>,
    /// For each request in flight, its `port` and its `lane` of the memory port's word.
    routes: Option<Stream>,
}

impl<'a> Front<'a> {
    pub fn new(
        m: &'a Builder,
        shape: Shape,
        system: &'a System,
        hints: &'a [(&'static str, usize)],
    ) -> Self {
        let site = Site { m, shape, system, hints };
        if shape.bypasses {
            site.document_uncached();
        }
        let port = |number| match system.port {
            CpuPort::Stream => site.stream_port(),
            CpuPort::Wishbone => wishbone::port(site, number),
            CpuPort::Axi4 => axi4::port(site, number),
        };
        let mut ports: Vec<Port> = (0..system.ports).map(port).collect();
        ports.extend(system.has_control(m.has_host()).then(|| site.control_port()));
        let Turns { valid, ready, asked, number } = Turns::new(m, &ports);

        let lane_bits = clog2(shape.bus_bits / shape.data_bits);
        let lane = asked.address.slice(clog2(shape.data_bits / 8), lane_bits);
        let Asked { op, address, data, strobes, is_uncached, hints, .. } =
            widened(shape, asked, lane);
        let fields = [
            ("op", op),
            ("addr", address),
            ("wdata", data),
            ("wstrb", strobes),
            ("uncached", is_uncached),
        ];
        let requests = m.stream("request", valid, &fields).plus(hints);
        ready.drive(requests.ready);
        let routes = (ports.len() > 1 || lane_bits > 0).then(|| {
            m.comment(
                "Where each response goes. The engine never has more requests than fit here.",
            );
            let route = m.stream("route", requests.fire(), &[("port", number), ("lane", lane)]);
            fifo(m, "routes", &route, IN_FLIGHT)
        });
        Self {
            requests,
            site,
            responders: ports.into_iter().map(|port| port.respond).collect(),
            routes,
        }
    }

    /// Hands the engine's `responses` to the ports.
    pub fn respond(self, responses: &Stream) {
        let Site { m, shape, .. } = self.site;
        let Some(routes) = self.routes else {
            return self.responders.into_iter().for_each(|respond| respond(responses));
        };
        m.comment("A response goes to the port that asked.");
        let lanes = parts(responses.field("rdata"), shape.bus_bits / shape.data_bits);
        let word = [("rdata", select(routes.field("lane"), &lanes).named("response_word"))];
        let fields = [&word[..], &responses.except(&["rdata"])].concat();
        let (count, mut taken) = (self.responders.len(), Vec::new());
        let owner =
            if count > 1 { decode(routes.field("port"), count).named("owner") } else { lit(1, 1) };
        for (number, respond) in self.responders.into_iter().enumerate() {
            let own = m.stream(
                &format!("port{number}_response"),
                responses.valid & owner.bit(number),
                &fields,
            );
            respond(&own);
            // While nothing is in flight, the owner is undefined.
            taken.push(own.ready & (owner.bit(number) & routes.valid));
        }
        responses.ready.drive(any(taken));
        routes.ready.drive(responses.fire());
    }
}

/// Whether `address` lies in an uncached range.
pub(crate) fn is_uncached(system: &System, name: &str, address: Signal) -> Signal {
    let within = |range: &RangeInclusive<u64>| {
        let (first, last) = (*range.start(), *range.end());
        let ignored = first.trailing_zeros().min(last.trailing_ones()).min(address.width() as u32);
        let (high, [first, last]) =
            (address.split(ignored as usize).1, [first, last].map(|it| it.unbounded_shr(ignored)));
        match high.width() {
            0 => lit(1, 1),
            _ if first == last => high.eq(first),
            width => {
                let above = if first == 0 { lit(1, 1) } else { high.ge(first) };
                above & if last == u64::MAX >> (64 - width) { lit(1, 1) } else { high.le(last) }
            }
        }
    };
    any(system.uncached.iter().map(within)).named(format!("{name}_is_uncached"))
}

/// `asked`, for an engine whose words are the memory port's.
fn widened(shape: Shape, asked: Asked, lane: Signal) -> Asked {
    let lanes = shape.bus_bits / shape.data_bits;
    if lanes == 1 {
        return asked;
    }
    // An uncached load without strobes is of the processor's word, and not of the bus's.
    let is_whole = !asked.strobes.any() & asked.op.ne(Op::Store) & shape.bypasses;
    let strobes = asked.strobes | is_whole.repeat(asked.strobes.width());
    let strobes = cat(decode(lane, lanes).bits().into_iter().map(|is_own| strobes.gate(is_own)));
    Asked { data: asked.data.repeat(lanes), strobes: strobes.named("wide_strobes"), ..asked }
}

impl<'a> Site<'a> {
    fn document_uncached(self) {
        for channel in ["ar", "aw"] {
            let notes = [
                (
                    "size",
                    "as wide as the bus; for an uncached access, the least that holds its bytes",
                ),
                (
                    "cache",
                    "0011, for normal memory that may be buffered; 0000 for an uncached access",
                ),
            ];
            notes.iter().for_each(|(field, note)| {
                self.m.document(&[(&format!("m_axi_{channel}{field}"), note)])
            });
        }
    }

    /// The bits of a port's store; none if the cache has no stores.
    fn store_bits(self) -> usize {
        if self.shape.writes { self.shape.data_bits } else { 0 }
    }

    /// The bits of a port's strobes, which an uncached load needs too.
    fn strobe_bits(self) -> usize {
        if self.shape.writes || self.shape.bypasses { self.shape.data_bits / 8 } else { 0 }
    }

    /// A load or a store from the bus port `number`.
    fn access(self, number: usize, is_store: Signal, address: Signal) -> Asked {
        let Self { m, shape, system, .. } = self;
        let hint = |&(name, width): &(&'static str, usize)| match name {
            "core" => (name, lit(width, if width > 0 { number } else { 0 })),
            _ => (name, m.input(&system.hint_name(number, name), width)),
        };
        Asked {
            op: mux(is_store, lit(shape.op_bits(), Op::Store), Op::Load),
            address,
            data: lit(self.store_bits(), 0),
            strobes: lit(self.strobe_bits(), 0),
            is_uncached: is_uncached(system, &system.port_name(number), address),
            continues: lit(1, 0),
            hints: self.hints.iter().map(hint).collect(),
        }
    }

    fn stream_port(self) -> Port<'a> {
        let Self { m, shape, system, hints } = self;
        let ops = system.request_ops();
        let legend: Vec<_> = ops
            .iter()
            .map(|op| format!("{} {}", op.value(), op.name().replace('_', " ")))
            .collect();
        let stores = if shape.writes { "" } else { "; a store counts as a load" };
        let loads = if shape.bypasses {
            ", or an uncached load reads; none reads the whole word"
        } else {
            ""
        };
        m.document(&[
            ("req_op", &format!("{}{stores}", legend.join(", "))),
            ("req_wdata", "the word of a store"),
            ("req_addr", "of a byte; the bits within a word are ignored"),
            ("req_wstrb", &format!("the bytes that a store writes{loads}")),
            ("rsp_rdata", "the word of a load, else 0"),
            ("rsp_error", "the bus answered a refill or a write with an error"),
        ]);
        let own = [
            ("op", index_bits(ops.len())),
            ("addr", shape.sizes.addr_bits),
            ("wdata", self.store_bits()),
            ("wstrb", self.strobe_bits()),
        ];
        let req = m.input_stream("req", &[&own, hints].concat());
        let [op, address, data, strobes] = own.map(|(name, _)| req.field(name));
        let op = op.resize(shape.op_bits());
        // Without stores, a store is a load in every way.
        let op =
            if shape.writes || !shape.bypasses { op } else { mux(op.eq(Op::Store), Op::Load, op) };
        let asked = Asked {
            op,
            address,
            data,
            strobes,
            is_uncached: is_uncached(system, "req", address),
            continues: lit(1, 0),
            hints: hints.iter().map(|&(name, _)| (name, req.field(name))).collect(),
        };
        let respond = Box::new(move |responses: &Stream| m.output_stream("rsp", responses));
        Port { valid: req.valid, ready: req.ready, asked, respond }
    }

    /// The streams `maintain` and `maintained`.
    fn control_port(self) -> Port<'a> {
        let Self { m, shape, hints, .. } = self;
        m.document(&[
            (
                "maintain_op",
                "2 flushes a line, 4 cleans it and 5 invalidates it; 3, 6 and 7 do so to all",
            ),
            ("maintain_addr", "any byte of the line"),
            ("maintained_error", "the bus answered a write with an error"),
        ]);
        let orders =
            m.input_stream("maintain", &[("op", Op::width()), ("addr", shape.sizes.addr_bits)]);
        let op = orders.field("op");
        let asked = Asked {
            // The two codes that mean nothing here must not become a load or a store.
            op: mux(op.split(1).1.any(), op, Op::CleanLine),
            address: orders.field("addr"),
            data: lit(self.store_bits(), 0),
            strobes: lit(self.strobe_bits(), 0),
            is_uncached: lit(1, 0),
            continues: lit(1, 0),
            hints: hints.iter().map(|&(name, width)| (name, lit(width, 0))).collect(),
        };
        // With a register between, whoever is slow to take an answer holds up no processor.
        let (is_open, answered) = (m.reg_reset("maintaining", 1, 0), m.wire("maintained", 1));
        let ready = m.wire("control_ready", 1);
        orders.ready.drive(ready & !is_open);
        is_open.set(orders.fire() | is_open & !answered);
        let respond = Box::new(move |responses: &Stream| {
            let valid = m.reg_reset("is_maintained", 1, 0);
            let error = m.capture("maintenance_failed", responses.valid, responses.field("error"));
            let answers = m.stream("maintenance", valid, &[("error", error)]);
            responses.ready.drive(1);
            valid.set(responses.valid | valid & !answers.ready);
            answered.drive(answers.fire());
            m.output_stream("maintained", &answers);
        });
        Port { valid: orders.valid & !is_open, ready, asked, respond }
    }
}
