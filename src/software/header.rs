//! `NAME.h`: the C driver.

use std::collections::BTreeMap;

use serde_json::{Value as Json, json};
use toml::Value as Toml;

use super::registers::{self, ERROR_CAUSE};
use super::text::{c_comment, c_macro, c_member};
use crate::Design;
use crate::base::template::{File, template};
use crate::bench::Subject;
use crate::design::Interface;
use crate::design::interface::{Named, Routine};
use crate::host::WORD;
use crate::host::map::{Control, ERROR_BIT, Field, Map, Piece, Refusal, Window};
use crate::netlist::Code;

/// The includes and the macros for accesses, which drivers and jobs share.
pub(super) const ACCESS: &str = template!("access.h");

pub(super) fn file(design: &Design, subject: &Subject, interface: &Interface, map: &Map) -> File {
    let name = subject.name();
    let words_of = |channel: &str, field: &str| {
        let own = map.window(channel)?.fields.iter().find(|own| own.name == field)?;
        Some(own.width.div_ceil(WORD))
    };
    let has = |channel: &str, field: &str| words_of(channel, field).is_some();
    let is_cache = !interface.processor_side.is_empty();
    let has_cfg = !interface.registers.is_empty() && has("cfg", "wdata");
    let routine = |routine: &Routine| {
        let mut values = routine.values.clone();
        (values["name"], values["NAME"]) = (name.into(), c_macro(&[name]).into());
        File::render(format!("{name}.h"), routine.template, &values).text.trim_end().to_owned()
    };
    let is_reachable = |it: &&Routine| it.channels.iter().all(|name| map.window(name).is_some());
    let values = json!({
        "name": name,
        "NAME": c_macro(&[name]),
        "about": c_comment(&subject.module.0.about),
        "access": ACCESS.trim_end(),
        "sections": constants(design, interface, map),
        "has_core_reset": map.has_core_reset,
        "status": c_macro(&[name, &first_word(map, "host_status"), "offset"]),
        "irq_enable": c_macro(&[name, &first_word(map, "host_irq_enable"), "offset"]),
        "drained": status_test(name, map.windows.iter().filter_map(|window| window.empty_bit)),
        "has_queues": map.windows.iter().any(|window| window.empty_bit.is_some()),
        "channels": map.windows.iter().map(|window| channel(name, map, window)).collect::<Json>(),
        "writes_cfg": has_cfg,
        "reads_cfg": has_cfg && has("cfg_rsp", "data"),
        "reads_counters": has("ctr_addr", "ctr_addr") && has("ctr_rdata", "ctr_rdata") && is_cache,
        "maintain_words": words_of("maintain", "addr").filter(|_| has("maintained", "error") && is_cache),
        "error_words": words_of("error_addr", "error_addr").filter(|_| has("error_kind", "error_kind") && is_cache),
        "clears_counters": has("ctr_clear", "ctr_clear"),
        "routines": interface.routines.iter().filter(is_reachable).map(routine).collect::<Json>(),
    });
    File::render(format!("{name}.h"), template!("driver.h"), &values)
}

/// The name of the register `stem`, which has a number if there are several.
fn first_word(map: &Map, stem: &str) -> String {
    let mut names = registers::list(map).into_iter().map(|register| register.name);
    names.find(|name| name.starts_with(stem)).unwrap_or_default()
}

/// Groups of `#define`s, each under a sentence.
fn constants(design: &Design, interface: &Interface, map: &Map) -> Vec<Json> {
    let define = |parts: &[&str], value: String, about: &str| {
        let name = c_macro(&[&[design.name()], parts].concat());
        json!({"name": name, "value": value, "about": c_comment(about)})
    };
    let named = |stem: &str, values: &[Named]| -> Vec<Json> {
        values
            .iter()
            .map(|it| define(&[stem, &it.name], format!("{}u", it.value), &it.about))
            .collect()
    };
    let mut sections = vec![(
        "What word 0 holds, and the room that the registers take.".to_owned(),
        vec![
            define(&["identity"], format!("{:#010x}u", map.identity), ""),
            define(&["address_bytes"], format!("{}u", map.bytes()), ""),
        ],
    )];
    let mut add = |title: &str, defines: Vec<Json>| sections.push((c_comment(title), defines));

    let parameters = design.core.recipe().map(|recipe| recipe.values).unwrap_or_default();
    let numbers = parameters.iter().filter_map(|(key, value)| match value {
        Toml::Integer(number) => Some(define(&["param", key], format!("({number})"), "")),
        Toml::Boolean(is_on) => Some(define(&["param", key], u8::from(*is_on).to_string(), "")),
        _ => None,
    });
    add("The core's parameters.", numbers.collect());
    let offset = |it: &registers::Register| {
        define(&[&it.name, "offset"], format!("{:#x}u", it.offset), &it.about)
    };
    add(
        "The registers, in bytes from the base.",
        registers::list(map).iter().map(offset).collect(),
    );
    let mask = |stem: &str, bit: Named| {
        define(&[stem, &bit.name], format!("{:#x}u", 1 << bit.value), &bit.about)
    };
    let controls =
        Control::ALL.iter().filter(|&&bit| map.has_core_reset || bit != Control::ResetCore);
    add(
        "The bits of host_control.",
        controls.map(|&bit| mask("host_control", Named::of(bit))).collect(),
    );
    add(
        "The bits of host_errors.",
        Refusal::ALL.iter().map(|&bit| mask("host_error", Named::of(bit))).collect(),
    );
    let cause = |window: &Window| {
        let about = format!("A beat can be {}.", if window.is_input() { "sent" } else { "taken" });
        Some(Named::new(&window.name, window.ready_bit? as u32, about))
    };
    let error = Named::new(ERROR_CAUSE, ERROR_BIT as u32, "An access was refused.");
    let causes: Vec<Named> =
        [error].into_iter().chain(map.windows.iter().filter_map(cause)).collect();
    add("The causes of an interrupt, by number.", named("irq", &causes));

    for codes in &interface.codes {
        add(&format!("Values of {}.", codes.field), named(&codes.prefix, &codes.values));
    }
    let cfg = interface.registers.iter().flat_map(|it| {
        let table =
            [("rows", it.rows as u32), ("stride", it.stride)].into_iter().filter(|_| it.rows > 1);
        let table =
            table.map(|(what, value)| define(&["cfg", &it.name, what], format!("{value}u"), ""));
        [define(&["cfg", &it.name], format!("{:#x}u", it.address), &it.about)]
            .into_iter()
            .chain(table)
    });
    add("Addresses on the cfg stream.", cfg.collect());
    add("Counters.", named("counter", &interface.counters));
    let filled = sections.into_iter().filter(|(_, defines)| !defines.is_empty());
    filled.map(|(title, defines)| json!({"title": title, "defines": defines})).collect()
}

/// A C expression: whether all `bits` of the status are 1.
fn status_test(name: &str, bits: impl Iterator<Item = usize>) -> String {
    let mut masks = BTreeMap::<usize, u32>::new();
    bits.for_each(|bit| *masks.entry(bit / WORD).or_default() |= 1 << (bit % WORD));
    let test = |(word, mask)| format!("{name}_status_has(base, {word}u, {mask:#x}u)");
    masks.into_iter().map(test).collect::<Vec<_>>().join(" && ")
}

fn channel(name: &str, map: &Map, window: &Window) -> Json {
    let others = map.windows.iter().filter(|other| other.name != window.name);
    let others: Vec<usize> = others.filter_map(|other| other.empty_bit).collect();
    let member = |field: &Field| {
        let about = match field.width {
            0 => "no bits at these parameters".to_owned(),
            1 => format!("1 bit: {}", field.about),
            bits => format!("{bits} bits: {}", field.about),
        };
        let about = c_comment(about.trim_end_matches([':', ' ']));
        json!({"name": c_member(&field.name), "words": field.width.div_ceil(WORD), "about": about})
    };
    let word = |(register, pieces): (registers::Register, &Vec<Piece>)| {
        let pack = |piece: &Piece| {
            let bits = masked(&format!("beat->{}", element(window, piece)), piece.width);
            if piece.low > 0 { format!("{bits} << {}", piece.low) } else { bits }
        };
        let unpack = |piece: &Piece| {
            let bits =
                if piece.low > 0 { format!("(word >> {})", piece.low) } else { "word".into() };
            json!({"element": element(window, piece), "value": masked(&bits, piece.width)})
        };
        let packed: Vec<String> = pieces.iter().map(pack).collect();
        json!({
            "offset": c_macro(&[name, &register.name, "offset"]),
            "packed": if packed.is_empty() { vec!["0u".to_owned()] } else { packed },
            "unpacked": pieces.iter().map(unpack).collect::<Json>(),
        })
    };
    // The fields of a byte string are `data`, `count`, `last`, and then the others.
    let is_other = |field: &Field| !["data", "count", "last"].contains(&&*field.name);
    let other_fields = window.pieces().filter(|(_, piece)| is_other(&window.fields[piece.field]));
    json!({
        "name": window.name,
        "is_stream": window.is_stream(),
        "is_input": window.is_input(),
        "members": window.fields.iter().map(member).collect::<Json>(),
        "words": registers::of_window(window).into_iter().zip(&window.words).map(word).collect::<Json>(),
        "is_ready": status_test(name, window.ready_bit.into_iter()),
        "is_next": status_test(name, window.ready_bit.into_iter().chain(others.iter().copied())),
        "has_rivals": !others.is_empty(),
        "bytes": window.counts_bytes.then(|| window.fields[0].width / 8),
        "other_fields": other_fields.map(|(_, piece)| element(window, &piece)).collect::<Json>(),
    })
}

/// The member of a beat, or the element of one, that holds `piece`.
fn element(window: &Window, piece: &Piece) -> String {
    let field = &window.fields[piece.field];
    let member = c_member(&field.name);
    if field.width > WORD { format!("{member}[{}]", piece.part) } else { member }
}

fn masked(value: &str, width: usize) -> String {
    if width == WORD {
        value.to_owned()
    } else {
        format!("({value} & {:#x}u)", (1u32 << width) - 1)
    }
}
