//! ARMA and GARCH: each value's loc and scale follow from the values before it, by the recursions of
//! `law::series`.
//!
//! The parameters of an ARMA model are scale, mu, ar and ma; those of a GARCH model are mu, omega,
//! arch, leverage, garch, ar and ma. Every value counts in the likelihood.

mod derivatives;
mod start;
pub mod variables;

use std::f64::consts::LN_2;
use std::ops::Range;

use self::derivatives::Sensitivities;
use self::variables::{EDGE, Layout, Orders, pull, pull_gradient};
use super::conditional::sum::{Likelihood, Places};
use super::conditional::{At, Placing};
use super::data::Data;
use super::data::observations::Observations;
use super::data::sample::centre_and_spread;
use crate::error::{Result, ensure};
use crate::infer::Evaluation;
use crate::infer::doubt::Doubt;
use crate::infer::parameters::{Expansion, Parameter, Pins, Variable};
use crate::infer::search::Search;
use crate::law::series::lagged::Lagged;
use crate::law::series::{Arma, Garch, Residuals, Shocks, backcast, check_orders};
use crate::math::elementary::ln;
use crate::math::simd::{fma, vectorized};

/// The least omega, over the power of the spread of the quietest stretch of the series.
const LEAST_OMEGA: f64 = 1e-9;

pub struct SeriesModel<'a> {
    y: &'a [f64],
    /// Measured from `origin`.
    data: Observations,
    layout: Layout,
    /// The median of the values, and their spread.
    origin: f64,
    spread: f64,
    clustering: Option<Clustering>,
}

/// What a GARCH model has beside its parameters.
#[derive(Clone, Copy)]
struct Clustering {
    power: f64,
    backcast: f64,
    least_omega: f64,
    /// About that of a typical error.
    scale: f64,
}

/// The recursions at some parameters.
struct Course {
    arma: Arma,
    filtered: Residuals,
    volatility: Option<Volatility>,
}

struct Volatility {
    garch: Garch,
    shocks: Shocks,
    powers: Lagged,
}

impl Orders {
    /// A bound on the doubles that a fit needs for each value.
    pub fn copies(self) -> usize {
        let mean = 1_usize.saturating_add(self.ar).saturating_add(self.ma).min(1 << 8);
        16 + mean
            + self.volatility.map_or(0, |own| {
                10 + mean
                    + [own.arch, own.leverage, own.garch]
                        .map(|order| order.min(1 << 8))
                        .iter()
                        .sum::<usize>()
            })
    }
}

impl<'a> SeriesModel<'a> {
    pub fn new(given @ Data { y, .. }: Data<'a>, orders: Orders, shapes: usize) -> Result<Self> {
        let lags = orders.volatility.map_or([0; 3], |own| [own.arch, own.leverage, own.garch]);
        check_orders(lags.into_iter().chain([orders.ar, orders.ma]))?;
        ensure!(y.iter().all(|y| y.is_finite()), "the data must be finite");
        let (data, layout) = (Observations::new(given)?, Layout::new(orders));
        let (count, size) = (y.len(), shapes + layout.size());
        ensure!(
            count >= 3 * size,
            "too few values for these orders: {size} parameters need at least {}, got {count}",
            3 * size
        );
        let (origin, spread) = centre_and_spread(&mut y.to_vec());
        ensure!(spread > 0.0, "the data are constant: every value is {origin:?}");
        let clustering = orders.volatility.map(|own| {
            let least_omega = LEAST_OMEGA * quietest(y).min(spread).powf(own.power);
            let largest = y.iter().fold(0.0, |most: f64, y| most.max((y - origin).abs()));
            ensure!(
                least_omega > 1e-280 && largest.powf(own.power) < 1e280,
                "the values to the power {} do not fit in a float: change the unit",
                own.power
            );
            let backcast = own.backcast.unwrap_or_else(|| backcast(y, origin, own.power));
            // The values of an autoregression may wander far beyond its errors.
            let changes =
                || centre_and_spread(&mut y.windows(2).map(|pair| pair[1] - pair[0]).collect()).1;
            let scale = (orders.ar > 0)
                .then(changes)
                .filter(|&own| own > 0.0 && own < spread)
                .unwrap_or(spread);
            Ok(Clustering { power: own.power, backcast, least_omega, scale })
        });
        Ok(Self {
            y,
            data: data.less(origin),
            layout,
            origin,
            spread,
            clustering: clustering.transpose()?,
        })
    }

    fn course(&self, own: &[f64]) -> Course {
        let parameters = self.layout.parameters(own);
        let arma = self.layout.arma(&parameters);
        let filtered = arma.errors(self.y);
        let volatility = self.clustering.map(|Clustering { power, backcast, .. }| {
            let garch = self.layout.garch(&parameters, power, backcast);
            let shocks = garch.shocks(&filtered);
            Volatility { powers: garch.powers(&shocks), garch, shocks }
        });
        Course { arma, filtered, volatility }
    }

    /// `None` outside the box, where a pin may put a variable.
    fn placed(&self, own: &[f64]) -> Option<(Course, Places)> {
        let Layout { leverage, garch, level, .. } = &self.layout;
        if own[leverage.clone()].iter().any(|&x| x < 0.0)
            || own[garch.start..].iter().any(|x| x.abs() >= 1.0)
        {
            return None;
        }
        // Next to several bounds at once, rounding may take a root across the unit circle.
        let course =
            Some(self.course(own)).filter(|course| course.arma.is_causal_and_invertible())?;
        let mut ln_scales = vec![own[*level].ln(); self.y.len()];
        if let Some(Volatility { garch, powers, .. }) = &course.volatility {
            let root = garch.power.recip();
            vectorized!(F => for (log, &own) in ln_scales.iter_mut().zip(powers.now()) {
                *log = fma::<F>(ln::<F>(own), root, -0.5 * LN_2);
            });
        }
        let locs = course.arma.centres(&course.filtered, self.origin);
        Some((course, Places { locs, ln_scales }))
    }

    /// A typical scale of the errors.
    fn scale(&self, own: &[f64]) -> f64 {
        self.clustering.map_or(own[self.layout.level], |own| own.scale)
    }

    /// The steps of mu and of omega.
    fn units(&self, own: &[f64]) -> [f64; 2] {
        let scale = self.scale(own);
        [scale, self.clustering.map_or(1.0, |own| scale.powf(own.power))]
    }

    /// The change of mu that moves the centres by 1 in the long run; or over the sample, if they take longer.
    fn inertia(&self, own: &[f64]) -> f64 {
        let at_one = |block: &Range<usize>, sign: f64| {
            own[block.clone()].iter().map(|x| 1.0 + sign * x).product::<f64>()
        };
        let least = (self.y.len() as f64).sqrt().recip();
        at_one(&self.layout.ma, 1.0).max(least) / at_one(&self.layout.ar, -1.0).max(least)
    }
}

/// The rows without any NaN at either end.
pub fn trimmed(y: &[f64], rows: Range<usize>) -> Range<usize> {
    let mut present = rows.clone().filter(|&t| !y[t].is_nan());
    present
        .next()
        .map_or(rows.end..rows.end, |first| first..present.next_back().unwrap_or(first) + 1)
}

/// The least size of the changes over any stretch of the series, but for stretches that have none.
fn quietest(y: &[f64]) -> f64 {
    const STRETCH: usize = 32;
    let size = |y: &[f64]| {
        y.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>() / y.len() as f64
    };
    y.chunks(STRETCH).map(size).filter(|&size| size > 0.0).fold(f64::INFINITY, f64::min)
}

impl Placing for SeriesModel<'_> {
    fn data(&self) -> &Observations {
        &self.data
    }

    fn response(&self) -> (&[f64], f64) {
        (self.y, self.origin)
    }

    fn parameters(&self) -> Vec<Parameter> {
        self.layout.table()
    }

    fn variable(&self, At { own, .. }: At, j: usize) -> Variable {
        let (layout, open) = (&self.layout, f64::INFINITY);
        match self.clustering {
            _ if j == layout.mu => {
                Variable::linear(self.scale(own), 4.0 * self.inertia(own).max(1.0))
            }
            None if j == layout.level => Variable::positive(),
            // The likelihood has a ridge that is straight in omega and garch, and may end at an omega of 0.
            Some(Clustering { least_omega, .. }) if j == layout.level => {
                let unit = self.units(own)[1];
                Variable::linear(unit, 0.5 + 2.0 * own[j] / unit).within((least_omega, open))
            }
            _ if j < layout.garch.start => Variable::linear(1.0, 0.3 + own[j]).within((0.0, open)),
            _ if j < layout.garch.end => Variable::linear(1.0, 0.3).within((0.0, EDGE)),
            _ => Variable::linear(1.0, 0.4).within((-EDGE, EDGE)),
        }
    }

    fn expansion(&self, at: At, j: usize) -> Option<Expansion> {
        Some(self.layout.expansions(at.own, at.shape.len(), |i| i == j).pop()?.1)
    }

    fn variables(&self, parameters: &[f64]) -> Option<Vec<f64>> {
        self.layout.variables(parameters)
    }

    fn places(&self, at: At) -> Option<Places> {
        Some(self.placed(at.own)?.1)
    }

    fn evaluate(&self, at: At, likelihood: Likelihood) -> Option<Evaluation> {
        let ((course, places), first) = (self.placed(at.own)?, at.shape.len());
        let mut fit = Sensitivities::new(self, &course, first, self.units(at.own))
            .evaluate(&places, likelihood);
        let expansions = self.layout.expansions(at.own, first, |_| true);
        pull(&mut fit.quadratic, &expansions);
        fit.kinks.near.iter_mut().for_each(|kink| pull_gradient(&mut kink.normal, &expansions));
        Some(fit)
    }

    fn adjust(&self, own: &mut [f64], shift: f64, factor: f64) -> bool {
        let Layout { mu, level, garch, .. } = &self.layout;
        own[*mu] += shift * self.scale(own) * self.inertia(own);
        match self.clustering {
            None => own[*level] *= factor,
            Some(Clustering { power, least_omega, .. }) => {
                own[*level..garch.start].iter_mut().for_each(|own| *own *= factor.powf(power));
                own[*level] = own[*level].max(least_omega);
            }
        }
        true
    }

    fn rough(&self, search: &Search) -> Vec<Vec<f64>> {
        start::rough(self, search)
    }

    fn others(&self, search: &Search, first: At) -> Vec<Vec<f64>> {
        start::others(self, search, first)
    }

    fn least_scale(&self) -> f64 {
        self.clustering.map_or(1e-13 * self.spread.max(0.01 * self.origin.abs()), |_| 0.0)
    }

    fn doubts(&self, at: At, pins: &Pins) -> Vec<Doubt> {
        let is_on_edge = |j: usize| pins[j].is_none() && at.own[j].abs() >= EDGE;
        self.layout.ar.clone().any(is_on_edge).then_some(Doubt::UnitRoot).into_iter().collect()
    }
}
