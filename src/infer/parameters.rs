//! The table of a model's parameters, the variables in which it moves, and the map between them.

use crate::error::{Result, ensure};
use crate::math::newton::{Room, advance};

pub const LINE: (f64, f64) = (f64::NEG_INFINITY, f64::INFINITY);

/// For each parameter, the value at which it is held, if it is.
pub type Pins = [Option<f64>];

#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub name: &'static str,
    /// All its values, which may be more than are searched.
    pub domain: (f64, f64),
    /// Whether the lower end is excluded.
    pub open: bool,
}

impl Parameter {
    pub const fn real(name: &'static str) -> Self {
        Self { name, domain: LINE, open: true }
    }

    pub const fn positive(name: &'static str) -> Self {
        Self { name, domain: (0.0, f64::INFINITY), open: true }
    }

    pub fn check(&self, value: f64) -> Result<()> {
        let Self { name, domain: (low, high), open } = *self;
        let (left, right) = (if open { '(' } else { '[' }, if high < f64::MAX { ']' } else { ')' });
        ensure!(
            value.is_finite() && value <= high && if open { value > low } else { value >= low },
            "{name} must be in {left}{low}, {high}{right}, got {value}"
        );
        Ok(())
    }
}

/// What a step is measured in, so that no derivative depends on the unit of the data.
#[derive(Clone, Copy, Debug)]
pub enum Transform {
    Linear { unit: f64 },
    Log,
}

impl Transform {
    pub const PLAIN: Self = Self::Linear { unit: 1.0 };

    /// The change of the value for a small step of 1.
    pub fn slope(self, value: f64) -> f64 {
        match self {
            Self::Linear { unit } => unit,
            Self::Log => value,
        }
    }

    /// The step that leads from one value to another.
    pub fn between(self, from: f64, to: f64) -> f64 {
        match self {
            _ if from == to => 0.0,
            Self::Linear { unit } => (to - from) / unit,
            Self::Log => (to / from).ln(),
        }
    }

    /// The value after a step, exactly on an end of `range` if it comes within rounding of one.
    pub fn after(self, value: f64, step: f64, range: (f64, f64)) -> f64 {
        match self {
            Self::Linear { unit } if range == LINE => value + unit * step,
            Self::Linear { unit } => {
                advance(value, unit * step, (range.0.max(f64::MIN), range.1.min(f64::MAX)))
            }
            Self::Log => {
                let moved = (value * step.exp()).clamp(range.0, range.1);
                let reached = |end: &f64| step != 0.0 && (moved / end - 1.0).abs() < 1e-12;
                [range.0, range.1].into_iter().find(reached).unwrap_or(moved)
            }
        }
    }
}

/// A variable, as it may move from some point.
#[derive(Clone, Copy, Debug)]
pub struct Variable {
    /// The values that are searched. In logs, the search may leap to a lower end of 0 if the
    /// parameter's domain includes that.
    pub range: (f64, f64),
    pub transform: Transform,
    /// The longest step.
    pub trust: f64,
    pub idle: Option<Idle>,
}

/// The present value of the variable `by` leaves this one without effect.
#[derive(Clone, Copy, Debug)]
pub struct Idle {
    pub by: usize,
    /// What is then reported.
    pub value: f64,
}

impl Variable {
    pub const fn linear(unit: f64, trust: f64) -> Self {
        Self { range: LINE, transform: Transform::Linear { unit }, trust, idle: None }
    }

    /// A scale or a weight, which one step changes by a factor of 7 at most.
    pub const fn positive() -> Self {
        Self { range: (0.0, f64::INFINITY), transform: Transform::Log, trust: 2.0, idle: None }
    }

    pub const fn within(self, range: (f64, f64)) -> Self {
        Self { range, ..self }
    }

    pub fn is_on_bound(&self, value: f64) -> bool {
        value <= self.range.0 || value >= self.range.1
    }

    pub fn room(&self, value: f64) -> Room {
        if self.idle.is_some() || self.transform.slope(value) == 0.0 {
            return Room::HELD;
        }
        let [down, up] = [self.range.0, self.range.1].map(|end| self.transform.between(value, end));
        Room::within(0.0, (down, up), self.trust)
    }
}

/// A parameter as a function of the steps of the variables, to second order, and measured in steps
/// of its own `transform`. What is not listed is zero, and what is listed twice is added.
#[derive(Clone, Debug)]
pub struct Expansion {
    pub value: f64,
    pub transform: Transform,
    pub slopes: Vec<(usize, f64)>,
    /// Both triangles.
    pub bends: Vec<(usize, usize, f64)>,
}

impl Expansion {
    /// Adds `factor` times a function of these variables, with this gradient and Hessian.
    pub fn add<const N: usize>(
        &mut self,
        factor: f64,
        variables: &[usize],
        (gradient, hessian): (&[f64; N], &[[f64; N]; N]),
    ) {
        for (a, &i) in variables.iter().enumerate() {
            self.slopes.push((i, factor * gradient[a]));
            let row = variables.iter().zip(&hessian[a]).filter(|(_, bend)| **bend != 0.0);
            self.bends.extend(row.map(|(&j, bend)| (i, j, factor * bend)));
        }
    }

    pub fn gradient(&self, size: usize) -> Vec<f64> {
        let mut gradient = vec![0.0; size];
        self.slopes.iter().for_each(|&(j, slope)| gradient[j] += slope);
        gradient
    }
}
