//! A tempered Levy motion, whose increments over different gaps differ in shape too.
//!
//! The variables are the law of a step over the median gap. The law over any other time is a smooth
//! and cheap function of those, whose derivatives are taken by differences.

use std::array::from_fn;

use super::Trajectory;
use crate::error::{Error, Result};
use crate::infer::doubt::Doubt;
use crate::infer::estimate::Estimate;
use crate::infer::multistart::{Restarts, Summit};
use crate::infer::parameters::{Expansion, Parameter, Pins, Variable};
use crate::infer::profile::Interval;
use crate::infer::run::Stopping;
use crate::infer::search::{Search, State};
use crate::infer::{Count, Ends, Evaluation, Model, Precision};
use crate::law::derivatives::{BETA, Term};
use crate::law::stable::{Form, Stable};
use crate::law::tempered::Tempered;
use crate::law::terms::Log;
use crate::math::newton::Quadratic;
use crate::math::taylor::Taylor;
use crate::model::conditional::Conditioned;
use crate::model::distances::distances;
use crate::model::masses::Standard;
use crate::model::noise::Noise;
use crate::model::{Options, Task};
use crate::parallel;

const SIZE: usize = 6;
const LOC: usize = 4;
const SCALE: usize = 5;
type StepLaw = [f64; SIZE];

pub struct Increments<'a> {
    path: &'a Trajectory<'a>,
    noise: Noise,
    /// The transitions, by their gap.
    groups: Vec<Vec<usize>>,
    /// Which parameters are pinned at 0. A rate of 0 is the same over any time.
    zeros: [bool; SIZE],
    table: Vec<Parameter>,
}

/// The law after this many median gaps.
fn after(at: &[f64], time: f64) -> Option<StepLaw> {
    Tempered::new(from_fn(|j| at[j])).ok()?.after([at[LOC], at[SCALE]], time).ok()
}

impl<'a> Increments<'a> {
    pub fn new(path: &'a Trajectory, options: &Options) -> Self {
        /// The gaps of an even grid differ by their rounding.
        const SAME: f64 = 1e-9;
        let (gaps, mut rows) = (&path.gaps, (0..path.gaps.len()).collect::<Vec<_>>());
        rows.sort_by(|&i, &j| gaps[i].total_cmp(&gaps[j]));
        let groups =
            rows.chunk_by(|&i, &j| gaps[j] < (1.0 + SAME) * gaps[i]).map(<[_]>::to_vec).collect();
        let zeros = from_fn(|j| options.pins.get(j) == Some(&Some(0.0)));
        Self { path, noise: options.noise, groups, zeros, table: options.noise.law_table() }
    }

    fn stable(&self) -> Conditioned<'a> {
        Conditioned::new(self.path, Noise::stable(Form::S0))
    }

    /// That law; and each of its variables, in steps from there, as a function of the point's.
    fn expanded(&self, at: &[f64], time: f64) -> Option<(StepLaw, [Taylor<SIZE>; SIZE])> {
        /// The differences then have eight digits.
        const STEP: f64 = 1e-4;
        let law = after(at, time)?;
        if time == 1.0 {
            return Some((law, from_fn(|j| Taylor::variable(j, 0.0))));
        }
        let [from, to]: [[Variable; SIZE]; 2] =
            [at, &law].map(|at| from_fn(|j| self.variable(at, j)));
        // Beside a bound the differences are centred further inside.
        let inwards = |j: usize| {
            let [down, up] = [from[j].range.0, from[j].range.1]
                .map(|end| from[j].transform.between(at[j], end).abs());
            f64::from(down < STEP && at[j] != 0.0) - f64::from(up < STEP)
        };
        let centre: StepLaw = from_fn(inwards);
        let probe = |moves: &[(usize, f64)]| {
            let mut steps = centre;
            for &(j, step) in moves {
                steps[j] += step;
            }
            let moved: StepLaw =
                from_fn(|j| from[j].transform.after(at[j], STEP * steps[j], from[j].range));
            let other = after(&moved, time).unwrap_or([f64::NAN; SIZE]);
            from_fn::<_, SIZE, _>(|j| to[j].transform.between(law[j], other[j]))
        };
        let (middle, mut all) = (probe(&[]), [Taylor::constant(0.0); SIZE]);
        for i in 0..SIZE {
            let [low, high] = [-1.0, 1.0].map(|side| probe(&[(i, side)]));
            for (k, own) in all.iter_mut().enumerate() {
                own.gradient[i] = (high[k] - low[k]) / (2.0 * STEP);
                own.hessian[i][i] = (high[k] - 2.0 * middle[k] + low[k]) / (STEP * STEP);
            }
            for j in 0..i {
                let [low, high] = [-1.0, 1.0].map(|side| probe(&[(i, side), (j, side)]));
                for (k, own) in all.iter_mut().enumerate() {
                    let both = (high[k] - 2.0 * middle[k] + low[k]) / (STEP * STEP);
                    own.hessian[i][j] = 0.5 * (both - own.hessian[i][i] - own.hessian[j][j]);
                    own.hessian[j][i] = own.hessian[i][j];
                }
            }
        }
        for own in &mut all {
            for (slope, bends) in own.gradient.iter_mut().zip(&own.hessian) {
                *slope -=
                    STEP * bends.iter().zip(centre).map(|(bend, step)| bend * step).sum::<f64>();
            }
        }
        Some((law, all))
    }

    /// How far the changes reach below and above a step's loc, in its scales.
    fn extent(&self, at: &[f64]) -> [f64; 2] {
        let z = self.path.changes.iter().map(|change| (change - at[LOC]) / at[SCALE]);
        z.fold([0.0_f64; 2], |[below, above], z| [below.max(-z), above.max(z)])
    }
}

impl Model for Increments<'_> {
    fn parameters(&self) -> &[Parameter] {
        &self.table
    }

    fn count(&self) -> Count {
        self.path.data.count
    }

    fn variable(&self, at: &[f64], j: usize) -> Variable {
        self.noise.law_variable(at, j, at[LOC])
    }

    fn expansion(&self, at: &[f64], j: usize) -> Option<Expansion> {
        let is_plain =
            j <= BETA || self.path.gap == 1.0 || (j < LOC && (self.zeros[j] || at[j] == 0.0));
        let lost = || ([f64::NAN; SIZE], [Taylor::constant(0.0); SIZE]);
        let (law, own) =
            (!is_plain).then(|| self.expanded(at, self.path.gap.recip()).unwrap_or_else(lost))?;
        let transform = self.variable(&law, j).transform;
        let mut expansion =
            Expansion { value: law[j], transform, slopes: Vec::new(), bends: Vec::new() };
        expansion.add(1.0, &from_fn::<_, SIZE, _>(|i| i), (&own[j].gradient, &own[j].hessian));
        Some(expansion)
    }

    fn evaluate(&self, at: &[f64], precision: Precision) -> Option<Evaluation> {
        let (Trajectory { gaps, changes, data, .. }, indices) = (self.path, self.noise.indices());
        let parts = parallel::map(self.groups.iter(), |rows| {
            let (law, inner) = self.expanded(at, gaps[rows[rows.len() / 2]])?;
            let rows: Vec<_> = rows.iter().copied().filter(|&i| data.weight(i) > 0.0).collect();
            let (z, mut sum): (Vec<_>, _) = (
                rows.iter().map(|&i| (changes[i] - law[LOC]) / law[SCALE]).collect(),
                Term::default(),
            );
            Standard { noise: self.noise, shape: &law, precision }.visit(
                Log::Pdf,
                &z,
                |k, term| sum.add(&term, data.weight(rows[k])),
            );
            sum.rescale(law[SCALE].ln(), rows.iter().map(|&i| data.weight(i)).sum());
            // The quadratic, at steps that are zero but have derivatives.
            let step = |a: usize| inner[indices[a]];
            let row = |a: usize| {
                (0..SIZE).fold(Taylor::constant(sum.gradient[a]), |row, b| {
                    row + step(b) * (0.5 * sum.hessian[a][b])
                })
            };
            Some((0..SIZE).fold(Taylor::constant(sum.value), |total, a| total + step(a) * row(a)))
        });
        let total =
            parts.into_iter().try_fold(Taylor::constant(0.0), |total, part| Some(total + part?))?;
        let hessian = faer::Mat::from_fn(SIZE, SIZE, |i, j| total.hessian[i][j]);
        let quadratic = Quadratic { gradient: total.gradient.to_vec(), hessian };
        Some(Evaluation { ln_width: at[SCALE].ln(), ..Evaluation::new(total.value, quadratic) })
    }

    fn starts(&self, search: &Search, given: Option<&[f64]>) -> Vec<State> {
        if let Some(at) = given {
            return self.noise.beside(search, at);
        }
        let (stable, pins) = (self.stable(), [&search.pins[..=BETA], &search.pins[LOC..]].concat());
        let best = Search::new(&stable, &pins)
            .and_then(|mut within| within.maximum(None, Stopping::SEARCH));
        let Ok((best, _)) = best else { return Vec::new() };
        let [alpha, beta, loc, scale] =
            Stable::from_natural(&best.point).to_form(Form::S0).parameters();
        let shapes = self
            .noise
            .family
            .extensions([alpha, beta], self.extent(&[alpha, beta, 0.0, 0.0, loc, scale]));
        shapes
            .into_iter()
            .filter_map(|shape| search.state([shape, vec![loc, scale]].concat()))
            .collect()
    }

    fn restarts(&self, _: &Search, first: &Summit) -> Restarts {
        Restarts {
            points: self.noise.alternatives(&first.point, self.extent(&first.point)),
            floor: None,
        }
    }

    fn is_rugged(&self, at: &[f64]) -> bool {
        self.noise.is_trapped(at)
    }

    fn doubts(&self, at: &[f64], pins: &Pins) -> Vec<Doubt> {
        self.noise.doubts(at, pins)
    }

    fn interval(
        &self,
        at: &[f64],
        pins: &Pins,
        j: usize,
        ends: &dyn Fn(usize) -> Ends,
    ) -> Interval {
        self.noise.interval((at, pins), j, false, ends)
    }
}

impl Task for Increments<'_> {
    fn model(&self) -> &dyn Model {
        self
    }

    /// Ties that spoil the stable fit spoil this one.
    fn fit(&self, options: &Options) -> Result<Estimate> {
        let mut fit = Search::new(self, &options.pins)?
            .estimate(options.start.as_deref(), options.stopping)?;
        if fit.run.doubts.is_empty() {
            let stable = Options {
                noise: Noise::stable(Form::S0),
                pins: Vec::new(),
                start: None,
                ..options.clone()
            };
            let is_of_ties = |doubt: &Doubt| {
                matches!(doubt, Doubt::ExcessTie { .. } | Doubt::Cap { .. } | Doubt::Rounded { .. })
            };
            let doubts = self.stable().fit(&stable).map(|fit| fit.run.doubts).unwrap_or_default();
            fit.run.doubts.extend(doubts.into_iter().filter(is_of_ties));
        }
        Ok(fit)
    }

    fn distances(&self, at: &[f64]) -> Result<[f64; 2]> {
        let laws: Option<Vec<_>> = self
            .groups
            .iter()
            .map(|rows| after(at, self.path.gaps[rows[rows.len() / 2]]))
            .collect();
        let laws =
            laws.ok_or_else(|| Error::Invalid("the law of a step does not fit in a float".into()))?;
        distances(&self.path.data, &|x, out| {
            for (rows, law) in self.groups.iter().zip(&laws) {
                let (own, mut odds): (Vec<_>, _) =
                    (rows.iter().map(|&i| x[i]).collect(), vec![0.0; rows.len()]);
                self.noise.family.odds(law, &own, &mut odds);
                rows.iter().zip(odds).for_each(|(&i, odds)| out[i] = odds);
            }
        })
    }
}
