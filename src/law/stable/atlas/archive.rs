//! The packed form in which the build hands an atlas to the library.
//!
//! An archive is a list of nodes, one for each first cell. A node begins with its kind:
//!
//! | kind | then |
//! |---|---|
//! | 1 to 7, a `Halving` | the list of its parts |
//! | `UNCOVERED` | nothing |
//! | `PLAIN` | the body's series |
//! | `LIGHT` | the body's series, and that of the edge law's log |
//! | `FAINT` | the body's series, and the least distance from the edge |
//!
//! A series holds its Chebyshev coefficients as multiples of one step, in as few bytes as each
//! needs. Most are near the step, so this takes a sixth of the room of doubles.

use crate::math::tensor::{Grid, MOST_TERMS, Tensor, powers};

pub const UNCOVERED: u8 = 0;
pub const PLAIN: u8 = 8;
pub const LIGHT: u8 = 9;
pub const FAINT: u8 = 10;

#[derive(Default)]
pub struct Packer(pub Vec<u8>);

impl Packer {
    /// Seven bits to a byte, with the eighth set on all but the last.
    fn count(&mut self, mut count: u64) {
        while count >= 128 {
            self.0.push(count as u8 | 128);
            count >>= 7;
        }
        self.0.push(count as u8);
    }

    pub fn number(&mut self, number: f64) {
        self.0.extend(number.to_le_bytes());
    }

    /// The lengths come first, so that finding one item touches none of the others.
    pub fn list(&mut self, items: &[Vec<u8>]) {
        for item in items {
            self.count(item.len() as u64);
        }
        self.0.extend(items.concat());
    }

    /// The interpolant of a grid, less the last terms in b that add up to under `negligible`.
    pub fn series(&mut self, grid: &Grid, negligible: f64) {
        fn kept<T>(items: &[T], matters: impl FnMut(&T) -> bool) -> &[T] {
            &items[..items.iter().rposition(matters).map_or(0, |last| last + 1)]
        }
        // A thousand roundings to this step then add up to about what is negligible.
        let (step, series) = (0.15 * negligible, grid.series().values);
        let rows: Vec<_> = series.chunks(grid.sizes[2]).collect();
        let matters = |row: &&[f64]| row.iter().map(|c| c.abs()).sum::<f64>() > negligible;
        let planes: Vec<_> = rows.chunks(grid.sizes[1]).map(|rows| kept(rows, matters)).collect();
        let planes = kept(&planes, |rows| !rows.is_empty());
        self.number(step);
        self.count(planes.len() as u64);
        for rows in planes {
            self.count(rows.len() as u64);
            for row in rows.iter().map(|row| kept(row, |c| c.abs() > 0.5 * step)) {
                self.count(row.len() as u64);
                for c in row {
                    self.count((c.abs() / step).round() as u64 * 2 + u64::from(*c < 0.0));
                }
            }
        }
    }
}

/// The inverse of `Packer`, for bytes that it wrote.
pub struct Unpacker<'a>(pub &'a [u8]);

impl<'a> Unpacker<'a> {
    fn take(&mut self, len: usize) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(len);
        taken
    }

    pub fn byte(&mut self) -> u8 {
        self.take(1)[0]
    }

    #[inline(always)]
    fn count(&mut self) -> u64 {
        let (mut count, mut shift) = (0, 0);
        loop {
            let byte = self.byte();
            count |= u64::from(byte & 127) << shift;
            shift += 7;
            if byte < 128 {
                return count;
            }
        }
    }

    pub fn number(&mut self) -> f64 {
        f64::from_le_bytes(std::array::from_fn(|_| self.byte()))
    }

    pub fn list(&mut self, len: usize) -> Vec<&'a [u8]> {
        let lengths: Vec<_> = (0..len).map(|_| self.count() as usize).collect();
        lengths.into_iter().map(|length| self.take(length)).collect()
    }

    pub fn series<const K: usize>(&mut self) -> Tensor<K> {
        let (step, mut rows, mut lengths) =
            (self.number(), Vec::with_capacity(MOST_TERMS * MOST_TERMS), Vec::new());
        for _ in 0..self.count() {
            let length = self.count() as u8;
            lengths.push(length);
            for _ in 0..length {
                let (mut series, len) = ([0.0; K], self.count() as usize);
                for c in &mut series[..len] {
                    let code = self.count();
                    let size = (code / 2).cast_signed() as f64 * step;
                    // A branch on a random sign would be mispredicted half of the time.
                    *c = f64::from_bits(size.to_bits() | code << 63);
                }
                rows.push(powers(&series[..len]));
            }
        }
        Tensor::new(rows, &lengths)
    }
}
