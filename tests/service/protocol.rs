//! Connections, encodings and the choice of media type.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::thread::sleep;
use std::time::Duration;

use flate2::Compression;
use flate2::read::{GzDecoder, GzEncoder};
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;
use crate::uploads::sample;

pub const FORM: &str = "multipart/form-data; boundary=x";

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packed = Vec::new();
    GzEncoder::new(bytes, Compression::fast()).read_to_end(&mut packed).unwrap();
    packed
}

/// A multipart body from each part's parameters and text.
pub fn form(parts: &[(&str, &str)]) -> String {
    let part = |(parameters, text): &(&str, &str)| {
        format!("--x\r\nContent-Disposition: form-data; {parameters}\r\n\r\n{text}\r\n")
    };
    parts.iter().map(part).collect::<String>() + "--x--\r\n"
}

pub fn book_form(policies: usize) -> String {
    let assumptions = json!({"market": one_fund(), "mortality": "illustrative"}).to_string();
    let file = "id,age,term,investment,guarantee\n".to_owned() + &"P,60,10,100,110\n".repeat(policies);
    form(&[("name=assumptions", &assumptions), ("name=file", &file)])
}

/// Reads one answer that has a length, and gives its head in lower case.
fn next_answer(client: &TcpStream) -> String {
    let (mut reader, mut head) = (BufReader::new(client), String::new());
    while !head.ends_with("\r\n\r\n") {
        assert_ne!(reader.read_line(&mut head).unwrap(), 0, "closed after {head:?}");
    }
    let length = head.lines().find_map(|line| line.strip_prefix("content-length: ")).unwrap();
    reader.read_exact(&mut vec![0; length.parse().unwrap()]).unwrap();
    head.to_lowercase()
}

fn probe_again(mut client: &TcpStream) -> String {
    client.write_all(b"GET /healthz HTTP/1.1\r\nHost: test\r\n\r\n").unwrap();
    next_answer(client)
}

#[test]
fn a_refusal_that_leaves_the_body_unread_says_that_the_connection_closes() {
    let service = Service::with(binary().args(["--api-keys", "k", "--portfolios", "0"]));
    for (route, key, media_type, status, closes) in [
        ("hedges", "wrong", "application/json", 401, true),
        ("hedges", "k", "text/plain", 415, true),
        ("portfolios", "k", "application/json", 503, true),
        ("nothing", "k", "application/json", 404, true),
        ("hedges", "k", "application/json", 400, false),
    ] {
        let headers = format!("X-API-Key: {key}\r\nContent-Type: {media_type}\r\nContent-Length: 100000");
        let mut client = service.connect(&format!("POST /v1/{route}"), &headers);
        client.write_all(&[b' '; 100_000]).unwrap();
        let head = next_answer(&client);
        assert!(
            head.starts_with(&format!("http/1.1 {status}")) && head.contains("connection: close") == closes,
            "{head}"
        );
        assert!(closes || probe_again(&client).starts_with("http/1.1 200"));
    }
}

#[test]
fn a_slow_upload_that_is_refused_gets_its_answer() {
    // It takes longer than the read timeout, but keeps up the least rate.
    let service = Service::with(binary().args(["--api-keys", "k", "--read-timeout", "4"]));
    let mut client =
        service.connect("POST /v1/portfolios", &format!("Content-Type: {FORM}\r\nContent-Length: 6000000"));
    for _ in 0..60 {
        client.write_all(&[b'1'; 100_000]).unwrap();
        sleep(Duration::from_millis(100));
    }
    assert!(next_answer(&client).starts_with("http/1.1 401"));
}

#[test]
fn an_idle_connection_outlasts_the_read_timeout_but_not_the_idle_timeout() {
    let service = Service::with(binary().args(["--read-timeout", "1"]));
    let mut client = service.connect("GET /healthz", "Accept: */*");
    next_answer(&client);
    sleep(Duration::from_millis(1500));
    probe_again(&client);
    // Once a further request has begun, the read timeout applies again.
    client.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    client.write_all(b"GET /healthz HT").unwrap();
    assert_eq!(rest_of(client), "");
    let brief = Service::with(binary().args(["--idle-timeout", "1", "--read-timeout", "600"]));
    assert!(rest_of(brief.connect("GET /healthz", "Accept: */*")).starts_with("HTTP/1.1 200"));
}

#[test]
fn idle_connections_make_room_for_a_new_one() {
    let service = Service::with(binary().args(["--connections", "2"]));
    let idle = [(); 2].map(|()| service.connect("GET /healthz", "Accept: */*"));
    idle.iter().for_each(|client| drop(next_answer(client)));
    assert_eq!(service.get("/healthz").status(), 200);
    assert_eq!(idle.map(rest_of), ["", ""]);
}

#[test]
fn gzip_bodies_give_the_same_answer_within_the_same_limits() {
    let service = Service::with(binary().args(["--portfolio-mib", "1"]));
    let send = |route: &str, media_type: &str, coding: &str, body: Vec<u8>| {
        let request = service.request("POST", &format!("/v1/{route}")).header("content-type", media_type);
        request.header("content-encoding", coding).body(body).send().unwrap()
    };
    let table = form(&[("name=file", &sample("../../examples/files/invented-table.csv"))]);
    for (route, media_type, body, too_many_mib) in [
        ("hedges", "application/json", thesis_hedge().to_string(), 9),
        ("mortality/imports", FORM, table, 33),
        ("portfolios", FORM, book_form(3), 2),
    ] {
        let plain =
            send(route, media_type, "identity", body.clone().into()).error_for_status().unwrap().text().unwrap();
        let (start, rest) = body.as_bytes().split_at(50);
        let packed = gzip(body.as_bytes());
        assert_eq!(send(route, media_type, "gzip", packed.clone()).text().unwrap(), plain);
        assert_eq!(send(route, media_type, "X-GZIP", [gzip(start), gzip(rest)].concat()).text().unwrap(), plain);
        let swelling = gzip(&[b' '; 1 << 20]).repeat(too_many_mib);
        assert_problem(send(route, media_type, "gzip", swelling), 413, "", "MiB");
        let mut wrong_checksum = packed.clone();
        wrong_checksum[packed.len() - 6] ^= 1;
        for broken in [wrong_checksum, packed[..packed.len() - 4].to_vec(), body.clone().into()] {
            assert_problem(send(route, media_type, "gzip", broken), 400, "", "cannot be read");
        }
        for coding in ["br", "deflate", "gzip, gzip"] {
            let refused = send(route, media_type, coding, packed.clone());
            assert_eq!(refused.headers()["accept-encoding"], "gzip");
            assert_problem(refused, 415, "", "must be gzip");
        }
    }
}

#[test]
fn large_answers_and_streams_are_compressed_on_request() {
    let service = Service::start();
    let frontier = with(&example("frontiers/01-capital-risk-and-critical-age"), json!({"/points": 101}));
    for (route, request, is_large) in [
        ("/v1/frontiers", frontier, true),
        ("/v1/portfolios", example("portfolios/01-three-policies-with-hedges"), true),
        ("/v1/hedges", thesis_hedge(), false),
    ] {
        let answer =
            service.request("POST", route).header("accept-encoding", "br, gzip").json(&request).send().unwrap();
        assert_eq!(answer.headers().contains_key("content-encoding"), is_large);
        assert_eq!(answer.headers().get_all("vary").iter().any(|name| name == "accept-encoding"), is_large);
        let text =
            if is_large { std::io::read_to_string(GzDecoder::new(answer)).unwrap() } else { answer.text().unwrap() };
        assert_eq!(text, service.send(route, &request).text().unwrap());
    }
}

#[test]
fn accept_is_read_by_quality_and_then_by_how_exact_each_range_is() {
    let service = Service::start();
    let routes = [
        ("/v1/frontiers", example("frontiers/01-capital-risk-and-critical-age"), "application/json", "image/svg+xml"),
        ("/v1/portfolios", example("portfolios/01-three-policies-with-hedges"), "application/x-ndjson", "text/csv"),
    ];
    for (route, request, default, other) in routes {
        for (accept, wants_other) in [
            ("*/*", false),
            ("OTHER", true),
            ("KIND/*", true),
            ("*/*, KIND/*", true),
            ("application/pdf", false),
            ("DEFAULT, OTHER", false),
            ("OTHER, DEFAULT", true),
            ("application/problem+json, OTHER", true),
            ("OTHER;Q=0.2, DEFAULT;Q=0.9", false),
            ("OTHER;q=0.5, application/*", false),
            ("OTHER; charset=utf-8; q=0.9, */*;q=0.8", true),
            ("DEFAULT;q=0.1, */*", true),
            ("OTHER;q=0, KIND/*", false),
            ("OTHER;q=0", false),
        ] {
            let kind = other.split('/').next().unwrap();
            let accept = accept.replace("OTHER", other).replace("DEFAULT", default).replace("KIND", kind);
            let answer = service.request("POST", route).header("accept", &accept).json(&request).send().unwrap();
            let got = answer.headers()["content-type"].to_str().unwrap();
            assert!(got.starts_with(if wants_other { other } else { default }), "{accept} got {got}");
            assert!(answer.headers().get_all("vary").iter().any(|name| name == "accept"));
        }
    }
}

#[test]
fn a_file_is_known_by_its_extended_name() {
    let (service, prices) = (Service::start(), sample("../../examples/files/invented-prices.csv"));
    for parameters in [
        "filename*=UTF-8''F%C3%B6rde%20AG.csv",
        "filename=\"a; filename*=b.csv\"; FILENAME*=utf-8'de'F%C3%B6rde%20AG.csv",
        "filename*=ISO-8859-1''F%F6rde%20AG.csv; filename=other.csv",
        "filename=\"Förde AG.csv\"; filename*=unknown''x.csv",
    ] {
        let (file, send) = (format!("name=file; {parameters}"), |route: &str, body: String| -> Value {
            service.request("POST", route).header("content-type", FORM).body(body).send().unwrap().json().unwrap()
        });
        let fit = send("/v1/markets/fits", form(&[("name=rate", "0.03"), (&file, &prices)]));
        assert_eq!(fit["market"]["assets"][0]["name"], "Förde AG", "{parameters}: {fit}");
        let refusal = send("/v1/portfolios", book_form(1).replace("name=file", &file).replace("id,age", "id"));
        assert!(refusal["detail"].as_str().unwrap().contains("Förde AG.csv"), "{refusal}");
    }
}
