//! Polynomials for the quantiles of one tail, against its probability.
//!
//! The bits of a double are linear in it within an octave, so they serve as the argument, and a
//! piece covers a dyadic run of them.

use std::array::from_fn;
use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::law::family::{Function, Tail, Univariate};
use crate::math::chebyshev::{self, POINTS, POLYNOMIALS, Piece};
use crate::math::simd::fma;

/// The bits that vary within an octave, and within a cell, which is a 32nd of one.
pub const OCTAVE: u32 = 52;
pub const CELL: u32 = OCTAVE - 5;
/// Octaves below one half that have pieces. One draw in a million lies beyond them.
pub const OCTAVES: u64 = 20;
pub const HALF: u64 = 0.5_f64.to_bits();

/// The coefficients of a piece, which fill a cache line.
const TERMS: usize = 8;
/// Two more values than terms, whose coefficients measure the error.
const NODES: usize = TERMS + 2;
/// Below this probability, a quantile is near the end of the support if there is one.
const NEAR_END: f64 = 1.0 / 128.0;

/// Chebyshev's extrema, and the transform from values there to his series. They include both ends,
/// so no step of a monotone function can hide from them.
static BASIS: LazyLock<([f64; NODES], [[f64; NODES]; NODES])> = LazyLock::new(|| {
    let last = NODES - 1;
    let cosine = |k: usize, j: usize| (PI * (k * (last - j)) as f64 / last as f64).cos();
    let weight = |i: usize| if i == 0 || i == last { 0.5 } else { 1.0 };
    let entry = |k, j| 2.0 / last as f64 * weight(k) * weight(j) * cosine(k, j);
    (from_fn(|j| cosine(1, j)), from_fn(|k| from_fn(|j| entry(k, j))))
});

/// The probabilities whose bits differ from `first` only in the last `width`.
#[derive(Clone, Copy)]
pub struct Span {
    pub first: u64,
    pub width: u32,
}

impl Span {
    fn holds(self, bits: u64) -> bool {
        (bits ^ self.first) >> self.width == 0
    }

    /// Its parts of this width.
    pub fn split(self, width: u32) -> impl Iterator<Item = Self> {
        (0..1 << (self.width - width))
            .map(move |i| Self { first: self.first + (i << width), width })
    }

    fn ends(self) -> (f64, f64) {
        (f64::from_bits(self.first), f64::from_bits(self.first + (1 << self.width)))
    }

    fn length(self) -> f64 {
        self.ends().1 - self.ends().0
    }

    fn nodes(self) -> [f64; NODES] {
        BASIS.0.map(|t| f64::from_bits(self.first) + 0.5 * self.length() * (1.0 + t))
    }
}

/// Of pieces in order, the one whose span holds these bits.
pub fn holder<T>(pieces: &[(Span, T)], bits: u64) -> Option<&(Span, T)> {
    let before = pieces.partition_point(|(span, _)| span.first <= bits);
    pieces[..before].last().filter(|(span, _)| span.holds(bits))
}

/// Where a probability lies in its span of this width, from -1 to 1.
#[inline(always)]
pub fn position(bits: u64, width: u32) -> f64 {
    f64::from_bits(2.0_f64.to_bits() | (bits << (64 - width) >> 12)) - 3.0
}

/// A polynomial in `position`, by rising powers.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Septic([f64; TERMS]);

impl Septic {
    pub const NAN: Self = Self([f64::NAN; TERMS]);

    /// The first stage of a value at t: the coefficients of a cubic, in one vector operation.
    #[inline(always)]
    pub fn reduce<const F: bool>(&self, fourth_power: f64) -> [f64; 4] {
        let mut cubic = [0.0; 4];
        for k in 0..4 {
            cubic[k] = fma::<F>(self.0[k + 4], fourth_power, self.0[k]);
        }
        cubic
    }

    /// The second stage, which vectorises across points if it has a loop of its own.
    #[inline(always)]
    pub fn complete<const F: bool>(t: f64, cubic: &[f64; 4]) -> f64 {
        fma::<F>(fma::<F>(fma::<F>(cubic[3], t, cubic[2]), t, cubic[1]), t, cubic[0])
    }

    pub fn at(&self, t: f64) -> f64 {
        Self::complete::<false>(t, &self.reduce::<false>((t * t) * (t * t)))
    }

    /// The same function, in the position within a part of its span.
    pub fn within(mut self, whole: Span, part: Span) -> Self {
        let ratio = part.length() / whole.length();
        let middle = position(part.first, whole.width) + ratio;
        for done in 0..TERMS - 1 {
            for k in (done..TERMS - 1).rev() {
                self.0[k] += middle * self.0[k + 1];
            }
        }
        let mut power = 1.0;
        for coefficient in &mut self.0 {
            *coefficient *= power;
            power *= ratio;
        }
        self
    }

    /// From the quantiles at the span's nodes, unless it misses them.
    fn fit(span: Span, x: &[f64; NODES]) -> Option<Self> {
        let level = x[NODES / 2];
        // They may all have overflowed.
        if x.iter().all(|&x| x == level) {
            return Some(Self(from_fn(|k| if k == 0 { level } else { 0.0 })));
        }
        let series = BASIS.1.map(|row| (0..NODES).map(|j| row[j] * (x[j] - level)).sum::<f64>());
        let error: f64 = series[TERMS..].iter().map(|c| c.abs()).sum();
        let mut powers: [f64; TERMS] =
            from_fn(|i| (i..TERMS).map(|k| series[k] * POLYNOMIALS[k][i]).sum());
        powers[0] += level;
        let passed = error <= allowed(&span.nodes(), x);
        (passed && powers.iter().all(|c| c.is_finite())).then_some(Self(powers))
    }
}

/// The error allowed in a polynomial through the quantiles x at the increasing probabilities p.
fn allowed(p: &[f64], x: &[f64]) -> f64 {
    /// In the probability, relative: a tenth of what streams promise.
    const ALLOWED: f64 = 1e-11;
    /// And in the quantile, for its own rounding.
    const ROUNDING: f64 = 2.0 * f64::EPSILON;
    let each = (1..p.len()).map(|j| {
        (x[j] - x[j - 1]).abs() * (ALLOWED * p[0] / (p[j] - p[j - 1])) + ROUNDING * x[j].abs()
    });
    each.fold(f64::INFINITY, f64::min)
}

/// Whether the tail ends at a point where the density may jump.
fn is_cut(law: &dyn Univariate, tail: Tail) -> bool {
    law.jumps().contains(&tail.choose(law.support()))
}

/// The quantiles at these probabilities of a tail.
pub fn tail_quantiles(law: &dyn Univariate, tail: Tail, p: &[f64]) -> Vec<f64> {
    let values = |function: Function, x: &[f64]| {
        let mut out = vec![0.0; x.len()];
        function.over(law, x, &mut out);
        out
    };
    let mut x = values(tail.choose((Function::Ppf, Function::Isf)), p);
    if is_cut(law, tail) {
        // There a quantile's last digits are the probability's first. A Newton step mends them.
        let near: Vec<_> = (0..p.len()).filter(|&i| p[i] <= NEAR_END).collect();
        let rough: Vec<_> = near.iter().map(|&i| x[i]).collect();
        let tails = values(tail.choose((Function::Cdf, Function::Sf)), &rough);
        for ((i, found), density) in near.into_iter().zip(tails).zip(values(Function::Pdf, &rough))
        {
            let step = tail.sign() * (found - p[i]) / density;
            x[i] += if step.is_finite() { step } else { 0.0 };
        }
    }
    x
}

/// The octaves, from the furthest, each cut to the width for its number. Beside a cut the quantiles
/// are nearly straight, and one span serves an octave.
fn octaves(law: &dyn Univariate, tail: Tail, width: fn(u64) -> u32) -> Vec<Span> {
    let cut = is_cut(law, tail);
    let parts = |octave: u64| {
        let first = HALF - (octave << OCTAVE);
        let straight = cut && f64::from_bits(first) < NEAR_END;
        Span { first, width: OCTAVE }.split(if straight { OCTAVE } else { width(octave) })
    };
    (1..=OCTAVES).rev().flat_map(parts).collect()
}

/// Polynomials of a higher degree, wherever they serve wide spans. They take a third as many of the
/// law's quantiles as the pieces, which can then be fitted to them.
fn sketch(law: &dyn Univariate, tail: Tail) -> Vec<(Span, Piece<1>)> {
    const LAST: usize = POINTS + 1;
    let spans = octaves(law, tail, |octave| OCTAVE - if octave > 2 { 1 } else { 2 });
    // Both ends are checked too, since a step may lie beyond the outermost points.
    let nodes = |span: &Span| {
        let ((low, high), inner) = (span.ends(), chebyshev::points(span.ends()));
        from_fn(|j| if j == 0 { low } else { inner.get(j - 1).copied().unwrap_or(high) })
    };
    let levels: Vec<[f64; LAST + 1]> = spans.iter().map(nodes).collect();
    let values = tail_quantiles(law, tail, levels.as_flattened());
    let fit = |((span, p), x): ((Span, [f64; LAST + 1]), &[f64])| {
        let allowed = allowed(&p, x);
        let piece = Piece::fit(span.ends(), &from_fn(|j| [x[j + 1]]), [allowed])?;
        let meets = |j: usize| (piece.at::<false>(p[j])[0] - x[j]).abs() <= 2.0 * allowed;
        (meets(0) && meets(LAST)).then_some((span, piece))
    };
    spans.into_iter().zip(levels).zip(values.chunks(LAST + 1)).filter_map(fit).collect()
}

/// The pieces that pass their check, in order. They leave out only slivers around the kinks and
/// jumps of the quantile function.
pub fn cover(law: &dyn Univariate, tail: Tail) -> Vec<(Span, Septic)> {
    /// A span that fails is cut in eight: each round costs the law's setting up again.
    const CUT: u32 = 3;
    /// Draws are too rare in a shorter span to repay a round.
    const SHORTEST: f64 = 1.0 / (1 << 22) as f64;
    /// So many fail only where the quantiles are noisy, which no cutting cures.
    const MOST: usize = 1 << 14;
    let sketch = sketch(law, tail);
    // The body has the detail, and the tails are smooth.
    let mut spans = octaves(law, tail, |octave| CELL + if octave > 4 { 2 } else { 0 });
    let mut pieces = Vec::new();
    while (1..=MOST).contains(&spans.len()) {
        let (mut known, mut unknown) = (Vec::new(), Vec::new());
        for span in spans.drain(..) {
            match holder(&sketch, span.first) {
                Some((_, piece)) => {
                    known.push((span, span.nodes().map(|p| piece.at::<false>(p)[0])));
                }
                None => unknown.push(span),
            }
        }
        if !unknown.is_empty() {
            let nodes: Vec<_> = unknown.iter().flat_map(|span| span.nodes()).collect();
            let values = tail_quantiles(law, tail, &nodes);
            known.extend(unknown.into_iter().zip(values.as_chunks::<NODES>().0.iter().copied()));
        }
        for (span, x) in known {
            match Septic::fit(span, &x) {
                Some(septic) => pieces.push((span, septic)),
                None if span.width > CELL => spans.extend(span.split(CELL.max(span.width - CUT))),
                None if span.length() > SHORTEST => spans.extend(span.split(span.width - CUT)),
                None => {}
            }
        }
    }
    pieces.sort_unstable_by_key(|(span, _)| span.first);
    pieces
}
