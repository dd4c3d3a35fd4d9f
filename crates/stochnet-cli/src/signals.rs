//! What the signals do.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// The status of a run that was interrupted, as the shells have it.
pub const INTERRUPTED: u8 = 130;

/// Makes a file that passes the size limit of the process an error, and not its end.
pub fn survive_file_limit() {
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Makes Ctrl-C and a request to terminate set `flag`. A second Ctrl-C ends the process at once.
/// Where a handler cannot be set, the signal ends the process as usual, and the last checkpoint
/// stands.
pub fn interrupt_gently(flag: &Arc<AtomicBool>) {
    _ = flag::register_conditional_shutdown(SIGINT, INTERRUPTED.into(), flag.clone());
    for signal in [SIGINT, SIGTERM] {
        _ = flag::register(signal, flag.clone());
    }
}
