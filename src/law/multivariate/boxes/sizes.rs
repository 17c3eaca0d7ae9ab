//! The size `sqrt(2P)` of the normal law, drawn where the box is likely.
//!
//! A size is known by its level: the point of Laplace's law that has the same tails. The log of
//! Laplace's density is a broken line, and so is the sum of it and of Botev's bound, interpolated
//! between knots. That sum is the log density of the draws.

use std::f64::consts::{LN_2, SQRT_2};

use super::normal::{NormalBox, Tilt};
use crate::law::stable::quantile::Inverter;
use crate::law::stable::shape::{Axis, Shape};
use crate::math::chebyshev::POINTS;
use crate::math::table::{Demand, Smooth, Table};

/// Both tails of the levels leave the doubles before this.
const LAST_LEVEL: f64 = 768.0;
/// Levels whose density is this many e-folds below the highest need no care.
const DEPTH: f64 = 25.0;

/// The log size as a function of the level.
#[derive(Clone, Copy)]
struct LnSizes(Shape);

impl LnSizes {
    fn at(self, inverter: &mut Inverter, level: f64) -> f64 {
        /// Keeps a size and its inverse within the doubles.
        const LIMIT: f64 = 700.0;
        let odds = (level.abs() + (2.0 - (-level.abs()).exp()).ln()).copysign(level);
        let ln_p = inverter.point(odds).ln_s1 + self.0.cos.ln() / self.0.alpha;
        (0.5 * (LN_2 + ln_p)).clamp(-LIMIT, LIMIT)
    }
}

impl Smooth<1> for LnSizes {
    fn widest(&self) -> usize {
        32
    }

    fn coordinates(&self, levels: &[f64], t: &mut [f64]) {
        t.copy_from_slice(levels);
    }

    fn sample(&self, levels: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
        /// Far below any error that the integration can reach.
        const ALLOWED: f64 = 1e-11;
        let mut values = [[0.0]; POINTS];
        self.exact(levels, &mut values);
        (values, [ALLOWED])
    }

    fn exact(&self, levels: &[f64], out: &mut [[f64; 1]]) {
        let mut inverter = Inverter::new(Axis::new(self.0));
        for (value, &level) in out.iter_mut().zip(levels) {
            *value = [self.at(&mut inverter, level)];
        }
    }
}

#[derive(Clone)]
struct Knot {
    level: f64,
    tilt: Tilt,
    /// Whether the bound is straight enough from here to the next knot.
    settled: bool,
}

impl Knot {
    fn height(&self) -> f64 {
        self.tilt.ln_bound - self.level.abs()
    }
}

/// Halves the stretches that may matter, until the bound is straight on each.
fn knots(tilt: impl Fn(f64) -> Tilt) -> Vec<Knot> {
    /// How far the bound may bend on the likeliest stretch, and the longest that can be judged so.
    const BEND: f64 = 0.03;
    const LONGEST: f64 = 6.0;
    /// The bound for a tiny alpha is a step, which this many knots resolve well enough.
    const MOST_KNOTS: usize = 400;
    let knot = |level| Knot { level, tilt: tilt(level), settled: false };
    let mut knots = Vec::from([-LAST_LEVEL, 0.0, LAST_LEVEL].map(knot));
    while knots.len() < MOST_KNOTS {
        let top = |of: fn(&Knot) -> f64| knots.iter().map(of).fold(f64::MIN, f64::max);
        let (highest, peak) = (top(Knot::height), top(|knot| knot.tilt.ln_bound));
        // The probability is log-concave in 1 / size, so only beside its peak can it exceed both ends.
        let ceiling = |(i, pair): (usize, &[Knot])| {
            let bound = pair[0].tilt.ln_bound.max(pair[1].tilt.ln_bound);
            let nearest = pair[0].level.abs().min(pair[1].level.abs());
            let hidden = bound == peak && pair[1].level - pair[0].level > 0.01 * LONGEST;
            (i, if hidden { 0.0 } else { bound } - nearest)
        };
        let open = knots.windows(2).enumerate().filter(|(_, pair)| !pair[0].settled).map(ceiling);
        let next = open.max_by(|a, b| a.1.total_cmp(&b.1));
        let Some((i, ceiling)) = next.filter(|(_, ceiling)| *ceiling > highest - DEPTH) else {
            break;
        };
        let (left, right) = (&knots[i], &knots[i + 1]);
        let middle = knot(left.level.midpoint(right.level));
        let bend = (middle.height() - left.height().midpoint(right.height())).abs();
        let allowed = BEND * (0.4 * (highest - ceiling).max(0.0)).exp();
        knots[i].settled = right.level - left.level <= LONGEST && bend < allowed;
        knots.insert(i + 1, Knot { settled: knots[i].settled, ..middle });
    }
    knots
}

/// A size, with the tilts on either side of it and its place between them.
pub struct Draw<'a> {
    pub size: f64,
    tilts: [&'a Tilt; 2],
    fraction: f64,
}

impl Draw<'_> {
    fn between(&self, left: f64, right: f64) -> f64 {
        left + self.fraction * (right - left)
    }

    pub fn mean(&self, k: usize) -> f64 {
        self.between(self.tilts[0].means[k], self.tilts[1].means[k])
    }

    pub fn ln_bound(&self) -> f64 {
        self.between(self.tilts[0].ln_bound, self.tilts[1].ln_bound)
    }
}

pub struct Sizes {
    knots: Vec<Knot>,
    /// The share of the draws below each knot.
    shares: Vec<f64>,
    /// `None` for the normal law, which has one size.
    table: Option<Table<LnSizes, 1>>,
    /// The log of the mean of the interpolated bound.
    pub ln_total: f64,
}

impl Sizes {
    pub fn new(alpha: f64, normal: &NormalBox) -> Self {
        if alpha == 2.0 {
            let knot = Knot { level: 0.0, tilt: normal.tilt(SQRT_2), settled: true };
            return Self {
                ln_total: knot.height(),
                knots: vec![knot],
                shares: Vec::new(),
                table: None,
            };
        }
        let ln_sizes = LnSizes(Shape::new((0.5 * alpha).max(f64::MIN_POSITIVE), 1.0));
        let size = |level| ln_sizes.at(&mut Inverter::new(Axis::new(ln_sizes.0)), level).exp();
        let knots = knots(|level| normal.tilt(size(level)));
        let highest = knots.iter().map(Knot::height).fold(f64::MIN, f64::max);
        let mut shares = vec![0.0];
        for (i, pair) in knots.windows(2).enumerate() {
            let (a, b) = (pair[0].height(), pair[1].height());
            let fall = (a - b).abs().max(f64::MIN_POSITIVE);
            let mean = (a.max(b) - highest).exp() * -(-fall).exp_m1() / fall;
            shares.push(shares[i] + mean * (pair[1].level - pair[0].level));
        }
        let total = shares[knots.len() - 1];
        let shares: Vec<_> = shares.iter().map(|share| share / total).collect();
        let mut sizes = Self { knots, shares, table: None, ln_total: highest + (0.5 * total).ln() };
        // The table serves all but a few draws in a million.
        let [low, high] = [1e-9, 1.0 - 1e-9].map(|u| sizes.level(u).0);
        sizes.table = Some(Table::new(ln_sizes, &Demand::between(low, high)));
        sizes
    }

    /// The level with this share of the draws below it, its stretch, and its place on that.
    fn level(&self, u: f64) -> (f64, usize, f64) {
        let i = self.shares.partition_point(|&share| share < u).clamp(1, self.knots.len() - 1) - 1;
        let (left, right) = (&self.knots[i], &self.knots[i + 1]);
        let share = (u - self.shares[i]) / (self.shares[i + 1] - self.shares[i]);
        // Measured from the higher end, nothing overflows.
        let rise = right.height() - left.height();
        let fall = rise.abs().max(f64::EPSILON);
        let along = |share: f64| (-(share * (-fall).exp_m1()).ln_1p() / fall).min(1.0);
        let fraction = if rise > 0.0 { 1.0 - along(1.0 - share) } else { along(share) };
        (left.level + fraction * (right.level - left.level), i, fraction)
    }

    /// A draw for each uniform.
    pub fn draws(&self, uniforms: &[f64]) -> Vec<Draw<'_>> {
        let Some(table) = &self.table else {
            let only = |_| Draw { size: SQRT_2, tilts: [&self.knots[0].tilt; 2], fraction: 0.0 };
            return uniforms.iter().map(only).collect();
        };
        let places: Vec<_> = uniforms.iter().map(|&u| self.level(u)).collect();
        let mut logs = vec![0.0; places.len()];
        table.evaluate_flat(&places.iter().map(|place| place.0).collect::<Vec<_>>(), &mut logs);
        let draw = |((_, i, fraction), log): ((_, usize, _), f64)| Draw {
            size: log.exp(),
            tilts: [&self.knots[i].tilt, &self.knots[i + 1].tilt],
            fraction,
        };
        places.into_iter().zip(logs).map(draw).collect()
    }
}
