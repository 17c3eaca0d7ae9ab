//! Streams of draws from any univariate law: draw i is its quantile at a uniform number that depends
//! only on the seed and i.
//!
//! The exponent and the top bits of a draw's tail probability index a table of polynomials. That
//! table depends on the law alone, and what it lacks is computed one draw at a time. So no draw
//! depends on which others are asked for.

mod levels;
mod pieces;

pub use self::levels::Seed;
use self::levels::levels;
use self::pieces::{
    CELL, HALF, OCTAVE, OCTAVES, Septic, Span, cover, holder, position, tail_quantiles,
};
use crate::law::family::{AnyLaw, Tail};
use crate::math::simd::vectorized;
use crate::math::table::{BLOCK, find_nans};
use crate::parallel::{self, CHUNK};

const TAILS: [Tail; 2] = [Tail::Lower, Tail::Upper];
/// The cells of both tails. One more stands for all that lies beyond them.
const CELLS: usize = (2 * OCTAVES as usize) << (OCTAVE - CELL);

/// A law's quantile function, made ready for draws.
pub struct Inversion {
    law: AnyLaw,
    support: (f64, f64),
    /// By `cell`. NaN where one polynomial does not serve the whole cell.
    cells: Vec<Septic>,
    /// For each tail, the pieces that are narrower than a cell, in order.
    narrow: [Vec<(Span, Septic)>; 2],
}

/// The index of a level's cell. The two tails alternate, from the median outwards.
#[inline(always)]
fn cell(level: f64) -> usize {
    (2 * ((HALF - 1 - level.abs().to_bits()) >> CELL) + (level.to_bits() >> 63)) as usize
}

impl Inversion {
    pub fn new(law: AnyLaw) -> Self {
        let mut cells = vec![Septic::NAN; CELLS + 1];
        let mut narrow = [Vec::new(), Vec::new()];
        let covers = parallel::map(TAILS.into_iter(), |tail| cover(&*law, tail));
        for (side, pieces) in covers.into_iter().enumerate() {
            for (span, septic) in pieces {
                if span.width < CELL {
                    narrow[side].push((span, septic));
                    continue;
                }
                for part in span.split(CELL) {
                    cells[cell(f64::from_bits(part.first)) + side] = septic.within(span, part);
                }
            }
        }
        Self { support: law.support(), law, cells, narrow }
    }

    /// Writes the draws from `start` on, each as `narrowed` makes it. Their indices fit 64 bits.
    pub fn fill<T: Send>(
        &self,
        seed: Seed,
        start: u64,
        out: &mut [T],
        narrowed: impl Fn(f64) -> T + Sync,
    ) {
        let (lower, upper) = self.support;
        parallel::fill(out, CHUNK, |offset, out| {
            let ([mut these, mut draws], mut missing) = ([[0.0; BLOCK]; 2], Vec::new());
            for (block, out) in out.chunks_mut(BLOCK).enumerate() {
                let first = start + (offset + block * BLOCK) as u64;
                let (these, draws) = (&mut these[..out.len()], &mut draws[..out.len()]);
                vectorized!(F => {
                    levels(seed, first, these);
                    self.look_up::<F>(these, draws);
                    find_nans(draws.as_chunks::<1>().0, 0, &mut missing);
                    for i in missing.drain(..) {
                        draws[i] = self.rare(these[i]);
                    }
                    for (value, &x) in out.iter_mut().zip(&*draws) {
                        let x = if x < lower { lower } else { x };
                        *value = narrowed(if x > upper { upper } else { x });
                    }
                });
            }
        });
    }

    /// The cells' values at up to `BLOCK` levels, or NaN.
    #[inline(always)]
    fn look_up<const F: bool>(&self, levels: &[f64], out: &mut [f64]) {
        let (mut indices, mut powers) = ([0_u32; BLOCK], [0.0; BLOCK]);
        for i in 0..levels.len().min(out.len()).min(BLOCK) {
            let t = position(levels[i].to_bits(), CELL);
            (out[i], powers[i]) = (t, (t * t) * (t * t));
            indices[i] = (cell(levels[i]) as u32).min(CELLS as u32);
        }
        // Each draw loads whole vectors from its own cell, which is quicker than gathering.
        let (cells, mut cubics) = (self.cells.as_slice(), [[0.0; 4]; BLOCK]);
        for i in 0..out.len().min(BLOCK) {
            cubics[i] = cells[indices[i] as usize].reduce::<F>(powers[i]);
        }
        for (value, cubic) in out.iter_mut().zip(&cubics) {
            *value = Septic::complete::<F>(*value, cubic);
        }
    }

    /// The quantile at a level that has no cell.
    #[inline(never)]
    fn rare(&self, level: f64) -> f64 {
        let (side, bits) = (usize::from(level < 0.0), level.abs().to_bits());
        if let Some((span, septic)) = holder(&self.narrow[side], bits) {
            return septic.at(position(bits, span.width));
        }
        parallel::checkpoint();
        tail_quantiles(&*self.law, TAILS[side], &[level.abs()])[0]
    }
}
