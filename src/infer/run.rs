//! The course of a fit: when it stops, and how far it got.

use super::doubt::Doubt;
use super::errors::{Errors, Reason};

/// When an iteration ends.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    pub max_iter: usize,
    /// On the log-likelihood still to be gained.
    pub tol: f64,
}

impl Stopping {
    /// For a search whose maximum only serves another.
    pub const SEARCH: Self = Self { max_iter: 100, tol: 1e-6 };
    /// A stalled iteration does not spoil the fit if less than this is left to gain.
    pub const HARMLESS: f64 = 1e-5;

    /// Whether an iteration that gained this much is getting nowhere.
    pub fn is_stalled(self, gain: f64) -> bool {
        gain <= 1e-3 * self.tol
    }

    /// Where a coarse likelihood of this many terms hands over to the exact one.
    pub fn coarse(self, count: f64) -> Self {
        Self { tol: self.tol.max(1e-6 * count), ..self }
    }

    /// No tolerance can go below the rounding of a log-likelihood of this many terms.
    pub fn for_count(self, count: f64) -> Self {
        Self { tol: self.tol.max(1e-13 * count), ..self }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Run {
    pub loglik: f64,
    pub converged: bool,
    /// The log-likelihood after each iteration.
    pub trace: Vec<f64>,
    pub doubts: Vec<Doubt>,
}

impl Run {
    /// Tells the user if the maximum that was reached is not a strict one.
    pub fn doubt_if_flat(&mut self, errors: &Errors) {
        if self.converged
            && self.doubts.is_empty()
            && errors.reasons.contains(&Some(Reason::Singular))
        {
            self.doubts.push(Doubt::Flat);
        }
    }

    /// The run of a sample with this many times the observations.
    pub fn repeat(&mut self, times: f64) {
        for loglik in self.trace.iter_mut().chain([&mut self.loglik]) {
            *loglik *= times;
        }
    }

    /// Records the log-likelihood reached. Earlier ones may have come from a coarse likelihood, and
    /// are kept from exceeding it by their errors.
    pub fn reach(&mut self, loglik: f64) {
        self.loglik = loglik;
        for earlier in self.trace.iter_mut().rev().take_while(|earlier| **earlier > loglik) {
            *earlier = loglik;
        }
        if let Some(last) = self.trace.last_mut() {
            *last = loglik;
        }
    }
}
