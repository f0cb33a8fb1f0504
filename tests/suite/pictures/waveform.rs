//! A timing diagram of the beats that a simulation logged.

use std::collections::{BTreeMap, BTreeSet};

use coreloom::Log;
use coreloom::netlist::Bits;

use super::svg::{Anchor, BLUE, FAINT, INK, LETTER, PALE, Svg};

/// A longer run of clocks without a beat is cut short.
const LONGEST_REST: u64 = 6;
const ROW: i32 = 26;
/// From a signal's middle to either level.
const SWING: i32 = 9;

/// How a field's value is written.
#[derive(Clone, Copy)]
pub enum Shown {
    Decimal,
    Hex,
    Binary,
    Letter,
    /// By its place in this list.
    Named(&'static [&'static str]),
    Custom(fn(&Bits) -> String),
}

impl Shown {
    fn write(self, value: &Bits) -> String {
        match self {
            Self::Decimal => value.to_u64().to_string(),
            Self::Hex => format!("{value:x}"),
            Self::Binary => format!("{:01$b}", value.to_u64(), value.width()),
            // The eighth bit is the searchable memory's mark.
            Self::Letter => match char::from(value.to_u64() as u8 & 0x7f) {
                '\0' => "none".to_owned(),
                letter => format!("'{letter}'"),
            },
            Self::Named(names) => names[value.to_u64() as usize].to_owned(),
            Self::Custom(write) => write(value),
        }
    }
}

enum Trace {
    /// The clocks on which a stream moves a beat.
    Beats(BTreeSet<u64>),
    Values(BTreeMap<u64, String>),
}

pub struct Waveform {
    log: Log,
    traces: Vec<(String, Trace)>,
    first_clock: u64,
    last_clock: u64,
}

impl Waveform {
    pub fn new(log: Log) -> Self {
        Self { log, traces: Vec::new(), first_clock: 0, last_clock: u64::MAX }
    }

    fn clock_of(&self, stream: &str, beat: usize) -> u64 {
        self.log.all(stream).unwrap()[beat].cycle()
    }

    /// Leaves out all before this beat, counted from 0.
    pub fn starting_at(self, stream: &str, beat: usize) -> Self {
        Self { first_clock: self.clock_of(stream, beat), ..self }
    }

    /// Leaves out all after this beat.
    pub fn ending_at(self, stream: &str, beat: usize) -> Self {
        Self { last_clock: self.clock_of(stream, beat), ..self }
    }

    /// Adds a stream's handshake, and some of its fields.
    pub fn stream(mut self, stream: &str, fields: &[(&str, Shown)]) -> Self {
        let mut beats = self.log.all(stream).unwrap();
        beats.retain(|beat| (self.first_clock..=self.last_clock).contains(&beat.cycle()));
        assert!(!beats.is_empty(), "`{stream}` has no beat to show");
        let clocks = beats.iter().map(|beat| beat.cycle()).collect();
        self.traces.push((format!("{stream}: valid & ready"), Trace::Beats(clocks)));
        for &(field, shown) in fields {
            let values = beats.iter().map(|beat| (beat.cycle(), shown.write(&beat.get(field))));
            self.traces.push((field.to_owned(), Trace::Values(values.collect())));
        }
        self
    }

    /// The clock of each column; none for a column that stands for several idle ones.
    fn columns(&self) -> Vec<Option<u64>> {
        let busy = self.traces.iter().filter_map(|(_, trace)| match trace {
            Trace::Beats(clocks) => Some(clocks),
            Trace::Values(_) => None,
        });
        let busy: Vec<u64> = busy.flatten().copied().collect::<BTreeSet<_>>().into_iter().collect();
        let mut columns = vec![Some(busy[0])];
        for pair in busy.windows(2) {
            if pair[1] - pair[0] > LONGEST_REST {
                columns.extend([None, Some(pair[1])]);
            } else {
                columns.extend((pair[0] + 1..=pair[1]).map(Some));
            }
        }
        columns
    }

    /// The width of the column of `clock`, which fits its longest value.
    fn width(&self, clock: Option<u64>) -> i32 {
        let letters = self.traces.iter().filter_map(|(_, trace)| match trace {
            Trace::Values(values) => Some(values.get(&clock?)?.chars().count()),
            Trace::Beats(_) => None,
        });
        LETTER * letters.max().unwrap_or(0).max(3) as i32 + 10
    }

    pub fn draw(&self) -> String {
        let (mut svg, columns) = (Svg::default(), self.columns());
        let longest = self.traces.iter().map(|(name, _)| name.len()).max().unwrap();
        let (margin, bottom) = (7 * longest as i32 + 16, ROW * (self.traces.len() as i32 + 3));
        let middle = |row: usize| ROW * (row as i32 + 3) - ROW / 3;
        let mut levels = vec![Vec::new(); self.traces.len()];
        let (mut left, clock_y) = (margin, middle(0) - ROW);
        for &clock in &columns {
            let right = left + self.width(clock);
            let centre = (left + right) / 2;
            svg.line(&[(left, ROW), (left, bottom - ROW / 2)], FAINT);
            let number = clock.map(|clock| (clock - columns[0].unwrap()).to_string());
            svg.text((centre, ROW / 2 + 2), Anchor::Middle, number.as_deref().unwrap_or("…"));
            if clock.is_some() {
                let (high, low) = (clock_y - SWING, clock_y + SWING);
                let wave = [(left, low), (left, high), (centre, high), (centre, low), (right, low)];
                svg.line(&wave, INK);
            }
            for (row, (_, trace)) in self.traces.iter().enumerate() {
                let y = middle(row);
                match trace {
                    Trace::Beats(clocks) => {
                        let moves = clock.is_some_and(|clock| clocks.contains(&clock));
                        let level = if moves { y - SWING } else { y + SWING };
                        levels[row].extend([(left, level), (right, level)]);
                    }
                    Trace::Values(values) => match clock.and_then(|clock| values.get(&clock)) {
                        Some(value) => cell(&mut svg, (left, right), y, value),
                        None => svg.line(&[(left, y), (right, y)], FAINT),
                    },
                }
            }
            left = right;
        }
        svg.text((margin - 8, clock_y), Anchor::End, "clk");
        for (row, (name, _)) in self.traces.iter().enumerate() {
            svg.text((margin - 8, middle(row)), Anchor::End, name);
        }
        levels.iter().filter(|it| !it.is_empty()).for_each(|points| svg.line(points, INK));
        svg.finish((left + 10, bottom))
    }
}

/// A value on a bus, for one clock.
fn cell(svg: &mut Svg, (left, right): (i32, i32), y: i32, value: &str) {
    let (top, foot) = (y - SWING, y + SWING);
    let outline = [
        (left, y),
        (left + 3, top),
        (right - 3, top),
        (right, y),
        (right - 3, foot),
        (left + 3, foot),
    ];
    svg.shape(&outline, PALE, BLUE);
    svg.text(((left + right) / 2, y), Anchor::Middle, value);
}
