//! A net's transitions and expressions as decision diagrams, with one variable for each place.
//!
//! Plain arcs become shifts, which hold for every token count. An expression can only be tabulated,
//! so each place has a *domain* of the counts tabulated so far. An event that reads a count outside
//! it waits, and holds back those of lower priority, until the domain is widened.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use stochnet_dd::{Forest, Function, Relation, Set, Shift};

use crate::error::{Error, Result};
use crate::expr::{Binary, Expr, Interval, Leaf, Node, choose};
use crate::id::{PlaceId, TransitionId};
use crate::marking::Marking;
use crate::net::{Net, Transition};

/// A first domain reaches the largest initial token count, but not beyond this.
const FIRST_GUESS: u32 = 32;

/// Up to this many amounts of a change are picked out one by one.
const FEW_AMOUNTS: usize = 8;

/// Maps a net's markings to the states of a [`Forest`], and builds diagrams over them.
#[derive(Clone, Debug)]
pub struct Encoding {
    net: Net,
    forest: Forest,
    order: Vec<PlaceId>,
    /// By place.
    variables: Vec<usize>,
    /// By variable, for the places whose first guess has been replaced.
    domains: BTreeMap<usize, Vec<u32>>,
    first_guess: u32,
}

/// One transition as diagrams, regardless of priorities.
#[derive(Clone, Debug)]
pub struct Event {
    firing: Relation,
    claim: Relation,
    reads: Vec<PlaceId>,
    is_plain: bool,
}

impl Event {
    /// Leads from each marking in which the transition has concession to the marking after it.
    pub fn firing(&self) -> &Relation {
        &self.firing
    }

    /// The markings in which no transition of lower priority may fire: those in which this one has
    /// concession, has a bad value, or reads a token count outside a domain.
    pub fn claim(&self) -> &Relation {
        &self.claim
    }

    /// The places whose domains the event depends on.
    pub fn reads(&self) -> &[PlaceId] {
        &self.reads
    }

    /// Whether the event's arcs say all there is to say about when it fires, so that it has no bad
    /// values.
    pub fn is_plain(&self) -> bool {
        self.is_plain
    }
}

impl Encoding {
    /// An encoding in a new forest, with the places from the top of the diagrams down in the given
    /// order.
    pub fn new(net: &Net, order: &[PlaceId]) -> Result<Self> {
        // Sorting the variables by their places inverts the order.
        let mut variables: Vec<usize> = (0..order.len()).collect();
        variables.sort_by_key(|&variable| order[variable]);
        if !variables
            .iter()
            .map(|&variable| order[variable])
            .eq(net.places().iter().map(|place| place.id))
        {
            return Err(Error::invalid(
                "a variable order must name every place of the net exactly once",
            ));
        }
        let first_guess = net
            .places()
            .iter()
            .map(|place| place.initial)
            .fold(1, u32::max)
            .min(FIRST_GUESS);
        let forest = Forest::new(order.len());
        Ok(Self {
            net: net.clone(),
            forest,
            order: order.to_vec(),
            variables,
            domains: BTreeMap::new(),
            first_guess,
        })
    }

    /// The net.
    pub fn net(&self) -> &Net {
        &self.net
    }

    /// The forest of all the diagrams.
    pub fn forest(&self) -> &Forest {
        &self.forest
    }

    /// The place of each variable.
    pub fn order(&self) -> &[PlaceId] {
        &self.order
    }

    /// The variable of a place.
    pub fn variable(&self, place: PlaceId) -> Result<usize> {
        Ok(self.variables[self.net.checked_place(place)?.id.index()])
    }

    /// The state that stands for a marking.
    pub fn state(&self, marking: &Marking) -> Result<Vec<u32>> {
        self.net.check_marking(marking)?;
        Ok(self.order.iter().map(|&place| marking[place]).collect())
    }

    /// The marking that a state stands for.
    pub fn marking(&self, state: &[u32]) -> Result<Marking> {
        self.net.check_marking(&Marking(state.to_vec()))?;
        Ok(Marking(
            self.variables
                .iter()
                .map(|&variable| state[variable])
                .collect(),
        ))
    }

    /// The token counts of a place over which expressions are tabulated, ascending.
    pub fn domain(&self, place: PlaceId) -> Result<Vec<u32>> {
        if let Some(domain) = self.domains.get(&self.variable(place)?) {
            return Ok(domain.clone());
        }
        // A variable with a wide range often takes few of its values.
        let last = match self.net.declared_bound(place) {
            Some(bound) if bound <= FIRST_GUESS => bound,
            Some(_) => 0,
            None => self.first_guess,
        };
        let mut guess = Vec::from_iter(0..=last);
        let initial = self.net[place].initial;
        if initial > last {
            guess.push(initial);
        }
        Ok(guess)
    }

    /// Replaces the domain of a place. Diagrams made before keep the old one.
    pub fn set_domain(&mut self, place: PlaceId, mut tokens: Vec<u32>) -> Result<()> {
        if let Some(bound) = self.net.declared_bound(place) {
            tokens.retain(|&count| count <= bound);
        }
        tokens.sort_unstable();
        tokens.dedup();
        self.domains.insert(self.variable(place)?, tokens);
        Ok(())
    }

    /// An expression as a function that is right within the domains. `rate` supplies each
    /// `rate(t)`.
    pub fn function(
        &self,
        expr: &Expr,
        rate: impl FnMut(TransitionId) -> Result<Function>,
    ) -> Result<Function> {
        self.evaluate(expr, None, rate)
    }

    /// As [`function`](Self::function), but right only in some markings. Where invariants tie the
    /// places of the expression, that is far cheaper than all the combinations of their domains.
    pub fn function_on(
        &self,
        markings: &Set,
        expr: &Expr,
        rate: impl FnMut(TransitionId) -> Result<Function>,
    ) -> Result<Function> {
        self.evaluate(expr, Some(markings), rate)
    }

    fn evaluate(
        &self,
        expr: &Expr,
        markings: Option<&Set>,
        mut rate: impl FnMut(TransitionId) -> Result<Function>,
    ) -> Result<Function> {
        expr.try_fold(|mut node: Node<Function>| {
            if let (Node::Binary(_, a, b), Some(markings)) = (&mut node, markings)
                && self.pays_to_restrict(a, b, markings)?
            {
                let indicator = markings.identity()?.indicator()?;
                *a = a.multiply(&indicator)?;
                *b = b.multiply(&indicator)?;
            }
            Ok(match node {
                Node::Leaf(Leaf::Number(value)) => self.forest.constant(value)?,
                Node::Leaf(Leaf::Param(_)) => {
                    return Err(Error::invalid("the expression has a builder's parameter"));
                }
                Node::Leaf(Leaf::Tokens(place)) => self
                    .forest
                    .variable(self.variable(place)?, &self.domain(place)?)?,
                Node::Leaf(Leaf::Rate(transition)) => {
                    rate(self.net.checked_transition(transition)?.id)?
                }
                Node::Unary(op, a) => a.map(|a| op.apply(a))?,
                Node::Binary(Binary::Add, a, b) => a.add(&b)?,
                Node::Binary(op, a, b) => a.zip(&b, |a, b| op.apply(a, b))?,
                Node::If(condition, a, b) => {
                    let then = condition.zip(&a, |condition, a| choose(condition, a, 0.0))?;
                    then.add(&condition.zip(&b, |condition, b| choose(condition, 0.0, b))?)?
                }
            })
        })
    }

    /// Whether two operands should be restricted to some markings before they are combined. That
    /// makes them span every level, so it pays only if the operation could visit very many pairs of
    /// values.
    fn pays_to_restrict(&self, a: &Function, b: &Function, markings: &Set) -> Result<bool> {
        const MANY_PAIRS: usize = 1 << 20;
        const FEW_VALUES: usize = 8;
        const PAIRS_PER_EDGE: usize = 8;
        // A long sum grows on the left, and is not counted again for each small term.
        let values_of_b = b.values()?.len();
        if values_of_b <= FEW_VALUES {
            return Ok(false);
        }
        let pairs = values_of_b.saturating_mul(a.values()?.len());
        if pairs <= MANY_PAIRS {
            return Ok(false);
        }
        // Operands that read the same places meet in fewer pairs: one for each local marking.
        let mut local_markings = 1usize;
        for variable in BTreeSet::from_iter([a.variables()?, b.variables()?].concat()) {
            let counts = match self.order.get(variable) {
                Some(&place) => self.domain(place)?.len(),
                None => usize::MAX,
            };
            local_markings = local_markings.saturating_mul(counts);
        }
        let pairs = pairs.min(local_markings);
        Ok(pairs > MANY_PAIRS && pairs > PAIRS_PER_EDGE * markings.identity()?.edge_count()?)
    }

    /// The weight of a transition, or its rate times its busy servers. It means nothing where there
    /// is no concession.
    pub fn intensity(&self, transition: TransitionId) -> Result<Function> {
        self.tabulate(&self.net.checked_transition(transition)?.total_intensity())
    }

    /// A transition as diagrams.
    pub fn event(&self, transition: TransitionId) -> Result<Event> {
        let transition = self.net.checked_transition(transition)?;
        let ranges = plain_ranges(transition);
        let range = |place| ranges.get(&place).cloned().unwrap_or(0..=u32::MAX);
        let shift = |place: PlaceId| Shift::new(self.variables[place.index()]).when(range(place));
        let allowed = self
            .forest
            .shift(&Vec::from_iter(ranges.keys().map(|&place| shift(place))))?;

        // Most conditions hold wherever the plain arcs allow a firing, and so need no table.
        let tokens = |place| Interval::tokens(*range(place).start(), *range(place).end());
        let is_open =
            |condition: &Expr| condition.range(tokens).and_then(Interval::truth) != Some(true);
        let conditions: Vec<Expr> = transition.conditions().filter(is_open).collect();
        let mut reads: BTreeSet<PlaceId> = conditions.iter().flat_map(Expr::places).collect();

        // A fixed change is a shift, and one that varies is tabulated.
        let mut fixed = Vec::new();
        let mut varying = Vec::new();
        for (place, change) in transition.changes() {
            if let Some(amount) = change.as_constant() {
                fixed.push(shift(place).by(amount as i64));
            } else {
                reads.extend(change.places());
                varying.push(Change {
                    place,
                    reads: change.places().collect(),
                    amount: self.tabulate(&change)?,
                });
            }
        }
        if conditions.is_empty() && varying.is_empty() {
            let firing = allowed.then(&self.forest.shift(&fixed)?)?;
            return Ok(Event {
                firing,
                claim: allowed,
                reads: Vec::new(),
                is_plain: true,
            });
        }

        // The tables are right only within the domains. The event has a claim on every marking but
        // those in which it is known to be disabled.
        let mut known = allowed.clone();
        for &place in &reads {
            let in_domain = self
                .forest
                .one_of(self.variable(place)?, &self.domain(place)?)?;
            known = known.intersection(&in_domain)?;
        }
        let concession = conditions
            .into_iter()
            .reduce(Expr::and)
            .unwrap_or_else(|| 1.into());
        let concession = self.tabulate(&concession)?;
        let disabled = known.intersection(&concession.select(|value| value == 0.0)?)?;
        let enabled = known.intersection(&concession.select(|value| value.abs() > 0.0)?)?;
        Ok(Event {
            claim: allowed.difference(&disabled)?,
            firing: self.firings(enabled, varying, &fixed)?,
            reads: reads.into_iter().collect(),
            is_plain: false,
        })
    }

    /// The firings from the markings that are `enabled`. All changes read the marking before the
    /// firing, so they are made one after another, each before those of the places that it reads.
    fn firings(
        &self,
        enabled: Relation,
        mut varying: Vec<Change>,
        fixed: &[Shift],
    ) -> Result<Relation> {
        let indicator = enabled.indicator()?;
        let mut firings = enabled;
        while !varying.is_empty() {
            let together = take_unread(&mut varying);
            firings = firings.then(&self.at_once(&together, &indicator)?)?;
        }
        Ok(firings.then(&self.forest.shift(fixed)?)?)
    }

    /// Some changes, as one shift for each combination of the amounts that they have where the
    /// `indicator` is 1.
    fn at_once(&self, changes: &[Change], indicator: &Function) -> Result<Relation> {
        let mut shifts = Vec::new();
        let mut cases = vec![Case {
            rows: self.forest.shift(&[])?,
            indicator: indicator.clone(),
            amounts: changes.iter().map(|change| change.amount.clone()).collect(),
            chosen: Vec::new(),
        }];
        while let Some(case) = cases.pop() {
            let Some(amount) = case.amounts.first() else {
                shifts.push(case.rows.then(&self.forest.shift(&case.chosen)?)?);
                continue;
            };
            let mut occurring = case.indicator.multiply(amount)?.values()?;
            occurring.retain(|value| !value.is_nan());
            occurring.sort_by(f64::total_cmp);
            // Halving keeps the work near the size of the tables, however many amounts there are.
            if occurring.len() > FEW_AMOUNTS {
                let middle = occurring[occurring.len() / 2];
                let lower = case
                    .rows
                    .intersection(&amount.select(|value| value < middle)?)?;
                cases.extend([
                    case.within(case.rows.difference(&lower)?)?,
                    case.within(lower)?,
                ]);
                continue;
            }
            for value in occurring.into_iter().chain([0.0]) {
                let rows = case
                    .rows
                    .intersection(&amount.select(|other| other == value)?)?;
                if !rows.is_empty() {
                    let place = changes[case.chosen.len()].place;
                    let mut settled = case.within(rows)?;
                    settled.amounts.remove(0);
                    settled
                        .chosen
                        .push(Shift::new(self.variable(place)?).by(value as i64));
                    cases.push(settled);
                }
            }
        }
        Ok(self.forest.union_of(shifts)?)
    }

    fn tabulate(&self, expr: &Expr) -> Result<Function> {
        self.function(expr, |_| Ok(self.forest.constant(f64::NAN)?))
    }
}

/// What a firing adds to a place, where that depends on the marking.
struct Change {
    place: PlaceId,
    reads: BTreeSet<PlaceId>,
    amount: Function,
}

/// The rows in which the first few of some changes have the amounts that were `chosen`.
struct Case {
    rows: Relation,
    /// This and the amounts of the other changes are 0 outside the rows.
    indicator: Function,
    amounts: Vec<Function>,
    chosen: Vec<Shift>,
}

impl Case {
    fn within(&self, rows: Relation) -> Result<Self> {
        let mask = rows.indicator()?;
        let amounts = self
            .amounts
            .iter()
            .map(|amount| Ok(amount.multiply(&mask)?));
        Ok(Self {
            rows,
            indicator: self.indicator.multiply(&mask)?,
            amounts: amounts.collect::<Result<_>>()?,
            chosen: self.chosen.clone(),
        })
    }
}

/// Takes out as few changes as it can, such that none of the others reads their places.
fn take_unread(changes: &mut Vec<Change>) -> Vec<Change> {
    let with_readers = |first: usize| {
        let mut members = vec![first];
        let mut next = 0;
        while let Some(&member) = members.get(next) {
            for (other, change) in changes.iter().enumerate() {
                if change.reads.contains(&changes[member].place) && !members.contains(&other) {
                    members.push(other);
                }
            }
            next += 1;
        }
        members
    };
    // The last member to be found is the likeliest to have a smaller such set of its own.
    let mut members = with_readers(0);
    while let Some(fewer) = members
        .iter()
        .rev()
        .map(|&member| with_readers(member))
        .find(|own| own.len() < members.len())
    {
        members = fewer;
    }
    members.sort_unstable();
    members
        .iter()
        .rev()
        .map(|&member| changes.remove(member))
        .collect()
}

/// The token counts that the input and inhibitor arcs of fixed multiplicity allow, where they allow
/// any.
fn plain_ranges(transition: &Transition) -> BTreeMap<PlaceId, RangeInclusive<u32>> {
    let mut ranges = BTreeMap::new();
    for arc in &transition.inputs {
        if let Some(tokens) = arc.fixed_multiplicity() {
            ranges.insert(arc.place, tokens..=u32::MAX);
        }
    }
    for arc in &transition.inhibitors {
        let range = ranges.entry(arc.place).or_insert(0..=u32::MAX);
        if let Some(limit) = arc.fixed_multiplicity()
            && limit > *range.start()
        {
            *range = *range.start()..=limit - 1;
        }
    }
    ranges
}
