//! The basis so far, and the pairs of its polynomials that are still to be combined.
//!
//! Pairs that must reduce to zero are dropped by Buchberger's two criteria, in the arrangement of
//! Gebauer and Möller.

use super::monomials::{Monomial, Monomials};

#[derive(Clone, Copy)]
pub struct Member {
    pub polynomial: usize,
    pub lead: Monomial,
}

#[derive(Clone, Copy)]
pub struct Pair {
    pub members: [Member; 2],
    /// The least common multiple of the two leading monomials.
    pub multiple: Monomial,
}

#[derive(Default)]
pub struct Pairs {
    /// No leading monomial here divides another.
    pub basis: Vec<Member>,
    pub open: Vec<Pair>,
}

impl Pairs {
    /// No leading monomial of the basis may divide the new one. Returns the work done.
    pub fn add(&mut self, new: Member, monomials: &mut Monomials) -> usize {
        let pair = |&old: &Member| Pair {
            members: [old, new],
            multiple: monomials.common_multiple(old.lead, new.lead),
        };
        let mut fresh = Vec::from_iter(self.basis.iter().map(pair));
        let work = self.open.len() + fresh.len() * monomials.variables;
        self.open.retain(|pair| {
            !monomials.divides(new.lead, pair.multiple)
                || pair
                    .members
                    .iter()
                    .any(|old| monomials.common_multiple(old.lead, new.lead) == pair.multiple)
        });
        let is_coprime = |pair: &Pair| {
            let degrees = pair.members.map(|member| monomials.degree(member.lead));
            monomials.degree(pair.multiple) == degrees[0] + degrees[1]
        };
        fresh.sort_by_key(|pair| (monomials.degree(pair.multiple), !is_coprime(pair)));
        let mut kept: Vec<Pair> = Vec::new();
        for pair in fresh {
            if !kept.iter().any(|other| monomials.divides(other.multiple, pair.multiple)) {
                kept.push(pair);
            }
        }
        let work = work + kept.len() * self.basis.len();
        self.open.extend(kept.into_iter().filter(|pair| !is_coprime(pair)));
        self.basis.retain(|old| !monomials.divides(new.lead, old.lead));
        self.basis.push(new);
        work
    }
}
