//! Embedded way prediction (Sleiman, Dreslinski and Wenisch, section IV). Of the lines whose tags
//! have equal low bits, all but the most recent are inhibited, so at most one data way is read.

use crate::blocks::granted;
use crate::blocks::one_hot::equal_to;
use crate::cores::caches::data_cache::DataCache;
use crate::cores::caches::engine::{LowTags, Pipeline};
use crate::netlist::{Builder, Signal, lit, net};

/// The ways to read first; and for the held request, whether several matched.
pub fn build(core: &DataCache, m: &Builder, pipe: &Pipeline) -> (Signal, Signal) {
    m.comment("Partial tags, which are compared before the ways are read.");
    let tags = LowTags::new(m, pipe, core.partial_bits);
    let matches = tags.matches(pipe);
    if !core.inhibit {
        return (matches, lit(1, 0));
    }
    m.comment("A line that is used inhibits its peers. When it leaves, the newest peer leads.");
    let (update, lines) = (pipe.update, pipe.held_lines);
    let about = "for each set, the ways that are not inhibited";
    let table = pipe.set_table(m, "leaders", about, core.ways);
    net!(staying = lines.valid & !update.removed);
    net!(leaving_leader = table.held & update.removed);
    let orphans =
        equal_to(&tags.held, granted(leaving_leader, &tags.held).named("leaving_tag")) & staying;
    net!(heir = lines.lru.newest_of(orphans.gate(leaving_leader.any()).named("orphans")));
    net!(peers = equal_to(&tags.held, pipe.held.tag.resize(core.partial_bits)));
    let kept = (table.held & staying | heir) & !peers.gate(update.used.any());
    table.write(update.commit, update.moved((kept | update.used).named("next_leaders")));
    (matches & table.probe, pipe.for_held(m, "collision", (matches & !table.probe).any()))
}
