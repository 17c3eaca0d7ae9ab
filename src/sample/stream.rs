//! Seeded streams. Each chunk of the output has a stream of its own, drawn one number at a time, so
//! draws depend neither on the number of threads nor on the SIMD width.

use rand::{Rng, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};

use crate::math::elementary::{ln_normal, sin_cos_quarters};
use crate::math::simd::vectorized;

/// 256 random bits, from which all the streams of a call derive.
pub type Key = [u64; 4];

pub struct Stream(Xoshiro256PlusPlus);

impl Stream {
    pub fn new(key: Key, index: usize) -> Self {
        // Mixing after the index is added keeps the states of one key from being linearly related.
        let mut offsets = SplitMix64::seed_from_u64(index as u64);
        let mut seed = [0; 32];
        for (bytes, word) in seed.chunks_exact_mut(8).zip(key) {
            let mixed = SplitMix64::seed_from_u64(word ^ offsets.next_u64()).next_u64();
            bytes.copy_from_slice(&mixed.to_le_bytes());
        }
        Self(Xoshiro256PlusPlus::from_seed(seed))
    }

    /// An odd multiple of 2^-53: never 0 or 1, and symmetric about one half.
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        f64::from_bits(1.0_f64.to_bits() | (self.0.next_u64() >> 12)) - (1.0 - 0.5 * f64::EPSILON)
    }

    /// A uniform index below `len`.
    pub fn index(&mut self, len: usize) -> usize {
        ((self.uniform() * len as f64) as usize).min(len - 1)
    }

    pub fn uniforms(&mut self, out: &mut [f64]) {
        for value in out {
            *value = self.uniform();
        }
    }

    /// Standard normals by Box and Muller, which has no rejection loop to spoil the vectors.
    pub fn normals(&mut self, out: &mut [f64]) {
        const PAIRS: usize = 64;
        for out in out.chunks_mut(2 * PAIRS) {
            let mut block = [[0.0; PAIRS]; 2];
            self.uniforms(block.as_flattened_mut());
            let [first, second] = &mut block;
            vectorized!(F => for i in 0..PAIRS {
                let radius = (-2.0 * ln_normal::<F>(first[i])).sqrt();
                let (sine, cosine) = sin_cos_quarters::<F>(4.0 * second[i]);
                (first[i], second[i]) = (radius * cosine, radius * sine);
            });
            out.copy_from_slice(&block.as_flattened()[..out.len()]);
        }
    }
}
