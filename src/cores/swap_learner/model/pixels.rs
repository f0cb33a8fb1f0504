//! Between a sensor's pixels and event types.

use crate::cores::swap_learner::sensor::{Axis, Pixel, Sensor};

impl Sensor {
    /// The event type, unless the crop leaves the pixel out.
    pub fn event_type(self, pixel: Pixel) -> Option<usize> {
        let merged = |axis: Axis, at: usize| {
            at.checked_sub(axis.first).filter(|&at| at < axis.kept).map(|at| at >> self.shift)
        };
        let (x, y) = (merged(self.x, pixel.x)?, merged(self.y, pixel.y)?);
        Some((usize::from(self.polarity && pixel.on) * self.rows() + y) * self.columns() + x)
    }

    /// The first pixel that gives `event_type`, if any does.
    pub fn pixel_of(self, event_type: usize) -> Option<Pixel> {
        let (x, row) = (event_type % self.columns(), event_type / self.columns());
        (event_type < self.event_types()).then(|| Pixel {
            x: self.x.first + (x << self.shift),
            y: self.y.first + ((row % self.rows()) << self.shift),
            on: row >= self.rows(),
        })
    }
}
