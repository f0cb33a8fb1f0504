//! A sweep's folder: its plan, a file for each finished point, and the tables and plot made of them.

use std::fs;
use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value as Json, json};

use crate::base::error::IoContext;
use crate::base::store::Kind;
use crate::data::csv::write_row;
use crate::data::text;
use crate::plot::{self, Dot, SVG};
use crate::{Error, Result};

const VERSION: u32 = 1;
const LARGEST_FILE: usize = 1 << 26;
const STORED: Kind = Kind::new("a sweep's file", "{\n  \"coreloom_sweep\"");
const CSV: Kind = Kind::new("a sweep's table", "design,");

#[derive(Serialize, Deserialize)]
struct Stored<T> {
    coreloom_sweep: u32,
    #[serde(flatten)]
    body: T,
}

/// Every point of a sweep, whichever shard runs it.
#[derive(Serialize, Deserialize, PartialEq)]
pub(crate) struct Plan {
    pub points: Vec<Point>,
}

#[derive(Serialize, Deserialize, PartialEq)]
pub(crate) struct Point {
    /// A hash of all that the finding depends on, which names its file.
    pub id: String,
    pub design: String,
    /// The keys that vary.
    pub values: Map<String, Json>,
}

/// What was found at a point, as far as it got.
#[derive(Serialize, Deserialize, Default, Clone)]
#[serde(default)]
pub(crate) struct Finding {
    /// The exit status that this point alone would give.
    pub status: u8,
    pub family: Option<String>,
    pub area: Option<u64>,
    pub luts: Option<u64>,
    pub carries: Option<u64>,
    pub flip_flops: Option<u64>,
    pub block_rams: Option<u64>,
    pub multipliers: Option<u64>,
    pub mhz: Option<f64>,
    pub estimated_mhz: Option<f64>,
    pub error: Option<String>,
    /// `None` in a finding of the first release, whose `area` left out LUT RAM and packing.
    pub area_unit: Option<String>,
    pub lut_rams: Option<u64>,
    pub latency: Option<usize>,
}

pub(crate) struct Folder(pub PathBuf);

impl Folder {
    /// Starts or resumes a sweep. It fails now if a report could not be written later.
    pub fn start(&self, plan: &Plan) -> Result<()> {
        fs::create_dir_all(self.0.join("points")).or_cannot("create", &self.0)?;
        let reports = [(CSV, "sweep.csv"), (STORED, "sweep.json"), (SVG, "sweep.svg")];
        reports.iter().try_for_each(|(kind, name)| kind.check(&self.0.join(name)))?;
        store(&self.0.join("plan.json"), plan)
    }

    pub fn plan(&self) -> Result<Plan> {
        load(&self.0.join("plan.json"))
    }

    fn path(&self, point: &Point) -> PathBuf {
        self.0.join(format!("points/{}.json", point.id.replace(['/', '\\', '.'], "")))
    }

    /// `None` if the point has not run, or its file is damaged.
    pub fn finding(&self, point: &Point) -> Option<Finding> {
        load(&self.path(point)).ok()
    }

    pub fn keep(&self, point: &Point, finding: &Finding) -> Result<()> {
        // The name is ours, so what has it is an older finding, or the remains of one.
        fs::remove_file(self.path(point)).ok();
        store(&self.path(point), finding)
    }

    pub fn write(&self, report: &Report) -> Result<()> {
        CSV.write(&self.0.join("sweep.csv"), &report.csv())?;
        store(&self.0.join("sweep.json"), &json!({"points": report.rows}))?;
        let clock = if report.routed { "clock (MHz)" } else { "estimated clock (MHz)" };
        plot::pareto(
            &self.0.join("sweep.svg"),
            ("area (LUT sites or logic cells)", clock),
            &report.dots,
        )
    }
}

fn store(path: &Path, body: &impl Serialize) -> Result<()> {
    STORED.write(path, &format!("{:#}\n", json!(Stored { coreloom_sweep: VERSION, body })))
}

fn load<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let refuse =
        |cause: String, help| Error::input(cause).at(path.display().to_string()).with_help(help);
    match serde_json::from_str(&text::read(path, LARGEST_FILE)?) {
        Ok(Stored { coreloom_sweep: VERSION, body }) => Ok(body),
        Ok(Stored { coreloom_sweep: version, .. }) => {
            Err(refuse(format!("the file has format {version}"), "use a newer Coreloom"))
        }
        Err(cause) => {
            Err(refuse(format!("this is not a sweep's file: {cause}"), "run the sweep again"))
        }
    }
}

/// Findings as rows of one shape, and as dots.
pub(crate) struct Report {
    pub rows: Vec<Json>,
    dots: Vec<Dot>,
    routed: bool,
}

impl Report {
    pub fn new(found: &[(&Point, Finding)]) -> Self {
        let routed = found.iter().any(|(_, finding)| finding.mhz.is_some());
        let place = |finding: &Finding| {
            let mhz = if routed { finding.mhz } else { finding.estimated_mhz };
            finding.area.zip(mhz).filter(|_| finding.status == 0)
        };
        // In order of area, a point is on its family's front if it is the fastest so far.
        let mut placed: Vec<_> = (found.iter().enumerate())
            .filter_map(|(i, (_, finding))| Some((finding.family.as_deref()?, place(finding)?, i)))
            .collect();
        placed.sort_by(|a, b| (a.0, a.1.0).cmp(&(b.0, b.1.0)).then(b.1.1.total_cmp(&a.1.1)));
        let (mut front, mut dots) = (vec![false; found.len()], Vec::new());
        let several = found.iter().any(|(point, _)| point.design != found[0].0.design);
        for family in placed.chunk_by(|a, b| a.0 == b.0) {
            let mut best = (0, 0.0);
            for &(family, (area, mhz), i) in family {
                front[i] = mhz > best.1 || (area, mhz) == best;
                best = if front[i] { (area, mhz) } else { best };
                let (label, series) = (found[i].0.label(several), family.to_owned());
                dots.push(Dot { series, label, at: (area as f64, mhz), on_front: front[i] });
            }
        }
        let row = |((point, finding), front): (&(&Point, Finding), bool)| {
            let mut row = Map::from_iter([("design".to_owned(), point.design.as_str().into())]);
            row.insert("values".into(), point.values.clone().into());
            row.insert("pareto".into(), front.into());
            row.extend(json!(finding).as_object().cloned().unwrap_or_default());
            Json::Object(row)
        };
        Self { rows: found.iter().zip(front).map(row).collect(), dots, routed }
    }

    /// A varied key's column is `set_KEY`, since a key may have the name of a result.
    pub fn csv(&self) -> String {
        let cells = |row: &Json| -> Vec<(String, Json)> {
            let spread = |(name, value): (&String, &Json)| match value.as_object() {
                Some(values) => values
                    .iter()
                    .map(|(key, value)| (format!("set_{key}"), plain(value).into()))
                    .collect(),
                None => vec![(name.clone(), value.clone())],
            };
            row.as_object().into_iter().flatten().flat_map(spread).collect()
        };
        let header =
            self.rows.iter().take(1).map(|row| cells(row).into_iter().map(|cell| cell.0).collect());
        let rows = self.rows.iter().map(|row| cells(row).into_iter().map(|cell| cell.1).collect());
        let mut text = Vec::new();
        header
            .chain(rows)
            .for_each(|row: Json| write_row(&mut text, &row).expect("memory takes it"));
        String::from_utf8_lossy(&text).into_owned()
    }
}

impl Point {
    pub fn label(&self, with_design: bool) -> String {
        let values = self.values.iter().map(|(key, value)| format!("{key}={}", plain(value)));
        with_design
            .then(|| self.design.clone())
            .into_iter()
            .chain(values)
            .collect::<Vec<_>>()
            .join(" ")
    }
}

/// As on the command line.
fn plain(value: &Json) -> String {
    value.as_str().map_or_else(|| value.to_string().replace('"', ""), str::to_owned)
}
