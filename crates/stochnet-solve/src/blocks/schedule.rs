//! The order in which threads update the blocks of a matrix, checked once so that the sweeps need
//! no locks.
//!
//! Invariant of a [`Schedule`], which only this file can make or change. Within each segment:
//!
//! 1. No two blocks have a state in common, and no block is in two lanes of a list of panels.
//! 2. A panel waits only for earlier ones.
//! 3. If a near term of a block in `panels` reads a block of that list, one of their two panels
//!    waits for the other.
//!
//! So while a thread writes the blocks of its panel, no other thread reads or writes them.

use std::ops::{Deref, Range};

use super::matrix::{BlockForm, LANES};
use crate::error::{Error, Result};

/// Blocks that are swept while the same states are in memory.
pub(crate) struct Segment {
    /// The states that are in memory with it. On disk they are its own.
    pub states: Range<usize>,
    /// Its blocks, in stretches of neighbours.
    pub strips: Vec<Range<usize>>,
    pub panels: Vec<Panel>,
    /// The panels for an update that reads only old values. They are fuller, and in the order of
    /// the states.
    pub unordered: Vec<Panel>,
}

/// Blocks that have the same diagonal and no entry between them.
pub(crate) struct Panel {
    pub(super) blocks: [u32; LANES],
    pub(super) lanes: u32,
    /// This many of the first panels must be finished before this one starts.
    pub after: u32,
}

impl Panel {
    /// The same panel in a list that lacks so many of the first.
    pub fn without_first(&self, panels: u32) -> Self {
        Self {
            after: self.after.saturating_sub(panels),
            ..*self
        }
    }

    /// The same panel with just the chosen blocks, which may be none.
    pub fn keeping(&self, is_chosen: impl Fn(u32) -> bool) -> Self {
        let mut kept = Self { lanes: 0, ..*self };
        for &block in self.blocks().iter().filter(|&&block| is_chosen(block)) {
            kept.blocks[kept.lanes as usize] = block;
            kept.lanes += 1;
        }
        kept
    }

    pub fn blocks(&self) -> &[u32] {
        &self.blocks[..self.lanes as usize]
    }
}

/// A matrix with this rank's segments, in the order of a sweep. Neither can be changed.
#[derive(Default)]
pub(crate) struct Schedule {
    matrix: BlockForm,
    segments: Vec<Segment>,
}

/// A segment of a [`Schedule`], with the matrix that it was checked against.
#[derive(Clone, Copy)]
pub(crate) struct CheckedSegment<'a> {
    matrix: &'a BlockForm,
    segment: &'a Segment,
}

/// What is wrong with a schedule.
#[derive(Debug, PartialEq)]
enum Fault {
    BlocksOverlap,
    UnknownOrRepeatedBlock,
    WaitsForLaterPanel,
    Race,
}

impl Schedule {
    pub(super) fn new(matrix: BlockForm, segments: Vec<Segment>) -> Result<Self> {
        match check(&matrix, &segments) {
            Ok(()) => Ok(Self { matrix, segments }),
            Err(fault) => Err(Error::Threads(format!(
                "the sweep's schedule is unsafe ({fault:?}), which is a bug in stochnet"
            ))),
        }
    }

    pub fn segments(&self) -> impl ExactSizeIterator<Item = CheckedSegment<'_>> {
        self.segments.iter().map(|segment| CheckedSegment {
            matrix: &self.matrix,
            segment,
        })
    }

    pub fn segment(&self, position: usize) -> Option<CheckedSegment<'_>> {
        Some(CheckedSegment {
            matrix: &self.matrix,
            segment: self.segments.get(position)?,
        })
    }

    /// The states of the longest segment.
    pub fn longest_segment(&self) -> usize {
        self.segments
            .iter()
            .map(|segment| segment.states.len())
            .max()
            .unwrap_or(0)
    }

    /// The bytes of the matrix and of the panels.
    pub fn memory(&self) -> usize {
        let panels = self
            .segments
            .iter()
            .map(|segment| segment.panels.len() + segment.unordered.len());
        self.matrix.memory() + panels.sum::<usize>() * size_of::<Panel>()
    }
}

impl Deref for Schedule {
    type Target = BlockForm;

    fn deref(&self) -> &BlockForm {
        &self.matrix
    }
}

impl<'a> CheckedSegment<'a> {
    pub fn matrix(self) -> &'a BlockForm {
        self.matrix
    }
}

impl Deref for CheckedSegment<'_> {
    type Target = Segment;

    fn deref(&self) -> &Segment {
        self.segment
    }
}

fn check(matrix: &BlockForm, segments: &[Segment]) -> std::result::Result<(), Fault> {
    if !matrix.blocks.is_sorted_by(|a, b| a.states().end <= b.start) {
        return Err(Fault::BlocksOverlap);
    }
    // By block, its panel in the list that is being checked.
    let mut panel_of = vec![None; matrix.blocks.len()];
    for segment in segments {
        for (panels, is_in_place) in [(&segment.panels, true), (&segment.unordered, false)] {
            enter(panels, &mut panel_of)?;
            // An update that writes to a second vector cannot disturb a reader.
            if is_in_place {
                check_reads(matrix, panels, &panel_of)?;
            }
            for &block in panels.iter().flat_map(Panel::blocks) {
                panel_of[block as usize] = None;
            }
        }
    }
    Ok(())
}

/// Enters the panel of each block, and checks rules 1 and 2.
fn enter(panels: &[Panel], panel_of: &mut [Option<u32>]) -> std::result::Result<(), Fault> {
    for (position, panel) in (0..).zip(panels) {
        if panel.after > position {
            return Err(Fault::WaitsForLaterPanel);
        }
        for &block in panel.blocks() {
            match panel_of.get_mut(block as usize) {
                Some(own @ None) => *own = Some(position),
                _ => return Err(Fault::UnknownOrRepeatedBlock),
            }
        }
    }
    Ok(())
}

/// Checks rule 3.
fn check_reads(
    matrix: &BlockForm,
    panels: &[Panel],
    panel_of: &[Option<u32>],
) -> std::result::Result<(), Fault> {
    for (reader, panel) in (0..).zip(panels) {
        for &block in panel.blocks() {
            for term in &matrix.terms[matrix.blocks[block as usize].near_terms()] {
                for &writer in panel_of[matrix.blocks_of(matrix.sources(term))]
                    .iter()
                    .flatten()
                {
                    let is_ordered = writer < panel.after || reader < panels[writer as usize].after;
                    if !is_ordered {
                        return Err(Fault::Race);
                    }
                }
            }
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::blocks::matrix::{Block, Shape, Term};

    const LEN: usize = 4;

    /// Blocks of four states. Each pair is a block and the first of the four states that it reads.
    fn matrix(blocks: usize, reads: &[(usize, usize)]) -> BlockForm {
        let mut matrix = BlockForm::default();
        for block in 0..blocks {
            let first = matrix.terms.len();
            for &(_, source) in reads.iter().filter(|(reader, _)| *reader == block) {
                matrix.terms.push(Term {
                    source,
                    scale: 1.0,
                    target: 0,
                    shape: Shape::Run(LEN as u32),
                });
            }
            let terms = first..matrix.terms.len();
            matrix.blocks.push(Block {
                start: LEN * block,
                len: LEN,
                terms,
                far: 0,
                diagonal: 0,
                profile: 0,
                exit: 0.0,
            });
        }
        matrix
    }

    fn panels(list: &[(&[u32], u32)]) -> Vec<Panel> {
        let panel = |&(members, after): &(&[u32], u32)| {
            let mut blocks = [0; LANES];
            blocks[..members.len()].copy_from_slice(members);
            Panel {
                blocks,
                lanes: members.len() as u32,
                after,
            }
        };
        list.iter().map(panel).collect()
    }

    fn verdict(matrix: &BlockForm, panels: Vec<Panel>, unordered: Vec<Panel>) -> Option<Fault> {
        check(
            matrix,
            &[Segment {
                states: 0..matrix.states(),
                strips: Vec::new(),
                panels,
                unordered,
            }],
        )
        .err()
    }

    #[test]
    fn each_rule_is_checked() {
        // Block 2 reads across blocks 0 and 1.
        let mut matrix = matrix(3, &[(2, 2)]);
        let in_place = |list: &[(&[u32], u32)]| verdict(&matrix, panels(list), Vec::new());
        assert_eq!(in_place(&[(&[0, 1], 0), (&[2], 1)]), None);
        assert_eq!(in_place(&[(&[2], 0), (&[0], 1), (&[1], 1)]), None);
        assert_eq!(
            in_place(&[(&[0], 0), (&[1], 0), (&[2], 1)]),
            Some(Fault::Race)
        );
        assert_eq!(in_place(&[(&[0], 0), (&[1, 2], 1)]), Some(Fault::Race));
        assert_eq!(
            in_place(&[(&[0, 1], 1), (&[2], 1)]),
            Some(Fault::WaitsForLaterPanel)
        );
        assert_eq!(
            in_place(&[(&[0, 0], 0)]),
            Some(Fault::UnknownOrRepeatedBlock)
        );
        assert_eq!(in_place(&[(&[3], 0)]), Some(Fault::UnknownOrRepeatedBlock));

        let aside = |list: &[(&[u32], u32)]| verdict(&matrix, Vec::new(), panels(list));
        assert_eq!(aside(&[(&[0, 1, 2], 0)]), None);
        assert_eq!(
            aside(&[(&[0, 1], 0), (&[1], 0)]),
            Some(Fault::UnknownOrRepeatedBlock)
        );

        matrix.blocks[1].start -= 1;
        assert_eq!(
            verdict(&matrix, Vec::new(), Vec::new()),
            Some(Fault::BlocksOverlap)
        );
        assert!(Schedule::new(matrix, Vec::new()).is_err());
    }

    #[test]
    fn a_schedule_passes_just_if_no_two_panels_that_can_run_at_once_share_a_state() {
        let mut rng = Rng::with_seed(1);
        let mut passed = 0;
        for _ in 0..3000 {
            let count = rng.usize(2..7);
            let mut read = |_| (rng.usize(..count), rng.usize(..=LEN * (count - 1)));
            let reads = Vec::from_iter((0..2).map(&mut read));
            let mut order = Vec::from_iter(0..count as u32);
            rng.shuffle(&mut order);
            let list = Vec::from_iter(
                order
                    .chunks(1)
                    .zip(0..)
                    .map(|(block, at)| (block, rng.u32(0..=at))),
            );

            let position = |block: usize| {
                order
                    .iter()
                    .position(|&other| other as usize == block)
                    .unwrap()
            };
            let can_overlap = |a: usize, b: usize| (list[a.max(b)].1 as usize) <= a.min(b);
            let races = |&(reader, first): &(usize, usize)| {
                (first..first + LEN)
                    .any(|state| can_overlap(position(reader), position(state / LEN)))
            };
            let expected = reads.iter().any(races).then_some(Fault::Race);
            passed += usize::from(expected.is_none());
            assert_eq!(
                verdict(&matrix(count, &reads), panels(&list), Vec::new()),
                expected
            );
        }
        assert!(passed > 100, "{passed}");
    }
}
