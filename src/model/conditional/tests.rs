use std::ops::Range;

use super::search::Search;
use super::sum::evaluate;
use super::{Model, Placed, Point, Slopes, add_chained};
use crate::fit::likelihood::observed::Observations;
use crate::fit::likelihood::observed::recording::Recording;
use crate::fit::regression::Regression;
use crate::fit::regression::design::Table;
use crate::fit::run::Stopping;
use crate::law::bulk::Function;
use crate::law::stable::exact::path::Grade;
use crate::law::stable::shape::Shape;
use crate::law::stable::{Form, Stable};
use crate::math::newton::Quadratic;

/// Steps over these times, with a drift v and the log scale `s + ln(time) / alpha`.
struct Steps(Vec<f64>);

impl Model for Steps {
    fn size(&self) -> usize {
        4
    }

    fn place(&self, at: &Point, rows: Range<usize>, locs: &mut [f64], ln_scales: &mut [f64]) {
        for (i, time) in self.0[rows].iter().enumerate() {
            (locs[i], ln_scales[i]) =
                (at.values[2] * time, at.values[3] + time.ln() / at.values[0]);
        }
    }

    fn chain(&self, at: &Point, placed: Placed<'_>, sum: &mut Quadratic) {
        let alpha = at.values[0];
        for (i, &time) in self.0[placed.rows].iter().enumerate() {
            let (flat, mut bent) = ([[0.0; 4]; 4], [[0.0; 4]; 4]);
            bent[0][0] = 2.0 * time.ln() / alpha.powi(3);
            add_chained(
                sum,
                (&placed.terms[i], placed.inverse_scales[i]),
                Slopes { gradient: &[0.0, 0.0, time, 0.0], hessian: &flat },
                Slopes { gradient: &[-time.ln() / (alpha * alpha), 0.0, 0.0, 1.0], hessian: &bent },
            );
        }
    }
}

/// Evenly spread numbers in (0, 1), in no order.
fn scattered(n: u32, step: f64) -> Vec<f64> {
    (0..n).map(|i| (0.01 + f64::from(i) * step).fract()).collect()
}

fn assert_derivatives_agree(model: &dyn Model, data: &Observations, at: &Point) {
    const STEP: f64 = 1e-5;
    let ours = evaluate(model, data, at, Grade::FULL).model;
    for j in 0..model.size() {
        let [up, down] = [STEP, -STEP].map(|step| {
            let mut moved = at.clone();
            moved.values[j] += step;
            evaluate(model, data, &moved, Grade::FULL)
        });
        let close =
            |ours: f64, rise: f64| (ours - rise / (2.0 * STEP)).abs() < 1e-4 * (1.0 + ours.abs());
        assert!(close(ours.gradient[j], up.loglik - down.loglik), "{at:?} {j}");
        for i in 0..model.size() {
            let rise = up.model.gradient[i] - down.model.gradient[i];
            assert!(close(ours.hessian[(i, j)], rise), "{at:?} {i} {j}");
        }
    }
}

#[test]
fn the_derivatives_are_those_of_the_likelihood() {
    let y: Vec<_> = scattered(150, 0.618_034).iter().map(|u| (3.0 * u - 1.5).tan()).collect();
    let (x, weights) = (scattered(300, 0.414_214), scattered(150, 0.732_051));
    // Points, wide and narrow intervals, and both kinds of censoring.
    let rules: Vec<_> = (0..150).map(|i| [-3.0, 6.0, [0.0, 0.7, 1e-4][i % 3]]).collect();
    let data =
        || Observations::new(&y, Some(&weights), Recording(&rules), Some((-20.0, 30.0))).unwrap();
    let table = |width| Table { x: &x[..150 * width], width, intercept: true };
    let regression = Regression::new(data(), table(2), table(1)).ok().unwrap();
    let steps = Steps(x[..150].iter().map(|u| 0.2 + 3.0 * u).collect());
    for (alpha, form) in [(1.4, Form::S0), (1.4, Form::S1), (1.0, Form::S0), (0.6, Form::S0)] {
        let values = vec![alpha, 0.3, 0.2, -0.1, 0.3, 0.1, -0.2];
        assert_derivatives_agree(&steps, &data(), &Point { values: values[..4].to_vec(), form });
        assert_derivatives_agree(&regression, &data(), &Point { values, form });
    }
}

#[test]
fn a_model_is_recovered_and_its_intervals_end_where_the_test_rejects() {
    let (truth, times) = ([1.3, 0.4, 0.5, -0.3], scattered(600, 0.414_214));
    let model = Steps(times.iter().map(|u| 0.2 + 3.0 * u).collect());
    let draw = |(&time, q): (&f64, f64)| {
        let scale = (truth[3] + time.ln() / truth[0]).exp();
        Function::Ppf.at(&Stable::place(Shape::new(1.3, 0.4), truth[2] * time, scale, Form::S0), q)
    };
    let y: Vec<_> = model.0.iter().zip(scattered(600, 0.618_034)).map(draw).collect();
    let data = Observations::points(&y).unwrap();
    let search = |pins| Search::new(&model, &data, pins, Form::S0);
    let fit = |pins| {
        let start = Point { values: vec![1.7, 0.0, 0.0, 0.0], form: Form::S0 };
        search(pins).estimate(&[start], Stopping { max_iter: 100, tol: 1e-8 }).unwrap()
    };
    let best = fit(vec![None; 4]);
    let ends = search(vec![None; 4]).intervals((&best.parameters, &best.errors.stderr()), 4, 2.0);
    for (j, [low, high]) in ends.into_iter().enumerate() {
        assert!(low < truth[j] && truth[j] < high, "{j}");
        for end in [low, high] {
            let held = fit((0..4).map(|i| (i == j).then_some(end)).collect());
            assert!((best.run.loglik - held.run.loglik - 2.0).abs() < 1e-3, "{j}");
        }
    }
}
