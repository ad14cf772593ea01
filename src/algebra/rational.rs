//! Exact fractions, and their conversion to and from decimals and doubles.

use dashu_base::{BitTest, PowerOfTwo, Sign, UnsignedAbs};
use dashu_int::{IBig, UBig};

pub type Rational = dashu_ratio::RBig;

/// The most digits, and the largest power of ten, that a typed number may have.
pub const MAX_DIGITS: usize = 300;

/// Reads an unsigned decimal such as `12`, `.5`, `5.` or `1e-3`. `None` if it is out of range.
pub fn parse_decimal(text: &str) -> Option<Rational> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let exponent: i64 = exponent.parse().ok()?;
    if whole.len() + fraction.len() > MAX_DIGITS || exponent.unsigned_abs() > MAX_DIGITS as u64 {
        return None;
    }
    let digits: IBig = format!("{whole}{fraction}").parse().ok()?;
    Some(scale_by_ten(digits, exponent - fraction.len() as i64))
}

fn scale_by_ten(digits: IBig, exponent: i64) -> Rational {
    let power = UBig::from(10u8).pow(exponent.unsigned_abs() as usize);
    if exponent < 0 { Rational::from_parts(digits, power) } else { Rational::from(digits * power) }
}

/// The nearest double.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().value()
}

/// The shortest decimal that rounds to `value`, which is the number that a user sees printed.
pub fn from_f64(value: f64) -> Option<Rational> {
    let text = format!("{value:e}");
    let (mantissa, exponent) = text.split_once('e')?;
    let decimals = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
    let digits = mantissa.replace('.', "").parse().ok()?;
    Some(scale_by_ten(digits, exponent.parse::<i64>().ok()? - decimals as i64))
}

/// The bits in the longer of the numerator and the denominator.
pub fn bits(value: &Rational) -> usize {
    value.numerator().unsigned_abs().bit_len().max(value.denominator().bit_len())
}

/// What the nearest double lacks.
pub fn remainder(value: &Rational) -> f64 {
    Rational::try_from(to_f64(value)).map_or(f64::NAN, |nearest| to_f64(&(value - nearest)))
}

pub fn is_negative(value: &Rational) -> bool {
    value.sign() == Sign::Negative
}

/// The value as a machine integer, if it is one.
pub fn to_integer(value: &Rational) -> Option<i64> {
    value.is_int().then(|| i64::try_from(value.numerator()).ok()).flatten()
}

pub fn power(base: &Rational, exponent: u32) -> Rational {
    let exponent = exponent as usize;
    Rational::from_parts(base.numerator().pow(exponent), base.denominator().pow(exponent))
}

/// One spelling per value: a decimal where that is exact, else a fraction.
pub fn format(value: &Rational) -> String {
    let mut rest = value.denominator().clone();
    let fives = rest.remove(&UBig::from(5u8)).unwrap_or(0);
    if !rest.is_power_of_two() {
        return format!("{}/{}", value.numerator(), value.denominator());
    }
    if value.is_zero() {
        return "0".into();
    }
    let places = fives.max(rest.bit_len() - 1);
    let scaled = value.numerator().unsigned_abs() * UBig::from(10u8).pow(places);
    let all = (scaled / value.denominator()).to_string();
    let digits = all.trim_end_matches('0');
    let point = all.len() as i64 - places as i64;
    let body = match point {
        -4..=0 => format!("0.{}{digits}", "0".repeat(-point as usize)),
        1..=15 if places == 0 => all.clone(),
        1..=15 => format!("{}.{}", &all[..point as usize], &all[point as usize..]),
        _ if digits.len() == 1 => format!("{digits}e{}", point - 1),
        _ => format!("{}.{}e{}", &digits[..1], &digits[1..], point - 1),
    };
    if is_negative(value) { format!("-{body}") } else { body }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_are_exact_and_have_one_spelling() {
        for (typed, spelt) in [
            (".5", "0.5"),
            ("5.", "5"),
            ("0.10", "0.1"),
            ("1200", "1200"),
            ("12.50e0", "12.5"),
            ("1.5e-8", "1.5e-8"),
            ("1e20", "1e20"),
            ("0.0", "0"),
        ] {
            assert_eq!(format(&parse_decimal(typed).unwrap()), spelt);
        }
        assert_eq!(format(&(Rational::from(-8) / Rational::from(3))), "-8/3");
        assert_eq!(parse_decimal("1e301"), None);
        assert_eq!(from_f64(0.3), parse_decimal("0.3"));
        assert_eq!(from_f64(f64::NAN), None);
    }

    #[test]
    fn conversion_rounds_as_the_standard_parser_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text = format!("{}e{}", rng.u64(1..) >> rng.u32(0..60), rng.i32(-40..40));
            assert_eq!(to_f64(&parse_decimal(&text).unwrap()), text.parse::<f64>().unwrap());
        }
    }
}
