//! Two solvers that find first and prove afterwards, for models of many states.
//!
//! Both divide the domain into faces (`face`), on which absent states are exactly zero. On each they
//! carry roots from point to point with Newton's method, eight at a time, and prove every one by
//! Krawczyk's test. `rows` turns those in the domain into equilibria.
//!
//! - [`Search`] follows the real roots that seeded starts lead to, in any model. It cannot know that
//!   it has them all.
//! - [`Counting`] follows every complex root of a rational model, and knows how many there are.
//!
//! Whatever they start from lies on a `lattice` that depends on the grid alone. Either can also
//! carry given equilibria, the `guides`, to places nearby, which is how events are closed in on.

mod counting;
mod equations;
mod face;
mod faces;
mod flood;
mod guides;
mod lattice;
mod links;
mod places;
mod relax;
mod rows;
mod search;
mod slices;

pub use counting::{Budget, Counting, Uncountable};
pub use search::Search;
