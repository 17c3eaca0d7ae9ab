//! The law against closed forms and identities, at every SIMD level. The reference tables and the
//! oracle's sweeps are checked from Python.

use std::f64::consts::PI;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::exact::Exact;
use super::exact::jet;
use super::exact::path::{Grade, Integral};
use super::shape::{Axis, Shape};
use super::{Form, Stable};
use crate::law::bulk::Function;
use crate::math::simd;

fn error(ours: f64, truth: f64) -> f64 {
    if ours == truth { 0.0 } else { (ours - truth).abs() / truth.abs().max(1.0) }
}

#[test]
fn closed_forms_hold_in_bulk_at_every_level() {
    type Density = fn(f64) -> f64;
    let cases: [(f64, f64, Density); 3] = [
        (2.0, 0.0, |x| -0.25 * x * x - 0.5 * (4.0 * PI).ln()),
        (1.0, 0.0, |x| -(PI * (1.0 + x * x)).ln()),
        (0.5, 1.0, |x| -0.5 / x - 1.5 * x.ln() - 0.5 * (2.0 * PI).ln()),
    ];
    let x: Vec<_> = (-4000..4000).map(|i| (f64::from(i) * 0.01).exp()).collect();
    let mut out = vec![0.0; x.len()];
    // The best level comes last, and stays.
    for level in simd::levels().into_iter().rev() {
        simd::set_level(level).unwrap();
        for (alpha, beta, truth) in cases {
            Function::LogPdf.over(
                &Stable::new(alpha, beta, 0.0, 1.0, Form::S1).unwrap(),
                &x,
                &mut out,
            );
            for (&x, &ours) in x.iter().zip(&out) {
                assert!(error(ours, truth(x)) < 1e-13, "{level}, alpha {alpha}, at {x}: {ours}");
            }
        }
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn quantiles_invert_the_tails(alpha in 0.1..=2.0, beta in -1.0..=1.0, ln_q in -60.0..-0.1_f64) {
        let law = Stable::new(alpha, beta, 0.0, 1.0, Form::S1).unwrap();
        let x = Function::Ppf.at(&law, ln_q.exp());
        prop_assert!(error(Function::LogCdf.at(&law, x), ln_q) < 1e-11);
    }

    #[test]
    fn jets_match_differences(alpha in 0.3..1.99, beta in -0.99..0.99, t in -8.0..8.0) {
        const STEP: f64 = 1e-6;
        let axis = Axis::new(Shape::new(alpha, beta));
        let natural = axis.shape.natural(axis.point(t));
        let at = |shape: Shape| Exact::with_jets(Axis::new(shape), Integral::Density).jet(shape.point(natural)).0;
        let own = at(axis.shape);
        for (first, second, a, b) in [(jet::A, jet::AA, STEP, 0.0), (jet::B, jet::BB, 0.0, STEP)] {
            let (up, down) = (at(Shape::new(alpha + a, beta + b)), at(Shape::new(alpha - a, beta - b)));
            let slope = |channel: usize| (up[channel] - down[channel]) / (2.0 * STEP);
            prop_assert!(error(own[first], slope(jet::VALUE)) < 1e-7);
            prop_assert!(error(own[second], slope(first)) < 1e-6);
            prop_assert!(error(own[jet::AB], slope(jet::A + jet::B - first)) < 1e-6);
        }
    }

    #[test]
    fn a_coarse_path_is_good_to_seven_digits(alpha in 0.2..=2.0, beta in -1.0..=1.0, t in -6.0..6.0) {
        let axis = Axis::new(Shape::new(alpha, beta));
        let at = |grade| Exact::new(axis.shape, Integral::Density).graded(grade).values(axis.point(t)).ln_pdf;
        prop_assert!(error(at(Grade::COARSE), at(Grade::FULL)) < 1e-7);
    }
}
