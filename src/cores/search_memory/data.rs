//! `run`: a file goes through the memory a load at a time.

use std::collections::VecDeque;
use std::io::{BufReader, Read};
use std::ops::Range;
use std::path::Path;

use serde_json::json;

use super::Driver;
use super::program::{Layout, NARROWEST, Query, weighted};
use super::{Page, Program, SearchMemory};
use crate::base::error::IoContext;
use crate::data::words::words;
use crate::data::{source, text};
use crate::run::{Input, Job, Runnable};
use crate::{Error, Observed, Result};

const MOST_CELLS: usize = 1024;
const LARGEST_TO_FIND: usize = 1 << 26;
const LARGEST_TO_QUERY: usize = 1 << 22;

impl Runnable for SearchMemory {
    const INPUTS: &'static [Input] = &[
        Input::required("text", "FILE", "The file to search"),
        Input::optional("find", "STRING", "Gives the byte offset of each occurrence"),
        Input::optional(
            "query",
            "EXPRESSION",
            "Gives the documents that match: AND, OR, NOT, \"a phrase\", NEAR/n",
        ),
        Input::optional(
            "score",
            "LIST",
            "Ranks the documents by EXPRESSION=WEIGHT, parted by commas",
        ),
        Input::optional("threshold", "N", "The least score to give; 1 unless given"),
        Input::optional("paragraphs", "", "A document is a paragraph, not a line"),
        Input::optional("stop", "WORDS", "Words that are counted but not stored"),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let path = job.path("text")?;
        let (find, query, score) = (job.text("find")?, job.text("query")?, job.text("score")?);
        let idle = [
            ("threshold", score.is_none()),
            ("paragraphs", find.is_some()),
            ("stop", find.is_some()),
        ];
        if let Some((flag, _)) = idle.into_iter().find(|&(flag, idle)| idle && job.switch(flag)) {
            return Err(Error::input(format!("--{flag} has no effect on this search"))
                .with_help("leave it out"));
        }
        let stop = job.text("stop")?.unwrap_or_default();
        match (find, query, score) {
            (Some(needle), None, None) => find_string(job, &path, &needle),
            (None, Some(query), None) => {
                let query = Query::parse(&query, &words(&stop))?;
                job.columns(["document", "line"]);
                let found = retrieve(job, &path, &stop, |page| page.select(&query))?;
                found.iter().try_for_each(|hit| {
                    job.result(&json!({"document": hit.document, "line": hit.line}))
                })
            }
            (None, None, Some(list)) => {
                let items = weighted(&list, &words(&stop))?;
                let threshold = job.number("threshold", 0..=u16::MAX.into())?.unwrap_or(1) as u16;
                job.columns(["document", "line", "score"]);
                let mut found = retrieve(job, &path, &stop, |page| page.rank(&items, threshold))?;
                found.sort_by_key(|hit| std::cmp::Reverse(hit.value));
                let row = |hit: &Hit| json!({"document": hit.document, "line": hit.line, "score": hit.value});
                found.iter().try_for_each(|hit| job.result(&row(hit)))
            }
            _ => Err(Error::input("the run needs one search")
                .with_help("give one of --find, --query and --score")),
        }
    }
}

/// What the hardware answered to the program of one load.
struct Answer {
    /// The last instruction but one lost a mark.
    spilled: bool,
    bytes: Vec<Observed>,
}

/// Loads each image and runs its program. With several banks, the next image loads meanwhile.
fn run_loads(
    job: &mut Job,
    core: &SearchMemory,
    loads: impl Iterator<Item = (Vec<u32>, Program)>,
    mut visit: impl FnMut(&mut Job, usize, Answer) -> Result<()>,
) -> Result<()> {
    let [rsp, out] = ["rsp", "out"].map(|name| core.host_stream(name, 0));
    let mut parts: Vec<(u64, Range<u64>)> = Vec::new();
    let outcome = job.simulate(core, &[&rsp, &out], |vectors| {
        let (mut driver, mut loads) = (Driver::new(core, vectors), loads.fuse());
        // A loaded bank reaches host 0 after a swap for each seat between them.
        let mut seats: VecDeque<Option<Program>> = vec![None; core.seat_of_loader(0)].into();
        loop {
            let next = loads.next().map(|(image, program)| driver.load(0, image).map(|_| program));
            seats.push_back(next.transpose()?);
            if seats.iter().all(Option::is_none) {
                // Even an empty file gets a response.
                driver.swap();
                return Ok(());
            }
            if let Some(program) = seats.pop_front().flatten() {
                let before = driver.counts()[1];
                driver.run(&program)?;
                let [responses, after] = driver.counts();
                parts.push((responses - 2, before..after));
            }
            if !seats.is_empty() {
                driver.swap();
            }
        }
    })?;
    job.stat("loads", parts.len());
    let (mut responses, mut bytes) =
        ((0..).zip(outcome.log.beats(&rsp)?), outcome.log.beats(&out)?);
    for (load, (response, beats)) in parts.into_iter().enumerate() {
        let response = responses.find(|own| own.0 == response).map(|own| own.1).transpose()?;
        let spilled = response.is_some_and(|beat| beat.number("spill") == 1);
        let bytes = bytes.by_ref().take(beats.count()).collect::<Result<_>>()?;
        visit(job, load, Answer { spilled, bytes })?;
    }
    Ok(())
}

/// `needle` in the encoding of `file`, and the bytes of a code unit.
fn encoded(needle: &str, file: &[u8]) -> Result<(Vec<u8>, usize)> {
    let (head, units) = (&file[..file.len().min(256)], needle.encode_utf16());
    match text::utf16(head)? {
        Some(order) if order == encoding_rs::UTF_16LE => {
            Ok((units.flat_map(u16::to_le_bytes).collect(), 2))
        }
        Some(_) => Ok((units.flat_map(u16::to_be_bytes).collect(), 2)),
        None => match str::from_utf8(file) {
            Err(cause) if !needle.is_ascii() && !file.contains(&0) => {
                let at = cause.valid_up_to();
                let cause = format!(
                    "byte {:#04x} at offset {at} is not UTF-8, so the string's letters beyond ASCII cannot be found",
                    file[at]
                );
                Err(Error::input(cause).with_help("save the file as UTF-8 text"))
            }
            _ => Ok((needle.into(), 1)),
        },
    }
}

fn find_string(job: &mut Job, path: &Path, needle: &str) -> Result<()> {
    if needle.is_empty() {
        return Err(Error::input("--find is empty").with_help("give a string to look for"));
    }
    let (mut file, source) = (Vec::new(), source::open(path)?);
    BufReader::new(source)
        .take(LARGEST_TO_FIND as u64 + 1)
        .read_to_end(&mut file)
        .or_cannot("read", path)?;
    if file.len() > LARGEST_TO_FIND {
        let error = Error::input(format!(
            "the file is larger than the limit of {} MiB",
            LARGEST_TO_FIND >> 20
        ));
        return Err(error.at(path.display().to_string()).with_help("split it"));
    }
    let (needle, unit) =
        encoded(needle, &file).map_err(|error| error.at(path.display().to_string()))?;
    let greatest = file.iter().chain(&needle).max().map_or(0, |&byte| byte);
    let (core, bits) = (job.core::<SearchMemory>()?, greatest.max(1).ilog2() as usize + 2);
    job.raise(
        "byte_bits",
        core.byte_bits,
        bits,
        &format!("the byte {greatest:#04x} and its mark"),
    )?;
    let core = &job.core::<SearchMemory>()?;
    let room = core.cells * core.depth;
    if needle.len() > room {
        let cause = format!("the string has {} bytes, and the memory only {room}", needle.len());
        return Err(Error::input(cause).with_help("raise cells or depth"));
    }

    // Loads overlap, so that each occurrence lies whole in one of them.
    let (stride, program) = (room + 1 - needle.len(), Program::find(core, &needle));
    let starts = (0..(file.len() + 1).saturating_sub(needle.len())).step_by(stride);
    let loads = starts.map(|start| {
        (file[start..].iter().take(room).map(|&byte| byte.into()).collect(), program.clone())
    });
    job.columns(["offset"]);
    run_loads(job, core, loads, |job, load, answer| {
        let ends = answer
            .bytes
            .iter()
            .map(|beat| beat.number("cell") as usize * core.depth + beat.number("col") as usize);
        let ends = ends.chain(answer.spilled.then_some(room)).map(|end| load * stride + end);
        // The zeros after the file's end, and halves of two code units, are no occurrence.
        let mut ends = ends.filter(|end| *end <= file.len() && end.is_multiple_of(unit));
        ends.try_for_each(|end| job.result(&json!({"offset": end - needle.len()})))
    })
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
        job.raise("cells", core.cells, needed, &format!("the document at {place}"))?;
    }
    let core = &job.core::<SearchMemory>()?;
    let (pages, mut hits) = (layout.pages(cells, core.cells), Vec::new());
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
