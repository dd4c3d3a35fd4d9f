//! A numbered set of markings, packed into one arena.

use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::petri::Marking;

#[derive(Default)]
pub(super) struct Table {
    /// Each token count takes seven bits to a byte, with the top bit set on all but its last byte.
    bytes: Vec<u8>,
    ends: Vec<usize>,
    numbers: HashTable<u32>,
}

fn pack(marking: &Marking, bytes: &mut Vec<u8>) {
    for &(mut tokens) in marking.iter() {
        while tokens >= 0x80 {
            bytes.push(tokens as u8 | 0x80);
            tokens >>= 7;
        }
        bytes.push(tokens as u8);
    }
}

fn packed<'a>(bytes: &'a [u8], ends: &[usize], number: u32) -> &'a [u8] {
    &bytes[number.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[number as usize]]
}

impl Table {
    pub fn len(&self) -> u32 {
        self.ends.len() as u32
    }

    pub fn get(&self, number: u32) -> Marking {
        let counts = packed(&self.bytes, &self.ends, number).split_inclusive(|&byte| byte < 0x80);
        let unpack = |bytes: &[u8]| bytes.iter().rev().fold(0, |tokens, byte| tokens << 7 | u32::from(byte & 0x7f));
        counts.map(unpack).collect::<Vec<_>>().into()
    }

    pub fn find(&self, marking: &Marking) -> Option<u32> {
        let mut key = Vec::new();
        pack(marking, &mut key);
        self.find_packed(&key)
    }

    fn find_packed(&self, key: &[u8]) -> Option<u32> {
        self.numbers
            .find(FxBuildHasher.hash_one(key), |&number| packed(&self.bytes, &self.ends, number) == key)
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
        self.bytes.len() + size_of_val(&self.ends[..]) + 9 * self.numbers.capacity()
    }
}
