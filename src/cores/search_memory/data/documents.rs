//! `--query` and `--score`: the lines or paragraphs of a text that have some words.

use std::path::Path;

use serde_json::json;

use super::super::program::{Layout, MOST_CELLS, NARROWEST, Query, Tally, weighted};
use super::super::{Page, Program, SearchMemory};
use super::loads::run_loads;
use crate::base::progress;
use crate::data::text;
use crate::data::words::words;
use crate::run::Job;
use crate::{Error, Result};

const LARGEST_TO_QUERY: usize = 1 << 22;

pub(super) fn query(job: &mut Job, path: &Path, expression: &str) -> Result<()> {
    let stop = job.text("stop")?.unwrap_or_default();
    let query = Query::parse(expression, &words(&stop))?;
    job.columns(["document", "line"]);
    let found = retrieve(job, path, &stop, |page| page.select(&query))?;
    found
        .iter()
        .try_for_each(|hit| job.result(&json!({"document": hit.document, "line": hit.line})))
}

pub(super) fn score(job: &mut Job, path: &Path, list: &str) -> Result<()> {
    let stop = job.text("stop")?.unwrap_or_default();
    let items = weighted(list, &words(&stop))?;
    let threshold = job.number("threshold", 0..=u16::MAX.into())?.unwrap_or(1) as u16;
    let tally = if job.switch("occurrences") { Tally::EachOccurrence } else { Tally::Once };
    job.columns(["document", "line", "score"]);
    let mut found = retrieve(job, path, &stop, |page| page.rank(&items, tally, threshold))?;
    found.sort_by_key(|hit| std::cmp::Reverse(hit.value));
    let is_full = |hit: &&Hit| tally == Tally::EachOccurrence && hit.value == u64::from(u16::MAX);
    if let Some(Hit { line, value, .. }) = found.first().filter(is_full) {
        progress::note(format!(
            "warning: {}:{line}: the score stops at {value}; scale the weights down",
            path.display()
        ));
    }
    let row = |hit: &Hit| json!({"document": hit.document, "line": hit.line, "score": hit.value});
    found.iter().try_for_each(|hit| job.result(&row(hit)))
}

struct Hit {
    document: usize,
    line: usize,
    /// The bytes that the program gave, the first lowest.
    value: u64,
}

/// Each document, and the number of its first line.
fn documents(text: &str, paragraphs: bool) -> Vec<(String, usize)> {
    let (mut documents, mut open) = (Vec::<(String, usize)>::new(), false);
    for (line, number) in text.lines().map(str::trim).zip(1..) {
        match documents.last_mut() {
            _ if line.is_empty() => {}
            Some((so_far, _)) if open => so_far.extend([" ", line]),
            _ => documents.push((line.to_owned(), number)),
        }
        open = paragraphs && !line.is_empty();
    }
    documents
}

fn retrieve(
    job: &mut Job,
    path: &Path,
    stop: &str,
    compile: impl Fn(&Page) -> Program,
) -> Result<Vec<Hit>> {
    let documents = documents(&text::read(path, LARGEST_TO_QUERY)?, job.switch("paragraphs"));
    let core: SearchMemory = job.core()?;
    job.raise("byte_bits", core.byte_bits, 8, "documents")?;
    job.raise("depth", core.depth, NARROWEST, "documents")?;
    let layout = Layout::new(&job.core()?, stop)?;
    let cells: Vec<_> =
        documents.iter().enumerate().map(|(i, (text, _))| layout.cells(i, text)).collect();
    if let Some((needed, (_, line))) =
        cells.iter().map(Vec::len).zip(&documents).max_by_key(|own| own.0)
    {
        let place = format!("{}:{line}", path.display());
        if needed > MOST_CELLS {
            let error =
                Error::input(format!("a document needs {needed} cells; the limit is {MOST_CELLS}"));
            return Err(error.at(place).with_help("split it"));
        }
        let each = needed.div_ceil(core.built_cells() / core.cells);
        job.raise("cells", core.cells, each, &format!("the document at {place}"))?;
    }
    let core = &job.core::<SearchMemory>()?;
    let (pages, mut hits) = (layout.pages(cells, core.built_cells()), Vec::new());
    run_loads(
        job,
        core,
        pages.iter().map(|page| (page.image(), compile(page))),
        |_, load, answer| {
            for own in answer.bytes.chunk_by(|a, b| a.number("cell") == b.number("cell")) {
                let value =
                    own.iter().rev().fold(0, |value, beat| value << 8 | beat.number("data"));
                let document = pages[load].document(own[0].number("cell") as usize);
                hits.extend(document.map(|document| Hit {
                    document,
                    line: documents[document].1,
                    value,
                }));
            }
            Ok(())
        },
    )?;
    job.stat("documents", documents.len());
    Ok(hits)
}
