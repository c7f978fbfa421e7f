//! A chart as marks between two axes, drawn to SVG by plotters.

use plotters::coord::types::RangedCoordf64;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::words::{amount, figure};
use crate::error::{Error, Result};

/// The palette of Okabe and Ito (2008), which colour-blind readers can tell apart, with grey for the last.
pub(super) const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(230, 159, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(213, 94, 0),
    RGBColor(40, 40, 40),
    RGBColor(160, 160, 160),
];
pub(super) const GREY: RGBColor = COLOURS[7];
pub(super) const ALARM: RGBColor = COLOURS[5];
/// Plotters draws on whole pixels, so a chart is drawn at twice the size that it is shown at.
const SIZE: (u32, u32) = (1080, 600);
const ROW_HEIGHT: u32 = 48;
const FONT: (&str, u32) = ("sans-serif", 30);
const LONGEST_LABEL: usize = 26;

pub(super) type Point = (f64, f64);
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

pub(super) enum Shape {
    Line(Vec<Point>),
    Dots(Vec<Point>),
    /// At each x, a lower and an upper y.
    Band(Vec<[f64; 3]>),
    /// The same, filled solid.
    Area(Vec<[f64; 3]>),
    /// In each row, from one x to another.
    Bars(Vec<[f64; 3]>),
    /// Straight pieces, of a width.
    Wires(Vec<[Point; 2]>, u32),
    /// A dashed line across the chart, at a y or at an x.
    Level(f64),
    Upright(f64),
    /// Discs with their own colours, and any label.
    Nodes(Vec<(Point, RGBColor, String)>),
}

pub(super) struct Mark {
    /// Empty if the legend leaves it out.
    pub name: String,
    pub colour: RGBColor,
    pub shape: Shape,
}

/// Without a label for x it has no axes.
#[derive(Default)]
pub(super) struct Chart {
    pub title: String,
    x: String,
    y: String,
    /// The names of its rows, from the top, which are at y = 0, 1, 2 and so on.
    rows: Vec<String>,
    pub marks: Vec<Mark>,
    /// What is written at the end of each row's bar.
    figures: Vec<f64>,
    pub note: String,
}

impl Shape {
    /// What the axes must reach. NaN asks nothing of an axis.
    fn corners(&self) -> Vec<Point> {
        match self {
            Self::Line(points) | Self::Dots(points) => points.clone(),
            Self::Band(points) | Self::Area(points) => {
                points.iter().flat_map(|&[x, low, high]| [(x, low), (x, high)]).collect()
            }
            Self::Bars(bars) => bars.iter().flat_map(|&[row, from, to]| [(from, row), (to, row)]).collect(),
            Self::Wires(wires, _) => wires.iter().flatten().copied().collect(),
            Self::Level(y) => vec![(f64::NAN, *y)],
            Self::Upright(x) => vec![(*x, f64::NAN)],
            Self::Nodes(nodes) => nodes.iter().map(|node| node.0).collect(),
        }
    }
}

fn is_real(&(x, y): &Point) -> bool {
    x.is_finite() && y.is_finite()
}

/// From the least to the greatest, and a share more at each end that is not 0.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
    let (least, most) = values
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    let size = least.abs().max(most.abs());
    match (most - least > 1e-6 * size.max(1e-3), size) {
        (true, _) => {
            (least - margin * (most - least) * f64::from(least != 0.0), most + margin * (most - least))
        }
        (false, ..1e-6) => (-1.0, 1.0),
        (false, _) => (least - 0.2 * size, most + 0.2 * size),
    }
}

fn tick(value: f64, (least, most): (f64, f64)) -> String {
    let (unit, suffix) = [(1e9, " bn"), (1e6, " M"), (1e3, " k")]
        .into_iter()
        .find(|&(unit, _)| {
            most - least >= unit && most.abs().max(least.abs()) >= unit.max(2e4) && value != 0.0
        })
        .unwrap_or((1.0, ""));
    let text = figure(value / unit, 7);
    format!("{}{suffix}", text.trim_end_matches('0').trim_end_matches('.'))
}

fn shortened(name: &str) -> String {
    if name.chars().count() <= LONGEST_LABEL {
        name.to_owned()
    } else {
        name.chars().take(LONGEST_LABEL - 1).chain(['…']).collect()
    }
}

impl Chart {
    pub(super) fn new(title: &str, x: &str, y: &str) -> Self {
        Self { title: title.to_owned(), x: x.to_owned(), y: y.to_owned(), ..Self::default() }
    }

    pub(super) fn of_rows(title: &str, x: &str, rows: Vec<String>) -> Self {
        Self { rows, ..Self::new(title, x, "") }
    }

    /// A bar for each of the largest in size, from the highest down.
    pub(super) fn ranking(title: &str, x: &str, mut values: Vec<(String, f64)>) -> Self {
        const MOST: usize = 14;

        values.retain(|(_, value)| value.is_finite());
        values.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
        let note = if values.len() > MOST {
            format!("The {MOST} largest of {}.", values.len())
        } else {
            String::new()
        };
        values.truncate(MOST);
        values.sort_by(|a, b| b.1.total_cmp(&a.1));
        let bars = values.iter().zip(0..).map(|((_, value), row)| [f64::from(row), 0.0, *value]).collect();
        Self {
            note,
            figures: values.iter().map(|value| value.1).collect(),
            ..Self::of_rows(title, x, values.into_iter().map(|(name, _)| name).collect())
        }
        .with("", COLOURS[0], Shape::Bars(bars))
    }

    /// A mark with nothing in it is left out.
    pub(super) fn with(mut self, name: &str, colour: RGBColor, shape: Shape) -> Self {
        if shape.corners().iter().any(|point| {
            is_real(point)
                || (matches!(shape, Shape::Level(_) | Shape::Upright(_))
                    && (point.0.is_finite() || point.1.is_finite()))
        }) {
            self.marks.push(Mark { name: name.to_owned(), colour, shape });
        }
        self
    }

    /// Each shape in a colour of its own.
    pub(super) fn with_each(self, shapes: impl IntoIterator<Item = (String, Shape)>) -> Self {
        shapes
            .into_iter()
            .zip(COLOURS)
            .fold(self, |chart, ((name, shape), colour)| chart.with(&name, colour, shape))
    }

    pub(super) fn noting(self, note: impl Into<String>) -> Self {
        Self { note: note.into(), ..self }
    }

    pub(super) fn has_data(&self) -> bool {
        self.marks.iter().any(|mark| !matches!(mark.shape, Shape::Level(_) | Shape::Upright(_)))
    }

    pub(super) fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        self.draw(&mut svg)
            .map_err(|cause| Error::failure(format_args!("cannot draw \"{}\": {cause}", self.title)))?;
        Ok(svg)
    }

    fn draw(&self, svg: &mut String) -> Drawn {
        let (corners, rows, has_axes): (Vec<Point>, _, _) = (
            self.marks.iter().flat_map(|mark| mark.shape.corners()).collect(),
            self.rows.len(),
            !self.x.is_empty(),
        );
        let is_filled = self.marks.iter().any(|mark| matches!(mark.shape, Shape::Area(_) | Shape::Band(_)));
        let is_counted = ["Day", "Hour", "Bus"].contains(&self.x.as_str());
        let mut x = span(
            corners.iter().map(|point| point.0),
            if is_filled {
                0.0
            } else if is_counted {
                0.01
            } else {
                0.04
            },
        );
        x.1 += if self.figures.is_empty() { 0.0 } else { 0.36 * (x.1 - x.0) };
        let y = if rows > 0 {
            (rows as f64 - 0.5, -0.5)
        } else {
            span(corners.iter().map(|point| point.1), 0.06)
        };
        let height = if rows > 0 {
            130 + (ROW_HEIGHT + 24 * u32::from(rows < 5)) * rows as u32
        } else {
            SIZE.1 + u32::from(!has_axes) * 120
        };
        let area = SVGBackend::with_string(svg, (SIZE.0, height)).into_drawing_area();
        let left = self
            .rows
            .iter()
            .map(|name| 24 + 16 * shortened(name).chars().count() as u32)
            .max()
            .unwrap_or(140);
        let mut builder = ChartBuilder::on(&area);
        builder
            .margin(16)
            .margin_right(40)
            .x_label_area_size(u32::from(has_axes) * 96)
            .y_label_area_size(if has_axes { left } else { 24 });
        let mut plot = builder.build_cartesian_2d(x.0..x.1, y.0..y.1)?;
        if has_axes {
            let across = |&value: &f64| {
                if is_counted && (value - value.round()).abs() > 1e-6 {
                    String::new()
                } else {
                    tick(value, x)
                }
            };
            let up = |&value: &f64| tick(value, y);
            let mut mesh = plot.configure_mesh();
            mesh.x_labels(if left > 250 { 5 } else { 7 })
                .y_labels(if rows > 0 { 0 } else { 7 })
                .max_light_lines(0)
                .bold_line_style(RGBColor(228, 228, 228).stroke_width(2))
                .axis_style(GREY.stroke_width(2));
            mesh.x_label_formatter(&across)
                .y_label_formatter(&up)
                .label_style(FONT)
                .x_desc(&self.x)
                .y_desc(&self.y)
                .draw()?;
        }
        for (name, row) in self.rows.iter().zip(0..) {
            let (at, style) = (
                plot.backend_coord(&(x.0, f64::from(row))),
                TextStyle::from(FONT).pos(Pos::new(HPos::Right, VPos::Center)),
            );
            area.draw_text(&shortened(name), &style, (at.0 - 12, at.1))?;
        }
        for (&value, row) in self.figures.iter().zip(0..) {
            let (at, style) = (
                plot.backend_coord(&(value.max(0.0), f64::from(row))),
                TextStyle::from(FONT).pos(Pos::new(HPos::Left, VPos::Center)),
            );
            area.draw_text(&amount(value), &style, (at.0 + 10, at.1))?;
        }
        self.marks.iter().try_for_each(|mark| mark.draw(&mut plot, x, y))?;
        area.present()
    }
}

impl Mark {
    fn draw(&self, plot: &mut Plot, x: (f64, f64), y: (f64, f64)) -> Drawn {
        let (colour, dots) = (self.colour, |points: &[Point], size: u32| {
            points
                .iter()
                .filter(|point| is_real(point))
                .map(|&point| Circle::new(point, size, self.colour.filled()))
                .collect::<Vec<_>>()
        });
        let dashed = |ends: [Point; 2]| [DashedPathElement::new(ends, 12, 10, colour.stroke_width(3))];
        match &self.shape {
            Shape::Line(points) => {
                for run in points.split(|point| !is_real(point)) {
                    if run.len() == 1 {
                        plot.draw_series(dots(run, 6))
                    } else {
                        plot.draw_series([PathElement::new(
                            run,
                            colour.stroke_width(if points.len() > 100 { 3 } else { 4 }),
                        )])
                    }?;
                }
                return Ok(());
            }
            Shape::Dots(points) => plot.draw_series(dots(points, if points.len() > 40 { 5 } else { 8 })),
            Shape::Band(points) | Shape::Area(points) => {
                let (edge, opacity) = (
                    |side: usize| points.iter().map(move |point| (point[0], point[side])).filter(is_real),
                    if matches!(self.shape, Shape::Area(_)) { 1.0 } else { 0.25 },
                );
                plot.draw_series([Polygon::new(
                    edge(1).chain(edge(2).rev()).collect::<Vec<_>>(),
                    colour.mix(opacity),
                )])
            }
            Shape::Bars(bars) => plot.draw_series(bars.iter().map(|&[row, from, to]| {
                Rectangle::new([(from, row - 0.33), (to, row + 0.33)], colour.filled())
            })),
            Shape::Wires(wires, width) => plot.draw_series(
                wires
                    .iter()
                    .filter(|ends| ends.iter().all(is_real))
                    .map(|ends| PathElement::new(*ends, colour.stroke_width(*width))),
            ),
            &Shape::Level(level) => plot.draw_series(dashed([(x.0, level), (x.1, level)])),
            &Shape::Upright(place) => plot.draw_series(dashed([(place, y.0), (place, y.1)])),
            Shape::Nodes(nodes) => {
                for (point, fill, label) in nodes {
                    let size = if label.is_empty() {
                        (110.0 / (nodes.len() as f64).sqrt()).clamp(3.0, 12.0) as u32
                    } else {
                        24
                    };
                    let ink = if fill.1 > 150 { BLACK } else { WHITE };
                    plot.draw_series([Circle::new(*point, size, fill.filled())])?;
                    plot.draw_series((!label.is_empty()).then(|| {
                        Text::new(
                            label.clone(),
                            *point,
                            FONT.into_font().color(&ink).pos(Pos::new(HPos::Center, VPos::Center)),
                        )
                    }))?;
                }
                return Ok(());
            }
        }
        .map(drop)
    }
}
