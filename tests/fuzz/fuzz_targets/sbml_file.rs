#![no_main]

mod check;

use bifsweep::{Overrides, Sweep};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| check::check(Sweep::parse_sbml(bytes, &Overrides::new())));
