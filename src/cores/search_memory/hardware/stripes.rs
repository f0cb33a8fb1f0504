//! A transfer's beats go over a loader's channels in turn, from channel 0.

use super::{NOTES, SearchMemory, fields};
use crate::blocks::granted;
use crate::netlist::{Builder, Signal, Stream, cat, mux};

/// One-hot: the channel of the next beat of `whole`.
fn follow(turn: Signal, whole: &Stream) {
    turn.set_if(whole.fire(), mux(whole.field("last"), 1, turn.rotate_left(1)));
}

/// The name of a loader's stream of `kind`, whose ports get the notes of that kind.
fn port_name(
    core: &SearchMemory,
    m: &Builder,
    kind: &str,
    loader: usize,
    channel: usize,
) -> String {
    let name = core.loader_stream(kind, loader, channel);
    for (port, note) in NOTES {
        if let Some(field) = port.strip_prefix(kind) {
            m.document(&[(&format!("{name}{field}"), note)]);
        }
    }
    name
}

/// Declares a loader's input ports, and joins them.
pub(super) fn gather(core: &SearchMemory, m: &Builder, loader: usize) -> Stream {
    let port = |channel| {
        m.input_stream(&port_name(core, m, "load", loader, channel), &fields(core, "load"))
    };
    let channels: Vec<Stream> = (0..core.channels).map(port).collect();
    if let [only] = &channels[..] {
        return only.clone();
    }
    m.comment(format!("Loader {loader} takes its channels in turn."));
    m.scope(format!("loader{loader}"), || {
        let turn = m.reg_reset("turn", core.channels, 1);
        let valid = (cat(channels.iter().map(|channel| channel.valid)) & turn).any();
        let pick =
            |name| granted(turn, &channels.iter().map(|c| c.field(name)).collect::<Vec<_>>());
        let whole =
            m.stream("whole", valid, &["data", "deleted", "last"].map(|name| (name, pick(name))));
        for (channel, mine) in channels.iter().zip(turn.bits()) {
            channel.ready.drive(whole.ready & mine);
        }
        follow(turn, &whole);
        whole.register(m, "joined")
    })
}

/// Declares a loader's output ports, and deals `whole` to them.
pub(super) fn scatter(core: &SearchMemory, m: &Builder, loader: usize, whole: &Stream) {
    if core.channels == 1 {
        return m.output_stream(&port_name(core, m, "unload", loader, 0), whole);
    }
    m.comment(format!("Loader {loader} fills its channels in turn."));
    let turn = m.reg_reset(format!("unloader{loader}_turn"), core.channels, 1);
    let ready = (0..core.channels).map(|channel| {
        let name = format!("unloader{loader}_part{channel}");
        let part = m.stream(&name, whole.valid & turn.bit(channel), &whole.except(&[]));
        m.output_stream(&port_name(core, m, "unload", loader, channel), &part);
        part.ready
    });
    whole.ready.drive((cat(ready) & turn).any());
    follow(turn, whole);
}
