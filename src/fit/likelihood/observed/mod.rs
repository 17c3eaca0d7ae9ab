//! Observations as the likelihood takes them: each is a point, or an interval that holds it.

pub mod distances;
pub mod imitation;
pub mod recording;
pub mod terms;

use self::recording::Recording;
use crate::error::{Result, ensure, try_filled};

/// The ends of an interval, which are equal for a point.
pub type Cell = (f64, f64);

/// A value that stands for a cell where one number has to: its middle, or its only finite end.
pub fn middle((low, high): Cell) -> f64 {
    match (low.is_finite(), high.is_finite()) {
        (true, true) => low.midpoint(high),
        (true, false) => low,
        (false, true) => high,
        (false, false) => 0.0,
    }
}

/// In the order in which they were given.
pub struct Observations {
    pub cells: Vec<Cell>,
    /// Frequency weights, if there are any. Their mean is 1, so that no tolerance of a fit depends
    /// on a factor that they share.
    pub weights: Option<Vec<f64>>,
    /// The interval to which each observation's law was truncated.
    pub bounds: Option<Cell>,
    /// The sum of the weights.
    pub total: f64,
    /// The number of observations that a weight of 1 stands for.
    pub worth: f64,
}

impl Observations {
    /// Exact values, of equal weight.
    pub fn points(y: &[f64]) -> Result<Self> {
        Self::new(y, None, Recording::EXACT, None)
    }

    pub fn new(
        y: &[f64],
        weights: Option<&[f64]>,
        recording: Recording,
        bounds: Option<Cell>,
    ) -> Result<Self> {
        ensure!(!y.is_empty(), "the data are empty");
        let (cells, total) = (recording.cells(y, weights, bounds)?, y.len() as f64);
        let worth = weights.map_or(1.0, |weights| weights.iter().sum::<f64>() / total);
        ensure!(
            worth > 0.0 && worth.is_finite(),
            "the sum of the weights must be positive and finite"
        );
        let relative = |weights: &[f64]| -> Result<Vec<f64>> {
            let mut relative = try_filled(0.0, weights.len())?;
            relative.iter_mut().zip(weights).for_each(|(share, weight)| *share = weight / worth);
            Ok(relative)
        };
        Ok(Self { cells, weights: weights.map(relative).transpose()?, bounds, total, worth })
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    #[inline(always)]
    pub fn weight(&self, i: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[i])
    }

    /// The same observations, measured from another origin.
    pub fn less(mut self, origin: f64) -> Self {
        for (low, high) in self.cells.iter_mut().chain(&mut self.bounds) {
            (*low, *high) = (*low - origin, *high - origin);
        }
        self
    }
}
