//! Starts the binary and talks to it.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use reqwest::blocking::{Client, RequestBuilder, Response};
use serde_json::Value;

pub struct Service {
    pub process: Child,
    pub address: String,
    pub log: mpsc::Receiver<String>,
    client: Client,
}

pub fn binary() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_lifehedge"));
    command.env_clear().env("LIFEHEDGE_LISTEN", "127.0.0.1:0").env("LIFEHEDGE_DEADLINE", "600");
    command
}

impl Service {
    pub fn start() -> Self {
        Self::with(&mut binary())
    }

    pub fn with(command: &mut Command) -> Self {
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let (sender, log) = mpsc::channel();
        std::thread::spawn(move || lines.map_while(Result::ok).try_for_each(|line| sender.send(line)));
        let mut service = Self::announced(process, &mut log.iter());
        service.log = log;
        service
    }

    /// A service whose output is left to the caller, once that has said where it listens.
    pub fn announced(process: Child, output: &mut impl Iterator<Item = String>) -> Self {
        let address =
            output.find_map(|line| Some(line.split_once("listening on http://")?.1.split_once(';')?.0.to_owned()));
        let client = Client::builder().no_proxy().timeout(Duration::from_secs(600)).build().unwrap();
        Self { process, address: address.expect("the service did not start"), log: mpsc::channel().1, client }
    }

    /// The next line of the log that has `words`.
    #[track_caller]
    pub fn logged(&self, words: &str) -> String {
        let mut lines = std::iter::from_fn(|| self.log.recv_timeout(Duration::from_secs(120)).ok());
        lines.find(|line| line.contains(words)).expect("it was never logged")
    }

    pub fn metric(&self, name: &str) -> f64 {
        let text = self.get("/metrics").text().unwrap();
        let value = text.lines().find_map(|line| line.strip_prefix(name)?.trim().parse().ok());
        value.unwrap_or_else(|| panic!("no {name} in {text}"))
    }

    pub fn terminate(&self) {
        Command::new("sh").args(["-c", &format!("kill -TERM {}", self.process.id())]).status().unwrap();
    }

    pub fn request(&self, method: &str, route: &str) -> RequestBuilder {
        self.client.request(method.parse().unwrap(), format!("http://{}{route}", self.address))
    }

    /// A bare connection on which the head of a request has been sent.
    pub fn connect(&self, method_and_route: &str, headers: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        write!(stream, "{method_and_route} HTTP/1.1\r\nHost: test\r\n{headers}\r\n\r\n").unwrap();
        stream
    }

    pub fn get(&self, route: &str) -> Response {
        self.request("GET", route).send().unwrap()
    }

    pub fn send(&self, route: &str, request: &Value) -> Response {
        self.request("POST", route).json(request).send().unwrap()
    }

    #[track_caller]
    pub fn post(&self, route: &str, request: &Value) -> Value {
        let response = self.send(route, request);
        let (status, answer) = (response.status(), response.json().unwrap());
        assert_eq!(status, 200, "{request} got {answer}");
        answer
    }

    #[track_caller]
    pub fn hedge(&self, request: &Value) -> Value {
        self.post("/v1/hedges", request)
    }

    /// Asserts a 422 at `pointer` whose detail has `words`.
    #[track_caller]
    pub fn refuses(&self, route: &str, request: &Value, pointer: &str, words: &str) {
        assert_problem(self.send(route, request), 422, pointer, words);
    }
}

impl Drop for Service {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// All that arrives until the service closes the connection.
pub fn rest_of(mut client: TcpStream) -> String {
    let mut answer = String::new();
    client.read_to_string(&mut answer).unwrap();
    answer
}

#[track_caller]
pub fn assert_problem(response: Response, status: u16, pointer: &str, words: &str) {
    let (got, media_type) = (response.status(), response.headers()["content-type"].clone());
    let problem: Value = response.json().unwrap();
    assert_eq!(
        (got.as_u16(), media_type.to_str().unwrap()),
        (status, "application/problem+json"),
        "wanted {words:?}: {problem}"
    );
    assert_eq!(problem["status"], status);
    let is_wanted = |error: &Value| error["pointer"] == pointer && error["detail"].as_str().unwrap().contains(words);
    assert!(problem["errors"].as_array().unwrap().iter().any(is_wanted), "wanted {words:?} at {pointer}: {problem}");
}

#[track_caller]
pub fn number(answer: &Value, pointer: &str) -> f64 {
    answer.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no number at {pointer} in {answer}"))
}

/// Within a relative tolerance.
#[track_caller]
pub fn assert_close(got: f64, wanted: f64, tolerance: f64) {
    assert_within(got, wanted, tolerance * wanted.abs());
}

#[track_caller]
pub fn assert_within(got: f64, wanted: f64, margin: f64) {
    assert!((got - wanted).abs() <= margin, "got {got}, wanted {wanted} within {margin:e}");
}

/// Waits for something that happens in the background. The limit only keeps a failure from hanging.
#[track_caller]
pub fn eventually(mut holds: impl FnMut() -> bool) {
    for _ in 0..3000 {
        if holds() {
            return;
        }
        std::thread::sleep(Duration::from_millis(10));
    }
    panic!("it never happened");
}

pub fn warns(answer: &Value, code: &str) -> bool {
    answer["warnings"].as_array().unwrap().iter().any(|warning| warning["code"] == code)
}

/// `request` with the value at each pointer set, or added to its object.
pub fn with(request: &Value, changes: Value) -> Value {
    let mut changed = request.clone();
    for (pointer, value) in changes.as_object().unwrap() {
        match changed.pointer_mut(pointer) {
            Some(place) => *place = value.clone(),
            None => {
                let (parent, key) = pointer.rsplit_once('/').unwrap();
                changed.pointer_mut(parent).unwrap()[key] = value.clone();
            }
        }
    }
    changed
}

/// `request` less some of its own fields.
pub fn without(request: &Value, fields: &[&str]) -> Value {
    let mut rest = request.clone();
    rest.as_object_mut().unwrap().retain(|name, _| !fields.contains(&name.as_str()));
    rest
}

/// Asserts that a sampled figure is `wanted`, or is absent like it. The margin is one and a half times the figure's own
/// 99% error, which a test of hundreds of figures should never pass by chance.
#[track_caller]
pub fn assert_covers(answer: &Value, pointer: &str, wanted: Option<f64>, request: &Value) {
    let Some(wanted) = wanted else { return assert!(answer.pointer(pointer).is_none(), "{pointer} in {answer}") };
    let (found, error) = (number(answer, pointer), number(&answer["sampling"]["errors"], pointer));
    assert!(
        (found - wanted).abs() <= 1.5 * error + 1e-9 * (1.0 + wanted.abs()),
        "{pointer} is {found} ± {error}, not {wanted}: {request}"
    );
}
