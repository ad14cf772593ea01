//! One swept parameter and its values, computed on demand.

use std::sync::Arc;

use dashu_int::IBig;

use super::sample::{Rows, Sequence};
use crate::algebra::{Rational, rational};
use crate::enclosure::{Func, Interval, Wide};

/// How an axis spaces its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scale {
    /// Equal steps from one end to the other.
    Linear,
    /// Equal ratios from one end to the other.
    Log,
    /// Values listed one by one.
    List,
    /// One value for each sample, in step with the other sampled parameters.
    Sampled,
}

/// Axes up to this length keep their doubles in a table.
const TABLED: u64 = 1 << 16;

/// The share by which solvers may be asked beyond an end. The widest bracket of an event is 1e-4.
const OVERREACH: f64 = 1e-3;

/// The values of a file that span more than this ratio are drawn on a log scale.
const WIDE_SPAN: f64 = 1e3;

/// A number as the sum of two doubles.
type Pair = [f64; 2];

#[derive(Clone, Debug)]
enum Values {
    /// `(start + i·step) / divisor`, all exact doubles, so that one division rounds correctly.
    SmallFractions {
        start: f64,
        step: f64,
        divisor: f64,
    },
    Fractions,
    /// The product of one coarse and one fine power.
    Powers {
        coarse: Vec<Pair>,
        fine: Vec<Pair>,
    },
    Table(Vec<f64>),
    /// Spread by the sequence between two ends: evenly, or by the logarithm of their ratio.
    Drawn {
        sequence: Sequence,
        ends: [f64; 2],
        log_ratio: Option<f64>,
    },
    Column(Arc<Rows>, usize),
}

/// One swept parameter.
#[derive(Clone, Debug)]
pub struct Axis {
    name: String,
    scale: Scale,
    points: u64,
    /// The two ends of a range or of the samples, or the whole of a list.
    typed: Vec<Rational>,
    values: Values,
}

impl Axis {
    pub(super) fn list(name: &str, typed: Vec<Rational>) -> Self {
        let values = Values::Table(typed.iter().map(rational::to_f64).collect());
        Self { name: name.into(), scale: Scale::List, points: typed.len() as u64, typed, values }
    }

    /// The ends of a log axis must have the same sign.
    pub(super) fn range(name: &str, from: Rational, to: Rational, points: u64, log: bool) -> Self {
        let steps = (points - 1).max(1);
        let (scale, values) = if log {
            (Scale::Log, powers(&from, &to, steps))
        } else {
            (Scale::Linear, fractions(&from, &to, steps))
        };
        let mut axis = Self { name: name.into(), scale, points, typed: vec![from, to], values };
        if points <= TABLED {
            axis.values = Values::Table((0..points).map(|index| axis.value(index)).collect());
        }
        axis
    }

    pub(super) fn drawn(
        name: &str,
        [from, to]: [Rational; 2],
        log: bool,
        sequence: Sequence,
        points: u64,
    ) -> Self {
        let ends = [&from, &to].map(rational::to_f64);
        let logs = ends.map(|end| Func::Ln.apply(end.abs()));
        let values = Values::Drawn { sequence, ends, log_ratio: log.then(|| logs[1] - logs[0]) };
        Self { name: name.into(), scale: Scale::Sampled, points, typed: vec![from, to], values }
    }

    pub(super) fn column(name: &str, rows: &Arc<Rows>, column: usize) -> Self {
        let range = rows.ranges[column];
        let typed =
            [range.lo, range.hi].map(|end| rational::from_f64(end).unwrap_or_default()).into();
        let values = Values::Column(rows.clone(), column);
        Self { name: name.into(), scale: Scale::Sampled, points: rows.count, typed, values }
    }

    /// The least and the greatest value that it may have.
    pub fn ends(&self) -> (f64, f64) {
        let values = self.typed.iter().map(rational::to_f64);
        let last = if self.scale == Scale::Sampled || self.points > 1 { usize::MAX } else { 1 };
        values
            .take(last)
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), x| (lo.min(x), hi.max(x)))
    }

    /// Whether its values are spread by ratios.
    pub(crate) fn is_logarithmic(&self) -> bool {
        match &self.values {
            Values::Drawn { log_ratio, .. } => log_ratio.is_some(),
            Values::Column(..) => self.ends().0 > 0.0 && self.ends().1 > WIDE_SPAN * self.ends().0,
            _ => self.scale == Scale::Log,
        }
    }

    /// The file that its values come from.
    pub(super) fn rows(&self) -> Option<&Rows> {
        if let Values::Column(rows, _) = &self.values { Some(rows) } else { None }
    }

    /// The parameter's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// How the values are spaced.
    pub fn scale(&self) -> Scale {
        self.scale
    }

    /// The number of values.
    pub fn points(&self) -> u64 {
        self.points
    }

    /// The double nearest to the value at `index`, which must be below [`Self::points`].
    #[inline]
    pub fn value(&self, index: u64) -> f64 {
        match &self.values {
            Values::Table(table) => table[index as usize],
            Values::SmallFractions { start, step, divisor } => {
                (start + index as f64 * step) / divisor
            }
            Values::Drawn { sequence, ends: [from, to], log_ratio } => {
                let share = sequence.at(index);
                let value = match log_ratio {
                    Some(log_ratio) => from * Func::Exp.apply(share * log_ratio),
                    None => from + share * (to - from),
                };
                value.clamp(from.min(*to), from.max(*to))
            }
            Values::Column(rows, column) => rows.value(index, *column),
            Values::Fractions => rational::to_f64(&self.exact(index)),
            Values::Powers { coarse, fine } => {
                let [a, a_rest] = coarse[index as usize / fine.len()];
                let [b, b_rest] = fine[index as usize % fine.len()];
                a.mul_add(b, a * b_rest + a_rest * b)
            }
        }
    }

    /// Writes the values from index `first` on.
    pub(crate) fn fill(&self, first: u64, out: &mut [f64]) {
        match &self.values {
            Values::Table(table) => out.copy_from_slice(&table[first as usize..][..out.len()]),
            _ => out.iter_mut().zip(first..).for_each(|(value, index)| *value = self.value(index)),
        }
    }

    /// A sample, or an inner value of a log axis, stands for the decimal that it prints as.
    pub(crate) fn exact(&self, index: u64) -> Rational {
        match self.scale {
            Scale::List => self.typed[index as usize].clone(),
            Scale::Sampled => rational::from_f64(self.value(index)).unwrap_or_default(),
            _ if index == 0 => self.typed[0].clone(),
            _ if index + 1 == self.points => self.typed[1].clone(),
            Scale::Log => rational::from_f64(self.value(index)).unwrap_or_default(),
            Scale::Linear => {
                &self.typed[0]
                    + (&self.typed[1] - &self.typed[0]) * Rational::from(index)
                        / Rational::from(self.points - 1)
            }
        }
    }

    pub(super) fn typed(&self) -> &[Rational] {
        &self.typed
    }

    /// Whether there is a stretch of the parameter between neighbouring values.
    pub(crate) fn is_continuous(&self) -> bool {
        matches!(self.scale, Scale::Linear | Scale::Log) && self.points > 1
    }

    /// A range a little beyond both ends, where the search for an event on an end also looks.
    pub(crate) fn reach(&self) -> Interval {
        let hull = self.hull(0..self.points);
        let share = if self.is_continuous() { OVERREACH } else { 0.0 };
        let margin = |end: f64| share * if end == 0.0 { hull.width() } else { end.abs() };
        Interval::new(hull.lo - margin(hull.lo), hull.hi + margin(hull.hi))
    }

    /// Encloses the exact values at `indices`.
    pub(crate) fn hull(&self, indices: std::ops::Range<u64>) -> Interval {
        let enclose = |hull: Interval, index| hull.hull(Interval::point(self.value(index)));
        match self.scale {
            Scale::List => indices.fold(Interval::EMPTY, enclose),
            Scale::Sampled if indices.end - indices.start > 1 => {
                Interval::new(self.ends().0, self.ends().1)
            }
            _ => [indices.start, indices.end - 1].into_iter().fold(Interval::EMPTY, enclose),
        }
        .outward()
    }
}

fn fractions(from: &Rational, to: &Rational, steps: u64) -> Values {
    let step = (to - from) / Rational::from(steps);
    let scaled = from * step.denominator();
    let divisor = Rational::from(IBig::from(step.denominator() * scaled.denominator()));
    let whole = |value: &Rational| {
        rational::to_integer(&(value * &divisor)).filter(|n| n.unsigned_abs() < 1 << 52)
    };
    match (whole(from), whole(&step), whole(to), whole(&Rational::ONE)) {
        (Some(start), Some(step), Some(_), Some(divisor)) => Values::SmallFractions {
            start: start as f64,
            step: step as f64,
            divisor: divisor as f64,
        },
        _ => Values::Fractions,
    }
}

fn powers(from: &Rational, to: &Rational, steps: u64) -> Values {
    const BITS: u32 = 256;
    let wide = |value: &Rational| Wide::from_rational(value, BITS);
    let total = wide(&(to / from));
    let log = |value: &Rational| pxfm::f_log(rational::to_f64(value).abs());
    let mut ratio = match steps {
        1 => total.centre(),
        _ => Wide::from_f64(pxfm::f_exp((log(to) - log(from)) / steps as f64), BITS),
    };
    // Newton's method on ratio^steps = total.
    for _ in 0..6 {
        let excess = Wide::integer(1).sub(&total.div(&ratio.powi(steps)));
        ratio = ratio.sub(&ratio.mul(&excess).div(&Wide::integer(steps as i64))).centre();
    }
    let table = |first: Wide, ratio: Wide, count: u64| -> Vec<Pair> {
        let all = std::iter::successors(Some(first), |value| Some(value.mul(&ratio).centre()));
        let pair = |value: Wide| {
            [value.to_f64(), value.sub(&Wide::from_f64(value.to_f64(), BITS)).to_f64()]
        };
        all.take(count as usize).map(pair).collect()
    };
    let fine = steps.isqrt();
    Values::Powers {
        coarse: table(wide(from), ratio.powi(fine), steps / fine + 1),
        fine: table(wide(&Rational::ONE), ratio, fine),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn axis(from: &str, to: &str, points: u64, log: bool) -> Axis {
        let number = |text| rational::parse_decimal(text).unwrap();
        Axis::range("p", number(from), number(to), points, log)
    }

    #[test]
    fn round_values_are_the_nearest_doubles() {
        assert_eq!(axis("0", "1", 11, false).value(3), 0.3);
        assert_eq!(axis("0.1", "1.1", 1_000_000_001, false).value(200_000_000), 0.3);
        assert_eq!(axis("1e-30", "11e-30", 1_000_001, false).value(200_000), 3e-30);
        let decades = axis("1e-9", "1e3", 13, true);
        assert!(
            (0..13)
                .all(|i| decades.value(i) == format!("1e{}", i as i64 - 9).parse::<f64>().unwrap())
        );
        assert_eq!(axis("1", "8", 3_000_000_001, true).value(2_000_000_000), 4.0);
        assert_eq!(axis("1e-300", "1e300", 2, true).value(1), 1e300);
    }
}
