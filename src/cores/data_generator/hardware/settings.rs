//! The run-time registers and the learning schedule.

use std::collections::BTreeMap;

use super::lane::rate_bits;
use crate::blocks::config_port::{Access, WORD, is};
use crate::blocks::granted;
use crate::cores::data_generator::DataGenerator;
use crate::cores::data_generator::registers::{GAIN_FRACTION, Register};
use crate::netlist::{Builder, Signal, cat, mux, select};

pub(super) struct Settings {
    values: BTreeMap<Register, Signal>,
    /// The addressed register, or 0, two clocks after the access starts.
    pub read: Signal,
}

impl std::ops::Index<Register> for Settings {
    type Output = Signal;

    fn index(&self, register: Register) -> &Signal {
        &self.values[&register]
    }
}

impl Settings {
    pub fn new(core: &DataGenerator, m: &Builder, access: Access) -> Self {
        m.comment("Registers. A value outside a register's range is not written.");
        let writing = m.reg_reset("writing", 1, 0);
        writing.set(access.start & access.write);
        let (mut values, mut selects) = (BTreeMap::new(), Vec::new());
        for register in Register::all(core) {
            let (at, name, width) = (register.address(), register.name(), register.width(core));
            let here = is(access.at.table, at.table) & is(access.at.row, at.row);
            let here = m.delay(format!("at_{name}"), here & is(access.at.word, at.word));
            let value = m.reg_reset(name, width, register.reset_value(core));
            let ((least, most), (low, high)) = (register.range(core), access.data.split(width));
            value.set_if(writing & here & !high.any() & low.ge(least) & low.le(most), low);
            values.insert(register, value);
            selects.push((here, value.resize(WORD)));
        }
        let (selects, words): (Vec<Signal>, Vec<Signal>) = selects.into_iter().unzip();
        Self { values, read: m.delay("register", granted(cat(selects), &words)) }
    }

    /// The present stage's value of a register that each stage has.
    pub fn staged(&self, core: &DataGenerator, register: fn(usize) -> Register) -> Signal {
        let values: Vec<Signal> = (0..core.stages).map(|stage| self[register(stage)]).collect();
        select(self[Register::Stage], &values)
    }

    /// The lanes' `rate` for a score, two clocks later.
    pub fn rate(
        &self,
        core: &DataGenerator,
        m: &Builder,
        negative: Signal,
        size: Signal,
    ) -> Signal {
        let (alpha, beta) = (self.staged(core, Register::Alpha), self.staged(core, Register::Beta));
        let rate = m.delay("stage_rate", mux(negative, beta, alpha));
        let scored = match core.multiplies() {
            true => rate * mux(size.msb(), 1 << GAIN_FRACTION, size).named("score_gain"),
            false => rate.add_wide(size),
        };
        m.delay("rate", scored.resize(rate_bits(core)))
    }

    /// Counts an example on clocks where `learned` is 1, and starts again on `restart`.
    pub fn run_schedule(
        &self,
        core: &DataGenerator,
        m: &Builder,
        learned: Signal,
        restart: Signal,
    ) {
        m.comment("Schedule: the next stage after `stage_length` examples.");
        let (stage, count) = (self[Register::Stage], self[Register::StageCount]);
        let next = m.delay("next_count", count.resize(count.width() + 1) + 1);
        let ends = m.delay("stage_ends", next.ge(self[Register::StageLength].resize(next.width())));
        count.set_if(learned, next.resize(count.width()).gate(!ends));
        stage.set_if(learned & ends & stage.ne(core.stages - 1), stage + 1);
        m.when(restart, || [stage, count].into_iter().for_each(|register| register.set(0)));
    }
}
