//! Way prediction from an untagged table (Powell and others, section 2.2.1).

use crate::blocks::{decode, one_hot_index};
use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::engine::Pipeline;
use crate::cores::caches::{Event, Events};
use crate::netlist::{Bits, Builder, Signal, clog2, net};

/// The way that the last load with the offered request's `index` ended up in.
pub fn build(
    core: &DataCache,
    m: &Builder,
    pipe: &Pipeline,
    index: Signal,
    events: &mut Events,
) -> Signal {
    m.comment("Way prediction: a load is looked for where the last one with its index was.");
    let (offered, update) = (pipe.offered, pipe.update);
    let read = pipe.accept & if core.gate_tags { offered.accesses() } else { offered.load };
    let name = ("way_table", "for each index, the way of the last load");
    let table = pipe.stages.table(m, name, Bits::zero(clog2(core.ways)), read, index);
    net!(way_learnt = update.commit & pipe.held.load & update.used.any());
    table.write(way_learnt, one_hot_index(update.moved(update.used)));
    events.extend([(Event::TableReads, read), (Event::TableWrites, way_learnt)]);
    decode(table.probe, core.ways).named("predicted_way")
}
