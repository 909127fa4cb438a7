//! The commands that need no server.

use std::fs;
use std::io::Write;
use std::process::{Output, Stdio};

use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::books::{BOOKS, assert_same_figures, three_policies};
use crate::fixtures::*;
use crate::running::*;
use crate::scenario_files;

const SOME_ROWS_FAILED: i32 = 3;

/// A folder in which commands run.
struct Folder(TempDir);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = Self(TempDir::new().unwrap());
        files.iter().for_each(|(name, text)| folder.write(name, text));
        folder
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = self.0.path().read_dir().unwrap();
        let mut names: Vec<String> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn start(&self, words: &str) -> std::process::Child {
        let mut command = binary();
        command.args(words.split(' ')).current_dir(&self.0);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// What it prints, and what it complains of.
    #[track_caller]
    fn run(&self, words: &str, status: i32) -> (String, String) {
        let Output { status: got, stdout, stderr } = self.start(words).wait_with_output().unwrap();
        let [stdout, stderr] = [stdout, stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        assert_eq!(got.code(), Some(status), "{words}: {stderr}");
        (stdout, stderr)
    }

    #[track_caller]
    fn refuses(&self, words: &str, cause: &str) {
        let (stdout, stderr) = self.run(words, 1);
        assert!(stdout.is_empty() && stderr.contains(cause), "{words}: {stderr}");
    }
}

fn last_line(text: &str) -> Value {
    serde_json::from_str(text.lines().last().unwrap()).unwrap()
}

#[test]
fn run_gives_the_bytes_of_the_route() {
    let (service, folder) = (Service::start(), Folder::with(&[]));
    for (name, flags, accept) in [
        ("premiums/01-best-of-two-funds", "", "*/*"),
        ("valuations/08-one-path-to-follow-by-hand", "", "*/*"),
        ("mortality/survival/01-named-basis", "", "*/*"),
        ("frontiers/01-capital-risk-and-critical-age", " --format svg", "image/svg+xml"),
        ("portfolios/01-three-policies-with-hedges", "", "*/*"),
        ("portfolios/01-three-policies-with-hedges", " --format csv", "text/csv"),
    ] {
        let (route, request) = (name.rsplit_once('/').unwrap().0, example(name));
        folder.write("request.json", &request.to_string());
        let served = service.request("POST", &format!("/v1/{route}")).header("accept", accept).json(&request).send();
        let wanted = (served.unwrap().text().unwrap(), String::new());
        assert_eq!(folder.run(&format!("run {route} request.json{flags}"), 0), wanted);
    }
    folder.refuses("run valuation request.json", "Did you mean \"valuations\"");
    folder.refuses("run valuations request.json", "assumptions");
    folder.refuses("run valuations missing.json", "missing.json");
    folder.run("run valuations", 2);
}

#[test]
fn book_gives_the_bytes_of_the_route_from_files_or_from_a_pipe() {
    let (assumptions, paths) = (scenario_files::assumptions().to_string(), scenario_files::usual_table());
    let policies = format!("{}c,sixty,1,1,1,1\n", scenario_files::POLICIES);
    let (service, folder) =
        (Service::start(), Folder::with(&[("a.json", &assumptions), ("book.csv", &policies), ("paths.csv", &paths)]));
    let words = "book a.json book.csv --scenario-file paths.csv";
    for (name, accept) in [("lines.csv", "text/csv"), ("lines.ndjson", "*/*")] {
        let file = |name: &'static str| Part::text(folder.read(name)).file_name(name);
        let form = Form::new()
            .text("assumptions", assumptions.clone())
            .part("file", file("book.csv"))
            .part("file", file("paths.csv"));
        let served = service.request("POST", BOOKS).header("accept", accept).multipart(form).send().unwrap();
        let (stdout, stderr) = folder.run(&format!("{words} -o {name}"), SOME_ROWS_FAILED);
        assert!(stdout.is_empty() && stderr.contains("1 of the rows failed"), "{stderr}");
        assert_eq!(folder.read(name), served.text().unwrap());
    }
    let mut piped = folder.start(&words.replace("book.csv", "-"));
    piped.stdin.take().unwrap().write_all(policies.as_bytes()).unwrap();
    let piped = String::from_utf8(piped.wait_with_output().unwrap().stdout).unwrap();
    assert_same_figures(&last_line(&piped), &last_line(&folder.read("lines.ndjson")));
}

#[test]
fn a_file_is_written_whole_or_not_at_all() {
    let book = three_policies();
    let (assumptions, row) = (book["assumptions"].to_string(), format!("{}\n", book["policies"][2]));
    let folder = Folder::with(&[
        ("a.json", &assumptions),
        ("book", &row.repeat(50_000)),
        ("out", "yesterday's"),
        ("wrong", "id\n"),
    ]);
    let names = folder.names();
    folder.refuses("book a.json wrong -o out", "found no header");
    folder.refuses("book a.json book -o book", "is an input");
    folder.refuses("book a.json book -o nowhere/out", "nowhere/out");
    let running = folder.start("book a.json book -o out");
    eventually(|| folder.names() != names);
    std::process::Command::new("sh").args(["-c", &format!("kill -TERM {}", running.id())]).status().unwrap();
    assert_eq!(running.wait_with_output().unwrap().status.code(), Some(1));
    assert_eq!((folder.names(), folder.read("out")), (names, "yesterday's".into()));
}

#[test]
fn parts_join_to_the_totals_the_tail_and_the_hedge_of_the_whole() {
    let book = three_policies();
    let (assumptions, rows) = (&book["assumptions"], book["policies"].as_array().unwrap());
    let bad = json!({"id": "bad", "age": 60, "product": "none"});
    let ndjson = |rows: &[&Value]| rows.iter().map(|row| format!("{row}\n")).collect::<String>();
    let folder = Folder::with(&[
        ("a.json", &assumptions.to_string()),
        ("whole", &ndjson(&[&rows[0], &bad, &bad, &rows[1], &rows[2]])),
        ("short", &ndjson(&[&rows[0]])),
        ("failing", &ndjson(&[&bad, &bad])),
        ("other.json", &with(assumptions, json!({"/seed": 1})).to_string()),
        ("long.json", &with(&book, json!({"/assumptions/by_scenario": true, "/policies": rows[1..]})).to_string()),
    ]);
    let whole = last_line(&folder.run("book a.json whole", SOME_ROWS_FAILED).0);
    folder.run("book a.json short --part -o 1", 0);
    folder.run("book a.json failing --part -o 2", SOME_ROWS_FAILED);
    folder.run("run portfolio-valuations long.json -o 3", 0);
    assert!(whole["totals"]["hedge"]["capital"].is_f64() && whole["totals"]["tail"][0]["cte"].is_f64());
    for order in ["1 2 3", "2 3 1"] {
        assert_same_figures(&last_line(&folder.run(&format!("join {order}"), SOME_ROWS_FAILED).0), &whole);
    }

    folder.run("book other.json short --part -o other", 0);
    folder.refuses("join 3 other", "made on other assumptions");
    folder.refuses("join 1 3 1", "would count twice");
    folder.run("book a.json short -o plain", 0);
    folder.refuses("join 3 plain", "no by_scenario");
    folder.write("cut", folder.read("3").lines().next().unwrap());
    folder.refuses("join 1 cut", "incomplete");
    folder.write(
        "damaged",
        &with(&last_line(&folder.read("3")), json!({"/totals/by_scenario/net_outgo/2": [1]})).to_string(),
    );
    folder.refuses("join 1 damaged", "damaged");
}
