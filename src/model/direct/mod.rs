//! Estimators that need no likelihood.

pub mod cf;
pub mod percentiles;
pub mod quantiles;
pub mod spectral;
pub mod ustat;

use faer::Mat;

use super::Method;
use super::independent::pins::LawPins;
use super::independent::start::{Problem, loglik_at};
use crate::error::Result;
use crate::infer::doubt::Doubt;
use crate::infer::errors::{Errors, Reason};
use crate::infer::estimate::Estimate;
use crate::infer::run::Run;
use crate::law::derivatives::{ALPHA, BETA, Derivatives, LOC, SCALE};
use crate::law::stable::Stable;
use crate::law::stable::parametric::LOWEST_ALPHA;

/// What an estimator of one stable law finds.
pub struct Direct {
    pub law: Stable,
    pub errors: Errors,
    pub converged: bool,
    /// Terms of a U-statistic whose argument was zero.
    pub left_out: usize,
}

impl Direct {
    /// `covariance` is that of the free ones among the variables of `Derivatives`, for this law.
    fn new(law: Stable, pins: &LawPins, covariance: impl FnOnce(&[usize]) -> Mat<f64>) -> Self {
        let mut errors = Errors::new(reasons(&law, pins), |free| Some(covariance(free)));
        if law.form != pins.form {
            let slopes = Derivatives::relocation(&law, pins.form).gradient;
            errors.shear(|i, j| if i == LOC { slopes[j] } else { 0.0 });
        }
        errors.set_unit(LOC, law.scale);
        errors.set_unit(SCALE, law.scale);
        Self { law, errors, converged: true, left_out: 0 }
    }
}

fn reasons(law: &Stable, pins: &LawPins) -> Vec<Option<Reason>> {
    let (alpha, beta) = (law.shape.alpha, law.shape.beta);
    let reason = |parameter: usize| match parameter {
        _ if !pins.is_free(parameter) => Some(Reason::Pinned),
        ALPHA if alpha == 2.0 || alpha <= LOWEST_ALPHA => Some(Reason::OnBound),
        BETA if alpha == 2.0 => Some(Reason::Idle),
        BETA if beta.abs() == 1.0 => Some(Reason::OnBound),
        _ => None,
    };
    (0..4).map(reason).collect()
}

/// The estimate by one of these methods, with its likelihood.
pub fn estimate(problem @ Problem { sample, pins }: &Problem, method: Method) -> Result<Estimate> {
    let Direct { law, errors, converged, left_out } = match method {
        Method::Cf => cf::estimate(problem)?,
        Method::Ustat => ustat::estimate(problem)?,
        _ => quantiles::estimate(sample, pins, quantiles::FINE)?,
    };
    let law = pins.reported(&law);
    let loglik = loglik_at(sample, &law)(law.loc);
    // The U-statistic searches nothing, and so has no floor.
    let floored = method != Method::Ustat && law.shape.alpha <= LOWEST_ALPHA && pins.is_free(ALPHA);
    let doubts = [
        (!loglik.is_finite()).then_some(Doubt::OutsideSupport),
        sample.dominant_tie().map(Doubt::DominantTie),
        floored.then_some(Doubt::AlphaOnFloor { lowest: LOWEST_ALPHA }),
    ];
    let run = Run {
        loglik,
        converged,
        trace: Vec::new(),
        doubts: doubts.into_iter().flatten().collect(),
    };
    // Beta has no effect on the normal law.
    let free_count =
        pins.free_count() - usize::from(pins.values[ALPHA] == Some(2.0) && pins.is_free(BETA));
    let parameters = law.parameters().to_vec();
    Ok(Estimate { parameters, errors, run, free_count, left_out, ..Estimate::default() }
        .repeated(sample.count()))
}
