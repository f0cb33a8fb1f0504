//! Progress bars and notes on standard error. Only the command line turns them on.

use std::io::{self, Read};

/// A bar or a spinner, which disappears when dropped.
#[derive(Clone, Default)]
pub(crate) struct Bar(#[cfg(feature = "cli")] Option<indicatif::ProgressBar>);

/// A bar for `total` steps.
pub(crate) fn bar(message: impl Into<String>, total: u64) -> Bar {
    terminal::show(message.into(), Some(total))
}

/// A spinner for work of unknown length.
pub(crate) fn spinner(message: impl Into<String>) -> Bar {
    terminal::show(message.into(), None)
}

/// Prints a line for the user between the bars.
pub(crate) fn note(text: impl std::fmt::Display) {
    terminal::print(&text);
}

impl Bar {
    pub fn inc(&self, steps: u64) {
        terminal::advance(self, steps);
    }

    /// `source`, with a step for each byte that is read from it.
    pub fn wrap_read<R: Read>(&self, source: R) -> impl Read + use<R> {
        Counted(source, self.clone())
    }
}

struct Counted<R>(R, Bar);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|&count| self.1.inc(count as u64))
    }
}

#[cfg(feature = "cli")]
pub(crate) use terminal::enable;

#[cfg(feature = "cli")]
mod terminal {
    use std::io::Write;
    use std::sync::OnceLock;
    use std::time::Duration;

    use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

    use super::Bar;

    static BARS: OnceLock<MultiProgress> = OnceLock::new();

    pub(crate) fn enable() {
        BARS.get_or_init(MultiProgress::new);
    }

    pub fn print(text: &dyn std::fmt::Display) {
        if let Some(bars) = BARS.get() {
            // Nobody may be there to read it, and the work must go on.
            bars.suspend(|| writeln!(std::io::stderr(), "{text}").ok());
        }
    }

    pub fn show(message: String, total: Option<u64>) -> Bar {
        let Some(bars) = BARS.get().filter(|bars| !bars.is_hidden()) else { return Bar::default() };
        let (bar, template) = match total {
            Some(total) => (ProgressBar::new(total), "{msg} {wide_bar} {percent}% {eta}"),
            None => (ProgressBar::new_spinner(), "{spinner} {msg} {elapsed}"),
        };
        let style = ProgressStyle::with_template(template).expect("the templates above are valid");
        let bar = bars.add(bar).with_style(style).with_message(message);
        let bar = bar.with_finish(ProgressFinish::AndClear);
        bar.enable_steady_tick(Duration::from_millis(120));
        Bar(Some(bar))
    }

    pub fn advance(bar: &Bar, steps: u64) {
        bar.0.iter().for_each(|bar| bar.inc(steps));
    }
}

/// The library alone prints nothing.
#[cfg(not(feature = "cli"))]
mod terminal {
    use super::Bar;

    pub fn print(_: &dyn std::fmt::Display) {}

    pub fn show(_: String, _: Option<u64>) -> Bar {
        Bar::default()
    }

    pub fn advance(_: &Bar, _: u64) {}
}
