//! What can go wrong in a forest.

/// The result of a diagram operation.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a diagram operation gave no result. The forest and all its diagrams remain usable.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The live nodes do not fit in the memory budget.
    #[error("the decision diagrams need more than their budget of {budget} bytes")]
    OutOfMemory {
        /// The budget in bytes.
        budget: usize,
    },
    /// The live nodes do not fit behind 32-bit ids.
    #[error("the decision diagrams have outgrown their 32-bit node ids")]
    OutOfNodes,
    /// An observer asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// The operands belong to different forests.
    #[error("the diagrams belong to different forests")]
    ForeignDiagram,
    /// A state has the wrong number of values.
    #[error("a state has {found} values, but the forest has {expected} variables")]
    StateLength {
        /// The number of variables in the forest.
        expected: usize,
        /// The number of values given.
        found: usize,
    },
    /// A variable does not exist.
    #[error("there is no variable {0} in this forest")]
    UnknownVariable(usize),
    /// A variable was given twice where it may appear once.
    #[error("variable {0} is given twice")]
    RepeatedVariable(usize),
    /// Variables were given, or renamed, out of their order.
    #[error("the variables must keep their order")]
    OrderChanged,
    /// A set is too large for 64-bit indices.
    #[error("the set has 2^64 states or more, too many to index")]
    TooManyStates,
    /// A [`Shift`](crate::Shift) assigns a value, and accepts too many to list.
    #[error("an assignment to variable {0} must accept at most 65,536 values")]
    AssignmentTooWide(usize),
    /// Some bytes are not the diagram that they should be. The text says what they are instead.
    #[error("the bytes {0}")]
    Unreadable(String),
    /// A callback used the forest that called it.
    #[error("a callback used the forest while it was in the middle of an operation")]
    Reentered,
}
