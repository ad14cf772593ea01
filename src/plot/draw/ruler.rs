//! An axis of a figure: where a value lies along it, and its ticks.

use super::font;

pub const TICK_SIZE: f64 = 12.0;
/// A share of an axis, a step or a value that rounding may account for.
const ROUNDING: f64 = 1e-9;
/// Values below this count as zero, since the steps between their ticks would underflow.
const UNDERFLOW: f64 = 1e-290;

/// Values of which a twentieth are smaller than the greatest by this ratio need a log scale.
const WIDE_SPAN: f64 = 300.0;

#[derive(Clone, Debug)]
enum Spacing {
    Linear,
    Log,
    /// Rising values, each in a band of its own.
    Bands(Vec<f64>),
    /// A name for each of the whole numbers from 0.
    Names(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Ruler {
    pub name: String,
    pub lo: f64,
    pub hi: f64,
    spacing: Spacing,
}

/// A place along the axis, from 0 to 1, with its label unless it is a minor tick.
pub type Tick = (f64, Option<String>);

fn superscript(exponent: &str) -> String {
    let raised = |letter: char| {
        letter.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize))
    };
    exponent.chars().map(|letter| raised(letter).unwrap_or('⁻')).collect()
}

fn scientific(value: f64, digits: usize) -> String {
    let text = format!("{value:.*e}", digits - 1);
    let Some((mantissa, exponent)) = text.split_once('e').filter(|_| value != 0.0) else {
        return (value + 0.0).to_string();
    };
    let mantissa = mantissa.parse::<f64>().unwrap_or(1.0);
    let factor = match mantissa {
        1.0 => String::new(),
        -1.0 => "−".into(),
        _ => format!("{mantissa}×").replace('-', "−"),
    };
    format!("{factor}10{}", superscript(exponent))
}

/// `value` to so many significant digits, as it is typeset.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    match rounded.abs() {
        1e-4..1e6 => rounded.to_string().replace('-', "−"),
        _ => scientific(rounded, digits),
    }
}

impl Ruler {
    pub fn linear(name: &str, lo: f64, hi: f64) -> Self {
        Self { name: name.into(), lo, hi, spacing: Spacing::Linear }
    }

    /// The ends must have the same sign.
    pub fn log(name: &str, lo: f64, hi: f64) -> Self {
        Self { spacing: Spacing::Log, ..Self::linear(name, lo, hi) }
    }

    pub fn bands(name: &str, values: Vec<f64>) -> Self {
        Self {
            name: name.into(),
            lo: values[0],
            hi: values[values.len() - 1],
            spacing: Spacing::Bands(values),
        }
    }

    pub fn names(names: Vec<String>) -> Self {
        Self {
            name: String::new(),
            lo: -0.5,
            hi: names.len() as f64 - 0.5,
            spacing: Spacing::Names(names),
        }
    }

    /// An axis from the least to the greatest of the finite `values`: by ratios if they are positive
    /// and span many decades.
    pub fn spanning(name: &str, values: impl Iterator<Item = f64> + Clone) -> Self {
        let finite = values.clone().filter(|value| value.abs() < 1e300);
        let (lo, hi) =
            finite.fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), x| (lo.min(x), hi.max(x)));
        let low = values.clone().filter(|&value| value < hi / WIDE_SPAN).count();
        match lo > UNDERFLOW && 20 * low > values.clone().count() {
            true => Self::log(name, lo, hi),
            false if hi - lo > ROUNDING * hi.abs().max(UNDERFLOW / ROUNDING) => {
                Self::linear(name, lo, hi)
            }
            false => Self::holding(name, values),
        }
    }

    /// The same axis with a margin at each end.
    pub fn padded(&self) -> Self {
        Self { lo: self.value(-0.05), hi: self.value(1.05), ..self.clone() }
    }

    /// A linear axis that holds the finite `values`, with a margin.
    pub fn holding(name: &str, values: impl Iterator<Item = f64>) -> Self {
        let (lo, hi) = (values.filter(|value| value.abs() < 1e300))
            .fold((f64::INFINITY, f64::NEG_INFINITY), |(lo, hi), value| {
                (lo.min(value), hi.max(value))
            });
        let (lo, hi) = if lo > hi { (0.0, 1.0) } else { (lo, hi) };
        let margin = match lo.abs().max(hi.abs()) {
            ..UNDERFLOW => 1.0,
            size if hi - lo < ROUNDING * size => 0.1 * size,
            _ => 0.06 * (hi - lo),
        };
        Self::linear(name, lo - margin, hi + margin)
    }

    /// From 0 at the low end to 1 at the high end.
    pub fn share(&self, value: f64) -> f64 {
        match &self.spacing {
            Spacing::Linear | Spacing::Names(_) => (value - self.lo) / (self.hi - self.lo),
            Spacing::Log => (value / self.lo).ln() / (self.hi.abs().ln() - self.lo.abs().ln()),
            Spacing::Bands(values) => {
                (values.partition_point(|&band| band < value) as f64 + 0.5) / values.len() as f64
            }
        }
    }

    /// The inverse of [`Self::share`], for an axis without bands.
    pub fn value(&self, share: f64) -> f64 {
        match self.spacing {
            Spacing::Log => self.lo * (share * (self.hi.abs().ln() - self.lo.abs().ln())).exp(),
            _ => self.lo + share * (self.hi - self.lo),
        }
    }

    fn even_ticks(&self, most: f64) -> Vec<Tick> {
        let least = (self.hi - self.lo) / most;
        let decade = 10f64.powf(least.log10().floor());
        let steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * decade);
        let step = steps.into_iter().find(|&step| step >= 0.999 * least).unwrap_or(least);
        let size = self.lo.abs().max(self.hi.abs());
        let label = |value: f64| match size {
            1e-3..1.2e5 => {
                format!("{value:.*}", (-(1.001 * step).log10().floor()).clamp(0.0, 16.0) as usize)
                    .replace('-', "−")
            }
            _ => scientific(value, 13),
        };
        let values = (0..=most as u32)
            .map(|at| ((self.lo / step - ROUNDING).ceil() + f64::from(at)) * step + 0.0);
        values.map(|value| (self.share(value), Some(label(value)))).collect()
    }

    fn log_ticks(&self, most: f64) -> Vec<Tick> {
        let [a, b] = [self.lo, self.hi].map(|end| end.abs().log10());
        let decades = (a - b).abs();
        let mut ticks = Vec::new();
        if decades < 0.9 {
            return self.even_ticks(most);
        }
        let stride = (decades / most).ceil() as i32;
        let is_plain = a.min(b) > -3.01 && a.max(b) < 4.01;
        for exponent in a.min(b).floor() as i32..=a.max(b).ceil() as i32 {
            for digit in 1..if decades > 12.0 { 2 } else { 10 } {
                let value = self.lo.signum() * f64::from(digit) * 10f64.powi(exponent);
                let is_named = exponent % stride == 0
                    && (digit == 1 || (3.0 * decades < most && matches!(digit, 2 | 5)));
                let label = || if is_plain { significant(value, 3) } else { scientific(value, 3) };
                ticks.push((self.share(value), is_named.then(label)));
            }
        }
        ticks
    }

    /// Ticks whose labels do not touch, along an axis of this `length`.
    pub fn ticks(&self, length: f64, is_level: bool) -> Vec<Tick> {
        let ticks = |most: u32| {
            let mut ticks = match &self.spacing {
                Spacing::Linear => self.even_ticks(most.into()),
                Spacing::Log => self.log_ticks(most.into()),
                Spacing::Names(names) => names
                    .iter()
                    .zip(0..)
                    .map(|(name, at)| (self.share(at.into()), Some(name.clone())))
                    .collect(),
                Spacing::Bands(values) => {
                    (values.iter().step_by(values.len().div_ceil(2 * most as usize)))
                        .map(|&value| (self.share(value), Some(significant(value, 6))))
                        .collect()
                }
            };
            ticks.retain(|tick| (-ROUNDING..=1.0 + ROUNDING).contains(&tick.0));
            ticks.sort_by(|a, b| a.0.total_cmp(&b.0));
            ticks
        };
        let fits = |ticks: &Vec<Tick>| {
            let extent =
                |label: &String| if is_level { font::width(label, TICK_SIZE) } else { TICK_SIZE };
            let labels = Vec::from_iter(
                ticks.iter().filter_map(|(at, label)| Some((at * length, extent(label.as_ref()?)))),
            );
            labels
                .windows(2)
                .all(|pair| pair[1].0 - pair[0].0 > 0.5 * (pair[0].1 + pair[1].1) + 10.0)
        };
        let most = (length / if is_level { 48.0 } else { 30.0 }).clamp(5.0, 10.0) as u32;
        (2..=most).rev().map(ticks).find(fits).unwrap_or_else(|| ticks(1))
    }
}
