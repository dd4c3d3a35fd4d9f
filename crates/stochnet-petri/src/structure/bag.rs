//! Bags, and the branch-and-bound tree of their subbags (sections 2.1 and 2.2).

use std::collections::VecDeque;

/// A set whose elements may occur several times, kept as ascending pairs of an element and its
/// multiplicity.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Bag<T>(Vec<(T, u32)>);

/// What to do with a node of a [power-set tree](Bag::power_set_tree).
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Visit<A> {
    /// Go on below it, with this attribute.
    Descend(A),
    /// Generate nothing below it.
    Prune,
    /// Give up the whole tree.
    Abort,
}

impl<T> Default for Bag<T> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<T: Copy + Ord> Bag<T> {
    /// The empty bag.
    pub fn new() -> Self {
        Self::default()
    }

    /// The elements, ascending, each with its multiplicity.
    pub fn iter(&self) -> impl Iterator<Item = (T, u32)> + Clone {
        self.0.iter().copied()
    }

    /// The distinct elements, ascending.
    pub fn elements(&self) -> impl Iterator<Item = T> + Clone {
        self.iter().map(|(element, _)| element)
    }

    /// How often an element occurs.
    pub fn count(&self, element: T) -> u32 {
        self.0
            .binary_search_by_key(&element, |&(element, _)| element)
            .map_or(0, |position| self.0[position].1)
    }

    /// The sum of the multiplicities.
    pub fn len(&self) -> u64 {
        self.iter().map(|(_, count)| u64::from(count)).sum()
    }

    /// Whether there are no elements.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether `other` has every element at least as often.
    pub fn is_subbag(&self, other: &Self) -> bool {
        self.iter()
            .all(|(element, count)| count <= other.count(element))
    }

    /// The multiplicities added.
    #[must_use]
    pub fn sum(&self, other: &Self) -> Self {
        self.iter().chain(other.iter()).collect()
    }

    /// The larger of each multiplicity.
    #[must_use]
    pub fn union(&self, other: &Self) -> Self {
        self.difference(other).sum(other)
    }

    /// The smaller of each multiplicity.
    #[must_use]
    pub fn intersection(&self, other: &Self) -> Self {
        self.iter()
            .map(|(element, count)| (element, count.min(other.count(element))))
            .collect()
    }

    /// The multiplicities subtracted, but not below 0.
    #[must_use]
    pub fn difference(&self, other: &Self) -> Self {
        self.iter()
            .map(|(element, count)| (element, count.saturating_sub(other.count(element))))
            .collect()
    }

    /// Generates the subbags breadth first, each once, as a tree whose root is the empty bag. A
    /// child adds some of one element that is greater than all in its parent.
    ///
    /// `visit` gets the parent's attribute, the child, and what the child has added. Returns false
    /// if it aborted.
    pub fn power_set_tree<A>(
        &self,
        root: A,
        mut visit: impl FnMut(&A, &Self, (T, u32)) -> Visit<A>,
    ) -> bool {
        let mut queue = VecDeque::from([(Self::new(), 0, root)]);
        while let Some((mut subbag, next, attribute)) = queue.pop_front() {
            for (position, &(element, most)) in self.0.iter().enumerate().skip(next) {
                for count in 1..=most {
                    subbag.0.push((element, count));
                    match visit(&attribute, &subbag, (element, count)) {
                        Visit::Descend(attribute) => {
                            queue.push_back((subbag.clone(), position + 1, attribute))
                        }
                        Visit::Prune => {}
                        Visit::Abort => return false,
                    }
                    subbag.0.pop();
                }
            }
        }
        true
    }
}

impl<T: Copy + Ord> FromIterator<(T, u32)> for Bag<T> {
    fn from_iter<I: IntoIterator<Item = (T, u32)>>(pairs: I) -> Self {
        let mut pairs: Vec<_> = pairs.into_iter().filter(|&(_, count)| count > 0).collect();
        pairs.sort_unstable();
        let mut bag: Vec<(T, u32)> = Vec::with_capacity(pairs.len());
        for (element, count) in pairs {
            match bag.last_mut() {
                Some((last, total)) if *last == element => *total = total.saturating_add(count),
                _ => bag.push((element, count)),
            }
        }
        Self(bag)
    }
}
