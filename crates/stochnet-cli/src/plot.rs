//! Curves as SVG. Measures differ in scale, so each has a panel of its own.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::axis::Axis;
use crate::report::Row;
use crate::sweep::describe;
use crate::table::printable;

pub const MOST_PANELS: usize = 24;
const PANEL: (u32, u32) = (460, 320);
const FONT: &str = "sans-serif";

/// A curve with more points does not mark them.
const MOST_MARKED: usize = 30;
/// The shares of a panel that a legend may cover, across and up.
const LEGEND: (f64, f64) = (0.4, 0.35);
/// Colours that people with any colour vision can tell apart (Okabe and Ito).
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// A name, and its points from left to right.
type Curve = (String, Vec<(f64, f64)>);

/// The means of each measure, or else the digits of each count, with a curve for each setting of
/// the other keys.
pub struct Plot {
    axis: String,
    pub panels: Vec<(String, Vec<Curve>)>,
}

fn entry<T: Default>(list: &mut Vec<(String, T)>, name: String) -> &mut T {
    let position = list
        .iter()
        .position(|(known, _)| *known == name)
        .unwrap_or_else(|| {
            list.push((name, T::default()));
            list.len() - 1
        });
    &mut list[position].1
}

impl Plot {
    /// `along` is the position of the key on the horizontal axis.
    pub fn new(rows: &[Row], along: usize) -> Self {
        let mut plot = Self {
            axis: String::new(),
            panels: Vec::new(),
        };
        for row in rows {
            let mut others = row.keys.clone();
            let (axis, x) = others.remove(along);
            let means = row
                .measures
                .iter()
                .map(|(name, figures)| (name.clone(), figures[0].value))
                .filter(|(_, value)| value.is_finite());
            let counts = row.counts.iter().filter(|_| row.measures.is_empty());
            let counts = counts
                .filter_map(|(name, count)| Some((format!("log₁₀ {name}"), logarithm(count)?)));
            for (name, y) in means.chain(counts) {
                entry::<Vec<_>>(
                    entry::<Vec<Curve>>(&mut plot.panels, name),
                    describe(&others),
                )
                .push((x, y));
            }
            plot.axis = axis;
        }
        for (_, points) in plot.panels.iter_mut().flat_map(|(_, curves)| curves) {
            points.sort_by(|(a, _), (b, _)| a.total_cmp(b));
        }
        plot
    }

    pub fn svg(&self) -> Result<String, Box<dyn Error>> {
        let count = self.panels.len().clamp(1, MOST_PANELS);
        let columns = if count == 4 { 2 } else { count.min(3) };
        let rows = count.div_ceil(columns);
        let mut svg = String::new();
        {
            let sheet = SVGBackend::with_string(
                &mut svg,
                (PANEL.0 * columns as u32, PANEL.1 * rows as u32),
            )
            .into_drawing_area();
            sheet.fill(&WHITE)?;
            for (area, (name, curves)) in
                sheet.split_evenly((rows, columns)).iter().zip(&self.panels)
            {
                self.panel(area, name, curves)?;
            }
            sheet.present()?;
        }
        Ok(svg)
    }

    fn panel(
        &self,
        area: &DrawingArea<SVGBackend<'_>, Shift>,
        name: &str,
        curves: &[Curve],
    ) -> Result<(), Box<dyn Error>> {
        let points = || curves.iter().flat_map(|(_, points)| points);
        let x_axis = Axis::new(points().map(|point| point.0));
        let y_axis = Axis::new(points().map(|point| point.1));
        let placed = |&(x, y): &(f64, f64)| (x_axis.position(x), y_axis.position(y));
        let mut chart = ChartBuilder::on(area)
            .caption(printable(name), (FONT, 19))
            .margin(12)
            .x_label_area_size(40)
            .y_label_area_size(62)
            .build_cartesian_2d(x_axis.span.clone(), y_axis.span.clone())?;
        chart
            .configure_mesh()
            .x_desc(printable(&self.axis))
            .x_labels(8)
            .y_labels(7)
            .x_label_formatter(&|&x| x_axis.label(x))
            .y_label_formatter(&|&y| y_axis.label(y))
            .label_style((FONT, 14))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;
        for ((label, points), colour) in curves.iter().zip(COLOURS.iter().cycle()) {
            let line = LineSeries::new(points.iter().map(placed), colour.filled().stroke_width(2));
            chart
                .draw_series(line.point_size(if points.len() <= MOST_MARKED { 3 } else { 0 }))?
                .label(printable(label))
                .legend(|(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
        }
        if curves.len() > 1 {
            let corner = emptiest_corner(
                points()
                    .map(placed)
                    .map(|(x, y)| (share(x, &x_axis.span), share(y, &y_axis.span))),
            );
            chart
                .configure_series_labels()
                .position(corner)
                .label_font((FONT, 14))
                .background_style(WHITE.mix(0.8))
                .draw()?;
        }
        Ok(())
    }
}

fn share(value: f64, range: &Range<f64>) -> f64 {
    (value - range.start) / (range.end - range.start)
}

/// Where a legend hides the fewest of some points in the unit square.
fn emptiest_corner(points: impl Iterator<Item = (f64, f64)> + Clone) -> SeriesLabelPosition {
    use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
    let hidden = |(left, bottom): (f64, f64)| {
        points
            .clone()
            .filter(|(x, y)| (x - left).abs() < LEGEND.0 && (y - bottom).abs() < LEGEND.1)
            .count()
    };
    let corners = [
        (UpperRight, (1.0, 1.0)),
        (UpperLeft, (0.0, 1.0)),
        (LowerRight, (1.0, 0.0)),
        (LowerLeft, (0.0, 0.0)),
    ];
    corners
        .into_iter()
        .min_by_key(|&(_, corner)| hidden(corner))
        .map_or(UpperRight, |(position, _)| position)
}

/// Of a count that may be too long for a number, and is not 0.
fn logarithm(digits: &str) -> Option<f64> {
    // A double holds no more digits than these.
    let (head, tail) = digits.split_at(digits.len().min(17));
    Some(head.parse::<f64>().ok()?.log10() + tail.len() as f64)
        .filter(|logarithm| logarithm.is_finite())
}
