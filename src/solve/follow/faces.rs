//! The faces of a model, on the whole grid or on a slice of it.

use std::collections::BTreeMap;

use super::face::Face;
use super::places::Symbols;
use crate::algebra::StateSet;
use crate::model::{Supports, System};

/// The most faces, over all pieces: every subset of twelve species.
pub const MAX_FACES: usize = 4096;

pub struct Faces {
    pub symbols: Symbols,
    /// With the symbols as its parameters.
    pub system: System,
    /// Each after those within it.
    pub all: Vec<Face>,
    /// One for each piece.
    pub supports: Vec<Supports>,
}

impl Faces {
    /// With no faces as yet.
    pub fn new(system: &System) -> Self {
        let (symbols, system) = Symbols::new(system);
        let supports = system.pieces.iter().map(|piece| Supports::new(&system, piece)).collect();
        Self { symbols, system, all: Vec::new(), supports }
    }

    /// Takes every face. Returns false, and takes none, if there are more than `limit`.
    pub fn take_all(&mut self, limit: usize) -> bool {
        let each = limit / self.supports.len().max(1);
        let mut open = Vec::new();
        for (piece, supports) in self.supports.iter().enumerate() {
            let Some(all) = supports.all(each.max(1)) else { return false };
            open.extend(all.into_iter().map(|support| (piece, support)));
        }
        // The roots that a division takes away must be those of a face on the list.
        self.take_with(open, |face| {
            Vec::from_iter(face.divided.iter().map(|state| face.support - StateSet::single(state)))
        });
        true
    }

    /// Takes these supports, each with the position of its piece, in place of any before.
    pub fn take(&mut self, chosen: Vec<(usize, StateSet)>) {
        self.take_with(chosen, |_| Vec::new());
    }

    fn take_with(
        &mut self,
        mut open: Vec<(usize, StateSet)>,
        further: impl Fn(&Face) -> Vec<StateSet>,
    ) {
        let mut built = BTreeMap::new();
        while let Some((piece, support)) = open.pop() {
            built.entry((piece, support)).or_insert_with(|| {
                let face = Face::new(&self.system, piece, support);
                open.extend(face.iter().flat_map(&further).map(|support| (piece, support)));
                face
            });
        }
        self.all.clear();
        for mut face in built.into_values().flatten() {
            let is_inherited = |(_, inner): &(usize, &Face)| {
                inner.piece == face.piece
                    && inner.support.is_subset(face.support)
                    && face.divided.is_subset(inner.support)
            };
            let inherited = self.all.iter().enumerate().filter(is_inherited);
            face.inherited = inherited.map(|(at, inner)| (at, inner.support)).collect();
            self.all.push(face);
        }
    }

    /// The position of the smallest face that holds an equilibrium with this support, in the piece
    /// that has this `tag`.
    pub fn holding(&self, tag: u32, support: StateSet) -> Option<usize> {
        let piece = self.system.pieces.iter().position(|piece| piece.tag == tag)?;
        let first = self.all.partition_point(|face| (face.piece, face.support) < (piece, support));
        let holds = |face: &Face| face.piece == piece && support.is_subset(face.support);
        Some(first + self.all[first..].iter().position(holds)?)
    }
}
