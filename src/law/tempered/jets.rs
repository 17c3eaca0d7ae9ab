//! The logs of the standard tempered law with their derivatives, for likelihoods.
//!
//! ```text
//! let jets = Jets::new([alpha, beta, left, right], coarse);    // cheap; Send + Sync
//! let mut columns = [[0.0; RUN]; CHANNELS];
//! jets.at(Log::Density, x, &mut columns);                      // up to RUN points, in any order
//! columns[0][k], columns[first(i)][k], columns[second(i, j)][k]
//! jets.values(Log::Upper, x, &mut out);                        // the values alone, at any number
//! ```
//!
//! The variables are numbered alpha, beta, left, right, x. Column 0 is the value, 1 to 5 are the
//! gradient, and the rest are the upper triangle of the Hessian, row by row.
//!
//! | where | what comes out |
//! |---|---|
//! | outside the support | the limit, -inf or 0; derivatives are NaN beside -inf, and 0 beside 0 |
//! | x is NaN | NaN |
//! | a rate is 0 | NaN in each derivative that involves that rate |
//! | alpha = 2 or \|beta\| = 1 | one-sided derivatives. In a light tail the one that leads off the bound is huge, and beyond `exp(300)` it is infinite, with NaN in its mixed derivatives |
//!
//! A full value is good to 1e-11 of `max(1, |value|)` and its derivatives to about 1e-7; a coarse
//! one has five digits. The axis is cut into polynomial pieces, each made when a point first falls
//! in it and halved until it passes its check. A piece depends only on the shape and its place, so
//! no result depends on the order of calls or on threads. `values` has pieces of its own, which
//! agree with those of `at` only to the accuracy above.

use once_cell::race::OnceBox;

use super::axis::{Charting, jitter};
use super::exact::LaplaceInversion;
use super::panel::Integrand;
use super::path::Fineness;
use crate::math::chebyshev::{self, POINTS, Piece};

use crate::math::simd::vectorized;

/// The most points in a call of `TemperedJets::at`.
pub const RUN: usize = 64;
pub const VARIABLES: usize = 5;
/// The index of x among the variables.
pub const X: usize = 4;
pub const CHANNELS: usize = 21;
/// The channels of a piece: whole vectors of them.
const PADDED: usize = 24;

pub type TemperedJet = [f64; CHANNELS];
pub type JetColumns = [[f64; RUN]; CHANNELS];

/// The channel of the derivative in variable i.
pub const fn first(i: usize) -> usize {
    1 + i
}

/// The channel of the derivative in variables i and j.
pub const fn second(i: usize, j: usize) -> usize {
    let (i, j) = if i < j { (i, j) } else { (j, i) };
    1 + VARIABLES + i * (2 * VARIABLES - 1 - i) / 2 + j
}

/// Which function's log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TemperedLog {
    Density,
    Lower,
    Upper,
}

/// Pieces of full width on each side of the centre: they reach 1e138 widths, and so the end of
/// a heavy tail's integral.
const ROOTS: usize = 320;
/// The most times that one is halved. Points without a piece are integrated one by one.
const HALVINGS: i32 = 7;

enum JetCell<const C: usize> {
    Piece(Box<Piece<C>>),
    Halves([OnceBox<JetCell<C>>; 2]),
    Exact,
}

/// The widest cells, for each kind of log.
struct Cells<const C: usize>([OnceBox<[OnceBox<JetCell<C>>; 2 * ROOTS]>; 3]);

pub struct TemperedJets {
    shape: [f64; 4],
    coarse: bool,
    plain: LaplaceInversion,
    varied: OnceBox<LaplaceInversion<4>>,
    pub(super) axis: Charting,
    whole: Cells<PADDED>,
    values: Cells<1>,
}

impl TemperedJets {
    /// The shape is a valid `[alpha, beta, left, right]`.
    pub fn new(shape: [f64; 4], coarse: bool) -> Self {
        let plain = LaplaceInversion::new(shape);
        let axis = Charting::new(&plain.0[0]);
        let (whole, values) = (Cells(Default::default()), Cells(Default::default()));
        Self { shape, coarse, plain, varied: OnceBox::new(), axis, whole, values }
    }

    /// Writes the first `x.len()` entries of each column.
    pub fn at(&self, log: TemperedLog, x: &[f64], out: &mut JetColumns) {
        self.read(
            &self.whole,
            log,
            x,
            #[inline(always)]
            |k, row| {
                for c in 0..CHANNELS {
                    out[c][k % RUN] = row[c];
                }
            },
        );
        for rate in (2..4).filter(|&rate| self.shape[rate] == 0.0) {
            for channel in (0..VARIABLES).map(|j| second(rate, j)).chain([first(rate)]) {
                out[channel].fill(f64::NAN);
            }
        }
    }

    /// The values alone.
    pub fn values(&self, log: TemperedLog, x: &[f64], out: &mut [f64]) {
        for (x, out) in x.chunks(RUN).zip(out.chunks_mut(RUN)) {
            self.read(
                &self.values,
                log,
                x,
                #[inline(always)]
                |k, [value]| out[k] = value,
            );
        }
    }

    /// The width of the widest pieces, in the coordinate.
    fn stride(&self) -> f64 {
        if self.coarse { 2.0 } else { 1.0 }
    }

    #[inline(always)]
    fn read<const C: usize>(
        &self,
        cells: &Cells<C>,
        log: TemperedLog,
        x: &[f64],
        mut write: impl FnMut(usize, [f64; C]),
    ) {
        assert!(x.len() <= RUN);
        let roots =
            cells.0[log as usize].get_or_init(|| Box::new(std::array::from_fn(|_| OnceBox::new())));
        let (mut t, inverse) = ([0.0; RUN], 1.0 / self.stride());
        vectorized!(F => {
            self.axis.coordinates::<F>(x, &mut t);
            for k in 0..x.len() {
                let t = t[k] * inverse;
                if let Some(piece) = self.piece(roots, log, t) {
                    // Scattered at once, the row would be computed entry by entry.
                    write(k, *std::hint::black_box(&piece.at::<F>(t)));
                } else {
                    let mut row = [[0.0; C]];
                    self.exact(log, &x[k..=k], &mut row);
                    write(k, row[0]);
                }
            }
        });
    }

    /// The piece at a coordinate, which is in strides.
    #[inline(always)]
    fn piece<'a, const C: usize>(
        &self,
        roots: &'a [OnceBox<JetCell<C>>; 2 * ROOTS],
        log: TemperedLog,
        t: f64,
    ) -> Option<&'a Piece<C>> {
        if t.is_nan() || t.abs() >= ROOTS as f64 {
            return None;
        }
        let (mut low, mut width) = (t.floor(), 1.0);
        let mut place = &roots[(low + ROOTS as f64) as usize];
        loop {
            match place.get_or_init(|| Box::new(self.cell(log, low, width))) {
                JetCell::Piece(piece) => return Some(piece),
                JetCell::Exact => return None,
                JetCell::Halves(halves) => {
                    width *= 0.5;
                    let upper = t >= low + width;
                    low += if upper { width } else { 0.0 };
                    place = &halves[usize::from(upper)];
                }
            }
        }
    }

    #[inline(never)]
    fn cell<const C: usize>(&self, log: TemperedLog, low: f64, width: f64) -> JetCell<C> {
        let span = (low, low + width);
        let x = chebyshev::points(span).map(|t| self.axis.point(t * self.stride()));
        let mut rows = [[0.0; C]; POINTS];
        self.exact(log, &x, &mut rows);
        let hopeless = rows.iter().all(|row| row.iter().any(|entry| !entry.is_finite()));
        match Piece::fit(span, &rows, self.tolerance(&x, &rows)) {
            Some(piece) => JetCell::Piece(Box::new(piece)),
            None if hopeless || width <= 0.5_f64.powi(HALVINGS) => JetCell::Exact,
            None => JetCell::Halves(Default::default()),
        }
    }

    /// What each channel's last coefficients may be. Only the value and the gradient are checked:
    /// the second derivatives are about as smooth.
    fn tolerance<const C: usize>(&self, x: &[f64; POINTS], rows: &[[f64; C]; POINTS]) -> [f64; C] {
        let (value, slope) = if self.coarse { (1e-5, 1e-3) } else { (2e-12, 1e-8) };
        std::array::from_fn(|c| {
            let sizes = rows.iter().map(|row| row[c].abs());
            let allowed = match c {
                0 => value * sizes.fold(f64::MAX, f64::min).mul_add(0.1, 1.0),
                1..=VARIABLES => {
                    let unit = if c == first(2) || c == first(3) {
                        self.shape[c - 1].max(1.0)
                    } else {
                        1.0
                    };
                    slope * (sizes.sum::<f64>() / POINTS as f64 + 1.0 / unit)
                }
                _ => return f64::MAX,
            };
            allowed + jitter(x, |k| rows[k][c])
        })
    }

    /// Integrates at increasing points. One that is not finite comes alone.
    #[inline(never)]
    fn exact<const C: usize>(&self, log: TemperedLog, x: &[f64], rows: &mut [[f64; C]]) {
        let integrand =
            if log == TemperedLog::Density { Integrand::Density } else { Integrand::Tail };
        let precision = if self.coarse { Fineness::COARSE } else { Fineness::FULL };
        let mut jets = [[f64::NAN; CHANNELS]; POINTS];
        if !x[0].is_finite() {
            jets[0][0] = -x[0].abs();
        } else if C == 1 {
            let mut values = [0.0; POINTS];
            self.plain.values(integrand, precision, x, &mut values);
            jets.iter_mut().zip(values).for_each(|(jet, value)| jet[0] = value);
        } else {
            let varied = self.varied.get_or_init(|| Box::new(LaplaceInversion::new(self.shape)));
            self.plain.jets(varied, (integrand, precision), x, &mut jets);
        }
        for ((row, jet), &x) in rows.iter_mut().zip(&jets).zip(x) {
            let inward = log == if x < 0.0 { TemperedLog::Upper } else { TemperedLog::Lower };
            let jet = if inward { complement(jet) } else { *jet };
            *row = std::array::from_fn(|c| if c < CHANNELS { jet[c] } else { 0.0 });
        }
    }
}

/// The jet of `ln(1 - p)`, from that of `ln p`.
fn complement(jet: &TemperedJet) -> TemperedJet {
    let (p, mut other) = (jet[0].exp(), [0.0; CHANNELS]);
    // A light tail's infinite derivative is that of a part of the law below exp(-300).
    let finite = |entry: f64| if entry.is_finite() { entry } else { 0.0 };
    if p != 0.0 {
        let odds = p / (1.0 - p);
        other[0] = (-p).ln_1p();
        for i in 0..VARIABLES {
            other[first(i)] = -odds * finite(jet[first(i)]);
            for j in i..VARIABLES {
                let product = jet[first(i)] * jet[first(j)] / (1.0 - p);
                other[second(i, j)] = -odds * finite(jet[second(i, j)] + product);
            }
        }
    }
    other
}
