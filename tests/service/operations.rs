//! Overload, deadlines, keys, logs, metrics and shutdown.

use std::io::Write;
use std::net::TcpStream;

use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;

/// Runs for far longer than any test waits for it.
fn endless() -> Value {
    with(&hedge_in(funds(20), cte(0.5)), json!({"/tolerance": 1e-7}))
}

fn begin(service: &Service, body: &str) -> TcpStream {
    service.connect("POST /v1/hedges", &format!("Content-Type: application/json\r\nContent-Length: {}", body.len()))
}

#[test]
fn long_work_fills_the_queue_while_shorter_work_is_answered_and_it_stops_when_its_client_leaves() {
    let (service, body) = (Service::with(binary().args(["--threads", "1", "--queue", "1"])), endless().to_string());
    let five_funds = example("hedges/10-best-of-five-funds");
    let when_idle = service.hedge(&five_funds);
    let clients = [(); 2].map(|()| {
        let mut client = begin(&service, &body);
        client.write_all(body.as_bytes()).unwrap();
        client
    });
    let is_settled = || [service.metric("lifehedge_queue_depth"), service.metric("lifehedge_running_jobs")] == [1.0; 2];
    eventually(is_settled);
    let refused = service.send("/v1/hedges", &endless());
    assert_eq!(refused.headers()["retry-after"], "1");
    assert_problem(refused, 503, "", "queue is full");
    assert_eq!(service.get("/healthz").status(), 200);
    assert_eq!(service.metric("lifehedge_refusals_total"), 1.0);
    service.hedge(&thesis_hedge());
    assert_eq!(service.hedge(&five_funds), when_idle);
    let book = service.send("/v1/portfolios", &example("portfolios/01-three-policies-with-hedges")).text().unwrap();
    assert!(book.contains("\"failed\":0"), "{book}");
    drop(clients);
    eventually(|| service.metric("lifehedge_running_jobs") + service.metric("lifehedge_queue_depth") == 0.0);
    assert!(service.logged("abandoned").contains("/v1/hedges"));
    eventually(|| service.metric("lifehedge_requests_total{route=\"/v1/hedges\",status=\"499\"}") == 2.0);
    assert_eq!(service.metric("lifehedge_requests_total{route=\"/v1/hedges\",status=\"200\"}"), 3.0);
}

#[test]
fn work_that_was_stopped_to_make_room_gives_the_same_bytes() {
    let (service, request) = (Service::with(binary().args(["--threads", "1"])), hedge_in(funds(8), quantile()));
    let ask = || service.request("POST", "/v1/hedges").json(&request);
    let alone = ask().send().unwrap().error_for_status().unwrap().text().unwrap();
    let clients = [(); 8].map(|()| ask()).map(|request| std::thread::spawn(|| request.send()?.text()));
    assert!(clients.into_iter().all(|client| client.join().unwrap().unwrap() == alone));
}

#[test]
fn work_stops_at_its_deadline_and_fails_one_policy_of_a_book() {
    let service = Service::with(binary().args(["--deadline", "1"]));
    assert_problem(service.send("/v1/hedges", &endless()), 503, "", "stopped after 1s");
    eventually(|| service.metric("lifehedge_running_jobs") == 0.0);
    let policy = |funds: usize| json!({"id": funds, "age": 60, "term": 5, "investment": 100, "guarantee": 100, "best_of": (1..=funds).map(|fund| format!("asset_{fund}")).collect::<Vec<_>>()});
    let assumptions =
        json!({"market": funds(20), "mortality": "illustrative", "tolerance": 1e-7, "hedge": {"criterion": cte(0.5)}});
    let text = service
        .send("/v1/portfolios", &json!({"assumptions": assumptions, "policies": [policy(1), policy(20), policy(2)]}))
        .text()
        .unwrap();
    let lines: Vec<Value> = text.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((&lines[1]["error"]["status"], &lines[3]["totals"]["failed"]), (&json!(503), &json!(1)), "{text}");
}

#[test]
fn slow_senders_time_out() {
    let service = Service::with(binary().args(["--read-timeout", "0.2"]));
    assert!(rest_of(begin(&service, "{}")).starts_with("HTTP/1.1 408"));
    assert!(
        rest_of(
            service
                .connect("POST /v1/portfolios", "Content-Type: multipart/form-data; boundary=x\r\nContent-Length: 99")
        )
        .starts_with("HTTP/1.1 408")
    );
    let mut no_headers = TcpStream::connect(&service.address).unwrap();
    no_headers.write_all(b"GET /healthz HT").unwrap();
    assert_eq!(rest_of(no_headers), "");
}

#[cfg(unix)]
#[test]
fn sigterm_fails_readiness_finishes_the_work_in_flight_and_exits_0() {
    let (mut service, body) = (Service::with(binary().args(["--drain-delay", "3"])), thesis_hedge().to_string());
    let mut in_flight = begin(&service, &body);
    assert_eq!(service.get("/readyz").status(), 200);
    service.terminate();
    eventually(|| service.get("/readyz").status() == 503);
    eventually(|| TcpStream::connect(&service.address).is_err());
    in_flight.write_all(body.as_bytes()).unwrap();
    assert!(rest_of(in_flight).contains("\"success_probability\":0.95544701"));
    assert!(service.process.wait().unwrap().success());
}

#[test]
fn keys_guard_all_of_v1_and_stay_out_of_the_log_with_the_policy() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all("\u{feff}# quotes\r\nsecret-three\r\n".as_bytes()).unwrap();
    let service = Service::with(
        binary()
            .env("LIFEHEDGE_API_KEYS", "secret-one, secret-two")
            .arg("--api-keys-file")
            .arg(file.path())
            .args(["--log-format", "json"]),
    );
    let status = |route: &str, name: &str, value: &str| {
        service.request("GET", route).header(name, value).send().unwrap().status()
    };
    for (name, value, wanted) in [
        ("authorization", "Bearer secret-two", 200),
        ("x-api-key", "secret-three", 200),
        ("x-api-key", "secret-", 401),
        ("x-api-key", "", 401),
        ("authorization", "secret-one", 401),
    ] {
        assert_eq!(status("/v1/mortality/bases", name, value), wanted, "{value}");
    }
    assert_problem(service.get("/v1/nothing"), 401, "", "valid key");
    assert!(["/healthz", "/metrics", "/docs/", "/openapi.json"].iter().all(|route| service.get(route).status() == 200));
    let named = with(&thesis_hedge(), json!({"/contract/best_of": ["secret-fund"]}));
    let answer = service
        .request("POST", "/v1/hedges?secret-query")
        .bearer_auth("secret-one")
        .header("x-request-id", "last-one")
        .json(&named)
        .send()
        .unwrap();
    assert_eq!(
        [&answer.headers()["x-request-id"], &answer.headers()["lifehedge-version"]],
        ["last-one", env!("CARGO_PKG_VERSION")]
    );
    let last = service
        .log
        .iter()
        .inspect(|line| assert!(!line.contains("secret"), "{line}"))
        .find(|line| line.contains("last-one"))
        .unwrap();
    let last: Value = serde_json::from_str(&last).unwrap();
    assert_eq!((&last["status"], &last["span"]["route"]), (&json!(422), &json!("/v1/hedges")));
    assert!(!binary().env("LIFEHEDGE_API_KEYS", " ").output().unwrap().status.success());
}

#[test]
fn cors_is_off_unless_configured() {
    let allowed = |service: &Service, origin: &str| {
        let preflight = service
            .request("OPTIONS", "/v1/hedges")
            .header("origin", origin)
            .header("access-control-request-method", "POST");
        preflight.send().unwrap().headers().contains_key("access-control-allow-origin")
    };
    let open = Service::with(binary().args(["--cors-origins", "https://quotes.example", "--api-keys", "k"]));
    assert!(
        allowed(&open, "https://quotes.example")
            && !allowed(&open, "https://other.example")
            && !allowed(&Service::start(), "https://quotes.example")
    );
}

#[test]
fn the_healthcheck_command_tells_a_live_service_from_a_dead_one() {
    let service = Service::start();
    let address = service.address.clone();
    let is_healthy = || binary().args(["healthcheck", "--listen", &address]).output().unwrap().status.success();
    assert!(is_healthy());
    drop(service);
    assert!(!is_healthy());
}

#[test]
fn a_frontier_that_would_run_for_minutes_is_refused_before_it_starts() {
    let service = Service::start();
    let mut five_funds = example("hedges/10-best-of-five-funds");
    five_funds.as_object_mut().unwrap().remove("target");
    let large =
        with(&five_funds, json!({"/criterion": {"type": "cte", "level": 0.9}, "/terms": [5, 10], "/points": 501}));
    service.refuses("/v1/frontiers", &large, "/points", "the work limit allows 285 ");
    let targets = vec![json!({"capital_ratio": 0.5}); 286];
    service.refuses(
        "/v1/frontiers",
        &with(&large, json!({"/points": null, "/targets": targets})),
        "/targets",
        "286 points",
    );

    let basis = json!({"type": "brownian_gompertz", "base": "illustrative", "mean_reversion": 0.5, "volatility": 0.2});
    let many_ages = json!({"/points": 501, "/terms": vec![10; 10], "/mortality": null, "/bases": vec![basis; 12]});
    let many_ages = with(&example("frontiers/01-capital-risk-and-critical-age"), many_ages);
    service.refuses("/v1/frontiers", &many_ages, "/points", "work limit");
}
