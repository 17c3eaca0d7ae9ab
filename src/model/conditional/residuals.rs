//! Starts for a model, from those of the plain fit of its standardised residuals.

use std::borrow::Cow;

use super::Conditioned;
use super::sum::Frames;
use crate::infer::search::Search;
use crate::law::derivatives::{ALPHA, BETA};
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::model::data::sample::Sample;
use crate::model::data::{Cell, of_row};
use crate::model::independent::pins::LawPins;
use crate::model::independent::start::{self, Problem};
use crate::model::independent::{Independent, multistart};
use crate::model::noise::Noise;

/// With fewer observations for each variable, or a lower alpha, maxima compete.
const AMPLE: f64 = 40.0;
pub const PEAKED: f64 = 0.9;
/// This many residuals give their law as well as a start needs.
const ENOUGH: usize = 20_000;

impl Conditioned<'_> {
    /// The observations, less their locs and over their scales. Their law is the noise's, in the form
    /// of the locs.
    fn residuals(&self, at: &[f64]) -> Option<Sample> {
        let (data, places) = (&*self.data, self.placing.places(self.at(at))?);
        let frames = Frames::new(self.at(at), true, &places);
        // A light tail has to take in every one.
        let is_light = at[ALPHA] == 2.0 || at[BETA].abs() == 1.0;
        let rows = data.counted().step_by(if is_light { 1 } else { data.len().div_ceil(ENOUGH) });
        let standardised = |i: usize, (low, high): Cell| {
            let own = |y: f64| {
                if y.is_finite() { frames.standardised(i, y).clamp(-1e300, 1e300) } else { y }
            };
            (own(low), own(high))
        };
        let is_open = |i: usize| (data.cells[i].1 - data.cells[i].0).is_infinite();
        let rough = |i: usize| {
            if is_open(i) { data.cells[i] } else { (data.stand_in(i), data.stand_in(i)) }
        };
        let cells: Vec<_> = rows.clone().map(|i| standardised(i, rough(i))).collect();
        let bounds: Vec<_> =
            rows.clone().filter_map(|i| Some(standardised(i, of_row(&data.bounds, i)?))).collect();
        let weights: Option<Vec<_>> =
            data.weights.is_some().then(|| rows.map(|i| data.weight(i)).collect());
        Sample::of_cells(&cells, weights.as_deref(), &bounds, 0).ok()
    }

    /// How far the data reach below and above their locs, in scales.
    pub(super) fn extent(&self, at: &[f64]) -> [f64; 2] {
        let Some(places) = self.placing.places(self.at(at)) else { return [1.0; 2] };
        let frames = Frames::new(self.at(at), true, &places);
        let z = self.data.counted().map(|i| frames.standardised(i, self.data.stand_in(i)));
        z.fold([0.0_f64; 2], |[below, above], z| [below.max(-z), above.max(z)])
    }

    /// The law that the residuals have at a point.
    fn law(&self, at: &[f64]) -> Stable {
        let shape = Shape::new(at[ALPHA], at[BETA]);
        Stable::place(shape, 0.0, 1.0, self.form(&shape))
    }

    /// That of the locs. At alpha = 1, S1 depends on the unit, and S0 is near enough for a start.
    fn form(&self, shape: &Shape) -> Form {
        if self.placing.is_natural() || shape.alpha == 1.0 {
            Stable::natural_form(shape)
        } else {
            self.noise.form
        }
    }

    /// The point at which the residuals of `at` have this law, as nearly as the model allows.
    fn with_law(&self, at: &[f64], law: &Stable) -> Vec<f64> {
        let mut point = at.to_vec();
        (point[ALPHA], point[BETA]) = (law.shape.alpha, law.shape.beta);
        let shift = law.to_form(self.form(&law.shape)).loc;
        self.placing.adjust(&mut point[self.noise.size()..], shift, law.scale);
        point
    }

    /// The pins of the residuals' law. If the locs cannot move, they are centred in S0 whatever the form.
    fn law_pins(&self, search: &Search, at: &[f64]) -> LawPins {
        let movable = self.placing.adjust(&mut self.at(at).own.to_vec(), 0.0, 1.0);
        LawPins::new(&[search.pins[ALPHA], search.pins[BETA], (!movable).then_some(0.0)], Form::S0)
    }

    /// Runs `work` on the plain fit of the residuals at a point.
    fn on_residuals<T>(
        &self,
        search: &Search,
        at: &[f64],
        work: impl FnOnce(&Problem, &Search) -> T,
    ) -> Option<T> {
        let (sample, pins) = (self.residuals(at)?, self.law_pins(search, at));
        let model =
            Independent::new(Cow::Borrowed(&sample), Noise::stable(Form::S0), &pins.values, false);
        Some(work(
            &Problem { sample: &sample, pins },
            &Search::new(&model, &pins.values).ok()?.coarse(),
        ))
    }

    /// Whether no path leads to the other side of alpha = 1, as in S1 with the loc held.
    fn is_barred(&self, search: &Search) -> bool {
        let is_held = self.placing.loc().is_none_or(|own| !search.is_free(self.noise.size() + own));
        self.noise.form == Form::S1
            && search.is_free(ALPHA)
            && search.pins[BETA] != Some(0.0)
            && is_held
    }

    /// A rough point with a stable law that suits its residuals; with `several`, also with others
    /// where that one may mislead.
    pub(super) fn shaped(&self, search: &Search, at: &[f64], several: bool) -> Vec<Vec<f64>> {
        if !self.noise.is_stable() {
            return Vec::new();
        }
        let pins = self.law_pins(search, at);
        let laws = self.on_residuals(search, at, |problem, within| {
            // Ties in the response leave half of the residuals nearly equal.
            let octiles = problem.sample.quantile(0.875) - problem.sample.quantile(0.125);
            let spread = problem.sample.spread().max(0.1 * octiles);
            let plain = |(alpha, beta)| {
                pins.law([alpha, beta, problem.sample.quantile(0.5), spread], Form::S0)
            };
            let near = |law| Some(Stable::from_natural(&start::near(problem, within, law)?.point));
            let is_light = pins.values[ALPHA] == Some(2.0)
                || pins.values[BETA].is_some_and(|beta| beta.abs() == 1.0);
            let rough = start::rough(problem).and_then(|law| start::inside(problem, &law));
            // Residuals that are nearly all zero have no quantiles to go by.
            let rough = rough.filter(|law| law.scale > 1e-3 * spread).or_else(|| plain((1.5, 0.0)));
            let (alpha, beta) = rough.map_or((1.5, 0.0), |law| (law.shape.alpha, law.shape.beta));
            let mut laws = vec![if alpha < PEAKED { near(None).or(rough) } else { rough }];
            if several && (self.data.count.total < AMPLE * at.len() as f64 || alpha < PEAKED) {
                laws.extend([(1.8, 0.0), (1.2, -0.7), (1.2, 0.7)].map(plain));
            }
            if several && self.is_barred(search) && alpha < 1.3 {
                laws.extend([(0.8, beta), (1.3, beta), (alpha, 0.0)].map(plain));
            }
            if is_light {
                // A light tail, or the end of the support, must take in every residual.
                let feasible = near(rough).map(|law| law.to_form(Form::S0));
                let widened = feasible
                    .map(|law| Stable::place(law.shape, law.loc, 4.0 * law.scale, Form::S0));
                laws.extend([feasible, widened]);
            }
            laws
        });
        let laws = laws.unwrap_or_else(|| vec![pins.law([1.5, 0.0, 0.0, 1e-3], Form::S0)]);
        let mut points: Vec<_> = laws.iter().flatten().map(|law| self.with_law(at, law)).collect();
        points.dedup();
        points
    }

    /// The point with each of the other laws that may suit its residuals better.
    pub(super) fn reshaped(&self, search: &Search, at: &[f64]) -> Vec<Vec<f64>> {
        let (law, is_barred) = (self.law(at), self.is_barred(search));
        let is_exact =
            self.data.bounds.is_empty() && self.data.cells.iter().all(|cell| cell.0 == cell.1);
        if is_exact && !is_barred && multistart::is_alone(&law.shape, self.data.count.total) {
            return Vec::new();
        }
        let laws = self.on_residuals(search, at, |problem, within| {
            let height =
                within.state(law.to_natural()).map_or(f64::NEG_INFINITY, |state| state.fit.loglik);
            let mut laws = multistart::starts(problem, within, &law, height);
            let mut pins = LawPins { form: Form::S1, ..problem.pins };
            pins.values[2] = Some(law.to_form(Form::S1).loc);
            laws.extend(
                is_barred.then(|| multistart::across_one(&Problem { pins, ..*problem })).flatten(),
            );
            laws
        });
        laws.iter().flatten().map(|law| self.with_law(at, law)).collect()
    }

    pub(super) fn on_better_spike(&self, search: &Search, at: &[f64]) -> Option<Vec<f64>> {
        let law = (self.noise.is_stable() && at[ALPHA] < start::SPIKY_BELOW)
            .then(|| self.law(at).to_form(Form::S1))?;
        let better = self.on_residuals(search, at, |problem, _| {
            start::better_spike(problem, &law, || law.loc)
        })??;
        Some(self.with_law(at, &better))
    }
}
