//! The long reads and writes of a sweep on disk, through the page cache or past it.
//!
//! A cache that is too small for the vector has lost each page by the time that the sweep comes
//! back to it, and to fill and empty it takes longer than the device does. Direct I/O avoids that,
//! but moves only whole pages, to and from whole pages of memory.
//!
//! Invariant: the pages of a [`Stretch`] in memory are those of the file.

use std::io::ErrorKind;
use std::ops::{Deref, DerefMut, Range};

use memmap2::MmapMut;

use super::disk::{Extent, PAGE_BYTES};
use super::page_cache;
use crate::error::{Error, Result};
use crate::resources::{self, HUGE_PAGE};
use crate::space::Bytes;

/// The values in a page.
const PAGE: usize = PAGE_BYTES / size_of::<f64>();
/// So many evenly spaced values tell whether a vector is in the page cache.
const PROBES: usize = 32;

/// The values of some consecutive states, with room for the rest of their first and last pages.
#[derive(Default)]
pub(crate) struct Stretch {
    memory: Option<MmapMut>,
    states: Range<usize>,
}

impl Stretch {
    /// The most states for which one huge page has room.
    pub const IN_HUGE_PAGE: usize = HUGE_PAGE / size_of::<f64>() - 2 * PAGE;

    fn states(&self) -> Range<usize> {
        self.states.clone()
    }

    pub fn covers(&self, states: &Range<usize>) -> bool {
        self.states.start <= states.start && states.end <= self.states.end
    }

    /// Makes room for so many states. It then holds none.
    pub fn reserve(&mut self, states: usize) -> Result<()> {
        self.states = 0..0;
        let bytes = (states + 2 * PAGE) * size_of::<f64>();
        if self
            .memory
            .as_ref()
            .is_none_or(|memory| memory.len() < bytes)
        {
            self.memory = None;
            self.memory = Some(resources::whole_pages(bytes)?);
        }
        Ok(())
    }

    /// Stands for other states from now on, with any values.
    pub fn move_to(&mut self, states: Range<usize>) -> Result<()> {
        self.reserve(states.len())?;
        self.states = states;
        Ok(())
    }

    /// The states of all pages that it touches.
    fn pages(&self) -> Range<usize> {
        self.states.start / PAGE * PAGE..self.states.end.next_multiple_of(PAGE)
    }

    /// Where some states of its pages are in its memory.
    fn positions(&self, states: Range<usize>) -> Range<usize> {
        let first = self.pages().start;
        states.start - first..states.end - first
    }

    /// The values of some states that it covers.
    pub fn part(&self, states: Range<usize>) -> &[f64] {
        match &self.memory {
            Some(memory) => &bytemuck::cast_slice(memory)[self.positions(states)],
            None => &[],
        }
    }

    fn part_mut(&mut self, states: Range<usize>) -> &mut [f64] {
        let positions = self.positions(states);
        match &mut self.memory {
            Some(memory) => &mut bytemuck::cast_slice_mut(memory)[positions],
            None => &mut [],
        }
    }

    /// Takes another's values for the states that both have.
    pub fn overlay(&mut self, other: &Self) {
        let both = self.states.start.max(other.states.start)..self.states.end.min(other.states.end);
        if !both.is_empty() {
            self.part_mut(both.clone())
                .copy_from_slice(other.part(both));
        }
    }
}

impl Deref for Stretch {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        self.part(self.states())
    }
}

impl DerefMut for Stretch {
    fn deref_mut(&mut self) -> &mut [f64] {
        self.part_mut(self.states())
    }
}

/// The way between a file and memory.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Access {
    Cached,
    Direct,
}

impl Access {
    /// The faster way for a sweep that reads the `states` of `file`, and works on so many `vectors`
    /// in all. It is direct if the page cache neither has the values nor has room for them.
    pub fn for_sweep(file: &Extent, states: usize, vectors: usize) -> Self {
        let bytes = (states * size_of::<f64>()) as u64;
        let probes = (0..bytes).step_by((states / PROBES).max(1) * size_of::<f64>());
        let cached = probes
            .clone()
            .filter(|&byte| page_cache::holds(file.file(), byte));
        let is_cold = 2 * cached.count() < probes.count();
        if is_cold && Bytes::available() < Bytes(bytes * vectors as u64) {
            Self::Direct
        } else {
            Self::Cached
        }
    }
}

/// A temporary file, for the time of a sweep. Meanwhile nothing else may read or write it.
pub(crate) struct Stream<'a> {
    file: &'a Extent,
    access: Access,
}

impl<'a> Stream<'a> {
    pub fn new(file: &'a mut Extent, access: Access) -> Self {
        // Left to guess, the system would fetch several times as much as is read.
        page_cache::expect_scattered_reads(file.file(), true);
        page_cache::bypass(file.file(), access == Access::Direct);
        Self { file, access }
    }

    /// A gap of up to so many states is cheaper to read than to skip. A call to the system takes as
    /// long as the copy of a page, and a solid-state device moves 128 KiB in the time that it takes
    /// to answer.
    pub fn gap(&self) -> usize {
        match self.access {
            Access::Cached => PAGE,
            Access::Direct => 32 * PAGE,
        }
    }

    /// Fills a stretch with the values of some states.
    pub fn read(&self, states: Range<usize>, stretch: &mut Stretch) -> Result<()> {
        stretch.move_to(states)?;
        let pages = stretch.pages();
        self.transfer(|file| file.read(pages.start, stretch.part_mut(pages.clone())))
    }

    /// Writes the values of a stretch, and leaves all others as they are.
    pub fn write(&self, stretch: &mut Stretch) -> Result<()> {
        if stretch.is_empty() {
            return Ok(());
        }
        // The first and the last page are completed from the file.
        let (states, pages) = (stretch.states(), stretch.pages());
        let mut neighbours = Stretch::default();
        for margin in [pages.start..states.start, states.end..pages.end] {
            self.read(margin.clone(), &mut neighbours)?;
            stretch.part_mut(margin).copy_from_slice(&neighbours);
        }
        self.transfer(|file| file.write(pages.start, stretch.part(pages.clone())))
    }

    /// A device whose blocks are larger than a page refuses a direct transfer. It gets cached ones.
    fn transfer(&self, mut attempt: impl FnMut(&Extent) -> Result<()>) -> Result<()> {
        match attempt(self.file) {
            Err(Error::Read { cause, .. } | Error::Write { cause, .. })
                if cause.kind() == ErrorKind::InvalidInput =>
            {
                page_cache::bypass(self.file.file(), false);
                attempt(self.file)
            }
            result => result,
        }
    }
}

impl Drop for Stream<'_> {
    fn drop(&mut self) {
        page_cache::bypass(self.file.file(), false);
        page_cache::expect_scattered_reads(self.file.file(), false);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Streams of both kinds take turns with plain writes, which leave dirty pages in the cache.
    #[test]
    fn a_file_holds_what_a_plain_vector_does() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in [1, PAGE - 1, PAGE, 5 * PAGE + 3, 70 * PAGE + 77] {
            let mut file = Extent::temporary(&std::env::temp_dir(), 8 * len as u64).unwrap();
            let mut plain = vec![0.0; len];
            let mut stretch = Stretch::default();
            for _ in 0..60 {
                let mut some_states = || {
                    let grid = [1, PAGE][rng.usize(..2)];
                    let [a, b] = [(); 2].map(|()| rng.usize(..=len) / grid * grid);
                    a.min(b)..a.max(b)
                };
                let [dirtied, written, read] = [(); 3].map(|()| some_states());
                plain[dirtied.clone()].fill_with(|| rng.f64());
                file.write(dirtied.start, &plain[dirtied]).unwrap();

                let access = [Access::Cached, Access::Direct][rng.usize(..2)];
                let stream = Stream::new(&mut file, access);
                plain[written.clone()].fill_with(|| rng.f64());
                stretch.move_to(written.clone()).unwrap();
                stretch.copy_from_slice(&plain[written]);
                stream.write(&mut stretch).unwrap();
                stream.read(read.clone(), &mut stretch).unwrap();
                assert_eq!(*stretch, plain[read]);
                drop(stream);
                assert_eq!(*file.get::<f64>(0..len).unwrap(), plain);
            }
        }
    }

    #[test]
    fn the_pages_of_a_stretch_are_pages_of_memory() {
        let mut stretch = Stretch::default();
        for states in [0..1, 3..PAGE, PAGE - 1..PAGE + 1, 7 * PAGE + 5..90 * PAGE] {
            stretch.move_to(states.clone()).unwrap();
            assert_eq!(
                stretch.as_ptr().addr() % PAGE_BYTES,
                8 * states.start % PAGE_BYTES
            );
            assert_eq!(stretch.part(stretch.pages()).len() % PAGE, 0);
        }
    }

    #[test]
    fn a_transfer_that_is_refused_as_direct_goes_through_the_cache() {
        let mut file = Extent::temporary(&std::env::temp_dir(), 80).unwrap();
        let stream = Stream::new(&mut file, Access::Direct);
        stream.transfer(|file| file.write(3, &[0.5])).unwrap();
        let mut stretch = Stretch::default();
        stream.read(2..5, &mut stretch).unwrap();
        assert_eq!(*stretch, [0.0, 0.5, 0.0]);
    }
}
