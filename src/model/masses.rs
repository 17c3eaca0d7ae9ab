//! A standard law's terms at points in any order, and the log probabilities of intervals.

use super::data::Cell;
use super::noise::Noise;
use crate::infer::Precision;
use crate::law::derivatives::{ALPHA, BETA, Term};
use crate::law::terms::{Log, RUN, Source, Terms};

/// An interval of the natural coordinate. Its width has digits that the ends may have lost.
#[derive(Clone, Copy)]
pub struct Stretch {
    pub from: f64,
    pub to: f64,
    pub width: f64,
}

impl Stretch {
    pub fn of((low, high): Cell, loc: f64, scale: f64) -> Self {
        Self { from: (low - loc) / scale, to: (high - loc) / scale, width: (high - low) / scale }
    }
}

/// On the bounds of alpha and beta, a point in a light tail has a share that underflows and a slope
/// that overflows, while their product is a real part of a gradient. This far inside, both are in range.
const HAIR: f64 = 1e-11;

/// A law or a shape, that far inside.
pub fn off_bounds(law: &[f64]) -> Vec<f64> {
    let mut inside = law.to_vec();
    (inside[ALPHA], inside[BETA]) =
        (law[ALPHA].min(2.0 - HAIR), law[BETA].clamp(HAIR - 1.0, 1.0 - HAIR));
    inside
}

/// The standard law in its natural form.
#[derive(Clone, Copy)]
pub struct Standard<'a> {
    pub noise: Noise,
    pub shape: &'a [f64],
    pub precision: Precision,
}

/// The indices of the values, ordered well enough for neighbours to share a polynomial: by sign, and
/// by size to one part in 500. It is a radix sort, in two passes.
pub fn order(z: &[f64]) -> Vec<u32> {
    /// Sizes from 2^-16 to 2^48 are told apart.
    const LEAST: u64 = (1023 - 16) << 9;
    let key = |z: &f64| {
        let size = (z.abs().to_bits() >> 43).saturating_sub(LEAST).min(0x7fff);
        (size | z.to_bits() >> 63 << 15) as u16
    };
    let keys: Vec<_> = z.iter().map(|z| key(z).to_le_bytes()).collect();
    let mut starts = [[0_u32; 256]; 2];
    for key in &keys {
        starts[0][usize::from(key[0])] += 1;
        starts[1][usize::from(key[1])] += 1;
    }
    let mut indices: Vec<_> = (0..z.len() as u32).collect();
    for (pass, starts) in starts.iter_mut().enumerate() {
        starts.iter_mut().fold(0, |sum, count| sum + std::mem::replace(count, sum));
        let mut sorted = vec![0; z.len()];
        for i in indices {
            let next = &mut starts[usize::from(keys[i as usize][pass])];
            sorted[*next as usize] = i;
            *next += 1;
        }
        indices = sorted;
    }
    indices
}

/// Hands `sink` the terms at runs of the points, with the indices of those points.
pub fn read(source: &dyn Source, size: usize, z: &[f64], mut sink: impl FnMut(&[u32], &Terms)) {
    let (mut cursor, mut terms, mut run) = (source.cursor(), Terms::new(size), [0.0; RUN]);
    for indices in order(z).chunks(RUN) {
        run.iter_mut().zip(indices).for_each(|(point, &i)| *point = z[i as usize]);
        cursor.fill(&run[..indices.len()], &mut terms);
        sink(indices, &terms);
    }
}

impl Standard<'_> {
    pub fn source(self, log: Log, z: &[f64]) -> Box<dyn Source> {
        let law = [&self.shape[..self.noise.size()], &[0.0, 1.0]].concat();
        self.noise.family.source(&law, log, self.precision == Precision::Full, z)
    }

    /// Hands `sink` each point's index, and the log of a function there.
    pub fn visit(self, log: Log, z: &[f64], mut sink: impl FnMut(usize, Term)) {
        if !z.is_empty() {
            read(&*self.source(log, z), self.noise.size() + 2, z, |indices, terms| {
                indices.iter().enumerate().for_each(|(k, &i)| sink(i as usize, terms.get(k)));
            });
        }
    }

    /// The log probability of each interval, as a difference of the tails on its own side.
    pub fn masses(self, intervals: &[Stretch]) -> Vec<Term> {
        /// If the logs of the tails are closer, their difference loses three digits, and the density
        /// changes so little that two of its values give the integral to rounding.
        const NARROW: f64 = 1e-3;
        /// The log of a tail whose share is too small to keep its derivatives.
        const LOST: f64 = -200.0;
        /// Those of Gauss, on [0, 1].
        const NODES: [f64; 2] = [0.211_324_865_405_187_1, 0.788_675_134_594_812_9];
        let centre = self.noise.family.centre(self.shape);
        let is_upper = |cell: &Stretch| cell.from > centre || cell.to == f64::INFINITY;
        // At the end that has the larger tail, and at the other.
        let nothing = Term { value: f64::NEG_INFINITY, ..Term::default() };
        let mut tails = vec![[Term::default(), nothing]; intervals.len()];
        for upper in [false, true] {
            let own = intervals.iter().enumerate().filter(|(_, cell)| is_upper(cell) == upper);
            let ends = own.flat_map(|(i, &Stretch { from, to, .. })| {
                [((i, usize::from(!upper)), from), ((i, usize::from(upper)), to)]
            });
            let (places, z): (Vec<_>, Vec<_>) = ends.filter(|(_, z)| z.is_finite()).unzip();
            self.visit(if upper { Log::Sf } else { Log::Cdf }, &z, |k, tail| {
                tails[places[k].0][places[k].1] = tail;
            });
            // On a bound of the shape a far tail vanishes, but not its slope off that bound.
            let is_lost = |&k: &usize| places[k].1 == 1 && tails[places[k].0][1].value < LOST;
            let (lost, inside): (Vec<_>, _) =
                ((0..z.len()).filter(is_lost).collect(), off_bounds(self.shape));
            if inside != self.shape {
                let ends: Vec<_> = lost.iter().map(|&k| z[k]).collect();
                Standard { shape: &inside, ..self }.visit(
                    if upper { Log::Sf } else { Log::Cdf },
                    &ends,
                    |k, tail| {
                        let [first, second] = &mut tails[places[lost[k]].0];
                        if tail.value < first.value + 0.8 * HAIR.ln() {
                            *second = tail;
                        }
                    },
                );
            }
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
        let mass = |((&[first, second], sign), cell): ((&[Term; 2], f64), &Stretch)| {
            if cell.from == cell.to && cell.from.is_infinite() {
                return nothing;
            }
            if second.value == f64::NEG_INFINITY {
                return first;
            }
            let gap = second.value - first.value;
            let factor = if sign < 0.0 { -gap.exp_m1() } else { 1.0 + gap.exp() };
            Term::log_sum(first.value + factor.ln(), &[(1.0, first), (sign, second)])
        };
        tails.iter().zip(signs).zip(intervals).map(mass).collect()
    }

    /// `masses` for the intervals to which laws are truncated.
    pub fn kept(self, intervals: &[Stretch]) -> Vec<Term> {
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
