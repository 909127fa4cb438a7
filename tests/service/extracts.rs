//! Files of policies as admin systems write them.

use serde_json::{Value, json};

use crate::books::{BOOKS, assert_same_figures, totals};
use crate::fixtures::*;
use crate::portfolios::lines;
use crate::running::*;
use crate::uploads::{sample, ways_of_saving};

/// The sample book's assumptions, on few scenarios and with nothing but present values.
fn sample_assumptions() -> Value {
    let plain = json!({"/scenarios": 16, "/greeks": null, "/stresses": null, "/tail": null, "/hedge": null});
    with(&example("files/book-assumptions"), plain)
}

/// A form that either portfolio route takes, for policies with the columns of [`HEADER`].
fn routes() -> [(&'static str, String); 2] {
    let shared = json!({"market": one_fund(), "mortality": "illustrative", "columns": {}});
    let product = json!({"contract": {"benefit": "endowment", "guarantee": {"amount": 1}}});
    let of_a_book = json!({"/scenarios": 16, "/products": {"A": product}, "/columns": {"guarantee_base": "guarantee"}});
    [
        ("/v1/portfolios", format!("assumptions={}", json!({"market": one_fund(), "mortality": "illustrative"}))),
        (BOOKS, format!("assumptions={}", with(&shared, of_a_book))),
    ]
}

const HEADER: &str = "id,age,term,investment,guarantee,fee\n";

fn warning<'a>(totals: &'a Value, code: &str) -> &'a str {
    let found = totals["warnings"].as_array().unwrap().iter().find(|warning| warning["code"] == code);
    found.unwrap_or_else(|| panic!("no {code} in {}", totals["warnings"]))["detail"].as_str().unwrap()
}

#[test]
fn an_extract_gives_the_same_lines_however_it_is_saved() {
    let (service, fields) = (Service::start(), format!("assumptions={}", sample_assumptions()));
    let clean = sample("../../examples/files/invented-book.csv");
    let wanted = lines(service.upload(BOOKS, &fields, &[&clean]));
    assert_eq!((wanted.len(), &wanted[12]["totals"]["failed"]), (13, &json!(0)));
    // Between spaces a blank cell leaves no trace, and the lifetime withdrawals have no maturity.
    let ways = ways_of_saving(&clean).into_iter().filter(|saved| !saved.starts_with(b"CONTRACT   "));
    for saved in ways {
        assert_eq!(
            lines(service.upload(BOOKS, &fields, &[&saved]))[..12],
            wanted[..12],
            "{}",
            String::from_utf8_lossy(&saved)
        );
    }
}

#[test]
fn dates_sexes_and_fund_columns_come_to_ages_bases_and_a_mix() {
    let (service, assumptions) = (Service::start(), sample_assumptions());
    let days = |count: f64| count / 365.25;
    let policy = json!({"id": "V", "product": "GMAB", "mortality": "standard-ultimate", "age": days(21_790.0),
        "elapsed": days(878.0), "term": days(3505.0), "guarantee_base": 900, "funds": {"FUND_EQUITY": 750, "FUND_BONDS": 250}});
    let listed = json!({"assumptions": with(&assumptions, json!({"/columns": null})), "policies": [policy]});
    let wanted = &lines(service.send(BOOKS, &listed))[0];
    let header = "CONTRACT,TARIFF,SEX,BORN,START,END,BASE,FUND_EQUITY,FUND_MIXED,FUND_BONDS";
    for (fields, row) in [
        ("", "V,GMAB,F,1967-05-05,2024-08-05,2036-08-05,900,500,500,"),
        ("", "V,gmab,female,24597,45509,49892,900,750,0,250"),
        ("", "V,GMAB,W,19670505,05.08.2024,5-Aug-2036,900,750,NULL,250"),
        ("&date_order=month_first", "V,GMAB,Woman,5/5/1967,8/5/2024,08/05/2036 00:00:00,900,750, -  ,250"),
    ] {
        let got = lines(service.upload(
            BOOKS,
            &format!("assumptions={assumptions}{fields}"),
            &[format!("{header}\n{row}\n")],
        ));
        assert_same_figures(&got[0], wanted);
    }
    let unclear = format!("{header}\nV,GMAB,F,5/5/1967,8/5/2024,8/5/2036,900,750,,250\n");
    assert_problem(
        service.upload(BOOKS, &format!("assumptions={assumptions}"), &[unclear]),
        422,
        "/date_order",
        "could be",
    );
}

#[test]
fn a_database_s_ways_to_say_none_and_a_very_old_client_are_read() {
    let (service, fields) = (Service::start(), format!("assumptions={}", sample_assumptions()));
    let rows = [("1925-05-05", ""), ("9257", "NULL"), ("1925-05-05", "9999-12-31"), ("1925-05-05", "n/a")];
    let rows = rows.map(|(born, end)| format!("V,GLWB,M,{born},2020-01-01,{end},900,750,0,250\n")).concat();
    let file = format!("CONTRACT,TARIFF,SEX,BORN,START,END,BASE,FUND_EQUITY,FUND_MIXED,FUND_BONDS\n{rows}");
    let got = lines(service.upload(BOOKS, &fields, &[file]));
    assert!(got[0]["net_liability"].is_f64() && got[1..4].iter().all(|line| *line == got[0]), "{:?}", &got[..4]);
}

#[test]
fn a_policy_in_force_without_its_base_is_valued_on_its_fund_and_says_so() {
    let rows = [("2024-08-05", "1000"), ("2024-08-05", ""), ("2026-12-31", "")];
    let rows = rows.map(|(start, base)| format!("V,GMDB,M,1967-05-04,{start},2036-08-05,{base},750,0,250\n")).concat();
    let file = format!("CONTRACT,TARIFF,SEX,BORN,START,END,BASE,FUND_EQUITY,FUND_MIXED,FUND_BONDS\n{rows}");
    let got = lines(Service::start().upload(BOOKS, &format!("assumptions={}", sample_assumptions()), &[file]));
    assert_eq!((&got[1]["net_liability"], &got[3]["totals"]["warned"]), (&got[0]["net_liability"], &json!(1)));
    assert!(warning(&got[1], "base_assumed").contains("no death_guarantee_base"));
}

/// The headers are those of the synthetic portfolio of Gan and Valdez (2017). The rows are invented.
#[test]
fn an_extract_with_many_columns_like_ours_is_read_by_its_mapping() {
    let file = "recordID,survivorShip,gender,productType,issueDate,matDate,birthDate,currentDate,baseFee,riderFee,gbAmt,\
                gmwbBalance,withdrawal,FundNum1,FundNum2,FundValue1,FundValue2,FundFee1,FundFee2\n\
                1,1,F,MBRP,38565,45505,24504,41791,0.02,0.005,87657.368596,0,0,1,2,0,45008.8622583,0.003,0.005\n\
                2,0.9,M,WBRP,40391,45870,20302,41791,0.02,0.006,161534.0983,120000.5,41533.6,1,2,7e4,9.5E+03,0.003,0.005\n\
                3,1,M,WBRP,36526,45658,18264,41791,0.02,0.006,0,0,90000,1,2,0,0,0.003,0.005\n";
    let products = json!({"MBRP": {"contract": {"benefit": "endowment", "guarantee": {"rate": 0}}},
        "WBRP": {"contract": {"benefit": "endowment", "withdrawals": {"rate": 0.05}}}});
    let columns = json!({"id": "recordID", "lives": "survivorShip", "product": "productType", "maturity_date": "matDate",
        "fee": "baseFee", "guarantee_base": "gbAmt", "withdrawal_base": "gbAmt", "withdrawal_balance": "gmwbBalance"});
    let assumptions = with(
        &sample_assumptions(),
        json!({"/valuation_date": "2014-06-01", "/products": products, "/columns": columns,
        "/funds": {"FundValue1": {"equity": 1}, "FundValue2": {"bonds": 1}}}),
    );
    let service = Service::start();
    let got = lines(service.upload(BOOKS, &format!("assumptions={assumptions}"), &[file]));
    let policy = json!({"id": "2", "product": "WBRP", "lives": 0.9, "sex": "M", "birth_date": "1955-08-01", "issue_date": "2010-08-01",
        "maturity_date": "2025-08-01", "fee": 0.02, "withdrawal_base": 161534.0983, "withdrawal_balance": 120000.5,
        "funds": {"FundValue1": 70000, "FundValue2": 9500}});
    let listed = json!({"assumptions": with(&assumptions, json!({"/columns": null})), "policies": [policy]});
    assert_eq!(got[1], lines(service.send(BOOKS, &listed))[0]);
    assert!(got[2]["net_liability"] == 0.0 && got[3]["totals"]["failed"] == 0, "{}", got[2]);
    assert!(warning(&got[3]["totals"], "columns_left_out").contains("riderFee"));
}

#[test]
fn a_bad_row_of_an_extract_names_its_own_column_and_the_rest_go_on() {
    let rows = [
        ("a,GMXB,M,1967-05-04,2024-08-05,2036-08-05,9,5,0,0", "/product", "column 2: is \"GMXB\""),
        ("b,GMAB,X,1967-05-04,2024-08-05,2036-08-05,9,5,0,0", "/sex", "male or female"),
        ("c,GMAB,M,1967-02-30,2024-08-05,2036-08-05,9,5,0,0", "/birth_date", "not a date"),
        ("d,GMAB,M,1967-05-04,2024-08-05,2026-08-05,9,5,0,0", "/maturity_date", "no longer in force"),
        ("e,GMAB,M,1967-05-04,2027-08-05,2036-08-05,9,5,0,0", "/issue_date", "after the valuation date"),
        ("f,GMAB,M,1967-05-04,2024-08-05,,9,5,0,0", "/term", "is required"),
        ("g,GMAB,M,1967-05-04,2024-08-05,2036-08-05,9,5,-1,0", "/funds/FUND_MIXED", "column 9"),
        ("h,GMAB,M,1967-05-04,2024-08-05,2036-08-05,9,,,", "/investment", "write 0"),
        ("j,GMAB,M,1967-05-04,2024-08-05,2036-08-05,n/a,5,0,0", "/guarantee_base", "is not a number"),
        ("i,GMAB,M,4.5.45,2024-08-05,2036-08-05,9,5,0,0", "/birth_date", "write it in full"),
    ];
    let file = format!(
        "CONTRACT,TARIFF,SEX,BORN,START,END,BASE,FUND_EQUITY,FUND_MIXED,FUND_BONDS\n{}\nlast,GMAB,M,1967-05-04,2024-08-05,2036-08-05,9,5,0,0\n",
        rows.map(|row| row.0).join("\n")
    );
    let got = lines(Service::start().upload(BOOKS, &format!("assumptions={}", sample_assumptions()), &[file]));
    for ((row, pointer, words), (line, number)) in rows.into_iter().zip(got.iter().zip(2..)) {
        let error = &line["error"]["errors"][0];
        let is_located = line["id"] == row[..1] && line["row"] == number && error["pointer"] == pointer;
        assert!(is_located && error["detail"].as_str().unwrap().contains(words), "{line}");
    }
    assert_eq!(got[11]["totals"]["failed"], 10);
    assert_close(number(&got[11], "/totals/net_liability"), number(&got[10], "/net_liability"), 1e-12);
}

#[test]
fn both_routes_warn_of_repeated_and_spoilt_ids_and_value_those_rows() {
    let service = Service::start();
    let file = HEADER.to_owned()
        + &["a", "b", "a", "#REF!", "#REF!", "1.23457E+11", "a"].map(|id| format!("{id},60,5,100,90,0.01\n")).concat();
    for (route, fields) in routes() {
        let totals = totals(lines(service.upload(route, &fields, &[&file])));
        assert_eq!((&totals["policies"], &totals["failed"]), (&json!(7), &json!(0)));
        assert_eq!(
            warning(&totals, "repeated_ids"),
            "2 rows repeat an earlier id, and each row is valued. Look for \"a\"."
        );
        let spoilt = warning(&totals, "spreadsheet_error_id");
        assert!(spoilt.contains("3 rows") && spoilt.contains("\"#REF!\" in row 5"), "{spoilt}");
    }
}

#[test]
fn both_routes_pass_over_a_row_of_units_unless_it_changes_the_figures() {
    let service = Service::start();
    for (route, fields) in routes() {
        let wanted = lines(service.upload(route, &fields, &[format!("{HEADER}a,60,5,100,90,0.015\n")]));
        for rows in [
            ",years,years,EUR,EUR,p.a.\na,60,5,100,90,0.015\n",
            ",-,-,$,-,-\na,60,5,100,90,0.015\n",
            "text,[yrs],(years),$,$,% p.a.\na,60,5,100,90,1.5\n",
        ] {
            let got = lines(service.upload(route, &fields, &[format!("{HEADER}{rows}")]));
            assert_eq!((got.len(), &got[0]), (2, &wanted[0]), "{rows}");
        }
        for units in [",years,months,EUR,EUR,", ",years,years,EUR thousands,EUR,"] {
            let file = format!("{HEADER}{units}\na,60,5,100,90,0.015\n");
            assert_problem(service.upload(route, &fields, &[file]), 422, "/file", "is not a unit that is read");
        }
    }
}

#[test]
fn on_both_routes_a_cause_that_fails_every_row_gets_one_refusal() {
    let service = Service::start();
    for (route, fields) in routes() {
        let upload = |rows: &str| service.upload(route, &fields, &[format!("{HEADER}{rows}")]);
        assert_problem(upload("a,60,5,100,90,1.5\nb,61,5,100,90,2\n"), 422, "/file", "Every row fails like this one");
        assert_problem(upload("a,60,5,\"100,000\",90,0\nb,61,5,\"200,000\",90,0\n"), 422, "/decimal_mark", "could be");
        assert_eq!(totals(lines(upload("a,60,5,100,90,1.5\nb,x,5,100,90,0\n")))["failed"], 2);
        assert_eq!(totals(lines(upload("")))["policies"], 0);
    }
    let undated = format!("assumptions={}", with(&sample_assumptions(), json!({"/valuation_date": null})));
    let refusal = service.upload(BOOKS, &undated, &[sample("../../examples/files/invented-book.csv")]);
    assert_problem(refusal, 422, "/assumptions/valuation_date", "is required to count from birth_date");
}
