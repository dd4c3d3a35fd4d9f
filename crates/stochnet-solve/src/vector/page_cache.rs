//! What can be asked of the system's page cache. None of it changes what is read, so a refusal is
//! harmless.

pub(super) use system::{bypass, expect_scattered_reads, holds};

#[cfg(target_os = "linux")]
mod system {
    use std::fs::File;
    use std::io::IoSliceMut;

    use rustix::fs::{Advice, OFlags, fadvise, fcntl_getfl, fcntl_setfl};
    use rustix::io::{Errno, ReadWriteFlags, preadv2};

    /// Whether a byte can be read without the device.
    pub fn holds(file: &File, byte: u64) -> bool {
        let mut buffer = [0];
        let buffers = &mut [IoSliceMut::new(&mut buffer)];
        preadv2(file, buffers, byte, ReadWriteFlags::NOWAIT) != Err(Errno::AGAIN)
    }

    /// Turns direct I/O on or off. Linux writes back and drops the cached pages that a direct
    /// transfer meets, so the two kinds may take turns.
    pub fn bypass(file: &File, is_direct: bool) {
        if let Ok(mut flags) = fcntl_getfl(file) {
            flags.set(OFlags::DIRECT, is_direct);
            _ = fcntl_setfl(file, flags);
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

    pub fn holds(_: &File, _: u64) -> bool {
        true
    }

    pub fn bypass(_: &File, _: bool) {}

    pub fn expect_scattered_reads(_: &File, _: bool) {}
}
