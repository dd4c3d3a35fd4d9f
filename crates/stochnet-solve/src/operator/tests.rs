//! The operator against plain loops over the entries: on rows and columns, in memory, on disk and
//! on ranks.

use fastrand::Rng;

use super::*;
use crate::blocks::{Layout, Orientation};
use crate::dd::OffsetVector;
use crate::kernel::{Subset, Update};
use crate::resources::threads_as_ranks::on_ranks;
use crate::resources::{Plan, Ranks, Run, Settings, Storage};
use crate::space::{Chain, Engine, Generator};
use crate::vector::{Access, Location, Vector};

struct Case {
    chain: Chain,
    layout: Layout,
    labels: OffsetVector,
    shift: f64,
    x: Vec<f64>,
    b: Vec<f64>,
}

impl Case {
    fn new(seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let [a, b, c] = [(); 3].map(|()| rng.u32(2..12));
        let text = format!(
            "place p, q, r = {c}, s;
            timed t0: -> p rate 1.5 unless {a} * p;  timed t1: p -> q rate 1 + #r unless {b} * q;
            timed t2: q + r -> s rate 0.7 servers inf;  timed t3: s -> r rate 2;
            timed t4: 2 * q -> rate 0.3;"
        );
        let net: crate::petri::Net = text.parse().unwrap();
        let chain = Generator::new()
            .engine([Engine::MatrixDiagram, Engine::Zdd, Engine::Sparse][rng.usize(..3)])
            .chain(&net)
            .unwrap();
        let labels = chain
            .reward(
                &net.expression(["#p % 3", "#s > 1", "(#q + #r) % 2", "1"][rng.usize(..4)])
                    .unwrap(),
            )
            .unwrap();
        let orientation = if seed.is_multiple_of(2) {
            Orientation::Rows
        } else {
            Orientation::Columns
        };
        let layout = Layout {
            orientation,
            block_level: Some(0.2 + 0.6 * rng.f64()),
            ..Layout::default()
        };
        let [x, b] = [(); 2].map(|()| Vec::from_iter((0..chain.state_count()).map(|_| rng.f64())));
        Self {
            chain,
            layout,
            labels,
            shift: 2.0 + rng.f64(),
            x,
            b,
        }
    }

    /// `x (Q − shift) + b` in the states that have the label 1, and `x` in the others.
    fn plain_product(&self, x: &[f64]) -> Vec<f64> {
        let mut y = Vec::from_iter(x.iter().zip(&self.b).map(|(x, b)| b - self.shift * x));
        self.chain.rates().for_each(|from, to, rate| {
            let (from, to) = (from as usize, to as usize);
            y[from] -= rate * x[from];
            match self.layout.orientation {
                Orientation::Rows => y[to] += x[from] * rate,
                Orientation::Columns => y[from] += rate * x[to],
            }
        });
        self.labels
            .iter()
            .zip(y)
            .zip(x)
            .map(|((label, y), &x)| if label == 1.0 { y } else { x })
            .collect()
    }

    /// Returns the vector after the first few sweeps.
    fn check(&self, storage: Storage, ranks: Ranks, access: Access) -> Vec<f64> {
        let settings = Settings {
            storage,
            ranks,
            ..Settings::default()
        };
        let states = self.chain.state_count();
        let needs = Needs {
            states,
            bytes_per_state: 24,
            is_in_place: false,
            saved: 0,
            own_data: OwnData::None,
        };
        let (operator, _) = Operator::new(
            Run::new(&settings).unwrap(),
            self.chain.rates(),
            self.layout,
            needs,
        )
        .unwrap();
        let placed = |values: &[f64], location: &Location| {
            let whole = Vector::from(values.to_vec());
            location
                .vector(|states, values| whole.read(states.start, values))
                .unwrap()
        };
        let b = placed(&self.b, &operator.location);
        let within = Some(Subset {
            labels: &self.labels,
            lowest: 1.0,
            highest: 1.0,
        });
        let mut sweeper = Sweeper::new(
            &operator,
            System {
                within,
                source: Some(Source::Stored(&b, 1.0)),
                shift: self.shift,
            },
        );

        sweeper.access = Some(access);

        let mut x = placed(&self.x, &operator.location);
        sweeper.multiply(&mut x).unwrap();
        let expected = self.plain_product(&self.x);
        assert!(
            x.gathered()
                .unwrap()
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-12)
        );

        // The sweeps solve the system, and leave the other states as they are.
        let mut x = placed(&self.x, &operator.location);
        for _ in 0..3 {
            sweeper.sweep(&mut x, Update::GAUSS_SEIDEL).unwrap();
        }
        let early = x.gathered().unwrap();
        sweeper.access = None;
        for _ in 0..247 {
            sweeper.sweep(&mut x, Update::GAUSS_SEIDEL).unwrap();
        }
        for ((label, found), &given) in self
            .labels
            .iter()
            .zip(self.plain_product(&x.gathered().unwrap()))
            .zip(&self.x)
        {
            assert!(
                if label == 1.0 {
                    found.abs() < 1e-11
                } else {
                    found == given
                },
                "{label} {found}"
            );
        }
        early
    }
}

#[test]
fn products_and_sweeps_are_those_of_plain_loops_wherever_the_vectors_are() {
    for seed in 0..24 {
        let case = Case::new(seed);
        case.check(Storage::new(), Ranks::ALONE, Access::Cached);
        let on_disk = Storage::new()
            .plan(Plan::OnDisk)
            .segments(1 + seed as usize % 5);
        assert_eq!(
            case.check(on_disk.clone(), Ranks::ALONE, Access::Cached),
            case.check(on_disk, Ranks::ALONE, Access::Direct)
        );
        on_ranks(2 + seed as usize % 3, |ranks| {
            case.check(Storage::new(), ranks, Access::Cached);
        });
    }
}
