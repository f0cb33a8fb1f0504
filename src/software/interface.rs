//! `NAME.interface.json`: a design's interface as data.

use serde_json::{Value as Json, json};

use super::registers;
use crate::Design;
use crate::base::marker;
use crate::base::template::File;
use crate::bench::Subject;
use crate::design::Interface;
use crate::host::map::{Map, Window};
use crate::netlist::ir::{Channel, Field};

/// Rises only if a field changes its meaning. New fields may come at any time.
const VERSION: u32 = 1;

pub(super) fn file(
    design: &Design,
    subject: &Subject,
    interface: &Interface,
    map: Option<&Map>,
) -> File {
    let path = format!("{}.interface.json", design.name);
    let mut parameters = design.settings();
    let streams = subject.module.0.channels.iter().map(|channel| stream(subject, channel));
    let data = json!({
        "notice": format!("File {}", marker::line(&path)),
        "format": "coreloom-interface",
        "version": VERSION,
        "name": design.name,
        "core": parameters.remove("core"),
        "parameters": parameters,
        "ports": ports(subject),
        "streams": streams.collect::<Json>(),
        "codes": interface.codes,
        "registers": interface.registers,
        "counters": interface.counters,
        "host": map.map(host),
    });
    let mut text = String::new();
    lay_out(&data, 0, &mut text);
    File { path, text: text + "\n" }
}

/// Writes a list or an object on one line unless it holds others, so that a diff is easy to read.
fn lay_out(value: &Json, depth: usize, text: &mut String) {
    let (brackets, items): (_, Vec<_>) = match value {
        Json::Array(items) => (['[', ']'], items.iter().map(|it| (String::new(), it)).collect()),
        Json::Object(items) => {
            (['{', '}'], items.iter().map(|(key, it)| (format!("{}: ", json!(key)), it)).collect())
        }
        _ => return *text += &value.to_string(),
    };
    let is_flat = depth > 1 && !items.iter().any(|(_, it)| it.is_array() || it.is_object())
        || items.is_empty();
    let line = |depth| if is_flat { String::new() } else { format!("\n{}", "  ".repeat(depth)) };
    text.push(brackets[0]);
    for (number, (key, item)) in items.into_iter().enumerate() {
        let comma = if number == 0 {
            ""
        } else if is_flat {
            ", "
        } else {
            ","
        };
        *text += &format!("{comma}{}{key}", line(depth + 1));
        lay_out(item, depth + 1, text);
    }
    *text += &line(depth);
    text.push(brackets[1]);
}

pub(crate) fn ports(subject: &Subject) -> Json {
    let port = |(name, direction, width, about): (String, _, usize, String)| json!({"name": name, "direction": format!("{direction}"), "width": width, "about": about});
    subject.ports().into_iter().map(port).collect()
}

fn stream(subject: &Subject, channel: &Channel) -> Json {
    let port = |port: usize| &subject.module.0.ports[port].name;
    let field = |it: &Field| json!({"name": it.name, "port": port(it.port), "low": it.low, "width": it.width});
    json!({
        "name": channel.name,
        "direction": channel.direction.to_string(),
        "valid": channel.handshake.map(|ports| port(ports.0)),
        "ready": channel.handshake.map(|ports| port(ports.1)),
        "cancel": channel.cancel.map(port),
        "fields": channel.fields.iter().map(field).collect::<Json>(),
    })
}

pub(crate) fn host(map: &Map) -> Json {
    let channel = |window: &Window| {
        json!({
            "name": window.name,
            "direction": window.direction.to_string(),
            "stream": window.is_stream(),
            "offset": 4 * window.address,
            "words": window.words.len(),
            "ready_bit": window.ready_bit,
            "empty_bit": window.empty_bit,
        })
    };
    json!({
        "bus": map.bus.to_string(),
        "identity": map.identity,
        "bytes": map.bytes(),
        "fifo": map.depth,
        "channels": map.windows.iter().map(channel).collect::<Json>(),
        "registers": registers::list(map),
    })
}
