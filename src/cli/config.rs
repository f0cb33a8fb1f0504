//! Which designs a command is about: those of a design file, or one core with `--set`.

use std::path::{Path, PathBuf};

use toml::de::{DeTable, DeValue};
use toml::{Table, Value as Toml};

use crate::base::error::suggest;
use crate::base::progress;
use crate::catalogue::clock;
use crate::catalogue::{self, Entry};
use crate::data::text;
use crate::flow::emit::Layout;
use crate::params::common::{Common, common_specs};
use crate::params::spec::read;
use crate::{Design, Error, Result, Target};

const DEFAULT_FILE: &str = "coreloom.toml";
const LARGEST_FILE: usize = 1 << 22;

#[derive(clap::Args, Clone, Default)]
pub(super) struct Selection {
    /// A design file, or a core's name [default: coreloom.toml]
    pub what: Option<PathBuf>,
    /// Take only this design of the file; may be repeated
    #[arg(long, value_name = "NAME")]
    pub only: Vec<String>,
    /// Set a parameter; the value is TOML, and a bare word is a string
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// The top module's name, when there is one design
    #[arg(long)]
    pub name: Option<String>,
}

/// A design as the user wrote it, before its values are checked.
#[derive(Clone)]
pub(super) struct Wish {
    pub name: String,
    pub entry: &'static Entry,
    pub settings: Table,
    /// Its key in the design file.
    key: String,
}

impl Wish {
    /// A clock that is asked for without a family is meant for the one that is measured.
    pub fn aim(&mut self, measured: Option<Target>) {
        if let Some(target) = measured.filter(|_| self.settings.contains_key(clock::KEY)) {
            self.settings.entry("target").or_insert(target.to_string().into());
        }
    }
}

pub(super) struct Config {
    pub wishes: Vec<Wish>,
    source: Option<Source>,
    overrides: Table,
    output: Table,
}

struct Source {
    path: PathBuf,
    text: String,
}

impl Source {
    fn place_at(&self, offset: usize) -> String {
        let before = self.text.get(..offset).unwrap_or(&self.text);
        let column = before.rsplit('\n').next().unwrap_or_default().chars().count() + 1;
        format!("{}:{}:{column}", self.path.display(), before.matches('\n').count() + 1)
    }

    /// Where the value at this path of keys is set.
    fn place(&self, keys: &[&str]) -> Option<String> {
        let root = DeValue::Table(DeTable::parse(&self.text).ok()?.into_inner());
        let (_, offset) = keys.iter().try_fold((&root, 0), |(value, _), key| {
            let (key, value) = value.as_table()?.iter().find(|(own, _)| own.get_ref() == key)?;
            Some((value.get_ref(), key.span().start))
        })?;
        Some(self.place_at(offset))
    }

    fn blame(&self, keys: &[&str], error: Error) -> Error {
        error.at(self.place(keys).unwrap_or_else(|| self.path.display().to_string()))
    }

    /// The table at the end of `keys` in `parent`. If `known` is given, it has no other keys.
    fn section(&self, parent: &Table, keys: &[&str], known: Option<&[&str]>) -> Result<Table> {
        let (key, title) = (keys[keys.len() - 1], keys.join("."));
        let table = match parent.get(key) {
            None => Table::new(),
            Some(Toml::Table(table)) => table.clone(),
            Some(_) => {
                let help = "start each design with a line like [design.my_name]";
                return Err(self.blame(
                    keys,
                    Error::input(format!("`{title}` is not a table")).with_help(help),
                ));
            }
        };
        known.map_or(Ok(()), |known| self.only_keys(&table, keys, known, &format!("[{title}]")))?;
        Ok(table)
    }

    fn only_keys(&self, table: &Table, keys: &[&str], known: &[&str], title: &str) -> Result<()> {
        let Some(key) = table.keys().find(|key| !known.contains(&key.as_str())) else {
            return Ok(());
        };
        let error = Error::input(format!("{title} has no key `{}`", key.escape_debug()));
        Err(self
            .blame(&[keys, &[key]].concat(), error.with_help(suggest(key, known.iter().copied()))))
    }

    /// The file's designs, and its `[output]` table.
    fn parse(&self) -> Result<(Vec<Wish>, Table)> {
        let root: Table = self.text.parse().map_err(|error: toml::de::Error| {
            Error::input(format!("this is not TOML: {}", error.message()))
                .at(self.place_at(error.span().map_or(0, |span| span.start)))
                .with_help("write `key = value`, with strings in straight quotes; `coreloom init CORE` prints an example")
        })?;
        self.only_keys(&root, &[], &["design", "defaults", "output"], "a design file")?;
        let common: Vec<&str> =
            common_specs().iter().map(|spec| spec.key).chain(["preset"]).collect();
        let defaults = self.section(&root, &["defaults"], Some(&common))?;
        Common::split(&defaults).map_err(|error| {
            self.blame(&["defaults", error.key().unwrap_or_default()], error.clone())
        })?;
        let output = self.section(&root, &["output"], Some(&["rtl", "testbenches"]))?;
        let designs = self.section(&root, &["design"], None)?;
        if designs.is_empty() {
            let help = "add a table like [design.my_name]; `coreloom init CORE` prints one";
            return Err(self.blame(&[], Error::input("the file has no design").with_help(help)));
        }
        let wish = |name: &String| {
            let mut settings = defaults.clone();
            settings.extend(self.section(&designs, &["design", name], None)?);
            let core = read::<String>(&settings, "core", None).and_then(|core| {
                let missing = || {
                    Error::input("the key `core` is missing")
                        .with_help("add one of `coreloom list`, like core = \"popcount\"")
                };
                catalogue::find(core.ok_or_else(missing)?.trim())
            });
            let place = if settings.remove("core").is_some() {
                &["design", name, "core"][..]
            } else {
                &["design", name]
            };
            let entry = core.map_err(|error| {
                self.blame(place, error.within(format!("design `{}`", name.escape_debug())))
            })?;
            Ok(Wish { name: name.clone(), entry, settings, key: name.clone() })
        };
        Ok((designs.keys().map(wish).collect::<Result<_>>()?, output))
    }
}

/// Reads `key=value`.
pub(super) fn setting(text: &str) -> Result<(String, Toml)> {
    let Some((key, value)) = text.split_once('=') else {
        return Err(Error::input(format!("`{}` has no value", text.escape_debug()))
            .at("--set")
            .with_help("write it like width=32"));
    };
    Ok((key.trim().to_owned(), value_of(value)))
}

/// TOML; failing that, a list of bare words or one bare word.
pub(super) fn value_of(text: &str) -> Toml {
    let text = text.trim();
    text.parse().unwrap_or_else(|_| {
        match text.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')) {
            Some(items) if !items.contains('[') => {
                Toml::Array(items.split(',').map(value_of).collect())
            }
            _ => text.into(),
        }
    })
}

impl Selection {
    pub fn load(&self) -> Result<Config> {
        let overrides = self.set.iter().map(|text| setting(text)).collect::<Result<Table>>()?;
        let what = self.what.as_deref().unwrap_or(Path::new(DEFAULT_FILE));
        let word = what.to_str().filter(|word| !word.contains(['.', '/', '\\']));
        let (source, (mut wishes, output)) = match word.map(catalogue::find) {
            Some(Err(error)) if !what.is_file() => return Err(error),
            Some(Ok(entry)) => {
                let wish = Wish {
                    name: entry.name.into(),
                    entry,
                    settings: Table::new(),
                    key: entry.name.into(),
                };
                (None, (vec![wish], Table::new()))
            }
            _ if self.what.is_none() && !what.exists() => {
                let help = format!(
                    "name a design file or a core, or start one: coreloom init popcount > {DEFAULT_FILE}"
                );
                return Err(Error::input(format!("there is no {DEFAULT_FILE} in this folder"))
                    .with_help(help));
            }
            _ => {
                let source =
                    Source { path: what.to_owned(), text: text::read(what, LARGEST_FILE)? };
                let parsed = source.parse()?;
                (Some(source), parsed)
            }
        };
        if let Some(name) =
            self.only.iter().find(|name| wishes.iter().all(|wish| wish.name != **name))
        {
            let error =
                Error::input(format!("there is no design `{}`", name.escape_debug())).at("--only");
            return Err(error.with_help(suggest(name, wishes.iter().map(|wish| &*wish.name))));
        }
        wishes.retain(|wish| self.only.is_empty() || self.only.contains(&wish.name));
        wishes.iter_mut().for_each(|wish| wish.settings.extend(overrides.clone()));
        match (&self.name, &mut wishes[..]) {
            (Some(name), [wish]) => wish.name.clone_from(name),
            (Some(_), _) => {
                return Err(Error::input("several designs cannot have one name")
                    .at("--name")
                    .with_help("pick one with --only"));
            }
            (None, _) => {}
        }
        Ok(Config { wishes, source, overrides, output })
    }
}

impl Config {
    /// Adds to `error` the design and the place where the key that it blames was set.
    pub fn locate(&self, wish: &Wish, error: Error) -> Error {
        let in_file = |keys: &[&str]| self.source.as_ref()?.place(keys);
        let place = match error.key() {
            Some(key) if self.overrides.contains_key(key) => {
                Some(format!("--set {}", key.escape_debug()))
            }
            Some(key) => {
                in_file(&["design", &wish.key, key]).or_else(|| in_file(&["defaults", key]))
            }
            None => (wish.name != wish.key).then(|| "--name".to_owned()),
        };
        let name: String = wish.name.chars().take(64).flat_map(char::escape_debug).collect();
        let error = error.within(format!("design `{name}`"));
        match place.or_else(|| in_file(&["design", &wish.key])) {
            Some(place) => error.at(place),
            None => error,
        }
    }

    /// Checks every design before any is used, and passes on the warnings.
    pub fn designs(&self) -> Result<Vec<Design>> {
        let design = |wish: &Wish| {
            let configured = Design::configured(&wish.name, wish.entry, &wish.settings);
            let (design, warnings) = configured.map_err(|error| self.locate(wish, error))?;
            warnings.iter().for_each(|text| {
                progress::note(format!("warning: design `{}`: {text}", wish.name))
            });
            Ok(design)
        };
        self.wishes.iter().map(design).collect()
    }

    /// As [`designs`](Self::designs), for a command that may name a family.
    pub fn designs_for(mut self, target: Option<Target>) -> Result<Vec<Design>> {
        self.wishes.iter_mut().for_each(|wish| wish.aim(target));
        self.designs()
    }

    pub fn layout(&self, root: &Path) -> Result<Layout> {
        let folder = |key, usual: &str| {
            Ok(read::<String>(&self.output, key, None)?.unwrap_or_else(|| usual.to_owned()))
        };
        let layout = || {
            Layout::new(
                root,
                &folder("rtl", Layout::RTL)?,
                &folder("testbenches", Layout::TESTBENCHES)?,
            )
        };
        layout().map_err(|error: Error| match &self.source {
            Some(source) => source.blame(&["output"], error),
            None => error,
        })
    }
}
