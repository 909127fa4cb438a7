//! Tells the binary which commit it is built from.

use std::path::Path;
use std::process::Command;

/// All that goes into the binary. Cargo does not see through the macro that embeds the examples.
const SOURCES: [&str; 5] = ["src", "examples", "build.rs", "Cargo.toml", "Cargo.lock"];

fn main() {
    SOURCES.iter().for_each(|source| println!("cargo::rerun-if-changed={source}"));
    println!("cargo::rerun-if-env-changed=LIFEHEDGE_COMMIT");
    let given = std::env::var("LIFEHEDGE_COMMIT").ok().filter(|commit| !commit.is_empty());
    let commit = given.or_else(checked_out).unwrap_or_else(|| "unknown".into());
    assert!(commit.bytes().all(|byte| byte.is_ascii_graphic()), "LIFEHEDGE_COMMIT must be ASCII with no spaces");
    println!("cargo::rustc-env=LIFEHEDGE_COMMIT={commit}");
}

/// `None` without git, and for a copy that merely lies inside another repository.
fn checked_out() -> Option<String> {
    Path::new(".git").exists().then_some(())?;
    // HEAD changes with the branch, and its log with every commit.
    for file in ["HEAD", "logs/HEAD"] {
        let path = git(&["rev-parse", "--git-path", file]).filter(|path| Path::new(path).exists());
        path.inspect(|path| println!("cargo::rerun-if-changed={path}"));
    }
    let changes = git(&[&["status", "--porcelain", "--"], &SOURCES[..]].concat())?;
    Some(git(&["rev-parse", "HEAD"])? + if changes.is_empty() { "" } else { "-modified" })
}

fn git(arguments: &[&str]) -> Option<String> {
    let output = Command::new("git").arg("--no-optional-locks").args(arguments).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
