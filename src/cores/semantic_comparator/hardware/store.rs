//! A lane's part of the stored tables. Its slot s is row `s * lanes + lane`.

use super::{Lookup, SemanticComparator};
use crate::blocks::cam::{Update, matches};
use crate::blocks::decode;
use crate::netlist::{
    Builder, Collision, Module, Signal, cat, count_bits, index_bits, net, select,
};

pub(super) fn define(core: &SemanticComparator, m: &Builder) -> Module {
    m.define("store", |m| {
        m.about(format!("one lane's {} rows of each stored table.", core.slots()));
        m.document(&[
            ("context", "the table to erase or write"),
            ("write", "adds a row, unless the store is full"),
            ("read_slot", "its row comes out a clock later"),
            ("read_last", "no stored row follows that slot"),
            ("search", "an ID; hits has a bit for each slot that holds it"),
            ("fetch", "reads the weight of each port's slot"),
        ]);
        let context = m.input("context", core.context_bits());
        let (erase, write) = (m.input("erase", 1), m.input("write", 1));
        let (id, coeff) = (m.input("id", core.hash_bits), m.input("coeff", core.coeff_bits));
        net!(chosen = decode(context, core.contexts));
        let fills: Vec<Signal> = (0..core.contexts)
            .map(|c| m.reg_reset(format!("fill{c}"), count_bits(core.slots()), 0))
            .collect();
        let fill = select(context, &fills);
        net!(is_full = fill.eq(core.slots()));
        net!(appends = write & !is_full);
        for (own, chosen) in fills.iter().zip(chosen.bits()) {
            own.set_if(appends & chosen, fill + 1);
            own.set_if(erase & chosen, 0);
        }
        m.output("full", is_full);

        let depth = core.contexts << core.slot_bits();
        let address = |context: Signal, slot: Signal| {
            cat([slot.resize(core.slot_bits()), context]).resize(index_bits(depth))
        };
        let rows = m.memory("rows", core.hash_bits + core.coeff_bits, depth, Collision::Undefined);
        rows.write(appends, address(context, fill), cat([id, coeff]));
        let (table, slot) =
            (m.input("read_context", core.context_bits()), m.input("read_slot", core.slot_bits()));
        m.output("row", rows.read(m, "row", m.input("read", 1), address(table, slot)));
        let (filled, slot) = (select(table, &fills), slot.resize(fill.width()));
        m.output("row_stored", m.delay("stored", slot.lt(filled)));
        if core.lookup == Lookup::Scan {
            return m.output("read_last", (slot + 1).ge(filled));
        }

        m.comment(
            "The IDs again, in a CAM, and the weights again, with a read port for each search.",
        );
        net!(next_slot = decode(fill, core.slots()).gate(write));
        let update = Update {
            write: cat(chosen.bits().into_iter().map(|chosen| next_slot.gate(chosen)))
                .named("entry_write"),
            erase: cat(chosen
                .gate(erase)
                .bits()
                .into_iter()
                .map(|erase| erase.repeat(core.slots())))
            .named("entry_erase"),
            key: id,
            mask: None,
        };
        let searches: Vec<_> =
            (0..core.cam_units).map(|j| m.input(&format!("search{j}"), core.hash_bits)).collect();
        let table = m.input("search_context", core.context_bits());
        for (j, hits) in matches(m, update, &searches).into_iter().enumerate() {
            m.output(&format!("hits{j}"), select(table, &hits.chunks(core.slots())));
        }
        let weights = m.memory("weights", core.coeff_bits, depth, Collision::Undefined);
        weights.write(appends, address(context, fill), coeff);
        let (fetch, table) = (m.input("fetch", 1), m.input("fetch_context", core.context_bits()));
        for j in 0..core.cam_units {
            let (name, slot) =
                (format!("weight{j}"), m.input(&format!("fetch_slot{j}"), core.slot_bits()));
            m.output(&name, weights.read(m, &name, fetch, address(table, slot)));
        }
    })
}
