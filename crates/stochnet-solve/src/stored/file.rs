//! The bytes of a file: a header and some vectors, each with a checksum.
//!
//! Invariant: a file is written under another name, and takes the place of the old one only once it
//! is whole on disk.

use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crc32fast::Hasher;
use rayon::prelude::*;

use super::header::Header;
use crate::error::{Error, Result};
use crate::petri::AtomicFile;
use crate::resources::Ranks;
use crate::vector::{Extent, Location, Values, Vector};

const MAGIC: &[u8; 8] = b"STOCHNET";
const VERSION: u32 = 1;
/// The magic, the version and the length of the header.
const PREAMBLE: usize = 16;
const CHECKSUM: u64 = 4;

/// Where the vectors lie in a file.
struct Body {
    file: Arc<File>,
    path: PathBuf,
    start: u64,
    states: u64,
}

impl Body {
    fn start_of(&self, vector: u8) -> u64 {
        self.states
            .saturating_mul(8)
            .saturating_add(CHECKSUM)
            .saturating_mul(vector.into())
            .saturating_add(self.start)
    }

    fn at(&self, byte: u64) -> Extent {
        Extent::new(self.file.clone(), byte, &self.path)
    }

    fn values(&self, vector: u8) -> Extent {
        self.at(self.start_of(vector))
    }

    fn checksum(&self, vector: u8) -> Extent {
        self.at(self.start_of(vector + 1) - CHECKSUM)
    }
}

/// The checksum of some bytes, and their number.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
struct Digest {
    sum: u64,
    len: u64,
}

impl Digest {
    fn of(bytes: &[u8]) -> Self {
        Self {
            sum: crc32fast::hash(bytes).into(),
            len: bytes.len() as u64,
        }
    }

    /// That of some stretches of bytes, one after another.
    fn joined(parts: &[Self]) -> Self {
        let mut whole = Hasher::new();
        for part in parts {
            whole.combine(&Hasher::new_with_initial_len(part.sum as u32, part.len));
        }
        Self {
            sum: whole.finalize().into(),
            len: parts.iter().map(|part| part.len).sum(),
        }
    }
}

/// The checksum of a vector over all ranks. `also` sees each chunk.
fn checksum(
    vector: &Vector,
    also: impl Fn(Range<usize>, &[f64]) -> Result<()> + Sync,
) -> Result<u32> {
    let chunks = vector.location.chunks().map(|states| {
        let values = vector.get(states.clone())?;
        also(states, &values)?;
        Ok(Digest::of(bytemuck::cast_slice(&values)))
    });
    let own = Digest::joined(&chunks.collect::<Result<Vec<_>>>()?);
    Ok(Digest::joined(&vector.location.ranks.gather(&[own])?.concat()).sum as u32)
}

fn require_little_endian(path: &Path) -> Result<()> {
    if cfg!(target_endian = "little") {
        Ok(())
    } else {
        Err(Error::stored(path, "needs a little-endian machine"))
    }
}

pub(crate) struct StoredFile {
    pub header: Header,
    body: Body,
}

impl StoredFile {
    /// Reads and checks all but the vectors.
    pub fn open(path: &Path) -> Result<Self> {
        require_little_endian(path)?;
        let file = File::open(path).map_err(Error::reading(path))?;
        let len = file.metadata().map_err(Error::reading(path))?.len();
        let mut body = Body {
            file: Arc::new(file),
            path: path.into(),
            start: 0,
            states: 0,
        };
        let refuse = |problem: &str| Err(Error::stored(path, problem));
        let head = |bytes: u64| {
            let mut head = vec![0u8; bytes.min(len) as usize];
            body.at(0).read(0, &mut head)?;
            Result::Ok(head)
        };

        let preamble = head(PREAMBLE as u64)?;
        if !MAGIC.starts_with(&preamble[..preamble.len().min(MAGIC.len())]) {
            return refuse("is not a checkpoint or a distribution of stochnet");
        }
        let [_, _, version, length] = preamble.as_chunks::<4>().0 else {
            return refuse("is cut short");
        };
        match u32::from_le_bytes(*version) {
            VERSION => {}
            other => {
                return refuse(&format!(
                    "has format version {other}, and this release reads version {VERSION}"
                ));
            }
        }
        let start = PREAMBLE as u64 + u64::from(u32::from_le_bytes(*length)) + CHECKSUM;
        if start > len {
            return refuse("is cut short");
        }
        let head = head(start)?;
        let (head, sum) = head.split_at(head.len() - CHECKSUM as usize);
        if crc32fast::hash(head).to_le_bytes() != sum {
            return refuse("is damaged: its header fails the checksum");
        }
        let header: Header = match serde_json::from_slice(&head[PREAMBLE..]) {
            Ok(header) => header,
            Err(error) => return refuse(&format!("has an unusable header: {error}")),
        };
        body.start = start;
        body.states = header.identity.states;
        match body.start_of(header.vectors) {
            whole if whole > len => refuse(&format!("is cut short: it has {len} bytes of {whole}")),
            whole if whole < len => refuse(&format!("is damaged: it has {len} bytes, not {whole}")),
            _ => Ok(Self { header, body }),
        }
    }

    /// One of the vectors, copied to `location` or, without one, left in the file.
    pub fn vector(&self, number: u8, location: Option<&Location>) -> Result<Vector> {
        let Self { header, body } = self;
        if number >= header.vectors {
            return Err(Error::stored(&body.path, "lacks a vector"));
        }
        let values = body.values(number);
        let vector = match location {
            Some(location) => location.vector(|states, chunk| values.read(states.start, chunk))?,
            None => Vector {
                location: Location::whole(body.states as usize),
                values: Values::Disk(values),
            },
        };
        let mut stored = [0u32];
        body.checksum(number).read(0, &mut stored)?;
        if checksum(&vector, |_, _| Ok(()))? != stored[0] {
            return Err(Error::stored(
                &body.path,
                "is damaged: its probabilities fail the checksum",
            ));
        }
        Ok(vector)
    }
}

/// All ranks write their shares of the vectors into one file.
pub(crate) fn write(
    path: &Path,
    header: &Header,
    vectors: &[&Vector],
    ranks: &Ranks,
) -> Result<()> {
    require_little_endian(path)?;
    let text = serde_json::to_vec(header).map_err(|error| Error::writing(path)(error.into()))?;
    let mut head = [
        &MAGIC[..],
        &VERSION.to_le_bytes(),
        &(text.len() as u32).to_le_bytes(),
        &text,
    ]
    .concat();
    head.extend(crc32fast::hash(&head).to_le_bytes());

    // The first rank owns the draft, and all open it.
    let is_first = ranks.rank() == 0;
    let draft = is_first
        .then(|| AtomicFile::create_shared(path))
        .transpose()
        .map_err(Error::writing(path))?;
    ranks.roll_call()?;
    let file = File::options()
        .write(true)
        .open(AtomicFile::shared_draft(path));
    let file = Arc::new(file.map_err(Error::writing(path))?);
    let body = Body {
        file,
        path: path.into(),
        start: head.len() as u64,
        states: header.identity.states,
    };

    for (number, vector) in (0..).zip(vectors) {
        let values = body.values(number);
        let sum = checksum(vector, |states, chunk| {
            // A method that has diverged must not replace a good checkpoint. Without an early exit,
            // the test is vectorised.
            let is_finite = chunk
                .iter()
                .fold(true, |all, value| all & value.is_finite());
            if is_finite {
                values.write(states.start, chunk)
            } else {
                Err(Error::OutOfRange)
            }
        })?;
        if is_first {
            body.checksum(number).write(0, &[sum])?;
        }
    }
    if is_first {
        body.at(0).write(0, &head)?;
    }

    // Every share is on disk before the draft takes the file's place.
    body.file.sync_all().map_err(Error::writing(path))?;
    ranks.roll_call()?;
    if let Some(draft) = draft {
        draft.commit().map_err(Error::writing(path))?;
    }
    ranks.roll_call()
}
