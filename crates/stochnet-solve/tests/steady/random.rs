use fastrand::Rng;
use stochnet_solve::{BlockMatrix, Plan, Storage};

use super::*;

/// Rings of places with tokens going round, short cuts, synchronisations, and rates over `decades`
/// powers of ten.
pub fn rings(rng: &mut Rng, sizes: &[(usize, u32)], decades: f64) -> String {
    let mut text = String::new();
    let mut count = 0;
    let mut timed = |text: &mut String, rng: &mut Rng, arcs: String| {
        let rate = 10f64.powf(-decades * rng.f64().powi(3)) * (1.0 + rng.f64());
        let extra = ["", "", "", "servers inf", "* (1 + #p[0][0])"][rng.usize(0..5)];
        *text += &format!("timed t{count}: {arcs} rate {rate:e} {extra};\n");
        count += 1;
    };
    for (r, &(places, tokens)) in sizes.iter().enumerate() {
        for p in 0..places {
            text += &format!("place p[{r}][{p}] = {};\n", if p == 0 { tokens } else { 0 });
            timed(
                &mut text,
                rng,
                format!("p[{r}][{p}] -> p[{r}][{}]", (p + 1) % places),
            );
        }
        let other = rng.usize(0..sizes.len());
        let [a, b, c, d] =
            [places, places, sizes[other].0, sizes[other].0].map(|n| rng.usize(0..n));
        timed(
            &mut text,
            rng,
            format!("p[{r}][{a}] + p[{other}][{c}] -> p[{r}][{b}] + p[{other}][{d}]"),
        );
        text +=
            &format!("measure m{r} = #p[{r}][{a}];\nmeasure full{r} = #p[{r}][{b}] == {tokens};\n");
    }
    text + "measure through = rate(t0);\n"
}

/// The limit of the uniformised chain, by squaring its dense matrix.
fn dense_limit(chain: &Chain) -> Vec<f64> {
    let n = chain.state_count() as usize;
    let mut p = vec![vec![0.0; n]; n];
    chain
        .rates()
        .for_each(|from, to, rate| p[from as usize][to as usize] = rate / 1e3);
    (0..n).for_each(|i| p[i][i] = 1.0 - p[i].iter().sum::<f64>());
    let times = |row: &[f64], p: &[Vec<f64>]| {
        let product: Vec<f64> = (0..n)
            .map(|j| (0..n).map(|k| row[k] * p[k][j]).sum())
            .collect();
        product
            .iter()
            .map(|value| value / product.iter().sum::<f64>())
            .collect::<Vec<f64>>()
    };
    for _ in 0..60 {
        p = p.iter().map(|row| times(row, &p)).collect();
    }
    times(&chain.initial().iter().collect::<Vec<_>>(), &p)
}

#[test]
fn small_reducible_chains_reach_their_dense_limit() {
    let mut rng = Rng::with_seed(1);
    let mut several_classes = 0;
    for _ in 0..400 {
        let n = rng.usize(2..14);
        let mut text = format!("place start = 1; for i in 0..{n} {{ place s[i]; }}\n");
        for k in 0..rng.usize(1..4) {
            text += &format!(
                "immediate begin{k}: start -> s[{}] weight {};\n",
                rng.usize(0..n),
                1 + k
            );
        }
        for k in 0..rng.usize(n..2 * n) {
            text += &format!(
                "timed t{k}: s[{}] -> s[{}] rate {};\n",
                rng.usize(0..n),
                rng.usize(0..n),
                0.01 + rng.f64()
            );
        }
        for engine in [Engine::MatrixDiagram, Engine::Sparse] {
            let chain = chain(&text, engine);
            several_classes += usize::from(
                engine != Engine::Sparse && chain.sole_recurrent_class().unwrap().is_none(),
            );
            let found = SteadyState::new().threads(1).solve(&chain).unwrap();
            assert!(
                found
                    .probabilities(..)
                    .unwrap()
                    .into_iter()
                    .zip(dense_limit(&chain))
                    .all(|(a, b)| (a - b).abs() < 1e-12),
                "{text}"
            );
        }
    }
    assert!(several_classes > 100, "{several_classes}");
}

#[test]
fn iteration_keeps_its_promise_on_random_stiff_chains() {
    let mut rng = Rng::with_seed(2);
    let rounds = 36;
    let mut iterated = 0;
    for round in 0..rounds {
        let sizes = [
            &[(3, 18), (2, 2), (2, 3)][..],
            &[(3, 6), (3, 5), (2, 3)],
            &[(4, 13), (2, 1), (2, 1)],
            &[(2, 40), (2, 30), (2, 1)],
        ];
        let text = rings(&mut rng, sizes[round % 4], [0.5, 3.0, 9.0][round % 3]);
        let chain = chain(
            &text,
            if round % 5 == 0 {
                Engine::Sparse
            } else {
                Engine::MatrixDiagram
            },
        );
        let exact = SteadyState::new()
            .method(Method::Direct)
            .solve(&chain)
            .unwrap();
        assert!(exact.residual() < 1e-13);
        for precision in [1e-3, 1e-6, 1e-9] {
            let found = SteadyState::new()
                .storage(Storage::new().plan(Plan::Accelerated))
                .precision(precision)
                .threads(1)
                .solve(&chain)
                .unwrap_or_else(|e| panic!("{e}\n{text}"));
            assert_same_measures(&found, &exact, precision, &text);
            iterated += usize::from(found.method() != Method::Direct);
        }
    }
    assert!(iterated == 3 * rounds, "{iterated}");
}

/// The order of a sweep is the matrix's own business. But each new value must come from its inflow,
/// with every source either old or new.
#[test]
fn the_block_form_holds_the_matrix_and_ignores_the_thread_count() {
    let mut rng = Rng::with_seed(3);
    let shapes = [
        &[(3, 6), (3, 7), (4, 5), (2, 2)][..],
        &[(2, 9000), (2, 3)],
        &[(2, 5), (2, 9000)],
        &[(4, 50), (2, 1)],
        &[(2, 1); 16],
    ];
    for sizes in shapes.into_iter().cycle().take(10) {
        let text = rings(&mut rng, sizes, 0.5);
        let chain = chain(&text, Engine::MatrixDiagram);
        let matrix = BlockMatrix::new(&chain).unwrap();
        let old: Vec<f64> = (0..chain.state_count()).map(|_| 1.0 + rng.f64()).collect();
        let [new, parallel] = [1, 3].map(|threads| {
            let mut x = old.clone();
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| matrix.sweep(&mut x))
                .unwrap();
            x
        });
        assert!(new == parallel, "{text}");

        let (mut inflows, mut exits) = (vec![Vec::new(); old.len()], vec![0.0; old.len()]);
        chain.rates().for_each(|from, to, rate| {
            inflows[to as usize].push([old[from as usize] * rate, new[from as usize] * rate]);
            exits[from as usize] += rate;
        });
        for state in (0..old.len())
            .step_by(23)
            .filter(|&state| inflows[state].len() <= 12)
        {
            let sum = |choice: usize| {
                inflows[state]
                    .iter()
                    .enumerate()
                    .map(|(k, flows)| flows[choice >> k & 1])
                    .sum::<f64>()
            };
            let explains = |choice| (sum(choice) / exits[state] / new[state] - 1.0).abs() < 1e-12;
            assert!(
                (0..1 << inflows[state].len()).any(explains),
                "state {state} of\n{text}"
            );
        }
    }
}
