//! Observations that share a shape, but each have a loc and a scale of their own.
//!
//! Such a model implements `Placing`, which says how its own variables set those, and roughly where
//! they lie. `Conditioned` makes that an `infer::Model` for any family. It also gives it the starts
//! and the doubts of the plain fit, by applying them to its standardised residuals.
//!
//! A point is the family's shape, and then the model's own variables.

mod residuals;
pub mod rows;
pub mod sum;
mod task;

use std::borrow::Cow;
use std::sync::OnceLock;

use self::sum::{Likelihood, Places};
use super::data::observations::Observations;
use super::noise::Noise;
use crate::infer::doubt::{Doubt, Tie};
use crate::infer::multistart::{Restarts, Summit};
use crate::infer::parameters::{Expansion, Parameter, Pins, Variable};
use crate::infer::profile::Interval;
use crate::infer::search::{Search, State};
use crate::infer::{Count, Ends, Evaluation, Model, Precision, Standing};
use crate::law::derivatives::ALPHA;

/// A point, as a `Placing` gets it.
#[derive(Clone, Copy)]
pub struct At<'a> {
    pub noise: Noise,
    pub shape: &'a [f64],
    /// Variable j of these has the index `shape.len() + j` in the point, in quadratics and in pins.
    pub own: &'a [f64],
}

impl<'a> At<'a> {
    pub fn new(noise: Noise, point: &'a [f64]) -> Self {
        let (shape, own) = point.split_at(noise.size());
        Self { noise, shape, own }
    }
}

/// Its methods count variables and parameters from its own first, unless they say otherwise.
pub trait Placing: Sync {
    fn data(&self) -> &Observations;

    /// What was recorded of each observation, in which ties are looked for; and what was taken off
    /// that to give `data`.
    fn response(&self) -> (&[f64], f64);

    fn parameters(&self) -> Vec<Parameter>;

    fn variable(&self, at: At, j: usize) -> Variable;

    /// As `Model::expansion`, and in the indices of the whole point.
    fn expansion(&self, at: At, j: usize) -> Option<Expansion>;

    /// As `Model::point_near`.
    fn variables(&self, _parameters: &[f64]) -> Option<Vec<f64>> {
        None
    }

    /// The loc and the scale of each observation; `None` where the point is not allowed.
    fn places(&self, at: At) -> Option<Places>;

    /// The likelihood: `likelihood.sum` of the places, with the chain rule.
    fn evaluate(&self, at: At, likelihood: Likelihood) -> Option<Evaluation>;

    /// Whether the locs are in the family's natural form, and not in the user's. That is better
    /// conditioned, but needs `adjust` to be exact, and the `expansion` of a loc to convert it.
    fn is_natural(&self) -> bool {
        false
    }

    /// Moves every loc by `shift` times its scale, and then multiplies every scale by `factor`, as
    /// nearly as the model allows. It returns whether the locs can be moved at all.
    fn adjust(&self, own: &mut [f64], shift: f64, factor: f64) -> bool;

    /// Points at which the locs follow the data, and the scales are in proportion. `search` is of
    /// stable laws, and the shape is found afterwards.
    fn rough(&self, search: &Search) -> Vec<Vec<f64>>;

    /// More of those, if the maximum at `first` may not be the highest. One that has another shape than
    /// that is also tried with the shape of its residuals.
    fn others(&self, _search: &Search, _first: At) -> Vec<Vec<f64>> {
        Vec::new()
    }

    /// The parameter that is a loc in the user's form, and whose S1 value can pass infinity.
    fn loc(&self) -> Option<usize> {
        None
    }

    /// A smaller scale is the rounding of an exact fit.
    fn least_scale(&self) -> f64 {
        0.0
    }

    /// `pins` are those of its own parameters.
    fn doubts(&self, _at: At, _pins: &Pins) -> Vec<Doubt> {
        Vec::new()
    }
}

pub struct Conditioned<'a> {
    placing: &'a dyn Placing,
    /// The model's own, unless they were mended.
    data: Cow<'a, Observations>,
    noise: Noise,
    table: Vec<Parameter>,
    /// The commonest value of the response.
    tied: OnceLock<Option<Tie>>,
}

impl<'a> Conditioned<'a> {
    pub fn new(placing: &'a dyn Placing, noise: Noise) -> Self {
        Self {
            placing,
            data: Cow::Borrowed(placing.data()),
            noise,
            table: noise.table(placing.parameters()),
            tied: OnceLock::new(),
        }
    }

    fn at<'p>(&self, point: &'p [f64]) -> At<'p> {
        At::new(self.noise, point)
    }

    fn commonest(&self) -> Option<Tie> {
        *self.tied.get_or_init(|| {
            let sample = self.recorded()?;
            let longest = sample.x.chunk_by(|a, b| a == b).max_by_key(|run| run.len())?;
            (longest.len() > self.table.len()).then(|| sample.nearest(longest[0]))
        })
    }

    /// The locs can fit as many values exactly as they have variables, or all of one tie. The likelihood
    /// is unbounded if those are more than `alpha / (1 + alpha)` of all.
    fn is_unbounded(&self, at: &[f64], pins: &Pins) -> bool {
        /// From here up, a law can hold a fair maximum apart from that spike.
        const BLUNT: f64 = 0.5;
        let lowest = || {
            let tied = self.commonest().map_or(0.0, |tie| tie.weight);
            let exact = tied.max((self.at(at).own.len() - 1) as f64);
            exact / (self.data.count.total - exact).max(1.0)
        };
        self.noise.is_stable() && pins[ALPHA].is_none() && at[ALPHA] < BLUNT && at[ALPHA] < lowest()
    }
}

impl Model for Conditioned<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.table
    }

    fn count(&self) -> Count {
        self.data.count
    }

    fn variable(&self, at: &[f64], j: usize) -> Variable {
        match j.checked_sub(self.noise.size()) {
            None => self.noise.shape_variable(at, j),
            Some(own) => self.placing.variable(self.at(at), own),
        }
    }

    fn expansion(&self, at: &[f64], j: usize) -> Option<Expansion> {
        self.placing.expansion(self.at(at), j.checked_sub(self.noise.size())?)
    }

    fn point_near(&self, parameters: &[f64]) -> Option<Vec<f64>> {
        let At { shape, own, .. } = self.at(parameters);
        Some([shape, &self.placing.variables(own)?].concat())
    }

    fn settle(&self, from: &[f64], to: &mut [f64]) {
        let seam = self.noise.family.seam(from, to);
        if seam != 0.0 && self.placing.is_natural() {
            self.placing.adjust(&mut to[self.noise.size()..], seam, 1.0);
        }
    }

    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation> {
        let (at, natural) = (self.at(at), self.placing.is_natural());
        self.placing.evaluate(at, Likelihood { data: &self.data, at, natural, precision })
    }

    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<State> {
        let states =
            |points: Vec<Vec<f64>>| points.into_iter().filter_map(|at| search.state(at)).collect();
        if let Some(at) = given {
            let near = Some(self.noise.beside(search, at)).filter(|states| !states.is_empty());
            return near.unwrap_or_else(|| states(self.shaped(search, at, true)));
        }
        if self.noise.is_stable() {
            return states(
                self.placing
                    .rough(search)
                    .iter()
                    .flat_map(|at| self.shaped(search, at, true))
                    .collect(),
            );
        }
        let stable = Conditioned {
            data: Cow::Borrowed(&self.data),
            ..Conditioned::new(self.placing, Noise::stable(self.noise.form))
        };
        self.noise.extended(search, &stable, |at| stable.extent(at))
    }

    fn restarts(&self, search: &Search, first: &Summit) -> Restarts {
        let at = &first.point;
        let mut points = if self.noise.is_stable() {
            self.reshaped(search, at)
        } else {
            self.noise.alternatives(at, self.extent(at))
        };
        for other in self.placing.others(search, self.at(at)) {
            if other[..self.noise.size()] != at[..self.noise.size()] {
                points.extend(self.shaped(search, &other, false));
            }
            points.push(other);
        }
        Restarts { points, floor: self.noise.restart_floor(at[ALPHA]) }
    }

    fn hop(&self, search: &Search, at: &[f64]) -> Option<Vec<f64>> {
        self.on_better_spike(search, at)
    }

    fn is_rugged(&self, at: &[f64]) -> bool {
        /// A search costs in proportion to the rows and the square of the variables.
        const DEAREST: f64 = 2e4;
        let is_cheap = self.data.count.total * (at.len() * at.len()) as f64 <= DEAREST;
        self.noise.is_trapped(at)
            || (self.noise.is_stable() && at[ALPHA] < residuals::PEAKED && is_cheap)
    }

    fn standing(&self, at: &[f64], pins: &Pins) -> Standing {
        if self.noise.is_spiky(at, pins) || self.is_unbounded(at, pins) {
            Standing::Spiky
        } else {
            Standing::Sound
        }
    }

    fn least_ln_width(&self) -> f64 {
        self.placing.least_scale().ln()
    }

    fn doubts(&self, at: &[f64], pins: &Pins) -> Vec<Doubt> {
        let own = self.placing.doubts(self.at(at), &pins[self.noise.size()..]);
        let doubts = [self.noise.doubts(at, pins), own].concat();
        if doubts.is_empty() && self.is_unbounded(at, pins) {
            vec![self.commonest().map_or(Doubt::Spiky, Doubt::NoInteriorMaximum)]
        } else {
            doubts
        }
    }

    fn interval(
        &self,
        at: &[f64],
        pins: &Pins,
        j: usize,
        ends: &dyn Fn(usize) -> Ends,
    ) -> Interval {
        let is_loc = self.placing.loc().is_some_and(|own| self.noise.size() + own == j);
        self.noise.interval((at, pins), j, is_loc, ends)
    }
}
