//! Findings and charts as one page of HTML, with no script and nothing to fetch.

use plotters::style::RGBColor;

use super::chart::{Chart, Mark, Shape};
use crate::error::Result;

const STYLE: &str = include_str!("style.css");

pub(super) struct Section {
    heading: String,
    /// For the top of the page.
    finding: String,
    charts: Vec<Chart>,
}

pub(super) struct Page {
    pub title: String,
    pub subtitle: String,
    /// What comes before the sections' own findings.
    pub findings: Vec<String>,
    /// What comes after them.
    pub warnings: Vec<String>,
    pub sections: Vec<Section>,
    pub footer: String,
}

impl Section {
    /// `None` if no chart has data.
    pub(super) fn new(
        heading: &str,
        finding: String,
        charts: impl IntoIterator<Item = Chart>,
    ) -> Option<Self> {
        let charts: Vec<Chart> = charts.into_iter().filter(Chart::has_data).collect();
        (!charts.is_empty()).then(|| Self { heading: heading.to_owned(), finding, charts })
    }
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn key(Mark { name, colour: RGBColor(red, green, blue), shape }: &Mark) -> String {
    let class = match shape {
        Shape::Line(_) | Shape::Wires(..) => "line",
        Shape::Level(_) | Shape::Upright(_) => "dashed",
        Shape::Dots(_) | Shape::Nodes(_) => "dot",
        Shape::Band(_) => "band",
        Shape::Area(_) | Shape::Bars(_) => "solid",
    };
    format!("<li><i class=\"{class}\" style=\"color:rgb({red},{green},{blue})\"></i>{}</li>", escaped(name))
}

fn figure(chart: &Chart) -> Result<String> {
    let (title, legend): (_, String) =
        (escaped(&chart.title), chart.marks.iter().filter(|mark| !mark.name.is_empty()).map(key).collect());
    let svg = chart.svg()?.replacen(
        "xmlns=\"http://www.w3.org/2000/svg\"",
        &format!("role=\"img\" aria-label=\"{title}\""),
        1,
    );
    let wrapped = |open: &str, text: &str, close: &str| {
        if text.is_empty() { String::new() } else { format!("{open}{text}{close}") }
    };
    Ok(format!(
        "<figure><figcaption>{title}</figcaption>{}{svg}{}</figure>\n",
        wrapped("<ul class=\"legend\">", &legend, "</ul>"),
        wrapped("<p>", &escaped(&chart.note), "</p>")
    ))
}

impl Page {
    pub(super) fn html(&self) -> Result<String> {
        let [title, subtitle, footer] = [&self.title, &self.subtitle, &self.footer].map(|text| escaped(text));
        let mut findings: String =
            self.findings.iter().map(|finding| format!("<li>{}</li>\n", escaped(finding))).collect();
        let mut sections = String::new();
        for (Section { heading, finding, charts }, index) in self.sections.iter().zip(1..) {
            let (heading, figures): (_, String) =
                (escaped(heading), charts.iter().map(figure).collect::<Result<_>>()?);
            if !finding.is_empty() {
                findings +=
                    &format!("<li><a href=\"#part{index}\">{heading}.</a> {}</li>\n", escaped(finding));
            }
            sections +=
                &format!("<section id=\"part{index}\"><h2>{heading}</h2>\n<div>{figures}</div></section>\n");
        }
        for warning in &self.warnings {
            findings += &format!("<li class=\"warning\"><b>Warning:</b> {}.</li>\n", escaped(warning));
        }
        Ok(format!(
            "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\"><meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
             <link rel=\"icon\" href=\"data:,\"><title>{title}</title>\n<style>{STYLE}</style></head>\n\
             <body><header><h1>{title}</h1><p>{subtitle}</p></header>\n<main><ul class=\"findings\">\n{findings}</ul>\n{sections}</main><footer>{footer}</footer></body></html>\n"
        ))
    }
}
