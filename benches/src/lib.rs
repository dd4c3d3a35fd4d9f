//! What the benchmarks share.

use stochnet::{Net, Result};

/// One of the nets in `examples/models`, with its parameter `N` set.
pub fn model(name: &str, n: u32) -> Result<Net> {
    Ok(Net::open(format!("{}/../examples/models/{name}.gspn", env!("CARGO_MANIFEST_DIR")))?.with_param("N", n)?)
}
