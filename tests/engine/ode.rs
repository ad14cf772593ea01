//! XPPAUT files. The values of expressions are those that `xppaut -silent` 6.11b prints.

use bifsweep::{InputError, Method, Overrides, Solver, Sweep};

use crate::support::{Scratch, assert_close};

fn parse(text: &str) -> Result<Sweep, InputError> {
    Sweep::parse_ode(text, &Overrides::new())
}

#[test]
fn expressions_mean_what_they_mean_to_xppaut() {
    for (expression, value) in [
        ("2^3^2", 64.0),
        ("2**3**2", 64.0),
        ("-2^2", -4.0),
        ("2^(-1)^2", 0.25),
        ("1<2+3", 4.0),
        ("2*3>5", 0.0),
        ("2^3>2", 1.0),
        ("-1>0", -1.0),
        ("3>2>1", 0.0),
        ("3+2==2", 4.0),
        ("1&2*3", 3.0),
        ("0|1+3", 4.0),
        ("1|0&0", 1.0),
        ("not(0)*3", 3.0),
        ("if(-1)then(2)else(3)+4", 6.0),
        ("2*IF(0)THEN(2)ELSE(3)^2", 18.0),
        ("heav(0)+sign(0)+sign(-3)*4", -3.0),
        ("log(exp(2))/8/2-(1-1.e1)", 9.125),
        ("atan2(1,-1)/PI", 0.75),
        ("mod(-1,3)+10*flr(-1.5)", -18.0),
        ("2*sum(-1.5,2)of(i')+1+sum(3,1)of(i')", 5.0),
        ("sum(1,2)of(i')^2", 9.0),
        ("asin(.5)+acos(.5)", std::f64::consts::FRAC_PI_2),
    ] {
        let sweep =
            parse(&format!("x'=({expression})-x")).unwrap_or_else(|error| panic!("{error}"));
        assert_close(
            Solver::new(sweep, Method::Auto).unwrap().solve(0).equilibria[0].state[0],
            value,
            1e-14,
        );
    }
}

const MODEL: &str = "# A comment
\" Press here {a=2}
p A=2,b=-3 Unused
num K=4
!half=k/2
f(u,t)=u*t+G(u)
g(B)=b*b
dV/dt = Drive - f(v,half) + \\
   w
w'=b-W
drive=a+11
init v=1.5
w(0)=-1
aux P.E.=v^2
aux w=2*w
aux dice=ran(1)
set other {a=5}
b v-v'
only v,w
@ total=10, meth=cvode
d
anything after the end
";

#[test]
fn a_model_imports_as_a_sweep_file_that_runs() {
    let scratch = Scratch::with("model.ode", MODEL);
    let import = scratch.succeed("import model.ode");
    for line in [
        "V = \"drive - (V*half + V*V) + w\"",
        "half = \"K/2\"",
        "Unused = 0",
        "V = [-inf, inf]",
        "P_E = \"V^2\"",
        "w_aux = \"2*w\"",
        "V = 1.5",
        "w = -1",
    ] {
        assert!(
            import.stdout.lines().any(|printed| printed == line),
            "{line} in {}",
            import.stdout
        );
    }
    assert!(import.stderr.contains("line 16: aux `dice` is left out"));
    scratch.write("model.toml", import.stdout);
    // With a = 7, V² + 2V = 15.
    for (arguments, want) in [
        ("model.toml --set A=7", &[-5.0, 3.0][..]),
        ("model.ode --set a=7", &[-5.0, 3.0]),
        ("model.ode --axis a=7:7:1 --domain v=0:inf", &[3.0]),
    ] {
        scratch.succeed(&format!("run {arguments} --out out --force"));
        assert_eq!(
            Vec::from_iter(scratch.rows("out/equilibria").iter().map(|row| row.number("V"))),
            want
        );
    }
}

#[test]
fn what_is_no_plain_equation_is_refused_by_name_and_line() {
    for (line, words) in [
        ("y'=delay(y,1)", "a delay"),
        ("y'=ran(1)", "noise"),
        ("markov z 2", "noise"),
        ("y(t+1)=y", "a map"),
        ("@ total=5, METH = discrete", "a map"),
        ("table w w.tab", "a table"),
        ("y[1..n]'=0", "misreads this range"),
        ("y[1..4]'=[2*j]", "misreads this subscript"),
        ("y[1..400]'=0", "256 states"),
        ("y'=sum(1,x)of(i')", "a `sum` over"),
        ("y'=sum(1,1e9)of(i')", "past the limit"),
        ("y'=sum(1,2)of(sum(1,3)of(i'))", "within a sum"),
        ("y'=shift(x,2)", "nothing is declared"),
        ("special k=conv(even,3,1,w,x)", "an array operation"),
        ("y(t)=int{exp(-t)#y}", "integral"),
        ("global 1 x-1 {x=0}", "a reset"),
        ("0=x-1", "algebraic"),
        ("y'=erf(y)", "`erf`"),
        ("par a=1/2", "reads this value as 1"),
        ("par X=1", "declared twice"),
        ("y'=2x", "operator"),
        ("y'=k*y", "`k` is unknown"),
        ("#include other.ode", "included file"),
    ] {
        let error = parse(&format!("x'=1-x\n{line}\ndone"))
            .err()
            .unwrap_or_else(|| panic!("{line} was accepted"));
        assert!(error.line() == Some(2) && error.message().contains(words), "{line}: {error}");
    }
}

#[test]
fn what_is_skipped_or_taken_as_zero_gets_a_warning_with_its_line() {
    for (line, words) in [
        ("runs on without a mark, a=3", "is skipped"),
        ("y' -y", "is skipped"),
        ("wiener w", "taken as zero"),
        ("par b=2mM", "read as 2"),
        ("derived from a paper\ny'=-y", "the rest is skipped"),
    ] {
        let sweep = parse(&format!("x'=1-x\n{line}\ndone")).unwrap();
        let [warning] = sweep.warnings() else { panic!("{line}: {:?}", sweep.warnings()) };
        assert!(warning.starts_with("line 2: ") && warning.contains(words), "{warning}");
        assert_eq!(sweep.states(), ["x"]);
    }
}

#[test]
fn the_length_of_a_sum_cannot_be_swept() {
    let overrides = Overrides::new().set("n=5");
    let error = Sweep::parse_ode("par n=3\nx'=sum(1,n)of(i')-x", &overrides).unwrap_err();
    assert!(error.message().contains("not a parameter"), "{error}");
}
