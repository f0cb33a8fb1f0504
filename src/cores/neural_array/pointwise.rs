//! What a graph does to each number between its layers, in the 32-bit floats of its own executor.

/// A number for all values, for each channel, or for each value.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Operand(pub Vec<f32>);

impl Operand {
    fn at(&self, index: usize) -> f32 {
        self.0[index % self.0.len()]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Rounding {
    HalfEven,
    HalfUp,
    HalfDown,
    Up,
    Down,
    Ceiling,
    Floor,
}

impl Rounding {
    fn apply(self, x: f32) -> f32 {
        match self {
            Self::HalfEven => x.round_ties_even(),
            Self::HalfUp => (x.abs() + 0.5).floor().copysign(x),
            Self::HalfDown => (x.abs() - 0.5).ceil().copysign(x),
            Self::Up => x.abs().ceil().copysign(x),
            Self::Down => x.trunc(),
            Self::Ceiling => x.ceil(),
            Self::Floor => x.floor(),
        }
    }
}

/// A rising staircase of equal steps.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Quantiser {
    /// -1 below 0, and otherwise +1.
    Sign,
    /// A whole number from `low` to `high`.
    Round { low: f32, high: f32, rounding: Rounding },
    /// The number of thresholds that are reached, in the row that `row` gives.
    Count { thresholds: Vec<Vec<f32>>, row: Operand },
}

impl Quantiser {
    /// The highest level. The lowest is 0.
    pub fn top(&self) -> usize {
        match self {
            Self::Sign => 1,
            Self::Round { low, high, .. } => (high - low) as usize,
            Self::Count { thresholds, .. } => thresholds[0].len(),
        }
    }

    /// What it gives at `level`.
    pub fn value(&self, level: usize) -> f32 {
        match self {
            Self::Sign => 2.0 * level as f32 - 1.0,
            Self::Round { low, .. } => low + level as f32,
            Self::Count { .. } => level as f32,
        }
    }

    /// The inverse of [`value`](Self::value).
    pub fn level(&self, value: f32) -> usize {
        ((value - self.value(0)) / (self.value(1) - self.value(0))) as usize
    }

    fn apply(&self, x: f32, index: usize) -> f32 {
        match self {
            Self::Sign => self.value((x >= 0.0).into()),
            Self::Round { low, high, rounding } => rounding.apply(x.max(*low).min(*high)),
            Self::Count { thresholds, row } => {
                let row = &thresholds[row.at(index) as usize];
                row.iter().filter(|&&threshold| x >= threshold).count() as f32
            }
        }
    }
}

/// Each step only rises or only falls, so a series of them does too.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Step {
    Add(Operand),
    Multiply(Operand),
    Divide(Operand),
    Relu,
    Quantise(Quantiser),
}

/// What `steps` make of `x`, which is value `index` of its feature map.
pub(super) fn apply(steps: &[Step], x: f32, index: usize) -> f32 {
    steps.iter().fold(x, |x, step| match step {
        Step::Add(term) => x + term.at(index),
        Step::Multiply(factor) => x * factor.at(index),
        Step::Divide(divisor) => x / divisor.at(index),
        Step::Relu => x.max(0.0),
        Step::Quantise(quantiser) => quantiser.apply(x, index),
    })
}

/// After how many values what `steps` do repeats, if none is a quantiser.
pub(super) fn period(steps: &[Step]) -> usize {
    let length = |step: &Step| match step {
        Step::Add(it) | Step::Multiply(it) | Step::Divide(it) => it.0.len(),
        Step::Relu | Step::Quantise(_) => 1,
    };
    steps.iter().map(length).max().unwrap_or(1)
}

/// Whether `steps` turn the order of value `index` round.
pub(super) fn falls(steps: &[Step], index: usize) -> bool {
    let turns =
        |step: &&Step| matches!(step, Step::Multiply(it) | Step::Divide(it) if it.at(index) < 0.0);
    steps.iter().filter(turns).count() % 2 == 1
}

/// The real number that a whole one stands for: `scale * (whole + shift)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Line {
    pub scale: f64,
    pub shift: f64,
}

impl Line {
    /// The same real numbers, for the whole ones negated.
    pub fn negated(self) -> Self {
        Self { scale: -self.scale, shift: -self.shift }
    }

    pub fn at(self, whole: i64) -> f32 {
        (self.scale * (whole as f64 + self.shift)) as f32
    }
}
