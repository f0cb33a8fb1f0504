//! `sweep`.

use std::path::PathBuf;

use rayon::prelude::*;
use serde_json::json;
use toml::Table;

use super::config::{Config, Selection, Wish, value_of};
use super::print::{self, Printer};
use super::synth::Flow;
use crate::base::{cache, progress};
use crate::flow::area;
use crate::flow::sweep::{Finding, Folder, Plan, Point, Report};
use crate::netlist::timing::estimate::Estimate;
use crate::{Design, Error, ErrorKind, Result, Simulator, Target};

const MOST_POINTS: usize = 10_000;

#[derive(clap::Args)]
pub(super) struct Sweep {
    #[command(flatten)]
    selection: Selection,
    /// A key and its values, like width=8,16,32; with several, every combination is a point
    #[arg(long, value_name = "KEY=A,B,...", num_args = 1.., required_unless_present = "merge")]
    vary: Vec<String>,
    #[command(flatten)]
    flow: Flow,
    /// Do not route on ice40 and ecp5; the plot shows estimated clocks
    #[arg(long, conflicts_with = "route")]
    no_route: bool,
    /// The simulator that verifies each point
    #[arg(long, default_value = "auto", ignore_case = true, value_parser = super::choices::<Simulator>())]
    sim: Simulator,
    /// The folder for the results; a sweep that finds its points there resumes
    #[arg(short, long, value_name = "DIR", default_value = "sweep")]
    output: PathBuf,
    /// Run only share K of N, counted from 1, and leave the reports to --merge
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<(usize, usize)>,
    /// Run nothing; write the reports from the shards' points in these folders [default: the output folder]
    #[arg(long, value_name = "DIR", num_args = 0.., conflicts_with = "shard")]
    merge: Option<Vec<PathBuf>>,
}

fn shard(text: &str) -> Result<(usize, usize), &'static str> {
    let numbers =
        text.split_once('/').and_then(|(k, n)| k.trim().parse().ok().zip(n.trim().parse().ok()));
    numbers.filter(|&(k, n)| (1..=n).contains(&k)).ok_or("write K/N with K from 1 to N, like 2/8")
}

impl Sweep {
    pub fn run(self, out: Printer) -> Result<Option<ErrorKind>> {
        let folder = Folder(self.output.clone());
        if let Some(sources) = &self.merge {
            let sources =
                if sources.is_empty() { std::slice::from_ref(&self.output) } else { sources };
            return merge(sources, &folder, out);
        }
        let grid = grid(&self.vary)?;
        let config = self.selection.load()?;
        if config.wishes.len() * grid.len() > MOST_POINTS {
            return Err(too_many());
        }
        let varied = |wish: &Wish, values: &Table| {
            let mut wish = wish.clone();
            wish.settings.extend(values.clone());
            wish.aim(self.flow.target);
            let id = point_id(&wish, &self.flow_for(None));
            let values = values.iter().map(|(key, value)| (key.clone(), json!(value))).collect();
            (Point { id, design: wish.name.clone(), values }, wish)
        };
        let points =
            config.wishes.iter().flat_map(|wish| grid.iter().map(|values| varied(wish, values)));
        let (points, wishes): (Vec<Point>, Vec<Wish>) = points.unzip();
        self.check(&config, &wishes, &grid[0])?;
        let plan = Plan { points };
        folder.start(&plan)?;

        let (share, shares) = self.shard.unwrap_or((1, 1));
        let own: Vec<_> = plan.points.iter().zip(&wishes).skip(share - 1).step_by(shares).collect();
        let bar = progress::bar("sweeping", own.len() as u64);
        let find = |&(point, wish): &(_, &Wish)| {
            let finding = match folder.finding(point).filter(|earlier| earlier.status == 0) {
                Some(earlier) if earlier.area_unit.is_some() => earlier,
                earlier => {
                    let finding = self.examine(wish, earlier);
                    folder.keep(point, &finding).map(|()| finding)?
                }
            };
            bar.inc(1);
            Ok((point, finding))
        };
        let found = own.par_iter().with_max_len(1).map(find).collect::<Result<Vec<_>>>()?;
        drop(bar);
        finish(&found, self.shard.is_none().then_some(&folder), out)
    }

    /// A mistake that no point escapes is the command's, not a point's.
    fn check(&self, config: &Config, wishes: &[Wish], varied: &Table) -> Result<()> {
        let check =
            |wish: &Wish| {
                let (design, _) = Design::configured(&wish.name, wish.entry, &wish.settings)
                    .map_err(|error| match error.key().filter(|&key| varied.contains_key(key)) {
                        Some(key) => error.clone().at(format!("--vary {}", key.escape_debug())),
                        None => config.locate(wish, error),
                    })?;
                self.flow_for(Some(&design)).plan(&design).map(drop)
            };
        if wishes.iter().any(|wish| check(wish).is_ok()) { Ok(()) } else { check(&wishes[0]) }
    }

    fn flow_for(&self, design: Option<&Design>) -> Flow {
        let target = design.map(|design| self.flow.target.unwrap_or(design.common.options.target));
        let routable = matches!(target, None | Some(Target::Ice40 | Target::Ecp5));
        Flow { route: self.flow.route || routable && !self.no_route, ..self.flow.clone() }
    }

    /// An `earlier` finding has been verified and routed, and lacks only its true area.
    fn examine(&self, wish: &Wish, earlier: Option<Finding>) -> Finding {
        let mut finding = Finding::default();
        let mut work = || {
            let (design, _) = Design::configured(&wish.name, wish.entry, &wish.settings)?;
            let mut flow = self.flow_for(Some(&design));
            match earlier {
                Some(_) => (flow.route, flow.seeds) = (false, None),
                None => drop(design.test().simulator(self.sim).verify()?),
            }
            let measured = flow.measure(&design)?;
            let (cost, target) = (measured.cost, measured.target);
            let (area, unit) = match cost.area {
                Some(area) => (area, area::unit(target)),
                None => (cost.luts.max(cost.carries).max(cost.flip_flops), "unpacked cells"),
            };
            finding = Finding {
                family: Some(target.to_string()),
                area: Some(area),
                area_unit: Some(unit.into()),
                lut_rams: Some(cost.lut_rams),
                latency: measured.latency,
                luts: Some(cost.luts),
                carries: Some(cost.carries),
                flip_flops: Some(cost.flip_flops),
                block_rams: Some(cost.block_rams),
                multipliers: Some(cost.multipliers),
                estimated_mhz: Some(Estimate::of(&design.module()?, target).mhz()),
                ..Finding::default()
            };
            finding.mhz = measured.routed.transpose()?.map(|routed| routed.mhz);
            if let Some(earlier) = earlier.clone() {
                let Finding { area, area_unit, lut_rams, latency, .. } = finding.clone();
                finding = Finding { area, area_unit, lut_rams, latency, ..earlier };
            }
            Ok(())
        };
        let result: Result<()> = work();
        match (result, earlier) {
            (Ok(()), _) => finding,
            (Err(_), Some(earlier)) => earlier,
            (Err(error), None) => Finding {
                status: print::status(error.kind()),
                error: Some(error.to_string()),
                ..finding
            },
        }
    }
}

/// The name of a point's file. Folders that users keep depend on every character hashed here.
fn point_id(wish: &Wish, Flow { target, route, device, seeds, sites }: &Flow) -> String {
    let identity = format!(
        "{} {} {} Flow {{ target: {target:?}, route: {route}, device: {device:?}, seeds: {seeds:?}, \
         sites: {sites} }}",
        wish.name, wish.entry.name, wish.settings
    );
    cache::digest(["0.1.0", &identity])[..24].to_owned()
}

fn too_many() -> Error {
    Error::input(format!("the sweep has more than {MOST_POINTS} points"))
        .with_help("vary fewer values")
}

/// Every combination of the values, the last key changing fastest.
fn grid(vary: &[String]) -> Result<Vec<Table>> {
    let mut grid = vec![Table::new()];
    for text in vary {
        let refuse = |cause: &str| {
            let error = Error::input(format!("`{}` {cause}", text.escape_debug())).at("--vary");
            Err(error
                .with_help("give each key once, like width=8,16 or formats=[fp32,fp16],[fp16]"))
        };
        let (key, list) = text.split_once('=').unwrap_or((text, ""));
        let mut depth = 0;
        let parts = |c: char| {
            depth += i32::from(c == '[') - i32::from(c == ']');
            c == ',' && depth == 0
        };
        let mut values = Vec::new();
        for value in list.split(parts).filter(|value| !value.trim().is_empty()).map(value_of) {
            values.extend(Some(value).filter(|value| !values.contains(value)));
            if grid.len() * values.len() > MOST_POINTS {
                return Err(too_many());
            }
        }
        match key.trim() {
            _ if values.is_empty() => return refuse("has no values"),
            key if grid[0].contains_key(key) => return refuse("repeats a key"),
            key => {
                let with = |mut point: Table, value: &toml::Value| {
                    point.insert(key.to_owned(), value.clone());
                    point
                };
                grid = grid
                    .iter()
                    .flat_map(|point| values.iter().map(|value| with(point.clone(), value)))
                    .collect();
            }
        }
    }
    Ok(grid)
}

fn merge(sources: &[PathBuf], folder: &Folder, out: Printer) -> Result<Option<ErrorKind>> {
    let sources: Vec<Folder> = sources.iter().cloned().map(Folder).collect();
    let plan = sources[0].plan()?;
    for other in &sources[1..] {
        if other.plan()? != plan {
            let (first, other) = (sources[0].0.display(), other.0.display());
            let error = Error::input(format!("{first} and {other} hold different sweeps"));
            return Err(
                error.with_help("give every shard the same command, but for --shard and -o")
            );
        }
    }
    folder.start(&plan)?;
    let mut found = Vec::new();
    for point in &plan.points {
        let findings = sources.iter().filter_map(|source| source.finding(point));
        let missing = || Finding {
            status: 1,
            error: Some("no shard has run it".into()),
            ..Finding::default()
        };
        let finding = findings.min_by_key(|finding| finding.status);
        finding.iter().try_for_each(|finding| folder.keep(point, finding))?;
        found.push((point, finding.unwrap_or_else(missing)));
    }
    finish(&found, Some(folder), out)
}

fn finish(
    found: &[(&Point, Finding)],
    folder: Option<&Folder>,
    out: Printer,
) -> Result<Option<ErrorKind>> {
    let report = Report::new(found);
    if found.iter().any(|(_, finding)| finding.area.is_some() && finding.area_unit.is_none()) {
        progress::note(
            "warning: some points are of an earlier release, whose `area` leaves out LUT RAM and \
             packing; run the sweep again in their folder to count it anew",
        );
    }
    for (point, finding) in found {
        finding
            .error
            .iter()
            .for_each(|error| progress::note(format!("error: {}: {error}", point.label(true))));
    }
    if let Some(folder) = folder {
        folder.write(&report)?;
        progress::note(format!(
            "sweep.csv, sweep.json and sweep.svg are in {}",
            folder.0.display()
        ));
    }
    out.result(&json!({"points": report.rows}), &report.csv())?;
    let worst = found.iter().map(|(_, finding)| finding.status).max();
    let kinds = [ErrorKind::Check, ErrorKind::Input, ErrorKind::Tool];
    Ok(kinds.into_iter().find(|&kind| Some(print::status(kind)) == worst))
}
