//! Colours, pens and markers. Kinds differ in shape or dashes too, so that none rests on colour.

use super::draw::{Colour, INK, Marker, Pen, Shape, WHITE};
use crate::bifurcation::{Direction, Event, EventKind};
use crate::stability::Kind;

pub const BLUE: Colour = 0x0072b2;
pub const VERMILION: Colour = 0xd55e00;
pub const GREEN: Colour = 0x009e73;
pub const PURPLE: Colour = 0xaa4499;
pub const GREY: Colour = 0x777777;

/// For lines: from the colour-blind-safe schemes of Okabe and Ito, and of Paul Tol.
pub const LINES: [Colour; 8] =
    [INK, BLUE, VERMILION, 0xcc79a7, 0x56b4e9, 0xe69f00, 0x332288, 0x999933];
/// For areas: Paul Tol's light scheme, on which dark lines show.
pub const AREAS: [Colour; 8] =
    [0x77aadd, 0xeedd88, 0xee8866, 0x44bb99, 0xffaabb, 0x99ddff, 0xbbcc33, 0xaaaa00];

pub const DASHES: &[f32] = &[6.0, 4.0];
pub const DOTS: &[f32] = &[1.6, 2.4];
const DASH_DOT: &[f32] = &[8.0, 2.5, 1.6, 2.5];

pub const STABLE_ORBIT: Pen = Pen::solid(GREEN, 2.4);
pub const UNSTABLE_ORBIT: Pen = Pen::solid(GREEN, 1.5).dashed(&[3.5, 3.0]);

pub const R0_IS_ONE: Pen = Pen::solid(0xff3b30, 1.2);

pub const INCOMPLETE: Marker =
    Marker { shape: Shape::Cross, fill: WHITE, edge: 0xcc0022, radius: 2.6 };
pub const CONTINUUM: Marker =
    Marker { shape: Shape::Plus, fill: WHITE, edge: 0x332288, radius: 3.2 };

/// A kind of event, with Hopf points told apart by the sign of their Lyapunov coefficient, and
/// transcritical ones by their direction.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct EventStyle {
    pub kind: EventKind,
    pub lyapunov: Option<std::cmp::Ordering>,
    pub direction: Option<Direction>,
}

impl EventStyle {
    pub fn of(event: &Event) -> Self {
        let lyapunov = event.lyapunov1.and_then(|value| value.partial_cmp(&0.0));
        Self {
            kind: event.kind,
            direction: event.direction,
            lyapunov: lyapunov.filter(|sign| sign.is_ne() && event.kind == EventKind::Hopf),
        }
    }

    /// A curve of a map has one name for all that is not backward, so that it does not break up.
    pub fn on_map(event: &Event) -> Self {
        Self {
            direction: event.direction.filter(|&own| own == Direction::Backward),
            ..Self::of(event)
        }
    }

    pub fn is_supercritical(self) -> bool {
        self.lyapunov.is_some_and(|sign| sign.is_lt())
    }

    fn traits(self) -> (&'static str, &'static str, Shape, Colour, &'static [f32]) {
        const RED: Colour = 0xa50f2d;
        match self.kind {
            EventKind::Fold => ("F", "fold", Shape::Circle, INK, &[]),
            EventKind::Transcritical if self.direction == Some(Direction::Backward) => (
                "TC",
                "transcritical, backward",
                Shape::Diamond,
                0x6a1b9a,
                &[9.0, 2.5, 1.6, 2.0, 1.6, 2.5],
            ),
            EventKind::Transcritical if self.direction.is_some() => {
                ("TC", "transcritical, forward", Shape::Diamond, 0x003377, DASH_DOT)
            }
            EventKind::FoldTranscritical => {
                ("FT", "forward turns backward", Shape::Down, INK, DASHES)
            }
            EventKind::Transcritical => ("TC", "transcritical", Shape::Diamond, 0x003377, DASH_DOT),
            EventKind::Pitchfork => ("PF", "pitchfork", Shape::Up, 0x115522, &[11.0, 3.0]),
            EventKind::Hopf if self.is_supercritical() => {
                ("H", "Hopf, supercritical", Shape::Square, RED, &[])
            }
            EventKind::Hopf if self.lyapunov.is_some() => {
                ("H", "Hopf, subcritical", Shape::Square, RED, DASHES)
            }
            EventKind::Hopf => ("H", "Hopf, degenerate", Shape::Star, RED, DOTS),
            EventKind::Border => ("BR", "border", Shape::Down, 0x662277, &[3.5, 2.0]),
            EventKind::Boundary => ("BD", "boundary", Shape::Up, 0x664400, DOTS),
            EventKind::Unclassified => ("?", "unclassified", Shape::Cross, 0x555555, &[1.6, 4.5]),
            EventKind::CycleFold => ("CF", "fold of cycles", Shape::Circle, 0x005a3c, &[]),
            EventKind::PeriodDoubling => ("PD", "period doubling", Shape::Down, 0x7a3e00, &[]),
            EventKind::Torus => ("TR", "torus", Shape::Star, 0x332288, DASHES),
            EventKind::CycleBranch => {
                ("CB", "branching of cycles", Shape::Diamond, 0x005a3c, DASH_DOT)
            }
            EventKind::Homoclinic => ("HOM", "homoclinic", Shape::Up, 0x882277, &[12.0, 2.5]),
            EventKind::Heteroclinic => ("HET", "heteroclinic", Shape::Diamond, 0x882277, &[]),
            EventKind::Snic => {
                ("SNIC", "saddle-node on a cycle", Shape::Star, 0x882277, &[3.5, 3.5])
            }
            EventKind::CycleEnd => ("END", "other end of cycles", Shape::Plus, 0x555555, DOTS),
            EventKind::BogdanovTakens => ("BT", "Bogdanov-Takens", Shape::Circle, INK, DASHES),
            EventKind::Cusp => ("CP", "cusp", Shape::Up, INK, DASHES),
            EventKind::Bautin => ("GH", "Bautin", Shape::Square, INK, DASHES),
            EventKind::ZeroHopf => ("ZH", "zero-Hopf", Shape::Diamond, INK, DASHES),
            EventKind::HopfHopf => ("HH", "Hopf-Hopf", Shape::Star, INK, DASHES),
        }
    }

    pub fn tag(self) -> &'static str {
        self.traits().0
    }

    pub fn name(self) -> &'static str {
        self.traits().1
    }

    pub fn caption(self) -> String {
        format!("{}: {}", self.tag(), self.name())
    }

    pub fn pen(self) -> Pen {
        let (.., colour, dashes) = self.traits();
        Pen::solid(
            colour,
            if self.kind == EventKind::Hopf || self.kind.is_of_orbits() { 2.2 } else { 1.6 },
        )
        .dashed(dashes)
    }

    pub fn marker(self) -> Marker {
        let (_, _, shape, colour, dashes) = self.traits();
        Marker {
            shape,
            fill: if dashes.is_empty() { colour } else { WHITE },
            edge: colour,
            radius: 3.8,
        }
    }
}

pub fn equilibrium_marker(kind: Kind) -> Marker {
    let (shape, fill) = match kind {
        Kind::StableNode => (Shape::Circle, INK),
        Kind::StableFocus => (Shape::Diamond, INK),
        Kind::UnstableNode => (Shape::Circle, WHITE),
        Kind::UnstableFocus => (Shape::Diamond, WHITE),
        Kind::Saddle => (Shape::Square, WHITE),
        Kind::SaddleFocus => (Shape::Star, WHITE),
        Kind::NonHyperbolic => (Shape::Up, 0xbbbbbb),
        Kind::Nonsmooth => (Shape::Down, 0xbbbbbb),
    };
    Marker { shape, fill, edge: INK, radius: 4.8 }
}

/// `dx/dt`, with a long name in brackets.
pub fn rate_of(state: &str) -> String {
    if state.chars().count() > 3 { format!("d({state})/dt") } else { format!("d{state}/dt") }
}

/// Every point of a search is alike in this, so none is marked.
pub const UNPROVED: &str = "Found by search, with no proof that no equilibrium is missing.";
