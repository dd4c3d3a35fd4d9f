use stochnet_dd::Saturation;

use super::*;

fn search(start: &Plain, events: &[Event], allowed: impl Fn(&State) -> bool) -> Plain {
    let mut seen = Plain::new();
    let mut stack: Vec<State> = start.iter().cloned().collect();
    while let Some(state) = stack.pop() {
        if allowed(&state) && seen.insert(state.clone()) {
            stack.extend(events.iter().filter_map(|event| step(event, &state)));
        }
    }
    seen
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn algebra_is_right_and_canonical(a in plain_set(), b in plain_set()) {
        let forest = Forest::new(VARIABLES);
        let (x, y) = (set(&forest, &a), set(&forest, &b));
        forest.shrink()?;
        for (found, expected) in [
            (x.union(&y)?, &a | &b),
            (x.intersection(&y)?, &a & &b),
            (x.difference(&y)?, &a - &b),
        ] {
            prop_assert_eq!(plain(&found), expected.clone());
            prop_assert_eq!(found, set(&forest, &expected));
        }
    }

    #[test]
    fn queries_and_indices(a in plain_set(), size in 1..20u64) {
        let x = set(&Forest::new(VARIABLES), &a);
        let (index, listed) = (x.index()?, Vec::from_iter(a.iter().cloned()));
        prop_assert_eq!(x.count()?, a.len().into());
        prop_assert_eq!(x.first()?, a.first().cloned());
        prop_assert_eq!(&x.states()?.collect::<Vec<_>>(), &listed);
        for state in universe() {
            prop_assert_eq!(x.contains(&state)?, a.contains(&state));
            prop_assert_eq!(
                index.index_of(&state),
                listed.binary_search(&state).ok().map(|i| i as u64)
            );
        }
        for i in 0..=a.len() {
            prop_assert_eq!(index.state(i as u64), listed.get(i).cloned());
        }
        let chosen = listed.iter().step_by(size as usize).cloned().collect();
prop_assert_eq!(plain(&index.subset(|i| i % size == 0)?), chosen);
for (variable, domain) in x.domains()?.into_iter().enumerate() {
            prop_assert_eq!(
                domain,
                Vec::from_iter(
                    a.iter()
                        .map(|state| state[variable])
                        .collect::<BTreeSet<_>>()
                )
            );
        }
        let blocks = index.blocks(size);
        prop_assert!(blocks.is_sorted_by(|a, b| a < b));
        prop_assert_eq!(blocks.last().copied().unwrap_or(0), index.len());
    }

    #[test]
    fn a_projection_sets_the_other_variables_to_zero(a in plain_set(), mask in 0..1 << VARIABLES) {
        let forest = Forest::new(VARIABLES);
        let kept = Vec::from_iter((0..VARIABLES).filter(|variable| mask >> variable & 1 == 1));
        let mut expected = Plain::new();
        for state in &a {
            let mut projected = vec![0; VARIABLES];
            for &variable in &kept {
                projected[variable] = state[variable];
            }
            expected.insert(projected);
        }
        prop_assert_eq!(set(&forest, &a).project(&kept)?, set(&forest, &expected));
    }

    #[test]
    fn images(a in plain_set(), events in prop::collection::vec(event(), 0..4)) {
        let forest = Forest::new(VARIABLES);
        let (x, r) = (set(&forest, &a), union_of(&forest, &events));
        let next = |state: &State| {
            events
                .iter()
                .filter_map(|event| step(event, state))
                .collect::<Vec<_>>()
        };
        prop_assert_eq!(
            plain(&x.image(&r)?),
            a.iter().flat_map(next).collect::<Plain>()
        );
        let before: Plain = universe()
            .into_iter()
            .filter(|state| next(state).iter().any(|to| a.contains(to)))
            .collect();
        prop_assert_eq!(plain(&x.preimage(&r)?), before);
    }

    #[test]
    fn questions_about_many_events(
        a in plain_set(),
        events in prop::collection::vec(event(), 0..4),
    ) {
        let forest = Forest::new(VARIABLES);
        let x = set(&forest, &a);
        let parts: Vec<Relation> = events
            .iter()
            .map(|event| relation(&forest, event))
            .collect();
        let enabled = events.iter().map(|event| {
            a.iter()
                .filter_map(|state| step(event, state))
                .count()
                .into()
        });
        prop_assert_eq!(x.count_enabled(&parts)?, enabled.collect::<Vec<_>>());
        let stuck = a
            .iter()
            .filter(|state| events.iter().all(|event| step(event, state).is_none()));
        prop_assert_eq!(
            plain(&x.dead_ends(&parts)?),
            stuck.cloned().collect::<Plain>()
        );
        prop_assert_eq!(x.successors(&parts)?, x.image(&union_of(&forest, &events))?);
        prop_assert_eq!(
            x.largest_sum()?,
            a.iter().map(|state| state.iter().sum::<u32>().into()).max()
        );
    }

    #[test]
    fn saturation_is_a_search(
        start in prop::collection::btree_set(state(), 0..3),
        events in prop::collection::vec(event(), 0..12),
        forbidden in plain_set(),
    ) {
        let forest = Forest::new(VARIABLES);
        let x = set(&forest, &start);
        let parts: Vec<Relation> = events
            .iter()
            .map(|event| relation(&forest, event))
            .collect();
        let reached = x.saturate(&parts)?;
        prop_assert_eq!(plain(&reached), search(&start, &events, |_| true));
        prop_assert_eq!(x.saturate(&[union_of(&forest, &events)])?, reached);

        let priorities: Vec<u32> = (0..events.len() as u32)
            .map(|event| event % 3 * 2)
            .collect();
        let threshold = set(&forest, &forbidden)
            .identity()?
            .indicator()?
            .zip(&forest.variable(1, &[1, 2, 3])?, |a, b| a * (b + 1.0))?;
        let mut expected = start.clone();
        for _ in 0..universe().len() {
            for (event, &priority) in events.iter().zip(&priorities) {
                let sources = expected
                    .iter()
                    .filter(|state| !forbidden.contains(*state) || state[1] < priority);
                expected.extend(Vec::from_iter(
                    sources.filter_map(|state| step(event, state)),
                ));
            }
        }
        prop_assert_eq!(
            plain(
                &Saturation::new(&parts)
                    .prioritised(&priorities, &threshold)
                    .run(&x)?
            ),
            expected
        );

        let allowed = set(&forest, &(&Plain::from_iter(universe()) - &forbidden));
        let constrained = Saturation::new(&parts).within(&allowed).run(&x)?;
        prop_assert_eq!(
            plain(&constrained),
            search(&start, &events, |state| !forbidden.contains(state))
        );

        let mut chained = x.intersection(&allowed)?;
        prop_assert_eq!(&x.chained_within(&parts, &allowed, 0)?, &chained);
        for _ in 0..universe().len() {
            chained = chained.chained_within(&parts, &allowed, u64::MAX)?;
        }
        prop_assert_eq!(chained, constrained);
        prop_assert_eq!(
            allowed.successors_within(&parts, &x)?,
            allowed.successors(&parts)?.intersection(&x)?
        );
    }

    #[test]
    fn changes_hold_every_step(events in prop::collection::vec(event(), 1..4)) {
        let changes = union_of(&Forest::new(VARIABLES), &events).changes()?;
        for (state, event) in universe().iter().zip(events.iter().cycle()) {
            for (variable, to) in step(event, state).into_iter().flatten().enumerate() {
                let range = changes.get(&variable).cloned().unwrap_or(0..=0);
                prop_assert!(range.contains(&(i64::from(to) - i64::from(state[variable]))));
            }
        }
    }
}
