//! Estimation: the likelihood, the EM driver and its E-steps, mixtures, closed-form estimators.

pub mod direct;
pub mod distances;
pub mod elliptical;
mod em;
pub mod likelihood;
pub mod mixture;
pub mod process;
pub mod regression;
pub mod run;
mod ties;

use self::direct::{cf, quantiles, ustat};
use self::likelihood::data::Sample;
use self::likelihood::errors::Errors;
use self::likelihood::observed::recording::Recording;
use self::likelihood::pins::Pins;
use self::likelihood::problem::{LOWEST_ALPHA, Problem};
use self::likelihood::{loglik_at, optimum};
use self::run::{Doubt, Run, Stopping};
use crate::error::{Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::law::stable::Stable;
use crate::law::truncated::Truncated;

/// Below this alpha the peak is so sharp that rounding the location to another form changes the
/// likelihood.
const NEEDLE_BELOW: f64 = 0.15;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Ml,
    Em,
    Quantile,
    Cf,
    Ustat,
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub method: Method,
    pub pins: Pins,
    pub start: Option<Stable>,
    /// The interval to which the sample was truncated.
    pub bounds: Option<(f64, f64)>,
    pub stopping: Stopping,
}

pub struct Fit {
    pub law: Stable,
    pub run: Run,
    pub errors: Errors,
    pub free_count: usize,
    /// Terms of a U-statistic whose argument was zero.
    pub left_out: usize,
}

impl Fit {
    /// An estimate that did not come from the likelihood, which `fit` adds.
    fn direct(law: Stable, errors: Errors, converged: bool) -> Self {
        Self { law, run: Run { converged, ..Run::default() }, errors, free_count: 0, left_out: 0 }
    }
}

impl Options {
    /// The pins, with those that the method implies.
    fn all_pins(&self) -> Pins {
        let mut pins = self.pins;
        for centred in [BETA, LOC].into_iter().filter(|_| self.method == Method::Ustat) {
            pins.values[centred].get_or_insert(0.0);
        }
        pins
    }

    fn fewest(&self) -> usize {
        (self.all_pins().free_count() + 1).max(2)
    }

    /// The data as a sample that suits these options.
    pub fn sample(
        &self,
        y: &[f64],
        weights: Option<&[f64]>,
        recording: Recording,
    ) -> Result<Sample> {
        self.pins.check()?;
        if !recording.is_exact() {
            return self.recorded(y, weights, recording);
        }
        let sample = Sample::new(y, weights, self.fewest())?;
        if let Some((a, b)) = self.bounds {
            ensure!(self.method == Method::Ml, "only method \"ml\" can fit a truncated sample");
            let (low, high) = (sample.x[0], sample.x[sample.x.len() - 1]);
            ensure!(
                a <= low && high <= b,
                "the data run from {low:?} to {high:?}, outside the bounds ({a:?}, {b:?})"
            );
        }
        Ok(sample.grouped())
    }

    fn recorded(&self, y: &[f64], weights: Option<&[f64]>, recording: Recording) -> Result<Sample> {
        ensure!(self.method == Method::Ml, "only method \"ml\" can fit censored or rounded values");
        let cells = recording.cells(y, weights, self.bounds)?;
        let sample = Sample::of_cells(&cells, weights, self.fewest())?;
        ensure!(
            sample.exact().x.len() + sample.intervals().len() > 2 || !self.pins.is_free(SCALE),
            "the data tell only two intervals apart, which says nothing of the scale"
        );
        Ok(sample)
    }
}

/// Fits one law.
pub fn fit(sample: &Sample, options: &Options) -> Result<Fit> {
    let mut fit = estimate(sample, options)?;
    if fit.run.doubts.is_empty() {
        fit.run.doubts = ties::doubts(sample, options, &fit);
    }
    fit.run.repeat(sample.worth);
    fit.errors.repeat(sample.worth);
    Ok(fit)
}

/// The fit, with its likelihood and its errors in the sample's own weights.
fn estimate(sample: &Sample, options: &Options) -> Result<Fit> {
    let pins = options.all_pins();
    let problem = Problem::single(sample, pins, options.bounds);
    let scored = |mut fit: Fit| {
        fit.run.loglik = loglik_at(sample, &fit.law)(fit.law.loc);
        fit.run.doubts.extend((!fit.run.loglik.is_finite()).then_some(Doubt::OutsideSupport));
        fit.run.doubts.extend(sample.dominant_tie().map(Doubt::DominantTie));
        fit
    };
    let mut fit = match options.method {
        Method::Ml | Method::Em => optimum::estimate(&problem, options)?,
        Method::Quantile => scored(quantiles::estimate(sample, &pins, quantiles::FINE)?),
        Method::Cf => scored(cf::estimate(&problem)?),
        Method::Ustat => scored(ustat::estimate(&problem)?),
    };
    let law = pins.reported(&fit.law);
    let found = std::mem::replace(&mut fit.law, law);
    if law.form != found.form && law.shape.alpha < NEEDLE_BELOW {
        let ln_mass = options
            .bounds
            .map_or(Ok(0.0), |bounds| Truncated::new(&law, bounds).map(|law| law.ln_mass))?;
        fit.run.reach(loglik_at(sample, &law)(law.loc) - sample.total * ln_mass);
    }
    // The U-statistic searches nothing, and so has no floor.
    let floored = options.method != Method::Ustat && law.shape.alpha <= LOWEST_ALPHA;
    let collapsed = fit.run.doubts.iter().any(|doubt| matches!(doubt, Doubt::NoInteriorMaximum(_)));
    if floored && pins.is_free(ALPHA) && !collapsed {
        fit.run.doubts.push(Doubt::AlphaOnFloor { lowest: LOWEST_ALPHA });
    }
    if matches!(options.method, Method::Ml | Method::Em) {
        fit.run.doubt_if_flat(&fit.errors);
    }
    // Beta has no effect on the normal law.
    let idle = pins.values[ALPHA] == Some(2.0) && pins.is_free(BETA);
    let free_count = pins.free_count() - usize::from(idle);
    if fit.run.doubts.is_empty() && shares_known(sample, options.bounds) < free_count {
        fit.errors = Errors::new(fit.errors.reasons, |_| None);
        fit.run.doubts.push(Doubt::Flat);
    }
    Ok(Fit { free_count, ..fit })
}

/// How many figures the sample can give. Classes that cover the whole line give only their shares,
/// less one for the sum.
fn shares_known(sample: &Sample, bounds: Option<(f64, f64)>) -> usize {
    let (low, high) = bounds.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
    let cells = sample.intervals();
    let reach = cells.iter().try_fold(low, |end, ((from, to), _)| (*from == end).then_some(*to));
    if sample.exact().x.is_empty() && reach == Some(high) { cells.len() - 1 } else { usize::MAX }
}
