//! Progress bars on standard error. They show only under the command line, on a terminal.

use std::io::Write;
use std::sync::OnceLock;
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

static BARS: OnceLock<MultiProgress> = OnceLock::new();

pub(crate) fn enable() {
    BARS.get_or_init(MultiProgress::new);
}

/// A bar for `total` steps, which disappears when dropped.
pub(crate) fn bar(message: impl Into<String>, total: u64) -> ProgressBar {
    show(message.into(), Some(total), "{msg} {wide_bar} {percent}% {eta}")
}

/// A spinner for work of unknown length.
pub(crate) fn spinner(message: impl Into<String>) -> ProgressBar {
    show(message.into(), None, "{spinner} {msg} {elapsed}")
}

/// Prints a line for the user between the bars. The library alone prints nothing.
pub(crate) fn note(text: impl std::fmt::Display) {
    if let Some(bars) = BARS.get() {
        // Nobody may be there to read it, and the work must go on.
        bars.suspend(|| writeln!(std::io::stderr(), "{text}").ok());
    }
}

fn show(message: String, total: Option<u64>, template: &str) -> ProgressBar {
    let Some(bars) = BARS.get().filter(|bars| !bars.is_hidden()) else {
        return ProgressBar::hidden();
    };
    let style = ProgressStyle::with_template(template).expect("the templates above are valid");
    let bar = bars.add(total.map_or_else(ProgressBar::new_spinner, ProgressBar::new));
    let bar = bar.with_style(style).with_message(message).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(120));
    bar
}
