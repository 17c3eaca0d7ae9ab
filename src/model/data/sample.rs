//! A univariate sample, sorted, so that no fit depends on the order of the data.

use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

use super::{Cell, Data, check_apart, middle, of_row};
use crate::error::{Result, ensure, try_filled};
use crate::infer::Count;
use crate::infer::doubt::Tie;
use crate::law::terms::RUN;
use crate::parallel;

#[derive(Clone)]
pub struct Sample {
    /// An observation that is known only to lie in an interval is here by its `middle`.
    pub x: Vec<f64>,
    /// Positive frequency weights, if there are any. Their mean is 1, so that no tolerance of a fit
    /// depends on a factor that they share.
    weights: Option<Vec<f64>>,
    /// The sum of those weights.
    pub total: f64,
    /// The number of observations that a weight of 1 stands for.
    pub worth: f64,
    /// The largest weight of which all are multiples, if there is one.
    pub grain: Option<f64>,
    /// If any observation is an interval.
    parts: Option<Box<Parts>>,
    /// The different intervals to which observations were truncated, with the weight of each.
    pub bounds: Arc<Vec<(Cell, f64)>>,
}

/// The two kinds of observation, in the weights of the whole sample.
#[derive(Clone)]
struct Parts {
    exact: Sample,
    /// All different, and in the order of their middles.
    intervals: Arc<Vec<(Cell, f64)>>,
}

/// Sorts in pieces, which go to the threads and between which the call can be stopped.
fn sort<T: Send>(items: &mut [T], key: impl Fn(&T) -> f64 + Sync) {
    const PIECE: usize = 1 << 17;
    let order = |a: &T, b: &T| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal);
    if items.len() <= PIECE {
        return items.sort_unstable_by(order);
    }
    let mut pieces = vec![items];
    while pieces[0].len() > PIECE {
        let halves = parallel::map(pieces.into_iter(), |piece| {
            piece.select_nth_unstable_by(piece.len() / 2, order);
            <[_; 2]>::from(piece.split_at_mut(piece.len() / 2))
        });
        pieces = halves.into_iter().flatten().collect();
    }
    parallel::map(pieces.into_iter(), |piece| piece.sort_unstable_by(order));
}

/// The different intervals, in the order of their middles, each with all its weight.
fn merged(mut intervals: Vec<(Cell, f64)>) -> Vec<(Cell, f64)> {
    sort(&mut intervals, |&(cell, _)| middle(cell));
    for alike in intervals.chunk_by_mut(|a, b| middle(a.0) == middle(b.0)) {
        sort(alike, |((low, _), _)| *low);
    }
    intervals.dedup_by(|later, first| {
        let same = later.0 == first.0;
        first.1 += if same { later.1 } else { 0.0 };
        same
    });
    intervals
}

/// The largest number of which all these are multiples, by Euclid's algorithm. Weights that are not
/// whole are multiples only to rounding, so for those a very small divisor does not count.
fn common_divisor(weights: &[f64]) -> Option<f64> {
    let least = weights.iter().copied().fold(f64::MAX, f64::min);
    let whole = weights.iter().all(|w| w.fract() == 0.0 && *w < 9e15);
    let (noise, smallest) = if whole { (0.0, 1.0) } else { (1e-9 * least, 1e-3 * least) };
    weights.iter().try_fold(least, |mut divisor, &(mut rest)| {
        while divisor > noise {
            let remainder = rest % divisor;
            (rest, divisor) = (divisor, remainder.min(divisor - remainder));
        }
        // Dividing the least weight again sheds the rounding of the remainders.
        (rest >= smallest).then(|| least / (least / rest).round())
    })
}

/// The median of finite values, which are reordered.
pub fn median(values: &mut [f64]) -> f64 {
    let even = values.len().is_multiple_of(2);
    let (lower, &mut middle, _) = values.select_nth_unstable_by(values.len() / 2, f64::total_cmp);
    if even { middle.midpoint(lower.iter().copied().fold(f64::MIN, f64::max)) } else { middle }
}

/// The median, and the median distance from it of the values that differ from it: zero only if all
/// are equal. The values are overwritten.
pub fn centre_and_spread(values: &mut Vec<f64>) -> (f64, f64) {
    let centre = median(values);
    values.retain_mut(|x| {
        *x = (*x - centre).abs().min(f64::MAX);
        *x > 0.0
    });
    (centre, if values.is_empty() { 0.0 } else { median(values) })
}

impl Sample {
    /// Needs `fewest` observations, which do not all agree with one value.
    pub fn of(data: Data, fewest: usize) -> Result<Self> {
        if data.recording.is_exact() && data.bounds.is_empty() {
            return Ok(Self::new(data.y, data.weights, fewest)?.grouped());
        }
        Self::of_cells(&data.cells()?, data.weights, data.bounds, fewest)
    }

    /// The same from exact values.
    pub fn new(y: &[f64], weights: Option<&[f64]>, fewest: usize) -> Result<Self> {
        ensure!(y.iter().all(|x| x.is_finite()), "the data must be finite");
        let sample = if let Some(weights) = weights {
            ensure!(
                weights.len() == y.len(),
                "got {} weights for {} values",
                weights.len(),
                y.len()
            );
            let mut pairs = try_filled((0.0, 0.0), y.len())?;
            pairs.clear();
            pairs.extend(y.iter().zip(weights).filter(|(_, w)| **w > 0.0).map(|(&x, &w)| (x, w)));
            sort(&mut pairs, |pair| pair.0);
            let (mut x, mut weights) =
                (try_filled(0.0, pairs.len())?, try_filled(0.0, pairs.len())?);
            for (i, pair) in pairs.into_iter().enumerate() {
                (x[i], weights[i]) = pair;
            }
            Self::weighted(x, weights)
        } else {
            let mut x = try_filled(0.0, y.len())?;
            x.copy_from_slice(y);
            sort(&mut x, |&x| x);
            Self::unweighted(x)
        };
        let (x, count) = (&sample.x, sample.count().observations().max(sample.x.len() as f64));
        ensure!(count.is_finite(), "the sum of the weights must be finite");
        ensure!(!x.is_empty(), "the data are empty");
        ensure!(
            count >= fewest as f64,
            "too few observations: this fit needs at least {fewest}, got {count}"
        );
        ensure!(x[0] < x[x.len() - 1], "the data are constant: every value is {:?}", x[0]);
        Ok(sample)
    }

    /// The same from points and intervals, each with its weight and its bounds.
    pub fn of_cells(
        cells: &[Cell],
        weights: Option<&[f64]>,
        bounds: &[Cell],
        fewest: usize,
    ) -> Result<Self> {
        let given = |i: usize| weights.map_or(1.0, |weights| weights[i]);
        let rows = || (0..cells.len()).filter(|&i| given(i) > 0.0);
        check_apart(rows().map(|i| cells[i]))?;
        let mut sample =
            Self::new(&cells.iter().copied().map(middle).collect::<Vec<_>>(), weights, fewest)?;
        if rows().all(|i| cells[i].0 == cells[i].1) {
            sample = sample.grouped();
        }
        let weight = |i: usize| given(i) / sample.worth;
        sample.bounds = Arc::new(match *bounds {
            [shared] => vec![(shared, sample.total)],
            _ => merged(rows().filter_map(|i| Some((of_row(bounds, i)?, weight(i)))).collect()),
        });
        let counted = cells.iter().enumerate().map(|(i, &cell)| (cell, weight(i)));
        let (mut points, intervals): (Vec<_>, Vec<_>) =
            counted.filter(|(_, weight)| *weight > 0.0).partition(|((low, high), _)| low == high);
        if intervals.is_empty() {
            return Ok(sample);
        }
        sort(&mut points, |((value, _), _)| *value);
        let (x, own): (Vec<_>, Vec<_>) =
            points.into_iter().map(|(cell, weight)| (cell.0, weight)).unzip();
        let total = own.iter().sum();
        let exact = Self {
            x,
            total,
            weights: weights.map(|_| own),
            parts: None,
            bounds: Arc::default(),
            ..sample
        };
        sample.parts = Some(Box::new(Parts { exact, intervals: Arc::new(merged(intervals)) }));
        Ok(sample)
    }

    /// The observations that are points, of which there may be none.
    pub fn exact(&self) -> &Self {
        self.parts.as_ref().map_or(self, |parts| &parts.exact)
    }

    /// The others, with their weights.
    pub fn intervals(&self) -> &[(Cell, f64)] {
        self.parts.as_ref().map_or(&[], |parts| &parts.intervals)
    }

    /// Whether a value of `x` stands for no interval.
    pub fn is_exact(&self, value: f64) -> bool {
        self.intervals().binary_search_by(|&(cell, _)| middle(cell).total_cmp(&value)).is_err()
    }

    fn unweighted(x: Vec<f64>) -> Self {
        Self {
            total: x.len() as f64,
            x,
            weights: None,
            worth: 1.0,
            grain: Some(1.0),
            parts: None,
            bounds: Arc::default(),
        }
    }

    /// From increasing values and their positive weights.
    pub fn weighted(x: Vec<f64>, mut weights: Vec<f64>) -> Self {
        let total = x.len() as f64;
        let (worth, grain) =
            (weights.iter().sum::<f64>() / total.max(1.0), common_divisor(&weights));
        for weight in &mut weights {
            *weight = (*weight / worth).max(f64::MIN_POSITIVE);
        }
        let grain = grain.map(|grain| grain / worth);
        Self { x, weights: Some(weights), total, worth, grain, parts: None, bounds: Arc::default() }
    }

    /// If each value is repeated the same number of times, or a multiple of it, the repeats become
    /// weights, so that the two ways to give such data agree.
    pub fn grouped(self) -> Self {
        let runs = || self.x.chunk_by(|a, b| a == b);
        if self.weights.is_none() && runs().all(|run| run.len() > 1) {
            let (values, counts): (Vec<_>, Vec<_>) =
                runs().map(|run| (run[0], run.len() as f64)).unzip();
            if common_divisor(&counts) > Some(1.0) {
                return Self::weighted(values, counts);
            }
        }
        self
    }

    pub fn count(&self) -> Count {
        Count { total: self.total, worth: self.worth }
    }

    /// The least interval that holds every one to which an observation was truncated.
    pub fn hull(&self) -> Option<Cell> {
        self.bounds.iter().map(|bound| bound.0).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// The weight that stands for one value in an order statistic or a pair. It does not depend on a
    /// factor that all the weights share.
    pub fn unit(&self) -> f64 {
        self.grain.unwrap_or(1.0)
    }

    /// A few hundred weighted points with nearly the same likelihood, if the sample is much larger.
    /// Each run of neighbours becomes two points with its mean and variance; runs shrink towards
    /// the ends, where the data are far apart and a law's support may end.
    pub fn sketch(&self) -> Option<Self> {
        const LARGE: usize = 1500;
        let n = Some(self.x.len()).filter(|&n| n >= LARGE)?;
        let (mut points, mut first) = (Vec::new(), 0);
        while first < n {
            let run = first..first + (first.min(n - 1 - first) / 6).clamp(1, n / 100);
            let (low, high) = (self.x[run.start], self.x[run.end - 1]);
            let (range, mut sums) = ((0.5 * high - 0.5 * low).max(f64::MIN_POSITIVE), [0.0; 3]);
            for i in run.clone() {
                let (u, w) = ((0.5 * self.x[i] - 0.5 * low) / range, self.weight(i));
                sums = [sums[0] + w, sums[1] + w * u, sums[2] + w * u * u];
            }
            let mean = sums[1] / sums[0];
            let deviation = (sums[2] / sums[0] - mean * mean).max(0.0).sqrt();
            let place = |u: f64| (low + u * range + u * range).clamp(self.x[0], self.x[n - 1]);
            if low == high {
                points.push((low, sums[0]));
            } else {
                points.extend(
                    [mean - deviation, mean + deviation].map(|u| (place(u), 0.5 * sums[0])),
                );
            }
            first = run.end;
        }
        sort(&mut points, |point| point.0);
        let (x, weights) = points.into_iter().unzip();
        let parts = self.parts.as_ref().map(|parts| {
            let exact = parts.exact.sketch().unwrap_or_else(|| parts.exact.clone());
            Box::new(Parts { exact, intervals: Arc::clone(&parts.intervals) })
        });
        Some(Self { x, weights: Some(weights), parts, bounds: Arc::clone(&self.bounds), ..*self })
    }

    #[inline(always)]
    pub fn weight(&self, i: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[i])
    }

    /// The weights of a run of the data, followed by zeros.
    #[inline(always)]
    pub fn weights_of(&self, range: Range<usize>) -> [f64; RUN] {
        let mut run = [0.0; RUN];
        match &self.weights {
            Some(weights) => run[..range.len()].copy_from_slice(&weights[range]),
            None => run[..range.len()].fill(1.0),
        }
        run
    }

    /// The value at which the running weight passes `position`.
    fn passing(&self, position: f64) -> f64 {
        let index = self.weights.as_ref().map_or(position as usize, |weights| {
            let mut sum = 0.0;
            let short = |w: &&f64| {
                sum += *w;
                sum <= position
            };
            weights.iter().take_while(short).count()
        });
        self.x[index.min(self.x.len() - 1)]
    }

    /// The quantile with the i-th of n values at `(i - 1/2) / n`, as McCulloch has it.
    pub fn quantile(&self, p: f64) -> f64 {
        let unit = self.unit();
        let rank = (p * self.total / unit - 0.5).max(0.0);
        let [low, high] = [0.5, 1.5].map(|offset| self.passing((rank.floor() + offset) * unit));
        if low == high { low } else { (1.0 - rank.fract()) * low + rank.fract() * high }
    }

    /// A positive measure of spread: half the interquartile range, unless ties make that zero.
    pub fn spread(&self) -> f64 {
        let half_range = |p: f64| 0.5 * self.quantile(1.0 - p) - 0.5 * self.quantile(p);
        let positive =
            [0.25, 0.1, 0.01, 0.0].into_iter().map(half_range).find(|&range| range > 0.0);
        positive.unwrap_or(f64::MIN_POSITIVE)
    }

    /// The indices of the values equal to `value`.
    pub fn equal_to(&self, value: f64) -> Range<usize> {
        self.x.partition_point(|&x| x < value)..self.x.partition_point(|&x| x <= value)
    }

    pub fn distinct(&self) -> impl Iterator<Item = f64> + Clone {
        self.x.chunk_by(|a, b| a == b).map(|run| run[0])
    }

    /// A value shared by over a quarter of the data, and by too many to be chance.
    pub fn dominant_tie(&self) -> Option<Tie> {
        let ties = [0.25, 0.5, 0.75].map(|p| self.nearest(self.quantile(p)));
        ties.into_iter().find(|tie| tie.weight > (0.25 * self.total).max(20.0 * self.unit()))
    }

    /// The value nearest to `target`, with its weight and its distance from any other value.
    pub fn nearest(&self, target: f64) -> Tie {
        let above = self.x.partition_point(|&x| x < target).clamp(1, self.x.len() - 1);
        let (low, high) = (self.x[above - 1], self.x[above]);
        let value = if target - low < high - target { low } else { high };
        let run = self.equal_to(value);
        let others = [run.start.wrapping_sub(1), run.end].into_iter().filter_map(|i| self.x.get(i));
        let gap = others.map(|x| (x - value).abs()).fold(f64::INFINITY, f64::min);
        Tie {
            value,
            weight: run.map(|i| self.weight(i)).sum(),
            total: self.total,
            worth: self.worth,
            gap,
        }
    }
}
