use std::collections::BTreeMap;

use stochnet_dd::Matrix;

use super::*;

type Entries = BTreeMap<(State, State), f64>;
type Weighted = Vec<(Event, u8)>;

fn weighted() -> impl Strategy<Value = Weighted> {
    prop::collection::vec((event(), 1..6u8), 0..5)
}

fn summed(entries: impl IntoIterator<Item = ((State, State), f64)>) -> Entries {
    let mut sums = Entries::new();
    entries
        .into_iter()
        .for_each(|(at, value)| *sums.entry(at).or_default() += value);
    sums
}

fn both(forest: &Forest, events: &Weighted) -> (Matrix, Entries) {
    let mut matrix = forest.zero_matrix().unwrap();
    let mut entries = Vec::new();
    for (event, weight) in events {
        let weight = f64::from(*weight);
        matrix = matrix
            .add(&relation(forest, event).to_matrix().map(|_| weight).unwrap())
            .unwrap();
        entries.extend(
            universe()
                .into_iter()
                .filter_map(|from| Some(((from.clone(), step(event, &from)?), weight))),
        );
    }
    (matrix, summed(entries))
}

fn read(matrix: &Matrix) -> Entries {
    let states = universe();
    let pairs = states
        .iter()
        .flat_map(|from| states.iter().map(move |to| (from.clone(), to.clone())));
    pairs
        .map(|(from, to)| (matrix.get(&from, &to).unwrap(), (from, to)))
        .filter(|e| e.0 != 0.0)
        .map(|(v, at)| (at, v))
        .collect()
}

fn pairs(relation: &Relation) -> BTreeSet<(State, State)> {
    let entries = read(&relation.to_matrix());
    assert!(entries.values().all(|&value| value == 1.0));
    entries.into_keys().collect()
}

fn product(a: &Entries, b: &Entries) -> Entries {
    summed(a.iter().flat_map(|((from, via), x)| {
        b.iter()
            .filter(move |((row, _), _)| row == via)
            .map(move |((_, to), y)| ((from.clone(), to.clone()), x * y))
    }))
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 120, ..config() })]

    #[test]
    fn real_algebra(a in weighted(), b in weighted()) {
        let forest = Forest::new(VARIABLES);
        let ((x, a), (y, b)) = (both(&forest, &a), both(&forest, &b));
        prop_assert_eq!(&read(&x), &a);
        prop_assert_eq!(
            read(&x.add(&y)?),
            summed(a.clone().into_iter().chain(b.clone()))
        );
        prop_assert_eq!(read(&x.multiply(&y)?), product(&a, &b));
        prop_assert_eq!(
            read(&x.transpose()?),
            summed(a.iter().map(|((i, j), &v)| ((j.clone(), i.clone()), v)))
        );
        prop_assert_eq!(
            read(&x.off_diagonal()?),
            summed(a.clone().into_iter().filter(|((i, j), _)| i != j))
        );
        prop_assert_eq!(
            read(&x.row_sums()?.to_matrix()),
            summed(a.iter().map(|((i, _), &v)| ((i.clone(), i.clone()), v)))
        );
        // Two roads to one matrix end in one node.
        prop_assert_eq!(
            x.multiply(&y)?.transpose()?,
            y.transpose()?.multiply(&x.transpose()?)?
        );
        prop_assert_eq!(x.add(&y)?.add(&y.map(|value| -value)?)?, x);
    }

    #[test]
    fn boolean_algebra(a in weighted(), b in weighted()) {
        let forest = Forest::new(VARIABLES);
        let ((x, a), (y, b)) = (both(&forest, &a), both(&forest, &b));
        let (x, y) = (x.support()?, y.support()?);
        prop_assert_eq!(pairs(&x.then(&y)?), product(&a, &b).into_keys().collect());
        let (a, b): (BTreeSet<_>, BTreeSet<_>) = (a.into_keys().collect(), b.into_keys().collect());
        prop_assert_eq!(pairs(&x.union(&y)?), &a | &b);
        prop_assert_eq!(pairs(&x.intersection(&y)?), &a & &b);
        prop_assert_eq!(pairs(&x.difference(&y)?), &a - &b);
        let stuck = universe()
            .into_iter()
            .filter(|state| a.iter().all(|(from, _)| from != state));
        prop_assert_eq!(
            pairs(&x.empty_rows()?),
            stuck.map(|state| (state.clone(), state)).collect()
        );
        prop_assert_eq!(x.rows()?.union(&x.empty_rows()?)?, forest.shift(&[])?);
    }

    #[test]
    fn offset_matrices(a in weighted(), states in plain_set(), everything: bool) {
        let forest = Forest::new(VARIABLES);
        let states = if everything {
            universe().into_iter().collect()
        } else {
            states
        };
        let ((x, mut a), index) = (both(&forest, &a), set(&forest, &states).index()?);
        a.retain(|(from, to), _| states.contains(from) && states.contains(to));
        let labelled = index.matrix(&x)?;
        let mut found = Vec::new();
        if let Some(root) = labelled.root() {
            labelled.for_each_run(root, |row, column, length, value| {
                let entry = |k| {
                    (
                        (
                            index.state(row + k).unwrap(),
                            index.state(column + k).unwrap(),
                        ),
                        (value * 1e9).round() / 1e9,
                    )
                };
                found.extend((0..length).map(entry));
            });
        }
        prop_assert_eq!(
            (labelled.entries(), found.len()),
            (a.len() as u128, a.len())
        );
        prop_assert_eq!(summed(found), a);
    }

    #[test]
    fn functions(states in plain_set(), i in 0..VARIABLES, j in 0..VARIABLES, cut in 0..40u64) {
        let forest = Forest::new(VARIABLES);
        let domain: Vec<u32> = (0..BOUND).collect();
        let formula = |a: f64, b: f64| (a - 1.0) / (b + 1.0);
        let function = forest
            .variable(i, &domain)?
            .zip(&forest.variable(j, &domain)?, formula)?;
        let expected: Vec<f64> = states
            .iter()
            .map(|state| formula(state[i].into(), state[j].into()))
            .collect();
        let x = set(&forest, &states);
        let vector = x.index()?.vector(&function)?;
        prop_assert_eq!(&vector.iter().collect::<Vec<_>>(), &expected);
        prop_assert!(vector.occurring().all(|value| expected.contains(&value)));
        prop_assert!(expected.iter().all(|&value| vector.occurring().any(|other| other == value)));
        prop_assert_eq!(function.variables()?, Vec::from_iter(BTreeSet::from([i, j])));
        prop_assert_eq!(vector.get(cut), expected.get(cut as usize).copied());
        let negative: Plain = states
            .iter()
            .filter(|state| state[i] == 0)
            .cloned()
            .collect();
        prop_assert_eq!(
            plain(&x.image(&function.select(|value| value < 0.0)?)?),
            negative
        );
    }
}
