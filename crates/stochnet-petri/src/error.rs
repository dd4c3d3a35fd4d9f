//! What can be wrong with a net.

use std::fmt;
use std::path::PathBuf;

/// The result of reading, building or firing a net.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a net could not be read, built or fired.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file could not be read.
    #[error("cannot read {}: {cause}", path.display())]
    Io {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// A file could not be written. If it existed, it is unchanged.
    #[error("cannot write {}: {cause}", path.display())]
    Write {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// The description of the net is faulty.
    #[error("{message}{}", on_new_line(location.as_deref()))]
    #[non_exhaustive]
    Invalid {
        /// What is wrong.
        message: String,
        /// Where, if the net came from text.
        location: Option<Box<Location>>,
    },
    /// A transition's rate, weight, guard or multiplicity is unusable in a marking where it
    /// matters.
    #[error("the {quantity} of `{transition}` is {value} in the marking [{marking}]; \
        it must be {}", quantity.demand())]
    #[non_exhaustive]
    BadValue {
        /// The transition's name.
        transition: String,
        /// Which of its expressions is at fault.
        quantity: Quantity,
        /// What that came to.
        value: f64,
        /// The marking, in words.
        marking: String,
    },
    /// A firing would put more tokens in a place than 32 bits can count.
    #[error(
        "firing `{transition}` would put more than {} tokens in `{place}`; \
         the net may be unbounded",
        u32::MAX
    )]
    #[non_exhaustive]
    TooManyTokens {
        /// The transition's name.
        transition: String,
        /// The place's name.
        place: String,
    },
    /// A diagram operation failed.
    #[error(transparent)]
    Diagram(#[from] stochnet_dd::Error),
}

fn on_new_line(location: Option<&Location>) -> String {
    location.map_or(String::new(), |location| format!("\n{location}"))
}

impl Error {
    pub(crate) fn invalid(message: impl Into<String>) -> Self {
        Self::Invalid {
            message: message.into(),
            location: None,
        }
    }
}

/// One of the expressions on a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The rate of a timed transition.
    Rate,
    /// The weight of an immediate transition.
    Weight,
    /// The `when` condition.
    Guard,
    /// The multiplicity of an arc.
    Multiplicity,
}

impl Quantity {
    fn demand(self) -> &'static str {
        match self {
            Self::Rate | Self::Weight => "finite and not negative",
            Self::Guard => "a number",
            Self::Multiplicity => "whole and not negative",
        }
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Rate => "rate",
            Self::Weight => "weight",
            Self::Guard => "guard",
            Self::Multiplicity => "multiplicity of an arc",
        })
    }
}

/// A position in a model's text. It displays as the file, line and column, and the line itself with
/// a marker.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Location {
    pub(crate) file: String,
    pub(crate) line: usize,
    pub(crate) column: usize,
    pub(crate) width: usize,
    pub(crate) text: String,
}

impl Location {
    /// The file's path, or a description of the text where there is no file.
    pub fn file(&self) -> &str {
        &self.file
    }

    /// The line, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The column in characters, from 1.
    pub fn column(&self) -> usize {
        self.column
    }

    /// The text of the line.
    pub fn text(&self) -> &str {
        &self.text
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Of a very long line, this many characters are shown on either side of the marker.
        const CONTEXT: usize = 100;
        let Self {
            file,
            line,
            column,
            width,
            text,
        } = self;
        let skipped = (column - 1).saturating_sub(CONTEXT);
        let printable = |c: char| {
            if c.is_control() && c != '\t' {
                char::REPLACEMENT_CHARACTER
            } else {
                c
            }
        };
        let shown: String = text
            .chars()
            .skip(skipped)
            .take(2 * CONTEXT)
            .map(printable)
            .collect();
        let indent: String = shown
            .chars()
            .take(column - 1 - skipped)
            .map(|c| if c == '\t' { c } else { ' ' })
            .collect();
        let margin = " ".repeat(line.to_string().len());
        writeln!(f, "{margin}--> {file}:{line}:{column}")?;
        writeln!(f, "{line} | {shown}")?;
        write!(
            f,
            "{margin} | {indent}{}",
            "^".repeat((*width).clamp(1, CONTEXT))
        )
    }
}

/// The end of a message about an unknown name: the known name that is closest, if one is close.
pub(crate) fn suggestion<'a>(unknown: &str, known: impl Iterator<Item = &'a str>) -> String {
    // A longer name is no slip of the fingers, and comparing it would take long.
    const LONGEST: usize = 63;
    const MOST_LETTERS_MISSING: usize = 2;
    let length = unknown.chars().count();
    if length > LONGEST {
        return String::new();
    }
    let lowered = unknown.to_lowercase();
    let close = known.filter(|name| name.chars().count().abs_diff(length) <= MOST_LETTERS_MISSING);
    let distances = close.map(|name| (strsim::osa_distance(&name.to_lowercase(), &lowered), name));
    // One letter in three may be wrong, but not all of them.
    let tolerance = length.div_ceil(3).min(length.saturating_sub(1));
    match distances.min() {
        Some((distance, name)) if distance <= tolerance => format!("; did you mean `{name}`?"),
        _ => String::new(),
    }
}
