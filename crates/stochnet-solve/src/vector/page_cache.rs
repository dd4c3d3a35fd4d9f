//! Tells the system which parts of a file will be read. Advice never changes what is read, so a
//! refusal is harmless.

pub(super) use system::{expect_scattered_reads, is_cached, read_ahead, write_out};

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::io::IoSliceMut;
    use std::num::NonZero;
    use std::ops::Range;

    use rustix::fs::{Advice, fadvise};
    use rustix::io::{ReadWriteFlags, preadv2};

    /// Linux cuts longer advice to read short.
    const LONGEST_ADVICE: u64 = 128 << 10;

    pub fn is_cached(file: &File, byte: u64) -> bool {
        let mut buffer = [0];
        let buffers = &mut [IoSliceMut::new(&mut buffer)];
        preadv2(file, buffers, byte, ReadWriteFlags::NOWAIT) != Err(rustix::io::Errno::AGAIN)
    }

    pub fn read_ahead(file: &File, bytes: Range<u64>) {
        for at in bytes.clone().step_by(LONGEST_ADVICE as usize) {
            let len = NonZero::new(LONGEST_ADVICE.min(bytes.end - at));
            _ = fadvise(file, at, len, Advice::WillNeed);
        }
    }

    /// Starts to write some bytes to the device, so that their pages are soon free for others.
    pub fn write_out(file: &File, bytes: Range<u64>) {
        if let Some(len) = NonZero::new(bytes.end - bytes.start) {
            _ = fadvise(file, bytes.start, Some(len), Advice::DontNeed);
        }
    }

    /// Whether the system should stop guessing what comes next.
    pub fn expect_scattered_reads(file: &File, is_scattered: bool) {
        let advice = if is_scattered {
            Advice::Random
        } else {
            Advice::Normal
        };
        _ = fadvise(file, 0, None, advice);
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::fs::File;
    use std::ops::Range;

    pub fn is_cached(_: &File, _: u64) -> bool {
        true
    }

    pub fn read_ahead(_: &File, _: Range<u64>) {}

    pub fn write_out(_: &File, _: Range<u64>) {}

    pub fn expect_scattered_reads(_: &File, _: bool) {}
}
