//! The `bifsweep` command.

fn main() -> std::process::ExitCode {
    bifsweep::cli::main(std::env::args_os(), None).into()
}
