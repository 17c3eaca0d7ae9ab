//! Piecewise polynomials that stand in for an expensive function in bulk calls.
//!
//! The function is tabulated against a coordinate t in which it is smooth. The axis is cut into
//! slots by the exponent and top mantissa bits of |t| + 2, and a piece covers a dyadic run of
//! slots. Pieces are built only where enough points repay them, and are halved until they pass
//! their error check; a point without a piece is computed exactly. Nothing outlives the call, so
//! no value depends on an earlier one.

use super::chebyshev::{self, POINTS, Piece};
use super::elementary::ordinal;
use super::simd::vectorized;
use crate::parallel::{self, CHUNK};

/// Points handled at a time, so that scratch arrays stay in the first-level cache.
pub const BLOCK: usize = 256;
/// Mantissa bits that index the slots: 64 to an octave.
const SLOT_BITS: u32 = 6;
/// Slots on each side of zero: nine octaves, which reach |t| = 1022.
const SIDE: usize = 9 << SLOT_BITS;
/// The slot of NaN and of every t out of reach.
const NOWHERE: usize = 2 * SIDE;
/// Points that repay a piece, which costs 16 exact values and may fail its check.
pub const WORTHWHILE: usize = 24;

/// A function with C channels that can be tabulated.
pub trait Smooth<const C: usize>: Sync {
    /// The coefficients in a piece, a multiple of four. Fewer are quicker, but need more pieces.
    const TERMS: usize = POINTS;

    /// Slots in the widest piece tried: a power of two, up to 64.
    fn widest(&self) -> usize {
        16
    }

    /// The points that repay a piece.
    fn worthwhile(&self) -> usize {
        WORTHWHILE
    }

    /// The coordinates of these arguments.
    fn coordinates(&self, x: &[f64], t: &mut [f64]);
    /// The values at increasing coordinates, and the absolute error allowed in each channel.
    fn sample(&self, t: &[f64; POINTS]) -> ([[f64; C]; POINTS], [f64; C]);
    /// Takes interpolated values to the form that `exact` gives.
    fn finish(&self, _values: &mut [[f64; C]]) {}
    /// The values at increasing arguments.
    fn exact(&self, x: &[f64], out: &mut [[f64; C]]);
}

/// `absolute + relative * |value|` for each channel, at its smallest value.
pub fn tolerance<const C: usize>(
    values: &[[f64; C]; POINTS],
    allowed: impl Fn(usize) -> (f64, f64),
) -> [f64; C] {
    std::array::from_fn(|c| {
        let smallest = values.iter().map(|row| row[c].abs()).fold(f64::INFINITY, f64::min);
        let (absolute, relative) = allowed(c);
        absolute + relative * smallest
    })
}

#[inline(always)]
fn slot(t: f64) -> usize {
    let shift = 52 - SLOT_BITS;
    let index = ((t.abs() + 2.0).to_bits() >> shift).wrapping_sub(2.0_f64.to_bits() >> shift);
    let side = if t.is_sign_negative() { SIDE } else { 0 };
    if index < SIDE as u64 { index as usize + side } else { NOWHERE }
}

/// Orders indices by their values. An index rides in the last bits of its value, so that plain
/// integers are sorted; values that differ only there are as good as equal for sharing work.
pub fn sort_by_value(indices: &mut [usize], values: &[f64]) {
    let mask = values.len().next_power_of_two() as u64 - 1;
    let key = |&i: &usize| (ordinal(values[i]) & !mask) | i as u64;
    let mut keys: Vec<_> = indices.iter().map(key).collect();
    keys.sort_unstable();
    indices.iter_mut().zip(keys).for_each(|(i, key)| *i = (key & mask) as usize);
}

/// Lists the rows whose first channel is NaN, which are few. They are numbered from `first`.
#[inline(always)]
pub fn find_nans<const C: usize>(rows: &[[f64; C]], first: usize, found: &mut Vec<usize>) {
    const GROUP: usize = 16;
    let mut search = |start: usize, rows: &[[f64; C]]| {
        found
            .extend((first + start..).zip(rows).filter(|(_, row)| row[0].is_nan()).map(|(i, _)| i));
    };
    let (groups, rest) = rows.as_chunks::<GROUP>();
    for (i, group) in groups.iter().enumerate() {
        if group.iter().fold(false, |any, row| any | row[0].is_nan()) {
            search(GROUP * i, group);
        }
    }
    search(rows.len() - rest.len(), rest);
}

/// The interval of t that `count` slots from `first` cover.
fn interval(first: usize, count: usize) -> (f64, f64) {
    let edge =
        |i: usize| f64::from_bits(2.0_f64.to_bits() + ((i as u64) << (52 - SLOT_BITS))) - 2.0;
    let (inner, outer) = (edge(first % SIDE), edge(first % SIDE + count));
    if first < SIDE { (inner, outer) } else { (-outer, -inner) }
}

/// How many points each slot will be asked for.
pub struct Demand(Vec<usize>);

impl Demand {
    pub fn none() -> Self {
        Self(Vec::new())
    }

    /// The demand of these arguments.
    pub fn of<const C: usize>(function: &impl Smooth<C>, x: &[f64]) -> Self {
        Self::of_each(function, x.len(), |i| x[i])
    }

    /// The demand of `len` arguments. Of very many, one is drawn from each stretch: a slot that
    /// they all miss holds too few points to matter.
    pub fn of_each<const C: usize>(
        function: &impl Smooth<C>,
        len: usize,
        argument: impl Fn(usize) -> f64,
    ) -> Self {
        const DRAWN: usize = 8192;
        if len < function.worthwhile() {
            return Self::none();
        }
        let stride = len.div_ceil(DRAWN);
        // Fibonacci hashing keeps the draws out of step with any period in the data.
        let jitter =
            |i: usize| (u64::from((i as u32).wrapping_mul(0x9e37_79b9)) * stride as u64) >> 32;
        let (mut counts, mut t) = (vec![0; NOWHERE + 1], [0.0; BLOCK]);
        for range in parallel::ranges(0..len / stride, BLOCK) {
            let x: Vec<_> = range.map(|i| argument(i * stride + jitter(i) as usize)).collect();
            function.coordinates(&x, &mut t[..x.len()]);
            for &t in &t[..x.len()] {
                counts[slot(t)] += stride;
            }
        }
        Self(counts)
    }

    /// Heavy demand for every coordinate from `low` to `high`.
    pub fn between(low: f64, high: f64) -> Self {
        let wanted = |i| interval(i, 1).1 >= low && interval(i, 1).0 <= high;
        Self((0..NOWHERE).map(|i| if wanted(i) { WORTHWHILE } else { 0 }).collect())
    }

    fn within(&self, first: usize, count: usize) -> usize {
        self.0.get(first..first + count).map_or(0, |counts| counts.iter().sum())
    }
}

/// A function, with pieces wherever they were in demand.
pub struct Table<S, const C: usize> {
    function: S,
    /// The piece of each slot. The first piece is a stand-in that means "none".
    owners: Vec<u16>,
    pieces: Vec<Piece<C>>,
}

impl<S: Smooth<C>, const C: usize> Table<S, C> {
    pub fn new(function: S, demand: &Demand) -> Self {
        let (widest, worthwhile) = (function.widest(), function.worthwhile());
        let roots = (0..demand.0.len().min(NOWHERE)).step_by(widest);
        let roots: Vec<_> = roots.filter(|&i| demand.within(i, widest) >= worthwhile).collect();
        if roots.is_empty() {
            return Self { function, owners: Vec::new(), pieces: Vec::new() };
        }
        let cover = |&first: &usize| {
            let mut found = Vec::new();
            Self::cover(&function, demand, (first, widest), &mut found);
            found
        };
        let found = if demand.within(0, NOWHERE) > CHUNK {
            parallel::map(roots.iter(), cover)
        } else {
            roots.iter().map(cover).collect()
        };
        let (mut owners, mut pieces) = (vec![0; NOWHERE + 1], vec![Piece::NAN]);
        for ((first, count), piece) in found.into_iter().flatten() {
            owners[first..first + count].fill(pieces.len() as u16);
            pieces.push(piece);
        }
        Self { function, owners, pieces }
    }

    /// The table that suits these arguments.
    pub fn for_points(function: S, x: &[f64]) -> Self {
        let demand = Demand::of(&function, x);
        Self::new(function, &demand)
    }

    fn cover(
        function: &S,
        demand: &Demand,
        (first, count): (usize, usize),
        found: &mut Vec<((usize, usize), Piece<C>)>,
    ) {
        if demand.within(first, count) < function.worthwhile() {
            return;
        }
        parallel::checkpoint();
        let span = interval(first, count);
        let (values, tolerance) = function.sample(&chebyshev::points(span));
        if let Some(piece) = Piece::fit_shorter(S::TERMS, span, &values, tolerance) {
            found.push(((first, count), piece));
        } else if count > 1 {
            for half in [first, first + count / 2] {
                Self::cover(function, demand, (half, count / 2), found);
            }
        }
    }

    /// Writes the values at `x`, on this thread.
    pub fn evaluate(&self, x: &[f64], out: &mut [[f64; C]]) {
        let mut missing = Vec::new();
        if self.is_empty() {
            missing.extend(0..x.len());
        } else {
            let mut t = [0.0; BLOCK];
            for range in parallel::ranges(0..x.len(), BLOCK) {
                let (t, out) = (&mut t[..range.len()], &mut out[range.clone()]);
                self.function.coordinates(&x[range.clone()], t);
                vectorized!(F => {
                    self.interpolate::<F>(t, out);
                    find_nans(out, range.start, &mut missing);
                });
                self.function.finish(out);
            }
        }
        // In order, neighbours share their work.
        sort_by_value(&mut missing, x);
        for indices in missing.chunks(BLOCK) {
            parallel::checkpoint();
            let arguments: Vec<_> = indices.iter().map(|&i| x[i]).collect();
            let mut values = vec![[0.0; C]; indices.len()];
            self.function.exact(&arguments, &mut values);
            for (&i, value) in indices.iter().zip(values) {
                out[i] = value;
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.pieces.is_empty()
    }

    /// The pieces' values at up to `BLOCK` coordinates, in a table that is not empty. They are
    /// NaN where there is no piece.
    #[inline(always)]
    pub fn interpolate<const F: bool>(&self, t: &[f64], out: &mut [[f64; C]]) {
        /// Points between the two stages of `Piece::at`.
        const RUN: usize = 32;
        let mut slots = [0_u16; BLOCK];
        for (index, &t) in slots.iter_mut().zip(t) {
            *index = slot(t) as u16;
        }
        let (owners, pieces) = (self.owners.as_slice(), self.pieces.as_slice());
        if C > 1 {
            // The channels already fill the vectors.
            for ((value, &t), &index) in out.iter_mut().zip(t).zip(&slots) {
                let owner = owners[usize::from(index)];
                let (u, cubic) = pieces[usize::from(owner)].reduce::<F>(S::TERMS, t);
                *value = Piece::complete::<F>(u, &cubic);
            }
            return;
        }
        let (mut arguments, mut cubics) = ([0.0; RUN], [[[0.0; C]; 4]; RUN]);
        for ((out, t), slots) in out.chunks_mut(RUN).zip(t.chunks(RUN)).zip(slots.chunks(RUN)) {
            for (((u, cubic), &t), &index) in
                arguments.iter_mut().zip(&mut cubics).zip(t).zip(slots)
            {
                let owner = owners[usize::from(index)];
                (*u, *cubic) = pieces[usize::from(owner)].reduce::<F>(S::TERMS, t);
            }
            for ((value, &u), cubic) in out.iter_mut().zip(&arguments).zip(&cubics) {
                *value = Piece::complete::<F>(u, cubic);
            }
        }
    }
}

impl<S: Smooth<1>> Table<S, 1> {
    /// `evaluate`, for a single channel held in a plain slice.
    pub fn evaluate_flat(&self, x: &[f64], out: &mut [f64]) {
        self.evaluate(x, out.as_chunks_mut().0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Smooth except for a kink, which no piece may cover.
    struct Kinked;

    fn kinked(x: f64) -> [f64; 1] {
        [(x - 0.3).abs() + (3.0 * x).sin()]
    }

    impl Smooth<1> for Kinked {
        fn coordinates(&self, x: &[f64], t: &mut [f64]) {
            t.copy_from_slice(x);
        }
        fn sample(&self, t: &[f64; POINTS]) -> ([[f64; 1]; POINTS], [f64; 1]) {
            (t.map(kinked), [1e-14])
        }
        fn exact(&self, x: &[f64], out: &mut [[f64; 1]]) {
            x.iter().zip(out).for_each(|(&x, value)| *value = kinked(x));
        }
    }

    #[test]
    fn pieces_serve_only_where_they_are_right() {
        let x: Vec<_> = (-20_000..20_000).map(|i| f64::from(i) * 3e-4).chain([5e3]).collect();
        let table = Table::for_points(Kinked, &x);
        assert_eq!(table.owners[slot(0.3)], 0);
        assert!([-5.0, 0.25, 0.35].iter().all(|&t| table.owners[slot(t)] > 0));
        let mut out = vec![0.0; x.len()];
        table.evaluate_flat(&x, &mut out);
        assert!(x.iter().zip(out).all(|(&x, value)| (value - kinked(x)[0]).abs() < 2e-14));
    }
}
