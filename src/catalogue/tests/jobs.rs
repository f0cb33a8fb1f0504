//! Exported jobs, compiled as C and played against the interpreter through a pair of pipes.
#![cfg(feature = "cli")]

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use rayon::prelude::*;
use toml::Table;

use super::{design, entries};
use crate::base::cleanup::Scratch;
use crate::netlist::faults::Faults;
use crate::netlist::{Bits, Interpreter};
use crate::run::{Engine, Export, Form, Job, Results};
use crate::{Design, Random};

/// A core, its keys, and the inputs of its run. Files are in tests/released/inputs.
const JOBS: &[(&str, &str, &str)] = &[
    ("priority_encoder", "width = 8", "inputs=requests.txt"),
    ("max_tree", "inputs = 4, signed = true, index = true", "inputs=rows.csv"),
    ("popcount", "width = 8, stages = 2", "inputs=requests.txt"),
    ("fnv_hash", "bytes_per_cycle = 3", "keys=stored_words.txt"),
    ("bloom_index", "num_hashes = 3", "keys=stored_words.txt"),
    (
        "bloom_filter",
        "filter_bits = 256, lanes = 2",
        "insert=stored_words.txt query=asked_words.txt",
    ),
    ("multiplier", "", "inputs=products.txt"),
    ("matrix_unit", "devices = 1", "mode=fp16 a=a.csv b=b.csv c=c.csv"),
    ("matrix_system", "devices = 1", "mode=fp32 a=a.csv b=b.csv"),
    (
        "swap_learner",
        "preset = 'small', neurons = 40",
        "events=events.txt load=../stored/learner.state",
    ),
    ("swap_learner", "preset = 'small', neurons = 8, twin = true", "events=events.txt"),
    ("swap_learner", "preset = 'small', neurons = 8, classes = 2", "events=events.txt"),
    ("neural_array", "preset = 'small'", "network=../stored/network.toml inputs=samples.csv"),
    ("data_generator", "units = 6", "train=trials.csv inputs=points.csv"),
    ("cam", "preset = 'routes'", "table=routes.txt keys=addresses.txt"),
    ("semantic_comparator", "max_rows = 4", "query=meal.tree =other_meal.tree"),
    ("semantic_comparator", "max_rows = 64", "query=../stored/terms.tsv =../stored/terms.tsv"),
    (
        "nearest_memory",
        "preset = 'patent', max_k = 2, search = 'bitwise'",
        "references=palette.csv queries=pixels.csv k=2",
    ),
    ("search_memory", "cells = 8, depth = 64", "text=notes.txt find=queue"),
];

/// It asks for each access on standard output, and reads the answer from standard input.
const FIRMWARE: &str = r#"
#include <stdint.h>
#include <stdio.h>
static uint32_t ask(char kind, uintptr_t address, uint32_t value) {
  unsigned answer = 0;
  printf("%c %u %u\n", kind, (unsigned)address, (unsigned)value);
  fflush(stdout);
  return scanf("%u", &answer) == 1 ? answer : 0;
}
#define CORELOOM_READ32(address) ask('r', address, 0)
#define CORELOOM_WRITE32(address, value) ask('w', address, value)
#define CORELOOM_POLL_LIMIT 2000
#include "job.h"
int main(void) {
  const int loaded = dut_job_load(0), wrong = dut_job_run(0);
  printf("= %d %d\n", loaded, wrong);
  return 0;
}
"#;

struct Firmware {
    folder: Scratch,
    design: Design,
}

#[derive(Debug, PartialEq)]
struct Ending {
    is_loaded: bool,
    wrong: i64,
    accesses: usize,
    refused: usize,
}

fn settings(keys: &str) -> Table {
    let mut table: Table = format!("keys = {{ {keys} }}").parse().unwrap();
    let mut settings = table.remove("keys").unwrap().as_table().unwrap().clone();
    settings.insert("host".into(), "wishbone".into());
    settings
}

fn export(core: &str, keys: &str, inputs: &str, path: &Path) -> crate::Result<Design> {
    let (entry, settings) = (crate::catalogue::find(core)?, settings(keys));
    let folder = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/released/inputs");
    let input = |pair: &str| {
        let (flag, value) = pair.split_once('=').unwrap();
        let value =
            if value.contains('.') { folder.join(value).into() } else { OsString::from(value) };
        (entry.inputs.iter().find(|input| input.flag == flag).unwrap().flag, vec![value])
    };
    let (design, inputs): (_, BTreeMap<_, _>) =
        (design(entry, &settings)?, inputs.split(' ').map(input).collect());
    let mut job = Job::new("dut", &settings, inputs, Engine::Model, Results::new(Form::Csv)?)?;
    job.export = Some(Export::new(&design, path)?);
    (entry.run)(&mut job)?;
    job.export.unwrap().save().map(|()| design)
}

impl Firmware {
    fn new(core: &str, keys: &str, inputs: &str) -> Self {
        let folder = Scratch::new().unwrap();
        let design = export(core, keys, inputs, &folder.path().join("job.h"));
        let design = design.unwrap_or_else(|error| panic!("{core}: {error}"));
        std::fs::write(folder.path().join("main.c"), FIRMWARE).unwrap();
        let flags = "-std=c99 -Wall -Wextra -Werror -pedantic main.c -o firmware".split(' ');
        assert!(
            Command::new("gcc").current_dir(folder.path()).args(flags).status().unwrap().success()
        );
        Self { folder, design }
    }

    fn run(&self, design: &Design) -> Ending {
        self.run_on(Interpreter::seeded(&design.module().unwrap(), 1))
    }

    fn run_on(&self, mut sim: Interpreter) -> Ending {
        let mut program = Command::new(self.folder.path().join("firmware"));
        let mut child = program.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let (mut answers, requests) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let mut ending = Ending { is_loaded: false, wrong: i64::MIN, accesses: 0, refused: 0 };
        sim.set("host_wb_cyc", false).unwrap();
        sim.reset();
        for line in BufReader::new(requests).lines().map(Result::unwrap) {
            let [first, second] =
                [1, 2].map(|i| line.split(' ').nth(i).unwrap().parse::<i64>().unwrap());
            if line.starts_with('=') {
                (ending.is_loaded, ending.wrong) = (first == 1, second);
                break;
            }
            sim.set("host_wb_adr", first as u32 / 4).unwrap();
            sim.set("host_wb_dat_w", second as u32).unwrap();
            sim.set("host_wb_sel", Bits::ones(4)).unwrap();
            sim.set("host_wb_we", line.starts_with('w')).unwrap();
            ["host_wb_cyc", "host_wb_stb"].iter().for_each(|port| sim.set(port, true).unwrap());
            sim.tick();
            ending.accesses += 1;
            ending.refused += usize::from(sim.get("host_wb_ack").unwrap().is_zero());
            let answer = format!("{}\n", sim.get("host_wb_dat_r").unwrap().to_u64());
            answers.write_all(answer.as_bytes()).unwrap();
            sim.tick();
        }
        assert!(child.wait().unwrap().success());
        ending
    }
}

#[test]
fn every_job_passes_on_its_own_hardware_at_any_depth() {
    for entry in entries().filter(|entry| !entry.name.ends_with("_cache")) {
        assert!(JOBS.iter().any(|job| job.0 == entry.name), "{} has no job", entry.name);
    }
    let jobs =
        JOBS.par_iter().with_max_len(1).filter(|job| entries().any(|entry| entry.name == job.0));
    jobs.for_each(|&(core, keys, inputs)| {
        let firmware = Firmware::new(core, keys, inputs);
        for depth in [1, 20] {
            let ending = firmware.run(&firmware.design.clone().host_fifo(depth));
            assert_eq!(
                (ending.is_loaded, ending.wrong, ending.refused),
                (true, 0, 0),
                "{core}: {keys}"
            );
        }
    });
}

#[test]
fn a_set_up_is_exported_without_samples() {
    for (core, keys, inputs) in [
        ("bloom_filter", "filter_bits = 256", "insert=stored_words.txt"),
        ("cam", "preset = 'routes'", "table=routes.txt"),
        (
            "neural_array",
            "preset = 'small', host_channels = ['cfg']",
            "network=../stored/network.toml",
        ),
        ("swap_learner", "preset = 'small', neurons = 40", "load=../stored/learner.state"),
        ("data_generator", "units = 6", "load=../stored/rules.state"),
        ("semantic_comparator", "max_rows = 64", "query=../stored/terms.tsv"),
        ("nearest_memory", "preset = 'patent'", "references=palette.csv"),
    ] {
        let firmware = Firmware::new(core, keys, inputs);
        let text = std::fs::read_to_string(firmware.folder.path().join("job.h")).unwrap();
        let ending = firmware.run(&firmware.design);
        assert!(
            ending.is_loaded && ending.wrong == 0 && ending.accesses > 12,
            "{core}: {ending:?}"
        );
        // The learner's run ends by reading its counters.
        assert!(core == "swap_learner" || text.contains("DUT_JOB_ANSWERS 0u"), "{core}");
    }
}

#[test]
fn a_job_counts_wrong_answers_and_knows_other_hardware() {
    let firmware = Firmware::new("fnv_hash", "hash_bits = 32", "keys=stored_words.txt");
    let (faults, mut random) = (Faults::of(&firmware.design.module().unwrap()), Random::new(1));
    let drawn = faults.draw(400, |end| random.below(end)).into_iter();
    let in_core = drawn.filter(|&fault| faults.describe(fault).starts_with("u_core."));
    let endings: Vec<i64> =
        in_core.take(40).map(|fault| firmware.run_on(faults.interpreter(fault, 1)).wrong).collect();
    // The file has three keys. A broken handshake makes a wait give up.
    assert!(endings.contains(&3) && endings.contains(&-2), "{endings:?}");

    let entry = crate::catalogue::find("fnv_hash").unwrap();
    let other = design(entry, &settings("hash_bits = 32, hash_arch = 'serial'")).unwrap();
    assert_eq!(
        firmware.run(&other),
        Ending { is_loaded: false, wrong: -1, accesses: 2, refused: 0 }
    );
}

#[test]
fn an_export_refuses_a_job_that_the_design_cannot_run() {
    let folder = Scratch::new().unwrap();
    for (core, keys, inputs, words) in [
        ("cam", "ternary = true, value_bits = 8, entries = 2", "table=routes.txt", "entries = 3"),
        ("matrix_unit", "devices = 1", "mode=bf16 a=a.csv b=b.csv", "formats = ["),
        ("popcount", "host_channels = 'in'", "inputs=requests.txt", "`out`, which is not behind"),
        ("data_cache", "", "trace=transpose.trace", "memory port"),
    ] {
        let error = export(core, keys, inputs, &folder.path().join("job.h")).unwrap_err();
        assert!(error.to_string().contains(words), "{core}: {error}");
    }
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 0);
}
