//! The geometry of an event camera, and the rules between its keys.

use super::{MOST_EVENT_TYPES, SwapLearner};
use crate::Result;
use crate::netlist::index_bits;
use crate::params::rules::{Rules, refuse};

const LEAST_EVENT_TYPES: usize = 8;

/// One direction of the sensor.
#[derive(Clone, Copy, Debug)]
pub(super) struct Axis {
    pub pixels: usize,
    /// The crop's first pixel, and its length.
    pub first: usize,
    pub kept: usize,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Sensor {
    pub x: Axis,
    pub y: Axis,
    pub shift: usize,
    pub polarity: bool,
}

/// What a sensor reports.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pixel {
    pub x: usize,
    pub y: usize,
    pub on: bool,
}

impl Sensor {
    /// The whole of a sensor, with no pixels merged.
    pub fn new(width: usize, height: usize, polarity: bool) -> Self {
        let [x, y] = [width, height].map(|pixels| Axis { pixels, first: 0, kept: pixels });
        Self { x, y, shift: 0, polarity }
    }

    /// Of merged pixels.
    pub fn columns(self) -> usize {
        self.x.kept.div_ceil(1 << self.shift)
    }

    pub fn rows(self) -> usize {
        self.y.kept.div_ceil(1 << self.shift)
    }

    pub fn event_types(self) -> usize {
        (self.columns() * self.rows()) << usize::from(self.polarity)
    }

    /// The least shift that leaves no more event types than this, which is 2 or more.
    pub fn shift_for(self, event_types: usize) -> usize {
        (0..).find(|&shift| Self { shift, ..self }.event_types() <= event_types).unwrap_or(0)
    }

    /// The fields of a pixel and their widths. In an AER address the first is lowest.
    pub fn fields(self) -> [(&'static str, usize); 3] {
        let [x, y] = [self.x, self.y].map(|axis| index_bits(axis.pixels));
        [("x", x), ("y", y), ("p", self.polarity.into())]
    }

    pub fn address(self, pixel: Pixel) -> usize {
        let [(_, x_bits), (_, y_bits), _] = self.fields();
        (usize::from(pixel.on && self.polarity) << y_bits | pixel.y) << x_bits | pixel.x
    }

    /// The inverse of [`address`](Self::address).
    pub fn pixel_at(self, address: usize) -> Pixel {
        let [(_, x_bits), (_, y_bits), _] = self.fields();
        let (x, rest) = (address % (1 << x_bits), address >> x_bits);
        Pixel { x, y: rest % (1 << y_bits), on: rest >> y_bits != 0 }
    }
}

impl SwapLearner {
    pub(super) fn sensor(&self) -> Option<Sensor> {
        let whole = Sensor::new(self.sensor_width?, self.sensor_height?, self.sensor_polarity);
        let mut sensor = Sensor { shift: self.sensor_shift, ..whole };
        if let [x, y, width, height] = self.sensor_crop[..] {
            (sensor.x.first, sensor.x.kept, sensor.y.first, sensor.y.kept) = (x, width, y, height);
        }
        Some(sensor)
    }

    /// Checks the sensor's keys, and derives `event_types` from them.
    pub(super) fn resolve_sensor(&mut self, rules: &mut Rules) -> Result<()> {
        let (has_width, has_height) = (self.sensor_width.is_some(), self.sensor_height.is_some());
        rules.only_if(has_height, "sensor_height", &["sensor_width"])?;
        let others = ["sensor_height", "sensor_shift", "sensor_crop", "sensor_polarity"];
        rules.only_if(has_width, "sensor_width", &others)?;
        let Some(sensor) = self.sensor() else { return Ok(()) };
        let is_inside = |axis: Axis| axis.kept > 0 && axis.first + axis.kept <= axis.pixels;
        let (crop, width, height) = (&self.sensor_crop, sensor.x.pixels, sensor.y.pixels);
        if ![0, 4].contains(&crop.len()) || !is_inside(sensor.x) || !is_inside(sensor.y) {
            let cause = format!("sensor_crop = {crop:?} is no part of {width} × {height} pixels");
            return refuse("sensor_crop", cause, "give [x, y, width, height]");
        }
        let needed = sensor.event_types();
        if needed > MOST_EVENT_TYPES {
            let cause = format!("the sensor has {needed} event types, over {MOST_EVENT_TYPES}");
            let shift = sensor.shift_for(MOST_EVENT_TYPES);
            let help = format!("set sensor_shift to {shift} or more, or set sensor_crop");
            return refuse("sensor_width", cause, help);
        }
        if !rules.set_by_user("event_types") {
            self.event_types = needed.max(LEAST_EVENT_TYPES);
        }
        if self.event_types < needed {
            let cause =
                format!("event_types = {} is below the sensor's {needed}", self.event_types);
            return refuse("event_types", cause, "leave it out, or raise sensor_shift");
        }
        Ok(())
    }
}
