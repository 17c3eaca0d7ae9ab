use super::jets::{
    CHANNELS, RUN, TemperedJet, TemperedJets, TemperedLog, VARIABLES, first, second,
};

const POINTS: [[f64; 5]; 8] = [
    [1.2, 0.1, 0.3, 0.4, 0.7],
    [1.0, -0.6, 1e-6, 2.0, -30.0],
    [0.3, 0.3, 1.1, 2.2, -4.0],
    [0.1, 0.2, 0.01, 0.02, 3.0],
    [1.95, 0.9, 0.5, 0.05, 9.0],
    [0.7, -0.4, 1e3, 40.0, 2.0],
    [1.5, 0.0, 0.2, 1e-6, 1e6],
    [0.6, 0.5, 0.7, 0.1, 1e6],
];

fn jet([alpha, beta, left, right, x]: [f64; 5], log: TemperedLog, coarse: bool) -> TemperedJet {
    let mut columns = [[0.0; RUN]; CHANNELS];
    TemperedJets::new([alpha, beta, left, right], coarse).at(log, &[x], &mut columns);
    columns.map(|column| column[0])
}

#[test]
fn derivatives_match_differences() {
    for point in POINTS {
        let units = [0.1, 0.1, point[2], point[3], point[4].abs()];
        for log in [TemperedLog::Density, TemperedLog::Lower, TemperedLog::Upper] {
            let (exact, rough) = (jet(point, log, false), jet(point, log, true));
            let size = 1.0 + exact[0].abs();
            assert!((rough[0] - exact[0]).abs() < 1e-5 * size, "{point:?} {log:?}");
            for i in 0..VARIABLES {
                let [a, b, c, d] = [-2e-3, -1e-3, 1e-3, 2e-3].map(|step| {
                    let mut moved = point;
                    moved[i] += step * units[i];
                    jet(moved, log, false)
                });
                let slope = |k: usize| (a[k] - 8.0 * b[k] + 8.0 * c[k] - d[k]) / 12e-3;
                let error = slope(0) - exact[first(i)] * units[i];
                assert!(error.abs() < 1e-7 * size, "{point:?} {log:?} {i}: {error}");
                for j in 0..VARIABLES {
                    let error = (slope(first(j)) - exact[second(i, j)] * units[i]) * units[j];
                    assert!(error.abs() < 1e-5 * size, "{point:?} {log:?} {i} {j}: {error}");
                }
            }
        }
    }
}

#[test]
fn the_bounds_have_one_sided_derivatives() {
    for (point, i, step) in [
        ([2.0, 0.3, 0.3, 0.4, 6.0], 0, -1e-8),
        ([1.3, -1.0, 0.3, 0.4, 4.0], 1, 1e-8),
        ([0.6, 1.0, 0.3, 0.1, -1.0], 1, -1e-8),
    ] {
        let mut moved = point;
        moved[i] += step;
        let [on, off] = [point, moved].map(|point| jet(point, TemperedLog::Density, false));
        let slope = (off[0] - on[0]) / step;
        assert!((slope / on[first(i)] - 1.0).abs() < 1e-4, "{point:?}: {slope}, {on:?}");
    }
}
