//! A function of the standard law with its derivatives to second order.
//!
//! The variables are alpha (A), beta (B) and the natural coordinate (X). Each derivative in X is
//! multiplied by the axis's stretch at the point, so that it neither overflows at a sharp peak nor
//! underflows in a far tail.

pub const VALUE: usize = 0;
pub const A: usize = 1;
pub const B: usize = 2;
pub const X: usize = 3;
pub const AA: usize = 4;
pub const AB: usize = 5;
pub const BB: usize = 6;
pub const AX: usize = 7;
pub const BX: usize = 8;
pub const XX: usize = 9;
pub const CHANNELS: usize = 10;

pub type Jet = [f64; CHANNELS];

/// Each second derivative, with its two variables.
const SECOND: [(usize, usize, usize); 6] =
    [(AA, A, A), (AB, A, B), (BB, B, B), (AX, A, X), (BX, B, X), (XX, X, X)];

/// The jet of `ln f` from the jet of f.
pub fn log(f: &Jet) -> Jet {
    let mut jet = f.map(|derivative| derivative / f[VALUE]);
    add_products(&mut jet, -1.0);
    jet[VALUE] = f[VALUE].ln();
    jet
}

/// Takes second derivatives of `ln f` to those of f, over f (`sign` 1), or back (`sign` -1).
#[inline(always)]
pub fn add_products(jet: &mut Jet, sign: f64) {
    for (second, i, j) in SECOND {
        jet[second] += sign * jet[i] * jet[j];
    }
}

/// The jet of `f(-beta, -x)`.
pub fn mirrored(mut jet: Jet) -> Jet {
    for odd in [B, X, AB, AX] {
        jet[odd] = -jet[odd];
    }
    jet
}
