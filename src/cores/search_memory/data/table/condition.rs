//! Conditions on the rows of a table, as SQL's `WHERE` writes them, and lists of columns.

use super::super::super::Relation;
use crate::base::error::shown;
use crate::data::value::{Date, unquoted, whole};
use crate::{Error, Result};

const LONGEST: usize = 1 << 14;
const DEEPEST: usize = 100;
const KEYWORDS: [&str; 8] = ["and", "or", "not", "is", "null", "in", "between", "like"];

/// A comparison is true, false, or unknown where a cell is NULL. A row is kept if the whole is true.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Condition {
    Compare(Term, Relation, Term),
    IsNull(Term),
    Not(Box<Condition>),
    All(Vec<Condition>),
    Any(Vec<Condition>),
}

/// The longer ones come first.
const SIGNS: [(&str, Relation); 8] = [
    ("==", Relation::Equal),
    ("!=", Relation::NotEqual),
    ("<>", Relation::NotEqual),
    ("<=", Relation::LessOrEqual),
    (">=", Relation::GreaterOrEqual),
    ("=", Relation::Equal),
    ("<", Relation::Less),
    (">", Relation::Greater),
];

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Term {
    pub meaning: Meaning,
    /// For [`Error::at`].
    pub place: String,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Meaning {
    Column(String),
    Number(i64),
    /// In single quotes. It may spell a date.
    Text(String),
    Date(Date),
}

impl Condition {
    /// Messages call `text` by its `flag`.
    pub fn parse(flag: &str, text: &str) -> Result<Self> {
        let mut parser = Parser::new(flag, text)?;
        let condition = parser.either(0)?;
        if parser.token == Token::End {
            Ok(condition)
        } else {
            parser.expected("AND, OR or the end")
        }
    }

    /// The names of the columns that it reads.
    pub fn columns(&self) -> Vec<&str> {
        match self {
            Self::Compare(left, _, right) => {
                left.column().into_iter().chain(right.column()).collect()
            }
            Self::IsNull(term) => term.column().into_iter().collect(),
            Self::Not(inner) => inner.columns(),
            Self::All(parts) | Self::Any(parts) => parts.iter().flat_map(Self::columns).collect(),
        }
    }
}

impl Term {
    pub fn column(&self) -> Option<&str> {
        if let Meaning::Column(name) = &self.meaning { Some(name) } else { None }
    }
}

/// Names that commas part, each with its place. One that has a comma goes in double quotes.
pub(super) fn column_list(flag: &str, text: &str) -> Result<Vec<(String, String)>> {
    let (mut names, mut rest) = (Vec::new(), text);
    loop {
        rest = rest.trim_start();
        let place = place(flag, text, rest);
        let (name, after) = match rest.strip_prefix('"') {
            Some(inside) => unquoted(inside, '"').unwrap_or_default(),
            None => {
                let (name, after) = rest.split_at(rest.find(',').unwrap_or(rest.len()));
                (name.trim_end().to_owned(), after)
            }
        };
        let after = after.trim_start();
        if name.is_empty() || !after.is_empty() && !after.starts_with(',') {
            let help = "part the names by commas, and put one that has a comma in double quotes";
            return Err(Error::input("this is not the name of a column").at(place).with_help(help));
        }
        names.push((name, place));
        let Some(more) = after.strip_prefix(',') else { return Ok(names) };
        rest = more;
    }
}

/// Where `rest`, an end of `text`, starts.
fn place(flag: &str, text: &str, rest: &str) -> String {
    format!("--{flag}, character {}", text[..text.len() - rest.len()].chars().count() + 1)
}

#[derive(Clone, Debug, PartialEq)]
enum Token<'a> {
    /// A keyword, a name, a number, a date, or a single other character.
    Bare(&'a str),
    Sign(Relation),
    Text(String),
    Name(String),
    End,
}

struct Parser<'a> {
    flag: &'a str,
    text: &'a str,
    token: Token<'a>,
    /// The text from the token on, and after it.
    here: &'a str,
    rest: &'a str,
}

const USAGE: &str = "write as in SQL: age >= 30 AND NOT (city = 'Oslo' OR born < '1990-01-31')";

impl<'a> Parser<'a> {
    fn new(flag: &'a str, text: &'a str) -> Result<Self> {
        if text.len() > LONGEST {
            let error = Error::input(format!("the expression is longer than {LONGEST} bytes"));
            return Err(error.at(format!("--{flag}")).with_help("split it"));
        }
        let mut parser = Self { flag, text, token: Token::End, here: text, rest: text };
        parser.advance().map(|()| parser)
    }

    fn refuse<T>(&self, cause: impl Into<String>, help: &str) -> Result<T> {
        Err(Error::input(cause).at(place(self.flag, self.text, self.here)).with_help(help))
    }

    fn expected<T>(&self, what: &str) -> Result<T> {
        match &self.here[..self.here.len() - self.rest.len()] {
            "" => self.refuse(format!("the expression ends where {what} should follow"), USAGE),
            token => self.refuse(format!("`{}` stands where {what} should", shown(token)), USAGE),
        }
    }

    fn advance(&mut self) -> Result<()> {
        self.here = self.rest.trim_start();
        let mut characters = self.here.chars();
        let (first, inside) = (characters.next(), characters.as_str());
        let quoted = |closing, token: fn(String) -> Token<'a>| match unquoted(inside, closing) {
            Some((text, after)) => Ok((token(text), after)),
            None => {
                self.refuse("a quote is not closed", "close it; inside it, write a quote twice")
            }
        };
        let up_to = |is_part: fn(char) -> bool| {
            let after = inside.trim_start_matches(is_part);
            (Token::Bare(&self.here[..self.here.len() - after.len()]), after)
        };
        let sign =
            SIGNS.iter().find_map(|&(text, sign)| Some((sign, self.here.strip_prefix(text)?)));
        (self.token, self.rest) = match (first, sign) {
            (None, _) => (Token::End, ""),
            (_, Some((sign, after))) => (Token::Sign(sign), after),
            (Some('\''), _) => quoted('\'', Token::Text)?,
            (Some(quote @ ('"' | '`')), _) => quoted(quote, Token::Name)?,
            // A word processor curls its quotes.
            (Some('‘'), _) => quoted('’', Token::Text)?,
            (Some('“'), _) => quoted('”', Token::Name)?,
            (Some('0'..='9' | '-' | '+' | '−'), _) => {
                up_to(|c| is_in_name(c) || "-.".contains(c))
            }
            (Some(first), _) if is_in_name(first) => up_to(is_in_name),
            _ => up_to(|_| false),
        };
        Ok(())
    }

    fn is_at(&self, word: &str) -> bool {
        matches!(self.token, Token::Bare(text) if text.eq_ignore_ascii_case(word))
    }

    fn accept(&mut self, word: &str) -> Result<bool> {
        if self.is_at(word) { self.advance().map(|()| true) } else { Ok(false) }
    }

    fn require(&mut self, word: &str, what: &str) -> Result<()> {
        if self.accept(word)? { Ok(()) } else { self.expected(what) }
    }

    fn either(&mut self, depth: usize) -> Result<Condition> {
        let mut ways = Vec::new();
        while ways.is_empty() || self.accept("or")? {
            let mut parts = vec![self.part(depth)?];
            while self.accept("and")? {
                parts.push(self.part(depth)?);
            }
            ways.push(Condition::All(parts));
        }
        Ok(Condition::Any(ways))
    }

    fn part(&mut self, depth: usize) -> Result<Condition> {
        let mut inverted = false;
        while self.accept("not")? {
            inverted = !inverted;
        }
        if !self.is_at("(") {
            return Ok(not_if(inverted, self.test()?));
        }
        if depth == DEEPEST {
            return self.refuse(format!("brackets nest more than {DEEPEST} deep"), "simplify it");
        }
        self.advance()?;
        let inner = self.either(depth + 1)?;
        self.require(")", "AND, OR or `)`").map(|()| not_if(inverted, inner))
    }

    fn test(&mut self) -> Result<Condition> {
        let left = self.term()?;
        let against = |sign, right| Condition::Compare(left.clone(), sign, right);
        if let Token::Sign(sign) = self.token {
            self.advance()?;
            return Ok(against(sign, self.term()?));
        }
        if self.accept("is")? {
            let inverted = self.accept("not")?;
            return self
                .require("null", "NULL")
                .map(|()| not_if(inverted, Condition::IsNull(left)));
        }
        let inverted = self.accept("not")?;
        if self.accept("between")? {
            let low = against(Relation::GreaterOrEqual, self.term()?);
            self.require("and", "AND")?;
            let high = against(Relation::LessOrEqual, self.term()?);
            return Ok(not_if(inverted, Condition::All(vec![low, high])));
        }
        self.require("in", if inverted { "BETWEEN or IN" } else { "a comparison such as `=`" })?;
        self.require("(", "`(`")?;
        let mut ways = Vec::new();
        while ways.is_empty() || self.accept(",")? {
            ways.push(against(Relation::Equal, self.term()?));
        }
        self.require(")", "`,` or `)`").map(|()| not_if(inverted, Condition::Any(ways)))
    }

    fn term(&mut self) -> Result<Term> {
        let place = place(self.flag, self.text, self.here);
        let meaning = match self.token.clone() {
            Token::Text(text) => Meaning::Text(text),
            Token::Name(name) => Meaning::Column(name),
            _ if self.is_at("null") => {
                return self.refuse("nothing equals NULL", "write IS NULL, or IS NOT NULL");
            }
            // Without a text after it, `date` is a column.
            _ if self.is_at("date") && self.rest.trim_start().starts_with('\'') => {
                self.advance()?;
                match &self.token {
                    Token::Text(text) => self.date(text)?,
                    _ => return self.expected("a date"),
                }
            }
            Token::Bare(text)
                if text.starts_with(|c: char| c.is_ascii_digit() || "+-−".contains(c)) =>
            {
                self.number_or_date(text)?
            }
            Token::Bare(text)
                if text.starts_with(is_in_name)
                    && !KEYWORDS.iter().any(|word| self.is_at(word)) =>
            {
                Meaning::Column(text.to_owned())
            }
            _ => return self.expected("a column or a value"),
        };
        self.advance().map(|()| Term { meaning, place })
    }

    fn number_or_date(&self, text: &str) -> Result<Meaning> {
        match whole(text) {
            Some(number) => Ok(Meaning::Number(number)),
            None if text.matches('-').count() == 2 => self.date(text),
            None => self.refuse(
                format!("`{}` is not a whole number of 64 bits", shown(text)),
                "put text in single quotes, and a name that starts with a digit in double quotes",
            ),
        }
    }

    fn date(&self, text: &str) -> Result<Meaning> {
        match Date::parse(text) {
            Some(date) => Ok(Meaning::Date(date)),
            None => {
                self.refuse(format!("`{}` is not a date", shown(text)), "write it as 2024-01-31")
            }
        }
    }
}

/// As in SQLite, a name may have any character beyond ASCII, which takes in combining marks.
fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || c == '_'
        || !c.is_ascii() && !c.is_whitespace() && !"‘“−".contains(c)
}

fn not_if(inverted: bool, condition: Condition) -> Condition {
    if inverted { Condition::Not(Box::new(condition)) } else { condition }
}

#[cfg(test)]
mod tests {
    use super::*;

    proptest::proptest! {
        #[test]
        fn any_text_gives_a_condition_or_an_error_with_its_place(
            text in "(a|é|1|-|−| |'|\"|‘|’|\\(|\\)|,|<|=|!|NOT |AND |OR |IS |IN |date ){0,12}"
        ) {
            let errors = [Condition::parse("f", &text).err(), column_list("f", &text).err()];
            for error in errors.into_iter().flatten() {
                assert!(error.place().unwrap().starts_with("--f, character "));
            }
        }
    }
}
