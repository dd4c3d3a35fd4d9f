//! A quantity from every marking, by solutions on columns.

use super::field::Field;
use super::numerics::{Numerics, Sharing, Stopping};
use super::quantity::{Course, Quantity};
use super::start::Start;
use crate::analysis::{self, Estimate, Reading, Solved};
use crate::dd::{Function, OffsetVector, Set};
use crate::error::Result;
use crate::petri::property::formula::Binary;
use crate::space::Subchain;

impl Numerics {
    pub fn field(&mut self, quantity: &Quantity) -> Result<Field> {
        let graph = self.graph.clone();
        let open = &quantity.open;
        let settled = Field::Exact(quantity.settled(&graph, 0.0)?);
        if open.is_empty() {
            return Ok(settled);
        }
        let values = match &quantity.course {
            Course::Now(values) => self.with_error(Field::Exact(values.clone()), 0.0)?,
            Course::Timed {
                time,
                reading,
                reward,
            } => {
                let reward = graph.index()?.vector(reward)?;
                self.timed_field(open, reward, *time, *reading)?
            }
            Course::Then { time, later } => {
                let later = self.field(later)?;
                let (reward, error) = self.listed(&later)?;
                let values = self.timed_field(open, reward, *time, Reading::At)?;
                self.with_error(values, error)?
            }
            Course::Total(reward) => self.total_field(open, reward)?,
            Course::LongRun(reward) => self.long_run_field(reward)?,
        };
        values.within(&graph, open, settled)
    }

    /// Adds a relative error.
    fn with_error(&self, field: Field, error: f64) -> Result<Field> {
        let factor = Field::Constant(Estimate::within(1.0, error));
        field.chain(&self.graph, vec![(Binary::Multiply, factor)])
    }

    fn stopped(&mut self, open: &Set) -> Result<Subchain> {
        let start = self.graph.initial_distribution()?;
        self.chain(&Stopping {
            moving: open.clone(),
            start,
            has_all: true,
        })
    }

    fn kept_field(&mut self, solved: Solved) -> Result<Field> {
        Ok(Field::solved(self.keep(solved)?))
    }

    fn timed_field(
        &mut self,
        open: &Set,
        reward: OffsetVector,
        time: f64,
        reading: Reading,
    ) -> Result<Field> {
        let chain = self.stopped(open)?;
        let solved = self.solve(&chain, None, &[reward], Sharing::Alone, |task| {
            analysis::backward(task, time, reading)
        })?;
        self.kept_field(solved)
    }

    fn total_field(&mut self, open: &Set, reward: &Function) -> Result<Field> {
        let chain = self.stopped(open)?;
        let inside = chain.index.vector(&self.graph.indicator(open)?)?;
        let rewards = [self.laid_out(&chain.index, reward, open)?];
        let mut totals = self.solve(&chain, None, &rewards, Sharing::Alone, |task| {
            analysis::totals(task, &inside)
        })?;
        self.kept_field(totals.remove(0))
    }

    /// Each recurrent class has one value, and a transient marking the mean of where it ends.
    fn long_run_field(&mut self, reward: &Function) -> Result<Field> {
        let graph = self.graph.clone();
        let whole = self.stopped(graph.markings())?;
        let rewards = whole.index.vector(reward)?;
        if whole.chain.sole_recurrent_class()?.is_some() {
            let steady = self.limit(&Start::initial(&graph)?, Sharing::Ranks)?;
            return Ok(Field::Constant(steady.weigh(&rewards)?));
        }

        let (mut recurrent, classes) = graph.recurrent_classes()?;
        let mut values = graph.masked(reward, &recurrent)?;
        let mut error = 0.0f64;
        for class in classes {
            let chain = graph.closed(&class, graph.rates()?, reward)?;
            let precision = self.precision();
            let mean = self.solve(&chain, None, &[], Sharing::Ranks, |task| {
                let (vector, report) = analysis::stationary(task)?;
                Solved::new(vector, report, precision).weigh(&chain.index.vector(reward)?)
            })?;
            values = values.add(&graph.masked(&graph.forest().constant(mean.value)?, &class)?)?;
            error = error.max(mean.relative_error());
            recurrent = recurrent.union(&class)?;
        }
        let earning = graph.select(&values, |value| value > 0.0)?;
        let transient = graph.leading_to(&earning)?.difference(&recurrent)?;
        let mut field = Field::Exact(values.clone());
        if !transient.is_empty() {
            field = self
                .total_field(&transient, &graph.flow(&transient, &values)?)?
                .within(&graph, &transient, field)?;
        }
        self.with_error(field, error)
    }
}
