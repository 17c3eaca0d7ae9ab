//! Sobol' sequences with random direction numbers, scrambled as by Matoušek (1998).
//!
//! Every point is uniform on the cube, so independent sequences give an estimate and its error.

use rand::{Rng, SeedableRng};
use rand_xoshiro::SplitMix64;

/// A sequence has up to `2^BITS` points.
const BITS: usize = 26;

/// The primitive polynomials over two elements, by degree, as their bits.
pub fn polynomials() -> impl Iterator<Item = u64> {
    // One is primitive if x has the greatest order possible.
    (3_u64..).step_by(2).filter(|&polynomial| {
        let top = 1 << polynomial.ilog2();
        let times_x = |&power: &u64| {
            Some((power << 1) ^ if (power << 1) & top == 0 { 0 } else { polynomial })
        };
        std::iter::successors(Some(1), times_x).skip(1).position(|power| power == 1)
            == Some(top as usize - 2)
    })
}

pub struct Sobol {
    /// For each coordinate, as binary fractions.
    directions: Vec<[u64; BITS]>,
    point: Vec<u64>,
    index: u64,
}

impl Sobol {
    /// The first coordinate is van der Corput's, and each polynomial gives one more.
    pub fn new(polynomials: &[u64], seed: u64) -> Self {
        let mut random = SplitMix64::seed_from_u64(seed);
        let bit = |i: usize| 1_u64 << (63 - i);
        let mut directions = vec![std::array::from_fn(bit)];
        for &polynomial in polynomials {
            let (degree, mut v) = (polynomial.ilog2() as usize, [0; BITS]);
            for i in 0..BITS {
                v[i] = if i < degree {
                    (random.next_u64() | bit(i)) & !(bit(i) - 1)
                } else {
                    let taps = (1..=degree).filter(|lag| (polynomial >> (degree - lag)) & 1 == 1);
                    taps.fold(v[i - degree] >> degree, |sum, lag| sum ^ v[i - lag])
                };
            }
            directions.push(v);
        }
        for v in &mut directions {
            // Each digit flips a random set of those after it.
            let flips: [_; BITS] =
                std::array::from_fn(|i| bit(i) | (random.next_u64() & (bit(i) - 1)));
            *v = v.map(|v| (0..BITS).filter(|&i| v & bit(i) != 0).fold(0, |sum, i| sum ^ flips[i]));
        }
        Self { point: directions.iter().map(|_| random.next_u64()).collect(), directions, index: 0 }
    }

    /// Writes the next point, which is inside the open cube. They are balanced in powers of two.
    pub fn next(&mut self, out: &mut [f64]) {
        self.index += 1;
        let changed = self.index.trailing_zeros() as usize % BITS;
        for ((u, digits), directions) in out.iter_mut().zip(&mut self.point).zip(&self.directions) {
            *u = ((*digits >> 12) as f64 + 0.5) * f64::EPSILON;
            *digits ^= directions[changed];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polynomials_are_as_many_as_eulers_function_says() {
        let degrees: Vec<_> =
            polynomials().map(u64::ilog2).take_while(|&degree| degree <= 8).collect();
        let counts =
            [1, 2, 3, 4, 5, 6, 7, 8].map(|k| degrees.iter().filter(|&&degree| degree == k).count());
        assert_eq!(counts, [1, 1, 2, 2, 6, 6, 18, 16]);
    }

    #[test]
    fn every_pair_of_coordinates_fills_its_cells_equally() {
        // With degrees up to 3, a pair of coordinates loses at most 4 of its 10 digits.
        let mut sequence = Sobol::new(&polynomials().take(4).collect::<Vec<_>>(), 7);
        let mut points = vec![[0.0; 5]; 1024];
        for point in &mut points {
            sequence.next(point);
        }
        for (a, b) in (0..5).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let mut cells = [[0; 8]; 8];
            for point in &points {
                cells[(8.0 * point[a]) as usize][(8.0 * point[b]) as usize] += 1;
            }
            assert_eq!(cells, [[16; 8]; 8]);
        }
    }
}
