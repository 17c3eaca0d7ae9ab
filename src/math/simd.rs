//! Run-time choice of the instruction set.
//!
//! A kernel is an `#[inline(always)]` function with straight-line loop bodies, generic over
//! whether multiply-add is fused. `vectorized!` compiles it once for each instruction set, and the
//! compiler vectorises each copy to that set's width.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use pulp::Arch;

use crate::error::{Error, Result};

/// What this machine can run, best first.
static LEVELS: LazyLock<Vec<(&str, Arch)>> = LazyLock::new(|| {
    let mut levels = Vec::new();
    #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
    {
        levels.extend(pulp::x86::V4::try_new().map(|simd| ("avx512", Arch::V4(simd))));
        levels.extend(pulp::x86::V3::try_new().map(|simd| ("avx2", Arch::V3(simd))));
    }
    #[cfg(target_arch = "aarch64")]
    levels.extend(pulp::aarch64::Neon::try_new().map(|simd| ("neon", Arch::Neon(simd))));
    levels.push(("portable", Arch::Scalar));
    levels
});
static CHOSEN: AtomicUsize = AtomicUsize::new(0);

pub fn levels() -> Vec<&'static str> {
    LEVELS.iter().map(|&(name, _)| name).collect()
}

/// The level in use, and the token that proves the machine has it.
pub fn level() -> (&'static str, Arch) {
    LEVELS[CHOSEN.load(Relaxed)]
}

/// Moves the whole process to another level, so that tests can exercise each.
pub fn set_level(name: &str) -> Result<()> {
    let known = levels();
    let index = known.iter().position(|&level| level == name).ok_or_else(|| {
        Error::Invalid(format!("SIMD level must be one of {known:?} here, got {name:?}"))
    })?;
    CHOSEN.store(index, Relaxed);
    Ok(())
}

/// Evaluates an expression at the chosen level, with the named constant saying whether
/// multiply-add is fused: `vectorized!(F => exp::<F>(x))`.
macro_rules! vectorized {
    ($fused:ident => $body:expr) => {
        match $crate::math::simd::level().1 {
            pulp::Arch::Scalar => {
                const $fused: bool = false;
                $body
            }
            arch => $crate::math::simd::run(
                arch,
                #[inline(always)]
                || {
                    const $fused: bool = true;
                    $body
                },
            ),
        }
    };
}
pub(crate) use vectorized;

/// The bound makes the closure `FnOnce` itself. Any other is called through a shim, which is
/// compiled without the instruction set.
#[inline(always)]
pub fn run<T>(arch: Arch, kernel: impl FnOnce() -> T) -> T {
    arch.dispatch(kernel)
}

/// `a * b + c`. Where the machine cannot fuse it, `mul_add` would be a slow library call.
#[inline(always)]
pub fn fma<const F: bool>(a: f64, b: f64, c: f64) -> f64 {
    if F { a.mul_add(b, c) } else { a * b + c }
}

/// A sum in eight lanes: it vectorises, and its order is the same at every level.
#[inline(always)]
pub fn sum(values: &[f64]) -> f64 {
    let (blocks, rest) = values.as_chunks::<8>();
    let mut lanes = [0.0; 8];
    for block in blocks {
        for i in 0..8 {
            lanes[i] += block[i];
        }
    }
    let [a, b, c, d, e, f, g, h] = lanes;
    ((a + e) + (c + g)) + ((b + f) + (d + h)) + rest.iter().sum::<f64>()
}
