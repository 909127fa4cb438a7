//! The log, the metrics, and what ties an answer to its making.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::Stdio;

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

use crate::fixtures::*;
use crate::protocol::{FORM, book_form, form, gzip};
use crate::running::*;
use crate::uploads::sample;

fn sha256(text: &str) -> String {
    Sha256::digest(text).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[test]
fn an_unread_or_closed_output_holds_up_nothing_and_its_lost_lines_are_counted() {
    for (is_closed, requests) in [(false, 20_000), (true, 10)] {
        let mut process = binary().stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let mut service = Service::announced(process, &mut lines.by_ref().map(Result::unwrap));
        let _unread = (!is_closed).then_some(lines);
        // The requests go down one connection without waiting for each other, which is far quicker.
        let client = service.connect("GET /healthz", "Accept: */*");
        let (probe, mut sender) = ("GET /healthz HTTP/1.1\r\nHost: test\r\n", client.try_clone().unwrap());
        let probes = format!("{probe}\r\n").repeat(requests - 2) + probe + "Connection: close\r\n\r\n";
        std::thread::spawn(move || sender.write_all(probes.as_bytes()));
        assert_eq!(rest_of(client).matches("200 OK").count(), requests);
        eventually(|| service.metric("lifehedge_dropped_log_lines_total") >= 10.0);
        service.hedge(&thesis_hedge());
        if cfg!(unix) {
            service.terminate();
            assert!(service.process.wait().unwrap().success());
        }
    }
}

#[test]
fn an_answer_and_its_log_line_name_the_build_the_bases_the_request_and_the_label_of_the_key() {
    let service = Service::with(binary().args(["--log-format", "json", "--api-keys", "quotes: secret-a,secret-b"]));
    let (quote, table) = (thesis_hedge().to_string(), sample("../../examples/files/invented-table.csv"));
    let assumptions = json!({"market": one_fund(), "mortality": "illustrative"}).to_string();
    let policies = sample("../../examples/files/invented-policies.csv");
    let listed = example("portfolios/01-three-policies-with-hedges").to_string();
    for (route, key, label, body, digested) in [
        ("/v1/hedges", "secret-a", "quotes", quote.clone(), quote),
        ("/v1/portfolios", "secret-a", "quotes", listed.clone(), listed),
        (
            "/v1/mortality/imports",
            "secret-b",
            "--api-keys, entry 2",
            form(&[("name=file", &table)]),
            format!("{}  file\n", sha256(&table)),
        ),
        (
            "/v1/portfolios",
            "secret-a",
            "quotes",
            form(&[("name=assumptions", &assumptions), ("name=file", &policies)]),
            format!("{}  assumptions\n{}  file\n", sha256(&assumptions), sha256(&policies)),
        ),
    ] {
        let request = service.request("POST", route).bearer_auth(key).header("content-encoding", "gzip");
        let media_type = if body.starts_with('{') { "application/json" } else { FORM };
        let answer = request.header("content-type", media_type).body(gzip(body.as_bytes())).send().unwrap();
        let headers = answer.headers().clone();
        answer.error_for_status().unwrap().text().unwrap();
        let text = service.logged("answered");
        let line: Value = serde_json::from_str(&text).unwrap();
        assert!(
            line["key"] == label && line["request_digest"] == sha256(&digested) && !text.contains("secret"),
            "{text}"
        );
        for (field, header) in
            [("commit", "commit"), ("bases_digest", "bases-digest"), ("request_digest", "request-digest")]
        {
            assert_eq!(line[field], headers[&format!("lifehedge-{header}")].to_str().unwrap());
        }
        assert_eq!(line["commit"], env!("LIFEHEDGE_COMMIT"));
    }
}

#[test]
fn the_digest_of_the_bases_follows_their_figures_and_not_their_folder() {
    let digest = |files: &[(&str, &str)]| {
        let folder = tempfile::tempdir().unwrap();
        files.iter().for_each(|(name, text)| std::fs::write(folder.path().join(name), text).unwrap());
        Service::with(binary().arg("--bases").arg(folder.path())).get("/healthz").headers()["lifehedge-bases-digest"]
            .clone()
    };
    let (law, scale) = (r#"{"type": "gompertz", "b": 1e-5, "c": 1.1}"#, sample("scale.csv"));
    let digests = [
        digest(&[]),
        digest(&[("own.json", law)]),
        digest(&[("own.json", &law.replace("1.1", "1.11"))]),
        digest(&[("own.csv", &scale)]),
    ];
    assert_eq!(digests.iter().collect::<std::collections::HashSet<_>>().len(), digests.len());
    assert_eq!(digest(&[("own.json", law)]), digests[1]);
}

#[cfg(unix)]
#[test]
fn a_portfolio_shows_in_the_gauges_and_a_client_that_stops_reading_it_is_dropped_even_during_shutdown() {
    let mut service = Service::with(binary().args(["--read-timeout", "1", "--drain-delay", "0"]));
    let body = book_form(150_000);
    let stall = |service: &Service| {
        let mut client =
            service.connect("POST /v1/portfolios", &format!("Content-Type: {FORM}\r\nContent-Length: {}", body.len()));
        client.write_all(body.as_bytes()).unwrap();
        client.read_exact(&mut [0; 100]).unwrap();
        client
    };
    let mut client = stall(&service);
    assert!(service.metric("lifehedge_portfolios") == 1.0 && service.metric("lifehedge_running_jobs") >= 1.0);
    assert!(service.logged("abandoned").contains("status=499"));
    eventually(|| service.metric("lifehedge_portfolios") + service.metric("lifehedge_running_jobs") == 0.0);
    let metrics = service.get("/metrics").text().unwrap();
    assert!(metrics.contains("portfolios\",status=\"499\"} 1") && !metrics.contains("portfolios\",status=\"200\""));
    let mut received = Vec::new();
    assert!(client.read_to_end(&mut received).is_err() && !received.ends_with(b"\r\n0\r\n\r\n"));
    let _stalled = stall(&service);
    service.terminate();
    eventually(|| service.process.try_wait().unwrap().is_some_and(|status| status.success()));
}

#[test]
fn a_temporary_folder_that_takes_nothing_is_named_as_the_cause() {
    let folder = tempfile::tempdir().unwrap();
    let service = Service::with(binary().env("TMPDIR", folder.path().join("missing")));
    let answer =
        service.request("POST", "/v1/portfolios").header("content-type", FORM).body(book_form(1)).send().unwrap();
    let problem: Value = answer.json().unwrap();
    assert_eq!((&problem["type"], &problem["status"]), (&json!("urn:lifehedge:problem:no-storage"), &json!(503)));
    service.logged("temporary folder");
}

#[test]
fn an_empty_variable_means_the_default_except_for_keys() {
    let empty =
        ["CORS_ORIGINS", "BASES", "THREADS", "DEADLINE", "LOG_FORMAT"].map(|name| (format!("LIFEHEDGE_{name}"), ""));
    Service::with(binary().envs(empty)).hedge(&thesis_hedge());
    Service::with(binary().env("LIFEHEDGE_CORS_ORIGINS", "https://a.example, ")).hedge(&thesis_hedge());
    for name in ["LIFEHEDGE_API_KEYS", "LIFEHEDGE_API_KEYS_FILE"] {
        assert!(!binary().env(name, "").output().unwrap().status.success());
    }
}
