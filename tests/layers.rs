//! Reads the sources, and holds them to the layers of ARCHITECTURE.md.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the top down. A module may import from the rows below its own, and from no other.
const LAYERS: &[&[&str]] = &[
    &["cli"],
    &["server"],
    &["api"],
    &["requests"],
    &["formats", "chart", "compute"],
    &["valuation"],
    &["hedge"],
    &["projection"],
    &["scenario"],
    &["contract"],
    &["market", "mortality"],
    &["numerics"],
    &["notice", "parallel"],
    &["interrupt"],
];

/// The text of each file, by its module's path, such as `market::law`.
struct Sources(BTreeMap<String, String>);

impl Sources {
    fn of_the_crate() -> Self {
        let mut sources = Self(BTreeMap::new());
        sources.read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), "");
        assert!(sources.0.contains_key("market::law"), "the sources were not found");
        sources
    }

    /// Leaves out unit tests, and the crate's roots.
    fn read(&mut self, folder: &Path, parent: &str) {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let name = path.file_stem().unwrap().to_str().unwrap();
            let module = if name == "mod" { parent.to_owned() } else { joined(parent, name) };
            if name == "tests" || module == "lib" || module == "main" {
                continue;
            } else if path.is_dir() {
                self.read(&path, &module);
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                let text = fs::read_to_string(&path).unwrap().replace('\r', "");
                self.0.insert(module, text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned());
            }
        }
    }

    /// The module of the file that defines what `from` calls `path`, through any re-exports. `None` for another crate.
    fn resolve(&self, from: &str, path: &str) -> Option<String> {
        let (first, rest) = path.split_once("::").unwrap_or((path, ""));
        match first {
            "crate" => self.resolve("", rest),
            "self" => self.resolve(from, rest),
            "super" => self.resolve(from.rsplit_once("::").map_or("", |(parent, _)| parent), rest),
            _ if self.0.contains_key(&joined(from, first)) => self.resolve(&joined(from, first), rest),
            _ => {
                let statements = self.0.get(from)?.split("pub use ").skip(1).filter_map(|rest| rest.split(';').next());
                let exported = statements.flat_map(paths).find(|export| export.ends_with(&format!("::{first}")));
                exported.and_then(|export| self.resolve(from, &export)).or(Some(from.to_owned()))
            }
        }
    }

    /// Each pair of a file and another that it names.
    fn imports(&self) -> BTreeSet<(String, String)> {
        let mut imports = BTreeSet::new();
        for (module, text) in &self.0 {
            let code: Vec<&str> = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect();
            let is_ours = |path: &String| path.starts_with("crate::") || path.starts_with("super::");
            let named = paths(&code.join("\n")).into_iter().filter(is_ours);
            imports.extend(named.filter_map(|path| Some((module.clone(), self.resolve(module, &path)?))));
        }
        imports
    }

    fn imports_from_above(&self) -> Vec<String> {
        let is_wrong = |(from, to): &(String, String)| top(from) != top(to) && row(to) <= row(from);
        self.imports().into_iter().filter(is_wrong).map(|(from, to)| format!("{from} imports {to}")).collect()
    }

    /// A module and its own submodules are one unit, and may name each other.
    fn circles(&self) -> Vec<String> {
        let imports = self.imports();
        let is_circle = |(from, to): &&(String, String)| {
            from < to && !to.starts_with(&joined(from, "")) && imports.contains(&(to.clone(), from.clone()))
        };
        imports.iter().filter(is_circle).map(|(from, to)| format!("{from} and {to}")).collect()
    }

    fn routes_below_requests(&self) -> Vec<&str> {
        let names_one = |(module, text): &(&String, &String)| row(module) > row("requests") && text.contains("/v1/");
        self.0.iter().filter(names_one).map(|(module, _)| module.as_str()).collect()
    }
}

fn joined(parent: &str, name: &str) -> String {
    if parent.is_empty() { name.to_owned() } else { format!("{parent}::{name}") }
}

fn top(module: &str) -> &str {
    module.split("::").next().unwrap()
}

fn row(module: &str) -> usize {
    let row = LAYERS.iter().position(|row| row.contains(&top(module)));
    row.unwrap_or_else(|| panic!("give {} a place in LAYERS and in ARCHITECTURE.md", top(module)))
}

/// Every name and path in `code`, with `a::{b, c}` spelt out as `a::b` and `a::c`.
fn paths(code: &str) -> Vec<String> {
    let (mut found, mut prefixes) = (Vec::new(), Vec::<String>::new());
    let ends_a_path = |character: char| !(character.is_alphanumeric() || character == '_' || character == ':');
    for piece in code.split_inclusive(ends_a_path) {
        let word = piece.trim_end_matches(ends_a_path);
        let path = format!("{}{word}", prefixes.last().map_or("", String::as_str));
        if piece.ends_with("::{") {
            prefixes.push(path);
        } else if !word.is_empty() {
            found.push(path);
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    found
}

#[test]
fn each_layer_imports_only_from_below() {
    assert_eq!(Sources::of_the_crate().imports_from_above(), [""; 0]);
}

#[test]
fn no_two_files_import_each_other() {
    assert_eq!(Sources::of_the_crate().circles(), [""; 0]);
}

#[test]
fn no_layer_below_requests_names_a_route() {
    assert_eq!(Sources::of_the_crate().routes_below_requests(), [""; 0]);
}

#[test]
fn each_fault_is_found_behind_braces_and_re_exports() {
    let files = [
        ("hedge", "use crate::market::Law;"),
        ("market", "pub use law::{Component, Law};\nuse crate::{numerics::{self, exprel}, hedge::Target};"),
        ("market::law", "fn at(state: &super::state::State, market: &super::Market) {}"),
        ("market::state", "use super::Law;\n// See crate::hedge."),
        ("mortality", "const HINT: &str = \"use /v1/hedges\";\nuse crate::market;"),
        ("numerics", ""),
        ("requests", "// This answers /v1/hedges."),
    ];
    let sources = Sources(files.map(|(module, text)| (module.to_owned(), text.to_owned())).into());
    assert_eq!(sources.imports_from_above(), ["market imports hedge", "mortality imports market"]);
    assert_eq!(sources.circles(), ["market::law and market::state"]);
    assert_eq!(sources.routes_below_requests(), ["mortality"]);
}
