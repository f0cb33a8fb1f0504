//! Which sizes and policies go together.

use super::{CpuPort, DataCache, L0_LINE_BYTES, Lookup, WritePolicy};
use crate::Result;
use crate::cores::caches::powers_of_two;
use crate::netlist::clog2;
use crate::params::rules::{Rules, refuse};

/// Larger arrays fit only the largest FPGAs.
const LARGEST_FOR_FPGA: usize = 1 << 18;

impl DataCache {
    pub(super) fn check(&mut self, rules: &mut Rules) -> Result<()> {
        self.check_sizes(rules)?;
        let is_through = self.write_policy == WritePolicy::Through;
        if !rules.given("lookup")
            && (self.ways == 1 || is_through || self.cpu_port != CpuPort::Stream)
        {
            self.lookup = Lookup::Parallel;
        }
        self.check_policies(rules)?;
        self.check_mixes()?;
        let is = |lookup| self.lookup == lookup;
        let tables = "lookup = \"pc\" or \"xor\", or selective_dm = true";
        rules.only_if(self.has_tables(), tables, &["table_entries"])?;
        rules.only_if(self.uses_pc(), "lookup = \"pc\", or selective_dm = true", &["pc_shift"])?;
        rules.only_if(self.selective_dm, "selective_dm = true", &["victim_entries"])?;
        let partial = ["partial_bits", "inhibit"];
        rules.only_if(is(Lookup::PartialTag), "lookup = \"partial_tag\"", &partial)?;
        rules.only_if(is(Lookup::WayHalt), "lookup = \"way_halt\"", &["halt_mru"])?;
        let (is_shared, has_streams) = (is(Lookup::Wadd), self.cpu_port == CpuPort::Stream);
        rules.only_if(is_shared, "lookup = \"wadd\"", &["cores"])?;
        rules.only_if(has_streams, "cpu_port = \"stream\"", &["cores"])?;
        if !is_shared {
            self.cores = 1;
        } else if !has_streams {
            self.cores = self.cpu_ports;
        }
        if !rules.given("hot_threshold") {
            self.hot_threshold = self.epoch / 2;
        }
        self.hot_lines().check(rules, self.holiswap)
    }

    fn check_sizes(&mut self, rules: &mut Rules) -> Result<()> {
        powers_of_two(&[
            ("size_bytes", self.size_bytes),
            ("ways", self.ways),
            ("line_bytes", self.line_bytes),
            ("data_bits", self.data_bits),
            ("table_entries", self.table_entries),
            ("l0_bytes", self.l0_bytes),
        ])?;
        let (size, least) = (self.size_bytes, 2 * self.ways * self.line_bytes);
        if size < least {
            let cause = format!(
                "size_bytes = {size} is less than two sets of {} lines of {} bytes",
                self.ways, self.line_bytes
            );
            return refuse("size_bytes", cause, format!("use {least} or more, or fewer ways"));
        }
        if self.addr_bits <= clog2(size) {
            let cause = format!("addr_bits = {} reaches no more than the cache", self.addr_bits);
            return refuse("addr_bits", cause, format!("use {} or more", clog2(size) + 1));
        }
        self.check_system(rules)?;
        if (1..64).contains(&self.l0_bytes) {
            let cause = format!("l0_bytes = {} is less than four lines", self.l0_bytes);
            return refuse("l0_bytes", cause, "use 64 or more, or 0 for no L0");
        }
        let tag_bits = self.sizes().tag_bits();
        if self.partial_bits > tag_bits && rules.given("partial_bits") {
            let cause = format!("partial_bits = {} is wider than the tag", self.partial_bits);
            return refuse("partial_bits", cause, format!("use at most {tag_bits}"));
        }
        self.partial_bits = self.partial_bits.min(tag_bits);
        if size > LARGEST_FOR_FPGA {
            rules.warn(format!("size_bytes = {size} is meant for simulation: few FPGAs hold it"));
        }
        Ok(())
    }

    /// Refuses a technique that has no meaning, or no hardware, beside one of a system's keys.
    fn check_mixes(&self) -> Result<()> {
        let (is_direct, is_through) = (self.ways == 1, self.write_policy == WritePolicy::Through);
        let (has_l0, one_way) = (self.l0_bytes > 0, "ways = 1, which leaves no way to choose");
        let through = "write_policy = \"through\"";
        let mixes = [
            ("lookup", is_direct && self.lookup != Lookup::Parallel, one_way.to_owned()),
            ("holiswap", is_direct && self.holiswap, one_way.to_owned()),
            ("selective_dm", is_direct && self.selective_dm, one_way.to_owned()),
            (
                "holiswap",
                is_through && self.holiswap,
                format!("{through}: a store must not start a swap"),
            ),
            (
                "l0_bytes",
                has_l0 && is_through,
                format!("{through}: the L0 does not wait for the buffer"),
            ),
            (
                "l0_bytes",
                has_l0 && !self.uncached.is_empty(),
                "uncached: the L0 keeps every load".into(),
            ),
            (
                "l0_bytes",
                has_l0 && self.bus_bits > self.data_bits,
                "a wider bus: the L0 sets the RAMs' width".into(),
            ),
            (
                "l0_bytes",
                has_l0 && self.line_bytes < L0_LINE_BYTES,
                "lines that are shorter than its own".into(),
            ),
        ];
        match mixes.into_iter().find(|mix| mix.1) {
            Some((key, _, other)) => {
                refuse(key, format!("this {key} cannot go with {other}"), format!("remove `{key}`"))
            }
            None => Ok(()),
        }
    }

    fn check_policies(&mut self, rules: &Rules) -> Result<()> {
        let lookup = self.lookup;
        if self.selective_dm {
            use Lookup::{Mru, Parallel, Pc, Sequential, Xor};
            if ![Parallel, Sequential, Pc, Mru, Xor].contains(&lookup) {
                let cause = format!(
                    "selective_dm cannot go with lookup = \"{lookup}\", which assumes that any \
                     line may be in any way"
                );
                return refuse("selective_dm", cause, "use parallel, sequential, pc, mru or xor");
            }
            if self.holiswap {
                let cause = "selective_dm cannot go with holiswap: each decides where a line lives";
                return refuse("selective_dm", cause, "choose one of them");
            }
            if self.gate_tags {
                let cause = "selective_dm cannot go with gate_tags: it learns from every tag";
                return refuse("gate_tags", cause, "remove `gate_tags`");
            }
        }
        match lookup {
            Lookup::Parallel | Lookup::Sequential if self.gate_tags => {
                let cause = format!("gate_tags needs a prediction, and `{lookup}` makes none");
                refuse("gate_tags", cause, "remove `gate_tags`, or choose another lookup")
            }
            Lookup::Wadd | Lookup::WayHalt if !self.gate_tags && rules.given("gate_tags") => {
                let cause =
                    format!("gate_tags = false cannot go with `{lookup}`, which gates them");
                refuse("gate_tags", cause, "remove `gate_tags`")
            }
            _ => {
                self.gate_tags |= matches!(lookup, Lookup::Wadd | Lookup::WayHalt);
                Ok(())
            }
        }
    }
}
