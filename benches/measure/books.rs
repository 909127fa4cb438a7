//! Books of real contracts, from CSV to NDJSON over HTTP. The policies are invented.

use std::io::{BufWriter, Write};

use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};
use tempfile::NamedTempFile;

use crate::inputs::{self, RATE};
use crate::peer::{Peer, assert_agree};
use crate::server::Server;
use crate::timing::{compare, shown};

const ROUTE: &str = "portfolio-valuations";
const FEE: f64 = 0.018;
const ROLL_UP: f64 = 0.02;
const MAKEHAM: [f64; 3] = [0.0007, 5e-5, 1.096];
const LAPSE_RATES: [f64; 8] = [0.02, 0.03, 0.04, 0.05, 0.05, 0.06, 0.15, 0.07];
const CHARGES: [f64; 7] = [0.06, 0.05, 0.04, 0.03, 0.02, 0.01, 0.0];
const MOST_MEGABYTES: f64 = 300.0;

/// A book of monthly policies with a roll-up, a yearly ratchet and dynamic lapses. Each holds every asset.
#[derive(Clone, Copy)]
pub struct Book {
    policies: usize,
    scenarios: usize,
    years: usize,
    assets: usize,
    greeks: bool,
}

/// The C program has these years and assets built in.
pub const STANDARD: Book = Book { policies: 5000, scenarios: 1024, years: 15, assets: 5, greeks: false };

fn volatility(asset: usize) -> f64 {
    0.22 - 0.04 * (asset % 5) as f64
}

impl Book {
    fn names(self) -> Vec<String> {
        (0..self.assets).map(|asset| format!("index_{asset}")).collect()
    }

    /// Each policy's age, guarantee and fund values.
    fn rows(self) -> impl Iterator<Item = Vec<f64>> {
        let mut random = Pcg64::seed_from_u64(3);
        (0..self.policies).map(move |_| {
            let funds: Vec<f64> = (0..self.assets).map(|_| random.random_range(1e3..6e4_f64).round()).collect();
            let base = (funds.iter().sum::<f64>() * random.random_range(0.7..1.3)).round();
            [vec![f64::from(random.random_range(400..750)) / 10.0, base], funds].concat()
        })
    }

    pub fn file(self) -> NamedTempFile {
        let file = NamedTempFile::new().unwrap();
        let mut writer = BufWriter::new(file.as_file());
        writeln!(writer, "id,term,age,guarantee_base,{}", self.names().join(",")).unwrap();
        for (id, row) in self.rows().enumerate() {
            let cells: Vec<String> = row.iter().map(f64::to_string).collect();
            writeln!(writer, "P{id:08},{},{}", self.years, cells.join(",")).unwrap();
        }
        writer.flush().unwrap();
        drop(writer);
        file
    }

    pub fn assumptions(self) -> Value {
        let (names, [a, b, c]) = (self.names(), MAKEHAM);
        let asset = |(at, name): (usize, &String)| json!({"name": name, "spot": 1, "volatility": volatility(at)});
        let contract = json!({
            "benefit": "endowment", "frequency": 12, "fee": FEE, "surrender_charges": CHARGES,
            "guarantee": {"rate": ROLL_UP, "ratchet": {}},
        });
        json!({
            "market": {
                "type": "black_scholes", "rate": RATE, "correlation": inputs::correlation(self.assets, 0.5),
                "assets": names.iter().enumerate().map(asset).collect::<Value>(),
            },
            "mortality": {"type": "makeham", "a": a, "b": b, "c": c},
            "products": {"GMAB": {"contract": contract, "lapses": {"rates": LAPSE_RATES, "dynamic": {}}}},
            "funds": names.iter().map(|name| (name, json!({name: 1}))).collect::<Value>(),
            "scenarios": self.scenarios,
            "greeks": self.greeks,
        })
    }

    fn seconds(self, server: &Server) -> f64 {
        server.value_book(ROUTE, &self.assumptions(), self.file().path(), self.policies).0
    }

    /// The number of policies times scenarios times months.
    fn steps(self) -> f64 {
        (self.policies * self.scenarios * 12 * self.years) as f64
    }

    /// Pseudo-random growth factors of the book's market, by scenario, month and asset.
    fn growths(self) -> Vec<f64> {
        let (mut random, mut growths) = (Pcg64::seed_from_u64(4), Vec::new());
        for _ in 0..self.scenarios * 12 * self.years {
            let mut normal = 0.0;
            for asset in 0..self.assets {
                let (fresh, volatility): (f64, f64) = (random.sample(rand_distr::StandardNormal), volatility(asset));
                normal = if asset == 0 { fresh } else { 0.5 * normal + 0.75_f64.sqrt() * fresh };
                growths.push(((RATE - 0.5 * volatility.powi(2)) / 12.0 + volatility * normal / 12_f64.sqrt()).exp());
            }
        }
        growths
    }

    /// The lines of the book on these very scenarios.
    fn lines_on(self, growths: &[f64], server: &Server) -> Vec<Value> {
        let (mut table, months) = (format!("scenario,month,{}\n", self.names().join(",")), 12 * self.years);
        for (row, factors) in growths.chunks(self.assets).enumerate() {
            let factors: Vec<String> = factors.iter().map(f64::to_string).collect();
            table += &format!("{},{},{}\n", row / months + 1, row % months + 1, factors.join(","));
        }
        let assets: Value = self.names().iter().map(|name| json!({"name": name, "spot": 1})).collect();
        let mut assumptions = self.assumptions();
        assumptions["market"] = json!({"type": "scenarios", "rate": RATE, "assets": assets});
        assumptions.as_object_mut().unwrap().remove("scenarios");
        let form = Form::new().text("assumptions", assumptions.to_string()).text("scenario_values", "growth_factors");
        let form = form.part("file", Part::bytes(std::fs::read(self.file()).unwrap()).file_name("book.csv"));
        let answer = server.upload(ROUTE, form.part("scenario_file", Part::text(table).file_name("scenarios.csv")));
        answer.text().unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// The loop runs a part of the book, and both sides are timed by the step. Our time includes making the scenarios.
pub fn against_a_scalar_loop() {
    let (server, part) = (Server::with(&["--threads", "2"]), Book { policies: 250, ..STANDARD });
    let by_year = |list: &'static [f64]| (0..part.years).map(|year| list[year.min(list.len() - 1)]);
    let (terms, growths) = ([part.scenarios as f64, part.policies as f64, RATE, FEE, ROLL_UP], part.growths());
    let numbers = terms.into_iter().chain(MAKEHAM).chain(by_year(&LAPSE_RATES)).chain(by_year(&CHARGES));
    let peer = Peer::scalar_book(numbers.chain(growths.iter().copied()).chain(part.rows().flatten()));
    let (lines, answers) = (part.lines_on(&growths, &server), peer.answers());
    assert_eq!((lines.len(), answers.len()), (part.policies + 1, 3 * part.policies));
    for (line, wanted) in lines.iter().zip(answers.chunks(3)) {
        for (group, &wanted) in ["benefits", "guarantee_cost", "income"].into_iter().zip(wanted) {
            assert_agree(line[group]["total"].as_f64().unwrap(), wanted, 1e-10 * wanted);
        }
    }
    let (ours, theirs) = (|| STANDARD.seconds(&server) / STANDARD.steps(), || peer.seconds() / part.steps());
    compare("A book on two cores, by policy, scenario and month", ours, "A scalar loop in C", theirs, 0.1);
}

pub fn with_greeks() {
    let (server, greeks) = (Server::with(&["--threads", "2"]), Book { greeks: true, ..STANDARD });
    let totals = |assumptions: &Value| server.value_book(ROUTE, assumptions, STANDARD.file().path(), greeks.policies).1;
    let (mut assumptions, step) = (greeks.assumptions(), 1e-4);
    let stresses = ["prices", "volatility", "rate"].map(|kind| json!({"name": kind, kind: step}));
    assumptions["stresses"] = json!(stresses);
    let totals = totals(&assumptions);
    let sum = |name: &str| totals["greeks"][name].as_array().unwrap().iter().flat_map(Value::as_f64).sum::<f64>();
    for (index, slope) in [sum("delta"), sum("vega"), totals["greeks"]["rho"].as_f64().unwrap()].into_iter().enumerate()
    {
        assert_agree(slope, totals["stresses"][index]["change"].as_f64().unwrap() / step, 2e-3 * slope.abs());
    }
    let work = "The book with five deltas, five vegas and rho";
    compare(work, || greeks.seconds(&server), "Without them", || STANDARD.seconds(&server), 5.0);
}

pub fn growth() {
    let server = Server::with(&["--threads", "2"]);
    let books = [
        [256, 1024, 4096].map(|scenarios| Book { scenarios, ..STANDARD }),
        [5, 30, 60].map(|years| Book { years, ..STANDARD }),
        [1, 10, 20].map(|assets| Book { assets, ..STANDARD }),
    ];
    for book @ Book { policies, scenarios, years, assets, .. } in books.into_iter().flatten() {
        let time = shown(book.seconds(&server).min(book.seconds(&server)));
        println!("{policies} policies, {scenarios} scenarios, {years} years, {assets} assets: {time}");
    }
}

/// Each book gets a new server, so that the peak of memory is its own.
pub fn large() {
    for policies in [20_000, 200_000, 2_000_000] {
        let server = Server::with(&["--threads", "2"]);
        let (time, peak) = (shown(Book { policies, years: 5, ..STANDARD }.seconds(&server)), server.megabytes("VmHWM"));
        let verdict = if peak < MOST_MEGABYTES { "met" } else { "MISSED" };
        println!(
            "{policies} five-year policies: {time}, peak {peak:.0} MB; the target is {MOST_MEGABYTES} MB: {verdict}"
        );
    }
}
