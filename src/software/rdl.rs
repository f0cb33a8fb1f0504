//! `NAME.rdl`: the register map in SystemRDL 2.0.

use serde_json::{Value as Json, json};

use super::registers::{self, Field, Register};
use super::text::{rdl_name, rdl_string};
use crate::base::template::{File, template};
use crate::bench::Subject;
use crate::design::Interface;
use crate::design::interface::{Access, Named};
use crate::host::map::{CONTROL, IDENTITY, Map};

pub(super) fn file(subject: &Subject, interface: &Interface, map: &Map) -> File {
    let register = |register: &Register| {
        // A beat without bits still has a word, and SystemRDL has no register without a field.
        let blank =
            [Field { name: "beat".into(), low: 0, width: 1, about: "It carries nothing.".into() }];
        let fields = if register.fields.is_empty() { &blank[..] } else { &register.fields };
        let field = |field: &Field| {
            json!({
                "name": rdl_name(&field.name),
                "bits": format!("{}:{}", field.low + field.width - 1, field.low),
                "about": rdl_string(&field.about),
                "properties": properties(register, map),
                "codes": codes(interface, register, field),
            })
        };
        json!({
            "name": rdl_name(&register.name),
            "offset": format!("{:#x}", register.offset),
            "about": rdl_string(&register.about),
            "fields": fields.iter().map(field).collect::<Json>(),
        })
    };
    let values = json!({
        "name": rdl_name(subject.name()),
        "about": rdl_string(&subject.module.0.about),
        "registers": registers::list(map).iter().map(register).collect::<Json>(),
    });
    File::render(format!("{}.rdl", subject.name()), template!("map.rdl"), &values)
}

/// How software and hardware use a field of `register`.
fn properties(register: &Register, map: &Map) -> String {
    let word = register.offset / 4;
    let moves_beat = map.streams().any(|window| window.last() == word);
    match register.access {
        _ if word == IDENTITY => format!("sw = r; hw = na; reset = {:#x};", map.identity),
        _ if word == CONTROL => "sw = rw; hw = r; hwclr; reset = 0;".into(),
        _ if register.is_stored => "sw = rw; hw = r; reset = 0;".into(),
        Access::Write if moves_beat => "sw = w; hw = r; swmod;".into(),
        Access::Write => "sw = w; hw = r;".into(),
        _ if moves_beat => "sw = r; hw = w; swacc;".into(),
        _ => "sw = r; hw = w;".into(),
    }
}

/// The named values that fit `field`.
fn codes(interface: &Interface, register: &Register, field: &Field) -> Json {
    let port = register.channel.as_ref().map(|channel| format!("{channel}_{}", field.name));
    let own = interface.codes.iter().filter(|codes| Some(&codes.field) == port.as_ref());
    let fits = |code: &&Named| u64::from(code.value) >> field.width == 0;
    let code = |code: &Named| json!({"name": rdl_name(&code.name), "value": code.value, "about": rdl_string(&code.about)});
    own.flat_map(|codes| &codes.values).filter(fits).map(code).collect()
}
