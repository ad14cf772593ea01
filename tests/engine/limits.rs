//! Each limit just inside and just past its edge, with memory capped at 1 GB.
#![cfg(unix)]

use std::process::Command;

use crate::file;
use crate::support::{Output, Scratch};

fn capped(command: &str, name: &str, content: &str) -> Output {
    let scratch = Scratch::with(name, content);
    let script = format!("ulimit -v 1048576; exec \"$0\" {command} {name}");
    Output::of(
        Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_bifsweep")])
            .current_dir(scratch.path("")),
    )
}

/// `model(edge)` is accepted, and `model(edge + 1)` is refused with the limit in the message.
#[track_caller]
fn assert_edge(command: &str, edge: usize, words: &str, model: impl Fn(usize) -> String) {
    let inside = capped(command, "model.toml", &model(edge));
    assert_eq!(inside.status, 0, "{}", inside.stderr);
    let past = capped(command, "model.toml", &model(edge + 1));
    assert!(past.status == 2 && past.stderr.contains(words), "{}", past.stderr);
}

#[test]
fn sizes_of_text() {
    let head = file("x = 1 - x");
    assert_edge("at", 1 << 20, "1048576 bytes", |size| {
        head.clone() + &"#".repeat(size - head.len())
    });
    assert_edge("at", 50_000, "50000 bytes", |size| {
        file(&format!("x = \"1 - x{}\"", " ".repeat(size - 5)))
    });
    assert_edge("at", 200, "200 deep", |depth| {
        file(&format!("x = 1 - {}x{}", "(".repeat(depth), ")".repeat(depth)))
    });
    assert_edge("at", 300, "300 digits", |digits| {
        file(&format!("x = 1.{} - x", "3".repeat(digits - 1)))
    });
}

#[test]
fn sizes_of_a_model() {
    assert_edge("at", 1000, "limit of 1000", |exponent| file(&format!("x = 2 - x^{exponent}")));
    assert_edge("at", 256, "256 states", |states| {
        file(
            &(0..states)
                .map(|i| format!("x{i} = 1 + 0.1*x{} - x{i};", (i + 1) % states))
                .collect::<String>(),
        )
    });
    let switches = |count: usize| {
        file(
            &(0..count)
                .map(|i| format!("x{i} = 2 - x{i} - heaviside(x{i} - 5);"))
                .collect::<String>(),
        )
    };
    assert_edge("at", 10, "1024 pieces", switches);
    // The graph starts with three constants, and the equation adds three nodes.
    let chain = |length: usize| {
        (1..=length).fold(file("x = 1 - x; [definitions]; d0 = x"), |text, i| {
            text + &format!("d{i} = x*d{}\n", i - 1)
        })
    };
    assert_edge("at", 19_995, "20000 distinct operations", chain);
}

#[test]
fn sizes_of_a_grid() {
    let axis = |name: &str, points: usize| {
        format!("{name} = {{from = 1, to = 2, points = {points}, scale = log}};")
    };
    assert_edge("check", 10_000_000_000, "1e10 points", |points| {
        file(&format!("x = p - x; [sweep]; {}", axis("p", points)))
    });
    assert_edge("check", 1_000_000, "1e12 points", |points| {
        file(&format!("x = p - q*x; [sweep]; {}{}", axis("p", 1_000_000), axis("q", points)))
    });
    assert_edge("check", 16, "16 axes", |axes| {
        file(&format!(
            "x = p0 - x; [sweep]; {}",
            (0..axes).map(|i| axis(&format!("p{i}"), 2)).collect::<String>()
        ))
    });
}

#[test]
fn nested_definitions_cannot_blow_up_the_planner() {
    let nested = |first: &str, step: &dyn Fn(usize) -> String| {
        (1..=40).fold(file(first), |text, i| text + &format!("d{i} = {}\n", step(i - 1)))
    };
    let logistic = nested("x = d40 - 2*x; [domain]; x = [0, 1]; [definitions]; d0 = x", &|i| {
        format!("d{i}*(1 - d{i})")
    });
    assert!(capped("at", "model.toml", &logistic).stdout.contains("stable node"));
    let fractions = nested("x = d40 - x; y = d39 - y; [definitions]; d0 = x + y", &|i| {
        format!("(1 + d{i})^9/(2 + d{i} + y)^9")
    });
    assert_eq!(capped("at", "model.toml", &fractions).status, 0);
    let tower = capped(
        "at",
        "model.toml",
        &nested("x = d40 - x; [definitions]; d0 = 7", &|i| format!("d{i}^1000")),
    );
    assert!(tower.status == 2 && tower.stderr.contains("limits of a double"), "{tower:?}");
}

#[test]
fn nothing_overflows_the_stack() {
    let functions = (1..60).fold("f0(z)=z*z\n".to_owned(), |text, i| {
        text + &format!("f{i}(z)=f{0}(z)+f{0}(z)\n", i - 1)
    });
    for (name, content) in [
        ("model.toml", file(&format!("x = {}x", "-".repeat(40_000)))),
        ("model.toml", file(&format!("x = x{}", "^x".repeat(20_000)))),
        ("model.toml", file(&format!("x = 1 - x; [sweep]; p = {}", "[".repeat(500_000)))),
        ("model.toml", file(&format!("x = 1 - x; [sweep]; p = {}", "{a=".repeat(300_000)))),
        ("model.toml", format!("[{}a]", "a.".repeat(400_000))),
        ("model.ode", format!("x'={}x", "(".repeat(500_000))),
        ("model.ode", "f(z)=f(z)\nx'=f(x)".into()),
        ("model.ode", functions + "x'=f59(x)"),
    ] {
        let output = capped("at", name, &content);
        assert!(
            output.status == 2 && output.stderr.contains("help:"),
            "{}: {output:?}",
            &content[..30.min(content.len())]
        );
    }
    assert_eq!(
        capped("at", "model.toml", &file(&format!("x = 9000{}", "-x".repeat(9000)))).status,
        0
    );
}
