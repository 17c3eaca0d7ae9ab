//! How any likelihood is maximised, and what is inferred from it. It knows no law and no model.
//!
//! A model implements `Model`. A `Search` of it, under some pins, then gives the maximum from several
//! starts (`multistart`), standard errors (`estimate`) and profile intervals (`profile`). A
//! likelihood-ratio test is one more search, with more pins; a bootstrap is a `batch` of them.
//!
//! A model moves in *variables* of its own choice, which should be free of the data's units and
//! nearly independent. Its *parameters*, which users pin and read, are smooth functions of those. A
//! *point* is a value for each variable.

pub mod batch;
pub mod doubt;
mod edges;
pub mod em;
pub mod errors;
pub mod estimate;
pub mod function;
pub mod kinks;
pub mod multistart;
pub mod parameters;
mod planes;
pub mod profile;
mod profile_root;
pub mod run;
pub mod search;

use self::doubt::Doubt;
use self::kinks::Kinks;
use self::multistart::{Restarts, Summit};
use self::parameters::{Expansion, Parameter, Pins, Variable};
use self::profile::Interval;
use self::run::{Run, Stopping};
use self::search::{Search, State};
use crate::math::newton::Quadratic;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// About five digits of each term, which steer the first steps.
    Coarse,
    Full,
}

/// The log-likelihood at a point, with its derivatives in the steps of the variables.
#[derive(Clone)]
pub struct Evaluation {
    pub loglik: f64,
    pub quadratic: Quadratic,
    /// The log of the least width of any observation's law. If it falls far below its value at the
    /// start, the fit is collapsing onto a spike. A model with a test of its own leaves it at 0.
    pub ln_width: f64,
    pub kinks: Kinks,
}

impl Evaluation {
    /// Of a smooth likelihood, whose model has its own test of a collapse.
    pub fn new(loglik: f64, quadratic: Quadratic) -> Self {
        Self { loglik, quadratic, ln_width: 0.0, kinks: Kinks::default() }
    }
}

/// How many observations there are.
#[derive(Clone, Copy)]
pub struct Count {
    /// The sum of the weights in the likelihood. Their mean is 1, so that no tolerance depends on a
    /// factor that they share.
    pub total: f64,
    /// The number of observations that a weight of 1 stands for.
    pub worth: f64,
}

impl Count {
    pub fn observations(self) -> f64 {
        let count = self.total * self.worth;
        if (count.round() / count - 1.0).abs() < 1e-14 { count.round() } else { count }
    }
}

/// Whether a point can be an estimate. One that is sound beats any other, however likely.
pub enum Standing {
    Sound,
    /// On the way to a spike, which it has not reached.
    Spiky,
    /// On the way to ever wider laws.
    Adrift,
    /// From here the likelihood only grows, without bound.
    Collapsed(Doubt),
}

pub trait Model: Sync {
    /// One for each variable.
    fn parameters(&self) -> &[Parameter];

    fn count(&self) -> Count;

    /// How variable j may move from a point.
    fn variable(&self, at: &[f64], j: usize) -> Variable;

    /// Parameter j around a point; `None` where it is variable j itself. Otherwise it should depend
    /// on that variable, and best linearly.
    fn expansion(&self, _at: &[f64], _j: usize) -> Option<Expansion> {
        None
    }

    /// A point near the one that has these parameters, if the model can do better than to take each
    /// for its variable.
    fn point_near(&self, _parameters: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Mends a point that was reached from another, as where the meaning of a variable changes.
    fn settle(&self, _from: &[f64], _to: &mut [f64]) {}

    /// `None` where the point is not allowed. That states any constraint that is not a box.
    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation>;

    /// Where `search` begins: near the given point, if there is one.
    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<State>;

    /// Where other maxima may lie, now that the best of the starts has led to `first`.
    fn restarts(&self, _search: &Search, _first: &Summit) -> Restarts {
        Restarts::default()
    }

    /// A higher point next to a maximum, where many of those lie side by side.
    fn hop(&self, _search: &Search, _at: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// Whether maxima compete so keenly around a point that the end of a profile is worth a search
    /// from nothing.
    fn is_rugged(&self, _at: &[f64]) -> bool {
        false
    }

    /// A climb by another method than Newton's, adding to `run`.
    fn climb(&self, _: &Search, _: &State, _: Stopping, _run: &mut Run) -> Option<State> {
        None
    }

    /// A much smaller sample with nearly the same likelihood.
    fn sketch(&self, _pins: &Pins) -> Option<Box<dyn Model + '_>> {
        None
    }

    fn standing(&self, _at: &[f64], _pins: &Pins) -> Standing {
        Standing::Sound
    }

    /// The `ln_width` at which the fit has collapsed, wherever it started.
    fn least_ln_width(&self) -> f64 {
        f64::NEG_INFINITY
    }

    /// What is doubtful about a maximum that has not collapsed.
    fn doubts(&self, _at: &[f64], _pins: &Pins) -> Vec<Doubt> {
        Vec::new()
    }

    /// How parameter j gets its interval. `ends` gives that of an earlier one.
    fn interval(&self, _: &[f64], _: &Pins, _j: usize, _ends: &dyn Fn(usize) -> Ends) -> Interval {
        Interval::Profile { degrees: 1 }
    }
}

/// The lower and the upper end of an interval.
pub type Ends = [f64; 2];
