//! `run`: which search the flags ask for.

mod documents;
mod loads;
mod strings;
mod table;

use super::SearchMemory;
use crate::run::{Input, Job, Runnable};
use crate::{Error, Result};

/// The flag of each search, and the other flags that it heeds.
const SEARCHES: [(&str, &[&str]); 4] = [
    ("find", &["text"]),
    ("query", &["text", "paragraphs", "stop"]),
    ("score", &["text", "paragraphs", "stop", "threshold", "occurrences"]),
    ("where", &["table", "select"]),
];

impl Runnable for SearchMemory {
    const INPUTS: &'static [Input] = &[
        Input::optional("text", "FILE", "The file to search with --find, --query or --score"),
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
        Input::optional("occurrences", "", "Makes --score add a weight for each occurrence"),
        Input::optional("threshold", "N", "The least score to give; 1 unless given"),
        Input::optional("paragraphs", "", "A document is a paragraph, not a line"),
        Input::optional("stop", "WORDS", "Words that are counted but not stored"),
        Input::optional("table", "FILE", "The CSV file, with a header, to filter with --where"),
        Input::optional(
            "where",
            "EXPRESSION",
            "Gives the rows that meet a condition in SQL, such as: age >= 30 AND city = 'Oslo'",
        ),
        Input::optional(
            "select",
            "COLUMNS",
            "The columns to give, parted by commas; all unless given",
        ),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let asked: Vec<_> = SEARCHES.into_iter().filter(|(flag, _)| job.switch(flag)).collect();
        let [(search, heeded)] = asked[..] else {
            let help =
                "give --text with one of --find, --query and --score, or --table with --where";
            return Err(Error::input("the run needs one search").with_help(help));
        };
        let is_idle = |flag: &&str| *flag != search && job.switch(flag) && !heeded.contains(flag);
        if let Some(flag) = Self::INPUTS.iter().map(|input| input.flag).find(is_idle) {
            let help = format!("--{search} goes with --{}", heeded.join(", --"));
            return Err(
                Error::input(format!("--{flag} has no effect on this search")).with_help(help)
            );
        }
        let (path, wanted) = (job.path(heeded[0])?, job.text(search)?.unwrap_or_default());
        match search {
            "find" => strings::find(job, &path, &wanted),
            "query" => documents::query(job, &path, &wanted),
            "score" => documents::score(job, &path, &wanted),
            _ => table::filter(job, &path, &wanted),
        }
    }
}
