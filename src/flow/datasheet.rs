//! A design's ports and parameters as tables, for its datasheet, `describe` and the manual.

use crate::bench::Subject;
use crate::cores::catalogue::Entry;
use crate::netlist::ir::Direction;

/// Rows of cells; the first is the header.
pub(crate) type Rows = Vec<Vec<String>>;

pub(crate) fn row<const N: usize>(cells: [&dyn std::fmt::Display; N]) -> Vec<String> {
    cells.iter().map(ToString::to_string).collect()
}

/// Name, direction, width and meaning of every port, the clock and reset included.
pub(crate) fn ports(subject: &Subject) -> Vec<(String, Direction, usize, String)> {
    let (module, reset) = (&subject.module.0, subject.style.reset);
    let implicit = [
        ("clk", "clock, rising edge".to_owned()),
        (reset.port(), format!("reset, {}", reset.note())),
    ];
    let implicit = implicit.map(|(name, note)| (name.to_owned(), Direction::In, 1, note));
    let own = module
        .ports
        .iter()
        .map(|port| (port.name.clone(), port.direction, port.width, port.note.clone()));
    implicit.into_iter().filter(|_| module.clocked).chain(own).collect()
}

pub(crate) fn port_rows(subject: &Subject) -> Rows {
    let rows = ports(subject).into_iter().map(|(name, direction, width, note)| {
        row([&format!("`{name}`"), &direction, &width, &note])
    });
    [row([&"port", &"direction", &"bits", &"meaning"])].into_iter().chain(rows).collect()
}

pub(crate) fn parameter_rows(
    specs: &[crate::cores::parameters::Spec],
    defaults: &toml::Table,
) -> Rows {
    let rows = specs.iter().map(|spec| {
        let default =
            defaults.get(spec.key).map_or("not set".to_owned(), |value| format!("`{value}`"));
        row([&format!("`{}`", spec.key), &default, &spec.legal(), &spec.doc])
    });
    [row([&"key", &"default", &"values", &"meaning"])].into_iter().chain(rows).collect()
}

pub(crate) fn preset_rows(entry: &Entry) -> Rows {
    let rows = entry.presets.iter().map(|preset| {
        let values: Vec<&str> =
            preset.values.lines().map(str::trim).filter(|line| !line.is_empty()).collect();
        let values = if values.is_empty() {
            "the defaults".into()
        } else {
            format!("`{}`", values.join("`, `"))
        };
        row([&format!("`{}`", preset.name), &preset.about, &values])
    });
    [row([&"preset", &"is", &"sets"])].into_iter().chain(rows).collect()
}

/// `text` as one line of Markdown in which only code spans are special.
pub(crate) fn inline(text: &str) -> String {
    let part = |(i, part): (usize, &str)| {
        if i % 2 == 1 { part.to_owned() } else { part.replace('<', "&lt;") }
    };
    let closed = text.matches('`').count().is_multiple_of(2);
    let text = if closed { text.to_owned() } else { text.replace('`', "'") };
    text.split('`')
        .enumerate()
        .map(part)
        .collect::<Vec<_>>()
        .join("`")
        .replace(char::is_control, " ")
}

pub(crate) fn markdown(rows: &Rows) -> String {
    let line = |cells: &Vec<String>| {
        let cells = cells.iter().map(|cell| inline(cell).replace('|', "\\|"));
        format!("| {} |\n", cells.collect::<Vec<_>>().join(" | "))
    };
    let rule = format!("|{}\n", "---|".repeat(rows[0].len()));
    [line(&rows[0]), rule].into_iter().chain(rows[1..].iter().map(line)).collect()
}
