//! Tables of terms and weights: a term, a tab and a number on each line.

use std::collections::BTreeMap;
use std::path::Path;

use super::words::folded;
use crate::base::progress;
use crate::{Error, Result};

/// Weights by term. None is negative.
pub(crate) type Terms = BTreeMap<String, f64>;

/// The first line of a table that Coreloom wrote. One without it is read as this version.
pub(crate) const HEAD: &str = "# coreloom term table 1";

/// `terms` scaled so that their squares add up to 1. If all are 0, none is left.
pub(crate) fn unit_length(mut terms: Terms) -> Terms {
    terms.retain(|_, weight| *weight > 0.0);
    let length = terms.values().fold(0.0, |length: f64, &weight| length.hypot(weight));
    terms.values_mut().for_each(|weight| *weight /= length);
    terms
}

/// A term that a spreadsheet would run as a formula, or that looks like a comment, gets a `'`.
pub(crate) fn format(rows: &[(String, u32)]) -> String {
    let line = |(term, weight): &(String, u32)| {
        let guard = if term.starts_with(['=', '+', '-', '@', '#', '\'', '"']) { "'" } else { "" };
        format!("{guard}{term}\t{weight}\n")
    };
    format!("{HEAD}\n{}", rows.iter().map(line).collect::<String>())
}

/// A row's term and the text of its weight. Spreadsheets also part them with `;` or `,`.
fn cells(line: &str) -> Option<(&str, &str)> {
    let line = line.trim_matches(|c: char| c.is_whitespace() || ",;".contains(c));
    let (term, weight) = ['\t', ';', ','].into_iter().find_map(|part| line.rsplit_once(part))?;
    let [term, weight] = [term, weight].map(|cell| {
        let cell = cell.trim();
        cell.strip_prefix('"').and_then(|inside| inside.strip_suffix('"')).unwrap_or(cell)
    });
    Some((term.strip_prefix('\'').unwrap_or(term), weight))
}

/// The weights of equal terms add up. Titles and one header may stand above the rows.
pub(crate) fn parse(path: &Path, text: &str) -> Result<Terms> {
    let (mut terms, mut titles, mut headed) = (Terms::new(), 0, false);
    for (line, number) in text.lines().zip(1..) {
        let refuse = |cause: String, help: &str| {
            Err(Error::input(cause).at(format!("{}:{number}", path.display())).with_help(help))
        };
        let bare = line.trim_matches(|c: char| c.is_whitespace() || "\",;".contains(c));
        if bare.starts_with(HEAD.trim_end_matches('1')) && bare != HEAD {
            return refuse(
                "the table is of another version".into(),
                "use the Coreloom that wrote it",
            );
        }
        if bare.is_empty() || bare.starts_with('#') {
            continue;
        }
        let row = cells(line).map(|(term, weight)| (term, weight.replace(',', ".").parse::<f64>()));
        let has_digit = cells(line).is_some_and(|row| row.1.contains(char::is_numeric));
        match row {
            Some((term, _)) if term.contains('\t') => {
                return refuse(
                    "the row has more than two cells".into(),
                    "keep the term and its weight",
                );
            }
            Some((term, Ok(weight))) if (0.0..1e150).contains(&weight) => {
                *terms.entry(folded(term)).or_default() += weight
            }
            Some((_, Ok(weight))) => {
                return refuse(
                    format!("the weight {weight:e} is outside 0 to 1e150"),
                    "the core's weights are unsigned",
                );
            }
            _ if terms.is_empty() && titles < 3 && !headed && !has_digit => {
                (titles, headed) = (titles + 1, line.trim().contains('\t'));
                progress::note(format!(
                    "{}:{number}: this line is taken as a header",
                    path.display()
                ));
            }
            _ => {
                return refuse(
                    "the line is not a term and a weight".into(),
                    "write a term, a tab and a number",
                );
            }
        }
    }
    if terms.is_empty() && titles > 0 {
        let error = Error::input("the file has no row of a term and a weight");
        return Err(error
            .at(path.display().to_string())
            .with_help("write a term, a tab and a number"));
    }
    Ok(terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_reads_back_and_spreadsheet_forms_agree() {
        let rows = [("#1".to_owned(), 2), ("=sum".to_owned(), 3), (">a,b<".to_owned(), 5)];
        let expected: Terms =
            rows.iter().map(|(term, weight)| (term.clone(), f64::from(*weight))).collect();
        let spreadsheet = "Weights\nterm;weight\n'#1;2\n;\n\"=SUM\";1,5\n=sum;1,5;\n\">a,b<\";5\n";
        for text in [&format(&rows), spreadsheet] {
            assert_eq!(parse(Path::new("f"), text).unwrap(), expected);
        }
        for (text, cause) in [
            ("a\t1\nb\t-1\n", "outside"),
            ("a\t1\nb\n", "not a term"),
            ("term\tweight\na\tn/a\nb\t1", "not a term"),
            ("\n# coreloom term table 2", "version"),
        ] {
            let error = parse(Path::new("f"), text).unwrap_err();
            assert!(error.place() == Some("f:2") && error.message().contains(cause), "{error}");
        }
    }
}
