//! Newton's method inside a bracket.

/// What an increasing function says at one point.
pub struct Probe {
    /// Only the sign is used.
    pub excess: f64,
    /// The proposed move; NaN asks for a bisection.
    pub step: f64,
    /// Whether that move ends the search.
    pub done: bool,
}

/// Finds the root of an increasing function in `[low, high]`, as a point and a last small step
/// from it. They are kept apart because the step may be below the spacing of the doubles there.
pub fn bracketed(
    (mut low, mut high): (f64, f64),
    start: f64,
    mut probe: impl FnMut(f64) -> Probe,
) -> (f64, f64) {
    /// Enough for bisection alone to take a bracket of thousands down to 1e-50.
    const MAX_PROBES: usize = 200;
    let mut x = if start > low && start < high { start } else { 0.5 * (low + high) };
    let mut moves = [f64::INFINITY; 2];
    for _ in 0..MAX_PROBES {
        let Probe { excess, step, done } = probe(x);
        if excess == 0.0 {
            break;
        }
        if done {
            return (x, step);
        }
        *(if excess > 0.0 { &mut high } else { &mut low }) = x;
        // Newton's steps are trusted while they stay inside and keep shrinking.
        let trusted = x + step > low && x + step < high && step.abs() < 0.7 * moves[0];
        let next = if trusted {
            x + step
        } else {
            // Halve the bracket, but do not leap to the middle of a huge one.
            let leap = 1.0 + x.abs();
            (0.5 * (low + high)).clamp(x - leap, x + leap)
        };
        if next <= low || next >= high {
            break;
        }
        moves = [moves[1], (next - x).abs()];
        x = next;
    }
    (x, 0.0)
}

/// The double with as many doubles between it and either end, rounding down.
pub fn halfway(low: f64, high: f64) -> f64 {
    // Takes the bits of doubles to integers in the same order, and back.
    let ordered = |bits: i64| if bits < 0 { i64::MIN - bits } else { bits };
    let [a, b] = [low, high].map(|x| ordered(x.to_bits().cast_signed()));
    f64::from_bits(ordered((a >> 1) + (b >> 1) + (a & b & 1)).cast_unsigned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bracket_saves_newton_where_it_diverges() {
        let (x, step) = bracketed((-1e3, 1e3), 50.0, |x| {
            let excess = (x - 0.3).atan();
            let step = -excess * (1.0 + (x - 0.3).powi(2));
            Probe { excess, step, done: step.abs() < 1e-9 }
        });
        assert!((x + step - 0.3).abs() < 1e-15);
    }
}
