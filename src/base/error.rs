//! The crate's one error type: a cause, a place and a way out.

use std::fmt;
use std::path::Path;

/// A result whose error is Coreloom's [`Error`].
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an [`Error`] is. The command line turns it into an exit status.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A check ran and failed (exit status 1).
    Check,
    /// A parameter, file or netlist is not acceptable (exit status 2).
    Input,
    /// An outside tool is missing or failed (exit status 3).
    Tool,
    /// A proof of equivalence found no difference, but is not complete (exit status 4).
    Unproved,
}

/// What went wrong, where, and how to fix it.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<String>,
    help: Option<String>,
    key: Option<String>,
}

impl Error {
    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, place: None, help: None, key: None }))
    }

    /// Input that cannot be used.
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message.into())
    }

    /// A check that failed.
    pub fn check(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Check, message.into())
    }

    pub(crate) fn tool(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Tool, message.into())
    }

    /// A failed file operation; `action` completes "cannot ...".
    pub(crate) fn io(action: &str, path: &Path, cause: &std::io::Error) -> Self {
        use std::io::ErrorKind::{InvalidData, IsADirectory, NotADirectory, NotFound, StorageFull};
        let help = match cause.kind() {
            NotFound if action == "read" => "check the path",
            IsADirectory => "name a file, not a folder",
            NotADirectory => "a part of this path is a file; choose another folder",
            InvalidData => "copy the file again, or make it anew",
            StorageFull => "free some disk space",
            _ => "check the path and its permissions, or choose another",
        };
        Self::input(format!("cannot {action} {}: {cause}", path.display())).with_help(help)
    }

    /// Adds the way out.
    #[must_use]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Says where the fault is, unless a more exact place is already known.
    pub(crate) fn at(mut self, place: impl Into<String>) -> Self {
        self.0.place.get_or_insert_with(|| place.into());
        self
    }

    /// Blames a parameter, so that whoever knows where it was set can add the place.
    pub(crate) fn about(mut self, key: &str) -> Self {
        self.0.key = Some(key.to_owned());
        self
    }

    pub(crate) fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// Puts the subject before a message that is only a predicate.
    pub(crate) fn prefixed(mut self, subject: impl fmt::Display) -> Self {
        self.0.message = format!("{subject} {}", self.0.message);
        self
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    pub(crate) fn place(&self) -> Option<&str> {
        self.0.place.as_deref()
    }

    pub(crate) fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    pub(crate) fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())?;
        if let Some(place) = self.place() {
            write!(f, "\n  at {place}")?;
        }
        if let Some(help) = self.help() {
            write!(f, "\n  help: {help}")?;
        }
        Ok(())
    }
}

// `main` and `unwrap` print errors through `Debug`; people should get the readable form there too.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

/// Turns an I/O failure into an [`Error`] that names the action and the path.
pub(crate) trait IoContext<T> {
    fn or_cannot(self, action: &str, path: &Path) -> Result<T>;
}

impl<T> IoContext<T> for std::io::Result<T> {
    fn or_cannot(self, action: &str, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::io(action, path, &cause))
    }
}

/// The start of a user's `text`, safe to quote in a message.
pub(crate) fn shown(text: &str) -> String {
    text.chars().take(40).flat_map(char::escape_debug).collect()
}

/// Help for a word that is not among `known`: the nearest one, or else all of them.
pub(crate) fn suggest<'a>(given: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let given = given.to_lowercase();
    let likeness = |word: &&str| strsim::jaro_winkler(&given, word);
    match known.iter().copied().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(nearest) if likeness(&nearest) > 0.85 => format!("did you mean `{nearest}`?"),
        Some(_) => format!("choose from {}", known.join(", ")),
        None => "there is nothing to choose from; leave it out".to_owned(),
    }
}
