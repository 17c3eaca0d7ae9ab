//! Starts for a regression in S1 whose scale moves.
//!
//! In S0 its locs are `x . coef + lean * scale`, with `lean = beta tan(pi alpha / 2)`. The data tell
//! the lean much better than alpha or beta, and near alpha = 1 it is large and changes its sign. So
//! the model is first fitted in S0 with the lean as one more variable, and a shape then found for it.

use std::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::Regression;
use crate::infer::Evaluation;
use crate::infer::parameters::{Expansion, Parameter, Variable};
use crate::infer::run::Stopping;
use crate::infer::search::Search;
use crate::law::derivatives::{ALPHA, BETA, LOC};
use crate::law::stable::Form;
use crate::model::conditional::rows::{BLOCK, Slope};
use crate::model::conditional::sum::{Likelihood, Places};
use crate::model::conditional::{At, Conditioned, Placing};
use crate::model::data::observations::Observations;
use crate::model::noise::Noise;
use crate::parallel;

/// Outside these alphas the lean is small, and an ordinary search finds it.
const NEAR_ONE: (f64, f64) = (0.6, 1.5);

/// The regression, and a point of it in S1 at which a search has ended.
struct Leaning<'a>(&'a Regression<'a>, At<'a>);

pub fn starts(regression: &Regression, search: &Search, first: At) -> Option<Vec<Vec<f64>>> {
    /// A beta that is too small for the data to deny.
    const FAINT: f64 = 0.05;
    let is_skewed = search.is_free(ALPHA) && search.pins[BETA] != Some(0.0);
    let is_near = first.shape[ALPHA] > NEAR_ONE.0 && first.shape[ALPHA] < NEAR_ONE.1;
    if !(first.noise.form == Form::S1 && regression.scale.size() > 1 && is_skewed && is_near) {
        return None;
    }
    let leaning = Leaning(regression, first);
    let model = Conditioned::new(&leaning, Noise::stable(Form::S0));
    let (best, _) = Search::new(&model, &search.pins).ok()?.maximum(None, Stopping::SEARCH).ok()?;
    let [alpha, beta, ref own @ .., lean] = *best.point else { return None };
    let with_beta = |beta: f64| [(FRAC_2_PI * (lean / beta).atan()).rem_euclid(2.0), beta];
    let with_alpha = [alpha, lean / (FRAC_PI_2 * alpha).tan()];
    let shapes = [with_beta(beta), with_alpha, with_beta(-FAINT.copysign(beta))];
    let is_valid = |[alpha, beta]: &[f64; 2]| *alpha > 0.5 * NEAR_ONE.0 && beta.abs() <= 1.0;
    Some(shapes.into_iter().filter(is_valid).map(|shape| [&shape, own].concat()).collect())
}

impl Leaning<'_> {
    /// The regression's part of a point, and the lean.
    fn split(at: At) -> (At, f64) {
        let last = at.own.len() - 1;
        (At { own: &at.own[..last], ..at }, at.own[last])
    }
}

impl Placing for Leaning<'_> {
    fn data(&self) -> &Observations {
        self.0.data()
    }

    fn response(&self) -> (&[f64], f64) {
        self.0.response()
    }

    fn parameters(&self) -> Vec<Parameter> {
        [self.0.parameters(), vec![Parameter::real("lean")]].concat()
    }

    fn variable(&self, at: At, j: usize) -> Variable {
        let (inner, lean) = Self::split(at);
        if j < inner.own.len() {
            self.0.variable(inner, j)
        } else {
            Variable::linear(1.0, 4.0 + lean.abs())
        }
    }

    fn expansion(&self, at: At, j: usize) -> Option<Expansion> {
        let inner = Self::split(at).0;
        (j < inner.own.len()).then(|| self.0.expansion(inner, j))?
    }

    fn places(&self, at: At) -> Option<Places> {
        let (inner, lean) = Self::split(at);
        let mut places = self.0.places(inner)?;
        places
            .locs
            .iter_mut()
            .zip(&places.ln_scales)
            .for_each(|(loc, log)| *loc += lean * log.exp());
        Some(places)
    }

    fn evaluate(&self, at: At, likelihood: Likelihood) -> Option<Evaluation> {
        let (Self(regression, _), lean) = (self, Self::split(at).1);
        let [l, s] = regression.blocks(at.shape.len());
        let (fit, _) = likelihood.sum(&self.places(at)?, |rows, total| {
            let mut columns = vec![[0.0; BLOCK]; l.len() + 2 * s.len() + 1];
            for block in parallel::ranges(rows.range.clone(), BLOCK) {
                let (of_loc, rest) = columns.split_at_mut(l.len() + s.len() + 1);
                regression.loc.load::<false>(block.clone(), &mut of_loc[..l.len()]);
                regression.scale.load::<false>(block.clone(), rest);
                for (t, i) in block.clone().map(|i| i - rows.range.start).enumerate() {
                    let (scale, pull) =
                        ((regression.unit * rows.inverse_scales[i]).recip(), rows.slope(LOC)[i]);
                    of_loc[l.len() + s.len()][t] = scale;
                    for (a, column) in rest.iter().enumerate() {
                        of_loc[l.len() + a][t] = lean * scale * column[t];
                        total.hessian[(s.end, s.start + a)] += pull * column[t];
                        (0..=a).for_each(|b| {
                            total.hessian[(s.start + a, s.start + b)] +=
                                pull * lean * column[t] * rest[b][t];
                        });
                    }
                }
                let locs: Vec<Slope> = (l.start..).zip(of_loc.iter().map(|own| &own[..])).collect();
                let ln_scales: Vec<Slope> =
                    (s.start..).zip(rest.iter().map(|own| &own[..])).collect();
                rows.chain(block.start, (regression.unit, &locs), &ln_scales, total);
            }
        });
        Some(fit)
    }

    /// The lean moves every loc by a multiple of its scale.
    fn adjust(&self, own: &mut [f64], shift: f64, factor: f64) -> bool {
        let last = own.len() - 1;
        own[last] = (own[last] + shift) / factor;
        self.0.adjust(&mut own[..last], 0.0, factor);
        true
    }

    fn rough(&self, _: &Search) -> Vec<Vec<f64>> {
        let Self(regression, At { shape, own, .. }) = *self;
        let lean = shape[BETA] * (FRAC_PI_2 * shape[ALPHA]).tan();
        let plain = Conditioned::new(regression, Noise::stable(Form::S0));
        let fresh =
            Search::new(&plain, &[]).map(|search| regression.rough(&search)).unwrap_or_default();
        let fresh = fresh.into_iter().map(|at| [at, vec![0.0]].concat());
        fresh.chain([[shape, own, &[lean]].concat()]).collect()
    }
}
