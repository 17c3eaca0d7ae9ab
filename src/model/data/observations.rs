//! Observations that each have a law of their own, and so stay in order.

use super::{Cell, Data, middle};
use crate::error::{Result, ensure, try_filled};
use crate::infer::Count;

#[derive(Clone)]
pub struct Observations {
    pub cells: Vec<Cell>,
    /// Frequency weights, if there are any. Their mean is 1.
    pub weights: Option<Vec<f64>>,
    /// As in `Data`.
    pub bounds: Vec<Cell>,
    pub count: Count,
}

impl Observations {
    pub fn new(data: Data) -> Result<Self> {
        ensure!(!data.y.is_empty(), "the data are empty");
        let (cells, total) = (data.cells()?, data.y.len() as f64);
        let worth = data.weights.map_or(1.0, |weights| weights.iter().sum::<f64>() / total);
        ensure!(
            worth > 0.0 && worth.is_finite(),
            "the sum of the weights must be positive and finite"
        );
        let relative = |weights: &[f64]| -> Result<Vec<f64>> {
            let mut relative = try_filled(0.0, weights.len())?;
            relative.iter_mut().zip(weights).for_each(|(share, weight)| *share = weight / worth);
            Ok(relative)
        };
        let (weights, bounds) = (data.weights.map(relative).transpose()?, data.bounds.to_vec());
        Ok(Self { cells, weights, bounds, count: Count { total, worth } })
    }

    /// One number for observation i, from which to start. Those of equal intervals are spread evenly
    /// over them, since their middles would be ties.
    #[inline(always)]
    pub fn stand_in(&self, i: usize) -> f64 {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        match self.cells[i] {
            (low, high) if low < high && (high - low).is_finite() => {
                low + (high - low) * (0.5 + GOLDEN * i as f64).fract()
            }
            cell => middle(cell),
        }
    }

    /// The rows that have weight.
    pub fn counted(&self) -> impl Iterator<Item = usize> + Clone {
        (0..self.len()).filter(|&i| self.weight(i) > 0.0)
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
