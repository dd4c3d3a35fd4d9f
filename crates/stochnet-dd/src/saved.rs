//! Diagrams as bytes. `docs/formats.md` describes them.
//!
//! Invariant: a node that is read is checked and made canonical like any other, so no bytes can
//! corrupt a forest.

use bitvec::prelude::*;
use rustc_hash::FxHashMap;

use crate::error::{Error, Result};
use crate::forest::{Forest, Handle};
use crate::store::{Band, Cell, Kind, Level, NodeId, ONE, Store, ZERO, join};

const MAGIC: &[u8; 8] = b"STOCHDD\n";
const VERSION: u32 = 1;
/// A message shows at most this much of the name in a damaged file.
const LONGEST_NAME: usize = 100;

/// What the nodes of a diagram must be like.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    Set,
    Relation,
    Matrix,
    Function,
    Binary {
        /// Makes the code of a terminal canonical.
        canonical: fn(u64) -> u64,
        is_zero_suppressed: bool,
    },
}

/// A diagram that has been read.
pub(crate) struct Loaded {
    pub handle: Handle,
    /// By level, whether its variable is zero-suppressed.
    pub suppressed: BitVec,
}

fn damaged(problem: &str) -> Error {
    Error::Unreadable(format!("are damaged: {problem}"))
}

fn invalid_node() -> Error {
    damaged("a node is invalid")
}

/// The words between the version and the checksum.
struct Words<'a>(&'a [[u8; 4]]);

impl<'a> Words<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self> {
        let Some(rest) = bytes.strip_prefix(MAGIC) else {
            return Err(Error::Unreadable("are not a saved diagram".into()));
        };
        let ([version, words @ .., checksum], []) = rest.as_chunks() else {
            return Err(damaged("they are cut short"));
        };
        let version = u32::from_le_bytes(*version);
        if version != VERSION {
            return Err(Error::Unreadable(format!(
                "have format version {version}, and this release reads version {VERSION}"
            )));
        }
        let checked = &bytes[..bytes.len() - checksum.len()];
        if crc32fast::hash(checked) != u32::from_le_bytes(*checksum) {
            return Err(damaged("they are cut short, or fail the checksum"));
        }
        Ok(Self(words))
    }

    fn next(&mut self) -> Result<u32> {
        self.0
            .split_off_first()
            .map(|word| u32::from_le_bytes(*word))
            .ok_or_else(|| damaged("they end too early"))
    }

    /// A length, and that many words.
    fn list(&mut self) -> Result<Vec<u32>> {
        (0..self.next()?).map(|_| self.next()).collect()
    }
}

impl Forest {
    /// A new forest with as many variables as a saved diagram needs.
    pub fn for_saved(bytes: &[u8]) -> Result<Self> {
        Ok(Self::new(Words::new(bytes)?.next()? as usize))
    }

    /// Reads a diagram that must have been saved under `name`.
    pub(crate) fn load(&self, bytes: &[u8], name: &str, form: Form) -> Result<Loaded> {
        let mut words = Words::new(bytes)?;
        let variables = words.next()? as usize;
        let found: String = words
            .list()?
            .into_iter()
            .filter_map(char::from_u32)
            .take(LONGEST_NAME)
            .collect();
        if variables != self.variables() || found != name {
            let wanted = format!("a {name} over {}", self.variables());
            return Err(Error::Unreadable(format!(
                "hold a {} over {variables} variables, not {wanted}",
                found.escape_debug()
            )));
        }
        let listed = Vec::from_iter(words.list()?.into_iter().map(|variable| variable as usize));
        let suppressed = match form {
            Form::Binary {
                is_zero_suppressed: true,
                ..
            } => self.level_set(&listed)?,
            _ => self.level_set(&[])?,
        };
        let handle = self.make(|store| {
            let reader = NodeReader {
                store,
                form,
                suppressed: &suppressed,
                nodes: vec![ZERO],
            };
            reader.read(Words(words.0))
        })?;
        Ok(Loaded { handle, suppressed })
    }
}

/// Checks nodes and enters them in the store. Children come before their parents.
struct NodeReader<'a> {
    store: &'a mut Store,
    form: Form,
    suppressed: &'a BitSlice,
    /// By their numbers in the file.
    nodes: Vec<NodeId>,
}

impl NodeReader<'_> {
    /// Reads all the nodes. The last is the root.
    fn read(mut self, mut words: Words<'_>) -> Result<NodeId> {
        let mut root = ZERO;
        while !words.0.is_empty() {
            let level = words.next()?;
            root = self.node(level, &words.list()?)?;
            self.nodes.push(root);
        }
        if matches!(self.form, Form::Set)
            && root != ZERO
            && self.store.level(root) != self.store.levels
        {
            return Err(damaged("the set lacks variables"));
        }
        Ok(root)
    }

    fn node(&mut self, level: Level, words: &[u32]) -> Result<NodeId> {
        if level > self.store.levels || words.is_empty() {
            return Err(invalid_node());
        }
        if level == 0 {
            return self.terminal(words);
        }
        match self.form {
            Form::Binary { .. } => self.binary_node(level, words),
            Form::Set => self.set_node(level, words),
            Form::Relation | Form::Matrix | Form::Function => self.matrix_node(level, words),
        }
    }

    /// An earlier node, which must lie below `level`.
    fn child(&self, level: Level, number: u32) -> Result<NodeId> {
        match self.nodes.get(number as usize) {
            Some(&child) if self.store.level(child) < level => Ok(child),
            _ => Err(invalid_node()),
        }
    }

    fn terminal(&mut self, words: &[u32]) -> Result<NodeId> {
        let &[low, high] = words else {
            return Err(invalid_node());
        };
        let bits = join([low, high]);
        match self.form {
            Form::Binary { canonical, .. } => self.store.coded(canonical(bits)),
            Form::Matrix | Form::Function => self.store.terminal(f64::from_bits(bits)),
            Form::Set | Form::Relation if f64::from_bits(bits) == 1.0 => Ok(ONE),
            Form::Set | Form::Relation => Err(invalid_node()),
        }
    }

    fn binary_node(&mut self, level: Level, words: &[u32]) -> Result<NodeId> {
        let &[low, high] = words else {
            return Err(invalid_node());
        };
        let children = [self.child(level, low)?, self.child(level, high)?];
        self.store.binary_node(level, children, self.suppressed)
    }

    /// The values must ascend, and each child must be on the next level.
    fn set_node(&mut self, level: Level, words: &[u32]) -> Result<NodeId> {
        let (pairs, []) = words.as_chunks() else {
            return Err(invalid_node());
        };
        let mut edges: Vec<Cell> = Vec::with_capacity(pairs.len());
        for &[value, number] in pairs {
            let child = self.child(level, number)?;
            let ascends = edges.last().is_none_or(|&[before, _]| before < value);
            if !ascends || child == ZERO || self.store.level(child) + 1 != level {
                return Err(invalid_node());
            }
            edges.push([value, child]);
        }
        self.store.intern(Kind::Set, level, &edges)
    }

    /// The bands must be in order, and stay within `u32`. Those of a function are on the diagonal.
    fn matrix_node(&mut self, level: Level, words: &[u32]) -> Result<NodeId> {
        let (quadruples, []) = words.as_chunks() else {
            return Err(invalid_node());
        };
        let mut bands: Vec<Band> = Vec::with_capacity(quadruples.len());
        for &[first, last, to, number] in quadruples {
            let fits = first <= last && to.checked_add(last - first).is_some();
            let is_in_place = to == first || !matches!(self.form, Form::Function);
            let follows = bands.last().is_none_or(|before| {
                let has_same_rows = before.first == first && before.last == last;
                before.last < first || (has_same_rows && before.to < to)
            });
            if !(fits && is_in_place && follows) {
                return Err(invalid_node());
            }
            bands.push(Band {
                first,
                last,
                to,
                child: self.child(level, number)?,
            });
        }
        self.store.assemble_disjoint(level, bands)
    }
}

impl Handle {
    pub(crate) fn to_bytes(&self, name: &str, suppressed: &[u32]) -> Result<Vec<u8>> {
        let mut words = vec![VERSION, self.forest.variables() as u32];
        words.push(name.chars().count() as u32);
        words.extend(name.chars().map(u32::from));
        words.push(suppressed.len() as u32);
        words.extend(suppressed);

        // Each node with its own words, in which the children are replaced by their numbers.
        self.forest.enter(|store| {
            let mut numbers = FxHashMap::from_iter([(ZERO, 0)]);
            for node in store
                .bottom_up(self.node())
                .into_iter()
                .filter(|&node| node != ZERO)
            {
                let own = store.cells(node).as_flattened();
                words.extend([store.level(node), own.len() as u32]);
                let start = words.len();
                words.extend(own);
                for position in store.kind(node).child_positions(own.len()) {
                    words[start + position] = numbers[&own[position]];
                }
                numbers.insert(node, numbers.len() as u32);
            }
        })?;

        let mut bytes = MAGIC.to_vec();
        bytes.extend(words.into_iter().flat_map(u32::to_le_bytes));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }
}
