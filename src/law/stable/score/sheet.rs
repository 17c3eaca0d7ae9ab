//! One law's polynomials from an atlas, kept so that points may come in any order.

use crate::law::stable::atlas::Atlas;
use crate::law::stable::atlas::reader::Reader;
use crate::law::stable::shape::Shape;
use crate::math::simd::fma;

/// The line is cut into slots of this many to a unit, out to where the atlas's cells are far.
const PER_UNIT: f64 = 16.0;
const SLOTS: usize = 2 * 20 * PER_UNIT as usize;
/// The owners of a slot that has not been visited, and of one that no piece covers.
const UNKNOWN: u16 = u16::MAX;
const NONE: u16 = 0;

/// The function and its slopes in alpha, beta and z. A row holds two powers of the argument, so
/// that each step of Horner's rule in its square fills a vector.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct SheetPiece {
    rows: [[f64; 8]; 8],
    middle: f64,
    slope: f64,
}

pub struct Sheet {
    reader: Reader<16, 1>,
    owners: [u16; SLOTS + 1],
    pieces: Vec<SheetPiece>,
}

/// The slot of z, which is `SLOTS` or more if that is out of reach.
#[inline(always)]
fn slot(z: f64) -> u32 {
    /// Adding this leaves a small whole number in the last bits, and a negative one as a huge one.
    const ROUNDER: f64 = (3_u64 << 51) as f64;
    let position = (z * PER_UNIT).floor();
    let position = if position.abs() <= SLOTS as f64 { position } else { SLOTS as f64 };
    (position + (ROUNDER + (SLOTS / 2) as f64)).to_bits() as u32
}

impl Sheet {
    /// For a shape that the atlas covers.
    pub fn new(atlas: &'static Atlas<16>, shape: &Shape) -> Self {
        let (mut owners, mut pieces) = ([UNKNOWN; SLOTS + 1], Vec::with_capacity(32));
        owners[SLOTS] = NONE;
        pieces.push(SheetPiece { rows: [[f64::NAN; 8]; 8], middle: 0.0, slope: 0.0 });
        Self { reader: Reader::new(atlas, shape), owners, pieces }
    }

    /// Gives an owner to a slot, and to the others within the cell of its middle.
    #[inline(never)]
    fn visit(&mut self, slot: usize) {
        let half = (SLOTS / 2) as f64;
        let z = (slot as f64 + 0.5 - half) / PER_UNIT;
        self.reader.seek(z);
        let owner = self.reader.polynomials().map_or(NONE, |(middle, slope, [value, a, b, ..])| {
            let mut rows = [[0.0; 8]; 8];
            for (k, terms) in rows.as_flattened_mut().as_chunks_mut().0.iter_mut().enumerate() {
                let by_z = value.get(k + 1).map_or(0.0, |next| (k + 1) as f64 * slope * next);
                *terms = [value[k], a[k], b[k], by_z];
            }
            self.pieces.push(SheetPiece { rows, middle, slope });
            (self.pieces.len() - 1) as u16
        });
        self.owners[slot] = NONE;
        let (low, high) = self.reader.range;
        let (low, high) = if z < 0.0 { (-high, -low) } else { (low, high) };
        let (first, end) =
            ((low * PER_UNIT + half).ceil() as usize, (high * PER_UNIT + half) as usize);
        self.owners[first..end.max(first)].fill(owner);
    }

    /// The function and its slopes at points of which the first `len` count. They are
    /// NaN where no plain polynomial is.
    #[inline(always)]
    pub fn read<const F: bool, const N: usize>(
        &mut self,
        z: &[f64; N],
        len: usize,
        out: &mut [[f64; 4]; N],
    ) {
        /// Points whose chains of multiplications overlap, within sixteen registers.
        const GROUP: usize = 4;
        let (mut owners, mut u) = ([0_u32; N], [0.0; N]);
        for i in 0..N {
            owners[i] = slot(z[i]);
        }
        for i in 0..N.min(len.next_multiple_of(GROUP)) {
            let slot = (owners[i] as usize).min(SLOTS);
            if self.owners[slot] == UNKNOWN {
                self.visit(slot);
            }
            owners[i] = self.owners[slot].into();
            let piece = &self.pieces[owners[i] as usize];
            u[i] = (z[i] - piece.middle) * piece.slope;
        }
        let pieces = self.pieces.as_slice();
        let groups = u.as_chunks::<GROUP>().0.iter().zip(owners.as_chunks::<GROUP>().0);
        for ((u, owners), out) in
            groups.zip(out.as_chunks_mut::<GROUP>().0).take(len.div_ceil(GROUP))
        {
            let (mut rows, mut sums) = ([&pieces[0].rows; GROUP], [[0.0; 8]; GROUP]);
            for i in 0..GROUP {
                rows[i] = &pieces[owners[i] as usize].rows;
                sums[i] = rows[i][7];
            }
            for k in (0..7).rev() {
                for i in 0..GROUP {
                    for c in 0..8 {
                        sums[i][c] = fma::<F>(sums[i][c], u[i] * u[i], rows[i][k][c]);
                    }
                }
            }
            for i in 0..GROUP {
                for c in 0..4 {
                    out[i][c] = fma::<F>(sums[i][c + 4], u[i], sums[i][c]);
                }
            }
        }
    }
}
