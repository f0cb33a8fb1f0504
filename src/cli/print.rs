//! Results and errors, as text or JSON.

use std::io::{self, Write};

use serde_json::{Value as Json, json};

use crate::base::progress;
use crate::{Error, ErrorKind, Result};

#[derive(Clone, Copy)]
pub(super) struct Printer {
    pub json: bool,
}

impl Printer {
    /// Prints a command's result in the form that was asked for.
    pub fn result(self, json: &Json, text: &str) -> Result<()> {
        self.stream(|out| if self.json { writeln!(out, "{json:#}") } else { write!(out, "{text}") })
    }

    pub fn stream(
        self,
        print: impl FnOnce(&mut io::BufWriter<io::Stdout>) -> io::Result<()>,
    ) -> Result<()> {
        let mut out = io::BufWriter::new(io::stdout());
        match print(&mut out).and_then(|()| out.flush()) {
            // Whoever reads has seen enough, as `head` has.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => {
                Err(Error::io("write", "standard output".as_ref(), &cause))
            }
            _ => Ok(()),
        }
    }

    /// Reports the error that ends a command.
    pub fn error(self, error: &Error) -> ErrorKind {
        progress::note(format!("error: {error}"));
        self.result(&json!({"error": error_json(error)}), "").ok();
        error.kind()
    }
}

pub(super) fn status(kind: ErrorKind) -> u8 {
    match kind {
        ErrorKind::Check => 1,
        ErrorKind::Input => 2,
        ErrorKind::Tool => 3,
        ErrorKind::Unproved => 4,
    }
}

/// The kind with the highest exit status among the failures of a command that went on after them.
pub(super) fn worst<'a>(errors: impl IntoIterator<Item = &'a Error>) -> Option<ErrorKind> {
    errors.into_iter().map(Error::kind).max_by_key(|&kind| status(kind))
}

pub(super) fn error_json(error: &Error) -> Json {
    json!({"status": status(error.kind()), "message": error.message(), "place": error.place(), "help": error.help()})
}
