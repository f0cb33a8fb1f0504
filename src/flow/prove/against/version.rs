//! One version of a design as Yosys reads it: a flat netlist, with its ports and memories.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::{Value as Json, json};

use crate::Result;
use crate::base::cleanup::Scratch;
use crate::base::template::File;
use crate::bench::lay_out;
use crate::flow::yosys::{self, FLATTEN};

/// The parameters of Yosys's `$mem_v2` in which two memories must agree to be one.
const SHAPE: [&str; 9] = [
    "WIDTH",
    "SIZE",
    "ABITS",
    "OFFSET",
    "INIT",
    "RD_PORTS",
    "WR_PORTS",
    "WR_CLK_POLARITY",
    "WR_PRIORITY_MASK",
];

#[derive(Clone)]
pub(super) struct Version {
    module: Json,
}

/// A memory's cell.
pub(super) struct Memory<'a> {
    pub name: &'a str,
    cell: &'a Json,
}

impl Version {
    /// Reads the module `top` of `files`.
    pub fn read(files: &[File], top: &str) -> Result<Self> {
        let folder = Scratch::new()?;
        let steps = format!(
            "hierarchy -check -top {top}\nproc -norom\n{FLATTEN}\nmemory_collect\nopt_clean -purge
write_json netlist.json\n"
        );
        lay_out(folder.path(), files)?;
        lay_out(folder.path(), &[yosys::script(files, &steps)])?;
        yosys::run_script(folder.path())?;
        let mut netlist: Json = yosys::report(&folder.path().join("netlist.json"))?;
        Ok(Self { module: netlist["modules"][top].take() })
    }

    /// The netlist as the module `name`, for Yosys's `read_json`.
    pub fn file(&self, name: &str) -> File {
        let text = format!(r#"{{"modules": {{"{name}": {}}}}}"#, self.module);
        File { path: format!("{name}.json"), text }
    }

    /// Each port's direction and width, in words, by its name.
    pub fn ports(&self) -> BTreeMap<String, String> {
        let described = |(name, port): (&String, &Json)| {
            let (direction, width) = (port["direction"].as_str(), bits(&port["bits"]).len());
            let plural = if width == 1 { "" } else { "s" };
            (name.clone(), format!("an {} of {width} bit{plural}", direction.unwrap_or_default()))
        };
        self.module["ports"].as_object().into_iter().flatten().map(described).collect()
    }

    pub fn memories(&self) -> Vec<Memory<'_>> {
        let cells = self.module["cells"].as_object().into_iter().flatten();
        let memories = cells.filter(|(_, cell)| cell["type"] == "$mem_v2");
        memories.map(|(name, cell)| Memory { name, cell }).collect()
    }

    /// Removes the memory `name`. What it was connected to becomes ports, called
    /// `<cut>_read<n>_address`, `<cut>_write<n>_enable` and so on. Returns their names and widths.
    pub fn cut(&mut self, name: &str, cut: &str) -> Vec<(String, usize)> {
        let cells = self.module["cells"].as_object_mut();
        let cell = cells.and_then(|cells| cells.remove(name)).unwrap_or_default();
        let memory = Memory { name, cell: &cell };
        let mut ports = Vec::new();
        for (pin, kind, field, direction) in [
            ("RD_ADDR", "read", "address", "output"),
            ("RD_DATA", "read", "data", "input"),
            ("WR_EN", "write", "enable", "output"),
            ("WR_ADDR", "write", "address", "output"),
            ("WR_DATA", "write", "data", "output"),
        ] {
            let width = memory.number(if field == "address" { "ABITS" } else { "WIDTH" });
            for (number, part) in bits(&cell["connections"][pin]).chunks(width.max(1)).enumerate() {
                let port = format!("{cut}_{kind}{number}_{field}");
                self.module["ports"][&port] = json!({"direction": direction, "bits": part});
                ports.push((port, width));
            }
        }
        ports
    }
}

fn bits(list: &Json) -> &[Json] {
    list.as_array().map_or(&[], Vec::as_slice)
}

impl Memory<'_> {
    /// Yosys writes a parameter in binary.
    pub fn number(&self, parameter: &str) -> usize {
        let digits = self.cell["parameters"][parameter].as_str().unwrap_or_default();
        usize::from_str_radix(digits, 2).unwrap_or_default()
    }

    pub fn bits(&self) -> usize {
        self.number("WIDTH") * self.number("SIZE")
    }

    fn has_shape_of(&self, other: &Self) -> bool {
        SHAPE.iter().all(|key| self.cell["parameters"][key] == other.cell["parameters"][key])
    }

    /// The numbers in its name, which tell its lane, and the words.
    fn name_parts(&self) -> (Vec<&str>, BTreeSet<&str>) {
        let runs = |keeps: fn(char) -> bool| {
            self.name.split(move |c| !keeps(c)).filter(|run| !run.is_empty())
        };
        (runs(|c| c.is_ascii_digit()).collect(), runs(|c| c.is_ascii_alphabetic()).collect())
    }
}

/// Pairs memories of one shape, those with the most alike names first. A wrong pair only costs
/// the proof, since the miter checks that both are written alike.
pub(super) fn matches<'a>(old: &'a [Memory], new: &'a [Memory]) -> Vec<[&'a Memory<'a>; 2]> {
    let parts =
        |memories: &'a [Memory]| memories.iter().map(Memory::name_parts).collect::<Vec<_>>();
    let (old_parts, new_parts) = (parts(old), parts(new));
    let mut candidates = Vec::new();
    for (i, (numbers, words)) in old_parts.iter().enumerate() {
        for (j, other) in new_parts.iter().enumerate() {
            if old[i].has_shape_of(&new[j]) {
                let apart = words.symmetric_difference(&other.1).count();
                candidates.push((*numbers != other.0, apart, i, j));
            }
        }
    }
    candidates.sort_unstable();
    let (mut old_taken, mut new_taken) = (vec![false; old.len()], vec![false; new.len()]);
    let mut pairs = Vec::new();
    for (.., i, j) in candidates {
        if !old_taken[i] && !new_taken[j] {
            (old_taken[i], new_taken[j]) = (true, true);
            pairs.push([&old[i], &new[j]]);
        }
    }
    pairs
}
