//! Valid/ready streams.

use super::axis::{self, Shape};
use super::draft::{self, fail};
use crate::netlist::ir::{Channel, Direction, Field};
use crate::netlist::{Builder, Signal, StreamPorts, lit, mux};

/// Beats that move on clocks where `valid` and `ready` are both 1.
///
/// The producer holds a beat until it moves. The one consumer [`drive`](Signal::drive)s `ready`.
#[derive(Clone, Debug)]
pub struct Stream {
    /// 1 while a beat is on offer.
    pub valid: Signal,
    /// A wire for the consumer to drive.
    pub ready: Signal,
    pub(super) fields: Vec<(String, Signal)>,
}

fn owned(fields: &[(&str, Signal)]) -> Vec<(String, Signal)> {
    fields.iter().map(|&(name, signal)| (name.to_owned(), signal)).collect()
}

/// The AXI port that the stream `name` is a channel of: `m_axi`, or a subordinate such as `s_axil`
/// or `s2_axi`.
pub(crate) fn axi_port_of(name: &str) -> Option<&str> {
    let (port, channel) = name.rsplit_once('_')?;
    let kind =
        port.strip_prefix('s').map(|rest| rest.trim_start_matches(|c: char| c.is_ascii_digit()));
    let is_axi = port == "m_axi" || matches!(kind, Some("_axi" | "_axil"));
    (is_axi && ["ar", "r", "aw", "w", "b"].contains(&channel)).then_some(port)
}

impl Stream {
    /// The field `name`.
    #[track_caller]
    pub fn field(&self, name: &str) -> Signal {
        if let Some((_, signal)) = self.fields().find(|(field, _)| *field == name) {
            return signal;
        }
        fail(format!("the stream has no field `{name}`"));
        lit(1, 0)
    }

    /// Every field, with its name.
    pub fn fields(&self) -> impl Iterator<Item = (&str, Signal)> {
        self.fields.iter().map(|(name, signal)| (name.as_str(), *signal))
    }

    /// 1 on clocks where a beat moves.
    pub fn fire(&self) -> Signal {
        self.valid & self.ready
    }

    /// The same handshake with other fields.
    #[must_use]
    pub fn with(&self, fields: &[(&str, Signal)]) -> Stream {
        Stream { fields: owned(fields), ..*self }
    }

    /// The same handshake with more fields.
    #[must_use]
    pub fn plus<N: Into<String>>(
        mut self,
        fields: impl IntoIterator<Item = (N, Signal)>,
    ) -> Stream {
        self.fields.extend(fields.into_iter().map(|(name, value)| (name.into(), value)));
        self
    }

    /// The fields other than `names`.
    pub fn except(&self, names: &[&str]) -> Vec<(&str, Signal)> {
        self.fields().filter(|(name, _)| !names.contains(name)).collect()
    }

    /// One register stage at full rate. `ready` passes through it without a register.
    #[must_use]
    pub fn register(&self, m: &Builder, name: &str) -> Stream {
        m.scope(name, || {
            let valid = m.reg_reset("valid", 1, 0);
            let ready = m.wire("ready", 1);
            let advance = (!valid | ready).named("advance");
            self.ready.drive(advance);
            valid.set_if(advance, self.valid);
            let fields = self.map(|name, value| m.capture(name, advance, value));
            Stream { valid, ready, fields }
        })
    }

    /// A skid buffer: `ready` comes straight from a register, at full rate and with no latency.
    #[must_use]
    pub fn skid(&self, m: &Builder, name: &str) -> Stream {
        m.scope(name, || {
            let empty = m.reg_reset("empty", 1, 1);
            let ready = m.wire("ready", 1);
            let valid = (self.valid | !empty).named("valid");
            self.ready.drive(empty);
            empty.set(ready | !valid);
            let pass = |name: &str, value| mux(empty, value, m.capture(name, empty, value));
            Stream { valid, ready, fields: self.map(|name, value| pass(name, value).named(name)) }
        })
    }

    fn map(&self, change: impl Fn(&str, Signal) -> Signal) -> Vec<(String, Signal)> {
        self.fields().map(|(name, value)| (name.to_owned(), change(name, value))).collect()
    }
}

impl Builder {
    /// A stream inside this module. Its consumer drives the new wire `<name>_ready`.
    #[track_caller]
    pub fn stream(&self, name: &str, valid: Signal, fields: &[(&str, Signal)]) -> Stream {
        let ready = self.wire(format!("{name}_ready"), 1);
        Stream { valid: lit(1, valid).named(format!("{name}_valid")), ready, fields: owned(fields) }
    }

    /// An input stream with fields of the given widths.
    ///
    /// Ports are `<name>_valid`, `<name>_ready` and `<name>_<field>`. A name that starts with
    /// `m_axi_`, `s_axi_` or `s_axil_` is an AXI channel, and has no underscore there: `m_axi_r` gives
    /// `m_axi_rvalid`.
    #[track_caller]
    pub fn input_stream(&self, name: &str, fields: &[(&str, usize)]) -> Stream {
        self.stream_ports(&Shape { name, direction: Direction::In, fields, counts_bytes: false })
    }

    /// An input stream of byte strings: `data` (first byte lowest), the `count` of bytes in use,
    /// `last`, and then `more`. As AXI4-Stream, `count` becomes `tkeep`.
    #[track_caller]
    pub fn input_bytes(&self, name: &str, bytes: usize, more: &[(&str, usize)]) -> Stream {
        let own = [("data", 8 * bytes), ("count", crate::netlist::count_bits(bytes)), ("last", 1)];
        let fields = &[&own, more].concat();
        self.document(&[
            (&format!("{name}_data"), "the first byte lowest"),
            (&format!("{name}_count"), "the bytes in use; only a last beat may be short"),
            (&format!("{name}_last"), "1 on a string's last beat"),
        ]);
        self.stream_ports(&Shape { name, direction: Direction::In, fields, counts_bytes: true })
    }

    /// Sends `stream` out of the module. Ports are named as for [`input_stream`](Self::input_stream).
    #[track_caller]
    pub fn output_stream(&self, name: &str, stream: &Stream) {
        let fields: Vec<_> = stream.fields().map(|(name, value)| (name, value.width())).collect();
        let shape = Shape { name, direction: Direction::Out, fields: &fields, counts_bytes: false };
        let ports = self.stream_ports(&shape);
        ports.valid.drive(stream.valid);
        stream.ready.drive(ports.ready);
        for ((_, port), (_, value)) in ports.fields().zip(stream.fields()) {
            port.drive(value);
        }
    }

    /// Adds the output `port`, which withdraws a stalled beat of the output stream `stream` on
    /// clocks where `cancel` is 1.
    #[track_caller]
    pub fn output_cancel(&self, stream: &str, port: &str, cancel: Signal) {
        let (wire, port) = self.port(port, Direction::Out, 1);
        wire.drive(cancel);
        let found = draft::with(|draft| {
            let mut channels = draft.module.channels.iter_mut();
            let channel = channels.find(|c| c.name == stream && c.direction == Direction::Out);
            channel.map(|channel| channel.cancel = port)
        });
        if found.is_none() {
            fail(format!("there is no output stream `{stream}` yet"));
        }
    }

    /// As [`output_stream`](Self::output_stream), for a testbench to take as a plain output: it
    /// raises `ready` when it wants a sample.
    pub(crate) fn output_samples(&self, name: &str, stream: &Stream) {
        self.output_stream(name, stream);
        draft::with(|draft| draft.module.channels.last_mut().map(|it| it.is_sampled = true));
    }

    /// Declares the ports. Whatever leaves the module comes back as a wire to drive.
    #[track_caller]
    fn stream_ports(&self, shape: &Shape) -> Stream {
        let axi4 = shape.name.starts_with("m_axi_") || axi_port_of(shape.name).is_some();
        let axis = !axi4 && draft::with(|draft| draft.options.stream_ports) == StreamPorts::Axis;
        let (prefix, back) = match (shape.direction, shape.name) {
            (Direction::In, name) if axis => (format!("s_axis_{name}_t"), Direction::Out),
            (Direction::Out, name) if axis => (format!("m_axis_{name}_t"), Direction::In),
            (direction, name) => (
                format!("{name}{}", if axi4 { "" } else { "_" }),
                if direction == Direction::In { Direction::Out } else { Direction::In },
            ),
        };
        let (valid, valid_port) = self.port(&format!("{prefix}valid"), shape.direction, 1);
        let (ready, ready_port) = self.port(&format!("{prefix}ready"), back, 1);
        self.document(&[
            (&format!("{prefix}valid"), &format!("a beat of `{}` is on offer", shape.name)),
            (&format!("{prefix}ready"), "that beat is taken on this clock"),
        ]);
        let placed =
            if axis { axis::ports(self, &prefix, shape) } else { self.field_ports(&prefix, shape) };
        let names = shape.fields.iter().map(|(name, _)| (*name).to_owned());
        let fields = names.clone().zip(placed.iter().map(|(signal, _)| *signal)).collect();
        let channel = Channel {
            name: shape.name.to_owned(),
            direction: shape.direction,
            handshake: valid_port.zip(ready_port),
            cancel: None,
            counts_bytes: shape.counts_bytes,
            is_sampled: false,
            empty_fields: names.zip(&placed).filter(|(_, p)| p.1.is_none()).map(|p| p.0).collect(),
            fields: placed.into_iter().filter_map(|(_, field)| field).collect(),
        };
        draft::with(|draft| draft.module.channels.push(channel));
        Stream { valid, ready, fields }
    }

    #[track_caller]
    fn field_ports(&self, prefix: &str, shape: &Shape) -> Vec<(Signal, Option<Field>)> {
        let place = |&(name, width): &(&str, usize)| {
            let (signal, port) = self.port(&format!("{prefix}{name}"), shape.direction, width);
            (
                signal,
                port.map(|port| Field { name: name.into(), port, low: 0, width, unary: false }),
            )
        };
        shape.fields.iter().map(place).collect()
    }
}
