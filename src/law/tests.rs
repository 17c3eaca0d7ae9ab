//! What is written once for any family, on families that give only what is required of them.

use std::f64::consts::PI;
use std::sync::Arc;

use super::bulk::{Function, LawArray};
use super::catalogue::Maker;
use super::family::{AnyLaw, Frame, Moment, Tail, Univariate};
use super::measures::moments;
use super::mixture::Mixture;
use super::placed;
use super::stable::{Form, Stable};
use super::truncated::truncate;
use crate::error::{Result, ensure};

/// Weibull's law, with the tail `exp(-x^power)`.
struct Weibull(f64);

impl Weibull {
    fn standard([power]: [f64; 1]) -> Result<AnyLaw> {
        ensure!(power >= 1.0, "power must be at least 1, got {power}");
        Ok(Arc::new(Self(power)))
    }
}

const WEIBULL: Maker = |columns, len| placed::laws(Weibull::standard, &columns, len);

impl Univariate for Weibull {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        for (log, &x) in out.iter_mut().zip(x) {
            let inside = (self.0 * x.powf(self.0 - 1.0)).ln() - x.powf(self.0);
            *log = if x < 0.0 || x == f64::INFINITY { f64::NEG_INFINITY } else { inside };
        }
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        for (odds, x) in out.iter_mut().zip(x) {
            let depth = x.clamp(0.0, f64::INFINITY).powf(self.0);
            *odds = depth + (-(-depth).exp_m1()).ln();
        }
    }

    fn support(&self) -> (f64, f64) {
        (0.0, f64::INFINITY)
    }

    fn tail_index(&self, _: Tail) -> f64 {
        f64::INFINITY
    }

    fn frame(&self) -> Frame {
        Frame::around(1.0 - 1.0 / self.0, 1.0 / self.0)
    }
}

/// A stable law without its own ways, and with a log density that is off by a constant.
struct Bare(Stable, f64);

impl Univariate for Bare {
    fn ln_pdfs(&self, x: &[f64], out: &mut [f64]) {
        self.0.ln_pdfs(x, out);
        for log in out {
            *log += self.1;
        }
    }

    fn odds(&self, x: &[f64], out: &mut [f64]) {
        self.0.odds(x, out);
    }

    fn support(&self) -> (f64, f64) {
        self.0.support()
    }

    fn tail_index(&self, tail: Tail) -> f64 {
        self.0.tail_index(tail)
    }

    fn frame(&self) -> Frame {
        self.0.frame()
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64, tolerance: f64) {
    let close = found == expected || (found - expected).abs() <= tolerance * expected.abs();
    assert!(close, "{found} is not {expected}");
}

fn weibull(power: f64, loc: f64, scale: f64) -> AnyLaw {
    WEIBULL(vec![&[power], &[loc], &[scale]], 1).unwrap().single().unwrap()
}

#[test]
fn a_family_has_every_function_from_its_logs() {
    let (exponential, rayleigh) = (weibull(1.0, 3.0, 2.0), weibull(2.0, 0.0, 1.0));
    for q in [1e-300_f64, 1e-9, 0.01, 0.5, 0.99] {
        assert_close(Function::Isf.at(&*exponential, q), 3.0 - 2.0 * q.ln(), 1e-14);
        assert_close(Function::Ppf.at(&*rayleigh, q), (-(-q).ln_1p()).sqrt(), 1e-12);
        let shortfall = Function::Shortfall(Tail::Upper).at(&*exponential, q);
        assert_close(shortfall, 5.0 - 2.0 * q.ln(), 1e-13);
    }
    for x in [0.1, 3.0, 100.0, 1e4, 1e100] {
        assert_close(Function::Hazard.at(&*rayleigh, x), 2.0 * x, 1e-11);
    }
    assert_close(moments::of(&*rayleigh, Moment::Mean), 0.5 * PI.sqrt(), 1e-14);
    assert_close(moments::of(&*rayleigh, Moment::Variance), 1.0 - 0.25 * PI, 1e-13);
    // The exponential law forgets how far out it starts.
    for a in [4.0, 1e3, 1e12] {
        let (rest, ln_mass) = truncate(&exponential, (a, f64::INFINITY)).unwrap();
        assert_close(ln_mass, 0.5 * (3.0 - a), 1e-14);
        assert_close(moments::of(&*rest, Moment::Mean), a + 2.0, 1e-14);
        assert_close(moments::of(&*rest, Moment::Variance), 4.0, 1e-10);
    }
}

#[test]
fn arrays_of_parameters_give_each_point_its_own_law() {
    let (powers, scales) = ([1.0, 1.0, 2.0, 2.0, 2.0], [1.0, 2.0, 3.0, -1.0, -2.0]);
    let laws = WEIBULL(vec![&powers, &[1.0], &scales], 5).unwrap();
    let (x, mut tails, mut hazards) = (scales.map(|scale| 1.0 + 0.5 * scale), [0.0; 5], [0.0; 5]);
    laws.values(Function::Sf, &x, &mut tails).unwrap();
    laws.values(Function::Hazard, &x, &mut hazards).unwrap();
    for i in 0..5 {
        let (power, scale) = (powers[i], scales[i]);
        let beyond = (-0.5_f64.powf(power)).exp();
        let tail = if scale > 0.0 { beyond } else { 1.0 - beyond };
        let density = power * 0.5_f64.powf(power - 1.0) * beyond / scale.abs();
        assert_close(tails[i], tail, 1e-14);
        assert_close(hazards[i], density / tail, 1e-14);
    }
    let invalid = WEIBULL(vec![&[2.0, 0.5], &[0.0], &[1.0]], 2).unwrap();
    let error = invalid.values(Function::Pdf, &[1.0; 2], &mut [0.0; 2]).unwrap_err();
    assert_eq!(error.to_string(), "power must be at least 1, got 0.5");
}

#[test]
fn the_common_ways_agree_with_those_of_the_stable_law() {
    for (alpha, beta) in [(1.5, 0.5), (1.01, -0.3), (0.5, 1.0), (0.8, 1.0), (2.0, 0.0)] {
        let law = Stable::new(alpha, beta, 10.0, 0.5, Form::S1).unwrap();
        for function in [Function::Isf, Function::Shortfall(Tail::Lower)] {
            for q in [1e-8, 0.05, 0.1, 0.7] {
                assert_close(function.at(&Bare(law, 0.0), q), function.at(&law, q), 1e-10);
            }
        }
    }
}

#[test]
fn a_density_that_does_not_integrate_to_its_tails_gives_no_mean() {
    let law = Stable::new(1.5, 0.5, 0.0, 1.0, Form::S0).unwrap();
    assert!(moments::between(&Bare(law, 1e-4), Moment::Mean, (0.0, 1.0)).is_nan());
}

#[test]
fn a_mixture_takes_any_families_and_the_lowest_point_of_a_gap() {
    let cauchy: AnyLaw = Arc::new(Stable::new(1.0, 0.0, 0.0, 1.0, Form::S0).unwrap());
    let parts = vec![truncate(&cauchy, (-1.0, 1.0)).unwrap().0, weibull(1.0, 5.0, 1.0)];
    let mixture: AnyLaw = Arc::new(Mixture::new(parts, vec![0.5, 0.5]).unwrap());
    let levels: Vec<_> = (1..20_000).map(|i| f64::from(i) / 20_000.0).collect();
    let mut quantiles = vec![0.0; levels.len()];
    mixture.values(Function::Ppf, &levels, &mut quantiles).unwrap();
    for (&q, x) in levels.iter().zip(quantiles) {
        let expected = if q <= 0.5 { (PI * (q - 0.25)).tan() } else { 5.0 - (2.0 - 2.0 * q).ln() };
        assert!((x - expected).abs() < 1e-12, "{x} at {q}");
    }
    let variance = 0.5 * (4.0 / PI - 1.0) + 0.5 + 9.0;
    assert_close(moments::of(&*mixture, Moment::Variance), variance, 1e-13);
}
