//! Random formulas, each with its text and its value in every state.

use fastrand::Rng;

use crate::dense::{Dense, LONG_RUN, Set, Values, both, either, indicator, not};

pub struct Formulas<'a> {
    pub rng: Rng,
    pub chain: &'a Dense,
    /// Times go up to this power of ten.
    pub decades: f64,
    /// Leaves out what an independent subnet would change: steps, deadlocks and CTL.
    pub is_stepless: bool,
}

pub struct Number {
    /// Such as `P` or `R{"m"}`.
    letter: String,
    brackets: String,
    pub values: Values,
    /// One less the values of a probability.
    pub complement: Option<Values>,
    /// Whether the reference is 0 only where the true value is, and cancels nothing.
    is_sharp: bool,
}

impl Number {
    pub fn text(&self) -> String {
        format!("{}=? [ {} ]", self.letter, self.brackets)
    }

    pub fn is_signed(&self) -> bool {
        self.letter.contains("signed")
    }
}

impl Formulas<'_> {
    fn time(&mut self) -> f64 {
        10f64.powf(-2.0 + (2.5 + self.decades) * self.rng.f64())
    }

    fn atom(&mut self) -> (String, Set) {
        let chain = self.chain;
        let place = self.rng.usize(0..chain.markings[0].len());
        let tokens = self.rng.choice(&chain.markings).unwrap()[place];
        let has =
            |test: fn(u32, u32) -> bool| chain.set(|i| test(chain.markings[i][place], tokens));
        match self.rng.usize(0..if self.is_stepless { 10 } else { 12 }) {
            0..3 => (format!("#p{place} == {tokens}"), has(|a, b| a == b)),
            3..7 => (format!("#p{place} > {tokens}"), has(|a, b| a > b)),
            7..10 => (format!("#p{place} <= {tokens}"), has(|a, b| a <= b)),
            10 => ("\"deadlock\"".into(), chain.deadlocks()),
            _ => ("\"init\"".into(), chain.set(|i| chain.initial[i] > 0.0)),
        }
    }

    pub fn condition(&mut self, depth: u32) -> (String, Set) {
        match self.rng.usize(0..if depth == 0 { 5 } else { 10 }) {
            0 | 1 => {
                let [(left, a), (right, b)] =
                    [depth.saturating_sub(1), 0].map(|depth| self.condition_or_atom(depth));
                match self.rng.usize(0..3) {
                    0 => (format!("({left}) && ({right})"), both(&a, &b)),
                    1 => (format!("({left}) || ({right})"), either(&a, &b)),
                    _ => (format!("({left}) => ({right})"), either(&not(&a), &b)),
                }
            }
            2..5 => self.atom(),
            5 | 6 if !self.is_stepless => self.quantified(depth - 1),
            _ => self.bounded(depth - 1),
        }
    }

    fn condition_or_atom(&mut self, depth: u32) -> (String, Set) {
        if depth == 0 {
            self.atom()
        } else {
            self.condition(depth)
        }
    }

    pub fn quantified(&mut self, depth: u32) -> (String, Set) {
        let (chain, all) = (self.chain, self.chain.all());
        let [(left, a), (right, b)] = [depth; 2].map(|depth| self.condition(depth));
        let staying = |set: &Set| chain.fixed_point(all.clone(), set, &not(&all));
        match self.rng.usize(0..8) {
            0 => (format!("E [ X {right} ]"), chain.exists_next(&b)),
            1 => (
                format!("A [ X {right} ]"),
                not(&chain.exists_next(&not(&b))),
            ),
            2 => (format!("E [ F {right} ]"), chain.reaching(&all, &b)),
            3 => (format!("A [ F {right} ]"), not(&staying(&not(&b)))),
            4 => (format!("E [ G {right} ]"), staying(&b)),
            5 => (
                format!("A [ G {right} ]"),
                not(&chain.reaching(&all, &not(&b))),
            ),
            6 => (format!("E [ {left} U {right} ]"), chain.reaching(&a, &b)),
            _ => {
                let fails = chain.fixed_point(all.clone(), &not(&b), &not(&either(&a, &b)));
                (format!("A [ {left} U {right} ]"), not(&fails))
            }
        }
    }

    /// An operator against 0, against 1, or against a bound in a gap between its values.
    pub fn bounded(&mut self, depth: u32) -> (String, Set) {
        let Number {
            letter,
            brackets,
            values,
            complement,
            is_sharp,
        } = self.number(depth);
        let mut sorted = Vec::from_iter(values.iter().copied().filter(|value| value.is_finite()));
        sorted.sort_by(f64::total_cmp);
        let is_gap = |pair: &&[f64]| pair[1] - pair[0] > 1e-3 * pair[1].abs() + 1e-200;
        let gaps = Vec::from_iter(
            sorted
                .windows(2)
                .filter(is_gap)
                .map(|pair| (pair[0] + pair[1]) / 2.0),
        );
        let chain = self.chain;
        let (bound, set) = match (self.rng.usize(0..6), complement, self.rng.choice(gaps)) {
            (0, _, _) if is_sharp => (">0".into(), chain.set(|i| values[i] > 0.0)),
            (1, Some(rest), _) if is_sharp => (">=1".into(), chain.set(|i| rest[i] == 0.0)),
            (2 | 3, _, Some(bound)) => (format!("<{bound:e}"), chain.set(|i| values[i] < bound)),
            (_, _, Some(bound)) => (format!(">={bound:e}"), chain.set(|i| values[i] >= bound)),
            _ => return self.atom(),
        };
        (format!("{letter}{bound} [ {brackets} ]"), set)
    }

    pub fn number(&mut self, depth: u32) -> Number {
        if self.rng.usize(0..5) < 3 {
            self.probability(depth)
        } else {
            self.reward(depth)
        }
    }

    fn probability(&mut self, depth: u32) -> Number {
        let (chain, all) = (self.chain, self.chain.all());
        let [(left, a), (right, b)] = [depth; 2].map(|depth| self.condition(depth));
        let (s, t) = (self.time(), self.time());
        let (times, from, to) = match self.rng.usize(0..7) {
            0 | 1 => (String::new(), 0.0, f64::INFINITY),
            2 | 3 => (format!("<={t:e}"), 0.0, t),
            4 => (format!(">={s:e}"), s, f64::INFINITY),
            5 => (format!("={s:e}"), s, s),
            _ => (format!("[{s:e}, {:e}]", s + t), s, s + t),
        };
        let (letter, brackets, [values, complement]) =
            match self.rng.usize(usize::from(self.is_stepless)..9) {
                0 => (
                    "P",
                    format!("X {right}"),
                    [chain.next(&b), chain.next(&not(&b))],
                ),
                1 | 2 => (
                    "S",
                    right,
                    [&b, &not(&b)].map(|set| chain.at(&all, LONG_RUN, &indicator(set))),
                ),
                3 | 4 => (
                    "P",
                    format!("F{times} ({right})"),
                    chain.until(&all, &b, from, to),
                ),
                5 => {
                    let [fails, holds] = chain.until(&all, &not(&b), from, to);
                    ("P", format!("G{times} ({right})"), [holds, fails])
                }
                _ => (
                    "P",
                    format!("{left} U{times} ({right})"),
                    chain.until(&a, &b, from, to),
                ),
            };
        let is_sharp = s + t < 20.0 || times.is_empty();
        Number {
            letter: letter.into(),
            brackets,
            values,
            complement: Some(complement),
            is_sharp,
        }
    }

    fn reward(&mut self, depth: u32) -> Number {
        let (chain, all) = (self.chain, self.chain.all());
        let (goal, set) = self.condition(depth);
        let time = self.time();
        let kind = self.rng.usize(0..7);
        // A total with both signs may be ∞ − ∞.
        let (name, reward) = &chain.measures[self.rng.usize(0..if kind < 4 { 2 } else { 3 })];
        let mut letter = format!("R{{\"{name}\"}}");
        let (brackets, values) = match kind {
            0 | 1 => {
                letter = "T".into();
                (
                    format!("F {goal}"),
                    chain.reward_until(&indicator(&all), &set),
                )
            }
            2 => (format!("F {goal}"), chain.reward_until(reward, &set)),
            3 => ("C".into(), chain.total(&all, reward)),
            4 => (format!("C<={time:e}"), chain.run(&all, time, reward).1),
            5 => (format!("I={time:e}"), chain.at(&all, time, reward)),
            _ => ("S".into(), chain.at(&all, LONG_RUN, reward)),
        };
        let is_sharp = *name != "signed" && (kind != 5 || time < 20.0);
        Number {
            letter,
            brackets,
            values,
            complement: None,
            is_sharp,
        }
    }
}
