//! The uniform number of each index, from the counter-based generator Philox4x32-10 of Salmon,
//! Moraes, Dror and Shaw (2011). Seeds depend on every detail here, so none may change.
//!
//! The seed's first word is the generator's key. The counter holds j in its low half and the seed's
//! second word in its high half, and its output is the 64-bit words 2j and 2j + 1. Everything is
//! little-endian. A word w stands for the uniform number `(w + 1/2) / 2^64`.

use crate::math::table::BLOCK;

/// 128 random bits.
pub type Seed = [u64; 2];

const LOW: u64 = 0xffff_ffff;

/// The two words of the counter j. Each 32-bit lane is the low half of a `u64`, whose high half may
/// hold rubbish: vector units multiply just such lanes.
#[inline(always)]
fn philox([key, nonce]: Seed, j: u64) -> [u64; 2] {
    const ROUNDS: u64 = 10;
    const MULTIPLIERS: [u64; 2] = [0xd251_1f53, 0xcd9e_8d57];
    const KEY_STEPS: [u64; 2] = [0x9e37_79b9, 0xbb67_ae85];
    let mut lanes = [j, j >> 32, nonce, nonce >> 32];
    for round in 0..ROUNDS {
        let keys = [(key & LOW) + round * KEY_STEPS[0], (key >> 32) + round * KEY_STEPS[1]];
        let (a, b) = ((lanes[0] & LOW) * MULTIPLIERS[0], (lanes[2] & LOW) * MULTIPLIERS[1]);
        lanes = [(b >> 32) ^ lanes[1] ^ keys[0], b, (a >> 32) ^ lanes[3] ^ keys[1], a];
    }
    [(lanes[0] & LOW) | (lanes[1] << 32), (lanes[2] & LOW) | (lanes[3] << 32)]
}

/// A word's *level*: the distance of its uniform number from the nearer of 0 and 1, negated if that
/// is 1. So both tails have all their digits. Its size is from 2^-65 to just under one half.
#[inline(always)]
fn level(word: u64) -> f64 {
    /// The doubles whose last bits are worth 2^-32 and 2^-64. AVX2 cannot convert 64-bit integers.
    const COARSE: f64 = (1 << 20) as f64;
    const FINE: f64 = 1.0 / (1 << 12) as f64;
    const LARGEST: f64 = 0.5_f64.next_down();
    let upper = word >> 63;
    let count = word ^ upper.wrapping_neg();
    let high = f64::from_bits(COARSE.to_bits() | (count >> 32)) - COARSE;
    let low = f64::from_bits(FINE.to_bits() | (count & LOW)) - FINE.next_down();
    let size = if high + low < LARGEST { high + low } else { LARGEST };
    f64::from_bits(size.to_bits() | (upper << 63))
}

/// Writes the levels of up to `BLOCK` indices, from `first` on.
#[inline(always)]
pub fn levels(seed: Seed, first: u64, out: &mut [f64]) {
    let (skipped, mut words) = ((first % 2) as usize, [[0; 2]; BLOCK / 2 + 1]);
    // Two short loops overlap their iterations better than one long one.
    for (j, pair) in words[..(skipped + out.len()).div_ceil(2)].iter_mut().enumerate() {
        *pair = philox(seed, first / 2 + j as u64);
    }
    for (value, &word) in out.iter_mut().zip(&words.as_flattened()[skipped..]) {
        *value = level(word);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn philox_gives_its_authors_known_answers() {
        assert_eq!(philox([0, 0], 0), [0xe169_c58d_6627_e8d5, 0x9b00_dbd8_bc57_ac4c]);
        assert_eq!(philox([!0, !0], !0), [0x41c8_3b0e_408f_276d, 0x6d54_51fd_a20b_c7c6]);
    }

    #[test]
    fn levels_reach_equally_far_into_both_tails() {
        let least = 0.5_f64.powi(65);
        assert_eq!([0, 1, !1, !0].map(level), [least, 3.0 * least, -3.0 * least, -least]);
        assert_eq!([!0 >> 1, 1 << 63].map(level), [0.5_f64.next_down(), -0.5_f64.next_down()]);
    }
}
