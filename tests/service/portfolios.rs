//! Whole books.

use std::io::{Read, Write};

use reqwest::blocking::Response;
use serde_json::{Value, json};

use crate::fixtures::*;
use crate::running::*;
use crate::uploads::{sample, ways_of_saving};

const ROUTE: &str = "/v1/portfolios";

pub fn lines(response: Response) -> Vec<Value> {
    assert_eq!(response.status(), 200, "{}", response.text().unwrap());
    let count: usize = response.headers()["lifehedge-policies"].to_str().unwrap().parse().unwrap();
    let lines: Vec<Value> = response.text().unwrap().lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((lines.len(), &lines[count]["totals"]["policies"]), (count + 1, &json!(count)));
    lines
}

fn assumptions() -> String {
    format!("assumptions={}", json!({"market": one_fund(), "mortality": "illustrative"}))
}

fn book(rows: usize) -> String {
    let row = |index: usize| format!("P{index},{},{},{},10000\n", 30 + index % 40, 1 + index % 25, 5000 + index);
    "id,age,term,investment,guarantee\n".to_owned() + &(0..rows).map(row).collect::<String>()
}

#[test]
fn each_line_is_the_single_quote_times_its_lives_and_the_totals_are_their_sum() {
    let service = Service::start();
    let market = with(
        &funds(2),
        json!({"/rate": {"type": "hull_white", "curve": 0.03, "mean_reversion": 0, "volatility": 0.01}}),
    );
    let policies = json!([
        {"id": 7, "age": 60, "term": 10, "investment": 1000, "guarantee_rate": 0.02, "guarantee_base": 900, "fee": 0.01, "best_of": "asset_2", "lives": 3},
        {"id": "b", "age": 50, "term": 5, "investment": 500, "guarantee": 0, "best_of": ["asset_1", "asset_2"], "mortality": "standard-ultimate"}]);
    let request = json!({"assumptions": {"market": market, "mortality": "illustrative", "compounding": "annual"}, "policies": policies});
    let contract = json!({"term": 10, "investment": 1000, "guarantee": {"rate": 0.02, "base": 900, "compounding": "annual"}, "fee": 0.01, "best_of": ["asset_2"]});
    let premium = service.post("/v1/premiums", &json!({"market": market, "contract": contract, "life": client()}));
    let hedge = service.hedge(
        &json!({"market": market, "contract": contract, "criterion": efficient(2.0), "target": {"life": client()}}),
    );
    let (priced, hedged) = (
        lines(service.send(ROUTE, &request)),
        lines(service.send(ROUTE, &with(&request, json!({"/assumptions/hedge": {"criterion": efficient(2.0)}})))),
    );
    for (lines, single) in [(&priced, &premium), (&hedged, &hedge)] {
        assert_close(number(&lines[0], "/premium"), 3.0 * number(&premium, "/premium"), 1e-12);
        assert_close(number(&lines[0], "/holdings/bonds"), 3.0 * number(single, "/holdings/bonds"), 1e-12);
        for pointer in ["/premium", "/holdings/value", "/holdings/assets/1/units"] {
            assert_close(
                number(&lines[2]["totals"], pointer),
                number(&lines[0], pointer) + number(&lines[1], pointer),
                1e-14,
            );
        }
        let exposure = |line: &Value, term: f64| number(line, "/holdings/bonds") * term * (-0.03 * term).exp();
        assert_close(exposure(&lines[2]["totals"], 10.0), exposure(&lines[0], 10.0) + exposure(&lines[1], 5.0), 1e-12);
    }
    assert_close(number(&hedged[0], "/shortfall_risk"), 9.0 * number(&hedge, "/shortfall_risk"), 1e-12);
    assert_eq!(priced[0]["id"], 7);
}

#[test]
fn every_way_of_saving_and_ndjson_give_the_same_lines() {
    let (service, clean) = (
        Service::start(),
        "id,age,term,investment,guarantee,fee\nP-1,60,10,100000,110000,0.015\nP-2,45.5,20,2500.5,2500,0\n",
    );
    let wanted = lines(service.upload(ROUTE, &assumptions(), &[clean]));
    let ndjson = "{\"id\":\"P-1\",\"age\":60,\"term\":10,\"investment\":1e5,\"guarantee\":110000,\"fee\":0.015}\r\n\r\n{\"id\":\"P-2\",\"age\":45.5,\"term\":20,\"investment\":2500.5,\"guarantee\":2500}";
    let spreadsheet = "Policy ID;Name;Age;Term;Investment;Guarantee;Fee (%)\nP-1;A;60;10;100.000;110.000 €;1,5\nP-2;B;45,5;20;2.500,50;2.500;\nTotal;;;;102.500,50;;\n";
    for saved in ways_of_saving(clean).into_iter().chain([ndjson.into(), spreadsheet.into()]) {
        let got = lines(service.upload(ROUTE, &assumptions(), &[&saved]));
        assert_eq!(
            (&got[..2], &got[2]["totals"]["premium"]),
            (&wanted[..2], &wanted[2]["totals"]["premium"]),
            "{}",
            String::from_utf8_lossy(&saved)
        );
    }
    assert_eq!(
        lines(service.upload(ROUTE, &assumptions(), &[sample("../../examples/files/invented-policies.csv")]))[3]["totals"]
            ["failed"],
        0
    );
}

#[test]
fn a_bad_row_gets_its_own_error_and_the_rest_go_on() {
    let service = Service::start();
    let rows = [
        ("a,sixty,10,1,1,,", "/age", "line 2, column 2: \"sixty\" is not a number"),
        ("b,60,10,1,1,1.5,", "/fee", "as a decimal: 0.015"),
        ("c,60,10,1,1,n/a,", "/fee", "leave the cell blank"),
        ("d,60,10,1,,,", "/guarantee", "exactly one"),
        ("e,60,10,1,100%,,", "/guarantee", "is a percentage"),
        ("f,60,10,1,000,1,,x", "", "has 8 cells"),
        ("g,60,10,1,1,,atlantis", "/mortality", "no basis"),
        ("h,60,10,1,1,,usa-1999-lee-carter", "/assumptions/year", "is required"),
        (",60,10,1,1,,", "/id", "is required"),
        ("i", "/age", "is required"),
    ];
    let file = format!(
        "id,age,term,investment,guarantee,fee,mortality\n{}\nlast,60,10,1,1,,\n",
        rows.map(|row| row.0).join("\n")
    );
    let got = lines(service.upload(ROUTE, &assumptions(), &[file]));
    for (index, (row, pointer, words)) in rows.into_iter().enumerate() {
        let (line, error) = (&got[index], &got[index]["error"]["errors"][0]);
        assert!(
            line["id"] == row.split(',').next().unwrap()
                && line["row"] == index + 2
                && error["pointer"] == pointer
                && error["detail"].as_str().unwrap().contains(words),
            "{line}"
        );
    }
    assert_eq!((&got[11]["totals"]["failed"], &got[11]["totals"]["premium"]), (&json!(10), &got[10]["premium"]));
    let broken = lines(service.upload(ROUTE, &assumptions(), &["{\"id\": 1, \"age\":\n{\"id\": 2, \"aeg\": 1}\n"]));
    assert!(broken[0]["error"]["detail"].as_str().unwrap().contains("broken") && broken[1]["id"] == 2);
}

#[test]
fn a_workbook_is_read_as_its_user_sees_it() {
    use rust_xlsxwriter::{Format, Formula, Workbook};
    let (service, mut book) = (Service::start(), Workbook::new());
    let shown_as = |code: &str| Format::new().set_num_format(code);
    for is_hidden in [false, true] {
        let sheet = book.add_worksheet().set_hidden(is_hidden);
        sheet.write_row(0, 0, ["id", "age", "term", "investment", "guarantee", "Fee %"]).unwrap();
        for row in 1..=6 {
            sheet
                .write_with_format(row, 0, row, &shown_as("0000"))
                .unwrap()
                .write_row(row, 1, [60, 10, 100, 110])
                .unwrap();
        }
        sheet.write(1, 5, 1.5).unwrap().write_with_format(2, 5, 0.015, &shown_as("0.00%")).unwrap();
        sheet.write_with_format(3, 5, 1.5, &shown_as("0.0\"%\"")).unwrap();
        sheet.merge_range(4, 5, 5, 5, "1.5%", &Format::new()).unwrap();
        sheet.write(6, 5, Formula::new("=1+0.5").set_result("77")).unwrap();
    }
    // Some libraries write a formula with no result at all.
    let mut saved = zip::ZipArchive::new(std::io::Cursor::new(book.save_to_buffer().unwrap())).unwrap();
    let mut edited = zip::ZipWriter::new(std::io::Cursor::new(Vec::new()));
    for index in 0..saved.len() {
        let mut part = saved.by_index(index).unwrap();
        edited.start_file(String::from_utf8_lossy(part.name_raw()), zip::write::SimpleFileOptions::default()).unwrap();
        edited.write_all(std::io::read_to_string(&mut part).unwrap().replace("<v>77</v>", "<v/>").as_bytes()).unwrap();
    }
    let got = lines(service.upload(ROUTE, &assumptions(), &[edited.finish().unwrap().into_inner()]));
    let wanted = lines(service.upload(
        ROUTE,
        &assumptions(),
        &["id,age,term,investment,guarantee,fee\na,60,10,100,110,0.015\n"],
    ));
    assert!(got[..5].iter().all(|line| line["premium"] == wanted[0]["premium"]) && got[0]["id"] == "0001", "{got:?}");
    assert!(got[5]["error"]["detail"].as_str().unwrap().contains("no saved result"), "{}", got[5]);
    assert!(got.len() == 7 && warns(&got[6]["totals"], "sheet_left_out"));
}

#[test]
fn a_stray_cell_or_a_cut_off_row_never_changes_an_amount() {
    let service = Service::start();
    for (rows, words) in [
        ("b,\"45,5\",10,1,1,\na,60,10,\"100,000\",\"110,000\",\n", "set decimal_mark"),
        ("b,60,10,\"25,00\",1,\na,60,10,\"100,000\",\"110,000\",\n", "set decimal_mark"),
        ("b,60,10,1,1,\na,60,10,100.000,110.000,0.015\n", "set decimal_mark"),
        ("b,60,10,1,1,0.01\na,60,10,100000,11", "cut off"),
    ] {
        let got =
            lines(service.upload(ROUTE, &assumptions(), &[format!("id,age,term,investment,guarantee,fee\n{rows}")]));
        assert!(got[1]["error"]["detail"].as_str().is_some_and(|detail| detail.contains(words)), "{}", got[1]);
    }
}

#[test]
fn joined_extracts_lists_and_addresses_are_read_rightly() {
    let service = Service::start();
    let market = with(&funds(2), json!({"/assets/0/name": "101", "/assets/1/name": "102"}));
    let fields = format!("ignore_columns=agent&assumptions={}", json!({"market": market, "mortality": "illustrative"}));
    let policy =
        json!({"id": "a", "age": 60, "term": 10, "investment": 100, "guarantee": 0, "best_of": "101|102", "agent": 1});
    let wanted = &lines(service.upload(ROUTE, &fields, &[policy.to_string()]))[0];
    let file = "id,age,term,investment,guarantee,best_of,address\na,60,10,100,0,101|102,\"1, B, High St,\nTown, County, Land, X\"\n\
                id,age,term,guarantee,investment,best_of\na,60,10, $-  ,100,101;102\n";
    let got = lines(service.upload(ROUTE, &fields, &[file]));
    assert!(wanted["premium"].is_f64() && got[0] == *wanted && got[1] == *wanted, "{got:?}");
    let long_id =
        lines(service.upload(ROUTE, &fields, &[policy.to_string().replace("\"a\"", "12345678901234567890123")]));
    assert_eq!(long_id[0]["error"]["errors"][0]["pointer"], "/id");
}

#[test]
fn what_would_spoil_every_row_fails_the_request() {
    let service = Service::with(binary().args(["--portfolio-mib", "1"]));
    let with_fees = "id,age,term,investment,guarantee,fees\na,60,10,1,1,0.01\n";
    assert_problem(service.upload(ROUTE, &assumptions(), &[with_fees]), 422, "/file", "Did you mean \"fee\"");
    assert_eq!(lines(service.upload(ROUTE, &(assumptions() + "&ignore_columns=fees"), &[with_fees])).len(), 2);
    assert_problem(
        service.upload(ROUTE, &assumptions(), &["id,age,term,guarantee\na,1,1,1\n"]),
        422,
        "/file",
        "no column investment",
    );
    assert_problem(
        service.upload(ROUTE, &assumptions(), &[book(3).replace("P1", "\"P1")]),
        422,
        "/file",
        "line 3: a quotation mark",
    );
    assert_problem(
        service.upload(ROUTE, &assumptions().replace("0.18", "18"), &[book(1)]),
        422,
        "/assumptions/market/assets/0/volatility",
        "decimal",
    );
    let too_large = service
        .request("POST", ROUTE)
        .header("content-type", "multipart/form-data; boundary=x")
        .body(vec![b'1'; 2 << 20]);
    assert_problem(too_large.send().unwrap(), 413, "", "1 MiB");
}

#[test]
fn csv_keeps_a_formula_as_text_and_has_the_same_figures() {
    let service = Service::start();
    let request = with(
        &example("portfolios/01-three-policies-with-hedges"),
        json!({"/policies/0/id": "=1+1", "/policies/1/id": "a,\"b\"", "/policies/2/age": -1}),
    );
    let text =
        service.request("POST", ROUTE).header("accept", "text/csv").json(&request).send().unwrap().text().unwrap();
    let rows: Vec<std::collections::HashMap<String, String>> =
        csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect();
    assert_eq!(
        [0, 1, 2, 3].map(|row| (&*rows[row]["id"], &*rows[row]["status"])),
        [("'=1+1", "ok"), ("a,\"b\"", "ok"), ("P-3", "error"), ("totals", "totals")]
    );
    let json = lines(service.send(ROUTE, &request));
    for (column, pointer) in [
        ("premium", "/premium"),
        ("shortfall_risk", "/shortfall_risk"),
        ("units_equity", "/holdings/assets/0/units"),
        ("cash", "/holdings/cash"),
    ] {
        assert_eq!(rows[1][column].parse::<f64>().unwrap(), number(&json[1], pointer));
    }
}

#[test]
fn a_large_book_comes_in_order_and_the_same_on_any_number_of_threads() {
    let file = book(20_000);
    let [one, four] = ["1", "4"].map(|threads| {
        lines(Service::with(binary().args(["--threads", threads])).upload(ROUTE, &assumptions(), &[&file]))
    });
    assert!(one == four && one[..20_000].iter().enumerate().all(|(index, line)| line["id"] == format!("P{index}")));
}

#[test]
fn a_client_that_sends_all_before_reading_is_answered_and_one_that_leaves_frees_its_place() {
    let folder = tempfile::tempdir().unwrap();
    let service = Service::with(binary().args(["--portfolios", "1"]).env("TMPDIR", folder.path()));
    let part =
        |name: &str, text: &str| format!("--x\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n{text}\r\n");
    let body =
        part("file", &book(400_000)) + &part("assumptions", &assumptions()["assumptions=".len()..]) + "--x--\r\n";
    let mut client = service.connect(
        &format!("POST {ROUTE}"),
        &format!("Content-Type: multipart/form-data; boundary=x\r\nContent-Length: {}", body.len()),
    );
    client.write_all(body.as_bytes()).unwrap();
    let mut start = [0; 1000];
    client.read_exact(&mut start).unwrap();
    assert!(String::from_utf8_lossy(&start).contains("lifehedge-policies: 400000"));
    let small = example("portfolios/01-three-policies-with-hedges");
    assert_problem(service.send(ROUTE, &small), 503, "", "too many portfolios");
    drop(client);
    eventually(|| service.send(ROUTE, &small).status() == 200);
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}
