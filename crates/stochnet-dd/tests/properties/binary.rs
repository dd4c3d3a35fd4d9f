use stochnet_dd::Binary;

use super::*;

const BITS: usize = 6;

/// Some variables, and a value for each assignment to them.
type Table = (Vec<usize>, Vec<i32>);

fn table() -> impl Strategy<Value = Table> {
    let variables = prop::sample::subsequence(Vec::from_iter(0..BITS), 0..=BITS).prop_shuffle();
    (
        variables,
        prop::collection::vec(prop::sample::select(&[0, 0, 0, 1, 1, 2, -3]), 1 << BITS),
    )
}

fn bits(code: usize, count: usize) -> Vec<bool> {
    (0..count).map(|bit| code >> bit & 1 == 1).collect()
}

fn value((variables, values): &Table, point: usize) -> i32 {
    values[variables
        .iter()
        .enumerate()
        .map(|(bit, variable)| (point >> variable & 1) << bit)
        .sum::<usize>()]
}

fn diagram<const Z: bool>(forest: &Forest, (variables, values): &Table) -> Binary<i32, Z> {
    Binary::from_table(
        forest,
        variables,
        (0..1 << variables.len()).map(|code| (bits(code, variables.len()), values[code])),
    )
    .unwrap()
}

fn check<const Z: bool>(a: &Table, b: &Table, [u, v]: [usize; 2]) -> stochnet_dd::Result<()> {
    let forest = Forest::new(BITS);
    let (x, y) = (diagram::<Z>(&forest, a), diagram::<Z>(&forest, b));
    forest.shrink()?;
    let is = |found: Binary<i32, Z>, expected: &dyn Fn(usize) -> i32| {
        (0..1 << BITS).for_each(|point| {
            assert_eq!(
                found.get(&bits(point, BITS)),
                Ok(expected(point)),
                "{Z} {point}"
            )
        });
    };
    let set =
        |point: usize, variable: usize, bit: usize| point & !(1 << variable) | bit << variable;
    is(x.add(&y)?, &|p| value(a, p) + value(b, p));
    is(x.multiply(&y)?, &|p| value(a, p) * value(b, p));
    is(x.apply(&y, |a, b| 1 + a - 2 * b)?, &|p| {
        1 + value(a, p) - 2 * value(b, p)
    });
    is(x.restrict(u, true)?, &|p| value(a, set(p, u, 1)));
    is(x.abstracted(&[v], |low, high| 1 + low - 2 * high)?, &|p| {
        1 + value(a, set(p, v, 0)) - 2 * value(a, set(p, v, 1))
    });
    is(x.sum_over(&[u, v])?, &|p| {
        (0..4)
            .map(|both| value(a, set(set(p, u, both & 1), v, both >> 1)))
            .sum()
    });
    let (s, t) = (x.threshold(0)?, y.threshold(0)?);
    is(s.and_not(&t)?.map(i32::from)?, &|p| {
        (value(a, p) > 0 && value(b, p) <= 0).into()
    });
    assert_eq!(x.add(&y)?, x.apply(&y, |a, b| a + b)?);
    assert_eq!(
        x.pick()?.map(|point| x.get(&point) != Ok(0)),
        (!x.is_zero()).then_some(true)
    );
    assert_eq!(Binary::from_table(&forest, &a.0, x.table(&a.0)?)?, x);

    // Three bits of state, with each row variable just above its column variable.
    let (pairs, rows) = ([(0, 1), (2, 3), (4, 5)], [0, 2, 4]);
    let members: Vec<usize> = (0..8).filter(|&state| a.1[state] != 0).collect();
    let states = Binary::<bool, Z>::from_table(
        &forest,
        &rows,
        members.iter().map(|&state| (bits(state, 3), true)),
    )?;
    let point = |from: usize, to: usize| {
        (0..3)
            .map(|bit| (from >> bit & 1) << (2 * bit) | (to >> bit & 1) << (2 * bit + 1))
            .sum::<usize>()
    };
    is(states.image(&t, &pairs)?.map(i32::from)?, &|p| {
        let to = (0..3).map(|bit| (p >> (2 * bit) & 1) << bit).sum();
        members
            .iter()
            .any(|&from| value(b, point(from, to)) > 0)
            .into()
    });
    let (index, real) = (states.index(&rows)?, y.map(f64::from)?);
    let code = |number: u64| {
        index
            .state(number)
            .unwrap()
            .iter()
            .zip(0..)
            .map(|(&bit, k)| (bit as usize) << k)
            .sum::<usize>()
    };
    assert_eq!(
        (index.len(), states.count(&rows)?),
        (members.len() as u64, members.len().into())
    );
    assert!(
        real.offset_vector(&index, &rows)?
            .iter()
            .eq((0..index.len()).map(|number| f64::from(value(b, point(code(number), 0)))))
    );
    let (matrix, mut found) = (real.offset_matrix(&index, &pairs)?, BTreeSet::new());
    matrix.root().into_iter().for_each(|root| {
        matrix.for_each_run(root, |row, column, len, entry| {
            found.extend((0..len).map(|k| (code(row + k), code(column + k), entry.round() as i32)))
        });
    });
    let expected = members.iter().flat_map(|&from| {
        members
            .iter()
            .map(move |&to| (from, to, value(b, point(from, to))))
    });
    assert_eq!(found, expected.filter(|entry| entry.2 != 0).collect());
    Ok(())
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn both_kinds_agree_with_their_tables(
        a in table(),
        b in table(),
        u in 0..3usize,
        v in 3..BITS,
    ) {
        check::<false>(&a, &b, [u, v])?;
        check::<true>(&a, &b, [u, v])?;
    }
}
