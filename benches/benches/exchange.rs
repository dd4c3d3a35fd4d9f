//! Counts what ranks with equal shares of Kanban must receive in one sweep, without making a
//! vector.

use std::error::Error;
use std::ops::Range;

use stochnet::Chain;
use stochnet::dd::OffsetMatrix;
use stochnet::space::Rates;
use stochnet_benches::model;

/// A piece of the matrix that reads no more states than this fetches them all, as a leaf of the
/// block form does.
const LEAF: u64 = 1 << 15;

/// The states outside a share that flow into it.
fn received(matrix: &OffsetMatrix, share: &Range<u64>) -> u64 {
    let (mut stack, mut ranges) = (Vec::from_iter(matrix.root()), Vec::new());
    while let Some(part) = stack.pop() {
        let tile = matrix.tile(part.tile);
        let columns = share.start.max(part.column)..share.end.min(part.column + tile.columns());
        if columns.is_empty() || share.start <= part.row && part.row + tile.rows() <= share.end {
            continue;
        } else if tile.run().is_some() {
            ranges.push(
                part.row + (columns.start - part.column)..part.row + (columns.end - part.column),
            );
        } else if tile.rows() <= LEAF {
            ranges.push(part.row..part.row + tile.rows());
        } else {
            stack.extend(tile.parts().iter().map(|inner| part.place(inner)));
        }
    }
    ranges.sort_by_key(|range| range.start);
    let (mut count, mut reached) = (0, 0);
    for range in ranges {
        let new = range.start.max(reached)..range.end.max(reached);
        let own = new
            .end
            .min(share.end)
            .saturating_sub(new.start.max(share.start));
        count += new.end - new.start - own;
        reached = new.end;
    }
    count
}

fn main() -> Result<(), Box<dyn Error>> {
    println!(
        "{:>3}{:>14}{:>14}{:>7}{:>16}{:>18}",
        "N", "states", "entries", "ranks", "MB in all", "MB to the busiest"
    );
    for (n, ranks) in [(6, 2), (6, 4), (12, 16), (12, 64)] {
        let chain = Chain::generate(&model("kanban", n)?)?;
        let (Rates::Diagram(matrix, _), states) = (chain.rates(), chain.state_count()) else {
            return Err("no diagram".into());
        };
        let shares = (0..ranks).map(|rank| states * rank / ranks..states * (rank + 1) / ranks);
        let each: Vec<f64> = shares
            .map(|share| 8.0 * received(matrix, &share) as f64 / 1e6)
            .collect();
        let (all, most) = (
            each.iter().sum::<f64>(),
            each.iter().copied().fold(0.0, f64::max),
        );
        println!(
            "{n:3}{states:14}{:14}{ranks:7}{all:16.0}{most:18.0}",
            chain.entries()
        );
    }
    Ok(())
}
