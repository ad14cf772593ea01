//! `cargo bench` runs every section, and `cargo bench -- baseline tiles` those that are named.
//!
//! Times vary from run to run on a shared machine, so what is compared is timed in turns and
//! reported as the median of the ratios.

mod by_hand;
mod growth;
mod harness;
mod ratios;
mod scaling;
mod stages;

const SECTIONS: [(&str, fn()); 11] = [
    ("stages", stages::each_model),
    ("baseline", ratios::against_formulas),
    ("events", ratios::cost_of_events),
    ("samples", ratios::cost_of_samples),
    ("tiles", ratios::gain_of_tiles),
    ("threads", ratios::gain_of_threads),
    ("vector", scaling::gain_of_vectors),
    ("states", scaling::growth_with_states),
    ("size", scaling::growth_with_points),
    ("growth", growth::at_ten_times_the_size),
    ("sharing", growth::gain_of_threads),
];

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    if let [flag, rest @ ..] = arguments.as_slice()
        && flag == scaling::CHILD
    {
        return match rest {
            [section, name, side, threads] if section == "growth" => {
                growth::child(name, side, threads)
            }
            _ => scaling::child(rest),
        };
    }
    // `cargo test --benches` starts this program too, without `--bench`.
    if !arguments.iter().any(|argument| argument == "--bench") {
        return;
    }
    let names: Vec<&String> =
        arguments.iter().filter(|argument| !argument.starts_with('-')).collect();
    println!("vector instructions: {}", bifsweep::instruction_set());
    for (name, section) in SECTIONS
        .into_iter()
        .filter(|section| names.is_empty() || names.iter().any(|name| *name == section.0))
    {
        println!("\n== {name}");
        section();
    }
}
