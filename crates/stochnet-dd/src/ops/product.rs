//! Matrix products and row sums, over the reals or the Booleans.
//!
//! These are the matrix-diagram operations of Miner, "Efficient state space generation of GSPNs using decision
//! diagrams" (DSN 2002), on bands in place of single entries.

use smallvec::SmallVec;

use super::Pointwise;
use crate::Result;
use crate::store::{Band, NodeId, ONE, Op, Store, ZERO};

#[derive(Clone, Copy)]
pub(crate) enum Semiring {
    Real,
    Boolean,
}

impl Semiring {
    fn sum(self) -> Pointwise<'static> {
        match self {
            Self::Real => Pointwise::Sum,
            Self::Boolean => Pointwise::Or,
        }
    }
}

impl Store {
    pub fn product(&mut self, semiring: Semiring, a: NodeId, b: NodeId) -> Result<NodeId> {
        let level = self.level(a).max(self.level(b));
        let key = match (a, b, semiring) {
            (ZERO, ..) | (_, ZERO, _) => return Ok(ZERO),
            (ONE, other, _) | (other, ONE, _) => return Ok(other),
            _ if level == 0 => return self.terminal(self.value(a) * self.value(b)),
            (.., Semiring::Real) => Op::REAL_PRODUCT.of_two(a, b),
            (.., Semiring::Boolean) => Op::BOOLEAN_PRODUCT.of_two(a, b),
        };
        self.cached(key, |store| {
            let seconds = store.bands(b, level);
            let mut bands = SmallVec::<[(Band, ()); 4]>::new();
            for one in store.bands(a, level) {
                let (low, high) = (one.to, one.column(one.last));
                let meeting = &seconds[seconds.partition_point(|two| two.last < low)..];
                for two in meeting.iter().take_while(|two| two.first <= high) {
                    let (start, end) = (low.max(two.first), high.min(two.last));
                    let (first, last) = (one.first + (start - low), one.first + (end - low));
                    match store.product(semiring, one.child, two.child)? {
                        ZERO => {}
                        child => bands.push((Band { first, last, to: two.column(start), child }, ())),
                    }
                }
            }
            store.assemble(level, &mut bands, |store, group| store.sum_children(semiring, group))
        })
    }

    /// The diagonal matrix of the sums of the rows.
    pub fn row_sums(&mut self, semiring: Semiring, matrix: NodeId) -> Result<NodeId> {
        let level = self.level(matrix);
        let key = match semiring {
            _ if level == 0 => return Ok(matrix),
            Semiring::Real => Op::ROW_SUMS.of(matrix),
            Semiring::Boolean => Op::ROWS.of(matrix),
        };
        self.cached(key, |store| {
            let mut bands = SmallVec::<[(Band, ()); 4]>::new();
            for band in store.bands(matrix, level) {
                bands.push((Band { to: band.first, child: store.row_sums(semiring, band.child)?, ..band }, ()));
            }
            store.assemble(level, &mut bands, |store, group| store.sum_children(semiring, group))
        })
    }

    /// The identity on the states whose rows in a Boolean matrix are empty.
    pub fn empty_rows(&mut self, relation: NodeId) -> Result<NodeId> {
        let rows = self.row_sums(Semiring::Boolean, relation)?;
        self.pointwise(Pointwise::Custom(Op::EMPTY_ROWS, &|row, _| f64::from(row == 0.0)), rows, ZERO)
    }

    fn sum_children(&mut self, semiring: Semiring, group: &[(Band, ())]) -> Result<NodeId> {
        group.iter().try_fold(ZERO, |sum, (band, ())| self.pointwise(semiring.sum(), sum, band.child))
    }
}
