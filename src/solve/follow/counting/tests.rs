use super::*;
use crate::model::{Overrides, Sweep};
use crate::solve::job::Workspace;
use crate::solve::{Detail, Sites, Solutions};

/// A complex root that is taken from the first set may come back as the conjugate of another. A
/// real one cannot, whether it is in the domain or not.
#[test]
fn withholding_a_root_leaves_a_point_incomplete() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut missed = 0;
    let mut noticed = 0;
    for _ in 0..4 {
        let [a, b, c] = [(); 3].map(|()| f64::from(rng.u32(20..200)) / 100.0);
        let text = format!(
            "[equations]\nS = '1 - beta*S*I/N - 0.1*S'\nE = 'beta*(S + {a}*R)*I/N - {b}*E - 0.1*E'\n\
            I = '{b}*E - {c}*I/(1 + I) - 0.2*I'\nR = '{c}*I/(1 + I) - {a}*beta*R*I/N - 0.1*R'\n\
            [definitions]\nN = 'S + E + I + R'\n[sweep]\nbeta = {{ from = 0.31, to = 3, points = 9 }}"
        );
        let sweep = Sweep::parse(&text, &Overrides::new()).unwrap();
        let system = System::new(&sweep).unwrap();
        // In falling order, no site takes its roots from the one before.
        let sites = Vec::from_iter((0..9).rev().map(Site::on_grid));
        let budget = super::Budget { count: 1 << 30, paths: 10 << 30 };
        let plan = || Plan::new(&system, sweep.grid(), &Vec::new(), budget).unwrap();
        let statuses = |plan: Plan| {
            let counting = Counting {
                slices: Slices::new(&system, plan),
                budget: super::Budget { count: 0, paths: 0 },
                rescue: None,
            };
            let mut out = Solutions::default();
            let mut space = Workspace::default();
            counting.solve(&mut Job::new(
                &system,
                sweep.grid(),
                &Sites::Listed(&sites),
                Detail::Rows,
                &mut space,
                &mut out,
            ));
            Vec::from_iter(
                out.status
                    .iter()
                    .zip(&out.outcome)
                    .map(|(&status, &outcome)| (status, out.outcomes[outcome as usize].equilibria)),
            )
        };
        let whole = statuses(plan());
        assert!(whole.iter().all(|point| point.0 == Status::Complete));
        for left_out in 0..plan().counted.last().unwrap().own {
            let mut plan = plan();
            let face = plan.faces.all.last().unwrap();
            let counted = plan.counted.last_mut().unwrap();
            let all = counted.roots.at(plan.anchors.base, &plan.anchors, face).1;
            let mut fewer = Roots::new(face.lifted().1.unknowns);
            all.iter()
                .enumerate()
                .filter(|root| root.0 != left_out)
                .for_each(|root| fewer.push(root.1));
            counted.roots = AnchoredRoots::new(fewer, &plan.anchors, face);
            for (got, want) in statuses(plan).into_iter().zip(&whole) {
                assert!(got == *want || got.0 == Status::Incomplete, "{text}");
                missed += usize::from(got.1 < want.1);
                noticed += usize::from(got.0 == Status::Incomplete);
            }
        }
    }
    assert!(missed >= 9 && noticed > missed, "{missed} and {noticed}");
}
