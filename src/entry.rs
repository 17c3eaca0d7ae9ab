//! The entry by which compiled code calls the core, without Python.
//!
//! It takes only numbers, and callers are handed its address, so even it needs no `unsafe`. Cached
//! machine code outlives a release: the signature and the codes may never change.

use std::cell::RefCell;
use std::panic::{UnwindSafe, catch_unwind};

use crate::law::family::Function;
use crate::law::stable::Form;
use crate::law::stable::recent::Recent;
use crate::sample::stable::Sampler;

/// The functions, by their codes. The next code is that of a draw.
const FUNCTIONS: [Function; 4] =
    [Function::LogPdf, Function::LogCdf, Function::LogSf, Function::Ppf];

thread_local! {
    static RECENT: RefCell<Recent> = RefCell::default();
}

/// A function of a stable law at x, or its draw from the uniform numbers x and y in [0, 1). Anything
/// invalid gives NaN. Any number of threads may call it at once.
pub extern "C" fn stable(
    code: u32,
    x: f64,
    y: f64,
    alpha: f64,
    beta: f64,
    loc: f64,
    scale: f64,
    param: f64,
) -> f64 {
    guarded(|| {
        let form = [(0.0, Form::S0), (1.0, Form::S1)].into_iter().find(|form| form.0 == param)?.1;
        RECENT.with_borrow_mut(|recent| {
            let kept = recent.law([alpha, beta, loc, scale], form)?;
            match FUNCTIONS.get(code as usize) {
                Some(&function) => Some(kept.at(function, x)),
                None => (code as usize == FUNCTIONS.len())
                    .then(|| Sampler::new(&kept.law).one_draw(x, y)),
            }
        })
    })
}

/// A panic that reached the caller would abort its process.
fn guarded(work: impl FnOnce() -> Option<f64> + UnwindSafe) -> f64 {
    catch_unwind(work).ok().flatten().unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_and_an_unknown_code_give_nan() {
        assert!(guarded(|| panic!("a fault in the core")).is_nan());
        assert!(stable(5, 0.5, 0.5, 1.5, 0.0, 0.0, 1.0, 0.0).is_nan());
    }
}
