//! The course of a fit: when it stops, how far it got, and what makes it doubtful.

use super::likelihood::data::Tie;
use super::likelihood::errors::{Errors, Reason};

/// A reason to doubt a result. The caller words it.
#[derive(Clone, Debug)]
pub enum Doubt {
    /// The likelihood of one law only grows as its scale shrinks onto this value.
    NoInteriorMaximum(Tie),
    /// The same for a model, as some scales shrink onto observations that it fits exactly.
    ExactFit,
    /// The rate of a process ended on the lowest value that is searched.
    NoReversion,
    /// It ended so high that no value depends on the one before.
    NoMemory,
    /// Alpha ended on the lowest value that is searched.
    AlphaOnFloor {
        lowest: f64,
    },
    /// The estimate is a local maximum, but the likelihood is higher on the way to a spike.
    Spiky,
    /// Ever wider laws fit a truncated sample ever better.
    Adrift,
    /// The maximum is not a strict one.
    Flat,
    /// A direct estimate leaves observations outside its support.
    OutsideSupport,
    /// One value is so common that it distorts a direct estimate.
    DominantTie(Tie),
    /// Without the excess of this value, alpha would be `alpha`: clearly another.
    ExcessTie {
        tie: Tie,
        alpha: f64,
    },
    /// Had the data not been rounded to `step`, the scale would be about `scale`: clearly another.
    Rounded {
        step: f64,
        scale: f64,
    },
    ComponentCollapsed(Tie),
    /// A dispersion shrank onto a hyperplane, or onto this many tied rows.
    DispersionCollapsed {
        ties: usize,
        rows: usize,
    },
    /// This many rows satisfy a linear relation among these columns.
    InSubspace {
        count: usize,
        rows: usize,
        columns: Vec<usize>,
    },
    /// The component at `loc` is responsible for too few observations to be believed.
    FewValues {
        loc: f64,
        mass: f64,
    },
    FewRows {
        mass: f64,
    },
    /// Components that were dropped.
    Emptied {
        count: usize,
        of: usize,
    },
}

/// When an iteration ends.
#[derive(Clone, Copy, Debug)]
pub struct Stopping {
    pub max_iter: usize,
    /// On the log-likelihood still to be gained.
    pub tol: f64,
}

impl Stopping {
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
