//! Numbers in a file. They are read and written, never mapped, so a full or failing disk gives an
//! error and not a signal, and the file adds nothing to the resident size.

use std::fs::File;
use std::io;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;

use crate::error::{Error, Result};

/// The states that one thread takes at a time.
pub(crate) const CHUNK: usize = 1 << 14;
/// A temporary file has whole pages of this size, which direct I/O needs.
pub(super) const PAGE_BYTES: usize = 4096;

/// A file from some byte on, as an array.
pub(crate) struct Extent {
    file: Arc<File>,
    start: u64,
    /// What to name in an error.
    path: PathBuf,
    /// A new buffer for each chunk would cost as many page faults as the copy.
    buffers: Mutex<Vec<Vec<u64>>>,
}

/// Room for some values of a file, with whatever was in it before.
pub(crate) struct Buffer<'a, T> {
    owner: &'a Extent,
    words: Vec<u64>,
    len: usize,
    values: PhantomData<T>,
}

impl<T: Pod> Deref for Buffer<'_, T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &bytemuck::cast_slice(&self.words)[..self.len]
    }
}

impl<T: Pod> DerefMut for Buffer<'_, T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut bytemuck::cast_slice_mut(&mut self.words)[..self.len]
    }
}

impl<T> Drop for Buffer<'_, T> {
    fn drop(&mut self) {
        if self.words.len() <= 2 * CHUNK {
            self.owner
                .buffers
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .push(std::mem::take(&mut self.words));
        }
    }
}

impl Extent {
    pub fn new(file: Arc<File>, start: u64, path: &Path) -> Self {
        Self {
            file,
            start,
            path: path.into(),
            buffers: Mutex::default(),
        }
    }

    pub fn buffer<T: Pod>(&self, len: usize) -> Buffer<'_, T> {
        let spare = self
            .buffers
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .pop();
        let needed = (len * size_of::<T>()).div_ceil(8);
        let words = spare
            .filter(|words| words.len() >= needed)
            .unwrap_or_else(|| vec![0; needed]);
        Buffer {
            owner: self,
            words,
            len,
            values: PhantomData,
        }
    }

    pub fn get<T: Pod>(&self, values: Range<usize>) -> Result<Buffer<'_, T>> {
        let mut buffer = self.buffer(values.len());
        self.read(values.start, &mut buffer)?;
        Ok(buffer)
    }

    /// Zeros in a file that has no name, and so goes however the run ends.
    pub fn temporary(folder: &Path, bytes: u64) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(Error::writing(folder))?;
        let bytes = bytes.next_multiple_of(PAGE_BYTES as u64);
        reserve(&file, bytes).map_err(Error::writing(folder))?;
        Ok(Self::new(Arc::new(file), 0, folder))
    }

    pub fn read<T: Pod>(&self, at: usize, values: &mut [T]) -> Result<()> {
        read_at(
            &self.file,
            bytemuck::cast_slice_mut(values),
            self.byte::<T>(at),
        )
        .map_err(Error::reading(&self.path))
    }

    pub fn write<T: Pod>(&self, at: usize, values: &[T]) -> Result<()> {
        write_at(&self.file, bytemuck::cast_slice(values), self.byte::<T>(at))
            .map_err(Error::writing(&self.path))
    }

    pub(super) fn file(&self) -> &File {
        &self.file
    }

    fn byte<T>(&self, at: usize) -> u64 {
        self.start + at as u64 * size_of::<T>() as u64
    }
}

pub(crate) fn free_space(folder: &Path) -> Result<u64> {
    fs4::available_space(folder).map_err(Error::writing(folder))
}

/// Takes the space now where the file system can, so that nobody else takes it during the run.
fn reserve(file: &File, bytes: u64) -> io::Result<()> {
    match fs4::FileExt::allocate(file, bytes) {
        Err(error) if error.kind() == io::ErrorKind::StorageFull => Err(error),
        _ => file.set_len(bytes),
    }
}

#[cfg(unix)]
use std::os::unix::fs::FileExt;

#[cfg(unix)]
fn read_at(file: &File, bytes: &mut [u8], at: u64) -> io::Result<()> {
    file.read_exact_at(bytes, at)
}

#[cfg(unix)]
fn write_at(file: &File, bytes: &[u8], at: u64) -> io::Result<()> {
    file.write_all_at(bytes, at)
}

#[cfg(not(unix))]
fn read_at(file: &File, bytes: &mut [u8], at: u64) -> io::Result<()> {
    at_position(file, at, |mut file| io::Read::read_exact(&mut file, bytes))
}

#[cfg(not(unix))]
fn write_at(file: &File, bytes: &[u8], at: u64) -> io::Result<()> {
    at_position(file, at, |mut file| io::Write::write_all(&mut file, bytes))
}

/// A file has one cursor, so the threads take turns.
#[cfg(not(unix))]
fn at_position(
    mut file: &File,
    at: u64,
    transfer: impl FnOnce(&File) -> io::Result<()>,
) -> io::Result<()> {
    static TURN: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let _turn = TURN.lock();
    io::Seek::seek(&mut file, io::SeekFrom::Start(at)).and_then(|_| transfer(file))
}
