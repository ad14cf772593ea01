//! Chooses how far each point of the mesh slides along the orbit, which the equations leave open.
//!
//! Sliding by the times `s` changes the durations by `τⱼ + sⱼ₊₁ - sⱼ`. The choice is the least change
//! of places and of relative durations together. So a corner takes its points along, and a slow
//! stretch takes up a change of the period. That is a ring of resistors, each node with a leak.

#[derive(Default)]
pub struct Sliding {
    /// For each interval, the weight of the change of its duration.
    couplings: Vec<f64>,
    /// For each node as it is removed: its shares towards the next and towards the last node, and
    /// the reciprocal of its whole conductance.
    shares: Vec<[f64; 3]>,
}

impl Sliding {
    /// `weights` gives for each interval the weights of sliding its start, and of its duration.
    pub fn factor(&mut self, count: usize, weights: impl Fn(usize) -> [f64; 2]) {
        self.couplings.clear();
        self.shares.clear();
        let [mut last_leak, mut to_last] = weights(count - 1);
        let closing = to_last;
        let mut inherited = 0.0;
        // Only positive numbers are added, so weights of any sizes keep their digits.
        for node in 0..count - 1 {
            let [leak, to_next] = weights(node);
            let leak = leak + inherited;
            let inverse = (leak + to_last + to_next).recip();
            let shares = [to_next * inverse, to_last * inverse, inverse];
            inherited = leak * shares[0];
            last_leak += leak * shares[1];
            to_last *= shares[0];
            self.couplings.push(to_next);
            self.shares.push(shares);
        }
        self.couplings.push(closing);
        self.shares.push([0.0, 0.0, (last_leak + inherited).recip()]);
    }

    /// Writes the `s` for these `τ`.
    pub fn solve(&self, delays: &[f64], slides: &mut Vec<f64>) {
        let last = self.shares.len() - 1;
        slides.clear();
        let closing = self.couplings[last] * delays[last];
        let mut carried = -closing;
        let mut at_last = closing;
        for ((&[next, far, _], coupling), delay) in
            self.shares[..last].iter().zip(&self.couplings).zip(delays)
        {
            let pull = coupling * delay;
            let source = carried + pull;
            slides.push(source);
            carried = source * next - pull;
            at_last += source * far;
        }
        let final_slide = (at_last + carried) * self.shares[last][2];
        let mut following = final_slide;
        for (slide, &[next, far, inverse]) in slides.iter_mut().zip(&self.shares).rev() {
            *slide = *slide * inverse + far * final_slide + next * following;
            following = *slide;
        }
        slides.push(final_slide);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_of_the_weighted_change_vanishes() {
        let weights = |node: usize| [1.0 + node as f64, 9.0 / (1.0 + node as f64)];
        let delays = [0.3, -1.0, 2.0, 0.0, 0.7];
        let mut sliding = Sliding::default();
        let mut s = Vec::new();
        sliding.factor(5, weights);
        sliding.solve(&delays, &mut s);
        let pull = |j: usize| weights(j % 5)[1] * (delays[j % 5] + s[(j + 1) % 5] - s[j % 5]);
        for (node, slide) in s.iter().enumerate() {
            assert!((weights(node)[0] * slide - pull(node) + pull(node + 4)).abs() < 1e-13);
        }
    }
}
