//! The values at the terminals of binary diagrams.

/// A value that fits in a terminal node. Equal values must have equal codes, and zero must have the
/// code 0.
pub trait Terminal: Copy + std::fmt::Debug {
    /// Names the type in a saved diagram, so that it is not read as another.
    const NAME: &'static str;

    /// The value's code.
    fn encode(self) -> u64;
    /// The value with this code.
    fn decode(code: u64) -> Self;
}

impl Terminal for bool {
    const NAME: &'static str = "bool";

    fn encode(self) -> u64 {
        self.into()
    }

    fn decode(code: u64) -> Self {
        code != 0
    }
}

macro_rules! terminals {
    ($($integer:ty),*; $($float:ty),*) => {
        $(impl Terminal for $integer {
            const NAME: &'static str = stringify!($integer);

            fn encode(self) -> u64 {
                self as u64
            }

            fn decode(code: u64) -> Self {
                code as Self
            }
        })*
        $(impl Terminal for $float {
            const NAME: &'static str = stringify!($float);

            fn encode(self) -> u64 {
                // Adding zero turns -0.0 into 0.0.
                let canonical = if self.is_nan() { Self::NAN } else { self + 0.0 };
                canonical.to_bits().into()
            }

            fn decode(code: u64) -> Self {
                Self::from_bits(code as _)
            }
        })*
    };
}

terminals!(u8, u16, u32, u64, i8, i16, i32, i64; f32, f64);
