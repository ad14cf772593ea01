//! Puts the eigenvalues of every lane in order at once.

use crate::expr::batch::{ComplexColumn, Mask};

/// By falling real part, and then by falling imaginary part. The network is Batcher's merge
/// exchange (Knuth, The Art of Computer Programming, 5.2.2 M), of about `n log² n / 4` comparisons.
#[inline(always)]
pub fn sort(spectrum: &mut [ComplexColumn], mask: Mask) {
    let n = spectrum.len();
    let half = n.next_power_of_two() / 2;
    let mut bit = half;
    while bit > 0 {
        let mut span = half;
        let mut side = 0;
        let mut distance = bit;
        while distance > 0 {
            for at in 0..n - distance {
                if at & bit == side {
                    let (before, after) = spectrum.split_at_mut(at + distance);
                    exchange([&mut before[at], &mut after[0]], mask);
                }
            }
            distance = span - bit;
            span /= 2;
            side = bit;
        }
        bit /= 2;
    }
}

#[inline(always)]
fn exchange(columns: [&mut ComplexColumn; 2], mask: Mask) {
    ComplexColumn::update_both(
        columns,
        mask,
        #[inline(always)]
        |_, [x, y]| {
            let swap = (x.re < y.re) | ((x.re == y.re) & (x.im < y.im));
            let (x, y) = if swap { (y, x) } else { (x, y) };
            [x, y]
        },
    );
}

#[cfg(test)]
mod tests {
    use num_complex::Complex64;

    use super::*;
    use crate::expr::batch::LANES;

    #[test]
    fn shuffled_values_of_any_number_come_back_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for n in (0..35).chain([100, 255, 256]) {
            let want =
                Vec::from_iter((0..n).map(|k| -Complex64::new((k / 2) as f64, (k % 2) as f64)));
            let mut spectrum = vec![ComplexColumn::ZERO; n];
            for lane in 0..LANES {
                let mut values = want.clone();
                random.shuffle(&mut values);
                spectrum.iter_mut().zip(values).for_each(|(column, z)| column.set(lane, z));
            }
            sort(&mut spectrum, Mask::MAX);
            for (column, want) in spectrum.iter().zip(want) {
                assert!((0..LANES).all(|lane| column.get(lane) == want), "{n} values");
            }
        }
    }
}
