//! The service with more work than it can do. Timed requests are sent on a schedule, whatever comes back.

use std::time::{Duration, Instant};

use reqwest::Client;
use tokio::task::JoinSet;

use crate::inputs::TWO_FUND_REQUEST;
use crate::loads::{self, Crowd};
use crate::server::Server;
use crate::timing::{percentile, seconds, shown};

const DURATION: Duration = Duration::from_secs(30);
/// Slow enough that sending it leaves the cores to the service.
const REQUEST: &str = include_str!("../../examples/hedges/10-best-of-five-funds.json");

pub fn overload() {
    let server = Server::start();
    let right_answer = server.hedge(REQUEST);
    let clients = 16 * std::thread::available_parallelism().unwrap().get();
    let all_at_once =
        || std::thread::scope(|scope| (0..clients).for_each(|_| drop(scope.spawn(|| server.hedge(REQUEST)))));
    let capacity = clients as f64 / seconds(all_at_once);

    let (client, start) = (Client::builder().no_proxy().build().unwrap(), Instant::now());
    let (mut probes, mut memory, mut served, mut refused) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let load = async {
        let (mut schedule, mut sent) =
            (tokio::time::interval(Duration::from_secs_f64(0.25 / capacity)), JoinSet::new());
        while start.elapsed() < DURATION {
            schedule.tick().await;
            let request = client.post(format!("{}/v1/hedges", server.url)).header("content-type", "application/json");
            sent.spawn(async {
                let (start, response) = (Instant::now(), request.body(REQUEST).send().await.unwrap());
                let is_refusal = response.status() == 503 && response.headers().contains_key("retry-after");
                (is_refusal, response.bytes().await.unwrap(), start.elapsed().as_secs_f64())
            });
        }
        for (is_refusal, body, wait) in sent.join_all().await {
            assert!(is_refusal || body == right_answer, "{body:?}");
            if is_refusal { &mut refused } else { &mut served }.push(wait);
        }
    };
    let watch = async {
        while start.elapsed() < DURATION {
            tokio::time::sleep(Duration::from_millis(20)).await;
            let asked = Instant::now();
            client.get(format!("{}/healthz", server.url)).send().await.unwrap().error_for_status().unwrap();
            probes.push(asked.elapsed().as_secs_f64());
            memory.push(server.megabytes("VmRSS").round());
        }
    };
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    runtime.block_on(async { tokio::join!(load, watch) });

    let excess = (served.len() + refused.len()) as f64 / served.len() as f64;
    println!(
        "Overload: for {DURATION:?} it gets {:.0} requests a second, {excess:.1} times what it serves",
        4.0 * capacity
    );
    for (kind, waits) in [("right answers", &mut served), ("503s", &mut refused), ("/healthz probes", &mut probes)] {
        let [median, slow] = [0.5, 0.99].map(|share| shown(percentile(waits, share)));
        println!("  {} {kind}: median {median}, 99% {slow}", waits.len());
    }
    let marks = [1, 2, 3].map(|third| memory[third * (memory.len() - 1) / 3]);
    println!("  memory after each third: {marks:?} MB");
}

/// Seconds within which 99% of closed-form quotes must be answered, whatever else runs.
const QUOTE_TARGET: f64 = 0.02;
const QUOTES: [(&str, &str); 2] =
    [("hedges", TWO_FUND_REQUEST), ("premiums", include_str!("../../examples/premiums/01-best-of-two-funds.json"))];

pub fn quotes_beside_long_work() {
    let long = loads::long();
    let alone = long.iter().map(|load| (load.name, vec![load.clone()]));
    let together = [("all of these", long.clone()), ("the largest requests", loads::large())];
    println!("A quote every 10 ms, beside four clients for each kind of work:");
    for (name, loads) in [("nothing", Vec::new())].into_iter().chain(alone).chain(together) {
        let server = Server::start();
        let crowd = Crowd::sending(&loads, 4, &server.url);
        let mut waits = quote_waits(&server);
        let [median, slow, slowest] = [0.5, 0.99, 1.0].map(|share| percentile(&mut waits, share));
        let verdict = if slow < QUOTE_TARGET { "met" } else { "MISSED" };
        let [median, slow, slowest, target] = [median, slow, slowest, QUOTE_TARGET].map(shown);
        println!(
            "  {name} {:?}: median {median}, 99% {slow}, worst {slowest}; the target is {target}: {verdict}",
            crowd.statuses()
        );
    }
}

fn quote_waits(server: &Server) -> Vec<f64> {
    let (client, start) = (Client::builder().no_proxy().build().unwrap(), Instant::now());
    let quotes = async {
        let (mut schedule, mut sent) = (tokio::time::interval(Duration::from_millis(10)), JoinSet::new());
        for (route, body) in QUOTES.into_iter().cycle().take_while(|_| start.elapsed() < DURATION / 2) {
            schedule.tick().await;
            let request = client.post(format!("{}/v1/{route}", server.url)).header("content-type", "application/json");
            let asked = Instant::now();
            sent.spawn(async move {
                request.body(body).send().await.unwrap().error_for_status().unwrap().bytes().await.unwrap();
                asked.elapsed().as_secs_f64()
            });
        }
        sent.join_all().await
    };
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(quotes)
}
