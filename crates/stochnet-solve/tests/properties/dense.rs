//! The operators on dense matrices. Nothing is subtracted, so small values have their digits.

pub type Values = Vec<f64>;
pub type Set = Vec<bool>;

pub struct Dense {
    pub markings: Vec<Vec<u32>>,
    /// The fewest firings that lead to each, immediate ones included.
    pub distances: Vec<usize>,
    pub initial: Values,
    /// The diagonal holds the firings that change nothing.
    pub rates: Vec<Values>,
    pub measures: [(&'static str, Values); 3],
}

/// Every chain here has settled by then.
pub const LONG_RUN: f64 = 1e150;

pub fn not(set: &Set) -> Set {
    set.iter().map(|member| !member).collect()
}

pub fn both(left: &Set, right: &Set) -> Set {
    left.iter().zip(right).map(|(a, b)| a & b).collect()
}

pub fn either(left: &Set, right: &Set) -> Set {
    not(&both(&not(left), &not(right)))
}

pub fn indicator(set: &Set) -> Values {
    set.iter().map(|&member| member.into()).collect()
}

/// An infinite value of weight 0 counts nothing.
pub fn dot(weights: &[f64], values: &[f64]) -> f64 {
    let pairs = weights
        .iter()
        .zip(values)
        .filter(|(weight, _)| **weight != 0.0);
    pairs.fold(0.0, |sum, (weight, value)| sum + weight * value)
}

impl Dense {
    pub fn set(&self, test: impl FnMut(usize) -> bool) -> Set {
        (0..self.rates.len()).map(test).collect()
    }

    pub fn values(&self, value: impl FnMut(usize) -> f64) -> Values {
        (0..self.rates.len()).map(value).collect()
    }

    pub fn all(&self) -> Set {
        self.set(|_| true)
    }

    pub fn deadlocks(&self) -> Set {
        self.set(|i| self.rates[i].iter().all(|&rate| rate == 0.0))
    }

    pub fn next(&self, goal: &Set) -> Values {
        let goal = indicator(goal);
        self.values(|i| match self.rates[i].iter().sum::<f64>() {
            0.0 => goal[i],
            exit => dot(&self.rates[i], &goal) / exit,
        })
    }

    pub fn exists_next(&self, goal: &Set) -> Set {
        self.next(goal).iter().map(|&chance| chance > 0.0).collect()
    }

    /// The fixed point of `goal | through & EX ·` that is next to `set`.
    pub fn fixed_point(&self, mut set: Set, through: &Set, goal: &Set) -> Set {
        for _ in 0..=set.len() {
            set = either(goal, &both(through, &self.exists_next(&set)));
        }
        set
    }

    pub fn reaching(&self, through: &Set, goal: &Set) -> Set {
        self.fixed_point(goal.clone(), through, goal)
    }

    /// The transition matrix for a time, where only some states move, and a reward up to then.
    pub fn run(&self, moving: &Set, time: f64, reward: &Values) -> (Vec<Values>, Values) {
        let doublings = 60 + (100.0 * time).max(1.0).log2() as i32;
        let step = time / 2f64.powi(doublings);
        let n = moving.len();
        let row = |i: usize| {
            self.values(|j| {
                if i == j {
                    1.0
                } else {
                    f64::from(moving[i]) * step * self.rates[i][j]
                }
            })
        };
        let mut matrix = Vec::from_iter((0..n).map(row));
        let mut earned = self.values(|i| step * reward[i]);
        for _ in 0..doublings {
            earned = self.values(|i| earned[i] + dot(&matrix[i], &earned));
            let square = matrix.iter().map(|row| {
                let mut product = vec![0.0; n];
                for (weight, other) in row.iter().zip(&matrix) {
                    product
                        .iter_mut()
                        .zip(other)
                        .for_each(|(sum, entry)| *sum += weight * entry);
                }
                let total: f64 = product.iter().sum();
                product.iter().map(|entry| entry / total).collect()
            });
            matrix = square.collect();
        }
        (matrix, earned)
    }

    pub fn at(&self, moving: &Set, time: f64, values: &Values) -> Values {
        let (matrix, _) = self.run(moving, time, values);
        self.values(|i| dot(&matrix[i], values))
    }

    /// What is earned before the chain leaves some states, by eliminating one after the other.
    pub fn total(&self, inside: &Set, reward: &Values) -> Values {
        let (mut rates, mut earned) = (self.rates.clone(), reward.clone());
        let states = Vec::from_iter((0..inside.len()).filter(|&i| inside[i]));
        let mut is_trap = vec![false; inside.len()];
        for &k in &states {
            rates[k][k] = 0.0;
            let exit: f64 = rates[k].iter().sum();
            if exit == 0.0 {
                is_trap[k] = true;
                continue;
            }
            earned[k] /= exit;
            let row = self.values(|j| rates[k][j] / exit);
            for &i in &states {
                let rate = std::mem::take(&mut rates[i][k]);
                earned[i] += rate * earned[k];
                rates[i]
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(sum, share)| *sum += rate * share);
            }
            rates[k] = row;
        }
        let endless = self.values(|i| {
            if is_trap[i] && earned[i] > 0.0 {
                f64::INFINITY
            } else {
                0.0
            }
        });
        self.values(|i| match (inside[i], is_trap[i]) {
            (false, _) => 0.0,
            (_, true) => endless[i],
            _ => earned[i] + dot(&rates[i], &endless),
        })
    }

    /// The probabilities of `through U[from, to] goal`, and of the opposite.
    pub fn until(&self, through: &Set, goal: &Set, from: f64, to: f64) -> [Values; 2] {
        let moving = both(through, &not(goal));
        [true, false].map(|succeeds| {
            let ends = self.values(|i| f64::from(goal[i] == succeeds));
            let later = self.at(&moving, (to - from).min(LONG_RUN), &ends);
            if from == 0.0 {
                return later;
            }
            self.at(
                through,
                from,
                &self.values(|i| {
                    if through[i] {
                        later[i]
                    } else {
                        f64::from(!succeeds)
                    }
                }),
            )
        })
    }

    pub fn reward_until(&self, reward: &Values, goal: &Set) -> Values {
        let elsewhere = not(goal);
        let may_miss = self.reaching(&elsewhere, &not(&self.reaching(&elsewhere, goal)));
        let totals = self.total(&elsewhere, reward);
        self.values(|i| {
            if may_miss[i] {
                f64::INFINITY
            } else {
                totals[i]
            }
        })
    }

    pub fn steady(&self) -> Values {
        let (limit, _) = self.run(&self.all(), LONG_RUN, &self.initial);
        self.values(|j| dot(&self.initial, &self.values(|i| limit[i][j])))
    }
}
