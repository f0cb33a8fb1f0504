//! A value that depends on which way of the BTB hits.
//!
//! Each way's value is worked out while the tags are compared. Every RAM that waits for one gets a
//! choice of its own, with all further logic before it or in it: no LUT follows.

use super::front::Front;
use crate::blocks::apart::apart_from;
use crate::blocks::granted;
use crate::blocks::one_hot::parts;
use crate::netlist::{Builder, Signal, cat, lit, mux, net};

#[derive(Clone)]
pub(super) struct Choice {
    /// A bit for each way: it hits; and it has a value.
    pub hits: Signal,
    pub offers: Signal,
    pub values: Vec<Signal>,
    pub otherwise: Signal,
    /// The hits come straight from the tags. Otherwise this is plain logic.
    pub is_late: bool,
}

impl Choice {
    /// A value that no hit changes.
    pub fn fixed(front: Front, value: Signal) -> Self {
        let values = vec![lit(value.width(), 0)];
        Self {
            hits: lit(1, 0),
            offers: lit(1, 0),
            values,
            otherwise: value,
            is_late: !front.looks_ahead,
        }
    }

    /// The choice of `change` of each value.
    pub fn map(&self, name: &str, change: impl Fn(Signal) -> Signal) -> Self {
        let changed = |(way, &value)| change(value).named(format!("entry{way}_{name}"));
        let values = self.values.iter().enumerate().map(changed).collect();
        Self { values, otherwise: change(self.otherwise).named(format!("usual_{name}")), ..*self }
    }

    pub fn build(&self, m: &Builder, name: &str) -> Signal {
        self.build_with(m, name, (name, ""), [], |chosen, []| chosen)
    }

    /// `finish` of the value and of `more` signals, in a module `role` that `about` explains.
    pub fn build_with<const N: usize>(
        &self,
        m: &Builder,
        name: &str,
        (role, about): (&str, &str),
        more: [(&str, Signal); N],
        finish: impl FnOnce(Signal, [Signal; N]) -> Signal,
    ) -> Signal {
        if !self.is_late {
            let own = granted(self.hits, &self.values);
            let chosen = mux((self.hits & self.offers).any(), own, self.otherwise);
            return finish(chosen, more.map(|(_, signal)| signal)).named(format!("chosen_{name}"));
        }
        let own = [
            ("hits", self.hits),
            ("offers", self.offers),
            ("values", cat(self.values.iter().copied()).named(format!("{name}_values"))),
            ("otherwise", self.otherwise),
        ];
        let [name, role] = [name, role].map(|name| format!("choose_{name}"));
        let about = format!("the value of the BTB's way that hits, if it offers one{about}.");
        apart_from(m, &name, (&role, &about), &[&own[..], &more].concat(), |inputs| {
            let (hits, offers) = (inputs[0], inputs[1]);
            net!(own = granted(hits, &parts(inputs[2], hits.width())));
            let chosen = mux((hits & offers).any().named("offered"), own, inputs[3]);
            finish(chosen.named("chosen"), std::array::from_fn(|i| inputs[4 + i]))
        })
    }
}
