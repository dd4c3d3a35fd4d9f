//! The inner loops, compiled for several instruction sets and chosen at run time.
//!
//! No loop fuses a multiplication with an addition or depends on the width of a register, so every processor and
//! every number of threads gives the same digits.
#![allow(unsafe_code)]
#![allow(clippy::needless_range_loop, reason = "a loop over the lanes is how a vector instruction is written")]

/// Compiles a function for AVX-512 and AVX2 as well as for the baseline.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512vl+avx512dq+avx512bw", "x86_64+avx2"))]
        $function
    };
}
pub(crate) use vectorised;

mod crew;
mod gather;
mod pages;
mod panel;
mod shared;
mod stream;
mod transpose;

pub(crate) use crew::{Crew, Update, Window};
pub(crate) use gather::{Far, add_term};
pub(crate) use pages::{release, zeros};
pub(crate) use stream::accumulate;

/// The blocks that are swept at once, and the partial sums that a reduction keeps.
pub(crate) const LANES: usize = 8;

/// Marks a loop whose body is a vector instruction already. The compiler would otherwise vectorise it a second time,
/// across its turns, with gathers and scatters that are several times slower.
#[inline(always)]
pub(crate) fn keep_turns_apart() {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: this is no instruction at all.
    unsafe {
        std::arch::asm!("", options(nomem, nostack, preserves_flags))
    };
}

/// One value for each lane, on a cache line of its own.
#[derive(Clone, Copy, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C, align(64))]
struct Lanes([f64; LANES]);
