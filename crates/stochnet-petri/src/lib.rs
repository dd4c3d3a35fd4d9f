//! Generalised stochastic Petri nets (GSPNs).
//!
//! A [`Net`] comes from a file, from text or from a [`NetBuilder`]. It knows its firing rule, and an [`Encoding`]
//! turns its transitions into decision diagrams. The feature `xml`, which is on by default, adds PNML and the files
//! of GreatSPN and PIPE to the `.gspn` language.
//!
//! ```
//! use stochnet_petri::Net;
//!
//! let net: Net = "
//!     param N = 2;
//!     place idle = N, busy;
//!     timed start:  idle -> busy rate 0.5 servers inf;
//!     timed finish: busy -> idle rate 4;
//! ".parse()?;
//! let net = net.with_param("N", 3)?;
//!
//! let marking = net.initial_marking();
//! let (start, rate) = net.enabled(&marking)?[0];
//! assert_eq!(rate, 1.5);
//! assert_eq!(net.describe(&net.fire(start, &marking)?), "idle = 2, busy = 1");
//! # Ok::<(), stochnet_petri::Error>(())
//! ```

mod builder;
mod dot;
mod encoding;
mod error;
mod expr;
mod firing;
mod invariants;
mod marking;
mod net;
mod pump;
mod reader;
mod recipe;
mod reduction;
mod save;
mod source;
pub mod structure;
mod text;
mod transition;
#[cfg(feature = "xml")]
mod xml;

pub use stochnet_dd as dd;

pub use builder::{NetBuilder, TransitionBuilder};
pub use encoding::{Encoding, Event};
pub use error::{Error, Location, Quantity, Result};
pub use expr::Expr;
pub use invariants::Invariant;
pub use marking::Marking;
pub use net::{Measure, Net, Place, PlaceId};
pub use pump::Pump;
pub use reader::NetReader;
pub use reduction::{KeptSubnet, Obstacle, Reduction};
pub use save::{Format, Written};
pub use transition::{Arc, Servers, Transition, TransitionId};
