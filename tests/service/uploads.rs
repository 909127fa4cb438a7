//! Files in each layout, and saved in each way, give the result of the clean data.

use rand::{RngExt, SeedableRng};
use reqwest::blocking::Response;
use reqwest::blocking::multipart::{Form, Part};
use serde_json::{Value, json};

use crate::running::*;

pub const FITS: &str = "/v1/mortality/fits";
pub const IMPORTS: &str = "/v1/mortality/imports";
pub const MARKETS: &str = "/v1/markets/fits";

pub fn sample(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/files/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

impl Service {
    /// `fields` is written as a query: `model=cbd&sex=male`.
    pub fn upload(&self, route: &str, fields: &str, files: &[impl AsRef<[u8]>]) -> Response {
        let fields = fields.split('&').filter_map(|field| field.split_once('='));
        let mut form = fields.fold(Form::new(), |form, (name, text)| form.text(name.to_owned(), text.to_owned()));
        for (file, number) in files.iter().zip(1..) {
            form = form.part("file", Part::bytes(file.as_ref().to_vec()).file_name(format!("upload{number}.dat")));
        }
        self.request("POST", route).multipart(form).send().unwrap()
    }

    #[track_caller]
    pub fn read(&self, route: &str, fields: &str, files: &[impl AsRef<[u8]>]) -> Value {
        let answer: Value = self.upload(route, fields, files).json().unwrap();
        assert!(answer.get("errors").is_none(), "{answer} for {}", String::from_utf8_lossy(files[0].as_ref()));
        answer
    }
}

pub fn workbook(sheets: &[(&str, &str)]) -> Vec<u8> {
    let mut book = rust_xlsxwriter::Workbook::new();
    for (name, csv) in sheets {
        let sheet = book.add_worksheet().set_name(*name).unwrap();
        for (line, row) in csv.lines().zip(0..) {
            for (cell, column) in line.split(',').zip(0..) {
                match cell.parse::<f64>() {
                    Ok(number) => sheet.write(row, column, number).unwrap(),
                    Err(_) => sheet.write(row, column, cell).unwrap(),
                };
            }
        }
    }
    book.save_to_buffer().unwrap()
}

/// A clean CSV file, as people and their programs save it.
pub fn ways_of_saving(clean: &str) -> Vec<Vec<u8>> {
    let german = clean.replace(',', ";").replace('.', ",");
    let by_line = |change: fn(&str) -> String| clean.lines().map(|line| change(line) + "\n").collect::<String>();
    let texts = [
        format!("\u{feff}{}", clean.replace('\n', "\r\n")),
        clean.replace('\n', "\r"),
        format!("sep=;\n{german}"),
        clean.replace(',', "\t"),
        clean.replace(',', "   ").replace('.', ","),
        format!("Exported on 3 March 2026, page 1\n\n{}\n,,\nSource: invented\n", clean.replace('\n', ",,\n\n")),
        by_line(|line| line.split(',').map(|cell| format!("\"{cell}\"")).collect::<Vec<_>>().join(",")),
        by_line(|line| line.split(',').rev().collect::<Vec<_>>().join(" , ")),
        clean.replacen(clean.lines().next().unwrap(), &clean.lines().next().unwrap().to_uppercase(), 1),
    ];
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], mark: &str| format!("{mark}{clean}").encode_utf16().flat_map(bytes).collect();
    let legacy = encoding_rs::WINDOWS_1252.encode(&format!("Übersicht für März\n{german}")).0.into_owned();
    let binary = [
        utf16(u16::to_le_bytes, "\u{feff}"),
        utf16(u16::to_be_bytes, ""),
        legacy,
        workbook(&[("Notes", "Invented"), ("Data", clean)]),
    ];
    texts.into_iter().map(String::into_bytes).chain(binary).collect()
}

#[test]
fn every_way_of_saving_gives_the_same_result() {
    let service = Service::start();
    let example = |name: &str| sample(&format!("../../examples/files/{name}"));
    for (route, fields, clean, pointer) in [
        (FITS, "model=lee_carter", sample("long.csv"), "/mortality"),
        (IMPORTS, "", example("invented-table.csv"), "/mortality"),
        (MARKETS, "rate=3%", example("invented-prices.csv"), "/market"),
    ] {
        let wanted = service.read(route, fields, &[&clean]);
        for saved in ways_of_saving(&clean) {
            assert_eq!(
                service.read(route, fields, &[&saved]).pointer(pointer),
                wanted.pointer(pointer),
                "{}",
                String::from_utf8_lossy(&saved)
            );
        }
    }
}

#[test]
fn every_layout_of_deaths_gives_the_fit_of_the_json() {
    let service = Service::start();
    let request = with(
        &crate::fixtures::example("mortality/fits/01-lee-carter-on-invented-deaths"),
        json!({"/max_age": 65, "/last_year": 2013}),
    );
    let wanted = number(&service.post(FITS, &request), "/deviance");
    let [deaths, exposures, rates, grids] = ["deaths.txt", "exposures.txt", "rates.txt", "grids.csv"].map(sample);
    let bare: Vec<String> =
        grids.split("\n\n").take(2).map(|grid| grid.split_once('\n').unwrap().1.to_owned()).collect();
    let transposed = |grid: &String| {
        (0..5)
            .map(|column| {
                grid.lines().map(|line| line.split(',').nth(column).unwrap()).collect::<Vec<_>>().join(",") + "\n"
            })
            .collect::<String>()
            .replace("Age", "Year")
    };
    for files in [
        vec![sample("long.csv")],
        vec![exposures.clone(), deaths.clone()],
        vec![deaths, rates.clone()],
        vec![rates.clone(), exposures],
        vec![grids],
        vec![bare[1].clone(), bare[0].clone()],
        bare.iter().map(transposed).collect(),
    ] {
        assert_close(number(&service.read(FITS, "model=lee_carter&sex=Female", &files), "/deviance"), wanted, 1e-5);
    }
    let by_sheet =
        service.read(FITS, "model=lee_carter", &[workbook(&[("Exposures", &bare[1]), ("Deaths", &bare[0])])]);
    assert_eq!((number(&by_sheet, "/deviance"), &by_sheet["warnings"]), (wanted, &json!([])));
    let from_rates = service.read(FITS, "model=lee_carter&method=svd&sex=female", &[&rates]);
    assert!(from_rates.get("deviance").is_none() && warns(&from_rates, "open_age_group"));
    assert_close(
        number(&from_rates, "/mortality/kt/0"),
        number(&service.post(FITS, &with(&request, json!({"/method": "svd"}))), "/mortality/kt/0"),
        1e-6,
    );
}

#[test]
fn age_groups_fit_a_law_at_their_middle() {
    let rows = (40..90)
        .step_by(5)
        .map(|age| format!("2019,{age}-{},{},1000000\n", age + 4, 20.0 * 1.1f64.powf(f64::from(age) + 2.5)));
    let grouped = format!("Year,Age,Deaths,Exposure\n{}", rows.collect::<String>());
    let service = Service::start();
    assert_close(number(&service.read(FITS, "model=gompertz", &[&grouped]), "/mortality/b"), 2e-5, 1e-9);
    assert_problem(service.upload(FITS, "model=lee_carter", &[&grouped]), 422, "/file", "the age group 40-44");
}

#[test]
fn every_layout_of_a_life_table_gives_its_rates() {
    let service = Service::start();
    let offices = "Life tables 2017-2019\nAge,Males,,,,Females\nx,mx,qx,lx,,mx,qx,lx\n60,.3,.3,1000,,.1,.01,1000\n61,.3,.3,700,,.1,.02,990\n62,.3,.3,490,,.1,.5,970\n";
    for (fields, file) in [
        ("year=2001", "Inventia, Life tables, Females\n\nYear Age mx qx lx Lx ex\n2000 60 .1 .1 9 9 9\n2001 60 .1 0.01 9 9 9\n2001 61 .1 0.02 9 9 9\n2001 62 .1 0.5 9 9 9\n".into()),
        ("", "Invented\nFemales\n,,o\nYear,x,q(x),l(x),d(x),L(x),D(x),M(x),N(x)\n2000,60,0.01,1,1,1,1,1,1\n2000,61,0.02,1,1,1,1,1,1\n2000,62,0.5,1,1,1,1,1,1\n".into()),
        ("sex=female&period=2017-2019", workbook(&[("Notes", "qx\nis a rate"), ("2017-2019", offices), ("2016-2018", &offices.replace("2017-2019", "").replace(".02", ".03"))])),
        ("sex=female&period=2022/24", ";;Wahrscheinlichkeit [q(x)]\n;;Ziffer\n2021/23;;\nweiblich;60 Jahre;0,9\n2022/24;;\nmännlich;60 Jahre;0,3\nweiblich;60 Jahre;0,01\n;61 Jahre;0,02\n;62 Jahre;0,5\n____;;\n".into()),
        ("", "age;lx\n60;100 000\n61;99 000\n62;97 020\n63;48 510\n".into()),
        ("", "Age,qx\nyears,%\n60,1\n61,2\n62,50\n".into()),
        ("", "Age,1000 qx\n59,\n60,10\n61,20\n62,500\nTotal,530\n".into()),
        ("sex=female", "sex,age,q\nM,60,3%\nF,62,50%\nF,61,2%\nF,60,1.0%\n".into()),
        ("", "Mortality rates per 1000\nAge,qx\n60,10\n61,20\n62,500\n".into()),
        ("", "Probabilities of death (in %)\nAge,qx\n60,1\n61,2\n62,50\n".into()),
        ("", "Life table per 100,000 born\nAge,qx,lx\n60,.01,9\n61,.02,9\n62,.5,9\n".into()),
        ("sex=male", ",,Males,,,Females,\nAge,qx,lx,ex,qx,lx,ex\n60,.01,9,9,.3,9,9\n61,.02,9,9,.3,9,9\n62,.5,9,9,.3,9,9\n".into()),
        ("sex=female", "x;qx;qy\n60;0,3;0,01\n61;0,3;0,02\n62;0,3;0,5\n".into()),
        ("sex=male", "x;qx;qy\n60;0,01;0,3\n61;0,02;0,3\n62;0,5;0,3\n".into()),
        ("sex=female", "Age,qx_m (%),qx_f (%)\n60,3,1\n61,3,2\n62,3,50\n".into()),
        ("", "Age,Lx,lx\n60,9,100000\n61,8,99000\n62,7,97020\n63,6,48510\n".into()),
        ("", "Age (years),qx\n60–61,.01\n61–62,.02\n62 and over,.5\n".into()),
        ("sex=male", ",Males,Males,Females,Females\nAge,qx,ex,qx,ex\n,rate,years,rate,years\n60,.01,9,.3,9\n61,.02,9,.3,9\n62,.5,9,.3,9\n".into()),
        ("sex=male", "Exact age,Male,Female\n,Death probability a,Death probability a\n60,.01,.3\n61,.02,.3\n62,.5,.3\n".into()),
    ] as [(&str, Vec<u8>); 19] {
        assert_eq!(service.read(IMPORTS, fields, &[file])["mortality"], json!({"type": "table", "first_age": 60, "q": [0.01, 0.02, 0.5]}), "{fields}");
    }
}

#[test]
fn what_may_be_a_misread_table_is_said() {
    let service = Service::start();
    for (file, code) in [
        ("Age,qx\n20,0.35\n21,0.36\n".into(), "implausible_table"),
        ("Age,qx,qx smoker\n60,0.01,0.02\n".into(), "columns_left_out"),
        (sample("scale.csv").replace(",0.0", ",-0.0"), "scale_worsens_mortality"),
    ] {
        assert!(warns(&service.read(IMPORTS, "", &[file]), code), "{code}");
    }
    for (file, words) in [
        ("Age,q[x],q[x]+1\n60,0.01,0.02\n", "ultimate rates"),
        ("Mortality improvement rates\nAge,Male\n60,0.01\n100,0.4\n", "too large for a yearly rate"),
        ("Age,qx\n60,.01\n61,.02\n61,.03\n", "already has a value"),
    ] {
        assert_problem(service.upload(IMPORTS, "", &[file]), 422, "/file", words);
    }
    let counts = "Year,Age,Deaths,Exposure\n2000,60,10,1000\n2000,61,30,2500\n";
    let in_thousands =
        counts.replace("Exposure\n", "Exposure\n,,number,thousands\n").replace(",1000", ",1").replace("2500", "2.5");
    let fit = |file: &str| service.read(FITS, "model=gompertz", &[file])["mortality"].take();
    assert_eq!(fit(&in_thousands), fit(counts));
}

#[test]
fn select_tables_and_scales_keep_their_blanks_and_paste_into_a_request() {
    let service = Service::start();
    let [xml, csv, scale] =
        ["select.xml", "select.csv", "scale.csv"].map(|name| service.read(IMPORTS, "", &[sample(name)]));
    assert_eq!((&xml["name"], &xml["mortality"]), (&csv["name"], &csv["mortality"]));
    assert_eq!(xml["mortality"]["select"], json!({"first_age": 60, "q": [[null, 0.015], [0.008]]}));
    let improved = json!({"type": "improved", "base": xml["mortality"], "scale": scale["scale"], "base_year": 2020});
    let answer = service.post(
        "/v1/mortality/survival",
        &json!({"life": {"age": 60, "year": 2021, "mortality": improved}, "terms": [2]}),
    );
    assert_close(
        number(&answer, "/survival_probabilities/0"),
        (1.0 - 0.01 * 0.99) * (1.0 - 0.015 * 0.97 * 0.96),
        1e-14,
    );
    assert!(warns(&answer, "no_select_rates"));
}

#[test]
fn price_layouts_give_the_statistics_of_their_shared_dates() {
    let yahoo = "Date,Open,Close,Adj Close,Volume\n2024-01-15,1,1,100,5\n2024-01-16,1,1,101,5\n2024-01-17,null,null,null,null\n2024-01-18,1,1,99,5\n2024-01-19,1,1,102,5\n";
    let stooq = "<TICKER>,<DATE>,<OPEN>,<CLOSE>\nX,20240119,1,51\nX,20240118,1,49.5\nX,20240117,1,7\nX,20240116,1,50.5\nX,20240115,1,50\n";
    let fred =
        "observation_date,INVENTED\n01/15/2024,10\n01/16/2024,10.3\n01/17/2024,.\n01/18/2024,10.1\n01/19/2024,10.2\n";
    let fit = Service::start().read(MARKETS, "rate=0.03", &[yahoo, stooq, fred]);
    let returns = [1.01f64.ln(), (99.0f64 / 101.0).ln(), (102.0f64 / 99.0).ln()];
    let (mean, variance) =
        (statrs::statistics::Statistics::mean(returns), statrs::statistics::Statistics::variance(returns));
    assert_close(number(&fit, "/market/assets/0/volatility"), (252.0 * variance).sqrt(), 1e-12);
    assert_close(number(&fit, "/market/assets/1/drift"), 252.0 * (mean + 0.5 * variance), 1e-12);
    assert_close(number(&fit, "/market/correlation/0/1"), 1.0, 1e-12);
    assert!(
        fit["market"]["assets"][2]["name"] == "INVENTED"
            && fit["market"]["assets"][1]["spot"] == 51.0
            && warns(&fit, "dates_not_shared")
    );
}

#[test]
fn an_ambiguous_or_faulty_file_is_refused_with_its_place_and_what_settles_it() {
    let service = Service::start();
    let [deaths, exposures, long, xml] = ["deaths.txt", "exposures.txt", "long.csv", "select.xml"].map(sample);
    let one = |text: &str| vec![text.to_owned()];
    let ambiguous_dates = "Date,Close\n01/02/2024,10\n02/02/2024,11\n05/02/2024,10.5\n";
    for (route, fields, files, pointer, words) in [
        (FITS, "model=cbd", vec![deaths.clone(), exposures.clone()], "/sex", "female, male, total"),
        (
            FITS,
            "model=cbd&sex=male",
            vec![deaths.clone(), exposures.replace("Inventia", "Elsewhere")],
            "/file",
            "different populations",
        ),
        (FITS, "model=cbd&sex=male", vec![deaths.clone(), deaths.clone()], "/file", "both hold deaths"),
        (FITS, "model=cbd&sex=male", one(&deaths), "/file", "has only deaths"),
        (FITS, "model=cbd&sex=male", one(&deaths.replace("period", "cohort")), "/file", "year of birth"),
        (FITS, "model=makeham&sex=male", one(&sample("rates.txt")), "/method", "use least_squares"),
        (FITS, "model=cbd", one(&long.replace("2011,62,", "2011,62,x")), "/file", "upload1.dat, line 10, column 3"),
        (
            FITS,
            "model=cbd",
            one(&long.replace("2011,62,", "2011,6Z,")),
            "/file",
            "line 10, column 2: \"6Z\" is not a whole age",
        ),
        (FITS, "model=cbd", one(&long.replace("2011,62,", "2011,61,")), "/file", "already has a value"),
        (FITS, "model=cbd", one(&long.replace("2011,62,", "2011,62,1,")), "/file", "under no header"),
        (FITS, "model=cbd", one(&long.replace("2011,62,", "2011,62,\"")), "/file", "line 10: a quotation mark"),
        (FITS, "model=cbd", one(&long.replace("deaths,exposure", "exposure,deaths")), "/file", "swapped"),
        (FITS, "model=cbd&min_ag=60", one(&long), "/min_ag", "Did you mean \"min_age\""),
        (FITS, "model=cbd&min_age=sixty", one(&long), "/min_age", "whole number"),
        (FITS, "model=cbd", Vec::new(), "/file", "is required"),
        (IMPORTS, "", one("age;lx\n60;1,234\n61;1,200\n"), "/decimal_mark", "could be 1234 or 1.234"),
        (IMPORTS, "", one("age,qx\n60,0.01\n61,\n62,0.5\n"), "/file", "a blank is not zero"),
        (IMPORTS, "", one("age,qx\n60,#DIV/0!\n61,0.1\n"), "/file", "line 2, column 2"),
        (IMPORTS, "", one("age,qx\nsixty,0.1\n61,0.1\n"), "/file", "line 2, column 1"),
        (
            MARKETS,
            "rate=0.03&date_order=day_first",
            one(&ambiguous_dates.replace("01/02/2024", "Thursday")),
            "/file",
            "line 2, column 1",
        ),
        (IMPORTS, "", one("age,qx\n60,0.9\n61,1.1\n"), "/file", "in percent or per 1000"),
        (IMPORTS, "", one("year,age,qx\n2000,60,0.1\n2001,60,0.1\n"), "/year", "2000, 2001"),
        (IMPORTS, "sex=male", one(&xml), "/sex", "Female"),
        (IMPORTS, "", one(&xml.replace("Insured Lives Mortality", "Claim Incidence")), "/file", "neither mortality"),
        (
            IMPORTS,
            "",
            one(&xml.replace("<XTbML>", "<!DOCTYPE XTbML [<!ENTITY q \"0.1\">]><XTbML>")),
            "/file",
            "entities are never expanded",
        ),
        (IMPORTS, "", one(&format!("<XTbML>{}", "<a>".repeat(100_000))), "/file", "nests more than 32"),
        (IMPORTS, "", one("%PDF-1.7"), "/file", "PDF"),
        (MARKETS, "rate=0.03", one(ambiguous_dates), "/date_order", "2024-02-01 or 2024-01-02"),
        (MARKETS, "rate=3", one(ambiguous_dates), "/rate", "as a decimal"),
        (
            MARKETS,
            "rate=0.03&date_order=day_first",
            one(&ambiguous_dates.replace(",11", ",0")),
            "/file",
            "line 3, column 2",
        ),
    ] {
        assert_problem(service.upload(route, fields, &files), 422, pointer, words);
    }
    assert_eq!(
        service.read(IMPORTS, "decimal_mark=point", &["age;lx\n60;1,000\n61;900\n"])["mortality"]["q"],
        json!([0.1])
    );
}

#[test]
fn the_largest_whole_number_as_an_age_or_a_period_overflows_nothing() {
    let (service, largest) = (Service::start(), i32::MAX.to_string());
    let ages = sample("select.csv").replace("61,0.008", &format!("{largest},0.008"));
    assert_problem(service.upload(IMPORTS, "", &[ages]), 422, "/file", "whole number");
    let fit =
        |file: String| service.read(FITS, "model=gompertz&method=least_squares&sex=male", &[file])["mortality"].clone();
    assert_eq!(fit(sample("rates.txt").replace("1x1", &format!("{largest}x1"))), fit(sample("rates.txt")));
}

#[test]
fn a_damaged_file_is_read_or_refused_but_never_fails_the_service() {
    let (service, mut random) = (Service::start(), rand_pcg::Pcg64::seed_from_u64(4));
    let mut files = [
        "deaths.txt",
        "rates.txt",
        "long.csv",
        "grids.csv",
        "select.xml",
        "select.csv",
        "scale.csv",
        "../../examples/files/invented-prices.csv",
    ]
    .map(|name| sample(name).into_bytes())
    .to_vec();
    files.push(workbook(&[("Data", &sample("long.csv"))]));
    let debris: [&[u8]; 14] = [
        b"\"",
        b"\n",
        b",",
        b";",
        b"-",
        b"+",
        b"99999999999",
        b"1e308",
        b"\0",
        b"\xFF",
        b"<",
        b" ",
        "é年".as_bytes(),
        b"\nAge,2000,2001\n",
    ];
    for trial in 0..3000 {
        let mut file = files[trial % files.len()].clone();
        for _ in 0..random.random_range(1..4) {
            let start = random.random_range(0..=file.len());
            let end = file.len().min(start + [0, 1, 5, 100, 5000][random.random_range(0..5)]);
            file.splice(start..end, debris[random.random_range(0..debris.len())].iter().copied());
        }
        let routes = [
            (FITS, "model=lee_carter&method=svd&sex=male"),
            (FITS, "model=makeham&sex=male"),
            (IMPORTS, "sex=female&year=2011"),
            (MARKETS, "rate=0"),
        ];
        let (route, fields) = routes[random.random_range(0..routes.len())];
        let status = service.upload(route, fields, &[&file]).status();
        assert!(status == 200 || status == 422, "{status} from {route} for {:?}", String::from_utf8_lossy(&file));
    }
}

#[test]
fn a_folder_of_tables_is_served_by_name_and_a_bad_file_stops_the_start() {
    let folder = tempfile::tempdir().unwrap();
    let rated = json!({"type": "scaled", "multiplier": 2, "base": {"type": "improved", "base": "own-male", "scale": "trend", "base_year": 2020}});
    for (name, text) in [
        ("own.csv", "age,male qx,female qx\n60,0.02,0.01\n".into()),
        ("trend.csv", sample("scale.csv")),
        ("a-rated.json", rated.to_string()),
        (".hidden", "x".into()),
    ] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let service = Service::with(binary().arg("--bases").arg(folder.path()));
    let answer = service.post(
        "/v1/mortality/survival",
        &json!({"life": {"age": 60, "year": 2021, "mortality": "a-rated"}, "terms": [1]}),
    );
    assert_close(number(&answer, "/survival_probabilities/0"), 1.0 - 2.0 * 0.02 * 0.99, 1e-14);
    std::fs::write(folder.path().join("bad.csv"), "age,qx\n60,0.01\n61,O.02\n").unwrap();
    let output = binary().arg("--bases").arg(folder.path()).output().unwrap();
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("bad.csv, line 3, column 2"));
}
