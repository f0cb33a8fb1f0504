//! The file of events of a run: read once, fitted to the core, and kept on disk.

use serde_json::{Value as Json, json};

use super::sensor::Sensor;
use super::{MOST_EVENT_TYPES, SwapLearner};
use crate::base::progress;
use crate::data::events::{CameraEvent, EventFile, Recording, Time};
use crate::data::spool::{Rows, Spool};
use crate::data::table::{Columns, Headed, Reader};
use crate::run::Job;
use crate::{Error, Result};

/// The words of an event: its label plus 1, and then its type, or a pixel's x, y and polarity.
pub(super) const EVENT_WORDS: usize = 4;

/// Reads `--events`, and sets the keys that the user left to it.
pub(super) fn read(job: &mut Job) -> Result<(Spool, Option<Times>)> {
    let Some(table) = job.optional_table("events") else { return Ok((Spool::new()?, None)) };
    let core: SwapLearner = job.core()?;
    let place = table.path.display().to_string();
    let labels = job.optional_table("labels").map(|table| Labels::read(&core, &table));
    match (EventFile::open(&table)?, labels.transpose()?) {
        (EventFile::Camera(recording), labels) => pixels(job, &core, *recording, labels.as_ref())
            .map_err(|error| match error.key() {
                Some(_) => error,
                None => error.at(place),
            }),
        (EventFile::Plain(_), Some(_)) => Err(untimed().at(place)),
        (EventFile::Plain(headed), None) if core.sensor().is_none() => {
            Ok((event_types(job, &core, table, headed)?, None))
        }
        (EventFile::Plain(headed), None) => {
            // What is no table at all has a better message.
            table.each_below(headed, |_| {
                let error = Error::input("the core has a sensor, but no columns are named x and y");
                Err(error.with_help("name the columns in a header, such as x,y,p,t"))
            })?;
            Ok((Spool::new()?, None))
        }
    }
}

fn untimed() -> Error {
    Error::input("--labels needs the events' times").with_help("give a camera's file with times")
}

fn event_types(job: &mut Job, core: &SwapLearner, table: Reader, headed: Headed) -> Result<Spool> {
    let is_fixed = job.switch("load") || job.settings.contains_key("event_types");
    let (mut stream, mut greatest) = (Spool::new()?, 0);
    let types = if is_fixed { core.event_types } else { MOST_EVENT_TYPES };
    let limit = format!("event_types {} {types}", if is_fixed { "=" } else { "is at most" });
    table.whole().columns(Columns::Expected(1)).each_below(headed, |row| {
        if row.len() > 1 + usize::from(core.classes > 0) {
            let help = "give one event a line; a label may follow if classes > 0. A camera's \
                        columns need a header, such as x,y,p,t";
            return Err(Error::input(format!("the row has {} numbers", row.len())).with_help(help));
        }
        let event = row.whole(0, "event", 0..=types as i64 - 1, &limit)?;
        let classes = format_args!("classes = {}, and -1 is no label", core.classes);
        let label = match row.len() {
            1 => -1,
            _ => row.whole(1, "label", -1..=core.classes as i64 - 1, classes)?,
        };
        greatest = greatest.max(event as usize);
        stream.push(&[(label + 1) as u16, event as u16, 0, 0])
    })?;
    job.raise("event_types", core.event_types, greatest + 1, &format!("the event {greatest}"))?;
    Ok(stream)
}

fn pixels(
    job: &mut Job,
    core: &SwapLearner,
    recording: Recording,
    labels: Option<&Labels>,
) -> Result<(Spool, Option<Times>)> {
    let (mut stream, mut times, stated) = (Spool::new()?, None::<Times>, recording.size);
    let (mut seen, mut has_polarity) = ((1, 1), true);
    recording.each(|event| {
        core.sensor().map_or(Ok(()), |sensor| check_pixel(sensor, event))?;
        let CameraEvent { x, y, on, time, label } = event;
        seen = (seen.0.max(usize::from(x) + 1), seen.1.max(usize::from(y) + 1));
        has_polarity = on.is_some();
        let label = match labels {
            Some(labels) => labels.at(time.ok_or_else(untimed)?),
            None => label.filter(|_| core.classes > 0).unwrap_or(-1),
        };
        if label >= core.classes as i64 {
            let cause = format!("label {label} is too large for classes = {}", core.classes);
            return Err(Error::input(cause).with_help("raise classes; -1 is no label"));
        }
        match (time, &mut times) {
            (Some(time), Some(times)) => times.push(time)?,
            (Some(time), None) => times.insert(Times::new()?).push(time)?,
            (None, _) => {}
        }
        stream.push(&[(label + 1) as u16, x, y, on.unwrap_or(false).into()])
    })?;
    if core.sensor().is_none() {
        if stated.is_none() && job.switch("load") {
            let error = Error::input("the file does not give the size of its sensor");
            return Err(error.with_help("set the sensor's keys as they were for --save"));
        }
        let (width, height) = stated.unwrap_or(seen);
        adopt(job, core, Sensor::new(width.min(1 << 16), height.min(1 << 16), has_polarity));
    }
    Ok((stream, times))
}

fn check_pixel(sensor: Sensor, event: CameraEvent) -> Result<()> {
    if sensor.polarity && event.on.is_none() {
        let help = "add a column p, or set sensor_polarity = false";
        return Err(Error::input("the events have no polarity").with_help(help));
    }
    for (name, at, key, size) in [
        ("x", event.x, "sensor_width", sensor.x.pixels),
        ("y", event.y, "sensor_height", sensor.y.pixels),
    ] {
        if usize::from(at) >= size {
            let help = format!("raise {key}; sensor_crop keeps a part of the sensor");
            return Err(
                Error::input(format!("{name} = {at} is outside {key} = {size}")).with_help(help)
            );
        }
    }
    Ok(())
}

/// Gives the core the file's sensor, with pixels merged until its event types are enough.
fn adopt(job: &mut Job, core: &SwapLearner, sensor: Sensor) {
    let keys: [(&str, toml::Value); 4] = [
        ("sensor_width", (sensor.x.pixels as i64).into()),
        ("sensor_height", (sensor.y.pixels as i64).into()),
        ("sensor_shift", (sensor.shift_for(core.event_types) as i64).into()),
        ("sensor_polarity", sensor.polarity.into()),
    ];
    let listed: Vec<String> = keys.iter().map(|(key, value)| format!("{key} = {value}")).collect();
    progress::note(format!("note: the file's sensor gives {}", listed.join(", ")));
    job.settings.extend(keys.map(|(key, value)| (key.to_owned(), value)));
}

/// The spans of time that have a label: start, end and label, in order.
struct Labels(Vec<(f64, f64, i64)>);

impl Labels {
    fn read(core: &SwapLearner, table: &Reader) -> Result<Self> {
        let mut spans = Vec::new();
        table.each(|row| {
            let help = "give a label, its start and its end in each row, in order of time";
            if row.len() != 3 {
                return Err(
                    Error::input(format!("the row has {} numbers", row.len())).with_help(help)
                );
            }
            let limit = format_args!("classes = {}", core.classes);
            let label = row.whole(0, "label", -1..=core.classes as i64 - 1, limit)?;
            let (start, end) = (row.number(1), row.number(2));
            if !(start <= end && spans.last().is_none_or(|&(_, before, _)| before <= start)) {
                let cause = format!("the span from {start} to {end} is out of order");
                return Err(Error::input(cause).with_help(help));
            }
            spans.push((start, end, label));
            Ok(())
        })?;
        Ok(Self(spans))
    }

    /// -1 is no label.
    fn at(&self, time: Time) -> i64 {
        let span = self.0.get(self.0.partition_point(|&(_, end, _)| end <= time.number()));
        span.filter(|&&(start, ..)| start <= time.number()).map_or(-1, |&(.., label)| label)
    }
}

/// Each event's time.
pub(super) struct Times {
    rows: Rows,
    earliest: f64,
    latest: f64,
}

impl Times {
    fn new() -> Result<Self> {
        Ok(Self { rows: Rows::new(2)?, earliest: f64::MAX, latest: f64::MIN })
    }

    fn push(&mut self, time: Time) -> Result<()> {
        self.earliest = self.earliest.min(time.number());
        self.latest = self.latest.max(time.number());
        self.rows.push(match time {
            Time::Whole(time) => [0, time as u64],
            Time::Real(time) => [1, time.to_bits()],
        })
    }

    /// The time of the event with this number, as the file has it.
    pub fn of(&mut self, event: u64) -> Result<Json> {
        let words = self.rows.get(event)?;
        Ok(if words[0] == 0 { json!(words[1] as i64) } else { json!(f64::from_bits(words[1])) })
    }

    /// The power of ten in which a raster counts time.
    fn exponent(&self) -> i32 {
        let span = self.latest - self.earliest;
        if span > 0.0 && span.is_finite() {
            ((span.log10() - 3.0) / 3.0).floor() as i32 * 3
        } else {
            0
        }
    }

    fn ticks(&self, time: f64) -> u64 {
        ((time - self.earliest) / 10_f64.powi(self.exponent())).min(1e6) as u64
    }

    /// The name and the length of a raster's axis.
    pub fn axis(&self) -> (String, u64) {
        let unit = match self.exponent() {
            0 => String::new(),
            exponent => format!(", in 1e{exponent} of the file's unit"),
        };
        (format!("time from the first event{unit}"), self.ticks(self.latest) + 1)
    }

    /// The event's place on that axis.
    pub fn place(&mut self, event: u64) -> Result<u64> {
        let time = self.of(event)?.as_f64().unwrap_or(self.earliest);
        Ok(self.ticks(time))
    }
}
