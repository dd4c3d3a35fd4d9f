//! Diagrams as bytes. `docs/formats.md` describes them.
//!
//! Invariant: a node that is read is checked and made canonical like any other, so no bytes can corrupt a forest.

use bitvec::prelude::*;
use rustc_hash::FxHashMap;

use crate::forest::Handle;
use crate::store::{Band, Cell, Kind, Level, NodeId, ONE, Store, ZERO};
use crate::{Error, Forest, Function, Matrix, Relation, Result, Set};

const MAGIC: &[u8; 8] = b"STOCHDD\n";
const VERSION: u32 = 1;

/// What the nodes of a diagram must be like.
#[derive(Clone, Copy)]
pub(crate) enum Form {
    Set,
    Relation,
    Matrix,
    Function,
    /// With what makes the code of a terminal canonical.
    Binary(fn(u64) -> u64),
}

fn damaged(problem: &str) -> Error {
    Error::Unreadable(format!("are damaged: {problem}"))
}

/// The words between the version and the checksum.
struct Words<'a>(&'a [[u8; 4]]);

impl<'a> Words<'a> {
    fn new(bytes: &'a [u8]) -> Result<Self> {
        let rest = bytes.strip_prefix(MAGIC).ok_or_else(|| Error::Unreadable("are not a saved diagram".into()))?;
        let ([version, words @ .., sum], []) = rest.as_chunks() else { return Err(damaged("they are cut short")) };
        match u32::from_le_bytes(*version) {
            VERSION if crc32fast::hash(&bytes[..bytes.len() - 4]).to_le_bytes() == *sum => Ok(Self(words)),
            VERSION => Err(damaged("they are cut short, or fail the checksum")),
            other => {
                Err(Error::Unreadable(format!("have format version {other}, and this release reads version {VERSION}")))
            }
        }
    }

    fn next(&mut self) -> Result<u32> {
        self.0.split_off_first().map(|word| u32::from_le_bytes(*word)).ok_or_else(|| damaged("they end too early"))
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

    /// The diagram, and by level whether its variable is zero-suppressed.
    pub(crate) fn load(&self, bytes: &[u8], name: &str, form: Form) -> Result<(Handle, BitVec)> {
        let mut words = Words::new(bytes)?;
        let variables = words.next()? as usize;
        let found: String = words.list()?.into_iter().filter_map(char::from_u32).take(100).collect();
        if (variables, found.as_str()) != (self.variables(), name) {
            let wanted = format!("a {name} over {}", self.variables());
            return Err(Error::Unreadable(format!(
                "hold a {} over {variables} variables, not {wanted}",
                found.escape_debug()
            )));
        }
        let suppressed = Vec::from_iter(words.list()?.into_iter().map(|variable| variable as usize));
        let own = crate::binary::levels(self, if name.starts_with("Zdd") { &suppressed } else { &[] })?;
        let read = |store: &mut Store| {
            let (mut words, mut nodes) = (Words(words.0), vec![ZERO]);
            while !words.0.is_empty() {
                let (level, node) = (words.next()?, words.list()?);
                nodes.push(store.restore(form, (level, &node), &nodes, &own)?);
            }
            let root = nodes[nodes.len() - 1];
            let is_whole = !matches!(form, Form::Set) || root == ZERO || store.level(root) == store.levels;
            if is_whole { Ok(root) } else { Err(damaged("the set lacks variables")) }
        };
        Ok((self.make(read)?, own))
    }
}

impl Store {
    fn restore(
        &mut self,
        form: Form,
        (level, words): (Level, &[u32]),
        earlier: &[NodeId],
        own: &BitSlice,
    ) -> Result<NodeId> {
        let invalid = || damaged("a node is invalid");
        let child = |store: &Self, number: u32| {
            earlier.get(number as usize).copied().filter(|&child| store.level(child) < level).ok_or_else(invalid)
        };
        match (form, level, words) {
            _ if level > self.levels => Err(invalid()),
            (_, 0, &[low, high]) => match (form, u64::from(low) | u64::from(high) << 32) {
                (Form::Binary(canonical), code) => self.coded(canonical(code)),
                (Form::Matrix | Form::Function, bits) => self.terminal(f64::from_bits(bits)),
                (_, bits) => Some(ONE).filter(|_| f64::from_bits(bits) == 1.0).ok_or_else(invalid),
            },
            (Form::Binary(_), _, &[low, high]) => self.binary_node(level, [child(self, low)?, child(self, high)?], own),
            (Form::Set, _, [_, ..]) if words.len().is_multiple_of(2) => {
                let edges = words.as_chunks().0.iter().map(|&[value, number]| Ok([value, child(self, number)?]));
                let edges = edges.collect::<Result<Vec<Cell>>>()?;
                let is_next = |&[_, child]: &Cell| child != ZERO && self.level(child) + 1 == level;
                let is_valid = edges.iter().all(is_next) && edges.is_sorted_by(|a, b| a[0] < b[0]);
                if is_valid { self.intern(Kind::Set, level, &edges) } else { Err(invalid()) }
            }
            (Form::Relation | Form::Matrix | Form::Function, _, [_, ..]) if words.len().is_multiple_of(4) => {
                let band = |&[first, last, to, number]: &[u32; 4]| {
                    let fits = last.checked_sub(first).and_then(|more| to.checked_add(more)).is_some();
                    let is_valid = fits && (to == first || !matches!(form, Form::Function));
                    if is_valid { Ok(Band { first, last, to, child: child(self, number)? }) } else { Err(invalid()) }
                };
                let bands = words.as_chunks().0.iter().map(band).collect::<Result<Vec<Band>>>()?;
                let follows =
                    |a: &Band, b: &Band| a.last < b.first || (a.first, a.last) == (b.first, b.last) && a.to < b.to;
                if bands.is_sorted_by(follows) { self.assemble_disjoint(level, bands) } else { Err(invalid()) }
            }
            _ => Err(invalid()),
        }
    }
}

impl Handle {
    pub(crate) fn to_bytes(&self, name: &str, suppressed: &[u32]) -> Result<Vec<u8>> {
        let mut words = vec![VERSION, self.forest.variables() as u32, name.chars().count() as u32];
        words.extend(name.chars().map(u32::from).chain([suppressed.len() as u32]).chain(suppressed.iter().copied()));
        self.forest.enter(|store| {
            let mut numbers = FxHashMap::from_iter([(ZERO, 0)]);
            for node in store.bottom_up(self.node()).into_iter().filter(|&node| node != ZERO) {
                let own = store.cells(node).as_flattened();
                words.extend([store.level(node), own.len() as u32]);
                let (start, (skip, step)) = (words.len(), store.kind(node).child_positions());
                words.extend(own);
                words[start..].iter_mut().skip(skip).step_by(step).for_each(|child| *child = numbers[child]);
                numbers.insert(node, numbers.len() as u32);
            }
        })?;
        let mut bytes = Vec::from_iter(MAGIC.iter().copied().chain(words.into_iter().flat_map(u32::to_le_bytes)));
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        Ok(bytes)
    }
}

macro_rules! portable {
    ($($diagram:ident),*) => {$(
        impl $diagram {
            /// The diagram as bytes, which every later release can read.
            pub fn to_bytes(&self) -> Result<Vec<u8>> {
                self.0.to_bytes(stringify!($diagram), &[])
            }

            /// Reads what [`to_bytes`](Self::to_bytes) gave, into a forest with as many variables.
            pub fn from_bytes(forest: &Forest, bytes: &[u8]) -> Result<Self> {
                Ok(Self(forest.load(bytes, stringify!($diagram), Form::$diagram)?.0))
            }

            /// A picture in the DOT language of Graphviz. Variables beyond `names` go by their numbers.
            pub fn to_dot(&self, names: &[&str]) -> Result<String> {
                self.0.to_dot(names, |store, terminal| format!("{:?}", store.value(terminal)).trim_end_matches(".0").into())
            }
        }
    )*};
}

portable!(Set, Relation, Matrix, Function);
