//! How a client asks for a chart: alone by `Accept`, or with the figures by the query string.

use serde_json::{Value, json};

use super::media::{self, MediaTypes};
use crate::chart::Layout;
use crate::requests::problem::{Kind, Problem};
use crate::requests::reply::Charting;
use crate::requests::schema::document::SCHEMAS;

const SWITCHES: [(&str, &str); 2] = [
    ("chart", "Add the chart to the JSON answer, as SVG text in the field `chart`. The work runs once for both."),
    ("narrow", "Lay the chart out for a phone, with its panels below each other."),
];

/// Other parameters of the query are passed over, since proxies and caches add their own.
pub fn wanted(media: &MediaTypes, query: &str) -> Result<Charting, Problem> {
    let layout = layout(query)?;
    Ok(match (media.prefers(media::SVG), switch(query, "chart")?) {
        (true, _) => Charting::ChartOnly(layout),
        (false, true) => Charting::Both(layout),
        (false, false) => Charting::FiguresOnly,
    })
}

/// For an answer that streams, whose chart can only come with its totals.
pub fn with_totals(query: &str) -> Result<Option<Layout>, Problem> {
    let layout = layout(query)?;
    Ok(switch(query, "chart")?.then_some(layout))
}

fn layout(query: &str) -> Result<Layout, Problem> {
    Ok(if switch(query, "narrow")? { Layout::Narrow } else { Layout::Wide })
}

fn switch(query: &str, name: &str) -> Result<bool, Problem> {
    let pairs = query.split('&').map(|pair| pair.split_once('=').unwrap_or((pair, "")));
    let values: Vec<&str> = pairs.filter(|(key, _)| *key == name).map(|(_, value)| value).collect();
    match values[..] {
        [] => Ok(false),
        [value] if value.eq_ignore_ascii_case("true") => Ok(true),
        [value] if value.eq_ignore_ascii_case("false") => Ok(false),
        _ => {
            Err(Kind::InvalidInput.because(format!("the query parameter {name} must be given once, as true or false")))
        }
    }
}

/// Gives each route that can answer with SVG the switches, and its JSON answer the field `chart`.
pub fn document(spec: &mut Value) {
    let mut answers = Vec::new();
    for methods in spec["paths"].as_object_mut().into_iter().flat_map(|paths| paths.values_mut()) {
        let content = &methods.pointer("/post/responses/200/content").unwrap_or(&Value::Null);
        if content.get(media::SVG).is_none() {
            continue;
        }
        let answer = content[media::JSON]["schema"]["$ref"].as_str().and_then(|name| name.strip_prefix(SCHEMAS));
        answers.extend(answer.map(String::from));
        let parameter = |(name, description)| json!({"name": name, "in": "query", "description": description, "schema": {"type": "boolean"}});
        methods["post"]["parameters"] = SWITCHES.into_iter().map(parameter).collect();
    }
    for answer in answers {
        spec["components"]["schemas"][answer]["properties"]["chart"] =
            json!({"type": "string", "description": "The chart, as SVG text. Only with `?chart=true`."});
    }
}
