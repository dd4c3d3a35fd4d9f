//! The structure of a net's immediate transitions, after Nielsen and Kleinrock, "Data structures
//! and algorithms for extended state space and structural level reduction of the GSPN model"
//! (1994). Section numbers are theirs.
//!
//! A [`Structure`] answers three kinds of question:
//!
//! - how immediate transitions relate: covers, conflicts, causes and confusion (section 2);
//! - which of them can fire at once in a marking, and how likely each combination is (section 3);
//! - which of them a timed firing can enable, and in which markings (section 4).
//!
//! [`Net::reduce`](crate::Net::reduce) builds on these.
//!
//! ```
//! use stochnet_petri::{Net, structure::Structure};
//!
//! let net: Net = "
//!     place jobs = 3, left, right;
//!     immediate go_left:  jobs -> left weight 1;
//!     immediate go_right: jobs -> right weight 3;
//! ".parse()?;
//!
//! // All three jobs choose at once, in four ways.
//! let combinations = Structure::new(&net).combinations(&net.initial_marking())?;
//! assert_eq!(combinations.len(), 4);
//! assert!(combinations.iter().any(|(_, probability)| (probability - 27.0 / 64.0).abs() < 1e-15));
//! # Ok::<(), stochnet_petri::Error>(())
//! ```

mod bag;
mod region;
mod shape;
mod partition;
mod relations;
mod enabling_graph;
mod concurrency;
mod enabling;
mod trees;

pub use bag::{Bag, Visit};
pub use enabling::Enablings;
pub use enabling_graph::EnablingGraph;
pub use region::Region;
pub use relations::Structure;
pub use trees::EnabledBag;

pub(crate) use enabling::Sequence;
pub(crate) use region::{TokenRange, UNLIMITED};
