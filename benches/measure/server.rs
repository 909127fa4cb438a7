//! The release binary on loopback, with its default settings and its log going to a file.

use std::io::Read;
use std::path::Path;
use std::process::{Child, Command};
use std::time::{Duration, Instant};

use reqwest::blocking::{Client, RequestBuilder, Response, multipart};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::inputs::TWO_FUND_REQUEST;

const LONGEST_LINE: usize = 1 << 18;

pub struct Server {
    process: Child,
    pub url: String,
    client: Client,
}

impl Server {
    pub fn start() -> Self {
        Self::with(&[])
    }

    pub fn with(flags: &[&str]) -> Self {
        let log = NamedTempFile::new().unwrap();
        let mut command = Command::new(env!("CARGO_BIN_EXE_lifehedge"));
        let process =
            command.args(["--listen", "127.0.0.1:0"]).args(flags).stdout(log.reopen().unwrap()).spawn().unwrap();
        let announced = |_| {
            std::thread::sleep(Duration::from_millis(10));
            let text = std::fs::read_to_string(&log).ok()?;
            Some(text.split_once("listening on ")?.1.split_once(';')?.0.to_owned())
        };
        let url = (0..1000).find_map(announced).expect("the service did not start");
        Self { process, url, client: Client::builder().no_proxy().timeout(None).build().unwrap() }
    }

    pub fn post(&self, route: &str, request: &str) -> Vec<u8> {
        let request = self.client.post(format!("{}/v1/{route}", self.url)).body(request.to_owned());
        answered(request.header("content-type", "application/json")).bytes().unwrap().into()
    }

    pub fn upload(&self, route: &str, form: multipart::Form) -> Response {
        answered(self.client.post(format!("{}/v1/{route}", self.url)).multipart(form))
    }

    pub fn hedge(&self, request: &str) -> Vec<u8> {
        self.post("hedges", request)
    }

    /// The seconds for `count` policies on the best of two funds, each with its hedge.
    pub fn price_portfolio(&self, file: &Path, count: usize) -> f64 {
        let market = &serde_json::from_str::<Value>(TWO_FUND_REQUEST).unwrap()["market"];
        let assumptions =
            json!({"market": market, "mortality": "standard-ultimate", "hedge": {"criterion": {"type": "quantile"}}});
        self.value_book("portfolios", &assumptions, file, count).0
    }

    /// The seconds from the first byte of the upload to the last of the answer, and the totals.
    pub fn value_book(&self, route: &str, assumptions: &Value, file: &Path, count: usize) -> (f64, Value) {
        let form = multipart::Form::new().text("assumptions", assumptions.to_string()).file("file", file).unwrap();
        let start = Instant::now();
        let mut answer = self.upload(route, form);
        let (mut chunk, mut tail) = (vec![0; 1 << 20], Vec::new());
        while let length @ 1.. = answer.read(&mut chunk).unwrap() {
            tail.drain(..tail.len().saturating_sub(LONGEST_LINE));
            tail.extend_from_slice(&chunk[length.saturating_sub(LONGEST_LINE)..length]);
        }
        let seconds = start.elapsed().as_secs_f64();
        let last: Value = serde_json::from_str(String::from_utf8_lossy(&tail).lines().last().unwrap()).unwrap();
        assert!(last["totals"]["policies"] == count && last["totals"]["failed"] == 0, "{last}");
        (seconds, last["totals"].clone())
    }

    /// Linux's figure of this name, such as VmRSS for now or VmHWM for the peak.
    pub fn megabytes(&self, name: &str) -> f64 {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.process.id())).unwrap();
        let line = status.lines().find(|line| line.starts_with(name)).unwrap();
        line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6
    }
}

fn answered(request: RequestBuilder) -> Response {
    let response = request.send().unwrap();
    assert!(response.status().is_success(), "{}", response.text().unwrap());
    response
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
