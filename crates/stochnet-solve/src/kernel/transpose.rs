//! Turns rows sideways into lanes, and back. Their number `W` is a multiple of four.

/// `lanes[i][lane] = rows[lane][i]`
#[inline]
pub(super) fn to_lanes<const W: usize>(rows: [&[f64]; W], lanes: &mut [[f64; W]]) {
    assert!(W.is_multiple_of(4) && rows.iter().all(|row| row.len() == lanes.len()));
    let mut done = 0;
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: the processor has AVX, and the lengths are equal.
        done = unsafe { avx::to_lanes(&rows, lanes) };
    }
    for (position, lanes) in lanes.iter_mut().enumerate().skip(done) {
        *lanes = rows.map(|row| row[position]);
    }
}

/// `rows[lane][i] = lanes[i][lane]`
#[inline]
pub(super) fn from_lanes<const W: usize>(lanes: &[[f64; W]], mut rows: [&mut [f64]; W]) {
    assert!(W.is_multiple_of(4) && rows.iter().all(|row| row.len() == lanes.len()));
    let mut done = 0;
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx") {
        // SAFETY: the processor has AVX, and the lengths are equal.
        done = unsafe { avx::from_lanes(lanes, &mut rows) };
    }
    for (position, lanes) in lanes.iter().enumerate().skip(done) {
        for (row, value) in rows.iter_mut().zip(*lanes) {
            row[position] = value;
        }
    }
}

/// Both functions go four positions at a time, and return how far they came.
#[cfg(target_arch = "x86_64")]
mod avx {
    use std::arch::x86_64::{
        _mm256_loadu2_m128d, _mm256_storeu_pd, _mm256_unpackhi_pd, _mm256_unpacklo_pd,
    };
    use std::array::from_fn;

    /// # Safety
    /// Each pointer must be good for four numbers.
    #[target_feature(enable = "avx")]
    #[inline]
    unsafe fn four_by_four(from: [*const f64; 4], to: [*mut f64; 4]) {
        for half in [0, 2] {
            // SAFETY: every access is within the four numbers.
            unsafe {
                let even = _mm256_loadu2_m128d(from[2].add(half), from[0].add(half));
                let odd = _mm256_loadu2_m128d(from[3].add(half), from[1].add(half));
                _mm256_storeu_pd(to[half], _mm256_unpacklo_pd(even, odd));
                _mm256_storeu_pd(to[half + 1], _mm256_unpackhi_pd(even, odd));
            }
        }
    }

    /// Calls `visit(position, lane)` for each square of four positions and four lanes, and returns
    /// how far it came. Rows often lie a power of two apart and compete for one set of the cache,
    /// so only four are open at a time.
    #[inline(always)]
    fn for_each_square<const W: usize>(len: usize, mut visit: impl FnMut(usize, usize)) -> usize {
        const STRETCH: usize = 64;
        let end = len / 4 * 4;
        for start in (0..end).step_by(STRETCH) {
            for quarter in 0..W / 4 {
                for group in start / 4..end.min(start + STRETCH) / 4 {
                    visit(4 * group, 4 * quarter);
                }
            }
        }
        end
    }

    /// # Safety
    /// The processor must have AVX, and each row must be as long as `lanes`.
    #[target_feature(enable = "avx")]
    pub unsafe fn to_lanes<const W: usize>(rows: &[&[f64]; W], lanes: &mut [[f64; W]]) -> usize {
        let rows = rows.map(<[f64]>::as_ptr);
        let len = lanes.len();
        let lanes = lanes.as_mut_ptr().cast::<f64>();
        // SAFETY: each row has the four positions of the square, and each position its four lanes.
        for_each_square::<W>(len, |at, lane| unsafe {
            four_by_four(
                from_fn(|k| rows[lane + k].add(at)),
                from_fn(|k| lanes.add((at + k) * W + lane)),
            )
        })
    }

    /// # Safety
    /// The processor must have AVX, and each row must be as long as `lanes`.
    #[target_feature(enable = "avx")]
    pub unsafe fn from_lanes<const W: usize>(
        lanes: &[[f64; W]],
        rows: &mut [&mut [f64]; W],
    ) -> usize {
        let rows = rows.each_mut().map(|row| row.as_mut_ptr());
        let len = lanes.len();
        let lanes = lanes.as_ptr().cast::<f64>();
        // SAFETY: each row has the four positions of the square, and each position its four lanes.
        for_each_square::<W>(len, |at, lane| unsafe {
            four_by_four(
                from_fn(|k| lanes.add((at + k) * W + lane)),
                from_fn(|k| rows[lane + k].add(at)),
            )
        })
    }
}
