//! `NAME_litex.py`: a design as a LiteX module.

use serde_json::{Value as Json, json};

use super::text::python_attribute;
use crate::base::template::{File, template};
use crate::bench::channels;
use crate::host::{Host, Map, is_memory};
use crate::netlist::ir::{Channel, Checked, Direction};
use crate::{Design, Result};

/// The attributes that a Migen module has, and those that the template adds.
const OF_MODULE: &str = "add_module add_to bus clock_domains comb do_finalize ev finalize finalized \
    get_constants get_csrs get_fragment get_memories get_module irq m_axi specials submodules sync";
/// Those of a LiteX stream's endpoint.
const OF_ENDPOINT: &str = "connect description eq first flatten iter_flat last layout name param payload raw_bits ready valid";

/// A module's ports, each with the Python that it connects to.
struct Wiring<'a> {
    module: &'a Checked,
    links: Vec<Json>,
}

impl Wiring<'_> {
    fn link(&mut self, port: usize, value: String) {
        let port = &self.module.ports[port];
        let side = if port.direction == Direction::In { "i" } else { "o" };
        self.links.push(json!({"port": format!("{side}_{}", port.name), "value": value}));
    }

    /// Connects the stream `channel` to `endpoint`. Returns the layout that this needs. An
    /// AXI4-Stream's fields stay packed in `data` and `user`.
    fn stream(
        &mut self,
        channel: &Channel,
        (valid, ready): (usize, usize),
        endpoint: &str,
    ) -> Json {
        let module = self.module;
        self.link(valid, format!("{endpoint}.valid"));
        self.link(ready, format!("{endpoint}.ready"));
        let prefix = module.ports[valid].name.trim_end_matches("valid");
        let mut ports: Vec<usize> = channel.fields.iter().map(|field| field.port).collect();
        ports.sort_unstable();
        ports.dedup();
        let mut layout = Vec::new();
        for port in ports {
            let (name, width) =
                (&module.ports[port].name[prefix.len()..], module.ports[port].width);
            let field = match (name, width) {
                ("last", 1) => name.to_owned(),
                _ => python_attribute(name, OF_ENDPOINT),
            };
            self.link(port, format!("{endpoint}.{field}"));
            layout.extend((field != "last").then(|| json!({"name": field, "width": width})));
        }
        layout.into()
    }
}

pub(crate) fn file(design: &Design) -> Result<File> {
    let (subject, map) = design.subject_and_map()?;
    let (module, name) = (&*subject.module.0, subject.name());
    let is_hosts = |port: &str| {
        map.as_ref().is_some_and(|it| port == "irq" || port.starts_with(it.bus.prefix()))
    };
    let (mut wiring, mut endpoints, mut plain) =
        (Wiring { module, links: Vec::new() }, Vec::new(), Vec::new());
    for channel in channels::of(&subject.module).iter().filter(|it| !is_hosts(&it.name)) {
        let own = python_attribute(&channel.name, OF_MODULE);
        match channel.handshake {
            Some(ports) if is_memory(&channel.name) => {
                wiring.stream(
                    channel,
                    ports,
                    &format!("self.m_axi.{}", &channel.name["m_axi_".len()..]),
                );
            }
            Some(ports) => {
                let layout = wiring.stream(channel, ports, &format!("self.{own}"));
                endpoints.push(json!({"name": own, "layout": layout, "direction": channel.direction.to_string()}));
                plain.extend(channel.cancel);
            }
            None => plain.extend(channel.fields.iter().map(|field| field.port)),
        }
    }
    let signal = |port: usize| {
        let (own, port_of) =
            (python_attribute(&module.ports[port].name, OF_MODULE), &module.ports[port]);
        wiring.link(port, format!("self.{own}"));
        json!({"name": own, "width": port_of.width, "direction": port_of.direction.to_string()})
    };
    let signals: Json = plain.into_iter().map(signal).collect();
    let width =
        |ports: [&str; 2]| ports.iter().find_map(|it| Some(module.ports[module.port(it)?].width));
    let sources = subject.rtl_files().into_iter().map(|file| file.path);
    let capital = |word: &str| word[..1].to_ascii_uppercase() + &word[1..];
    let values = json!({
        "name": name,
        "class": name.split('_').map(capital).collect::<String>() + "Core",
        "about": module.about,
        "sources": sources.filter(|path| path.ends_with(".v")).collect::<Json>(),
        "clocked": module.clocked,
        "reset_low": subject.style.reset.is_low(),
        "bus": map.as_ref().map_or(Host::None, |map| map.bus).to_string(),
        "bytes": map.as_ref().map(Map::bytes),
        "address_bits": map.as_ref().map(Map::address_bits),
        "memory_data_bits": width(["m_axi_rdata", "m_axi_wdata"]),
        "memory_address_bits": width(["m_axi_araddr", "m_axi_awaddr"]),
        "endpoints": endpoints,
        "signals": signals,
        "links": wiring.links,
    });
    Ok(File::render(format!("{name}_litex.py"), template!("litex.py"), &values))
}
