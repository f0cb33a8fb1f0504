//! nextpnr's critical path, in the names of the Verilog.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

/// A signal on the path. Those that synthesis merged into a LUT have no step.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Step {
    /// From the clock edge.
    pub ns: f64,
    /// Its name in the Verilog.
    pub signal: String,
}

/// The slowest path between registers in `report`, named by Yosys's `netlist`.
pub(super) fn critical(report: &Json, netlist: &Json) -> Vec<Step> {
    let top = &netlist["modules"]["coreloom__route"];
    let names = Names::new(top);
    let clocked = |path: &&Json| {
        ["from", "to"].iter().all(|end| path[end].as_str().is_some_and(|end| end.contains("edge")))
    };
    let path = items(&report["critical_paths"]).find(clocked).unwrap_or(&Json::Null);
    let (mut ns, mut steps) = (0.0, Vec::<Step>::new());
    let mut add = |ns: f64, signal: Option<&str>| {
        if let Some(signal) =
            signal.filter(|&signal| steps.last().is_none_or(|last| last.signal != signal))
        {
            steps.push(Step { ns: (ns * 100.0).round() / 100.0, signal: signal.to_owned() });
        }
    };
    for (i, step) in items(&path["path"]).enumerate() {
        let net = step["net"]
            .as_str()
            .and_then(|net| names.bits.get(net))
            .and_then(|bit| names.ours.get(bit));
        let start = || names.state(top, step["from"]["cell"].as_str().filter(|_| i == 1)?);
        add(ns, net.map(String::as_str).or_else(start));
        ns += step["delay"].as_f64().unwrap_or(0.0);
    }
    let end = items(&path["path"]).last().and_then(|step| step["to"]["cell"].as_str());
    add(ns, end.and_then(|cell| names.state(top, cell)).or(Some("(an output's register)")));
    steps
}

fn items(list: &Json) -> impl Iterator<Item = &Json> {
    list.as_array().into_iter().flatten()
}

fn entries(map: &Json) -> impl Iterator<Item = (&String, &Json)> {
    map.as_object().into_iter().flatten()
}

struct Names {
    /// Yosys's number for each name that a net has.
    bits: FxHashMap<String, u64>,
    /// The best of the design's own names for a number: a register's, else the shortest.
    ours: FxHashMap<u64, String>,
}

impl Names {
    fn new(top: &Json) -> Self {
        let mut names = Self { bits: FxHashMap::default(), ours: FxHashMap::default() };
        let rank = |name: &str| {
            (!name.split('[').next().is_some_and(|word| word.ends_with("_q")), name.len())
        };
        for (word, net) in entries(&top["netnames"]) {
            let single = items(&net["bits"]).count() == 1;
            for (i, bit) in
                items(&net["bits"]).enumerate().filter_map(|(i, bit)| Some((i, bit.as_u64()?)))
            {
                let name = if single { word.clone() } else { format!("{word}[{i}]") };
                if let Some(own) = name.strip_prefix("dut.").filter(|own| !own.contains('$'))
                    && names.ours.get(&bit).is_none_or(|best| rank(own) < rank(best))
                {
                    names.ours.insert(bit, own.to_owned());
                }
                names.bits.insert(name, bit);
            }
        }
        names
    }

    /// The register or memory in a cell, which nextpnr may have packed from a LUT and a flip-flop.
    fn state<'a>(&'a self, top: &'a Json, cell: &'a str) -> Option<&'a str> {
        if let Some(memory) = cell.strip_prefix("dut.").filter(|name| !name.contains('$')) {
            return Some(memory);
        }
        let pin = |cell: &Json, pin: &str| cell["connections"][pin][0].as_u64();
        let cell = &top["cells"][cell.trim_end_matches("_DFFLC").trim_end_matches("_LC")];
        let fed = || {
            let output = pin(cell, "O")?;
            entries(&top["cells"])
                .find(|(_, next)| pin(next, "D") == Some(output))
                .and_then(|(_, next)| pin(next, "Q"))
        };
        let bits = [pin(cell, "Q").or_else(fed), pin(cell, "O"), pin(cell, "D"), pin(cell, "DI")];
        bits.into_iter().flatten().find_map(|bit| self.ours.get(&bit)).map(String::as_str)
    }
}
