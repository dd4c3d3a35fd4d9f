//! What every vectorised loop is made of.

use crate::blocks::LANES;

/// Compiles a function for AVX-512 and AVX2 as well as for the baseline.
macro_rules! vectorised {
    ($function:item) => {
        #[multiversion::multiversion(targets(
            "x86_64+avx512f+avx512vl+avx512dq+avx512bw",
            "x86_64+avx2"
        ))]
        $function
    };
}
pub(crate) use vectorised;

/// Marks a loop whose body is a vector instruction already. The compiler would otherwise vectorise
/// it a second time, across its turns, with gathers and scatters that are several times slower.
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
pub(super) struct Lanes([f64; LANES]);
