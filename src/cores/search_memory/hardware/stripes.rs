//! A transfer's beats go over a loader's channels in turn, from channel 0.

use super::{SearchMemory, fields};
use crate::blocks::granted;
use crate::netlist::{Builder, Signal, Stream, cat, mux};

/// One-hot: the channel of the next beat of `whole`.
fn follow(turn: Signal, whole: &Stream) {
    turn.set_if(whole.fire(), mux(whole.field("last"), 1, turn.rotate_left(1)));
}

/// Declares a loader's input ports, and joins them.
pub(super) fn gather(p: &SearchMemory, m: &Builder, loader: usize) -> Stream {
    let port =
        |channel| m.input_stream(&p.loader_stream("load", loader, channel), &fields(p, "load"));
    let channels: Vec<Stream> = (0..p.channels).map(port).collect();
    if let [only] = &channels[..] {
        return only.clone();
    }
    m.comment(format!("Loader {loader} takes its channels in turn."));
    m.scope(format!("loader{loader}"), || {
        let turn = m.reg_reset("turn", p.channels, 1);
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
pub(super) fn scatter(p: &SearchMemory, m: &Builder, loader: usize, whole: &Stream) {
    if p.channels == 1 {
        return m.output_stream(&p.loader_stream("unload", loader, 0), whole);
    }
    m.comment(format!("Loader {loader} fills its channels in turn."));
    let turn = m.reg_reset(format!("unloader{loader}_turn"), p.channels, 1);
    let ready = (0..p.channels).map(|channel| {
        let name = format!("unloader{loader}_part{channel}");
        let part = m.stream(&name, whole.valid & turn.bit(channel), &whole.except(&[]));
        m.output_stream(&p.loader_stream("unload", loader, channel), &part);
        part.ready
    });
    whole.ready.drive((cat(ready) & turn).any());
    follow(turn, whole);
}
