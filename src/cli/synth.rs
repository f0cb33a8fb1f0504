//! `synth`.

use rayon::prelude::*;
use serde_json::{Value as Json, json};

use super::columns::table;
use super::config::Selection;
use super::print::{self, Printer};
use crate::base::progress;
use crate::flow::area;
use crate::flow::datasheet::row;
use crate::flow::route::{self, Device, Routed};
use crate::flow::synth::Cost;
use crate::flow::yosys;
use crate::{Design, Error, ErrorKind, Result, Target};

#[derive(clap::Args)]
pub(super) struct Synth {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    flow: Flow,
}

/// How to measure a design.
#[derive(clap::Args, Clone, Debug)]
pub(super) struct Flow {
    /// The FPGA family [default: the design's own `target`]
    #[arg(long, ignore_case = true, value_parser = super::choices::<Target>())]
    pub target: Option<Target>,
    /// Also place and route, for the clock and the critical path (ice40 and ecp5)
    #[arg(long)]
    pub route: bool,
    /// The part: hx8k (the default), hx1k, lp8k or up5k; 25k (the default), 45k or 85k
    #[arg(long)]
    pub device: Option<String>,
    /// Route with the seeds from 1 to N, and take the median [default: 3]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=99))]
    pub seeds: Option<u32>,
    /// On ecp5, map to plain LUT4s without the wide multiplexers that cost more sites
    #[arg(long)]
    pub sites: bool,
}

pub(super) struct Measured {
    pub target: Target,
    pub cost: Cost,
    pub latency: Option<usize>,
    sites: Option<u64>,
    /// A design that does not fit still has its area.
    pub routed: Option<Result<Routed>>,
}

impl Flow {
    /// The family, Yosys's command and the device.
    pub fn plan(&self, design: &Design) -> Result<(Target, &'static str, Option<Device>)> {
        let target = self.target.unwrap_or(design.common.options.target);
        let usual = yosys::command(target)?;
        if self.seeds.is_some() && !self.route {
            return Err(Error::input("--seeds has no effect without routing")
                .with_help("route, or leave it out"));
        }
        let device = (self.route || self.device.is_some())
            .then(|| Device::find(target, self.device.as_deref()))
            .transpose()?;
        let command = match (self.sites, target) {
            (false, _) => device.map_or(Ok(usual), Device::synthesis)?,
            (true, Target::Ecp5) => "synth_ecp5 -nowidelut",
            (true, _) => {
                return Err(Error::input("LUT sites are counted on ecp5 only")
                    .with_help("leave out --sites"));
            }
        };
        Ok((target, command, device))
    }

    pub fn measure(&self, design: &Design) -> Result<Measured> {
        let (target, command, device) = self.plan(design)?;
        let routed = || {
            device
                .filter(|_| self.route)
                .map(|device| route::route(design, device, self.seeds.unwrap_or(3)))
        };
        let (cost, routed) = rayon::join(|| design.synthesize_with(target, command), routed);
        let cost = cost?;
        Ok(Measured {
            target,
            latency: design.core.latency(),
            sites: cost.area.filter(|_| self.sites),
            cost,
            routed,
        })
    }
}

impl Measured {
    pub fn json(&self) -> Json {
        let mut json =
            serde_json::Map::from_iter([("target".to_owned(), self.target.to_string().into())]);
        let routed = self.routed.as_ref().map(|routed| match routed {
            Ok(routed) => json!(routed),
            Err(error) => json!({"error": print::error_json(error)}),
        });
        let sites = self.sites.map(|sites| json!({"lut_sites": sites}));
        let more = json!({"area_unit": area::unit(self.target), "latency": self.latency});
        for part in [Some(json!(self.cost)), Some(more), sites, routed].into_iter().flatten() {
            json.extend(part.as_object().cloned().unwrap_or_default());
        }
        json.into()
    }

    fn text(&self, name: &str) -> String {
        let cost = &self.cost;
        let area =
            cost.area.map_or("unknown without nextpnr-ice40".into(), |area| area.to_string());
        let mut rows = Vec::from([
            row([&format!("  {}", area::unit(self.target)), &area]),
            row([&"  LUTs", &cost.luts]),
            row([&"  carry cells", &cost.carries]),
            row([&"  flip-flops", &cost.flip_flops]),
            row([&"  block RAMs", &cost.block_rams]),
            row([&"  LUT RAMs", &cost.lut_rams]),
            row([&"  multipliers", &cost.multipliers]),
        ]);
        rows.extend(self.latency.map(|clocks| row([&"  latency", &clocks])));
        let mut text = format!("{name} on {}, by {}\n{}", self.target, cost.yosys, table(&rows));
        if let Some(Ok(routed)) = &self.routed {
            text += &format!(
                "  {} MHz on the {}, the median of {:?}, by {}\n",
                routed.mhz, routed.device, routed.seeds_mhz, routed.nextpnr
            );
            text += "  critical path:\n";
            text.extend(
                routed
                    .critical_path
                    .iter()
                    .map(|step| format!("  {:8.2} ns  {}\n", step.ns, step.signal)),
            );
        }
        text
    }
}

impl Synth {
    pub fn run(self, out: Printer) -> Result<Option<ErrorKind>> {
        let designs = self.selection.load()?.designs_for(self.flow.target)?;
        designs.iter().try_for_each(|design| self.flow.plan(design).map(drop))?;
        let bar = progress::bar("synthesising", designs.len() as u64);
        let results: Vec<_> = designs
            .par_iter()
            .with_max_len(1)
            .map(|design| self.flow.measure(design))
            .inspect(|_| bar.inc(1))
            .collect();
        drop(bar);
        let (mut text, mut json, mut errors) = (String::new(), Vec::new(), Vec::new());
        for (Design { name, .. }, result) in designs.iter().zip(&results) {
            let (fields, error) = match result {
                Ok(measured) => (
                    measured.json(),
                    measured.routed.as_ref().and_then(|routed| routed.as_ref().err()),
                ),
                Err(error) => (json!({"error": print::error_json(error)}), Some(error)),
            };
            let mut entry = serde_json::Map::from_iter([("name".to_owned(), name.as_str().into())]);
            entry.extend(fields.as_object().cloned().unwrap_or_default());
            json.push(Json::Object(entry));
            text.extend(result.iter().map(|measured| measured.text(name)));
            errors.extend(
                error.inspect(|error| progress::note(format!("error: design `{name}`: {error}"))),
            );
        }
        out.result(&Json::Array(json), &text)?;
        Ok(print::worst(errors))
    }
}
