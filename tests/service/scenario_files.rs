//! The user's own scenarios, in each layout, give the figures of the same paths sent as JSON.

use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use reqwest::blocking::Response;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::books::{BOOKS, assert_same_figures, totals};
use crate::portfolios::lines;
use crate::running::*;
use crate::uploads::{ways_of_saving, workbook};

const SCENARIOS: usize = 20;
const MONTHS: usize = 36;
const SPOTS: [f64; 2] = [100.0, 50.0];
pub const POLICIES: &str = "id,age,term,guarantee_base,E,B\na,60,3,1000,700,300\nb,75,1.5,520,100,400\n";

/// For each scenario, the figures of today and of each month.
type Paths = Vec<Vec<f64>>;
/// A figure of a file, from today's price, last month's and this month's.
type Writing = fn(f64, f64, f64) -> f64;

const PRICES: Writing = |_, _, price| price;
const INDEX: Writing = |today, _, price| price / today;
const RETURNS: Writing = |_, before, price| price / before - 1.0;
const LOG_RETURNS: Writing = |_, before, price| (price / before).ln();
const GROWTH: Writing = |_, before, price| price / before;

/// Equity, bonds and the discount factor.
fn paths() -> [Paths; 3] {
    let mut random = rand_pcg::Pcg64::seed_from_u64(5);
    [(SPOTS[0], 0.001, 0.06), (SPOTS[1], 0.002, 0.025), (1.0, -0.002, 0.001)].map(|(mut start, drift, deviation)| {
        let today = start;
        let mut figure = |month: usize| {
            start = if month == 0 {
                today
            } else {
                start * f64::exp(drift + deviation * random.sample::<f64, _>(StandardNormal))
            };
            start
        };
        (0..SCENARIOS).map(|_| (0..=MONTHS).map(&mut figure).collect()).collect()
    })
}

fn written(paths: &Paths, writing: Writing, scenario: usize, month: usize) -> String {
    let path = &paths[scenario];
    writing(path[0], path[month.saturating_sub(1)], path[month]).to_string()
}

fn long_table(writing: Writing, first_month: usize) -> String {
    let [equity, bonds, discounts] = paths();
    let row = |scenario: usize, month: usize| {
        let [equity, bonds] = [&equity, &bonds].map(|paths| written(paths, writing, scenario, month));
        format!("{},{month},{equity},{bonds},{}\n", scenario + 1, discounts[scenario][month])
    };
    let rows = (0..SCENARIOS).flat_map(|scenario| (first_month..=MONTHS).map(move |month| (scenario, month)));
    "scenario,month,equity,bonds,discount\n".to_owned()
        + &rows.map(|(scenario, month)| row(scenario, month)).collect::<String>()
}

/// A file for each asset and one for the discount factors, with or without a header and a column of numbers.
fn wide_tables(writing: Writing, first_month: usize, is_labelled: bool) -> Vec<(&'static str, String)> {
    let table = |paths: &Paths, writing: Writing| {
        let row = |label: String, cell: &dyn Fn(usize) -> String| {
            Some(label)
                .filter(|_| is_labelled)
                .into_iter()
                .chain((first_month..=MONTHS).map(cell))
                .collect::<Vec<_>>()
                .join(",")
                + "\n"
        };
        let rows = (0..SCENARIOS)
            .map(|scenario| row((scenario + 1).to_string(), &|month| written(paths, writing, scenario, month)));
        is_labelled
            .then(|| row("Scenario".into(), &|month| month.to_string()))
            .into_iter()
            .chain(rows)
            .collect::<String>()
    };
    let [equity, bonds, discounts] = paths();
    vec![
        ("bonds.csv", table(&bonds, writing)),
        ("Equity.csv", table(&equity, writing)),
        ("deflators.csv", table(&discounts, PRICES)),
    ]
}

pub fn assumptions() -> Value {
    let contract =
        json!({"benefit": "endowment", "frequency": 12, "fee": 0.01, "guarantee": {"rate": 0, "ratchet": {}}});
    json!({"market": {"type": "scenarios", "assets": [{"name": "equity", "spot": SPOTS[0]}, {"name": "bonds", "spot": SPOTS[1]}]},
        "mortality": "illustrative", "products": {"A": {"contract": contract}}, "funds": {"E": {"equity": 1}, "B": {"bonds": 1}},
        "greeks": true, "tail": {"levels": [0.875]}})
}

pub fn usual_table() -> String {
    long_table(PRICES, 0)
}

/// The market with the scenarios in `range` as JSON.
fn inline(range: std::ops::Range<usize>) -> Value {
    let [equity, bonds, discounts] =
        paths().map(|paths| paths[range.clone()].iter().map(|path| path[1..].into()).collect::<Vec<Value>>());
    with(
        &assumptions()["market"],
        json!({"/assets/0/paths": equity, "/assets/1/paths": bonds, "/discounts": discounts}),
    )
}

fn upload(
    service: &Service,
    assumptions: &Value,
    fields: &[(&'static str, &str)],
    files: &[(&str, impl AsRef<[u8]>)],
) -> Response {
    let form = Form::new()
        .text("assumptions", assumptions.to_string())
        .part("file", Part::text(POLICIES).file_name("book.csv"));
    let form = fields.iter().fold(form, |form, (name, text)| form.text(*name, text.to_string()));
    let part =
        |(name, bytes): &(&str, _)| Part::bytes(AsRef::<[u8]>::as_ref(bytes).to_vec()).file_name(name.to_string());
    let form = files.iter().fold(form, |form, file| form.part("scenario_file", part(file)));
    service.request("POST", BOOKS).multipart(form).send().unwrap()
}

fn wanted(service: &Service) -> Value {
    let assumptions = with(&assumptions(), json!({"/market": inline(0..SCENARIOS)}));
    lines(service.upload(BOOKS, &format!("assumptions={assumptions}"), &[POLICIES])).into()
}

#[test]
fn the_means_and_the_tail_are_those_of_single_valuations_on_each_path() {
    let (service, product) = (Service::start(), &assumptions()["products"]["A"]);
    let loss = |scenario: usize| {
        let value = |(age, term, base, equity, bonds): (f64, f64, f64, f64, f64)| {
            let fund: f64 = equity + bonds;
            let own = json!({"/market": inline(scenario..scenario + 1), "/life": {"age": age, "mortality": "illustrative"},
                "/contract/term": term, "/contract/guarantee/base": base, "/contract/investment": fund,
                "/contract/mix": {"equity": equity / fund, "bonds": bonds / fund}});
            number(&service.post("/v1/valuations", &with(product, own)), "/net_liability")
        };
        value((60.0, 3.0, 1000.0, 700.0, 300.0)) + value((75.0, 1.5, 520.0, 100.0, 400.0))
    };
    let mut losses: Vec<f64> = (0..SCENARIOS).map(loss).collect();
    losses.sort_by(|one, other| other.total_cmp(one));
    let totals = &wanted(&service)[2]["totals"];
    assert_close(number(totals, "/net_liability"), losses.iter().sum::<f64>() / 20.0, 1e-11);
    assert_close(number(totals, "/tail/0/value_at_risk"), losses[2], 1e-11);
    assert_close(number(totals, "/tail/0/cte"), (losses[0] + losses[1] + 0.5 * losses[2]) / 2.5, 1e-11);
}

#[test]
fn each_layout_and_each_kind_of_figure_gives_the_same_book() {
    let service = Service::start();
    let wanted = wanted(&service);
    let kinds = [
        (PRICES, "prices"),
        (INDEX, "prices"),
        (RETURNS, "returns"),
        (GROWTH, "growth_factors"),
        (LOG_RETURNS, "log_returns"),
    ];
    for (index, (writing, kind)) in kinds.into_iter().enumerate() {
        // An index must show where it starts, and log returns look like simple ones.
        for first_month in if index == 1 { 0..1 } else { 0..2 } {
            let fields = if kind == "log_returns" { &[("scenario_values", kind)][..] } else { &[] };
            let long = vec![("paths.csv", long_table(writing, first_month))];
            for files in [long, wide_tables(writing, first_month, true), wide_tables(writing, first_month, false)] {
                let got = lines(upload(&service, &assumptions(), fields, &files));
                let read = json!({"scenarios": SCENARIOS, "steps": MONTHS, "steps_per_year": 12, "values": kind, "discounts": true});
                assert_eq!(got[2]["totals"]["scenario_files"], read);
                assert_eq!(warns(&got[2]["totals"], "simple_returns_assumed"), kind == "returns");
                assert_same_figures(&got.into(), &wanted);
            }
        }
    }
}

#[test]
fn scenarios_may_be_saved_in_any_way_in_any_order_and_under_other_names() {
    let (service, clean) = (Service::start(), usual_table());
    let (wanted, (header, rows)) = (wanted(&service), clean.split_once('\n').unwrap());
    let backwards = format!("{header}\n{}\n", rows.lines().rev().collect::<Vec<_>>().join("\n"));
    let tables = wide_tables(RETURNS, 1, true);
    let sheets =
        workbook(&tables.iter().map(|(name, table)| (name.trim_end_matches(".csv"), &table[..])).collect::<Vec<_>>());
    let with_units = format!("```\n{header}\n-,months,EUR,EUR,-\n{rows}```\n");
    for saved in ways_of_saving(&clean).into_iter().chain([backwards.into(), with_units.into(), sheets]) {
        assert_same_figures(&lines(upload(&service, &assumptions(), &[], &[("paths", saved)])).into(), &wanted);
    }
    let names =
        [("scenario_columns", r#"{"scenario": "Pfad", "month": "M", "equity": "SPX", "bonds": "D", "discount": "v"}"#)];
    let renamed = [("paths.csv", format!("Pfad,M,SPX,AGG,v\n{rows}"))];
    assert_same_figures(&lines(upload(&service, &assumptions(), &names, &renamed)).into(), &wanted);
    let as_further_file = service.upload(BOOKS, &format!("assumptions={}", assumptions()), &[POLICIES, &clean]);
    assert_same_figures(&lines(as_further_file).into(), &wanted);
}

#[test]
fn the_times_above_the_columns_give_the_length_of_a_step_and_must_be_in_order() {
    let (service, plain) = (Service::start(), wide_tables(PRICES, 0, true));
    let headed = |time: &dyn Fn(usize) -> String| {
        let header: String = (0..=MONTHS).map(|step| format!(",{}", time(step))).collect();
        let retitle =
            |(name, table): &(_, String)| (*name, format!("path{header}\n{}", table.split_once('\n').unwrap().1));
        plain.iter().map(retitle).collect::<Vec<_>>()
    };
    let yearly = with(&assumptions(), json!({"/products/A/contract/frequency": 1}));
    let steps_per_year = |time: &dyn Fn(usize) -> String| {
        let totals = totals(lines(upload(&service, &yearly, &[], &headed(time))));
        (number(&totals, "/scenario_files/steps_per_year"), number(&totals, "/scenario_files/steps"))
    };
    assert_eq!(steps_per_year(&|step| format!("t_{step}")), (12.0, 36.0));
    assert_eq!(steps_per_year(&|step| format!("Month {}", 3 * step)), (4.0, 36.0));
    assert_eq!(steps_per_year(&|step| format!("Q{step}")), (4.0, 36.0));
    assert_eq!(steps_per_year(&|step| format!("year {step}")), (1.0, 36.0));
    assert_eq!(steps_per_year(&|step| format!("{}-12-31", 2026 + step)), (1.0, 36.0));
    assert_eq!(steps_per_year(&|step| format!("28.{}.{}", 1 + step % 12, 2027 + step / 12)), (12.0, 36.0));

    let mut by_alphabet: Vec<String> = (0..=MONTHS).map(|step| format!("m{step}")).collect();
    by_alphabet.sort();
    let with_gaps = |step: usize| (step * step).to_string();
    for files in
        [headed(&|step| by_alphabet[step].clone()), headed(&with_gaps), headed(&|step| (36 - step).to_string())]
    {
        assert_problem(upload(&service, &yearly, &[], &files), 422, "/file", "must rise in equal steps");
    }
    let unclear = upload(&service, &yearly, &[], &headed(&|step| (3 * step).to_string()));
    assert_problem(unclear, 422, "/assumptions/market/steps_per_year", "need not be months");
}

#[test]
fn scenarios_that_are_unclear_or_incomplete_are_refused_by_name() {
    let (service, clean) = (Service::start(), usual_table());
    let long = |table: String| vec![("paths.csv", table)];
    let without =
        |start: &str| clean.lines().filter(|row| !row.starts_with(start)).map(|row| format!("{row}\n")).collect();
    type Files = Vec<(&'static str, String)>;
    let changed = |change: &dyn Fn(&mut Files)| {
        let mut files = wide_tables(RETURNS, 1, true);
        change(&mut files);
        files
    };
    let percentages: Writing = |_, before, price| 100.0 * (price / before - 1.0);
    for (files, pointer, words) in [
        (long(without("7,12,")), "/file", "scenario \"7\" has no row for month 12"),
        (long(format!("{clean}3,5,1,1,1\n")), "/file", "scenario \"3\" has two rows for month 5"),
        (long(clean.replace("bonds", "gilts")), "/scenario_columns", "the asset \"bonds\""),
        (long(clean.replace("month", "t")), "/assumptions/market/steps_per_year", "months or years"),
        (long(long_table(percentages, 1)), "/scenario_values", "do not show what they are"),
        (long(long_table(|_, _, price| 30.0 * price, 1)), "/scenario_values", "add those of time 0, or set spot"),
        (changed(&|files| files[0].0 = "second.csv"), "/scenario_columns", "not clear what these scenarios are of"),
        (changed(&|files| files[0].1 = files[0].1.split("\n20,").next().unwrap().into()), "/file", "19 scenarios"),
        (changed(&|files| drop(files.pop())), "/assumptions/market/rate", "is required"),
    ] {
        assert_problem(upload(&service, &assumptions(), &[], &files), 422, pointer, words);
    }
}

#[test]
fn prices_that_drift_are_warned_of_and_a_policy_that_outlasts_them_fails_alone() {
    let service = Service::start();
    let totals_of = |writing: Writing| {
        totals(lines(upload(&service, &assumptions(), &[], &[("paths.csv", long_table(writing, 1))])))
    };
    assert!(!warns(&totals_of(RETURNS), "scenarios_drift"));
    assert!(warns(&totals_of(|_, before, price| price / before - 0.985), "scenarios_drift"));
    let longer = format!("{POLICIES}c,60,4,1,1,0\n");
    let got = lines(service.upload(BOOKS, &format!("assumptions={}", assumptions()), &[longer, usual_table()]));
    assert!(
        got[2]["error"]["detail"].as_str().unwrap().contains("end after 36 steps") && got[3]["totals"]["failed"] == 1
    );
}
