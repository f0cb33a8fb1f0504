use serde_json::json;

use super::recording::{self, EVENT_WORDS, Times};
use super::replay::{event_of, input_event, replay};
use super::{Driver, Event, MOST_EVENT_TYPES, Register, SwapLearner, state};
use crate::base::progress;
use crate::bench::config_host::words_read;
use crate::data::spool::Spool;
use crate::data::state::STATE;
use crate::netlist::Code;
use crate::plot::{self, Raster, SVG};
use crate::run::{Input, Job, Runnable};
use crate::{Error, Log, Result};

impl Runnable for SwapLearner {
    const INPUTS: &'static [Input] = &[
        Input::required("events", "FILE", "A camera's recording, or an event type a line")
            .table()
            .samples(),
        Input::optional("labels", "FILE", "A label, its start time and its end time in each row")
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
        // An export of the state alone is for the design as it is.
        let has_events = job.switch("events");
        for key in ["aer_in", "aer_out"].into_iter().filter(|_| has_events) {
            if job.settings.remove(key).is_some_and(|value| value.as_bool() == Some(true)) {
                progress::note(format!("note: the run uses the stream in place of {key}"));
            }
        }
        // The events may change the keys, so they are gone through before the core is built.
        let (stream, mut times) = recording::read(job)?;
        let (core, frozen, mut events) = (&job.core::<SwapLearner>()?, job.switch("freeze"), 0);
        let races = core.twin && (core.layers > 1 || core.classes > 0) && has_events;
        if job.is_export() && races {
            let cause = "the units after twins answer by the order of their spikes, which no export can foresee";
            return Err(
                Error::input(cause).with_help("leave out --events, to export the state alone")
            );
        }
        if job.is_export() && core.is_system() {
            job.use_model();
        }
        let is_model = job.is_model();
        if is_model && races {
            progress::note(
                "warning: the hardware may interleave the twins' spikes, and the model takes a \
                 packet at a time, so the units after them may answer otherwise in a simulation",
            );
        }
        // Only a simulation shows the order in which several units reach the bus.
        let replays = core.is_system() && !is_model;
        let mut answers = Spool::new()?;
        let logged: &[&str] =
            if has_events { &["in", "out", "cfg", "cfg_rsp"] } else { &["cfg", "cfg_rsp"] };
        let outcome = job.simulate(core, logged, |vectors| {
            let driver = &mut match is_model {
                true => Driver::in_model_order(core, vectors),
                false => Driver::new(core, vectors),
            };
            if replays {
                // The closing reads wait for the last beat, so there is no silence to wait for.
                driver.vectors.endless("out");
            }
            load.iter().try_for_each(|path| state::load(core, path, driver))?;
            for learner in (0..core.learners().len()).filter(|_| frozen) {
                driver.write(learner, Register::LearnEn, 0)?;
            }
            driver.vectors.end_set_up();
            events = send(stream, frozen, driver, &mut answers)?;
            Register::COUNTERS.iter().try_for_each(|&counter| driver.read(0, counter).map(drop))?;
            save.iter().for_each(|_| state::read_out(core, driver));
            Ok(())
        })?;

        let optional = [core.is_system().then_some("unit"), times.is_some().then_some("time")];
        job.columns(["packet", "neuron"].into_iter().chain(optional.into_iter().flatten()));
        let (axis, length) =
            times.as_ref().map_or(("input event number".into(), events), Times::axis);
        let (mut panels, mut packets) =
            (panels(core, length), vec![0_u64; core.address_map().0.unit]);
        let mut report = |beat: Event, cause: u64| {
            let unit = core.sender(beat.addr, beat.pop);
            if beat.mark {
                packets[unit] += 1;
                return Ok(());
            }
            if picture.is_some() {
                panels[1 + beat.pop - core.pop_out]
                    .add(place(&mut times, cause)?, beat.addr as u64);
            }
            let mut result = json!({"packet": packets[unit], "neuron": beat.addr});
            if core.is_system() {
                result["unit"] = core.unit_name(unit).into();
            }
            if let Some(times) = &mut times {
                result["time"] = times.of(cause)?;
            }
            job.result(&result)
        };
        if replays {
            replay(core, &outcome.log, report)?;
        } else {
            for words in answers.again(ANSWER_WORDS)? {
                let (beat, cause) = unpacked(&words?);
                report(beat, cause)?;
            }
        }

        let mut word = words_read(&outcome.log)?;
        job.stat("events", events);
        for counter in Register::COUNTERS {
            job.stat(&counter.name(), word()?);
        }
        if packets[0] > 1 {
            let pace = outcome.cycles.map(|_| clocks_per_packet(core, &outcome.log)).transpose()?;
            job.stat("clocks_per_packet", pace);
        }
        if packets[0] == 0 && has_events {
            let size = core.packet_size;
            progress::note(format!(
                "warning: no packet was completed; one takes {size} distinct events"
            ));
        }
        save.iter().try_for_each(|path| state::save(core, path, &mut word))?;
        let Some(path) = picture.filter(|_| has_events) else { return Ok(()) };
        for (beat, number) in outcome.log.beats("in")?.zip(0..) {
            if let Some(event) = input_event(core, &beat?) {
                panels[0].add(place(&mut times, number)?, event.addr as u64);
            }
        }
        plot::rasters(&path, &axis, &panels)
    }
}

/// Sends the events, keeps the model's `answers`, and returns the number of events.
fn send(stream: Spool, frozen: bool, driver: &mut Driver, answers: &mut Spool) -> Result<u64> {
    let (mut count, mut label) = (0, 0);
    for words in stream.again(EVENT_WORDS)? {
        let words = words?;
        if std::mem::replace(&mut label, words[0]) != words[0] && !frozen {
            driver.label(usize::from(label).checked_sub(1))?;
        }
        let beats = match driver.core.sensor() {
            Some(_) => driver.pixel(words[1].into(), words[2].into(), words[3] == 1)?,
            None => driver.event(Event::new(words[1].into(), driver.core.pop_in)),
        };
        for beat in beats {
            answers.push(&packed(beat, count))?;
        }
        count += 1;
    }
    Ok(count)
}

/// An output beat's three fields, and 48 bits for the number of the event that led to it.
const ANSWER_WORDS: usize = 6;

fn packed(beat: Event, cause: u64) -> [u16; ANSWER_WORDS] {
    let [low, middle, high] = [0, 16, 32].map(|shift| (cause >> shift) as u16);
    [beat.addr as u16, beat.pop as u16, beat.mark.into(), high, middle, low]
}

fn unpacked(words: &[u16]) -> (Event, u64) {
    let cause = words[3..].iter().fold(0, |high, &word| high << 16 | u64::from(word));
    (Event { addr: words[0].into(), pop: words[1].into(), mark: words[2] == 1 }, cause)
}

/// The mean time between the first learner's marks, to a tenth of a clock.
fn clocks_per_packet(core: &SwapLearner, log: &Log) -> Result<f64> {
    let (mut first, mut clocks, mut marks) = (None, 0, 0);
    for beat in log.beats("out")? {
        let beat = beat?;
        let Event { addr, pop, mark } = event_of(&beat);
        if mark && core.sender(addr, pop) == 0 {
            clocks = beat.cycle() - *first.get_or_insert(beat.cycle());
            marks += 1_u64;
        }
    }
    Ok((clocks as f64 / (marks - 1) as f64 * 10.0).round() / 10.0)
}

/// A panel for the input, and one for each population that the core sends.
fn panels(core: &SwapLearner, length: u64) -> Vec<Raster> {
    let panel = |title: String, address, size: usize, dot| {
        Raster::new(title, address, (length, size as u64), dot)
    };
    let layer = |n| panel(format!("Spikes of layer {}", n + 1), "neuron", core.layer_outputs(n), 4);
    let readout = (core.classes > 0).then(|| panel("Readout".into(), "class", core.classes, 4));
    let input = panel("Input events".into(), "event type", core.event_types, 1);
    [input].into_iter().chain((0..core.layers).map(layer)).chain(readout).collect()
}

/// Where the event with this number lies along a raster.
fn place(times: &mut Option<Times>, event: u64) -> Result<u64> {
    times.as_mut().map_or(Ok(event), |times| times.place(event))
}
