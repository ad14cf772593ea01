//! Which of a list of places are neighbours on their grid.

/// A direction is twice its axis, plus one for the way up.
#[derive(Default)]
pub struct Links {
    pub directions: usize,
    neighbours: Vec<Option<u32>>,
    /// Roots run along the last axis that has any length, and change rows at these places only.
    pub junctions: Vec<bool>,
    pub main_axis: usize,
}

impl Links {
    /// For rising `points` of a grid of this `shape`, with a junction at each multiple of `period`
    /// and at the end.
    pub fn new(points: &[u64], shape: &[u64], period: u64) -> Self {
        let stride = |axis: usize| shape[axis + 1..].iter().product::<u64>();
        let mut neighbours = vec![None; 2 * shape.len() * points.len()];
        let mut main_axis = 0;
        for (axis, &length) in shape.iter().enumerate() {
            let stride = stride(axis);
            let mut next = 0;
            for (place, &point) in points.iter().enumerate() {
                next += points[next..].iter().take_while(|&&other| other < point + stride).count();
                // A slice with a plan of its own leaves a gap, which must not cut a branch.
                let beyond_gap = || points.binary_search(&(point + 2 * stride)).ok();
                let found = match points.get(next) == Some(&(point + stride)) {
                    true => Some((next, 1)),
                    false => beyond_gap().map(|place| (place, 2)),
                };
                if let Some((next, steps)) = found
                    && point / stride % length + steps < length
                {
                    neighbours[2 * (place * shape.len() + axis) + 1] = Some(next as u32);
                    neighbours[2 * (next * shape.len() + axis)] = Some(place as u32);
                    main_axis = axis;
                }
            }
        }
        let is_junction = |point: &u64| {
            shape.get(main_axis).is_none_or(|&length| {
                let index = point / stride(main_axis) % length;
                index.is_multiple_of(period) || index + 1 == length
            })
        };
        Self {
            directions: 2 * shape.len(),
            neighbours,
            junctions: points.iter().map(is_junction).collect(),
            main_axis,
        }
    }

    pub fn neighbour(&self, place: usize, direction: usize) -> Option<usize> {
        self.neighbours[place * self.directions + direction].map(|place| place as usize)
    }

    /// Whether the place has a neighbour on both sides along `axis`.
    pub fn is_inner(&self, place: usize, axis: usize) -> bool {
        2 * axis < self.directions
            && [0, 1].iter().all(|way| self.neighbour(place, 2 * axis + way).is_some())
    }
}
