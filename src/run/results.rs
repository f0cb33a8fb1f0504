//! A run's results. They wait on disk, so a run that fails gives none and a long one needs no memory.

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Seek, Write};
use std::path::Path;

use serde_json::{Map, Value as Json};

use super::npy::Array;
use crate::Result;
use crate::base::error::IoContext;
use crate::base::{progress, store};
use crate::data::csv::{values, write_row};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    Csv,
    Json,
    Npy,
}

pub(crate) struct Results {
    form: Form,
    pub columns: Vec<String>,
    pub stats: Map<String, Json>,
    spool: BufWriter<File>,
    rows: u64,
}

impl Results {
    pub fn new(form: Form) -> Result<Self> {
        let spool = tempfile::tempfile().or_cannot("write in", &std::env::temp_dir())?;
        Ok(Self {
            form,
            columns: Vec::new(),
            stats: Map::new(),
            spool: BufWriter::new(spool),
            rows: 0,
        })
    }

    /// Adds `result` to JSON, or its `row` to a table.
    pub fn push(&mut self, result: &Json, row: &Json) -> Result<()> {
        self.rows += 1;
        let written = match self.form {
            Form::Json => write!(self.spool, "{}\n{result}", if self.rows > 1 { "," } else { "" }),
            Form::Csv => write_row(&mut self.spool, row),
            Form::Npy => {
                writeln!(self.spool, "{}", Json::from_iter(values(row).into_iter().cloned()))
            }
        };
        written.or_cannot("write in", &std::env::temp_dir())
    }

    /// Without a header and without results, the statistics become the table's one row.
    fn take_statistics_as_row(&mut self) -> Result<()> {
        if self.form == Form::Json || !self.columns.is_empty() || self.rows > 0 {
            return Ok(());
        }
        for (name, value) in &self.stats {
            match value {
                Json::Array(items) => {
                    self.columns.extend((0..items.len()).map(|i| format!("{name}_{i}")))
                }
                _ => self.columns.push(name.clone()),
            }
        }
        let row = Json::Object(std::mem::take(&mut self.stats));
        self.push(&row, &row)
    }

    fn rewound(&mut self) -> io::Result<BufReader<&File>> {
        self.spool.flush()?;
        self.spool.get_mut().rewind()?;
        Ok(BufReader::new(self.spool.get_ref()))
    }

    fn write_csv(&mut self, out: &mut impl Write) -> io::Result<()> {
        if !self.columns.is_empty() {
            write_row(out, &self.columns.clone().into())?;
        }
        io::copy(&mut self.rewound()?, out)?;
        out.flush()
    }

    fn note_statistics(&self) {
        for (name, value) in &self.stats {
            let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
            progress::note(format!("{name}: {text}"));
        }
    }

    /// Prints JSON, or CSV with the statistics as notes.
    pub fn print(mut self, out: &mut impl Write) -> io::Result<()> {
        if self.form == Form::Json {
            write!(out, "{{\"results\": [")?;
            io::copy(&mut self.rewound()?, out)?;
            return writeln!(out, "\n], \"stats\": {}}}", Json::Object(self.stats));
        }
        self.take_statistics_as_row().map_err(io::Error::other)?;
        self.write_csv(out).map(|()| self.note_statistics())
    }

    /// Writes the table to `path`, whole or not at all, with the statistics as notes.
    pub fn save(mut self, path: &Path) -> Result<()> {
        self.take_statistics_as_row()?;
        if self.form == Form::Npy {
            let mut array = Array::new(self.columns.clone());
            for row in self.spooled_rows().or_cannot("write", path)? {
                array
                    .measure(&row.or_cannot("write", path)?)
                    .map_err(|error| error.at("--output"))?;
            }
            store::replace(path, |out| array.write(out, self.spooled_rows()?))?;
        } else {
            store::replace(path, |out| self.write_csv(out))?;
        }
        self.note_statistics();
        Ok(())
    }

    fn spooled_rows(&mut self) -> io::Result<impl Iterator<Item = io::Result<Vec<Json>>>> {
        Ok(self.rewound()?.lines().map(|line| Ok(serde_json::from_str(&line?)?)))
    }
}
