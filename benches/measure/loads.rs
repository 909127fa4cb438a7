//! The requests that take longest, and those that take most memory, and clients that send them without pause.

use std::collections::BTreeMap;
use std::io::{Cursor, Write};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::Bytes;
use reqwest::Client;
use serde_json::{Value, json};
use tokio::runtime::Runtime;
use zip::write::SimpleFileOptions;

use crate::books::STANDARD;

const MEBIBYTE: usize = 1 << 20;

#[derive(Clone)]
pub struct Load {
    pub name: &'static str,
    route: &'static str,
    content_type: &'static str,
    body: Bytes,
}

/// Clients at work, who leave when this is dropped.
pub struct Crowd {
    pub runtime: Runtime,
    statuses: Arc<Mutex<BTreeMap<u16, usize>>>,
}

impl Load {
    fn json(name: &'static str, route: &'static str, body: impl ToString) -> Self {
        Self { name, route, content_type: "application/json", body: body.to_string().into() }
    }

    fn upload(name: &'static str, route: &'static str, fields: &[(&str, &str)], file: &[u8]) -> Self {
        let head = |name: &str| format!("--part\r\nContent-Disposition: form-data; name={name}\r\n\r\n");
        let fields: String = fields.iter().map(|(name, text)| format!("{}{text}\r\n", head(name))).collect();
        let body = [fields.as_bytes(), head("file").as_bytes(), file, b"\r\n--part--\r\n"].concat();
        Self { name, route, content_type: "multipart/form-data; boundary=part", body: body.into() }
    }

    /// Calls `note` with the status as soon as it is known, and then reads the whole answer.
    pub async fn send(&self, client: &Client, url: &str, note: impl FnOnce(u16)) -> reqwest::Result<()> {
        let request = client.post(format!("{url}{}", self.route)).header("content-type", self.content_type);
        let mut response = request.body(self.body.clone()).send().await?;
        note(response.status().as_u16());
        while response.chunk().await?.is_some() {}
        Ok(())
    }
}

impl Crowd {
    /// `each` clients for every load. One that gets a 503 waits a second, as it is told to.
    pub fn sending(loads: &[Load], each: usize, url: &str) -> Self {
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build().unwrap();
        let (client, statuses) = (Client::builder().no_proxy().build().unwrap(), Arc::new(Mutex::new(BTreeMap::new())));
        for load in loads.iter().cycle().take(each * loads.len()) {
            let (load, client, url, statuses) = (load.clone(), client.clone(), url.to_owned(), statuses.clone());
            runtime.spawn(async move {
                loop {
                    let mut is_served = false;
                    let note = |status| {
                        is_served = status != 503;
                        *statuses.lock().unwrap().entry(status).or_default() += 1;
                    };
                    if load.send(&client, &url, note).await.is_err() || !is_served {
                        tokio::time::sleep(Duration::from_secs(1)).await;
                    }
                }
            });
        }
        Self { runtime, statuses }
    }

    /// How many answers have had each status.
    pub fn statuses(&self) -> BTreeMap<u16, usize> {
        self.statuses.lock().unwrap().clone()
    }
}

/// The file `examples/PATH.json`, with some of its fields replaced.
fn example(path: &str, changes: Value) -> Value {
    let text = std::fs::read(format!("{}/examples/{path}.json", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let mut request: Value = serde_json::from_slice(&text).unwrap();
    request.as_object_mut().unwrap().extend(changes.as_object().cloned().unwrap());
    request
}

fn ten_funds() -> Value {
    let asset = |index: i32| json!({"name": index.to_string(), "spot": 100, "drift": 0.07, "volatility": 0.15 + 0.01 * f64::from(index)});
    let assets: Vec<Value> = (0..10).map(asset).collect();
    json!({"type": "black_scholes", "rate": 0.03, "assets": assets, "correlation": crate::inputs::correlation(10, 0.5)})
}

fn book(name: &'static str, changes: Value, policies: &[u8]) -> Load {
    let assumptions = example("files/assumptions", changes).to_string();
    Load::upload(name, "/v1/portfolios", &[("assumptions", &assumptions)], policies)
}

/// Each takes from a second to minutes, and is answered with a 200.
pub fn long() -> Vec<Load> {
    let rows = |count: usize, row: &str| "id,age,term,investment,guarantee,best_of\n".to_owned() + &row.repeat(count);
    let of_ten_funds = json!({"market": ten_funds(), "covers": "payoff", "hedge": {"criterion": {"type": "quantile"}}});
    let simulation = example("simulations/01-weekly-trading-with-costs", json!({"paths": 20_000}));
    let frontier = example("hedges/10-best-of-five-funds", json!({"points": 201}));
    let frontier: Value =
        frontier.as_object().unwrap().clone().into_iter().filter(|field| field.0 != "target").collect();
    let valuation = example("valuations/07-in-force-with-greeks-stresses-and-tail", json!({"tolerance": 1e-6}));
    let (assumptions, extract) = (STANDARD.assumptions().to_string(), std::fs::read(STANDARD.file()).unwrap());
    vec![
        Load::json("valuations", "/v1/valuations", valuation),
        Load::upload("books of real contracts", "/v1/portfolio-valuations", &[("assumptions", &assumptions)], &extract),
        Load::json("simulations", "/v1/simulations", simulation),
        Load::json("five-fund frontiers", "/v1/frontiers", frontier),
        book("ten-fund books", of_ten_funds, rows(2000, "P,60,10,100,110,0|1|2|3|4|5|6|7|8|9\n").as_bytes()),
        book("one-fund books", json!({}), rows(500_000, "P,60,10,100,110,equity\n").as_bytes()),
    ]
}

/// Each goes to a limit on size. Many are refused, but only after they have taken the memory.
pub fn large() -> Vec<Load> {
    let list = |item: &str, count: usize| format!("[{}]", vec![item; count].join(","));
    let policy = r#"{"id":1,"age":60,"term":9,"investment":1,"guarantee":1}"#;
    let json_book = format!(
        r#"{{"assumptions":{},"policies":{}}}"#,
        example("files/assumptions", json!({})),
        list(policy, 140_000)
    );
    let deaths = "year,age,deaths,exposure\n".to_owned() + &"2010,60,487,51585\n".repeat(499_000);
    let simulation = json!({"paths": 1_000_000, "rebalances_per_year": 0.2});
    let quantiles = json!({"terms": (1..=25).collect::<Vec<_>>(), "paths": 200_000});
    let frontier = json!({"points": 501, "terms": vec![10; 10], "mortality": null, "bases": vec!["illustrative"; 12]});
    let hedge = example("hedges/12-top-up-of-a-ratchet", json!({"tolerance": 1e-6}));
    let fit = |name, file: &[u8]| Load::upload(name, "/v1/mortality/fits", &[("model", "lee_carter")], file);
    vec![
        Load::json("JSON of nested lists", "/v1/hedges", list("[0]", 2_000_000)),
        Load::json("JSON of numbers", "/v1/hedges", list("0", 4_000_000)),
        Load::json("JSON of objects", "/v1/hedges", list(r#"{"a":"b","c":"d","e":"f","g":"h","i":1}"#, 200_000)),
        Load::json("a book as JSON", "/v1/portfolios", json_book),
        Load::json(
            "a million paths",
            "/v1/simulations",
            example("simulations/01-weekly-trading-with-costs", simulation),
        ),
        Load::json(
            "quantiles of mortality",
            "/v1/mortality/survival",
            example("mortality/survival/04-quantiles-of-a-random-mortality", quantiles),
        ),
        Load::json(
            "a frontier of 60,000 points",
            "/v1/frontiers",
            example("frontiers/01-capital-risk-and-critical-age", frontier),
        ),
        Load::json("a hedge of two million paths", "/v1/hedges", hedge),
        fit("two million cells", deaths.as_bytes()),
        fit("32 MiB of short rows", "fifteen letters\n".repeat(2_090_000).as_bytes()),
        fit(
            "a workbook that swells",
            &workbook(&format!("<row>{}</row>", r#"<c t="s"><v>9</v></c>"#.repeat(2000)), 999),
        ),
        book("a book with 64 MiB of texts", json!({}), &workbook(POLICY_ROW, 200_000)),
    ]
}

/// A small book on as many figures as scenario files may hold. It is apart from the others because it takes 300 MB to
/// send.
pub fn most_scenarios() -> Load {
    let mut assumptions = example("files/own-scenarios/assumptions", json!({}));
    assumptions["market"]["steps_per_year"] = json!(12);
    let rows = (0..44_000).flat_map(|scenario| (1..=360).map(move |month| format!("{scenario},{month},100,100\n")));
    let scenarios: String = std::iter::once("scenario,month,equity,bonds\n".to_owned()).chain(rows).collect();
    let fields =
        [("assumptions", &*assumptions.to_string()), ("scenario_values", "prices"), ("scenario_file", &scenarios)];
    let policies = include_bytes!("../../examples/files/own-scenarios/invented-policies.csv");
    Load::upload("32 million scenario figures", "/v1/portfolio-valuations", &fields, policies)
}

const HEADERS: [&str; 5] = ["id", "age", "term", "investment", "guarantee"];
const POLICY_ROW: &str = "<row><c><v>1</v></c><c><v>60</v></c><c><v>9</v></c><c><v>1</v></c><c><v>1</v></c></row>";

/// A sheet of the policies' headers and `count` times `row`, with as many shared texts as a workbook may have.
fn workbook(row: &str, count: usize) -> Vec<u8> {
    let text = |text: &str| format!("<si><t>{text}</t></si>");
    let texts = HEADERS.map(text).concat() + &text(&"x".repeat(1008)).repeat(63 * MEBIBYTE / 1024);
    let header: String = (0..HEADERS.len()).map(|index| format!(r#"<c t="s"><v>{index}</v></c>"#)).collect();
    let link = r#"<Relationship Id="a" Type="/worksheet" Target="sheet.xml"/>"#;
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, xml) in [
        ("workbook.xml", r#"<workbook><sheets><sheet name="a" id="a"/></sheets></workbook>"#.into()),
        ("_rels/workbook.xml.rels", format!("<Relationships>{link}</Relationships>")),
        ("sharedStrings.xml", format!("<sst>{texts}</sst>")),
        (
            "sheet.xml",
            format!("<worksheet><sheetData><row>{header}</row>{}</sheetData></worksheet>", row.repeat(count)),
        ),
    ] {
        archive.start_file(format!("xl/{name}"), SimpleFileOptions::default()).unwrap();
        archive.write_all(xml.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
