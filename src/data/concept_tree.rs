//! Concept trees such as `{{american, man}, ate, {indian, food}}`, and the terms that they stand
//! for (Mohan, 2012, section 3.1).

use std::path::Path;

use super::terms::{Terms, unit_length};
use super::words::folded;
use crate::{Error, Result};

const MOST_TERMS: usize = 1 << 16;
const MOST_BYTES: usize = 1 << 24;
const DEEPEST: usize = 32;

/// The name of several terms taken together. One alone keeps its own.
pub(crate) fn joined<'a>(terms: impl Iterator<Item = &'a str>) -> String {
    let mut terms: Vec<&str> = terms.collect();
    terms.sort_unstable();
    if let [only] = terms[..] { only.to_owned() } else { format!(">{}<", terms.join(",")) }
}

/// The terms of the one tree in `text`, at unit length. No tree has no terms.
pub(crate) fn expand(path: &Path, text: &str) -> Result<Terms> {
    let mut parser = Parser { rest: text.trim_start() };
    if parser.rest.is_empty() {
        return Ok(Terms::new());
    }
    let whole = |parser: &mut Parser| {
        if !parser.rest.starts_with('{') {
            return malformed("the tree does not start with `{`");
        }
        let terms = parser.node(0)?;
        if parser.rest.is_empty() {
            Ok(terms)
        } else {
            malformed("text follows the tree's last `}`")
        }
    };
    whole(&mut parser).map_err(|error| {
        let line =
            text[..text.trim_end().len().min(text.len() - parser.rest.len())].matches('\n').count()
                + 1;
        error.at(format!("{}:{line}", path.display()))
    })
}

fn malformed<T>(cause: &str) -> Result<T> {
    Err(Error::input(cause).with_help("write one tree, such as {{american, man}, ate, food}"))
}

struct Parser<'a> {
    rest: &'a str,
}

impl Parser<'_> {
    fn accept(&mut self, sign: char) -> bool {
        self.rest.strip_prefix(sign).map(|rest| self.rest = rest.trim_start()).is_some()
    }

    fn node(&mut self, depth: usize) -> Result<Terms> {
        if !self.accept('{') {
            let (leaf, rest) =
                self.rest.split_at(self.rest.find(['{', '}', ',']).unwrap_or(self.rest.len()));
            let name = folded(&leaf.split_whitespace().collect::<Vec<_>>().join(" "));
            if name.is_empty() || name.contains(['<', '>', ';']) {
                return malformed("a leaf is missing, or has `<`, `>` or `;` in it");
            }
            self.rest = rest;
            return Ok(Terms::from([(name, 1.0)]));
        }
        if depth == DEEPEST {
            return malformed(&format!("braces nest more than {DEEPEST} deep"));
        }
        let (mut children, mut picks, mut bytes) = (Vec::new(), 1_usize, 0_usize);
        while children.is_empty() || self.accept(',') {
            let child = self.node(depth + 1)?;
            bytes = bytes * (child.len() + 1)
                + picks * child.keys().map(|term| term.len() + 2).sum::<usize>();
            picks *= child.len() + 1;
            if picks - 1 > MOST_TERMS || bytes > MOST_BYTES {
                let cause = format!(
                    "a node gives more than {MOST_TERMS} terms, or {} MiB of them",
                    MOST_BYTES >> 20
                );
                return Err(Error::input(cause).with_help("give it fewer children"));
            }
            children.push(child);
        }
        if self.accept('}') {
            Ok(combine(&children))
        } else {
            malformed("a `,` or a `}` is missing")
        }
    }
}

/// Every way of picking at most one term from each child, and at least one in all.
fn combine(children: &[Terms]) -> Terms {
    let mut picks: Vec<(Vec<&str>, f64)> = vec![(Vec::new(), 1.0)];
    for child in children {
        let longer = picks.iter().flat_map(|(names, weight)| {
            child
                .iter()
                .map(move |(name, own)| ([names, &[name.as_str()][..]].concat(), weight * own))
        });
        picks.extend(longer.collect::<Vec<_>>());
    }
    let mut terms = Terms::new();
    for (names, weight) in picks.into_iter().skip(1) {
        *terms.entry(joined(names.into_iter())).or_default() += weight;
    }
    unit_length(terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn faults_name_their_line_and_cause() {
        let wide = format!("\n{{{}z}}", "a,".repeat(40));
        for (text, cause) in [
            ("{a,\n{b}\n", "missing"),
            ("{a,\n,b}", "leaf"),
            ("{a}\n{b}", "follows"),
            ("\na, b", "start"),
            (&wide, "65536"),
        ] {
            let error = expand(Path::new("f"), text).unwrap_err();
            assert!(error.place() == Some("f:2") && error.message().contains(cause), "{error}");
        }
    }

    proptest::proptest! {
        #[test]
        fn any_text_gives_unit_length_or_an_error(text in "\\{[{}, \néab]{0,16}") {
            if let Ok(terms) = expand(Path::new("f"), &text) {
                assert!((terms.values().map(|weight| weight * weight).sum::<f64>() - 1.0).abs() < 1e-9);
            }
        }
    }
}
