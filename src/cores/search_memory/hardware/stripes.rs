//! A transfer's beats go over a loader's channels in turn, from channel 0.

use super::{NOTES, SearchMemory, fields};
use crate::blocks::granted;
use crate::netlist::{Builder, Signal, Stream, cat, mux};

/// One-hot: the channel of the next beat of `whole`.
fn follow(turn: Signal, whole: &Stream) {
    turn.set_if(whole.fire(), mux(whole.field("last"), 1, turn.rotate_left(1)));
}

/// Gives the ports of each loader's streams the notes of their kind.
pub(super) fn document(core: &SearchMemory, m: &Builder) {
    for (port, note) in NOTES {
        let Some((kind @ ("load" | "unload"), field)) = port.split_once('_') else { continue };
        for (loader, channel) in
            (0..core.loaders).flat_map(|l| (0..core.channels).map(move |c| (l, c)))
        {
            m.document(&[(
                &format!("{}_{field}", core.loader_stream(kind, loader, channel)),
                note,
            )]);
        }
    }
}

/// Declares a loader's input ports, and joins them.
pub(super) fn gather(core: &SearchMemory, m: &Builder, loader: usize) -> Stream {
    let port = |channel| {
        m.input_stream(&core.loader_stream("load", loader, channel), &fields(core, "load"))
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
        return m.output_stream(&core.loader_stream("unload", loader, 0), whole);
    }
    m.comment(format!("Loader {loader} fills its channels in turn."));
    let turn = m.reg_reset(format!("unloader{loader}_turn"), core.channels, 1);
    let ready = (0..core.channels).map(|channel| {
        let name = format!("unloader{loader}_part{channel}");
        let part = m.stream(&name, whole.valid & turn.bit(channel), &whole.except(&[]));
        m.output_stream(&core.loader_stream("unload", loader, channel), &part);
        part.ready
    });
    whole.ready.drive((cat(ready) & turn).any());
    follow(turn, whole);
}
