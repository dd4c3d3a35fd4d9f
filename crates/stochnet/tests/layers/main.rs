//! The crates are a stack, and so are the modules of each.

mod crates;
mod modules;
mod paths;

const LAYERS: [&str; 6] = [
    "stochnet-dd",
    "stochnet-petri",
    "stochnet-space",
    "stochnet-solve",
    "stochnet",
    "stochnet-cli",
];
