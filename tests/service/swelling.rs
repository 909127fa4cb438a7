//! Small files that stand for huge ones are refused in little memory.

use std::io::{Cursor, Write};

use crate::running::*;
use crate::uploads::{FITS, IMPORTS, MARKETS};

const MOST_KILOBYTES: u64 = 300_000_000 / 1024;

fn archive(parts: &[(&str, &str)]) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(*name, zip::write::SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// A workbook whose `sheets` all point at one part with these `rows`.
fn xlsx(sheets: usize, rows: &str, other: (&str, &str)) -> Vec<u8> {
    let sheets: String = (0..sheets).map(|number| format!(r#"<sheet name="{number}" r:id="one"/>"#)).collect();
    archive(&[
        ("xl/workbook.xml", &format!("<workbook><sheets>{sheets}</sheets></workbook>")),
        (
            "xl/_rels/workbook.xml.rels",
            r#"<Relationships><Relationship Id="one" Type="worksheet" Target="one.xml"/></Relationships>"#,
        ),
        ("xl/one.xml", &format!("<worksheet><sheetData>{rows}</sheetData></worksheet>")),
        other,
    ])
}

fn assert_little_memory(service: &Service, case: &str) {
    let status = std::fs::read_to_string(format!("/proc/{}/status", service.process.id())).unwrap();
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse::<u64>().ok());
    assert!(peak.unwrap() < MOST_KILOBYTES, "{case}: {peak:?} kB");
}

#[test]
fn a_workbook_that_swells_is_refused_in_little_memory() {
    let nothing = ("other", "");
    let shared = |bytes: usize| format!("<sst><si><t>{}</t></si></sst>", "x".repeat(bytes));
    let row_of = |cell: &str, cells: usize| format!("<row>{}</row>", cell.repeat(cells));
    let refers = r#"<c t="s"><v>0</v></c>"#;
    let inline = format!("<c t=\"inlineStr\"><is>{}</is></c>", format!("<t>{}</t>", "x".repeat(1 << 16)).repeat(9));
    let repeated = r#"<table name="A"><table-row number-rows-repeated="999999999"><table-cell number-columns-repeated="16000" value-type="float" value="1"/></table-row></table>"#;
    for (workbook, words) in [
        (xlsx(1, &row_of(refers, 2000), ("xl/sharedStrings.xml", &shared(1 << 20))), "longer than 1 MiB"),
        (xlsx(1, &row_of(refers, 2000), ("xl/sharedStrings.xml", &shared(100_000))), "the row holds more than"),
        (xlsx(1, &row_of(refers, 10).repeat(2000), ("xl/sharedStrings.xml", &shared(100_000))), "128 MiB"),
        (xlsx(1, &row_of(&inline, 1), nothing), "a cell holds more than"),
        (xlsx(1, "", ("xl/styles.xml", &" ".repeat(33 << 20))), "unpacks to more than"),
        (xlsx(2000, &row_of("<c/>", 1000), nothing), "several sheets share it"),
        (
            xlsx(1, &r#"<row><c r="XFD1"><v>1</v></c><c r="XFD2"><v>1</v></c></row>"#.repeat(1000), nothing),
            "2000000 cells",
        ),
        (archive(&[("content.xml", repeated)]), "2000000 cells"),
    ] {
        let service = Service::start();
        assert_problem(service.upload(IMPORTS, "", &[workbook]), 422, "/file", words);
        assert_little_memory(&service, words);
    }
}

#[test]
fn the_limits_hold_for_all_the_files_of_a_request() {
    let row = "1,".repeat(999) + "1\n";
    let years: String = (1500..2400).map(|year| format!(",{year}")).collect();
    let sparse = format!("Age{years}\n{}", "60,1\n61,1\n".repeat(600));
    let one_age_each: String = (0..30_000).map(|table| format!("T{table},60,1\n")).collect();
    for (route, fields, files, words) in [
        (FITS, "model=cbd", vec![row.repeat(600); 4], "cells in all its files"),
        (MARKETS, "rate=0", vec![row.repeat(600); 4], "cells in all its files"),
        (FITS, "model=cbd", vec![sparse; 2], "figures and blanks"),
        (FITS, "model=cbd", vec![format!("Country,Age,Deaths\n{one_age_each}"); 2], "50000 series"),
        (IMPORTS, "", vec!["Age,qx\n60,0.1\n".repeat(3001)], "more than 3000 parts"),
    ] {
        let service = Service::start();
        assert_problem(service.upload(route, fields, &files), 422, "/file", words);
        assert_little_memory(&service, words);
    }
    let service = Service::start();
    let too_large = service.request("POST", IMPORTS).header("content-type", "multipart/form-data; boundary=x");
    assert_problem(too_large.body(vec![b'1'; 33 << 20]).send().unwrap(), 413, "", "32 MiB");
}
