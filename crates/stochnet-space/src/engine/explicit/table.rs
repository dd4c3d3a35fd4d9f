//! A numbered set of markings, packed into one arena.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::petri::Marking;

/// Set on every byte of a count but its last.
const MORE: u8 = 0x80;
const BITS_PER_BYTE: u32 = 7;
/// A slot of the hash table, at the size that the table has while it doubles.
const BYTES_PER_SLOT: usize = 9;

#[derive(Default)]
pub(super) struct Table {
    /// Each count in LEB128: seven bits to a byte, the lowest first.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
}

fn pack(marking: &Marking, bytes: &mut Vec<u8>) {
    for &(mut tokens) in marking.iter() {
        while tokens >= MORE.into() {
            bytes.push(tokens as u8 | MORE);
            tokens >>= BITS_PER_BYTE;
        }
        bytes.push(tokens as u8);
    }
}

fn packed<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    let number = number as usize;
    let start = if number == 0 { 0 } else { ends[number - 1] };
    &bytes[start..ends[number]]
}

impl Table {
    pub fn len(&self) -> u32 {
        self.ends.len() as u32
    }

    pub fn get(&self, number: u32) -> Marking {
        let bytes = packed(&self.bytes, &self.ends, number);
        let mut counts = Vec::with_capacity(bytes.len());
        for digits in bytes.split_inclusive(|&byte| byte < MORE) {
            let mut count = 0;
            for &byte in digits.iter().rev() {
                count = (count << BITS_PER_BYTE) | u32::from(byte & !MORE);
            }
            counts.push(count);
        }
        counts.into()
    }

    pub fn find(&self, marking: &Marking) -> Option<u32> {
        let mut key = Vec::new();
        pack(marking, &mut key);
        self.find_packed(&key)
    }

    fn find_packed(&self, key: &[u8]) -> Option<u32> {
        self.numbers
            .find(FxBuildHasher.hash_one(key), |&number| {
                packed(&self.bytes, &self.ends, number) == key
            })
            .copied()
    }

    /// The number of a marking. A new marking gets the next one.
    pub fn insert(&mut self, marking: &Marking) -> u32 {
        let start = self.bytes.len();
        pack(marking, &mut self.bytes);
        if let Some(number) = self.find_packed(&self.bytes[start..]) {
            self.bytes.truncate(start);
            return number;
        }
        let number = self.len();
        self.ends.push(self.bytes.len());
        let hash = |&number: &u32| FxBuildHasher.hash_one(packed(&self.bytes, &self.ends, number));
        self.numbers.insert_unique(hash(&number), number, hash);
        number
    }

    pub fn memory(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + BYTES_PER_SLOT * self.numbers.capacity()
    }
}
