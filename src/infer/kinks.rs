//! Likelihoods that have terms such as `|e|`. The maximum often lies where one of those is zero, and
//! Newton's step alone would cross that kink for ever.

use super::Precision;
use super::planes::{add_multiple, dot};
use super::run::Stopping;
use super::search::{Search, State};
use crate::math::newton::{Quadratic, Room, Step};

#[derive(Clone, Default)]
pub struct Kinks {
    /// Those in which the likelihood is not smooth.
    pub variables: Vec<usize>,
    /// The kinks that are next to the point.
    pub near: Vec<Kink>,
}

/// The term `weight * |offset + normal . change|`. The gradient has it with the sign of the offset,
/// and zero counts as positive.
#[derive(Clone)]
pub struct Kink {
    pub weight: f64,
    pub offset: f64,
    pub normal: Vec<f64>,
}

/// A step that would gain more than this is too long for any kink to stop it.
const LONG: f64 = 0.1;

fn sign(x: f64) -> f64 {
    if x < 0.0 { -1.0 } else { 1.0 }
}

impl Search<'_> {
    /// The maximum of the quadratic with its kinks, given that without.
    pub(super) fn over_kinks(&self, state: &State, step: Step) -> Option<Step> {
        let State { point, fit } = state;
        if fit.kinks.near.is_empty() || step.gain > LONG {
            return Some(step);
        }
        let mut best = self.over_concave(state, fit.quadratic.clone(), step)?;
        if self.precision == Precision::Coarse || best.gain > Stopping::HARMLESS {
            return Some(best);
        }
        // A convex kink parts two maxima, and the other may be the higher.
        for Kink { weight, offset, normal } in fit.kinks.near.iter().filter(|own| own.weight > 0.0)
        {
            let (mut beyond, drop) = (fit.quadratic.clone(), 2.0 * weight * offset.abs());
            add_multiple(&mut beyond.gradient, -2.0 * weight * sign(*offset), normal);
            let is_higher = |step: &Step| step.gain - drop > best.gain + Stopping::HARMLESS;
            let step = self.step_in(point, &beyond, |_, room| room).filter(is_higher);
            if let Some(step) =
                step.and_then(|step| self.over_concave(state, beyond, step)).filter(is_higher)
            {
                best = Step { gain: step.gain - drop, ..step };
            }
        }
        Some(best)
    }

    /// A concave `weight * |x|` is the least of `weight * slope * x` for a slope in [-1, 1], so this is a
    /// descent in those slopes, one at a time.
    fn over_concave(
        &self,
        State { point, fit }: &State,
        mut quadratic: Quadratic,
        mut step: Step,
    ) -> Option<Step> {
        const MOST_ROUNDS: usize = 30;
        /// In the log-likelihood.
        const NOTHING: f64 = 1e-12;
        let kinks: Vec<_> = fit.kinks.near.iter().filter(|own| own.weight < 0.0).collect();
        let solve = |quadratic: &Quadratic| self.step_in(point, quadratic, |_, room| room);
        let mut slopes: Vec<_> = kinks.iter().map(|kink| sign(kink.offset)).collect();
        for _ in 0..MOST_ROUNDS {
            let mut is_settled = true;
            for (kink, slope) in kinks.iter().zip(&mut slopes) {
                let reached = |step: &Step| kink.offset + dot(&kink.normal, &step.change);
                let before = reached(&step);
                let turn = sign(before) - *slope;
                if (kink.weight * turn * before).abs() < NOTHING {
                    continue;
                }
                add_multiple(&mut quadratic.gradient, kink.weight * turn, &kink.normal);
                (step, *slope, is_settled) = (solve(&quadratic)?, sign(before), false);
                let after = reached(&step);
                if after * before < 0.0 {
                    let back = turn * after / (before - after);
                    add_multiple(&mut quadratic.gradient, kink.weight * back, &kink.normal);
                    (step, *slope) = (solve(&quadratic)?, *slope + back);
                }
            }
            if is_settled {
                break;
            }
        }
        let lift =
            |(kink, slope): (&Kink, f64)| kink.weight * (slope * kink.offset - kink.offset.abs());
        step.gain += kinks.into_iter().zip(slopes).map(lift).sum::<f64>();
        Some(step)
    }

    /// The step in the smooth variables alone. It ends a climb that has stalled, as on a cusp.
    pub(super) fn smooth_step(&self, State { point, fit }: &State) -> Option<Step> {
        let room = |j, room| if fit.kinks.variables.contains(&j) { Room::HELD } else { room };
        self.step_in(point, &fit.quadratic, room)
    }
}

impl Kinks {
    /// Whether they can be why this step gained nothing.
    pub(super) fn can_stop(&self, step: &Step) -> bool {
        !self.variables.is_empty() && step.gain < 5.0 * LONG
    }
}
