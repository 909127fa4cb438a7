//! Another program that does the same work. It reads numbers, and writes its seconds a call and then its answers.

use std::io::{Seek, Write};
use std::process::Command;
use std::sync::LazyLock;

pub fn source(name: &str) -> String {
    format!("{}/benches/peers/{name}", env!("CARGO_MANIFEST_DIR"))
}

pub fn output(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}; see docs/performance.md"));
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

pub struct Peer {
    command: [String; 3],
    input: String,
}

impl Peer {
    pub fn new(command: [&str; 3], numbers: impl IntoIterator<Item = f64>) -> Self {
        let input = numbers.into_iter().map(|number| format!("{number:e}\n")).collect();
        Self { command: command.map(String::from), input }
    }

    pub fn quantlib(work: &str, numbers: Vec<f64>) -> Self {
        static PROGRAM: LazyLock<String> = LazyLock::new(|| {
            let program = format!("{}/quantlib", env!("CARGO_TARGET_TMPDIR"));
            output(Command::new("g++").args(["-O2", &source("quantlib.cpp"), "-o", &program, "-lQuantLib"]));
            program
        });
        Self::new(["env", &PROGRAM, work], numbers)
    }

    pub fn scalar_book(numbers: impl IntoIterator<Item = f64>) -> Self {
        let program = format!("{}/scalar_book", env!("CARGO_TARGET_TMPDIR"));
        output(Command::new("gcc").args(["-O2", &source("scalar_book.c"), "-o", &program, "-lm"]));
        Self::new(["env", &program, ""], numbers)
    }

    pub fn python(script: &str, work: &str, numbers: Vec<f64>) -> Self {
        Self::new(["python3", &source(script), work], numbers)
    }

    pub fn run(&self) -> Vec<f64> {
        let (mut input, mut command) = (tempfile::tempfile().unwrap(), Command::new(&self.command[0]));
        input.write_all(self.input.as_bytes()).and_then(|()| input.rewind()).unwrap();
        command.args(&self.command[1..]).env("OMP_NUM_THREADS", "1").env("OPENBLAS_NUM_THREADS", "1").stdin(input);
        output(&mut command).split_whitespace().map(|word| word.parse().unwrap()).collect()
    }

    pub fn seconds(&self) -> f64 {
        self.run()[0]
    }

    pub fn answers(&self) -> Vec<f64> {
        self.run().split_off(1)
    }
}

#[track_caller]
pub fn assert_agree(ours: f64, theirs: f64, margin: f64) {
    assert!((ours - theirs).abs() <= margin, "we have {ours}, and the peer {theirs}");
}
