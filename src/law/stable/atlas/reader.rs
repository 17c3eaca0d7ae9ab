//! One law's view of an atlas: polynomials in the argument alone, a cell at a time.

use super::cell::{END, distances, terms};
use super::{Atlas, Edge, Tile};
use crate::law::stable::exact::jet::{self, A, AA, AB, AX, B, BB, BX, VALUE, X, XX};
use crate::law::stable::shape::Shape;
use crate::math::elementary::{exp, ln_normal};
use crate::math::simd::{fma, vectorized};
use crate::math::tensor::Basis;

/// Points that go through the polynomials together.
pub const LANES: usize = 4;

/// A function at L points, as `exp(ln_factor)` times a jet whose derivatives in z are plain ones. The
/// value is NaN where the atlas does not cover it.
pub struct Lanes<const L: usize> {
    pub jet: [[f64; L]; jet::CHANNELS],
    pub ln_factor: [f64; L],
}

/// One lane, to first order: the slopes are in alpha, beta and z.
#[derive(Clone, Copy)]
pub struct Reading {
    pub value: f64,
    pub ln_factor: f64,
    pub slopes: [f64; 3],
}

impl<const L: usize> Lanes<L> {
    #[inline(always)]
    pub fn reading(&self, i: usize) -> Reading {
        let jet = &self.jet;
        Reading {
            value: jet[VALUE][i],
            ln_factor: self.ln_factor[i],
            slopes: [jet[A][i], jet[B][i], jet[X][i]],
        }
    }
}

/// Deeper in a light tail, squares of the log's derivatives would overflow.
pub const LEAST_VALUE: f64 = 1e-140;

/// The log of `exp(ln_factor) * value`, or NaN where the atlas does not serve.
#[inline(always)]
pub fn ln_value<const F: bool>(value: f64, ln_factor: f64) -> f64 {
    let log = ln_normal::<F>(value) + ln_factor;
    if value > LEAST_VALUE { log } else { f64::NAN }
}

/// The last basis along one parameter, with the range and the factor that it was made for.
struct Memo {
    key: [f64; 4],
    basis: Basis,
}

impl Memo {
    const EMPTY: Self = Self { key: [f64::NAN; 4], basis: Basis::ZERO };

    #[inline(always)]
    fn update<const F: bool, const ORDER: usize>(
        &mut self,
        count: usize,
        parameter: f64,
        sign: f64,
        range: (f64, f64),
        factor: (f64, f64),
    ) {
        let key = [range.0, range.1, sign, factor.1];
        if key != self.key {
            *self =
                Self { key, basis: Basis::new::<F, ORDER>(count, parameter, sign, range, factor) };
        }
    }
}

/// Reads a function of one standard law, with its derivatives in alpha and beta up to `ORDER`.
/// Neighbouring points share a cell, so ordered ones are the cheapest.
pub struct Reader<const K: usize, const ORDER: usize> {
    atlas: &'static Atlas<K>,
    alpha: f64,
    beta: f64,
    /// The side of the origin that the present cell is on, and its range of |z|.
    sign: f64,
    pub range: (f64, f64),
    tile: Option<&'static Tile<K>>,
    body: [[f64; K]; 6],
    light: [[f64; K]; 6],
    /// For alpha, for beta, and for alpha with no factor.
    bases: [Memo; 3],
}

impl<const K: usize, const ORDER: usize> Reader<K, ORDER> {
    /// For a shape that the atlas covers.
    #[inline(always)]
    pub fn new(atlas: &'static Atlas<K>, shape: &Shape) -> Self {
        Self {
            atlas,
            alpha: shape.alpha,
            beta: shape.beta,
            sign: 1.0,
            range: (0.0, 0.0),
            tile: None,
            body: [[0.0; K]; 6],
            light: [[0.0; K]; 6],
            bases: [Memo::EMPTY; 3],
        }
    }

    /// Whether z is in the present cell.
    #[inline(always)]
    pub fn holds(&self, z: f64) -> bool {
        let size = self.sign * z;
        size.is_sign_positive() && size >= self.range.0 && size < self.range.1
    }

    #[inline(always)]
    pub fn is_far(&self) -> bool {
        self.tile.is_some_and(|tile| tile.cell.is_far())
    }

    /// If the function is one polynomial in the present cell: the z at which its argument is zero
    /// and that argument's slope, and what `Tensor::contract` gave.
    pub fn polynomials(&self) -> Option<(f64, f64, &[[f64; K]; 6])> {
        let tile = self
            .tile
            .filter(|tile| !tile.cell.is_far() && !matches!(tile.edge, Some(Edge::Light(_))))?;
        Some((self.sign * tile.argument.0, self.sign * tile.argument.1, &self.body))
    }

    /// Moves to the cell of z.
    #[inline(always)]
    pub fn seek(&mut self, z: f64) {
        if !self.holds(z) {
            self.load(z);
        }
    }

    #[inline(never)]
    fn load(&mut self, z: f64) {
        vectorized!(F => self.contract::<F>(z));
    }

    #[inline(always)]
    fn contract<const F: bool>(&mut self, z: f64) {
        (self.sign, self.range, self.tile) = (1.0_f64.copysign(z), (END, f64::INFINITY), None);
        let (alpha, beta, sign) = (self.alpha, self.sign * self.beta, self.sign);
        if z.is_nan() || z.abs() >= END {
            return;
        }
        let found = self.atlas.find([alpha, beta, z.abs()]);
        let cell = found.map_or_else(|cell| cell, |tile| &tile.cell);
        self.range = cell.ranges[2];
        let Ok(tile) = found else { return };
        let [to_normal, to_edge] = distances(alpha, beta, cell.edge());
        if matches!(tile.edge, Some(Edge::Faint(nearest)) if to_normal * to_edge < nearest) {
            return;
        }
        self.tile = Some(tile);
        let (count, one) = (terms(K), (1.0, 0.0));
        let factors = if tile.edge.is_some() {
            [(to_normal, -1.0), (to_edge, -sign * cell.edge())]
        } else {
            [one; 2]
        };
        let [a, b, plain] = &mut self.bases;
        a.update::<F, ORDER>(count, alpha, 1.0, cell.ranges[0], factors[0]);
        b.update::<F, ORDER>(count, beta, sign, cell.ranges[1], factors[1]);
        self.body = tile.body.contract::<F, ORDER>(&a.basis, &b.basis);
        if let Some(Edge::Light(light)) = &tile.edge {
            plain.update::<F, ORDER>(count, alpha, 1.0, cell.ranges[0], one);
            self.light = light.contract::<F, ORDER>(&plain.basis, &Basis::ONE);
        }
    }

    /// The function at points of the present cell.
    #[inline(always)]
    pub fn lanes<const F: bool, const L: usize>(&self, z: [f64; L]) -> Lanes<L> {
        let Some(tile) = self.tile else {
            return Lanes { jet: [[f64::NAN; L]; jet::CHANNELS], ln_factor: [0.0; L] };
        };
        let (middle, inverse) = tile.argument;
        if tile.cell.is_far() {
            let (power, mut t, mut u) = (self.atlas.integral.power(self.alpha), [0.0; L], [0.0; L]);
            for i in 0..L {
                t[i] = ln_normal::<F>(z[i].abs());
                u[i] = (t[i] - middle) * inverse;
            }
            let mut lanes = Lanes {
                jet: horner::<F, K, L, ORDER>(&self.body, u, inverse),
                ln_factor: [0.0; L],
            };
            for i in 0..L {
                lanes.ln_factor[i] = -power * t[i];
                times_power(&mut lanes.jet, i, power, t[i], 1.0 / z[i]);
            }
            return lanes;
        }
        let mut u = [0.0; L];
        for i in 0..L {
            u[i] = (self.sign * z[i] - middle) * inverse;
        }
        let mut jet = horner::<F, K, L, ORDER>(&self.body, u, self.sign * inverse);
        if let Some(Edge::Light(_)) = tile.edge {
            let log = horner::<F, K, L, ORDER>(&self.light, u, self.sign * inverse);
            for i in 0..L {
                let (f, a, x) = (exp::<F>(log[VALUE][i]), log[A][i], log[X][i]);
                jet[VALUE][i] += f;
                jet[A][i] += f * a;
                jet[X][i] += f * x;
                jet[AA][i] += f * (log[AA][i] + a * a);
                jet[AX][i] += f * (log[AX][i] + a * x);
                jet[XX][i] += f * (log[XX][i] + x * x);
            }
        }
        Lanes { jet, ln_factor: [0.0; L] }
    }

    /// The function at one point.
    #[inline(always)]
    pub fn at<const F: bool>(&mut self, z: f64) -> Lanes<1> {
        self.seek(z);
        self.lanes::<F, 1>([z])
    }

    /// Hands `sink` the function at `len` points, a group at a time, with the index of its first.
    /// Lanes that run past the end of a cell are rubbish, which the next group replaces; so `z`
    /// needs `LANES` spare entries.
    #[inline(always)]
    pub fn read<const F: bool>(
        &mut self,
        z: &[f64],
        len: usize,
        mut sink: impl FnMut(usize, &Lanes<LANES>),
    ) {
        let mut first = 0;
        while first < len {
            self.seek(z[first]);
            let group: [f64; LANES] = std::array::from_fn(|i| z[first..first + LANES][i]);
            sink(first, &self.lanes::<F, LANES>(group));
            first += (1..LANES).find(|&i| !self.holds(group[i])).unwrap_or(LANES);
        }
    }
}

/// The jet of the polynomials that `Tensor::contract` gave, where u has this slope in the argument.
#[inline(always)]
fn horner<const F: bool, const K: usize, const L: usize, const ORDER: usize>(
    rows: &[[f64; K]; 6],
    u: [f64; L],
    slope: f64,
) -> [[f64; L]; jet::CHANNELS] {
    let mut jet = [[0.0; L]; jet::CHANNELS];
    for k in (0..K).rev() {
        for (derivative, of) in [(XX, X), (X, VALUE), (AX, A), (BX, B)] {
            for i in 0..L {
                jet[derivative][i] = fma::<F>(jet[derivative][i], u[i], jet[of][i]);
            }
        }
        for (row, channel) in
            [VALUE, A, B, AA, AB, BB].into_iter().enumerate().take([1, 3, 6][ORDER])
        {
            for i in 0..L {
                jet[channel][i] = fma::<F>(jet[channel][i], u[i], rows[row][k]);
            }
        }
    }
    for (channel, factor) in [(X, slope), (AX, slope), (BX, slope), (XX, 2.0 * slope * slope)] {
        for i in 0..L {
            jet[channel][i] *= factor;
        }
    }
    jet
}

/// Takes lane i from the jet of q in `t = ln |z|` to that of `q exp(-power t)` in z, over the
/// exponential. The power has slope 1 in alpha.
#[inline(always)]
fn times_power<const L: usize>(
    jet: &mut [[f64; L]; jet::CHANNELS],
    i: usize,
    power: f64,
    t: f64,
    inverse: f64,
) {
    let [q, a, b, x, aa, ab, bb, ax, bx, xx]: jet::Jet = std::array::from_fn(|c| jet[c][i]);
    let (by_alpha, by_t) = (a - t * q, x - power * q);
    let product = [
        q,
        by_alpha,
        b,
        by_t * inverse,
        aa - t * (a + by_alpha),
        ab - t * b,
        bb,
        (ax - power * a - q - t * by_t) * inverse,
        (bx - power * b) * inverse,
        (xx - power * x - (power + 1.0) * by_t) * inverse * inverse,
    ];
    for c in 0..jet::CHANNELS {
        jet[c][i] = product[c];
    }
}
