//! `NAME_litex.py`: a design as a LiteX module.

use serde_json::{Value as Json, json};

use super::text::python_attribute;
use crate::base::template::{File, template};
use crate::bench::channels;
use crate::host::{Host, Map};
use crate::netlist::axi_port_of;
use crate::netlist::ir::{Channel, Checked, Direction};
use crate::{Design, Result};

/// The attributes that a Migen module has, and those that the template adds.
const OF_MODULE: &str = "add_as_l2 add_module add_to bridge bus clock_domains comb do_finalize ev finalize finalized \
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

/// The bytes that a cache of the catalogue holds.
fn capacity(design: &Design) -> Option<i64> {
    let keys = design.core.recipe()?.values;
    let number = |key: &str| keys.get(key)?.as_integer();
    number("size_bytes").or_else(|| Some(number("sets")? * number("ways")? * number("line_bytes")?))
}

pub(crate) fn file(design: &Design) -> Result<File> {
    let (subject, map) = design.subject_and_map()?;
    let (module, name) = (&*subject.module.0, subject.name());
    let is_hosts = |port: &str| {
        map.as_ref().is_some_and(|it| port == "irq" || port.starts_with(it.bus.prefix()))
    };
    let (mut wiring, mut endpoints, mut plain) =
        (Wiring { module, links: Vec::new() }, Vec::new(), Vec::new());
    let wishbones = design.interface().wishbone_ports;
    let mut axis: Vec<&str> = Vec::new();
    let channels = channels::of(&subject.module);
    for channel in channels.iter().filter(|it| !is_hosts(&it.name)) {
        let wishbone = wishbones.iter().find(|bus| channel.name.starts_with(*bus));
        let own = python_attribute(&channel.name, OF_MODULE);
        match channel.handshake {
            Some(ports) if axi_port_of(&channel.name).is_some() => {
                let (bus, own) = channel.name.rsplit_once('_').unwrap_or_default();
                axis.extend((!axis.contains(&bus)).then_some(bus));
                wiring.stream(channel, ports, &format!("self.{bus}.{own}"));
            }
            Some(ports) => {
                let layout = wiring.stream(channel, ports, &format!("self.{own}"));
                endpoints.push(json!({"name": own, "layout": layout, "direction": channel.direction.to_string()}));
                plain.extend(channel.cancel);
            }
            None if wishbone.is_some() => {
                let bus = wishbone.map_or("", String::as_str);
                let (signal, port) = (&channel.name[bus.len() + 1..], channel.fields[0].port);
                let part = if signal == "adr" {
                    format!("[:{}]", module.ports[port].width)
                } else {
                    String::new()
                };
                let value = if signal == "ack" {
                    format!("{bus}_done")
                } else {
                    format!("self.{bus}.{signal}{part}")
                };
                wiring.link(port, value);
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
    let width = |bus: &str, signals: &[&str]| {
        signals.iter().find_map(|it| Some(module.ports[module.port(&format!("{bus}_{it}"))?].width))
    };
    let axi = |bus: &&str| {
        let [data, address, id] =
            [["rdata", "wdata"], ["araddr", "awaddr"], ["arid", "awid"]].map(|it| width(bus, &it));
        json!({"name": bus, "data_bits": data, "address_bits": address, "id_bits": id.unwrap_or(1)})
    };
    let wishbone = |bus: &String| json!({"name": bus, "data_bits": width(bus, &["dat_r"]), "adr_bits": width(bus, &["adr"])});
    let sources = subject.rtl_files().into_iter().map(|file| file.path);
    let capital = |word: &str| word[..1].to_ascii_uppercase() + &word[1..];
    let is_l2 = wishbones == ["cpu_wb"] && module.port("m_axi_awvalid").is_some();
    let values = json!({
        "l2_bytes": capacity(design).filter(|_| is_l2),
        "name": name,
        "class": name.split('_').map(capital).collect::<String>() + "Core",
        "about": module.about,
        "sources": sources.filter(|path| path.ends_with(".v")).collect::<Json>(),
        "clocked": module.clocked,
        "reset_low": subject.style.reset.is_low(),
        "bus": map.as_ref().map_or(Host::None, |map| map.bus).to_string(),
        "bytes": map.as_ref().map(Map::bytes),
        "address_bits": map.as_ref().map(Map::address_bits),
        "axi_ports": axis.iter().map(axi).collect::<Json>(),
        "wishbone_ports": wishbones.iter().map(wishbone).collect::<Json>(),
        "endpoints": endpoints,
        "signals": signals,
        "links": wiring.links,
    });
    Ok(File::render(format!("{name}_litex.py"), template!("litex.py"), &values))
}
