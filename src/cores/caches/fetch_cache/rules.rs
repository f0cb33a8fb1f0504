//! Which sizes and policies go together.

use super::{BtbAlloc, FetchCache, FilterPolicy, WayPolicy};
use crate::Result;
use crate::cores::caches::{powers_of_two, system};
use crate::netlist::clog2;
use crate::params::rules::{Rules, refuse};

impl FetchCache {
    pub(super) fn check(&mut self, rules: &mut Rules) -> Result<()> {
        let (policy, filter) = (self.way_policy, self.filter);
        let needs = "way_policy = \"footprint\"";
        rules.only_if(policy == WayPolicy::Footprint, needs, &["footprint_repair"])?;
        rules.only_if(policy == WayPolicy::Sawp, "way_policy = \"sawp\"", &["sawp_entries"])?;
        rules.only_if(filter != FilterPolicy::None, "a filter", &["filter_bytes"])?;
        rules.only_if(
            filter == FilterPolicy::Nfp,
            "filter = \"nfp\"",
            &["np_bits", "filter_auto_off"],
        )?;
        if !rules.given("hot_threshold") {
            self.hot_threshold = self.epoch / 2;
        }
        if !rules.given("history_bits") {
            self.history_bits = clog2(self.direction_entries);
        }
        self.hot_lines().check(rules, self.holiswap)?;
        self.check_sizes()?;
        system::check_port(rules, self.cpu_port)?;
        rules.only_if(self.has_bus_port(), system::BUS_PORT, &["uncached", "maintenance"])?;
        // Plain addresses do not tell calls and returns from other branches.
        rules.only_if(!self.has_bus_port(), "cpu_port = \"stream\"", &["ras_entries"])?;
        system::check_ranges(&self.uncached, self.sizes())?;
        if self.looks_ahead() && self.btb_branch_ways > 0 {
            let cause =
                "with latency = 2 the BTB is read before the hint that names its part is known";
            return refuse("btb_branch_ways", cause, "set latency = 1, or remove it");
        }
        if self.holiswap && self.trains() {
            let cause = format!("holiswap moves lines, which would spoil the hints of `{policy}`");
            return refuse("holiswap", cause, "set way_policy to \"parallel\" or \"mru\"");
        }
        let partitions = policy == WayPolicy::WpBtb && self.btb_alloc == BtbAlloc::AnyFetch;
        if self.btb_branch_ways > 0 && !partitions {
            let cause = "btb_branch_ways needs an entry for every packet, whose hint tells which \
                part of the BTB to read next";
            let help = "set way_policy = \"wp_btb\" and btb_alloc = \"any_fetch\", or remove it";
            return refuse("btb_branch_ways", cause, help);
        }
        Ok(())
    }

    fn check_sizes(&self) -> Result<()> {
        powers_of_two(&[
            ("size_bytes", self.size_bytes),
            ("ways", self.ways),
            ("line_bytes", self.line_bytes),
            ("fetch_bytes", self.fetch_bytes),
            ("bus_bits", self.bus_bits),
            ("btb_entries", self.btb_entries),
            ("btb_ways", self.btb_ways),
            ("direction_entries", self.direction_entries),
            ("ras_entries", self.ras_entries),
            ("sawp_entries", self.sawp_entries),
            ("filter_bytes", self.filter_bytes),
        ])?;
        let reach = self.size_bytes.max(self.btb_sets() * self.fetch_bytes);
        let filter_least = if self.filter == FilterPolicy::None { 0 } else { 2 * self.fetch_bytes };
        for (key, value, least, what) in [
            ("size_bytes", self.size_bytes, 2 * self.ways * self.line_bytes, "two sets"),
            ("line_bytes", self.line_bytes, self.fetch_bytes, "a block of fetch_bytes"),
            ("filter_bytes", self.filter_bytes, filter_least, "two blocks of fetch_bytes"),
            ("addr_bits", self.addr_bits, clog2(reach) + 1, "the tags of the cache and the BTB"),
        ] {
            if value < least {
                let cause = format!("{key} = {value} is too small for {what}");
                return refuse(key, cause, format!("use {least} or more"));
            }
        }
        let filter_tag = self.addr_bits - clog2(self.filter_bytes);
        let index_bits = clog2(self.direction_entries);
        for (key, value, most, what) in [
            ("btb_branch_ways", self.btb_branch_ways, self.btb_ways - 1, "leaves no other way"),
            ("history_bits", self.history_bits, index_bits, "is wider than the predictor's index"),
            ("np_bits", self.np_bits, filter_tag, "is wider than the filter's tag"),
        ] {
            if value > most {
                return refuse(
                    key,
                    format!("{key} = {value} {what}"),
                    format!("use at most {most}"),
                );
            }
        }
        if self.reset_pc >> self.addr_bits > 0 {
            let cause = format!("reset_pc = {:#x} has over {} bits", self.reset_pc, self.addr_bits);
            return refuse("reset_pc", cause, "lower it, or raise addr_bits");
        }
        Ok(())
    }
}
