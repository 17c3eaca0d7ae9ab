//! The gradient and the Hessian of a series' likelihood, in its parameters.
//!
//! The slopes of the centres, and those of `s^power`, follow the model's own linear recursions. So do
//! their second derivatives, but only one weighted sum of those is needed. One pass backwards through
//! the transposed recursion, the adjoint, takes the weights to the terms that drive it.

use super::{Course, SeriesModel, Volatility};
use crate::infer::Evaluation;
use crate::infer::kinks::{Kink, Kinks};
use crate::law::derivatives::{LOC, SCALE};
use crate::law::series::lagged::Lagged;
use crate::law::series::{Arma, Residuals, Shocks, raise};
use crate::math::newton::Quadratic;
use crate::math::simd::{fma, sum, vectorized};
use crate::model::conditional::rows::{BLOCK, Rows, Slope, add_cross, dot};
use crate::model::conditional::sum::{Likelihood, Places};
use crate::parallel;

/// Of the centres, in mu, in each `ar` and in each `ma`. A step of mu is this unit.
pub fn centre_slopes(arma: &Arma, filtered: &Residuals, unit: f64) -> Vec<Lagged> {
    let mut of_mu = Lagged::constant(0.0, filtered.errors.now().len());
    let mut rest = unit;
    let (early, late) = of_mu.now_mut().split_at_mut(arma.ar.len());
    for (own, ar) in early.iter_mut().zip(&arma.ar) {
        (*own, rest) = (rest, rest - unit * ar);
    }
    late.fill(rest);
    let others =
        lags(&filtered.deviations, arma.ar.len()).chain(lags(&filtered.errors, arma.ma.len()));
    let mut slopes: Vec<_> = [of_mu].into_iter().chain(others).collect();
    for own in &mut slopes {
        own.recur(-1.0, &arma.ma);
    }
    slopes
}

/// The series at the lags from 1 to `order`.
fn lags(series: &Lagged, order: usize) -> impl Iterator<Item = Lagged> {
    (1..=order).map(|lag| Lagged::new(0.0, series.lag(lag).iter().copied()))
}

fn inner(a: &[f64], b: &[f64]) -> f64 {
    vectorized!(F => dot::<F>(a, b))
}

/// A course, with the first derivatives of all that varies in time.
pub(super) struct Sensitivities<'a> {
    series: &'a SeriesModel<'a>,
    course: &'a Course,
    /// The number of the shape's variables, which precede the model's own.
    first: usize,
    /// The steps of mu and of omega.
    units: [f64; 2],
    /// In the order of `Layout::mean`.
    centres: Vec<Lagged>,
    /// The slope of `|e|^power` in the centre, and the slopes of `s^power` in every parameter.
    rates: Vec<f64>,
    powers: Vec<Lagged>,
}

impl<'a> Sensitivities<'a> {
    pub fn new(
        series: &'a SeriesModel<'a>,
        course: &'a Course,
        first: usize,
        units: [f64; 2],
    ) -> Self {
        let centres = centre_slopes(&course.arma, &course.filtered, units[0]);
        let mut tangents =
            Self { series, course, first, units, centres, rates: Vec::new(), powers: Vec::new() };
        if let Some(volatility) = &course.volatility {
            let power = volatility.garch.power;
            tangents.rates = tangents.sizes(power - 1.0);
            vectorized!(_F => for (rate, &e) in tangents.rates.iter_mut().zip(course.filtered.errors.now()) {
                *rate *= if e < 0.0 { power } else { -power };
            });
            tangents.powers = tangents.power_slopes(volatility);
        }
        tangents
    }

    /// `|e|^exponent`. If that is singular, it is capped over the errors that the estimate of a centre
    /// cannot tell from zero: else the least of them would rule the sum.
    fn sizes(&self, exponent: f64) -> Vec<f64> {
        let errors = self.course.filtered.errors.now();
        let least = if exponent < 0.0 { self.units[0] / (errors.len() as f64).sqrt() } else { 0.0 };
        let mut sizes = vec![0.0; errors.len()];
        vectorized!(F => {
            sizes.iter_mut().zip(errors).for_each(|(size, e)| *size = e.abs().max(least));
            raise::<F>(&mut sizes, exponent);
        });
        sizes
    }

    fn shock_slopes(&self, centres: &Lagged) -> Shocks {
        vectorized!(_F => {
            let all = Lagged::new(0.0, self.rates.iter().zip(centres.now()).map(|(a, b)| a * b));
            Shocks::new(all, self.course.filtered.errors.now(), 0.0)
        })
    }

    fn power_slopes(&self, Volatility { garch, shocks, powers }: &Volatility) -> Vec<Lagged> {
        let zero = || Lagged::constant(0.0, self.rates.len());
        let mut of_omega = zero();
        of_omega.now_mut().fill(self.units[1]);
        let terms =
            [(&shocks.all, &garch.arch), (&shocks.falls, &garch.leverage), (powers, &garch.garch)];
        let direct = [of_omega]
            .into_iter()
            .chain(terms.into_iter().flat_map(|(series, own)| lags(series, own.len())));
        let direct = direct.map(|mut own| {
            own.recur(1.0, &garch.garch);
            own
        });
        let mut of_mean =
            self.centres.iter().map(|own| garch.driven(zero(), &self.shock_slopes(own)));
        of_mean.next().into_iter().chain(direct).chain(of_mean).collect()
    }

    /// The indices in the point of the mean's variables, with their slopes.
    fn mean(&self) -> impl Iterator<Item = (usize, &Lagged)> + Clone {
        self.series.layout.mean().map(|j| self.first + j).zip(&self.centres)
    }

    pub fn evaluate(&self, places: &Places, likelihood: Likelihood) -> Evaluation {
        let (mut fit, parts) = likelihood.sum(places, |rows, total| self.chain(rows, total));
        // The slopes of the likelihood in each centre and in each `s^power`.
        let [mut by_centre, mut by_power] = [0, 1].map(|side| {
            let mut all = Lagged::constant(0.0, parts.iter().map(|part| part[side].len()).sum());
            let rest = all.now_mut();
            parts.iter().fold(rest, |rest, part| {
                let (own, rest) = rest.split_at_mut(part[side].len());
                own.copy_from_slice(&part[side]);
                rest
            });
            all
        });
        drop(parts);
        if let Some(volatility) = &self.course.volatility {
            by_power = by_power.recur_back(1.0, &volatility.garch.garch);
            fit.kinks = self.add_volatility(
                volatility,
                by_power.now(),
                by_centre.now_mut(),
                &mut fit.quadratic,
            );
        }
        self.add_mean(by_centre, &mut fit.quadratic);
        fit.quadratic.mirror();
        fit
    }

    /// The chain rule to first order. It returns the rows' slopes in their centres and in `s^power`.
    fn chain(&self, rows: &mut Rows, total: &mut Quadratic) -> [Vec<f64>; 2] {
        let (range, ones) = (rows.range.clone(), [1.0; BLOCK]);
        let by_centre =
            rows.slope(LOC).iter().zip(rows.inverse_scales).map(|(a, b)| a * b).collect();
        // The slope of a row's log scale in `s^power`, whose own slope is a part of the row's bend.
        let mut rates = Vec::new();
        if let Some(Volatility { garch, powers, .. }) = &self.course.volatility {
            rates = powers.now()[range.clone()].to_vec();
            vectorized!(_F => for own in &mut rates {
                *own = (garch.power * *own).recip();
            });
            rows.bend_scale(-garch.power);
        }
        let mut columns = vec![[0.0; BLOCK]; self.powers.len()];
        for block in parallel::ranges(range.clone(), BLOCK) {
            vectorized!(_F => for (column, slopes) in columns.iter_mut().zip(&self.powers) {
                let pairs = slopes.now()[block.clone()].iter().zip(&rates[block.start - range.start..]);
                column.iter_mut().zip(pairs).for_each(|(own, (slope, rate))| *own = slope * rate);
            });
            let locs: Vec<Slope> =
                self.mean().map(|(j, own)| (j, &own.now()[block.clone()])).collect();
            let ln_scales: Vec<Slope> = if columns.is_empty() {
                vec![(self.first + self.series.layout.level, &ones)]
            } else {
                (self.first..).zip(columns.iter().map(|own| &own[..])).collect()
            };
            rows.chain(block.start, (1.0, &locs), &ln_scales, total);
        }
        rates.iter_mut().zip(rows.slope(SCALE)).for_each(|(rate, slope)| *rate *= slope);
        [by_centre, rates]
    }

    /// The second derivatives of `s^power`, given the adjoint of its recursion. What passes on through
    /// the errors is added to `by_centre`.
    fn add_volatility(
        &self,
        Volatility { garch, .. }: &Volatility,
        adjoint: &[f64],
        by_centre: &mut [f64],
        total: &mut Quadratic,
    ) -> Kinks {
        let (layout, errors) = (&self.series.layout, self.course.filtered.errors.now());
        let mut add = |terms: &std::ops::Range<usize>, j: usize, slopes: &Lagged| {
            for (lag, i) in (1..).zip(terms.clone()) {
                add_cross(total, (self.first + i, j), inner(adjoint, slopes.lag(lag)));
            }
        };
        (self.first..).zip(&self.powers).for_each(|(j, slopes)| add(&layout.garch, j, slopes));
        for (j, centres) in self.mean() {
            let Shocks { all, falls } = self.shock_slopes(centres);
            add(&layout.arch, j, &all);
            add(&layout.leverage, j, &falls);
        }
        // The slopes of the likelihood in each shock, and what a fall adds to them.
        let [mut by_shock, by_fall] = [&garch.arch, &garch.leverage].map(|terms| {
            let mut own = vec![0.0; errors.len()];
            vectorized!(F => for (lag, &term) in (1..).zip(terms) {
                own.iter_mut().zip(&adjoint[lag..]).for_each(|(own, &later)| *own = fma::<F>(term, later, *own));
            });
            own
        });
        let near = if garch.power == 1.0 {
            self.kinks(|t| by_shock[t] + 0.5 * by_fall[t], total.gradient.len())
        } else {
            Vec::new()
        };
        vectorized!(F => for t in 0..errors.len() {
            by_shock[t] += if errors[t] < 0.0 { by_fall[t] } else { 0.0 };
            by_centre[t] = fma::<F>(by_shock[t], self.rates[t], by_centre[t]);
        });
        if garch.power != 1.0 {
            let (sizes, factor) =
                (self.sizes(garch.power - 2.0), garch.power * (garch.power - 1.0));
            for (k, (i, slopes)) in self.mean().enumerate() {
                let terms = slopes.now().iter().zip(&sizes).zip(&by_shock);
                let weighted: Vec<_> =
                    terms.map(|((slope, size), weight)| slope * size * weight).collect();
                for (j, others) in self.mean().take(k + 1) {
                    total.hessian[(i, j)] += factor * inner(&weighted, others.now());
                }
            }
        }
        Kinks {
            variables: self.mean().filter(|_| garch.power < 2.0).map(|own| own.0).collect(),
            near,
        }
    }

    /// The nearest of those at which the likelihood has `weight(t) * |e[t]|`, in a model of `size` variables.
    fn kinks(&self, weight: impl Fn(usize) -> f64, size: usize) -> Vec<Kink> {
        /// About this many errors, for each variable of the mean, are near enough to zero.
        const NEAR: usize = 6;
        let (errors, most) = (self.course.filtered.errors.now(), NEAR * self.centres.len());
        let reach = 2.0 * self.units[0] * most as f64 / errors.len() as f64;
        let mut times: Vec<_> = (0..errors.len()).filter(|&t| errors[t].abs() < reach).collect();
        times.sort_by(|&a, &b| errors[a].abs().total_cmp(&errors[b].abs()));
        // Tied values share a kink.
        let is_same = |&a: &usize, &b: &usize| {
            errors[a] == errors[b] && self.centres.iter().all(|own| own.now()[a] == own.now()[b])
        };
        let kink = |times: &[usize]| {
            let mut normal = vec![0.0; size];
            self.mean().for_each(|(j, slopes)| normal[j] = -slopes.now()[times[0]]);
            Kink {
                weight: times.iter().map(|&t| weight(t)).sum(),
                offset: errors[times[0]],
                normal,
            }
        };
        times.chunk_by(is_same).map(kink).take(most).collect()
    }

    /// The second derivatives of the centres.
    fn add_mean(&self, by_centre: Lagged, total: &mut Quadratic) {
        let layout = &self.series.layout;
        let adjoint = by_centre.recur_back(-1.0, &self.course.arma.ma);
        for (lag, i) in (1..).zip(layout.ar.clone()) {
            add_cross(
                total,
                (self.first + i, self.first + layout.mu),
                -self.units[0] * sum(&adjoint.now()[lag..]),
            );
        }
        for (lag, i) in (1..).zip(layout.ma.clone()) {
            for (j, slopes) in self.mean() {
                add_cross(total, (self.first + i, j), -inner(adjoint.now(), slopes.lag(lag)));
            }
        }
    }
}
