//! The log-likelihood of each observation, with its derivatives, where each has its own loc and
//! scale: the log density at a point, or the log probability of an interval.

use std::f64::consts::FRAC_2_PI;
use std::ops::Range;

use super::{Cell, Observations};
use crate::law::derivatives::Derivatives;
use crate::law::stable::exact::path::Grade;
use crate::law::stable::jets::Log;
use crate::law::stable::shape::Shape;
use crate::law::stable::terms::{RUN, Source, Terms};
use crate::law::stable::{Form, Stable};

/// An interval of the natural coordinate. Its width has digits that the ends may have lost.
#[derive(Clone, Copy)]
pub struct Interval {
    pub from: f64,
    pub to: f64,
    pub width: f64,
}

impl Interval {
    pub fn of(law: &Stable, (low, high): Cell) -> Self {
        Self { from: law.natural(low), to: law.natural(high), width: (high - low) / law.scale }
    }
}

/// The standard law in its natural form, at points in any order.
#[derive(Clone, Copy)]
pub struct Standard {
    pub shape: Shape,
    pub grade: Grade,
}

/// The indices of the values, ordered by enough of their leading bits to tell the atlas's cells apart.
fn order(z: &[f64]) -> Vec<u64> {
    let key = |(i, z): (usize, &f64)| (z.to_bits() >> 32 << 32) | i as u64;
    let mut keys: Vec<_> = z.iter().enumerate().map(key).collect();
    keys.sort_unstable();
    keys.into_iter().map(|key| key & u64::from(u32::MAX)).collect()
}

impl Standard {
    /// Hands `sink` each point's index, and the log of a function there.
    pub fn visit(self, log: Log, z: &[f64], mut sink: impl FnMut(usize, Derivatives)) {
        if z.is_empty() {
            return;
        }
        let source = Source::of(&Stable::standard(self.shape), log, self.grade, z);
        let (mut cursor, mut terms, mut run) = (source.cursor(), Terms::ZERO, [0.0; RUN]);
        for indices in order(z).chunks(RUN) {
            run.iter_mut().zip(indices).for_each(|(point, &i)| *point = z[i as usize]);
            cursor.fill(&run[..indices.len()], &mut terms);
            indices.iter().enumerate().for_each(|(k, &i)| sink(i as usize, terms.get(k)));
        }
    }

    /// The log probability of each interval, as a difference of the tails on its own side.
    pub fn masses(self, intervals: &[Interval]) -> Vec<Derivatives> {
        /// If the logs of the tails are closer, their difference loses three digits, and the density
        /// changes so little that two of its values give the integral to rounding.
        const NARROW: f64 = 1e-3;
        /// Those of Gauss, on [0, 1].
        const NODES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
        // Either side of the origin of S0 holds a quarter of the law.
        let centre = Stable::place(self.shape, 0.0, 1.0, Form::S0).natural_shift();
        let is_upper = |cell: &Interval| cell.from > centre || cell.to == f64::INFINITY;
        // At the end that has the larger tail, and at the other.
        let nothing = Derivatives { value: f64::NEG_INFINITY, ..Derivatives::default() };
        let mut tails = vec![[Derivatives::default(), nothing]; intervals.len()];
        for upper in [false, true] {
            let own = intervals.iter().enumerate().filter(|(_, cell)| is_upper(cell) == upper);
            let ends = own.flat_map(|(i, &Interval { from, to, .. })| {
                [((i, usize::from(!upper)), from), ((i, usize::from(upper)), to)]
            });
            let (places, z): (Vec<_>, Vec<_>) = ends.filter(|(_, z)| z.is_finite()).unzip();
            self.visit(if upper { Log::Sf } else { Log::Cdf }, &z, |k, tail| {
                tails[places[k].0][places[k].1] = tail;
            });
        }
        let is_narrow = |&i: &usize| tails[i][0].value - tails[i][1].value < NARROW;
        let narrow: Vec<_> = (0..intervals.len()).filter(is_narrow).collect();
        let nodes = |&i: &usize| NODES.map(|node| intervals[i].from + node * intervals[i].width);
        let (z, mut signs): (Vec<_>, _) =
            (narrow.iter().flat_map(nodes).collect(), vec![-1.0; intervals.len()]);
        self.visit(Log::Pdf, &z, |k, mut density| {
            let i = narrow[k / 2];
            density.rescale(-(0.5 * intervals[i].width).ln(), 1.0);
            (tails[i][k % 2], signs[i]) = (density, 1.0);
        });
        let mass = |((&[first, second], sign), cell): ((&[Derivatives; 2], f64), &Interval)| {
            if cell.from == cell.to && cell.from.is_infinite() {
                return nothing;
            }
            if second.value == f64::NEG_INFINITY {
                return first;
            }
            let gap = second.value - first.value;
            let factor = if sign < 0.0 { -gap.exp_m1() } else { 1.0 + gap.exp() };
            Derivatives::log_sum(first.value + factor.ln(), &[(1.0, first), (sign, second)])
        };
        tails.iter().zip(signs).zip(intervals).map(mass).collect()
    }

    /// `masses` for the intervals to which laws are truncated.
    pub fn kept(self, intervals: &[Interval]) -> Vec<Derivatives> {
        /// Deeper in a light tail, the log-likelihood is a small difference of huge terms.
        const DEEPEST: f64 = -2000.0;
        let mut masses = self.masses(intervals);
        masses
            .iter_mut()
            .filter(|mass| mass.value < DEEPEST)
            .for_each(|mass| mass.value = f64::NAN);
        masses
    }
}

/// The laws of some consecutive observations.
pub struct Placement<'a> {
    pub shape: Shape,
    pub form: Form,
    pub grade: Grade,
    pub locs: &'a [f64],
    pub ln_scales: &'a [f64],
    pub inverse_scales: &'a [f64],
}

impl Placement<'_> {
    /// The weighted terms of the observations in `rows`.
    pub fn terms(&self, data: &Observations, rows: Range<usize>) -> Vec<Derivatives> {
        let Self { shape, form, grade, locs, ln_scales, inverse_scales } = *self;
        let (standard, unit) = (Standard { shape, grade }, Stable::place(shape, 0.0, 1.0, form));
        // At alpha = 1, S1 is S0 moved by a log of the scale.
        let slip = if form == Form::S1 && shape.alpha == 1.0 { FRAC_2_PI } else { 0.0 };
        let shift = unit.natural_shift();
        let natural = |i: usize, y: f64| {
            (y - locs[i]) * inverse_scales[i] + (shift - slip * shape.beta * ln_scales[i])
        };
        let interval = |i: usize, (low, high): Cell| Interval {
            from: natural(i, low),
            to: natural(i, high),
            width: (high - low) * inverse_scales[i],
        };
        let (cells, weight) = (&data.cells[rows.clone()], |i| data.weight(rows.start + i));
        let counted = || (0..cells.len()).filter(|&i| weight(i) > 0.0);
        let (points, others): (Vec<_>, Vec<_>) = counted().partition(|&i| cells[i].0 == cells[i].1);
        let mut terms = vec![Derivatives::default(); cells.len()];
        let z: Vec<_> = points.iter().map(|&i| natural(i, cells[i].0)).collect();
        standard.visit(Log::Pdf, &z, |k, mut term| {
            term.rescale(ln_scales[points[k]], 1.0);
            terms[points[k]] = term;
        });
        let intervals: Vec<_> = others.iter().map(|&i| interval(i, cells[i])).collect();
        others.into_iter().zip(standard.masses(&intervals)).for_each(|(i, mass)| terms[i] = mass);
        if let Some(bounds) = data.bounds {
            let intervals: Vec<_> = counted().map(|i| interval(i, bounds)).collect();
            counted()
                .zip(standard.kept(&intervals))
                .for_each(|(i, mass)| terms[i].add(&mass, -1.0));
        }
        let natural = Stable::natural_form(&shape);
        if form != natural {
            let shared = Derivatives::relocation(&unit, natural);
            for i in counted() {
                let own = || Stable::place(shape, 0.0, 1.0 / inverse_scales[i], form);
                let own = (slip != 0.0).then(|| Derivatives::relocation(&own(), natural));
                terms[i] = terms[i].relocated(own.as_ref().unwrap_or(&shared));
            }
        }
        if data.weights.is_some() {
            for i in counted() {
                let term = std::mem::take(&mut terms[i]);
                terms[i].add(&term, weight(i));
            }
        }
        terms
    }
}
