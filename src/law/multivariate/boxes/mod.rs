//! The probability of a box under an elliptical law, by randomised quasi-Monte Carlo.
//!
//! Given its mixing variable P, `X = sqrt(2P) L N` is normal. P takes the first coordinate of a
//! cube, and the normal box the others. Both are drawn where the box is likely, so the relative
//! error hardly depends on how far out it lies.

mod normal;
mod sizes;
mod slab;

use std::f64::consts::SQRT_2;

use faer::{Mat, MatRef};

use self::normal::NormalBox;
use self::sizes::Sizes;
use self::slab::Slab;
use crate::error::{Result, ensure};
use crate::law::bulk::Function;
use crate::law::stable::{Form, Stable};
use crate::law::truncated::Truncated;
use crate::math::sobol::{Sobol, polynomials};
use crate::math::table::BLOCK;
use crate::parallel;

pub const REPLICATES: usize = 10;
/// Student's t would give 99% at 3.25, but these errors have heavier tails than the normal law's.
const CONFIDENCE: f64 = 4.0;
/// Each tilt is cubic in the number of bounded coordinates.
const MOST_COORDINATES: usize = 1000;

/// When the integration ends.
#[derive(Clone, Copy)]
pub struct Goal {
    pub tol: f64,
    pub rtol: f64,
    /// The most coordinates that a replicate may draw.
    pub work: usize,
}

#[derive(Clone, Copy)]
pub struct BoxEstimate {
    pub value: f64,
    pub error: f64,
}

/// The bounded coordinates of a box, for a law of unit scales that is centred at zero.
pub struct Region {
    margin: Stable,
    correlation: Mat<f64>,
    slabs: Vec<Slab>,
    /// The probability of the least likely coordinate.
    least: f64,
}

impl Region {
    pub fn new(
        alpha: f64,
        loc: &[f64],
        dispersion: MatRef<'_, f64>,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<Self> {
        let margin = Stable::new(alpha, 0.0, 0.0, 1.0, Form::S0)?;
        let is_bounded = |&i: &usize| lower[i] > f64::NEG_INFINITY || upper[i] < f64::INFINITY;
        let bounded: Vec<_> = (0..loc.len()).filter(is_bounded).collect();
        let d = bounded.len();
        ensure!(
            d <= MOST_COORDINATES,
            "a box may bound at most {MOST_COORDINATES} coordinates, got {d}"
        );
        let scale = |i: usize| dispersion[(i, i)].sqrt();
        let mass = |&i: &usize| {
            let law = Stable::place(margin.shape, loc[i], scale(i), Form::S0);
            Truncated::new(&law, (lower[i], upper[i])).map_or(0.0, |law| law.ln_mass.exp())
        };
        let slab = |&i: &usize| {
            Slab::new(lower[i], upper[i]).mapped(1.0, loc[i]).mapped(1.0 / scale(i), 0.0)
        };
        let correlation = |i, j| dispersion[(i, j)] / scale(i) / scale(j);
        Ok(Self {
            margin,
            correlation: Mat::from_fn(d, d, |i, j| correlation(bounded[i], bounded[j])),
            slabs: bounded.iter().map(slab).collect(),
            least: bounded.iter().map(mass).fold(1.0, f64::min),
        })
    }

    /// The probability, if it needs no integration.
    pub fn exact(&self) -> Option<BoxEstimate> {
        let plain = self.slabs.len() <= 1 || self.least == 0.0;
        plain.then_some(BoxEstimate { value: self.least, error: 0.0 })
    }

    pub fn probability(&self, goal: Goal, seeds: [u64; REPLICATES]) -> BoxEstimate {
        /// The draws would too seldom meet an outside that is less likely than this.
        const RARE: f64 = 0.01;
        /// Past this many coordinates the outside has too many parts.
        const FEW: usize = 20;
        let exits: Vec<_> = self.exits().collect();
        let outside: f64 = exits.iter().map(|exit| exit.2).sum();
        let BoxEstimate { value, error } = if outside < RARE && self.slabs.len() <= FEW {
            self.by_complement(&exits, goal, seeds)
        } else {
            self.integrate(&self.slabs, goal, seeds)
        };
        // The margins bound the probability on both sides (Bonferroni).
        let gap = (outside - (1.0 - self.least)).max(0.0);
        BoxEstimate { value: value.max(1.0 - outside).min(self.least), error: error.min(gap) }
    }

    /// Each half line outside a coordinate's slab, with its probability.
    fn exits(&self) -> impl Iterator<Item = (usize, Slab, f64)> {
        let exits = self.slabs.iter().enumerate().flat_map(|(k, slab)| {
            let below = (
                k,
                Slab::new(f64::NEG_INFINITY, slab.lower),
                Function::Cdf.at(&self.margin, slab.lower),
            );
            [
                below,
                (
                    k,
                    Slab::new(slab.upper, f64::INFINITY),
                    Function::Sf.at(&self.margin, slab.upper),
                ),
            ]
        });
        exits.filter(|exit| exit.2 > 0.0)
    }

    /// One less the far boxes in which each coordinate in turn is the first to be outside.
    fn by_complement(
        &self,
        exits: &[(usize, Slab, f64)],
        goal: Goal,
        seeds: [u64; REPLICATES],
    ) -> BoxEstimate {
        let parts = exits.len().max(1);
        let tol = goal.tol.min(0.5 * goal.rtol) / parts as f64;
        let goal = Goal { tol, rtol: f64::INFINITY, work: goal.work / parts };
        exits.iter().fold(BoxEstimate { value: 1.0, error: 0.0 }, |rest, &(k, exit, mass)| {
            let part = if k == 0 {
                BoxEstimate { value: mass, error: 0.0 }
            } else {
                self.integrate(&[&self.slabs[..k], &[exit]].concat(), goal, seeds)
            };
            BoxEstimate { value: rest.value - part.value, error: rest.error + part.error }
        })
    }

    /// The probability of these slabs for the first coordinates. The points double until the
    /// replicates agree.
    fn integrate(&self, slabs: &[Slab], goal: Goal, seeds: [u64; REPLICATES]) -> BoxEstimate {
        let (alpha, d) = (self.margin.shape.alpha, slabs.len());
        // A heavy tail reaches a far box by its size.
        let reach = slabs.iter().map(|slab| slab.distance()).fold(SQRT_2, f64::max);
        let typical = if alpha < 2.0 { reach } else { SQRT_2 };
        let normal = NormalBox::new(self.correlation.get(..d, ..d), slabs, typical);
        let sizes = Sizes::new(alpha, &normal);
        let total = sizes.ln_total.exp();
        if total == 0.0 {
            return BoxEstimate { value: 0.0, error: 0.0 };
        }
        let polynomials: Vec<_> = polynomials().take(d).collect();
        let mut replicates =
            seeds.map(|seed| Replicate { points: Sobol::new(&polynomials, seed), sums: [0.0; 2] });
        let (mut done, mut more) = (0, 2 * BLOCK);
        loop {
            let means = parallel::map(replicates.iter_mut(), |replicate| {
                replicate.extend(&normal, &sizes, more)
            });
            done += more;
            let count = REPLICATES as f64;
            let mean = means.iter().sum::<f64>() / count;
            let variance =
                means.iter().map(|own| (own - mean).powi(2)).sum::<f64>() / (count - 1.0);
            let (value, error) = (total * mean, total * CONFIDENCE * (variance / count).sqrt());
            if error <= goal.tol.min(goal.rtol * value) || 2 * done * d > goal.work {
                return BoxEstimate { value, error };
            }
            more = done;
        }
    }
}

struct Replicate {
    points: Sobol,
    /// Of the weighted ratios of a draw's weight to its bound, and of those weights.
    sums: [f64; 2],
}

impl Replicate {
    /// The mean ratio, after `count` more points.
    fn extend(&mut self, normal: &NormalBox, sizes: &Sizes, count: usize) -> f64 {
        let width = 1 + normal.dimension();
        let mut cube = vec![0.0; BLOCK * width];
        for _ in 0..count / BLOCK {
            parallel::checkpoint();
            cube.chunks_exact_mut(width).for_each(|point| self.points.next(point));
            // This substitution crowds the sizes into both tails, where the ratio is least smooth.
            let uniforms: Vec<_> =
                cube.iter().step_by(width).map(|u| u * u * (3.0 - 2.0 * u)).collect();
            let draws = sizes.draws(&uniforms);
            let mut logs: Vec<_> = draws.iter().map(|draw| -draw.ln_bound()).collect();
            // A coordinate waits for those before it, so the processor is given many points at once.
            for k in 0..normal.dimension() {
                for ((point, draw), log) in cube.chunks_exact_mut(width).zip(&draws).zip(&mut logs)
                {
                    *log += normal.draw(k, draw.size, draw.mean(k), &mut point[1..]);
                }
            }
            for (u, log) in cube.iter().step_by(width).zip(logs) {
                let weight = u * (1.0 - u);
                self.sums = [self.sums[0] + weight * log.exp(), self.sums[1] + weight];
            }
        }
        self.sums[0] / self.sums[1]
    }
}
