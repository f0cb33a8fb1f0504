//! The miter: two versions of a design on the same inputs, with an assertion for each output.

use serde_json::{Value as Json, json};

use super::version::{Version, matches};
use crate::base::template::{File, template};
use crate::bench::Subject;
use crate::netlist::ir::Direction;

/// The miter's files. With `cuts`, each pair of matching memories is left out of it.
pub(super) fn files(subject: &Subject, versions: &[Version; 2], cuts: bool) -> Vec<File> {
    let [mut old, mut new] = versions.clone();
    let memories = versions.each_ref().map(Version::memories);
    let pairs = if cuts { matches(&memories[0], &memories[1]) } else { Vec::new() };
    let (mut cut_ports, mut reads, mut writes) = (Vec::new(), Vec::new(), Vec::new());
    for (number, [before, after]) in pairs.into_iter().enumerate() {
        let cut = format!("memory__{number}");
        old.cut(before.name, &cut);
        let ports = new.cut(after.name, &cut).into_iter();
        cut_ports.extend(ports.map(|(name, width)| json!({"name": name, "width": width})));
        let read =
            |port| json!({"name": format!("{cut}_read{port}"), "width": after.number("WIDTH")});
        reads.extend((0..after.number("RD_PORTS")).map(read));
        writes.extend((0..after.number("WR_PORTS")).map(|port| format!("{cut}_write{port}")));
    }
    let mut values = subject.interface();
    values["sides"] = json!(["old", "new"]);
    (values["inputs"], values["outputs"]) =
        (ports(subject, Direction::In), ports(subject, Direction::Out));
    (values["cut_ports"], values["reads"], values["writes"]) =
        (cut_ports.into(), reads.into(), writes.into());
    vec![
        old.file("coreloom__old"),
        new.file("coreloom__new"),
        products(),
        File::render("coreloom__prove.sv", template!("miter.sv"), &values),
    ]
}

fn products() -> File {
    File::render("products.v", template!("products.v"), &json!({}))
}

/// The ports of one direction. A stream's field comes with the name of that stream's valid.
fn ports(subject: &Subject, direction: Direction) -> Json {
    let module = &subject.module.0;
    let valid = |port: usize| {
        let mut channels = module.channels.iter();
        let channel = channels.find(|it| it.fields.iter().any(|field| field.port == port))?;
        Some(&*module.ports[channel.handshake?.0].name)
    };
    let own = module.ports.iter().enumerate().filter(|(_, port)| port.direction == direction);
    own.map(|(i, port)| json!({"name": port.name, "width": port.width, "valid": valid(i)}))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::cleanup::Scratch;
    use crate::bench::lay_out;
    use crate::flow::yosys::YOSYS;

    #[test]
    fn the_map_of_products_multiplies() {
        let text = "module gold(input [3:0] a, input [2:0] b, output [6:0] u, s, output [1:0] t, output [9:0] w);
            assign u = a * b, s = $signed(a) * $signed(b), t = $signed(a) * $signed(b), w = $signed(b) * $signed(a);
            endmodule";
        let folder = Scratch::new().unwrap();
        let files = [File { path: "gold.v".into(), text: text.into() }, products()];
        lay_out(folder.path(), &files).unwrap();
        let script = "read_verilog gold.v; copy gold gate; techmap -autoproc -map products.v gate; \
            select -assert-none gate/t:$mul; miter -equiv -flatten gold gate both; \
            sat -verify -prove trigger 0 both";
        YOSYS.run(folder.path(), &["-q", "-p", script]).unwrap();
    }
}
