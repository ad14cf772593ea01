//! The bundled sweeps, built into the program.

/// A bundled sweep file.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Example {
    /// The stem of its file in `sweeps/`.
    pub name: &'static str,
    /// The file's text.
    pub text: &'static str,
}

macro_rules! examples {
    ($($name:literal),* $(,)?) => {
        &[$(Example { name: $name, text: include_str!(concat!("../../sweeps/", $name, ".toml")) }),*]
    };
}

/// Every bundled sweep.
pub const EXAMPLES: &[Example] = examples![
    "drought",
    "refuge",
    "defence",
    "threshold",
    "infection",
    "drought-dimensional",
    "defence-general",
    "drought-four-axes",
    "morris-lecar",
    "sirs",
    "bazykin",
    "vector-host",
    "co-infection",
    "signalling",
];
