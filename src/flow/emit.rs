//! All the files of a design, and where they go.

use std::path::{Component, Path, PathBuf};

use serde_json::json;

use super::datasheet::{self, markdown, row};
use super::write::{self, Folder};
use crate::base::error::IoContext;
use crate::base::template::{File, template};
use crate::bench::{Subject, harness_files};
use crate::host::Map;
use crate::{Design, Error, Random, Result, Target, Vectors, software};

/// The random transactions in an emitted testbench: few enough to commit and to review.
const COUNT: usize = 16;

/// The folders that hold each design's Verilog and testbench.
#[derive(Clone, Debug)]
pub(crate) struct Layout {
    rtl: PathBuf,
    testbenches: PathBuf,
    /// The way from `testbenches` to `rtl`, and back.
    to_rtl: String,
    to_testbenches: String,
}

impl Layout {
    pub const RTL: &str = "generated";
    pub const TESTBENCHES: &str = "testbenches";

    pub fn new(root: &Path, rtl: &str, testbenches: &str) -> Result<Self> {
        let root = root.strip_prefix(".").unwrap_or(root);
        let (rtl, testbenches) = (root.join(rtl), root.join(testbenches));
        let (from, to) = (normal(&testbenches)?, normal(&rtl)?);
        if from.starts_with(&to) || to.starts_with(&from) {
            return Err(Error::input(
                "one of `rtl` and `testbenches` is, or lies inside, the other",
            )
            .with_help("choose two folders apart"));
        }
        let way = |to: &Path, from: &Path| {
            let path = pathdiff::diff_paths(to, from).unwrap_or_else(|| to.to_owned());
            path.iter().map(|part| part.to_string_lossy()).collect::<Vec<_>>().join("/")
        };
        let (to_rtl, to_testbenches) = (way(&to, &from), way(&from, &to));
        // This goes into a Makefile, and Verilator copies it into its own without quotes.
        if let Some(odd) = to_rtl.chars().find(|&c| !c.is_alphanumeric() && !"/._+-".contains(c)) {
            let error = Error::input(format!(
                "make cannot follow the path {to_rtl:?} from the testbenches to the Verilog"
            ));
            return Err(error.with_help(format!("choose an `rtl` folder without {odd:?}")));
        }
        Ok(Self { rtl, testbenches, to_rtl, to_testbenches })
    }

    /// The folder that all testbenches share.
    pub fn harness(&self) -> Folder {
        let mut files = harness_files();
        files.push(File::render("harness.core", template!("harness.core"), &json!({})));
        Folder { path: self.testbenches.join("_harness"), files }
    }

    /// A design's two folders: its Verilog's, then its testbench's.
    pub fn folders(&self, design: &Design) -> Result<[Folder; 2]> {
        let (name, (subject, map)) = (&design.name, design.subject_and_map()?);
        let mut rtl = subject.rtl_files();
        let mut vectors = Vectors::new(&subject, None);
        design.core.stimulus(&mut vectors, &mut Random::new(1), COUNT);
        let vectors = vectors.finish()?;

        let mut values = self.sheet(design, &subject, map.as_ref());
        values["sources"] =
            rtl.iter().map(|file| &*file.path).filter(|path| path.ends_with(".v")).collect();
        values["vectors"] = vectors.iter().map(|file| &*file.path).collect();
        rtl.push(File::render(format!("{name}.core"), template!("design.core"), &values));
        rtl.push(File::render("README.md", template!("datasheet.md"), &values));
        rtl.extend(software::files(design, &subject, map.as_ref()));
        if design.core.recipe().is_some() {
            let lines = assignments(&design.settings());
            rtl.push(File::marked(
                format!("{name}.toml"),
                "#",
                &format!("[design.{name}]\n{lines}"),
            ));
        }
        let mut bench = subject.bench_files(&format!("../{}/{name}", self.to_rtl));
        bench.push(File::render(format!("{name}_tb.core"), template!("testbench.core"), &values));
        bench.extend(vectors);
        Ok([
            Folder { path: self.rtl.join(name), files: rtl },
            Folder { path: self.testbenches.join(name), files: bench },
        ])
    }

    /// The values for the datasheet and the FuseSoC cores.
    fn sheet(&self, design: &Design, subject: &Subject, map: Option<&Map>) -> serde_json::Value {
        let recipe = design.core.recipe();
        let settings = design
            .settings()
            .into_iter()
            .map(|(key, value)| row([&format!("`{key}`"), &format!("`{value}`")]));
        let mut about = datasheet::inline(&subject.module.0.about);
        if let Some(first) = about.get_mut(..1) {
            first.make_ascii_uppercase();
        }
        let link =
            |c: char| if " ()<>".contains(c) { format!("%{:02X}", c as u8) } else { c.into() };
        let target = design.common.options.target;
        let tables = datasheet::interface_tables(&design.interface());
        let tables = map.map(datasheet::register_table).into_iter().chain(tables);
        json!({
            "name": design.name,
            "top": subject.driven().0.name,
            "has_host": map.is_some(),
            "about": about,
            "timing": datasheet::inline(&design.timing()),
            "departure": design.axis_departure(&subject.module),
            "outline": datasheet::outline(subject),
            "diagram": recipe.as_ref().map(|recipe| recipe.diagram),
            "tables": tables.map(|(title, rows)| json!({"title": title, "text": markdown(&rows)})).collect::<Vec<_>>(),
            "core": recipe.as_ref().map(|recipe| recipe.core),
            "source": recipe.as_ref().map(|recipe| recipe.source),
            "family": if target == Target::Generic { Target::Ice40 } else { target }.to_string(),
            "port_table": markdown(&datasheet::port_rows(subject)),
            "parameter_table": markdown(&[row([&"key", &"value"])].into_iter().chain(settings).collect()),
            "bench": format!("../{}/{}", self.to_testbenches, design.name).chars().map(link).collect::<String>(),
        })
    }
}

/// A catalogue core as a typed RustHDL block.
pub(crate) fn rust_hdl_block(design: &Design) -> Result<File> {
    let (subject, mut settings) = (design.subject()?, design.settings());
    let capital = |word: &str| word[..1].to_ascii_uppercase() + &word[1..];
    let mut values = subject.interface();
    values["type"] = (design.name.split('_').map(capital).collect::<String>() + "Core").into();
    values["about"] =
        format!("`{}`: {}", design.name, datasheet::inline(&subject.module.0.about)).into();
    values["core"] = settings.remove("core").as_ref().and_then(toml::Value::as_str).into();
    values["settings"] = assignments(&settings).into();
    Ok(File::render(format!("{}.rs", design.name), template!("rust_hdl.rs"), &values))
}

fn assignments(settings: &toml::Table) -> String {
    settings.iter().map(|(key, value)| format!("{key} = {value}\n")).collect()
}

/// The absolute form of `path`, without `.` and `..`.
fn normal(path: &Path) -> Result<PathBuf> {
    let mut normal = PathBuf::new();
    for part in std::path::absolute(Path::new(".").join(path)).or_cannot("find", path)?.components()
    {
        if part == Component::ParentDir {
            normal.pop();
        } else {
            normal.push(part);
        }
    }
    Ok(normal)
}

impl Design {
    /// Writes `folder/generated/NAME/` and `folder/testbenches/NAME/`, as `coreloom generate` does.
    /// Returns the paths of the Verilog files, the top first.
    ///
    /// # Errors
    /// As for [`verilog`](Self::verilog); if the folder cannot be written; or if a file that
    /// Coreloom did not write is in the way. Nothing has changed then.
    pub fn write(&self, folder: impl AsRef<Path>) -> Result<Vec<PathBuf>> {
        let layout = Layout::new(folder.as_ref(), Layout::RTL, Layout::TESTBENCHES)?;
        let [rtl, bench] = layout.folders(self)?;
        let sources = rtl.files.iter().filter(|file| file.path.ends_with(".v"));
        let sources = sources.map(|file| rtl.path.join(&file.path)).collect();
        write::update(&[rtl, bench, layout.harness()])?;
        Ok(sources)
    }
}
