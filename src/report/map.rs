//! A network without coordinates, laid out so that distances on the page follow those along its branches.

use std::collections::BTreeMap;

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};
use plotters::style::colors::colormaps::ViridisRGB;

use super::chart::{ALARM, Chart, GREY, Point, Shape};
use super::words::{amount, figure};
use crate::math::random::Stream;

const ROUNDS: i32 = 40;
/// About so many pairs of buses are kept at their distance: all of a small network's, and in a large one those with a few pivots.
const MOST_PAIRS: usize = 8_000;
const LEAST_PIVOTS: usize = 16;
const MOST_LABELLED: usize = 40;

/// By stochastic gradient descent on the stress (Zheng, Pawar and Goodman, 2019).
fn layout(count: usize, ends: &[[usize; 2]]) -> Vec<Point> {
    let mut graph: UnGraph<(), ()> = UnGraph::default();
    let nodes: Vec<NodeIndex> = (0..count).map(|_| graph.add_node(())).collect();
    graph.extend_with_edges(ends.iter().map(|&[from, to]| (nodes[from], nodes[to])));
    let (mut stream, apart) = (Stream::from_bits(1), (count as f64).sqrt() + 1.0);
    let mut pairs: Vec<(usize, usize, f64)> = ends.iter().map(|&[from, to]| (from, to, 1.0)).collect();
    for pivot in (0..count).step_by(count.div_ceil(LEAST_PIVOTS.max(MOST_PAIRS / count))) {
        let distances = dijkstra(&graph, nodes[pivot], None, |_| 1.0);
        pairs.extend(
            (0..count)
                .filter(|&other| other != pivot)
                .map(|other| (pivot, other, distances.get(&nodes[other]).copied().unwrap_or(apart))),
        );
    }
    stream.shuffle(&mut pairs);
    let mut places: Vec<Point> = (0..count).map(|_| (stream.share(), stream.share())).collect();
    let widest = pairs.iter().map(|pair| pair.2).fold(1.0, f64::max).powi(2);
    for round in 0..ROUNDS {
        let rate = widest * (0.05 / widest).powf(f64::from(round) / f64::from(ROUNDS - 1));
        for &(one, other, distance) in &pairs {
            let (x, y) = (places[one].0 - places[other].0, places[one].1 - places[other].1);
            let pull = (rate / (distance * distance)).min(1.0)
                * (1.0 - distance / (x * x + y * y).sqrt().max(1e-9))
                / 2.0;
            places[one] = (places[one].0 - pull * x, places[one].1 - pull * y);
            places[other] = (places[other].0 + pull * x, places[other].1 + pull * y);
        }
    }
    lying_down(places)
}

/// Turned so that its longest axis runs across the page.
fn lying_down(places: Vec<Point>) -> Vec<Point> {
    let mean = |of: &dyn Fn(&Point) -> f64| places.iter().map(of).sum::<f64>() / places.len() as f64;
    let (x, y) = (mean(&|place| place.0), mean(&|place| place.1));
    let angle = (2.0 * mean(&|place| (place.0 - x) * (place.1 - y)))
        .atan2(mean(&|place| (place.0 - x).powi(2) - (place.1 - y).powi(2)))
        / 2.0;
    let (sin, cos) = angle.sin_cos();
    places.iter().map(|place| (cos * place.0 + sin * place.1, cos * place.1 - sin * place.0)).collect()
}

/// Each bus has its price, and each branch its ends and the share of the time for which it is congested.
pub(super) fn chart(title: &str, prices: &BTreeMap<u32, f64>, branches: &[([u32; 2], f64)]) -> Chart {
    let index: BTreeMap<u32, usize> = prices.keys().copied().zip(0..).collect();
    let (ends, shares): (Vec<[usize; 2]>, Vec<f64>) = branches
        .iter()
        .filter_map(|&([from, to], share)| Some(([*index.get(&from)?, *index.get(&to)?], share)))
        .unzip();
    if ends.is_empty() {
        return Chart::default();
    }
    let places = layout(prices.len(), &ends);
    let wires = |is_shown: fn(f64) -> bool, width: u32| {
        Shape::Wires(
            ends.iter()
                .zip(&shares)
                .filter(|(_, share)| is_shown(**share))
                .map(|(ends, _)| ends.map(|end| places[end]))
                .collect(),
            width,
        )
    };
    let (least, most) = prices
        .values()
        .fold((f64::MAX, f64::MIN), |(least, most), &price| (least.min(price), most.max(price)));
    let colour = |price: f64| {
        ViridisRGB::get_color(if most - least < 0.005 {
            0.5
        } else {
            ((price - least) / (most - least)).clamp(0.0, 1.0)
        })
    };
    let label = |bus: &u32| {
        if prices.len() <= MOST_LABELLED && prices.keys().all(|&bus| bus < 1000) {
            bus.to_string()
        } else {
            String::new()
        }
    };
    let nodes = prices.iter().zip(&places).map(|((bus, &price), &place)| (place, colour(price), label(bus)));
    let chart = Chart::new(title, "", "")
        .with("", GREY, wires(|share| share == 0.0, if prices.len() > 300 { 1 } else { 3 }))
        .with("congested", ALARM, wires(|share| share > 0.0 && share < 0.25, 6))
        .with("congested 25% of the time or more", ALARM, wires(|share| share >= 0.25, 14));
    let steps = if most - least < 0.005 { 0 } else { 4 };
    let scale = (0..=steps).map(|step| least + (most - least) * f64::from(step) / 4.0);
    let name = |price: f64| if most - least < 10.0 { figure(price, 2) } else { amount(price) };
    let chart = scale.fold(chart, |chart, price| {
        chart.with(&name(price), colour(price), Shape::Nodes(vec![(places[0], colour(price), String::new())]))
    });
    chart
        .with("", GREY, Shape::Nodes(nodes.collect()))
        .noting("Colours are prices per MWh. The layout follows the branches, not geography.")
}
