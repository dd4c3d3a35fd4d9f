//! Questions about a net, in the continuous stochastic logic with rewards (CSL) and in CTL.
//!
//! A [`Property`] comes from text, through [`Net::with_property`](crate::Net::with_property), or
//! from the calls here. It speaks of tangible markings.
//!
//! ```
//! use stochnet_petri::{Net, Property, property::Path};
//!
//! let net: Net = "place up = 2; timed fail: up -> rate 0.001 servers inf;".parse()?;
//! let net = net.with_property("safe", "P>=0.99 [ G<=24 #up > 0 ]")?;
//!
//! let works = net.expression("#up > 0")?;
//! let safe = Property::probability(Path::always(works).within(24.0)).at_least(0.99);
//! assert!(safe.is_condition() && net.property("safe").is_some());
//! # Ok::<(), stochnet_petri::Error>(())
//! ```

#[doc(hidden)]
pub mod formula;
mod calls;

pub use calls::{Path, Property};
pub use formula::Filter;
