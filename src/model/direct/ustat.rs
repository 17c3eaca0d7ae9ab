//! U-statistics for a strictly stable sample: `1 / alpha = (A - B) / ln 2`, where A is the mean of
//! `ln |xi + xj|` over pairs and B the mean of `ln |xi|` (Fan 2006; Teimouri and others 2017).
//!
//! The observations stand on a ring, and each is paired with those that follow it. Half the ring
//! gives every pair once. In a large sample each has fewer partners, spread evenly over the data by
//! the golden ratio; the error is then about 1 / sqrt(partners) of the sampling error, or less.

use std::f64::consts::LN_2;

use faer::{ColRef, Mat};

use super::{Direct, reasons};
use crate::error::{Result, ensure};
use crate::law::derivatives::{ALPHA, BETA, LOC, SCALE};
use crate::math::elementary::ln_normal;
use crate::math::simd::{fma, sum, vectorized};
use crate::math::table::BLOCK;
use crate::model::independent::start::Problem;
use crate::parallel;

const EULER: f64 = 0.577_215_664_901_532_9;
/// All pairs are taken up to this many, which is n = 44,721.
const PAIR_BUDGET: usize = 1_000_000_000;
const FEWEST_PARTNERS: usize = 1000;
/// A sum this small beside its terms is zero to rounding. Returns are differences of logs, and
/// carry far more rounding than their own last place.
const VANISHING: f64 = 1e-10;

/// `n` observations in `d` dimensions: `entry(i, j)`, with the weight `weight(i)`.
struct WeightedPoints<E, W> {
    n: usize,
    d: usize,
    entry: E,
    weight: W,
}

/// A stretch of the ring, by columns.
struct Window {
    columns: Vec<Vec<f64>>,
    inverse_norms: Vec<f64>,
    ln_norms: Vec<f64>,
    weights: Vec<f64>,
}

impl Window {
    /// Over the partners of row i: the weighted sum of logs, the weight kept, and all the weight.
    #[inline(always)]
    fn pair<const F: bool>(&self, i: usize, partners: std::ops::Range<usize>) -> [f64; 3] {
        let (own_inverse, own_log) = (self.inverse_norms[i], self.ln_norms[i]);
        let mut totals = [0.0; 3];
        let (mut squares, mut kept) = ([0.0; BLOCK], [0.0; BLOCK]);
        for range in parallel::ranges(partners, BLOCK) {
            let (squares, kept) = (&mut squares[..range.len()], &mut kept[..range.len()]);
            let (inverses, logs) =
                (&self.inverse_norms[range.clone()], &self.ln_norms[range.clone()]);
            let weights = &self.weights[range.clone()];
            // In units of the larger norm, no square overflows.
            squares.fill(0.0);
            for column in &self.columns {
                let own = column[i];
                for ((square, &x), &inverse) in
                    squares.iter_mut().zip(&column[range.clone()]).zip(inverses)
                {
                    let unit = if inverse < own_inverse { inverse } else { own_inverse };
                    let scaled = own * unit + x * unit;
                    *square = fma::<F>(scaled, scaled, *square);
                }
            }
            for (((square, kept), &log), &weight) in
                squares.iter_mut().zip(&mut *kept).zip(logs).zip(weights)
            {
                *kept = if *square > VANISHING * VANISHING { weight } else { 0.0 };
                *square = *kept
                    * fma::<F>(
                        0.5,
                        ln_normal::<F>(*square),
                        if log > own_log { log } else { own_log },
                    );
            }
            totals = [totals[0] + sum(squares), totals[1] + sum(kept), totals[2] + sum(weights)];
        }
        totals
    }
}

/// The two means, and what their errors need.
struct Means {
    a: f64,
    b: f64,
    /// The covariance of (A, B), from Hoeffding's projection.
    covariance: [[f64; 2]; 2],
    left_out: f64,
}

impl<E: Fn(usize, usize) -> f64 + Sync, W: Fn(usize) -> f64 + Sync> WeightedPoints<E, W> {
    fn window(&self, rows: impl Iterator<Item = usize>) -> Window {
        let rows: Vec<_> = rows.collect();
        let mut row = vec![0.0; self.d];
        let norm = |&i: &usize| {
            row.iter_mut().enumerate().for_each(|(j, x)| *x = (self.entry)(i, j));
            let norm = if let [x] = row[..] { x.abs() } else { ColRef::from_slice(&row).norm_l2() };
            norm.clamp(f64::MIN_POSITIVE, f64::MAX)
        };
        let norms: Vec<_> = rows.iter().map(norm).collect();
        Window {
            columns: (0..self.d)
                .map(|j| rows.iter().map(|&i| (self.entry)(i, j)).collect())
                .collect(),
            inverse_norms: norms.iter().map(|norm| 1.0 / norm).collect(),
            ln_norms: norms.iter().map(|norm| norm.ln()).collect(),
            weights: rows.iter().map(|&i| (self.weight)(i)).collect(),
        }
    }

    /// A step that visits every index once, and spreads any run of steps evenly.
    fn stride(&self) -> usize {
        let coprime = |&step: &usize| {
            let (mut a, mut b) = (self.n, step);
            while b > 0 {
                (a, b) = (b, a % b);
            }
            a == 1
        };
        let golden = (self.n as f64 * 0.5 * (5.0_f64.sqrt() - 1.0)) as usize;
        (golden..self.n).find(coprime).unwrap_or(1)
    }

    /// Over the pairs of the ring, or else over (x1, x2), (x3, x4) and so on. A value pairs with
    /// itself if it weighs more than `unit`, and terms are counted by the weight `one`.
    fn means(&self, disjoint: bool, unit: f64, one: f64) -> Result<Means> {
        let n = self.n;
        let lags = if disjoint { 1 } else { (n / 2).min((PAIR_BUDGET / n).max(FEWEST_PARTNERS)) };
        let stride = if disjoint { 1 } else { self.stride() };
        // The share of all pairs that is taken, by which the pairs within one weight are scaled.
        let coverage = if disjoint { 0.0 } else { (2.0 * lags as f64 / (n - 1) as f64).min(1.0) };
        let parts = parallel::map_ranges(n, 1024, |range| {
            let ring = (range.start..range.end + lags)
                .map(|i| (i as u128 * stride as u128 % n as u128) as usize);
            let window = self.window(ring);
            // Sums and weights of A and of B; the weight left out; then moments of the projection.
            let mut sums = [0.0; 11];
            for (i, position) in range.enumerate() {
                parallel::checkpoint();
                // Opposite points of an even ring would otherwise meet twice.
                let count = if disjoint {
                    usize::from(position % 2 == 0 && position + 1 < n)
                } else {
                    lags - usize::from(2 * lags == n && position >= lags)
                };
                let [logs, kept, all] = vectorized!(F => window.pair::<F>(i, i + 1..i + 1 + count));
                let (w, b) = (window.weights[i], window.ln_norms[i]);
                let twins = coverage * 0.5 * w * (w - unit).max(0.0);
                let (w_b, twins_kept) =
                    if b > f64::MIN_POSITIVE.ln() { (w, twins) } else { (0.0, 0.0) };
                let (w_h, h) = if kept > 0.0 { (w_b, 2.0 * logs / kept) } else { (0.0, 0.0) };
                let left_out =
                    (w * (all - kept) + twins - twins_kept) / (one * one) + (w - w_b) / one;
                let means = [
                    w * logs + twins_kept * (b + LN_2),
                    w * kept + twins_kept,
                    w_b * b,
                    w_b,
                    left_out,
                ];
                let moments = [1.0, h, b, h * h, h * b, b * b].map(|term| w_h * term);
                sums.iter_mut()
                    .zip(means.into_iter().chain(moments))
                    .for_each(|(sum, term)| *sum += term);
            }
            sums
        });
        let [a, pairs, b, singles, left_out, w, h, g, hh, hg, gg] =
            std::array::from_fn(|k| parts.iter().map(|part| part[k]).sum::<f64>());
        ensure!(pairs > 0.0 && singles > 0.0, "every term of the U-statistic has a zero argument");
        let spread = |xy: f64, x: f64, y: f64| (xy - x * y / w) / (w * w);
        let covariance =
            [[spread(hh, h, h), spread(hg, h, g)], [spread(hg, h, g), spread(gg, g, g)]];
        Ok(Means { a: a / pairs, b: b / singles, covariance, left_out })
    }
}

impl Means {
    fn alpha(&self) -> f64 {
        LN_2 / (self.a - self.b).max(0.5 * LN_2)
    }
}

/// Alpha from rows of `d` entries, and the number of terms left out.
pub fn tail_index(x: &[f64], d: usize, disjoint: bool) -> Result<(f64, usize)> {
    let n = x.len() / d;
    ensure!(n >= 2, "too few observations: a U-statistic needs at least 2, got {n}");
    let means = WeightedPoints { n, d, entry: |i, j| x[i * d + j], weight: |_| 1.0 }
        .means(disjoint, 1.0, 1.0)?;
    Ok((means.alpha(), means.left_out.round() as usize))
}

/// Alpha and the scale of a symmetric law, by `ln scale = B + EULER (1 - 1 / alpha)`. Beta and the
/// location must be pinned.
pub fn estimate(problem: &Problem) -> Result<Direct> {
    let (sample, pins) = (problem.sample, &problem.pins);
    ensure!(
        pins.values[BETA] == Some(0.0),
        "method \"ustat\" assumes a symmetric law: beta must be 0"
    );
    let loc = pins.values[LOC].unwrap_or(0.0);
    let entry = |i: usize, _| {
        let distance = (sample.x[i] - loc).clamp(f64::MIN, f64::MAX);
        if distance.abs() > f64::EPSILON * loc.abs() { distance } else { 0.0 }
    };
    let points = WeightedPoints { n: sample.x.len(), d: 1, entry, weight: |i| sample.weight(i) };
    let one = sample.grain.map_or(1.0, |grain| grain.min(1.0 / sample.worth));
    let means = points.means(false, sample.unit(), one)?;
    let alpha = pins.values[ALPHA].unwrap_or(means.alpha());
    let scale = (means.b + EULER * (1.0 - 1.0 / alpha)).exp();
    let law = pins.estimate([alpha, 0.0, loc, scale], pins.form)?;

    // The slopes of 1 / alpha, then of each estimate, in A and B.
    let slope =
        if reasons(&law, pins)[ALPHA].is_none() { [1.0 / LN_2, -1.0 / LN_2] } else { [0.0; 2] };
    let direct = Direct::new(law, pins, |free| {
        let slopes = Mat::from_fn(free.len(), 2, |i, k| match free[i] {
            SCALE => k as f64 - EULER * slope[k],
            _ => -alpha * alpha * slope[k],
        });
        &slopes * Mat::from_fn(2, 2, |i, j| means.covariance[i][j]) * slopes.transpose()
    });
    Ok(Direct { left_out: means.left_out.round() as usize, ..direct })
}
