//! Tables as their publishers lay them out, and the fields with which a user says what is meant. All figures are invented.

use serde_json::{Value, json};

use crate::running::*;
use crate::uploads::{FITS, IMPORTS, MARKETS, workbook};

fn gompertz(age: i32) -> f64 {
    (2e-5 * 1.1f64.powi(age) * 1e8).round() / 1e8
}

/// A select rate, which rises to the ultimate one over `period` years.
fn select_rate(selected_at: i32, years: i32, period: i32) -> f64 {
    let share = 1.0 - 0.5 * (1.0 - f64::from(years) / f64::from(period)).powi(3);
    (gompertz(selected_at + years) * share * 1e8).round() / 1e8
}

fn lines(range: std::ops::RangeInclusive<i32>, line: impl Fn(i32) -> String) -> String {
    range.map(|index| line(index) + "\n").collect()
}

/// XTbML, from each table's description, axis names, and rows of values after their ages.
fn xtbml(content_type: &str, tables: &[(&str, &[&str], String)]) -> String {
    let table = |(description, axes, rows): &(&str, &[&str], String)| {
        let row = |line: &str| {
            let (age, values) = line.split_once(',').unwrap();
            let first = if axes.contains(&"Year") { 1900 } else { 1 };
            let by_column =
                values.split(',').zip(first..).map(|(value, column)| format!("<Y t=\"{column}\">{value}</Y>"));
            match axes.len() {
                1 => format!("<Y t=\"{age}\">{values}</Y>\n"),
                _ => format!("<Axis t=\"{age}\"><Axis>{}</Axis></Axis>\n", by_column.collect::<String>()),
            }
        };
        let names: String = axes.iter().map(|axis| format!("<AxisDef id=\"{axis}\"/>")).collect();
        let values: String = rows.lines().map(row).collect();
        format!("<Table><TableDescription>{description}</TableDescription>{names}<Values>{values}</Values></Table>")
    };
    format!("<XTbML><ContentType>{content_type}</ContentType>{}</XTbML>", tables.iter().map(table).collect::<String>())
}

#[test]
fn published_layouts_give_their_rates() {
    let (service, wanted) = (Service::start(), json!({"type": "table", "first_age": 60, "q": [0.01, 0.02, 0.5]}));
    for (fields, file) in [
        // Tables beside and above each other.
        ("sex=female", "Males,,,Females,\nAge,qx,,Age,qx\n65,.3,,60,.01\n66,.3,,61,.02\n,,,62,.5\n"),
        ("", "Life table, Females\nAge,qx,,Age,qx\n60,.01,,62,.5\n61,.02\n"),
        ("sex=female", "qx male,Age,qx female,Age\n.3,1,.01,60\n.3,2,.02,61\n.3,3,.5,62\n"),
        (
            "sex=male&table=2",
            ",Basic,,Loaded,\nAlter,Männer,Frauen,Männer,Frauen\n60,.3,.3,.01,.3\n61,.3,.3,.02,.3\n62,.3,.3,.5,.3\n",
        ),
        ("table=2", "Smokers\nAge,qx\n60,.3\n61,.3\nOthers\nAge,qx\n60,.01\n61,.02\n62,.5\n"),
        ("table=2", "Age,qx\n60,.3\n61,.3\n62,.3\n60,.01\n61,.02\n62,.5\n"),
        ("table=1", "Age,qx smoker,qx other\n60,.01,.3\n61,.02,.3\n62,.5,.3\n"),
        ("table=2", "Basis,Age,qx\nA,60,.3\nA,61,.3\nB,60,.01\nB,61,.02\nB,62,.5\n"),
        ("sex=female", "Age,qx\nMales\n60,.3\n61,.3\nLife table of all females\n60,.01\n61,.02\n62,.5\n"),
        ("", "Age,qx\n(1),(2)\n60,.01\n61,.02\nA remark that runs on for some words\n62,.5\nLife expectancy,18.5\n"),
        ("sex=female", "Age,M,F\n60,.3,.01\n61,.3,.02\n62,.3,.5\n"),
        ("sex=female", "Age,60,61,62\nMale,.3,.3,.3\nFemale,.01,.02,.5\n"),
        (
            "year=2021&sex=male",
            ",Male,,Female,\nAge,2020,2021,2020,2021\n60,.3,.01,.3,.3\n61,.3,.02,.3,.3\n62,.3,.5,.3,.3\n",
        ),
        ("", "60\t0.01\n61\t0.02\n62\t0.5\n"),
        ("", "Age,px\n60,.99\n61,.98\n62,.5\n"),
        ("", "Age,qx\n60,1.0\n61,.99\n62,.9702\n63,.4851\n"),
        // The Human Life-Table Database, Eurostat in both its forms, the UN, ISTAT and the NCHS.
        (
            "sex=female&period=2000-2002&table=2",
            "Country,Region,Ref-ID,Year1,Year2,TypeLT,Sex,Age,AgeInt,m(x),q(x),l(x),d(x),L(x),T(x),e(x),e(x)Orig\nINV,0,1.01,2000,2002,1,2,60,1,.3,.3,9,9,9,9,9,9\nINV,10,1.01,2000,2002,1,1,60,1,.3,.3,9,9,9,9,9,9\nINV,10,1.01,2000,2002,1,2,60,1,.3,.01,9,9,9,9,9,9\nINV,10,1.01,2000,2002,1,2,61,1,.3,.02,9,9,9,9,9,9\nINV,10,1.01,2000,2002,1,2,62,99,.3,.5,9,9,9,9,9,.\n",
        ),
        (
            "sex=total&year=2022&table=2",
            "freq,indic_de,sex,age,geo\\TIME_PERIOD\t2021 \t2022 \nA,LIFEXP,T,Y60,YY\t20 \t21 \nA,PROBDEATH,T,Y60,XX\t: \t0.3 \nA,PROBDEATH,T,Y60,YY\t: \t0.01 p\nA,PROBDEATH,T,Y61,YY\t: \t0.02 ep\nA,PROBDEATH,T,Y_GE62,YY\t: \t0.5 \n",
        ),
        (
            "sex=male",
            "DATAFLOW,freq,indic_de,sex,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\nINV:LT(1.0),A,DEATHRATE,M,Y60,XX,2021,0.3,\nINV:LT(1.0),A,PROBDEATH,M,Y60,XX,2021,0.01,p\nINV:LT(1.0),A,PROBDEATH,M,Y61,XX,2021,0.02,\nINV:LT(1.0),A,PROBDEATH,M,Y62,XX,2021,0.5,\n",
        ),
        (
            "",
            "LocID,Location,Time,MidPeriod,SexID,Sex,AgeGrp,AgeGrpStart,AgeGrpSpan,mx,qx\n1,Inventia,2020,2020.5,1,Male,60,60,1,.3,.01\n1,Inventia,2020,2020.5,1,Male,61,61,1,.3,.02\n1,Inventia,2020,2020.5,1,Male,62+,62,-1,.3,.5\n",
        ),
        (
            "sex=female",
            "Sesso;Età;Decessi;Probabilità di morte (per mille)\nMaschi;60;9;300,0\nFemmine;60;9;10,0\nFemmine;61;9;20,0\nFemmine;62;9;500,0\n",
        ),
        (
            "",
            "Table 1. Life table for the total population\n,Probability of dying between ages x and x + 1,Number surviving to age x,Person-years lived between ages x and x + 1\nAge (years),qx,lx,Lx\n60–61,.01,1000,995\n61–62,.02,990,980\n62 and over,.5,970,700\n",
        ),
        // The field columns, for any other language or unit.
        (r#"columns={"age":"Věk","q":"Úmrtnost"}"#, "Věk;Zemřelí;Úmrtnost\n60;1;0,01\n61;2;0,02\n62;3;0,5\n"),
        (
            r#"sex=female&columns={"age":"A","male_q_per_1000":"B","female_q_per_1000":"C"}"#,
            "年齢,男,女\n60,300,10\n61,300,20\n62,300,500\n",
        ),
        (
            r#"table=2&columns={"sex":"Pohlaví","q":"C"}"#,
            "Pohlaví,Věk,Úmrtnost\nmuži,60,.3\nmuži,61,.3\nženy,60,.01\nženy,61,.02\nženy,62,.5\n",
        ),
        (r#"columns={"q":"Mortality rate"}"#, "Age,Mortality rate\n60,.01\n61,.02\n62,.5\n"),
        (r#"columns={"l":"C"}"#, "Age,qx,lx\n60,.3,100000\n61,.3,99000\n62,.3,97020\n63,.3,48510\n"),
    ] {
        let read = service.read(IMPORTS, fields, &[file])["mortality"].take();
        assert_eq!((&read["first_age"], read["q"].as_array().unwrap().len()), (&json!(60), 3), "{file}");
        (0..3).map(|age| format!("/q/{age}")).for_each(|q| assert_close(number(&read, &q), number(&wanted, &q), 1e-12));
    }
    for workbook in [&include_bytes!("../files/table.xls")[..], include_bytes!("../files/table.ods")] {
        assert_eq!(service.read(IMPORTS, "sex=female", &[workbook])["mortality"], wanted);
    }
}

#[test]
fn a_refusal_names_the_field_that_reads_the_file_and_the_answer_what_was_read() {
    let service = Service::start();
    let book = workbook(&[("Old", "Age,qx\n60,0.3"), ("New", "A title\nAge,note,qx\n60,a,0.01\n61,b,0.02")]);
    assert_problem(
        service.upload(IMPORTS, "", &[&book]),
        422,
        "/table",
        "2 (A title, sheet \"New\", column C \"qx\" from row 3)",
    );
    assert_problem(service.upload(IMPORTS, "sheet=Newer", &[&book]), 422, "/sheet", "\"Old\", \"New\"");
    let source = json!({"file": "upload1.dat", "sheet": "New", "first_row": 3, "last_row": 4, "columns": {"age": "A", "q": "C"}});
    for fields in ["table=2", "sheet=New"] {
        assert_eq!(service.read(IMPORTS, fields, &[&book])["sources"], json!([source]));
    }
    let foreign = "Od,Do,Úmrtnost\n60,61,0.01\n61,62,0.02\n62,63,0.5\n";
    let abridged = "Age,qx\n0,.05\n1,.02\n5,.01\n10,.01\n";
    for (route, fields, file, pointer, words) in [
        (
            IMPORTS,
            "",
            foreign,
            "/file",
            r#"A "Od", B "Do", C "Úmrtnost". Say which columns to read, as in columns={"age":"A","q":"C"}"#,
        ),
        (IMPORTS, r#"columns={"age":"Od","q":"qx"}"#, foreign, "/columns/q", r#"C "Úmrtnost""#),
        (IMPORTS, r#"columns={"vek":"Od"}"#, foreign, "/columns/vek", "those are age"),
        (IMPORTS, r#"columns={"age":"A","q":"A"}"#, foreign, "/columns/q", "is already age"),
        (IMPORTS, "", abridged, "/file", "abridged"),
        (IMPORTS, "", "Age,qx\n40,.01\n45,.02\n50,.03\n", "/file", "abridged"),
        (FITS, "model=gompertz&method=least_squares", abridged, "/file", "abridged"),
        (IMPORTS, "", "Age,qx\n", "/file", "the header has no rows"),
        (IMPORTS, "", "Age,qx\n60,\n61,\n", "/file", r#"B "qx", is empty"#),
        (FITS, "model=gompertz", "Age,Deaths,Exposure\n60,1,\n61,2,\n", "/file", "the column of exposures"),
        (
            FITS,
            "model=gompertz",
            "Věk,Zemřelí,Stav\n60,100,9000\n61,200,8000\n62,300,7000\n",
            "/file",
            r#"columns={"deaths":"B","exposure":"C"}"#,
        ),
        (
            FITS,
            "model=lee_carter&method=svd",
            "Year,Age,mx\n2000,60,0\n2000,61,.1\n2001,60,.1\n2001,61,.1\n2002,60,.1\n2002,61,.1\n",
            "/file",
            "send exposures too",
        ),
    ] {
        assert_problem(service.upload(route, fields, &[file]), 422, pointer, words);
    }
    let stray = workbook(&[("Table", "Age,qx\n60,0.01,7")]);
    assert_problem(service.upload(IMPORTS, "", &[stray]), 422, "/file", "under no header; head its column");
}

#[test]
fn survivors_beside_a_column_of_q_check_it() {
    let service = Service::start();
    let file = |header: &str, times: f64| {
        let alive = |age: i32| (60..age).map(|age| 1.0 - gompertz(age)).product::<f64>() * 1e5;
        format!(
            "Age,{header},lx\n{}",
            lines(60..=70, |age| format!("{age},{:.8},{:.8}", gompertz(age) * times, alive(age)))
        )
    };
    for (header, times, code, read_times) in [
        ("qx", 100.0, "unit_assumed", 1.0),
        ("qx upper bound", 2.0, "columns_disagree", 1.0),
        ("qx", 2.0, "columns_disagree", 2.0),
    ] {
        let answer = service.read(IMPORTS, "", &[file(header, times)]);
        assert_close(number(&answer, "/mortality/q/5"), gompertz(65) * read_times, 1e-9);
        assert!(warns(&answer, code), "{answer}");
    }
    assert_eq!(service.read(IMPORTS, "", &[file("qx", 1.0)])["warnings"], json!([]));
}

#[test]
fn select_rates_are_the_same_however_they_are_indexed() {
    let service = Service::start();
    let joined = |period: i32, rate: &dyn Fn(i32) -> String| (0..period).map(rate).collect::<Vec<_>>().join(",");
    let at_selection = |age: i32, period: i32| joined(period, &|years| select_rate(age, years, period).to_string());
    let attained = |age: i32, period: i32| joined(period, &|years| select_rate(age - years, years, period).to_string());
    let ultimate = |lag: i32| lines(30..=100 - lag, |age| format!("{age},{}", gompertz(age + lag)));
    let published = |description: &str, rows: String, lag: i32| {
        xtbml(
            "Insured Lives Mortality",
            &[(description, &["Age", "Duration"], rows), ("Ultimate", &["Age"], ultimate(lag))],
        )
    };
    let rows =
        |row: &dyn Fn(i32, i32) -> String, period: i32| lines(30..=85, |age| format!("{age},{}", row(age, period)));
    let grid = |header: &str, row: &dyn Fn(i32, i32) -> String, period: i32, lag: i32| {
        format!("{header}\n{}", lines(30..=85, |age| format!("{age},{},{}", row(age, period), gompertz(age + lag))))
    };
    let one_year = [
        ("Minimum Select Age: 30", &["Age"][..], rows(&at_selection, 1)),
        ("Minimum Ultimate Age: 30", &["Age"], ultimate(0)),
    ];
    let (unmarked, fifteen) = (
        "Age,Duration 0,Duration 1,Durations 2+",
        format!("Age,{},Ult.", joined(15, &|years| (years + 1).to_string())),
    );
    for (fields, file, period) in [
        ("", published("", rows(&at_selection, 15), 0), 15),
        ("", published("", rows(&at_selection, 15), 15), 15),
        ("", published("", rows(&attained, 15), 0), 15),
        ("", published("values of q[x-t]+t", rows(&attained, 2), 0), 2),
        ("", xtbml("Annuitant Mortality", &one_year), 1),
        ("", grid(&fifteen, &at_selection, 15, 15), 15),
        ("", grid("x,q[x],q[x]+1,qx+2", &at_selection, 2, 2), 2),
        ("", grid("x,q[x],q[x-1]+1,qx", &attained, 2, 0), 2),
        ("", grid("Age,Select,Ultimate", &attained, 1, 0), 1),
        (r#"columns={"attained_age":"A"}"#, grid(unmarked, &attained, 2, 0), 2),
        (
            r#"columns={"issue_age":"A","select":"B:C","ultimate":"D"}"#,
            grid("Věk,prvni,druhy,dale", &at_selection, 2, 2),
            2,
        ),
    ] {
        let life = json!({"age": 50, "duration": 0, "mortality": service.read(IMPORTS, fields, &[&file])["mortality"]});
        let rate = |years: i32| if years < period { select_rate(50, years, period) } else { gompertz(50 + years) };
        let survival = service.post("/v1/mortality/survival", &json!({"life": life, "terms": [25]}));
        assert_close(
            number(&survival, "/survival_probabilities/0"),
            (0..25).map(|years| 1.0 - rate(years)).product(),
            1e-12,
        );
    }
    assert_problem(service.upload(IMPORTS, "", &[grid(unmarked, &attained, 2, 0)]), 422, "/columns", "attained_age");
    let unrelated =
        lines(30..=85, |age| format!("{age},{}", joined(15, &|years| (gompertz(age + years) / 50.0).to_string())));
    assert_problem(service.upload(IMPORTS, "", &[published("", unrelated, 0)]), 422, "/file", "do not run into");
}

#[test]
fn the_societys_odd_tables_are_read_rightly_or_refused() {
    let service = Service::start();
    for axes in [["Age", "Year"], ["Year", "Age"]] {
        let generations = xtbml(
            "Generational Mortality",
            &[("", &axes, "95,,1\n96,1,0.9\n97,0.75,0.8\n98,0.375,0.5\n99,0,0".into())],
        );
        let read = service.read(IMPORTS, "year=1900", &[generations]);
        assert_eq!(read["mortality"], json!({"type": "table", "first_age": 96, "q": [0.25, 0.5, 1.0]}));
    }
    let long = xtbml("Annuitant Mortality", &[("", &["Age"], lines(100..=140, |age| format!("{age},0.5")))]);
    let life = json!({"age": 100, "mortality": service.read(IMPORTS, "", &[long])["mortality"]});
    let survival = service.post("/v1/mortality/survival", &json!({"life": life, "terms": [40]}));
    assert_close(number(&survival, "/survival_probabilities/0"), 0.5f64.powi(40), 1e-12);
    let abridged =
        xtbml("Population Mortality", &[("", &["Age"], "0,.05\n1,.02".into()), ("", &["Age"], "5,.01\n10,.01".into())]);
    for fields in ["", "table=1", "table=2"] {
        assert_problem(service.upload(IMPORTS, fields, &[&abridged]), 422, "/file", "abridged");
    }
}

#[test]
fn scales_and_lapse_tables_are_read_in_any_layout() {
    let service = Service::start();
    let scale = json!({"first_age": 20, "first_year": 2020, "rates_by_year": [[-0.004, 0.01], [0.002, 0.02]]});
    for (fields, file) in [
        ("", "Invented improvement scale\n,2020,2021+\n≤ 20,-0.004,0.01\n21,0.002,0.02\n"),
        ("", "Year,Age,Improvement (%)\n2020,20,-0.4\n2020,21,0.2\n2021,20,1\n2021,21,2\n"),
        (r#"columns={"improvement":"B:C"}"#, "Age,2020,2021\n20,-0.004,0.01\n21,0.002,0.02\n"),
    ] {
        assert_eq!(service.read(IMPORTS, fields, &[file])["scale"], scale, "{file}");
    }
    let study = |axis: &str, rows: &str| {
        xtbml(
            "Termination Voluntary",
            &[("A study, by policies", &[axis], "1,.3".into()), ("A study, by amounts", &[axis], rows.into())],
        )
    };
    let by_duration = study("Duration", "1,.1\n2,.05\n3,.05\n4,.02");
    for (fields, file) in [
        ("table=2", by_duration.as_str()),
        ("", "Policy year,Lapse rate\n1,10%\n2-3,5%\n4+,2%\n"),
        ("", "Year,Lapses (%)\n1,10\n2,5\n3,5\n4,2\n"),
        (r#"columns={"duration":"A","lapse":"B"}"#, "Rok smlouvy,Odkupy\n0,.1\n1,.05\n2,.05\n3,.02\n"),
    ] {
        assert_eq!(
            service.read(IMPORTS, fields, &[file])["lapses"],
            json!({"rates": [0.1, 0.05, 0.05, 0.02]}),
            "{file}"
        );
    }
    for (fields, file, pointer, words) in [
        ("", by_duration, "/table", "1 (policies), 2 (amounts)"),
        ("", study("Age", "20,.1"), "/file", "by policy year alone"),
        ("table=2", study("Duration", "19,.1"), "/file", "start at duration 19"),
        ("", "Age,Lapse rate\n20,.1\n21,.1\n".into(), "/file", "by policy year"),
    ] {
        assert_problem(service.upload(IMPORTS, fields, &[file]), 422, pointer, words);
    }
}

#[test]
fn deaths_in_any_layout_give_one_fit() {
    let service = Service::start();
    let rows = |row: fn(i32, i32) -> String| lines(60..=64, |age| row(age, 10 * age + age % 3 * 50 - 300));
    let fit = |fields: &str, files: &[String]| -> Value {
        service.read(FITS, &format!("model=gompertz&{fields}"), files)["mortality"].take()
    };
    let wanted = fit("", &[format!("Age,Deaths,Exposure\n{}", rows(|age, deaths| format!("{age},{deaths},90000")))]);
    let wonder = rows(|age, deaths| {
        format!(
            "\t{age} years\t{age}\tFemale\tF\tSuppressed\t90000\tSuppressed\n\t{age} years\t{age}\tMale\tM\t{deaths}\t90000\t9.9 (Unreliable)\nTotal\t{age} years\t{age}\t\t\t999\t180000\t9.9"
        )
    });
    let by_country = |name: &str, first: &str, second: &str| format!("Country,Age,{name}\n{first}{second}");
    for (fields, files) in [
        (
            "sex=male",
            vec![format!(
                "Notes\tSingle-Year Ages\tSingle-Year Ages Code\tSex\tSex Code\tDeaths\tPopulation\tCrude Rate\n{wonder}\tNot Stated\tNS\tMale\tM\t12\tNot Applicable\tNot Applicable\n---\nDataset: invented\n"
            )],
        ),
        (
            r#"columns={"deaths":"Zemřelí","exposure_thousands":"C"}"#,
            vec![format!("Věk,Zemřelí,Stav\n{}", rows(|age, deaths| format!("{age},{deaths},90")))],
        ),
        (
            r#"columns={"deaths":"upload2.dat!B","exposure":"upload1.dat!B"}"#,
            vec![rows(|age, _| format!("{age},90000")), rows(|age, deaths| format!("{age},{deaths}"))],
        ),
        (
            "table=2",
            vec![
                by_country(
                    "Deaths",
                    &rows(|age, _| format!("XX,{age},7")),
                    &rows(|age, deaths| format!("YY,{age},{deaths}")),
                ),
                by_country(
                    "Exposure",
                    &rows(|age, _| format!("YY,{age},90000")),
                    &rows(|age, _| format!("XX,{age},70")),
                ),
            ],
        ),
    ] {
        assert_eq!(fit(fields, &files), wanted, "{}", files[0]);
    }
}

#[test]
fn several_tickers_are_read_wide_or_long_and_a_slip_is_named_with_its_date() {
    let service = Service::start();
    let days = [(15, 100.0, 50.0), (16, 101.0, 50.2), (17, 99.5, 49.9), (18, 99.0, 50.1), (19, 102.0, 50.4)];
    let file = |header: &str, row: fn(i32, f64, f64) -> String| {
        format!("{header}\n{}", days.map(|(day, first, second)| row(day, first, second) + "\n").concat())
    };
    let plain = file("Date,AAA,BBB", |day, first, second| format!("2024-05-{},{first},{second}", day - 2));
    let wanted = service.read(MARKETS, "rate=0", &[&plain])["market"].take();
    assert_eq!((&wanted["assets"][1]["name"], &wanted["assets"][1]["spot"]), (&json!("BBB"), &json!(50.4)));
    for (fields, file) in [
        (
            "",
            file("Price,Close,Close,Volume,Volume\nTicker,AAA,BBB,AAA,BBB\nDate,,,,", |day, first, second| {
                format!("2024-01-{day},{first},{second},7,7")
            }),
        ),
        (
            "",
            file("date,close,tic", |day, first, second| {
                format!("2024-01-{day},{first},AAA\n2024-01-{day},{second},BBB")
            }),
        ),
        ("", file("Datum;AAA;BBB\n16:00;7;7", |day, first, second| format!("{day}. Januar 2024;{first};{second}"))),
        (
            r#"columns={"date":"Den","price":"C","ticker":"Fond"}"#,
            file("Den,Fond,Cena,Objem", |day, first, second| {
                format!("{day} janv. 2024,AAA,{first},7\n{day} janv. 2024,BBB,{second},7")
            }),
        ),
    ] {
        assert_eq!(service.read(MARKETS, &format!("rate=0&{fields}"), &[&file])["market"], wanted, "{file}");
    }
    let slipped = plain.replace("99.5", "9950");
    assert_problem(
        service.upload(MARKETS, "rate=0", &[slipped]),
        422,
        "/file",
        "AAA's price on 2024-05-15 is 99.5 times higher",
    );
    let split = plain.replace(",99,", ",49.5,").replace("102", "51");
    assert_problem(service.upload(MARKETS, "rate=0", &[split]), 422, "/file", "AAA moves by -50% on 2024-05-16");
}
