//! Several banks, which go round the seats of the hosts and the loaders.

use super::super::Op;
use super::bank::Bank;
use super::{Host, Inputs, Outputs, SearchMemory, document, fields, neighbours};
use crate::blocks::granted;
use crate::netlist::{Builder, Code, Signal, Stream, all, any, cat, lit, mux, net};

/// Connects the hosts' `cmd` and `arg`, and the loaders' `load`. Returns each seat's outputs.
pub(super) fn build(
    core: &SearchMemory,
    m: &Builder,
    hosts: &[Host],
    loads: &[Stream],
) -> Vec<Outputs> {
    m.comment("The banks turn when every host asks for it and all work is done.");
    let (turn, idle) = (m.reg_reset("turn", core.banks, 1), m.wire("all_idle", 1));
    let swaps = hosts.iter().map(|Host { cmd, .. }| cmd.valid & cmd.field("op").eq(Op::Swap));
    net!(swaps = cat(swaps));
    let turned = m.reg_reset("turned", core.hosts, 0);
    net!(turns = swaps.all() & !turned.any() & idle);
    turn.set_if(turns, turn.rotate_left(1));
    turned.set(
        turned & !cat(hosts.iter().map(|Host { cmd, .. }| cmd.ready)) | turns.repeat(core.hosts),
    );

    let mut seats: Vec<[Option<Stream>; 3]> = vec![Default::default(); core.banks];
    for (host, Host { cmd, arg }) in hosts.iter().enumerate() {
        let admitted = (!swaps.bit(host) | turned.bit(host)).named(format!("host{host}_admitted"));
        for (seat, stream) in dispatch(core, m, host, cmd, admitted) {
            seats[seat][0] = Some(stream);
        }
        seats[host][1] = Some(arg.clone());
    }
    for (loader, load) in loads.iter().enumerate() {
        seats[core.seat_of_loader(loader)][2] = Some(load.clone());
    }

    m.comment("Seat s has bank s + turn.");
    let module = m.define("bank", |m| {
        m.about(format!("{} words of {} bytes, and their sequencer.", core.cells, core.depth));
        document(m);
        let [cmd, arg, load] =
            ["cmd", "arg", "load"].map(|name| m.input_stream(name, &fields(core, name)));
        let Bank { outputs: Outputs { out, rsp, unload }, idle } =
            Bank::new(core, m, &Inputs { cmd, arg, load });
        for (name, stream) in [("out", out), ("rsp", rsp), ("unload", unload)] {
            m.output_stream(name, &stream);
        }
        m.output("idle", idle);
    });
    let banks: Vec<_> =
        (0..core.banks).map(|bank| m.instance(format!("bank{bank}"), &module)).collect();
    let seated = |seat: usize, bank: usize| turn.bit((bank + core.banks - seat) % core.banks);
    for (kind, name) in ["cmd", "arg", "load"].into_iter().enumerate() {
        let sources: Vec<_> = seats.iter().map(|seat| seat[kind].clone()).collect();
        let routed = route(m, &format!("to_bank_{name}"), &sources, seated);
        banks.iter().zip(&routed).for_each(|(bank, stream)| _ = bank.feed(name, stream));
    }
    if core.chain_ports {
        neighbours::gather(core, m, &banks);
    }
    idle.drive(all(banks.iter().map(|bank| bank.output("idle"))));
    let [out, rsp, unload] = ["out", "rsp", "unload"].map(|name| {
        let sources: Vec<_> = banks.iter().map(|bank| Some(bank.stream(m, name))).collect();
        route(m, &format!("to_seat_{name}"), &sources, |bank, seat| seated(seat, bank))
    });
    out.into_iter()
        .zip(rsp)
        .zip(unload)
        .map(|((out, rsp), unload)| Outputs { out, rsp, unload })
        .collect()
}

/// A host's commands for each seat that it drives. A transfer in the background goes to the
/// loader's seat, and the host's own bank answers it as a `NOP`.
fn dispatch(
    core: &SearchMemory,
    m: &Builder,
    host: usize,
    cmd: &Stream,
    admitted: Signal,
) -> Vec<(usize, Stream)> {
    m.scope(format!("host{host}"), || {
        let op = cmd.field("op");
        net!(transfers = op.eq(Op::Load) | op.eq(Op::Unload));
        let names = |loader: usize| {
            transfers & if core.loaders > 1 { cmd.field("dst").eq(loader) } else { lit(1, 1) }
        };
        let owned = (0..core.loaders).filter(|&loader| core.owner(loader) == host);
        let owned: Vec<_> =
            owned.map(|loader| (core.seat_of_loader(loader), names(loader))).collect();
        net!(unknown_loader = transfers & !any(owned.iter().map(|own| own.1)));
        let (offered, own_ready) = (cmd.valid & admitted, m.wire("own_free", 1));
        let (mut streams, mut aside, mut blocked) = (Vec::new(), lit(1, 0), lit(1, 0));
        for (seat, named) in owned.into_iter().filter(|own| own.0 != host) {
            let stream =
                m.stream(&format!("seat{seat}"), offered & named & own_ready, &cmd.except(&[]));
            (aside, blocked) = (aside | named, blocked | named & !stream.ready);
            streams.push((seat, stream));
        }
        net!(op = mux(unknown_loader, !lit(Op::width(), 0), op.gate(!aside)));
        let own = m.stream("own", offered & !blocked, &cmd.except(&["op"])).plus([("op", op)]);
        own_ready.drive(own.ready);
        cmd.ready.drive(own.ready & admitted & !blocked);
        streams.push((host, own));
        streams
    })
}

/// As many streams as `sources`. Stream `j` carries source `i` while `joined(i, j)` is 1.
fn route(
    m: &Builder,
    name: &str,
    sources: &[Option<Stream>],
    joined: impl Fn(usize, usize) -> Signal,
) -> Vec<Stream> {
    let present: Vec<(usize, &Stream)> =
        sources.iter().enumerate().filter_map(|(i, source)| Some((i, source.as_ref()?))).collect();
    let sink = |j: usize| {
        let chosen = cat(present.iter().map(|&(i, _)| joined(i, j)));
        let pick = |part: &dyn Fn(&Stream) -> Signal| match present[..] {
            [(_, only)] => part(only),
            _ => {
                granted(chosen, &present.iter().map(|(_, source)| part(source)).collect::<Vec<_>>())
            }
        };
        let valid = any(present.iter().map(|&(i, source)| source.valid & joined(i, j)));
        let fields =
            present[0].1.fields().map(|(field, _)| (field, pick(&|source| source.field(field))));
        m.stream(&format!("{name}{j}"), valid, &fields.collect::<Vec<_>>())
    };
    let sinks: Vec<Stream> = (0..sources.len()).map(sink).collect();
    for (i, source) in present {
        source
            .ready
            .drive(any(sinks.iter().enumerate().map(|(j, sink)| sink.ready & joined(i, j))));
    }
    sinks
}
