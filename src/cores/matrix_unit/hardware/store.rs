//! The registers that hold `B`: a matrix for each mode, and a spare one that is being loaded.
//!
//! Columns are unpacked once, on their way in, instead of on every clock.

use super::mode::ModeDecoder;
use super::vector::Vector;
use crate::blocks::modal::{constant_by_mode, overlay};
use crate::cores::matrix_unit::plan::{Mode, Plan};
use crate::netlist::{Builder, Module, Signal, cat, clog2, mux, net};

/// The fields of the stream `load`.
pub(super) fn load_fields(plan: &Plan) -> [(&'static str, usize); 3] {
    [("mode", plan.mode_bits()), ("column", plan.a_bits()), ("scale", plan.scale_bits())]
}

/// The module. A matrix shows on the outputs from the clock after its swap; with `bypass`, also
/// while the input `preview` is 1.
pub(super) fn define(plan: &Plan, m: &Builder, bypass: bool) -> Module {
    m.define("store", |m| {
        m.about("holds each mode's matrix B, and a spare matrix that loads while they are in use.");
        m.document(&[
            ("swap", "the spare matrix replaces that of its mode"),
            ("preview", "show the matrices as a swap would leave them"),
            ("loaded", "the spare matrix is complete"),
        ]);
        let load = m.input_stream("load", &load_fields(plan));
        let swap = m.input("swap", 1);
        let preview = m.input("preview", usize::from(bypass)).any();
        let columns = plan.most(|mode| mode.columns);

        m.comment("Count the columns. The first one decides the matrix's mode.");
        let loaded = m.reg_reset("loaded", 1, 0);
        let index = m.reg_reset("index", clog2(columns), 0);
        load.ready.drive(!loaded | swap);
        net!(taken = load.fire());
        net!(first = index.eq(0));
        let spare_mode = m.capture("spare_mode", taken & first, load.field("mode"));
        net!(mode = mux(first, load.field("mode"), spare_mode));
        let decoder = ModeDecoder::new(plan, m);
        let active = decoder.decode("loading", mode);
        let modes = || active.iter().copied().zip(&plan.modes);
        let ends = modes().map(|(on, mode)| (on, mode.columns as i64 - 1));
        net!(last = index.eq(constant_by_mode(index.width(), ends)));
        index.set_if(taken, (index + index.width().min(1)).gate(!last));
        loaded.set_if(swap, 0);
        loaded.set_if(taken & last, 1);
        m.output("loaded", loaded);

        m.comment("Unpack the column into the spare matrix.");
        let unpack = |(on, mode): (Signal, &Mode)| {
            let (name, column) = (format!("load_{}", mode.input), load.field("column"));
            (on, Vector::unpack(m, &name, column, load.field("scale"), mode, plan).word())
        };
        net!(unpacked = overlay(modes().map(unpack)));
        let spare = |j: usize| {
            let bits = plan.most(|mode| if j < mode.columns { Vector::word_bits(mode) } else { 0 });
            m.capture(format!("spare{j}"), taken & index.eq(j), unpacked.resize(bits))
        };
        let spare: Vec<Signal> = (0..columns).map(spare).collect();

        for (is_spare, mode) in decoder.decode("spare_is", spare_mode).into_iter().zip(&plan.modes)
        {
            m.comment(format!("The {} matrix. Reset clears it to +0.", mode.input));
            let name = format!("b_{}", mode.input);
            let replace = (swap & is_spare).named(format!("replace_{}", mode.input));
            let column = |j: usize| {
                let next = spare[j].resize(Vector::word_bits(mode));
                let column = m.reg_reset(format!("{name}_{j}"), next.width(), 0);
                column.set_if(replace, next);
                mux(preview & is_spare, next, column)
            };
            m.output(&name, cat((0..mode.columns).map(column)));
        }
    })
}
