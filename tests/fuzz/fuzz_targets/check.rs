use bifsweep::{InputError, Overrides, Sweep};

/// An error must print, and what is accepted must read back from its resolved form unchanged.
pub fn check(result: Result<Sweep, InputError>) {
    match result {
        Err(error) => assert!(error.to_string().contains("help: ")),
        Ok(sweep) => {
            let resolved = sweep.to_toml();
            match Sweep::parse(&resolved, &Overrides::new()) {
                Ok(again) => assert_eq!(again.to_toml(), resolved),
                Err(error) => panic!("{error}\nin\n{resolved}"),
            }
        }
    }
}
