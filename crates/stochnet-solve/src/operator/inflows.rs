//! The entries of the generator, one by one, for the passes that are no product: those of
//! aggregation.

use std::ops::Range;

use rayon::prelude::*;

use super::placement::Operator;
use super::sources::Sources;
use crate::blocks::{Block, BlockForm, Diagonal, Term};
use crate::error::Result;
use crate::vector::{Values, Vector};

/// Some entries into one block.
pub(crate) struct Inflow<'a> {
    /// The states that the entries may come from.
    pub sources: Range<usize>,
    /// The states of the block.
    pub targets: Range<usize>,
    matrix: &'a BlockForm,
    entries: Entries<'a>,
}

enum Entries<'a> {
    Term(&'a Term),
    Inside(&'a Diagonal),
}

impl Inflow<'_> {
    /// Calls `visit(source, target, rate)` for each entry, counting from the first source and the
    /// first target.
    #[inline(always)]
    pub fn for_each(&self, mut visit: impl FnMut(usize, usize, f64)) {
        match self.entries {
            Entries::Term(term) => self.matrix.for_each_in(
                term.shape,
                #[inline(always)]
                |source, target, rate| {
                    visit(source, term.target as usize + target, term.scale * rate)
                },
            ),
            Entries::Inside(diagonal) => {
                for (target, sources, rates) in diagonal.columns() {
                    for (&source, &rate) in sources.iter().zip(rates) {
                        visit(source as usize, target, rate);
                    }
                }
            }
        }
    }
}

impl Operator {
    /// All the entries into a block.
    pub fn inflows<'a>(&'a self, block: &'a Block) -> impl Iterator<Item = Inflow<'a>> {
        let matrix = &self.matrix;
        let inflow = move |sources, entries| Inflow {
            sources,
            targets: block.states(),
            matrix,
            entries,
        };
        let inside = inflow(
            block.states(),
            Entries::Inside(&matrix.diagonals[block.diagonal]),
        );
        let terms = matrix.terms[block.terms.clone()].iter();
        terms
            .map(move |term| inflow(matrix.sources(term), Entries::Term(term)))
            .chain([inside])
    }

    /// Calls `visit(task, inflow, values)` for all the entries into the blocks of each task, with
    /// the values that `x` has in their sources. The blocks must be this rank's. The tasks run in
    /// parallel, and each in a fixed order.
    pub fn for_each_inflow<T: Send>(
        &self,
        x: &Vector,
        tasks: &mut [(&[u32], T)],
        visit: impl Fn(&mut T, &Inflow<'_>, &[f64]) -> Result<()> + Sync,
    ) -> Result<()> {
        let matrix = &self.matrix;
        let mut on_blocks = |sources: Sources<'_>, is_due: &(dyn Fn(usize) -> bool + Sync)| {
            tasks.par_iter_mut().try_for_each(|(blocks, task)| {
                for &block in blocks.iter().filter(|&&block| is_due(block as usize)) {
                    for inflow in self.inflows(&matrix.blocks[block as usize]) {
                        visit(task, &inflow, &sources.get(inflow.sources.clone())?)?;
                    }
                }
                Ok(())
            })
        };
        let mut values = match &x.values {
            Values::Disk(file) => return on_blocks(Sources::Disk(file), &|_| true),
            Values::Memory(values) => &values[..],
        };
        // What other ranks hold arrives segment by segment.
        self.routes.walk(
            matrix,
            &self.location,
            &mut values,
            &mut Default::default(),
            |segment, values, arrivals| {
                let is_in_segment = |block: usize| {
                    let strip = segment.strips.partition_point(|strip| strip.end <= block);
                    segment
                        .strips
                        .get(strip)
                        .is_some_and(|strip| strip.contains(&block))
                };
                on_blocks(
                    Sources::Memory((self.location.states.start, values), arrivals),
                    &is_in_segment,
                )
            },
        )
    }

    /// The blocks of this rank.
    pub fn own_blocks(&self) -> Range<usize> {
        self.matrix.blocks_of(self.location.states.clone())
    }
}
