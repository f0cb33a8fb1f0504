//! A design's ports and parameters as tables, for its datasheet, `describe` and the manual.

use crate::bench::Subject;
use crate::catalogue::Entry;
use crate::design::Interface;
use crate::design::interface::Named;
use crate::host::Map;
use crate::netlist::ir::Direction;
use crate::software::registers;

/// The most streams and ports on one side of a drawing.
const MOST_LABELS: usize = 12;

/// Rows of cells; the first is the header.
pub(crate) type Rows = Vec<Vec<String>>;

pub(crate) fn row<const N: usize>(cells: [&dyn std::fmt::Display; N]) -> Vec<String> {
    cells.iter().map(ToString::to_string).collect()
}

pub(crate) fn port_rows(subject: &Subject) -> Rows {
    let rows = subject.ports().into_iter().map(|(name, direction, width, note)| {
        row([&format!("`{name}`"), &direction, &width, &note])
    });
    [row([&"port", &"direction", &"bits", &"meaning"])].into_iter().chain(rows).collect()
}

pub(crate) fn parameter_rows(specs: &[crate::params::spec::Spec], defaults: &toml::Table) -> Rows {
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

/// A title, and a row for each field of a host's registers.
pub(crate) fn register_table(map: &Map) -> (String, Rows) {
    let mut rows = vec![row([&"offset", &"register", &"access", &"bits", &"field", &"meaning"])];
    for it in registers::list(map) {
        let (offset, name) = (format!("{:#x}", it.offset), format!("`{}`", it.name));
        rows.push(row([&offset, &name, &it.access, &"", &"", &it.about]));
        let field = |it: &registers::Field| {
            row([&"", &"", &"", &it.range(), &format!("`{}`", it.name), &it.about])
        };
        rows.extend(it.fields.iter().map(field));
    }
    (format!("Register map on {}", map.bus.title()), rows)
}

/// A title and a table for each part of `interface`.
pub(crate) fn interface_tables(interface: &Interface) -> Vec<(String, Rows)> {
    let named = |head: &str, values: &[Named]| -> Rows {
        let rows = values.iter().map(|it| row([&it.value, &format!("`{}`", it.name), &it.about]));
        [row([&head, &"name", &"meaning"])].into_iter().chain(rows).collect()
    };
    let codes = interface.codes.iter();
    let codes = codes.map(|it| (format!("Values of `{}`", it.field), named("value", &it.values)));
    let registers = interface.registers.iter().map(|it| {
        let rows =
            if it.rows > 1 { format!("{}, {} apart", it.rows, it.stride) } else { "1".into() };
        row([
            &format!("{:#x}", it.address),
            &format!("`{}`", it.name),
            &it.bits,
            &rows,
            &it.access,
            &it.about,
        ])
    });
    let head = row([&"address", &"name", &"bits", &"rows", &"access", &"meaning"]);
    let registers = ("Registers".to_owned(), [head].into_iter().chain(registers).collect());
    let counters = ("Counters".to_owned(), named("address", &interface.counters));
    codes.chain([registers, counters]).filter(|(_, rows)| rows.len() > 1).collect()
}

/// The design as a box, with what goes in on the left and what comes out on the right.
pub(crate) fn outline(subject: &Subject) -> String {
    let channels = crate::bench::channels::of(&subject.module);
    let side = |direction| -> Vec<String> {
        let own = channels.iter().filter(|channel| channel.direction == direction);
        let mut labels: Vec<String> = Vec::new();
        for channel in own {
            let bits: usize = channel.fields.iter().map(|field| field.width).sum();
            match channel.handshake {
                Some(_) => labels.push(format!("{} stream [{bits}]", channel.name)),
                None => labels
                    .extend(channel.fields.iter().map(|it| format!("{} [{}]", it.name, it.width))),
            }
        }
        if labels.len() > MOST_LABELS {
            let others = labels.split_off(MOST_LABELS - 1).len();
            labels.push(format!("{others} more"));
        }
        labels
    };
    let (inputs, outputs, name) = (side(Direction::In), side(Direction::Out), subject.name());
    let (margin, rule) =
        (inputs.iter().map(String::len).max().unwrap_or(0), "─".repeat(name.len() + 2));
    let line = |number: usize| {
        let (left, arrow) = inputs.get(number).map_or(("", "   "), |label| (label, " ─►"));
        let right = outputs.get(number).map_or("│".to_owned(), |label| format!("├─► {label}"));
        let inside = if number == 0 { name } else { "" };
        format!("{left:>margin$}{arrow}│ {inside:0$} {right}\n", name.len())
    };
    let lines: String = (0..inputs.len().max(outputs.len())).map(line).collect();
    format!("{0:margin$}   ┌{rule}┐\n{lines}{0:margin$}   └{rule}┘\n", "")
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
