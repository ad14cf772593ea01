//! The equilibria at one value of the parameter along an edge.

use std::cell::OnceCell;
use std::rc::Rc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::face_model::{FaceModel, FaceModels};
use crate::algebra::StateSet;
use crate::linear::Vector;
use crate::linear::eigen::Eigenvalues;
use crate::model::Grid;
use crate::solve::{EquilibriumView, Guide, Label, Signature, Site, SiteView, Status};

/// One equilibrium of a [`Sample`], which calls them its members.
#[derive(Clone)]
pub struct BranchSample {
    pub label: Label,
    /// The states, then the swept parameters.
    pub at: Vector,
    pub eigenvalues: Eigenvalues,
    pub model: Rc<FaceModel>,
    axis: usize,
    velocity: OnceCell<Vec<f64>>,
}

impl BranchSample {
    pub fn state(&self) -> &[f64] {
        &self.at[..self.model.states]
    }

    /// The derivative of each variable along the branch.
    pub fn velocity(&self) -> &[f64] {
        self.velocity.get_or_init(|| self.model.velocity(&self.at, self.axis, &mut Vec::new()))
    }

    /// The size of each live state and of the parameter, within `width` of here along the branch.
    pub fn scales(&self, width: f64) -> Vector {
        let size = |var: usize| self.at[var].abs() + (self.velocity()[var] * width).abs();
        let unknowns = self.model.live.iter().copied().chain([self.model.states + self.axis]);
        unknowns.map(size).map(|size| if size > 0.0 { size } else { 1.0 }).collect()
    }

    /// The variables after a `step` of the parameter along the tangent.
    pub fn after(&self, step: f64) -> Vector {
        self.at.iter().zip(self.velocity()).map(|(x, speed)| x + step * speed).collect()
    }
}

pub struct Sample {
    site: Site,
    pub value: f64,
    pub status: Status,
    pub signature: Signature,
    pub members: Vec<BranchSample>,
}

impl Sample {
    /// What was `solved` at `site`, seen along `axis`.
    pub fn new(
        solved: SiteView,
        site: Site,
        axis: usize,
        grid: &Grid,
        models: &mut FaceModels,
    ) -> Self {
        let parameters: Vector =
            (0..grid.axes().len()).map(|axis| site.value(grid, axis)).collect();
        let member = |equilibrium: EquilibriumView| {
            let at: Vector = equilibrium.state().chain(parameters.iter().copied()).collect();
            Some(BranchSample {
                model: models.get(equilibrium.label.piece, &at)?,
                label: equilibrium.label,
                at,
                eigenvalues: equilibrium.eigenvalues().collect(),
                axis,
                velocity: OnceCell::new(),
            })
        };
        let members = solved.equilibria().filter_map(member).collect();
        Self {
            site,
            value: parameters[axis],
            status: solved.status(),
            signature: solved.signature(),
            members,
        }
    }

    /// Some of the equilibria at a grid point, seen along `axis`.
    pub fn of_guides(
        site: Site,
        guides: &[Guide],
        axis: usize,
        grid: &Grid,
        models: &mut FaceModels,
    ) -> Self {
        let parameters = grid.values(site.point);
        let member = |guide: &Guide| {
            let at: Vector = guide.state.iter().chain(&parameters).copied().collect();
            let model = models.get(guide.label.piece, &at)?;
            let eigenvalues = model.spectrum(&at, &mut Vec::new());
            Some(BranchSample {
                label: guide.label,
                at,
                eigenvalues,
                model,
                axis,
                velocity: OnceCell::new(),
            })
        };
        Self::of_members(site, parameters[axis], guides.iter().filter_map(member).collect())
    }

    fn of_members(site: Site, value: f64, members: Vec<BranchSample>) -> Self {
        let signature = Signature::of(members.iter().map(|member| member.label));
        Self { site, value, status: Status::Unproved, signature, members }
    }

    /// Only the members that have one of these supports.
    pub fn within(&self, supports: &FxHashSet<StateSet>) -> Self {
        let kept = self.members.iter().filter(|member| supports.contains(&member.label.support));
        Self::of_members(self.site, self.value, kept.cloned().collect())
    }

    /// The supports of both samples, in groups whose equilibria can meet no others.
    pub fn unrelated_supports(&self, other: &Self) -> Vec<FxHashSet<StateSet>> {
        let may_meet = |smaller: &BranchSample, larger: &BranchSample| {
            let extra = larger.label.support - smaller.label.support;
            // States that are factors of their own rates reach zero one at a time.
            smaller.label.support.is_subset(larger.label.support)
                && (extra.len() < 2 || !extra.is_subset(larger.model.divided_states().collect()))
        };
        let mut left = Vec::from_iter(self.members.iter().chain(&other.members));
        let mut groups = Vec::new();
        while let Some(first) = left.pop() {
            let mut group = vec![first];
            let mut next = 0;
            while let Some(&member) = group.get(next) {
                let is_related = |other: &mut &BranchSample| {
                    member.label.piece != other.label.piece
                        || may_meet(member, other)
                        || may_meet(other, member)
                };
                group.extend(left.extract_if(.., is_related));
                next += 1;
            }
            groups.push(group.iter().map(|member| member.label.support).collect());
        }
        groups
    }

    pub fn is_on_grid(&self) -> bool {
        self.site.moved.is_none()
    }

    pub fn labels(&self) -> impl Iterator<Item = Label> {
        self.members.iter().map(|member| member.label)
    }

    /// These members as guides, and those of `other` that are unlike them.
    pub fn guides_with<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = Guide<'a>> {
        let own = self.members.iter().map(|member| (self.site, member));
        let all = own.chain(other.unlike(self).map(|member| (other.site, member)));
        all.map(|(site, member)| Guide { site, label: member.label, state: member.state() })
    }

    /// How many members must come or go to turn these labels into those of `other`.
    pub fn distance(&self, other: &Self) -> usize {
        surpluses([self.labels(), other.labels()])
            .values()
            .map(|surplus| surplus.unsigned_abs())
            .sum()
    }

    /// The members whose label is not as frequent in `other`.
    pub fn unlike<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a BranchSample> {
        let surpluses = surpluses([self.labels(), other.labels()]);
        self.members
            .iter()
            .filter(move |member| surpluses[&(member.label.support, member.label.signature())] > 0)
    }
}

/// For each support and signature, how many more of the first labels have it than of the second.
fn surpluses(sides: [impl Iterator<Item = Label>; 2]) -> FxHashMap<(StateSet, u64), isize> {
    let mut surpluses = FxHashMap::default();
    for (labels, sign) in sides.into_iter().zip([1, -1]) {
        labels.for_each(|label| {
            *surpluses.entry((label.support, label.signature())).or_default() += sign
        });
    }
    surpluses
}

/// The supports on which two lists of labels differ.
pub fn differing_supports(sides: [impl Iterator<Item = Label>; 2]) -> FxHashSet<StateSet> {
    surpluses(sides)
        .into_iter()
        .filter(|surplus| surplus.1 != 0)
        .map(|((support, _), _)| support)
        .collect()
}
