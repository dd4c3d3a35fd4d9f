//! The chain as files for other tools.

use std::io::{self, Write};

use rustc_hash::FxHashSet;

use crate::dd::{OffsetMatrix, Part};
use crate::{Chain, Rates};

/// The rows whose entries are sorted at a time.
const BAND: u64 = 1 << 16;
/// The words that PRISM keeps for itself, apart from single capital letters.
const RESERVED: &str = "bool clock const ctmc double dtmc endinit endinvariant endmodule endobservables endrewards \
    endsystem false filter formula func global init int invariant label max mdp min module nondeterministic observable \
    observables of Pmax Pmin pomdp popta prob probabilistic pta rate rewards Rmax Rmin stochastic system true";

/// A file that describes a chain. All of them number the states as the chain does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Export {
    /// The generator with its diagonal, in Matrix Market's coordinate format, which counts from 1.
    MatrixMarket,
    /// The rates, as a `.tra` file of PRISM.
    Transitions,
    /// The marking of each state, as a `.sta` file of PRISM. The names of the places are made identifiers.
    States,
    /// The initial states and the deadlocks, as a `.lab` file of PRISM.
    Labels,
    /// The initial probability of each state, one to a line.
    Initial,
}

/// A row's columns and rates, ascending.
type Row = [(u64, u64, f64)];

impl Chain {
    /// Writes one file. The memory that it takes does not grow with a chain that is a diagram.
    pub fn export(&self, file: Export, output: impl Write) -> io::Result<()> {
        let (mut out, states) = (io::BufWriter::new(output), self.state_count());
        match file {
            Export::MatrixMarket => {
                let mut entries = self.entries();
                self.for_each_row(|_, row| {
                    entries += u128::from(!row.is_empty());
                    Ok(())
                })?;
                writeln!(out, "%%MatrixMarket matrix coordinate real general\n{states} {states} {entries}")?;
                self.for_each_row(|state, row| {
                    let (before, after) = row.split_at(row.partition_point(|&(_, to, _)| to < state));
                    let diagonal = [(state, state, -row.iter().map(|(.., rate)| rate).sum::<f64>())];
                    let mut entries = before.iter().chain(diagonal.iter().filter(|_| !row.is_empty())).chain(after);
                    entries.try_for_each(|(from, to, rate)| writeln!(out, "{} {} {rate:?}", from + 1, to + 1))
                })?;
            }
            Export::Transitions => {
                writeln!(out, "{states} {}", self.entries())?;
                self.for_each_row(|_, row| {
                    row.iter().try_for_each(|(from, to, rate)| writeln!(out, "{from} {to} {rate:?}"))
                })?;
            }
            Export::States => {
                writeln!(out, "({})", self.identifiers().join(","))?;
                for (state, marking) in (0..states).filter_map(|state| Some((state, self.marking(state)?))) {
                    writeln!(out, "{state}:({})", Vec::from_iter(marking.iter().map(u32::to_string)).join(","))?;
                }
            }
            Export::Labels => {
                writeln!(out, "0=\"init\" 1=\"deadlock\"")?;
                let mut initial = self.initial().iter();
                self.for_each_row(|state, row| match (initial.next() > Some(0.0), row.is_empty()) {
                    (true, true) => writeln!(out, "{state}: 0 1"),
                    (true, false) => writeln!(out, "{state}: 0"),
                    (false, true) => writeln!(out, "{state}: 1"),
                    (false, false) => Ok(()),
                })?;
            }
            Export::Initial => self.initial().iter().try_for_each(|probability| writeln!(out, "{probability:?}"))?,
        }
        out.flush()
    }

    fn identifiers(&self) -> Vec<String> {
        let mut taken = FxHashSet::default();
        let identifier = |(position, place): (usize, &crate::petri::Place)| {
            let mut word = place.name().trim_end_matches(']').replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            let is_reserved =
                RESERVED.split(' ').any(|known| known == word) || word.len() == 1 && "ACEFGIPRSUWX".contains(&word);
            if is_reserved || !word.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') {
                word.insert(0, '_');
            }
            while !taken.insert(word.clone()) {
                word += &format!("_{position}");
            }
            word
        };
        self.net().places().iter().enumerate().map(identifier).collect()
    }

    fn for_each_row(&self, mut visit: impl FnMut(u64, &Row) -> io::Result<()>) -> io::Result<()> {
        let states = self.state_count();
        let band = if matches!(self.rates(), Rates::Diagram(..)) { BAND } else { states };
        for first in (0..states).step_by(band as usize) {
            let (rows, mut entries) = (first..states.min(first + band), Vec::new());
            match self.rates() {
                Rates::Diagram(matrix, _) => list(matrix, &rows, &mut entries),
                rates => rates.for_each(|from, to, rate| entries.push((from, to, rate))),
            }
            entries.sort_unstable_by_key(|&(from, to, _)| (from, to));
            let mut rest = &entries[..];
            for state in rows {
                visit(
                    state,
                    rest.split_off(..rest.iter().take_while(|entry| entry.0 == state).count()).unwrap_or_default(),
                )?;
            }
        }
        Ok(())
    }
}

/// Lists the entries in some rows.
fn list(matrix: &OffsetMatrix, rows: &std::ops::Range<u64>, entries: &mut Vec<(u64, u64, f64)>) {
    let mut stack: Vec<Part> = matrix.root().into_iter().collect();
    while let Some(part) = stack.pop() {
        let tile = matrix.tile(part.tile);
        let common = rows.start.max(part.row)..rows.end.min(part.row + tile.rows());
        if tile.run().is_some() {
            entries.extend(common.map(|row| (row, part.column + (row - part.row), part.scale)));
        } else if !common.is_empty() {
            stack.extend(tile.parts().iter().map(|inner| part.place(inner)));
        }
    }
}
