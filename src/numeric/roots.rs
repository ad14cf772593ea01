//! Enclosed roots, real or complex, in flat lists.

use crate::enclosure::Scalar;

/// A list of points, each with a radius in every unknown.
#[derive(Clone)]
pub struct Roots<T> {
    unknowns: usize,
    pub(super) count: usize,
    pub(super) centres: Vec<T>,
    pub(super) radii: Vec<f64>,
}

/// One of the [`Roots`].
#[derive(Clone, Copy)]
pub struct Root<'a, T> {
    pub centre: &'a [T],
    pub radii: &'a [f64],
}

impl<T: Scalar> Root<'_, T> {
    /// Whether the two certainly differ.
    pub fn is_apart(self, other: Self) -> bool {
        // A size is at most 1.5 times an absolute value.
        (0..self.centre.len()).any(|at| {
            (self.centre[at] - other.centre[at]).size() > 1.5 * (self.radii[at] + other.radii[at])
        })
    }

    pub fn is_nonzero(self, unknown: usize) -> bool {
        self.centre[unknown].size() > 1.5 * self.radii[unknown]
    }
}

impl<T: Scalar> Roots<T> {
    pub fn new(unknowns: usize) -> Self {
        Self { unknowns, count: 0, centres: Vec::new(), radii: Vec::new() }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn get(&self, index: usize) -> Root<'_, T> {
        let range = index * self.unknowns..(index + 1) * self.unknowns;
        Root { centre: &self.centres[range.clone()], radii: &self.radii[range] }
    }

    pub fn iter(&self) -> impl Iterator<Item = Root<'_, T>> {
        (0..self.count).map(|index| self.get(index))
    }

    pub fn push(&mut self, root: Root<T>) {
        self.centres.extend_from_slice(root.centre);
        self.radii.extend_from_slice(root.radii);
        self.count += 1;
    }

    /// Adds the root if it certainly differs from all, and returns whether it does.
    pub fn push_if_new(&mut self, root: Root<T>) -> bool {
        let is_new = self.iter().all(|known| known.is_apart(root));
        if is_new {
            self.push(root);
        }
        is_new
    }
}
