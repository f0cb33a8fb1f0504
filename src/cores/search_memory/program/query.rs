//! The language of queries.

use crate::data::words::words;
use crate::{Error, Result};

/// The greatest distance of a `NEAR`.
pub(super) const FARTHEST: usize = 100;
/// Each level of brackets takes up to two of the 32 bits of the stack.
const DEEPEST: usize = 14;
const LONGEST: usize = 4096;

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Query {
    /// One word or more, in a row among those that are stored.
    Phrase(Vec<String>),
    /// Two different places, no more than this many words apart.
    Near(String, String, usize),
    Not(Box<Query>),
    All(Vec<Query>),
    Any(Vec<Query>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Token<'a> {
    Bare(&'a str),
    Quoted(&'a str),
    End,
}

struct Parser<'a> {
    rest: &'a str,
    token: Token<'a>,
    stop: &'a [String],
}

fn malformed<T>(cause: impl Into<String>) -> Result<T> {
    let help = "write words, \"phrases\" and a NEAR/3 b, with NOT, AND, OR and brackets";
    Err(Error::input(cause).within("the query").with_help(help))
}

impl Query {
    pub fn parse(text: &str, stop: &[String]) -> Result<Self> {
        if text.len() > LONGEST {
            return malformed(format!("it is longer than {LONGEST} bytes"));
        }
        let mut parser = Parser { rest: text, token: Token::End, stop };
        parser.advance()?;
        let query = parser.either(0)?;
        if parser.token == Token::End { Ok(query) } else { parser.expected("AND, OR or the end") }
    }
}

/// `expression=weight` items, parted by commas.
pub(crate) fn weighted(list: &str, stop: &[String]) -> Result<Vec<(Query, u16)>> {
    let item = |item: &str| match item
        .rsplit_once('=')
        .map(|(text, weight)| (text, weight.trim().parse()))
    {
        Some((text, Ok(weight))) => Ok((Query::parse(text, stop)?, weight)),
        _ => Err(Error::input(format!("`{}` has no weight", item.trim().escape_debug()))
            .with_help("write EXPRESSION=WEIGHT, with a whole weight from 0 to 65535")),
    };
    let items = list.split(',').map(item).collect::<Result<Vec<(Query, u16)>>>()?;
    match items.iter().try_fold(0_u16, |sum, item| sum.checked_add(item.1)) {
        Some(_) => Ok(items),
        None => {
            Err(Error::input("the weights add up to more than 65535").with_help("scale them down"))
        }
    }
}

impl Parser<'_> {
    fn advance(&mut self) -> Result<()> {
        // A word processor curls its quotes.
        const QUOTES: [char; 3] = ['"', '“', '”'];
        let rest = self.rest.trim_start();
        (self.token, self.rest) = if let Some(inside) = rest.strip_prefix(QUOTES) {
            let Some((phrase, after)) = inside.split_once(QUOTES) else {
                return malformed("a quote is not closed");
            };
            (Token::Quoted(phrase), after)
        } else if rest.is_empty() {
            (Token::End, rest)
        } else {
            let ends = |c: char| c.is_whitespace() || "()".contains(c) || QUOTES.contains(&c);
            let (bare, after) = rest.split_at(rest.find(ends).unwrap_or(rest.len()).max(1));
            (Token::Bare(bare), after)
        };
        Ok(())
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        match self.token {
            Token::End => malformed(format!("it ends where {what} should follow")),
            Token::Bare(text) | Token::Quoted(text) => {
                malformed(format!("`{}` stands where {what} should", text.escape_debug()))
            }
        }
    }

    fn accept(&mut self, word: &str) -> Result<bool> {
        let found = matches!(self.token, Token::Bare(text) if text.eq_ignore_ascii_case(word));
        if found { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn either(&mut self, depth: usize) -> Result<Query> {
        let mut ways = Vec::new();
        while ways.is_empty() || self.accept("or")? {
            let mut parts = vec![self.part(depth)?];
            while self.accept("and")? {
                parts.push(self.part(depth)?);
            }
            ways.push(Query::All(parts));
        }
        Ok(Query::Any(ways))
    }

    fn part(&mut self, depth: usize) -> Result<Query> {
        let mut inverted = false;
        while self.accept("not")? {
            inverted = !inverted;
        }
        let query = if self.accept("(")? {
            if depth == DEEPEST {
                return malformed(format!("brackets nest more than {DEEPEST} deep"));
            }
            let inner = self.either(depth + 1)?;
            if self.accept(")")? { inner } else { return self.expected("AND, OR or `)`") }
        } else {
            self.terms()?
        };
        Ok(if inverted { Query::Not(Box::new(query)) } else { query })
    }

    /// What follows `NEAR`, if the token is one.
    fn distance(&self) -> Option<String> {
        let Token::Bare(text) = self.token else { return None };
        let rest = text.to_ascii_lowercase().strip_prefix("near")?.to_owned();
        (rest.is_empty() || rest.starts_with('/')).then_some(rest)
    }

    fn terms(&mut self) -> Result<Query> {
        let first = self.phrase()?;
        let Some(distance) = self.distance() else { return Ok(Query::Phrase(first)) };
        let limit = distance.trim_start_matches('/').parse().ok();
        let Some(limit) = limit.filter(|limit| (1..=FARTHEST).contains(limit)) else {
            return malformed(format!("NEAR needs a distance from 1 to {FARTHEST}, as in NEAR/3"));
        };
        self.advance()?;
        match (&first[..], &self.phrase()?[..]) {
            ([a], [b]) => Ok(Query::Near(a.clone(), b.clone(), limit)),
            _ => malformed("NEAR joins two single words"),
        }
    }

    fn phrase(&mut self) -> Result<Vec<String>> {
        let is_operator =
            |text: &str| ["and", "or", "not", "(", ")"].contains(&&*text.to_ascii_lowercase());
        let text = match self.token {
            Token::Bare(text) if text.contains('*') => return malformed("there are no wildcards"),
            Token::Bare(text) if !is_operator(text) && self.distance().is_none() => text,
            Token::Quoted(text) => text,
            _ => return self.expected("a word"),
        };
        let mut own = words(text);
        let lacks = if own.is_empty() { "no letter or digit" } else { "only stop words" };
        own.retain(|word| !self.stop.contains(word));
        if own.is_empty() {
            return malformed(format!("`{}` has {lacks}", text.escape_debug()));
        }
        self.advance().map(|()| own)
    }
}
