use std::path::Path;

use serde_json::json;

use super::registers::{LABEL, REGISTERS, Register};
use super::replay::{Seen, event_of, replay};
use super::{SwapLearner, state};
use crate::base::progress;
use crate::bench::config_host::{Host, words_read};
use crate::blocks::config_port::Address;
use crate::data::spool::Spool;
use crate::data::state::STATE;
use crate::data::table::{Columns, Reader};
use crate::plot::{self, Raster, SVG};
use crate::run::{Input, Job, Runnable};
use crate::{Error, Log, Result};

const MOST_EVENT_TYPES: usize = 4096;

impl Runnable for SwapLearner {
    const INPUTS: &'static [Input] = &[
        Input::required("events", "FILE", "An event a line; with a readout, a label may follow it")
            .table(),
        Input::optional("load", "FILE", "Start from a saved state"),
        Input::optional("save", "FILE", "Read the learned state out of the hardware, and save it"),
        Input::optional("freeze", "", "Switch learning off"),
        Input::optional("plot", "FILE", "Draw the events and the spikes as an SVG raster"),
    ];

    fn run(job: &mut Job) -> Result<()> {
        let [load, save, picture] = ["load", "save", "plot"].map(|flag| job.optional_path(flag));
        save.iter().try_for_each(|path| STATE.check(path))?;
        picture.iter().try_for_each(|path| SVG.check(path))?;
        // A pipe cannot be read twice.
        if let Some(path) = load.as_ref().filter(|path| path.is_file()) {
            let saved = state::event_types(path)?.min(MOST_EVENT_TYPES);
            if !job.settings.contains_key("event_types") {
                job.raise(
                    "event_types",
                    job.core::<SwapLearner>()?.event_types,
                    saved,
                    "the saved state",
                )?;
            }
        }
        let (core, table): (SwapLearner, _) = (job.core()?, job.table("events")?);
        // The events may need more types, so they are gone through before the core is built.
        let is_fixed = load.is_some() || job.settings.contains_key("event_types");
        let (stream, greatest) = read_events(&core, table, is_fixed)?;
        job.raise("event_types", core.event_types, greatest + 1, &format!("the event {greatest}"))?;
        let (p, frozen, mut events) = (&job.core::<SwapLearner>()?, job.switch("freeze"), 0);
        let outcome = job.simulate(p, &["in", "out", "cfg", "cfg_rsp"], |vectors| {
            // The closing reads wait for the last beat, and the replay checks them all.
            vectors.endless("out");
            let host = &mut p.host(vectors);
            load.iter().try_for_each(|path| state::load(p, path, host))?;
            for unit in (0..p.learners().len()).filter(|_| frozen) {
                host.write(Register::LearnEn.address(unit), 0);
            }
            events = send(p, stream, frozen, host)?;
            Register::COUNTERS.iter().for_each(|counter| host.read(counter.address(0), None));
            save.iter().for_each(|_| state::read_out(p, host));
            Ok(())
        })?;

        job.columns(["packet", "neuron"].into_iter().chain(p.is_system().then_some("unit")));
        let (mut panels, mut first_mark) = (panels(p, events), None);
        let mut pace = None;
        replay(p, &outcome.log, |Seen { unit, beat, packet, cause, cycle }| {
            if beat.mark && unit == 0 {
                let clocks = cycle - *first_mark.get_or_insert(cycle);
                pace = (packet > 0).then(|| (clocks as f64 / packet as f64 * 10.0).round() / 10.0);
            }
            if beat.mark {
                return Ok(());
            }
            if picture.is_some() {
                panels[1 + beat.pop - p.pop_out].add(cause, beat.addr as u64);
            }
            let mut result = json!({"packet": packet, "neuron": beat.addr});
            if p.is_system() {
                result["unit"] = p.unit_name(unit).into();
            }
            job.result(&result)
        })?;

        let mut word = words_read(&outcome.log)?;
        job.stat("events", events);
        for counter in Register::COUNTERS {
            job.stat(counter.name(), word()?);
        }
        pace.into_iter().for_each(|pace| job.stat("clocks_per_packet", pace));
        if first_mark.is_none() {
            let size = p.packet_size;
            progress::note(format!(
                "warning: no packet was completed; one takes {size} distinct events"
            ));
        }
        save.iter().try_for_each(|path| state::save(p, path, &mut word))?;
        picture.map_or(Ok(()), |path| draw(&path, &outcome.log, panels))
    }
}

/// Each event with its label plus 1, and the greatest event. Only an `event_types` that `is_fixed`
/// limits them.
fn read_events(p: &SwapLearner, table: Reader, is_fixed: bool) -> Result<(Spool, usize)> {
    let (mut stream, mut greatest) = (Spool::new()?, 0);
    let types = if is_fixed { p.event_types } else { MOST_EVENT_TYPES };
    let limit = format!("event_types {} {types}", if is_fixed { "=" } else { "is at most" });
    table.whole().columns(Columns::Expected(1)).each(|row| {
        if row.len() > 1 + usize::from(p.classes > 0) {
            let error = Error::input(format!("the row has {} numbers", row.len()));
            return Err(error.with_help("give one event a line; a label may follow if classes > 0"));
        }
        let event = row.whole(0, "event", 0..=types as i64 - 1, &limit)?;
        let classes = format_args!("classes = {}, and -1 is no label", p.classes);
        let label = match row.len() {
            1 => -1,
            _ => row.whole(1, "label", -1..=p.classes as i64 - 1, classes)?,
        };
        greatest = greatest.max(event as usize);
        stream.push(&[event as u16, (label + 1) as u16])
    })?;
    Ok((stream, greatest))
}

/// Sends the events, and returns their number.
fn send(p: &SwapLearner, stream: Spool, frozen: bool, host: &mut Host) -> Result<u64> {
    let label_at = Address { unit: p.learners().len(), table: REGISTERS, row: LABEL, word: 0 };
    let (mut count, mut label) = (0, 0);
    for words in stream.again(2)? {
        let words = words?;
        if std::mem::replace(&mut label, words[1]) != words[1] && !frozen {
            host.write(label_at, label.into());
        }
        host.send().set("addr", words[0]).set("pop", p.pop_in).set("mark", false);
        count += 1;
    }
    Ok(count)
}

/// A panel for the input, and one for each population that the core sends.
fn panels(p: &SwapLearner, events: u64) -> Vec<Raster> {
    let panel = |title: String, address, size: usize, dot| {
        Raster::new(title, address, (events, size as u64), dot)
    };
    let layer = |n| panel(format!("Spikes of layer {}", n + 1), "neuron", p.layer_outputs(n), 4);
    let readout = (p.classes > 0).then(|| panel("Readout".into(), "class", p.classes, 4));
    let input = panel("Input events".into(), "event type", p.event_types, 1);
    [input].into_iter().chain((0..p.layers).map(layer)).chain(readout).collect()
}

fn draw(path: &Path, log: &Log, mut panels: Vec<Raster>) -> Result<()> {
    for (beat, number) in log.beats("in")?.zip(0..) {
        panels[0].add(number, event_of(&beat?).addr as u64);
    }
    plot::rasters(path, "input event number", &panels)
}
