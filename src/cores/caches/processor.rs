//! The vectors of the processor's side of a cache, whichever ports it has.

use super::{CpuPort, ErrorKind, Op, Request, Shape, System};
use crate::Vectors;
use crate::netlist::clog2;

/// Wishbone's `cti` for a beat that another follows, and for a burst's last.
const CTI: [u8; 2] = [0b010, 0b111];
const SLVERR: u8 = 2;

/// What a request should get.
#[derive(Clone, Copy, Debug)]
pub(super) struct Answer {
    pub word: u128,
    pub error: bool,
    pub info: u64,
    /// Whether the request was a store that a Wishbone port does not wait for.
    pub is_posted: bool,
}

/// How the addresses of a burst's beats follow each other, by AXI4's codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Order {
    Fixed = 0,
    Incrementing = 1,
    Wrapping = 2,
}

/// Loads, or stores, that a bus port takes together.
#[derive(Clone, Copy, Debug)]
pub(super) struct Burst {
    pub order: Order,
    /// The bytes of a beat. On Wishbone it is a word.
    pub beat_bytes: usize,
    pub id: u64,
}

#[derive(Debug)]
pub(super) struct Processor {
    shape: Shape,
    system: System,
    pub has_control: bool,
    /// Where the last request's response comes. One on another channel waits for it.
    last_response: String,
    /// Each port's hints, as they were last set.
    hints: Vec<[u64; 2]>,
    /// The next request waits for every channel.
    pub is_held: bool,
    /// And then for so many clocks.
    pub idle: usize,
}

impl Processor {
    pub fn new(shape: Shape, system: System, vectors: &Vectors) -> Self {
        let (hints, has_control) = (vec![[0; 2]; system.ports], vectors.has("maintain"));
        Self {
            shape,
            system,
            has_control,
            last_response: String::new(),
            hints,
            is_held: false,
            idle: 0,
        }
    }

    /// Whether there is a port for `op`.
    pub fn takes(&self, op: Op) -> bool {
        op.is_access() || self.has_control || self.is_on_stream(op)
    }

    fn is_on_stream(&self, op: Op) -> bool {
        self.system.port == CpuPort::Stream && self.system.request_ops().contains(&op)
    }

    /// Holds the next beat of `channel`, whose response comes on `response`, as the order needs.
    fn keep_order(&mut self, vectors: &mut Vectors, channel: &str, response: &str) {
        if std::mem::take(&mut self.is_held) {
            vectors.barrier(channel);
        }
        if self.idle > 0 {
            vectors.delay(channel, std::mem::take(&mut self.idle) as u32);
        }
        if self.last_response != response {
            let last = std::mem::replace(&mut self.last_response, response.to_owned());
            if !last.is_empty() {
                vectors.wait(channel, &last);
            }
        }
    }

    /// Gets a port ready for requests. Call it before the vectors of the memory that they bring.
    pub fn open(&mut self, vectors: &mut Vectors, request: &Request) {
        let (channel, response) = match (self.system.port, request.op) {
            (_, op) if self.is_for_control(request) && !op.is_access() => {
                ("maintain".into(), "maintained".into())
            }
            (CpuPort::Stream, _) => return self.keep_order(vectors, "req", "rsp"),
            (CpuPort::Wishbone, _) => (self.name(request), format!("{}_rsp", self.name(request))),
            (CpuPort::Axi4, Op::Store) => {
                (format!("{}_aw", self.name(request)), format!("{}_b", self.name(request)))
            }
            (CpuPort::Axi4, _) => {
                (format!("{}_ar", self.name(request)), format!("{}_r", self.name(request)))
            }
        };
        self.keep_order(vectors, &channel, &response);
        let number = request.core % self.system.ports;
        for (hint, (name, value)) in
            [("pc", request.pc), ("handle", request.handle)].into_iter().enumerate()
        {
            let input = self.system.hint_name(number, name);
            if vectors.has(&input)
                && std::mem::replace(&mut self.hints[number][hint], value) != value
            {
                vectors.barrier(&input);
                vectors.beat(&input).set(&input, value);
                vectors.wait(&channel, &input);
            }
        }
    }

    /// Where both ports take an operation, its address chooses between them.
    fn is_for_control(&self, request: &Request) -> bool {
        !self.is_on_stream(request.op) || self.has_control && request.address % 2 == 1
    }

    fn name(&self, request: &Request) -> String {
        self.system.port_name(request.core % self.system.ports)
    }

    /// Expects the last error on its ports, if the cache has them.
    pub fn check_last_error(&mut self, vectors: &mut Vectors, (kind, address): (ErrorKind, u64)) {
        if vectors.has("error_kind") {
            ["error_kind", "error_addr"].iter().for_each(|port| vectors.barrier(port));
            vectors.beat("error_kind").set("error_kind", kind);
            vectors.beat("error_addr").set("error_addr", address);
            self.is_held = true;
        }
    }

    /// The beats of one request.
    pub fn single(&self, vectors: &mut Vectors, request: Request, answer: Answer) {
        let Request { op, address, data, strobes, .. } = request;
        if !op.is_access() && self.is_for_control(&request) {
            vectors.beat("maintain").set("op", op).set("addr", address);
            vectors.beat("maintained").set("error", answer.error);
        } else if self.system.port == CpuPort::Stream {
            let mut beat = vectors.beat("req");
            beat.set("op", op).set("addr", address).set("wdata", data).set("wstrb", strobes);
            beat.set_optional("pc", request.pc).set_optional("handle", request.handle);
            beat.set_optional("core", request.core);
            drop(beat);
            let Answer { word, error, info, .. } = answer;
            vectors.beat("rsp").set("rdata", word).set("error", error).set("info", info);
        } else {
            let (first, beat_bytes) = super::request::span(
                if op == Op::Load { strobes } else { 0 }.into(),
                self.shape.data_bits / 8,
            );
            let address = address - address % (self.shape.data_bits / 8) as u64 + first as u64;
            let burst = Burst { order: Order::Incrementing, beat_bytes, id: 0 };
            self.burst(vectors, burst, &[(Request { address, ..request }, answer)]);
        }
    }

    /// The beats of a burst on a bus port.
    pub fn burst(&self, vectors: &mut Vectors, burst: Burst, beats: &[(Request, Answer)]) {
        match self.system.port {
            CpuPort::Axi4 => self.axi4(vectors, burst, beats),
            _ => self.wishbone(vectors, burst, beats),
        }
    }

    fn wishbone(&self, vectors: &mut Vectors, burst: Burst, beats: &[(Request, Answer)]) {
        let (name, count) = (self.name(&beats[0].0), beats.len());
        let wrap = if burst.order == Order::Wrapping { clog2(count) - 1 } else { 0 };
        for (number, (request, answer)) in beats.iter().enumerate() {
            let (is_store, cti) = (
                request.op == Op::Store,
                if count > 1 { CTI[usize::from(number + 1 == count)] } else { 0 },
            );
            let mut beat = vectors.beat(&name);
            beat.set("we", is_store)
                .set("adr", request.address / (self.shape.data_bits / 8) as u64);
            beat.set("sel", request.strobes)
                .set("dat_w", request.data)
                .set("cti", cti)
                .set("bte", wrap);
            drop(beat);
            let mut beat = vectors.beat(&format!("{name}_rsp"));
            beat.set("err", answer.error && !answer.is_posted);
            if is_store {
                beat.skip("dat_r")
            } else {
                beat.set("dat_r", answer.word)
            };
        }
    }

    fn axi4(
        &self,
        vectors: &mut Vectors,
        Burst { order, beat_bytes, id }: Burst,
        beats: &[(Request, Answer)],
    ) {
        let (first, name) = (beats[0].0, self.name(&beats[0].0));
        let (is_store, resp) =
            (first.op == Op::Store, |error: bool| if error { SLVERR } else { 0 });
        let mut beat = vectors.beat(&format!("{name}_{}", if is_store { "aw" } else { "ar" }));
        beat.set("addr", first.address).set("len", beats.len() - 1).set("size", clog2(beat_bytes));
        beat.set("burst", order as u8).set("id", id).skip_rest();
        drop(beat);
        for (number, (request, answer)) in beats.iter().enumerate() {
            let mut beat = vectors.beat(&format!("{name}_{}", if is_store { "w" } else { "r" }));
            beat.set("last", number + 1 == beats.len());
            match is_store {
                true => beat.set("data", request.data).set("strb", request.strobes),
                false => {
                    beat.set("data", answer.word).set("resp", resp(answer.error)).set("id", id)
                }
            };
        }
        if is_store {
            let error = beats.iter().any(|(_, answer)| answer.error);
            vectors.beat(&format!("{name}_b")).set("resp", resp(error)).set("id", id);
        }
    }
}
