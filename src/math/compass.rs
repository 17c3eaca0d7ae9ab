//! A maximiser that uses no derivative and no formula, against which tests check those that do.

/// Steps along each axis while that helps, and halves the step when it does not.
pub fn maximum<const N: usize>(f: impl Fn([f64; N]) -> f64, mut point: [f64; N]) -> [f64; N] {
    let (mut best, mut step) = (f(point), 0.25);
    while step > 1e-10 {
        let before = best;
        for (axis, sign) in (0..N).flat_map(|axis| [(axis, 1.0), (axis, -1.0)]) {
            let mut trial = point;
            trial[axis] += sign * step;
            let value = f(trial);
            if value > best {
                (point, best) = (trial, value);
            }
        }
        step *= if best > before { 1.0 } else { 0.5 };
    }
    point
}
