use crate::infer::Precision;
use crate::infer::run::Stopping;
use crate::infer::search::Search;
use crate::law::stable::Form;
use crate::model::data::Data;
use crate::model::data::recording::Recording;
use crate::model::mixture::search::Seeding;
use crate::model::noise::Noise;
use crate::model::series::variables::{Orders, VolatilityOrders};
use crate::model::{Kind, Method, Options};

/// Evenly spread numbers in (0, 1), in no order.
fn scattered(n: u32, step: f64) -> Vec<f64> {
    (0..n).map(|i| (0.01 + f64::from(i) * step).fract()).collect()
}

fn heavy(n: u32) -> Vec<f64> {
    scattered(n, 0.618_034).iter().map(|u| (3.0 * u - 1.5).tan()).collect()
}

fn options(kind: Kind, law: &str, form: Form) -> Options {
    let (noise, stopping) =
        (Noise::named(law, form).unwrap(), Stopping { max_iter: 100, tol: 1e-8 });
    Options { kind, noise, method: Method::Ml, pins: Vec::new(), start: None, stopping }
}

/// Compares the derivatives of the likelihood, and of each parameter, with second differences.
fn assert_derivatives_agree(options: &Options, data: Data, at: &[f64]) {
    const STEP: f64 = 2e-4;
    let check = |task: &dyn crate::model::Task| {
        let (model, size) = (task.model(), at.len());
        let search = Search::new(model, &[])?;
        let own = model.evaluate(at, Precision::Full).unwrap().quadratic;
        let expansions: Vec<_> =
            (0..size).filter_map(|j| Some((j, model.expansion(at, j)?))).collect();
        for (i, j) in (0..size).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            let points = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)].map(|(a, b)| {
                let change: Vec<_> =
                    (0..size).map(|k| a * f64::from(k == i) + b * f64::from(k == j)).collect();
                search.shifted(at, &change, STEP)
            });
            let agree = |[a, b, c, d]: [f64; 4], slope: f64, bend: f64| {
                let close =
                    |ours: f64, truth: f64| (ours - truth).abs() < 2e-3 * (1.0 + ours.abs());
                assert!(close(slope, (a + b - c - d) / (4.0 * STEP)), "{at:?} {i}");
                assert!(close(bend, (a - b - c + d) / (4.0 * STEP * STEP)), "{at:?} {i} {j}");
            };
            let logliks =
                points.each_ref().map(|at| model.evaluate(at, Precision::Full).unwrap().loglik);
            // The weights of a mixture are moved freely, at the price of n times their sum.
            let is_weight = |k: usize| matches!(options.kind, Kind::Mixture(_)) && k % 5 == 4;
            let free = if is_weight(i) && is_weight(j) {
                model.count().total * at[i] * at[j]
            } else {
                0.0
            };
            agree(logliks, own.gradient[i], own.hessian[(i, j)] + free);
            for (p, own) in &expansions {
                let steps = points
                    .each_ref()
                    .map(|at| own.transform.between(own.value, search.parameters(at)[*p]));
                let bends = own.bends.iter().filter(|bend| (bend.0, bend.1) == (i, j));
                agree(steps, own.gradient(size)[i], bends.map(|bend| bend.2).sum());
            }
        }
        Ok(())
    };
    options.with(data, check).unwrap();
}

#[test]
fn the_derivatives_are_those_of_the_likelihood() {
    let (y, x, weights) = (heavy(150), scattered(300, 0.414_214), scattered(150, 0.732_051));
    // Points, wide and narrow intervals, and both kinds of censoring.
    let rules: Vec<_> = (0..150).map(|i| [-3.0, 6.0, [0.0, 0.7, 1e-4][i % 3]]).collect();
    let bounds: Vec<_> = weights.iter().map(|u| (-20.0 - 5.0 * u, 30.0)).collect();
    let plain = Data {
        weights: Some(&weights),
        recording: Recording(&rules),
        bounds: &bounds,
        ..Data::points(&y)
    };
    let times: Vec<_> = (0..150).map(|i| 7.0 * (f64::from(i) + 0.8 * x[i as usize])).collect();
    let regression = Kind::Regression { intercept: true };
    for (law, shape, form) in [
        ("stable", &[1.4, 0.3][..], Form::S0),
        ("stable", &[1.4, 0.3], Form::S1),
        ("stable", &[1.0, 0.3], Form::S0),
        ("stable", &[0.6, 0.3], Form::S0),
        ("tempered", &[1.2, 0.3, 0.2, 0.05], Form::S0),
    ] {
        let check = |kind: &Kind, data, own: &[f64]| {
            assert_derivatives_agree(
                &options(kind.clone(), law, form),
                data,
                &[shape, own].concat(),
            );
        };
        check(&Kind::Independent, plain, &[0.2, 1.3]);
        check(&regression, Data { x: &x, ..plain }, &[0.2, -0.1, 0.3, 0.1]);
        check(
            &regression,
            Data { x: &x, scale_x: &x[..150], ..plain },
            &[0.2, -0.1, 0.3, 0.1, -0.2],
        );
        if law == "tempered" {
            let days: Vec<_> = (0..150).map(|i| 7.0 * f64::from(i + 2 * (i / 5))).collect();
            check(
                &Kind::Process { reverts: false },
                Data { x: &days, ..Data::points(&y) },
                &[0.2, 1.3],
            );
        } else if shape[0] != 1.0 {
            let path = Data { x: &times, ..Data::points(&y) };
            check(&Kind::Process { reverts: false }, path, &[0.2, 1.3]);
            check(&Kind::Process { reverts: true }, path, &[0.2, 1.3, 0.1]);
        }
    }
    let mixture =
        options(Kind::Mixture(Seeding { k: 2, attempts: 1, key: [0; 4] }), "stable", Form::S0);
    let at = [1.4, 0.3, -1.0, 1.2, 0.3, 0.6, -0.2, 2.0, 0.7, 0.7];
    for bounds in [&bounds[..], &[]] {
        assert_derivatives_agree(&mixture, Data { bounds, ..Data::points(&y) }, &at);
    }
}

#[test]
fn so_are_those_of_a_series() {
    let (y, weights) = (heavy(150), scattered(150, 0.732_051));
    let data = Data { weights: Some(&weights), ..Data::points(&y) };
    let garch = |[arch, leverage, garch]: [usize; 3], power| {
        Some(VolatilityOrders { arch, leverage, garch, power, backcast: None })
    };
    for (law, shape) in
        [("stable", &[1.4, 0.3][..]), ("stable", &[0.6, 0.3]), ("tempered", &[1.2, 0.3, 0.2, 0.05])]
    {
        for ((ar, ma), volatility, own) in [
            ((1, 1), None, &[1.3, 0.2, 0.3, -0.5][..]),
            ((3, 2), None, &[1.3, 0.2, 0.3, -0.2, 0.1, 0.4, -0.3]),
            ((0, 0), garch([1, 1, 1], 1.0), &[0.21, 0.5, 0.1, 0.3, 0.6]),
            ((1, 1), garch([1, 2, 1], 2.0), &[0.21, 0.5, 0.1, 0.3, 0.2, 0.6, 0.3, -0.2]),
            (
                (2, 2),
                garch([2, 1, 2], 2.5),
                &[0.21, 0.5, 0.1, 0.2, 0.3, 0.4, 0.3, 0.3, -0.2, 0.1, 0.2],
            ),
        ] {
            let options = options(Kind::Series(Orders { ar, ma, volatility }), law, Form::S0);
            assert_derivatives_agree(&options, data, &[shape, own].concat());
        }
    }
}

#[test]
fn intervals_end_where_the_test_rejects() {
    let (noise, x) = (heavy(300), scattered(300, 0.414_214));
    let y: Vec<_> =
        noise.iter().zip(&x).map(|(e, x)| 5.0 + x + e * (1.0 + 0.1 * e.signum())).collect();
    let times: Vec<_> = (0..300).map(|i| 7.0 * (f64::from(i) + 0.8 * x[i as usize])).collect();
    let step = |value: &mut f64, e: &f64| Some(std::mem::replace(value, 10.0 + 0.7 * *value + e));
    let path: Vec<_> = noise.iter().scan(30.0, step).collect();
    for form in [Form::S0, Form::S1] {
        for (kind, data) in [
            (Kind::Independent, Data::points(&y)),
            (Kind::Regression { intercept: true }, Data { x: &x, ..Data::points(&y) }),
            (Kind::Process { reverts: true }, Data { x: &times, ..Data::points(&path) }),
        ] {
            let free = options(kind, "stable", form);
            let best = free.fit(data, false).unwrap();
            let all: Vec<_> = (0..best.parameters.len()).collect();
            let found = free.intervals(data, &best.parameters, &all, 1.0).unwrap();
            assert!(found.better.is_none());
            for (j, end) in
                found.ends.iter().enumerate().flat_map(|(j, ends)| ends.map(|end| (j, end)))
            {
                let pins = all.iter().map(|&i| (i == j).then_some(end)).collect();
                let held = Options { pins, ..free.clone() }.fit(data, false).unwrap();
                assert!(
                    (best.run.loglik - held.run.loglik - 0.5).abs() < 1e-3,
                    "{form:?} {j} {end}"
                );
            }
        }
    }
}
