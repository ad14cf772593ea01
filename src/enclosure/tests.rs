//! Every operation must enclose the exact result. Arithmetic is checked against fractions, and
//! elementary functions against their series summed in fixed point to 400 bits.

use dashu_base::SquareRoot;
use dashu_int::IBig;
use fastrand::Rng;

use super::{Ball, Func, Interval, Wide};
use crate::algebra::{Rational, rational};

fn exact(x: f64) -> Rational {
    Rational::try_from(x).unwrap()
}

fn encloses(x: Interval, value: &Rational) -> bool {
    (x.lo == f64::NEG_INFINITY || exact(x.lo) <= *value)
        && (x.hi == f64::INFINITY || *value <= exact(x.hi))
}

fn span(x: Ball) -> Interval {
    if x.rad.is_finite() { Interval::around(x.mid, x.reach()) } else { Interval::ENTIRE }
}

/// An interval within `decades` of 1, and a member that is often one of its ends.
fn sample(rng: &mut Rng, decades: i32) -> (Interval, f64) {
    let number = |rng: &mut Rng| match rng.u8(0..12) {
        0 => 0.0,
        _ => (2.0 * rng.f64() - 1.0) * 10f64.powi(rng.i32(-decades..=decades)),
    };
    let a = number(rng);
    let b = [a, a * (1.0 + 1e-9), number(rng)][rng.usize(0..3)];
    let x = Interval::new(a.min(b), a.max(b));
    (x, [a, b, x.mid()][rng.usize(0..3)])
}

#[test]
fn arithmetic_encloses_the_exact_result() {
    let mut rng = Rng::with_seed(3);
    for round in 0..4000 {
        // The wider range overflows and underflows.
        let decades = if round % 2 == 0 { 3 } else { 200 };
        let (a, x) = sample(&mut rng, decades);
        let (b, y) = sample(&mut rng, decades);
        let p = exact(x);
        let q = exact(y);
        let n = rng.u32(2..8);
        let c = Ball::from(a);
        let d = Ball::from(b);
        let mut cases =
            vec![(a + b, c + d, &p + &q), (a - b, c - d, &p - &q), (a * b, c * d, &p * &q)];
        cases.push((a.powi(2), c.square(), &p * &p));
        if y != 0.0 {
            cases.push((a / b, c / d, &p / &q));
        }
        for (interval, ball, value) in cases {
            assert!(encloses(interval, &value), "{a:?} {b:?} gave {interval:?}");
            assert!(encloses(span(ball), &value), "{a:?} {b:?} gave {ball:?}");
        }
        assert!(encloses(a.powi(n), &rational::power(&p, n)));
        let u = Interval::point(x);
        let v = Interval::point(y);
        assert!(a.narrow_factor(u * v, b).contains(x));
        assert!(a.narrow_base(n, u.powi(n)).contains(x), "{a:?} {x} {n}");
    }
}

const BITS: usize = 400;

fn fixed(x: &Rational) -> IBig {
    (x.numerator() << BITS) / x.denominator()
}

fn unfixed(x: IBig) -> Rational {
    Rational::from(x) / Rational::from(IBig::ONE << BITS)
}

/// The terms of the exponential series, summed by their index modulo 4.
fn series(x: &Rational) -> [Rational; 4] {
    let x = fixed(x);
    let mut term = IBig::ONE << BITS;
    let mut sums = [IBig::ZERO; 4];
    for k in 0..300 {
        sums[k % 4] += &term;
        term = term * &x / (IBig::from(k + 1) << BITS);
    }
    sums.map(unfixed)
}

fn exp(x: &Rational) -> Rational {
    series(x).into_iter().fold(Rational::ZERO, |sum, part| sum + part)
}

/// Newton's method on `residual / slope`, from the standard library's answer.
fn refined(start: f64, step: impl Fn(&Rational) -> Rational) -> Rational {
    (0..2).fold(exact(start), |y, _| unfixed(fixed(&(&y - step(&y)))))
}

fn ln(x: f64) -> Rational {
    refined(x.ln(), |y| Rational::ONE - exact(x) / exp(y))
}

/// `(k + 1) Σ xʲ / (j! (j + k + 1))`, with bits to spare for the cancellation at a negative `x`.
fn exprel(order: u8, x: f64) -> Rational {
    let k = usize::from(order);
    let terms = 300 + 4 * x.abs() as usize;
    let x = fixed(&exact(x));
    let mut term = IBig::ONE << (BITS + terms);
    let mut sum = IBig::ZERO;
    for j in 0..terms {
        sum += &term * (k + 1) / (j + k + 1);
        term = term * &x / (IBig::from(j + 1) << BITS);
    }
    unfixed(sum >> terms)
}

fn reference(func: Func, x: f64) -> Option<Rational> {
    let [a, b, c, d] = series(&exact(x));
    Some(match func {
        Func::Ln | Func::Log10 | Func::Sqrt if x <= 0.0 => return None,
        Func::Exp => a + b + c + d,
        Func::Exprel(order) => exprel(order, x),
        Func::Sin => b - d,
        Func::Cos => a - c,
        Func::Sinh => b + d,
        Func::Cosh => a + c,
        Func::Tanh => (b + d) / (a + c),
        Func::Floor => exact(x).floor().into(),
        Func::Ln => ln(x),
        Func::Log10 => ln(x) / ln(10.0),
        Func::Sqrt => unfixed((fixed(&exact(x)) << BITS).sqrt().into()),
        Func::Atan => refined(x.atan(), |y| {
            let [a, b, c, d] = series(y);
            let sin = b - d;
            let cos = a - c;
            (&sin - exact(x) * &cos) / (cos + exact(x) * sin)
        }),
    })
}

#[test]
fn elementary_functions_enclose_the_exact_result() {
    use Func::*;
    let mut rng = Rng::with_seed(4);
    for _ in 0..150 {
        for func in
            [Exp, Ln, Log10, Sqrt, Sin, Cos, Atan, Sinh, Cosh, Tanh, Exprel(0), Exprel(1), Floor]
        {
            let (a, x) = sample(&mut rng, 1);
            let Some(value) = reference(func, x) else { continue };
            assert!(encloses(a.call(func), &value), "{func:?} {a:?}");
            assert!(encloses(span(Ball::from(a).call(func)), &value), "{func:?} {a:?}");
            assert!(a.narrow_argument(func, Interval::point(x).call(func)).contains(x));
        }
        let (a, x) = sample(&mut rng, 1);
        let (b, y) = sample(&mut rng, 0);
        if x > 0.0 {
            let value = exp(&(ln(x) * exact(y)));
            assert!(encloses(a.pow(b), &value), "{a:?} ^ {b:?}");
            assert!(encloses(span(Ball::from(a).pow(Ball::from(b))), &value), "{a:?} ^ {b:?}");
        }
    }
}

#[test]
fn every_order_of_exprel_is_enclosed_tightly() {
    let mut rng = Rng::with_seed(5);
    for order in 0..16 {
        let func = Func::Exprel(order);
        // Twice the order is where the method changes, and `exp` overflows at 710.
        let edge = 2.0 * f64::from(order);
        let sizes = [0.0, 1e-300, 1e-9, edge.next_down(), edge, 699.0, 712.0];
        let sizes = sizes.into_iter().chain((0..30).map(|_| rng.f64() * (2.0 * edge + 3.0)));
        for x in sizes.flat_map(|size| [size, -size]) {
            let value = exprel(order, x);
            let bounds = Interval::point(x).call(func);
            assert!(encloses(bounds, &value) && bounds.width() < 1e-13 * bounds.lo, "{order} {x}");
            assert!(encloses(span(Ball::exact(x).call(func)), &value), "{order} {x}");
            assert!(Interval::ENTIRE.narrow_argument(func, bounds).contains(x), "{order} {x}");
        }
        assert_eq!(Interval::ENTIRE.call(func), Interval::NON_NEGATIVE);
    }
}

#[test]
fn wide_numbers_tell_zero_from_tiny() {
    let wide = |text| Wide::from_rational(&rational::parse_decimal(text).unwrap(), 400);
    assert!(wide("0.1").add(&wide("0.2")).sub(&wide("0.3")).is_zero());
    assert!(wide("2").sqrt().powi(2).sub(&wide("2")).is_zero());
    assert!(wide("1").div(&wide("7")).mul(&wide("0.7")).sub(&wide("0.1")).is_zero());
    assert_eq!(wide("0.1").add(&wide("1e-90")).sub(&wide("0.1")).to_f64(), 1e-90);
    assert_eq!(wide("0.3").neg().to_f64(), -0.3);
    assert!(!wide("1").div(&wide("0.1").sub(&wide("0.1"))).is_defined());
}
