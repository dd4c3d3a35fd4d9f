//! Long vectors on huge pages. A sweep reads from all over the vector, and on small pages it would
//! spend a third of its time on translating addresses.
#![allow(unsafe_code)]

use std::io;

use memmap2::MmapMut;

pub(crate) const HUGE_PAGE: usize = 2 << 20;

/// A vector of zeros, on huge pages where the system grants them.
pub(crate) fn zeros<T: Copy + Default>(len: usize) -> Vec<T> {
    // Zeroed memory comes untouched from the system, so the advice is in time.
    let mut vector = vec![T::default(); len];
    advise(&mut vector);
    vector
}

/// Zeros that begin on a page, as direct I/O needs them. Huge pages can double the speed of that.
pub(crate) fn whole_pages(bytes: usize) -> io::Result<MmapMut> {
    let mut memory = MmapMut::map_anon(bytes)?;
    advise(&mut memory);
    Ok(memory)
}

#[cfg(target_os = "linux")]
fn advise<T>(values: &mut [T]) {
    let bytes = size_of_val(values);
    let start = values.as_mut_ptr().cast::<u8>();
    let skipped = start.align_offset(HUGE_PAGE);
    if bytes.saturating_sub(skipped) >= HUGE_PAGE {
        // SAFETY: the range lies within `values`, and this advice changes no contents. A refusal is
        // harmless.
        unsafe {
            libc::madvise(
                start.add(skipped).cast(),
                (bytes - skipped) / HUGE_PAGE * HUGE_PAGE,
                libc::MADV_HUGEPAGE,
            )
        };
    }
}

#[cfg(not(target_os = "linux"))]
fn advise<T>(_: &mut [T]) {}

/// Hands freed memory back to the system. The allocator would keep it, and it would count against
/// the budget.
pub(crate) fn release() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this touches no memory that is in use.
    unsafe {
        libc::malloc_trim(0)
    };
}
