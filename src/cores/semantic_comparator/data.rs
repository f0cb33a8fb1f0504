use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::model::Row;
use super::tables::{Corpus, Document, TABLE, fixed_point};
use super::{Driver, KeyInput, SemanticComparator};
use crate::base::error::IoContext;
use crate::base::progress;
use crate::cores::bloom_index::model::id_key;
use crate::cores::fnv_hash::model::Fnv;
use crate::data::terms;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

type Table = Vec<(String, u32)>;

impl Runnable for SemanticComparator {
    const INPUTS: &'static [Input] = &[
        Input::required("query", "FILE", "The document to compare the others with"),
        Input::required(
            "",
            "DOCUMENT",
            "Text; or by the name's end a .tree, or a .tsv of terms and weights",
        )
        .samples(),
        Input::optional(
            "background",
            "FILE",
            "More texts, one a line, that count in how rare a word is",
        ),
        Input::optional("counts", "", "Weighs a word by its count alone"),
        Input::optional("pairs", "", "Takes each two neighbouring words as a term too"),
        Input::optional("tables", "FOLDER", "Writes each document's table here"),
    ];

    /// The query is stored, a piece at a time if it is large, and each document probes it.
    fn run(job: &mut Job) -> Result<()> {
        let core: &SemanticComparator = &job.core()?;
        let paths = [vec![job.path("query")?], job.paths("")].concat();
        let tables = read(job, &paths, core.coeff_bits)?;
        if let Some(folder) = job.optional_path("tables") {
            save(&folder, &paths, &tables)?;
        }
        let fnv = Fnv::new(core.hash_bits);
        let rows = |table: &Table| -> Vec<Row> {
            let key = |term: &str| match core.key_input {
                KeyInput::Bytes => term.into(),
                KeyInput::Id => id_key(&fnv.hash(term.as_bytes())),
            };
            table.iter().map(|(term, weight)| (key(term), *weight)).collect()
        };
        let query = rows(&tables[0]);
        let pieces: Vec<&[Row]> =
            if query.is_empty() { vec![&[]] } else { query.chunks(core.max_rows).collect() };
        if paths.len() == 1 {
            // With no document to probe it piece by piece, the query must fit.
            job.raise("max_rows", core.max_rows, query.len(), "the query")?;
        }
        let mut finals = Vec::new();
        let outcome = job.simulate(core, &["result"], |vectors| {
            let (mut driver, mut commands) = (Driver::new(core, vectors), 0);
            if let [whole] = pieces[..] {
                driver.load(whole);
                driver.vectors.end_set_up();
                commands += 1;
            }
            for probe in tables[1..].iter().map(rows) {
                for (number, piece) in pieces.iter().enumerate() {
                    if pieces.len() > 1 {
                        driver.load(piece);
                        commands += 1;
                    }
                    driver.compare(&probe, number > 0);
                    commands += 1;
                }
                finals.push(commands - 1);
            }
            Ok(())
        })?;

        let results = outcome.log.all("result")?;
        let mut ranked: Vec<_> =
            paths[1..].iter().zip(finals.iter().map(|&command| &results[command])).collect();
        ranked.sort_by_key(|(_, result)| std::cmp::Reverse(result.number("sum")));
        job.columns(["document", "similarity"]);
        let one = 4_f64.powi(core.coeff_bits as i32 - 1);
        for (path, result) in ranked {
            let (name, sum) = (path.display().to_string(), result.number("sum"));
            let similarity = (sum as f64 / one * 1e6).round() / 1e6;
            job.result_with_row(
                &json!({"document": name, "similarity": similarity, "sum": sum}),
                &json!([name, similarity]),
            )?;
        }
        job.stat("query_rows", query.len());
        job.stat("pieces", pieces.len());
        for name in ["candidates", "matches"] {
            job.stat(name, results.iter().map(|result| result.number(name)).sum::<u64>());
        }
        Ok(())
    }
}

fn read(job: &Job, paths: &[PathBuf], bits: usize) -> Result<Vec<Table>> {
    let (pairs, plain, background) =
        (job.switch("pairs"), job.switch("counts"), job.optional_path("background"));
    if plain && background.is_some() {
        return Err(Error::input("--background has no effect beside --counts")
            .with_help("leave out one of them"));
    }
    let mut documents =
        paths.iter().map(|path| Document::read(path, pairs)).collect::<Result<Vec<_>>>()?;
    let (mut corpus, mut seen) = (Corpus::default(), BTreeSet::new());
    for (path, document) in paths.iter().zip(&documents) {
        // The query may be among the documents too.
        if document.is_text && seen.insert(fs::canonicalize(path).unwrap_or_else(|_| path.clone()))
        {
            corpus.add(&document.terms);
        }
    }
    background.iter().try_for_each(|path| corpus.add_background(path, pairs))?;
    let advice = "give --background, or --counts";
    if !plain && corpus.texts == 2 {
        progress::note(format!("warning: of two texts, the shared words weigh nothing; {advice}"));
    }
    let table = |(path, document): (&PathBuf, &mut Document)| {
        let weighs = document.is_text && !plain && !document.terms.is_empty();
        if weighs {
            corpus.weigh(&mut document.terms);
        }
        let table = fixed_point(&document.terms, bits);
        if table.is_empty() {
            let why = match document.terms.values().any(|&weight| weight > 0.0) {
                true => "all its weights round to 0; raise coeff_bits".into(),
                false if weighs => format!("its words are in every text; {advice}"),
                false => "it has no terms".into(),
            };
            progress::note(format!("warning: {} resembles nothing: {why}", path.display()));
        }
        table
    };
    Ok(paths.iter().zip(&mut documents).map(table).collect())
}

/// The query's table is number 0.
fn save(folder: &Path, paths: &[PathBuf], tables: &[Table]) -> Result<()> {
    fs::create_dir_all(folder).or_cannot("write in", folder)?;
    for (number, (path, table)) in paths.iter().zip(tables).enumerate() {
        let name = format!("{number}_{}.tsv", path.file_stem().unwrap_or_default().display());
        TABLE.write(&folder.join(name), &terms::format(table))?;
    }
    Ok(())
}
