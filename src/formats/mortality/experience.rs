//! The data of a fit, from one or more files.

use std::collections::{BTreeMap, BTreeSet};

use super::choice::{self, Choices, Parts, keep_chosen};
use super::contents::Reader;
use super::labels::Duration;
use super::naming::Naming;
use super::series::{self, Figure, Series};
use super::vocabulary::{Quantity, Role};
use super::{rates, soa_csv, xtbml};
use crate::formats::input::{self, mapping};
use crate::formats::sources::Sources;
use crate::formats::{File, Place, listed};
use crate::mortality::fit::{Cell, Experience, Span};
use crate::mortality::projection::central_rate;
use crate::notice::{Outcome, Warnings, refuse};

/// Enough for every age in each of a thousand years.
const MOST_CELLS: usize = 160_000;

/// By age and year.
type Grid<'a> = BTreeMap<(Span, Span), Figure<'a>>;

/// Makes a cell from the values of two quantities.
type Combination = fn(f64, f64) -> Option<Cell>;

/// The pairs of quantities that a fit can use, best first. A rate stands alone as a pair with itself.
const COMBINATIONS: [([Quantity; 2], Combination); 5] = [
    ([Quantity::Deaths, Quantity::Exposure], |deaths, exposure| Cell::new(Some(deaths), Some(exposure))),
    // A cell with no deaths does not tell its exposure, so it is left out.
    ([Quantity::Deaths, Quantity::Rate], |deaths, rate| Cell::new(Some(deaths), (rate > 0.0).then(|| deaths / rate))),
    ([Quantity::Exposure, Quantity::Rate], |exposure, rate| Cell::new(Some(rate * exposure), Some(exposure))),
    ([Quantity::Rate; 2], |rate, _| Cell::new(Some(rate), Some(1.0))),
    ([Quantity::Probability; 2], |q, _| Cell::new((q <= 1.0).then(|| central_rate(q)), Some(1.0))),
];

pub fn experience(files: &[File], choices: &Choices, warnings: &mut Warnings) -> Outcome<(Experience, Sources)> {
    let published = |file: &File, what: &str| {
        Err(Place::of(file.name).refusal(format!("this is {what}, and holds no deaths to fit; import it as a table")))
    };
    if let Some(file) = files.iter().find(|file| xtbml::recognises(file)) {
        return published(file, "XML, such as a published table");
    }
    let sheets = input::sheets(files, choices.sheet.as_deref())?;
    if let Some((file, _)) = files.iter().zip(&sheets).find(|(_, sheets)| sheets.iter().any(soa_csv::recognises)) {
        return published(file, "a table of the Society of Actuaries");
    }
    let named: Vec<_> = files.iter().zip(&sheets).map(|(file, sheets)| (file.name, sheets.as_slice())).collect();
    let contents = Reader::new(Naming::new(&choices.columns)?, choices.decimal_mark).read(&named, warnings)?;
    let (mut by_file, mut populations) = (Vec::new(), BTreeSet::new());
    for (file, mut contents) in files.iter().zip(contents) {
        let place = Place::of(file.name);
        populations.extend(contents.title.as_deref().map(|title| hmd_population(title, place)).transpose()?.flatten());
        if contents.series.iter().any(|series| series.origin.axis == Role::Duration) {
            return Err(place.refusal("the table is by duration, but a fit needs ages"));
        }
        keep_chosen(&mut contents.series, |series| series.sex, ("sex", choices.sex), place, warnings)?;
        by_file.push(contents.series);
    }
    let sexes: BTreeSet<String> =
        by_file.iter().flatten().filter_map(|series| series.sex).map(|sex| sex.to_string()).collect();
    if let Some(several) = [populations, sexes].into_iter().find(|found| found.len() > 1) {
        return refuse("file", format!("the files are for different populations: {}", listed(several)));
    }
    name_the_unnamed(&mut by_file, warnings)?;
    by_file.iter_mut().flatten().for_each(name_by_duration);
    check_distinct(&by_file)?;
    let (quantities, combination) = combination(&by_file)?;
    let tables = chosen_tables(&by_file, quantities, choices.table)?;
    let mut sources = Sources::default();
    series::report(tables.iter().flatten().copied(), &mut sources, warnings);
    Ok((combine(&tables, combination, warnings)?, sources))
}

/// The country in a title of the Human Mortality Database. Refuses its series that look like deaths by year but are not.
fn hmd_population(title: &str, place: Place) -> Outcome<Option<String>> {
    let title = title.to_lowercase();
    if !title.contains("last modified") {
        return Ok(None);
    }
    let unusable = [
        ("cohort", "is by year of birth; send the period data"),
        ("lexis", "is by Lexis triangle; send the 1x1 data"),
        ("population size", "counts people on 1 January; send the exposures"),
    ];
    match unusable.iter().find(|(word, _)| title.contains(word)) {
        Some((_, cause)) => Err(place.line(1).refusal(format!("the file {cause}"))),
        None => {
            let series = ["death", "exposure", "life table"].iter().filter_map(|word| title.find(word)).min();
            Ok(series.map(|end| {
                title[..end]
                    .split(|c: char| !c.is_alphanumeric())
                    .filter(|word| !word.is_empty())
                    .collect::<Vec<_>>()
                    .join(" ")
            }))
        }
    }
}

/// A grid with no title still shows what it is: rates are small, and exposures exceed deaths.
fn name_the_unnamed(files: &mut [Vec<Series>], warnings: &mut Warnings) -> Outcome<()> {
    if files.iter().all(|file| file.iter().any(|series| series.quantity.is_some())) {
        return Ok(());
    }
    let (mut means, mut are_counts) = (Vec::new(), Vec::new());
    for file in files.iter() {
        let (mut sum, mut count, mut are_whole) = (0.0, 0.0, true);
        for (series, point) in file.iter().flat_map(|series| series.points.iter().map(move |point| (series, point))) {
            if let Some(value) = series.figure(point)?.value {
                (sum, count, are_whole) = (sum + value, count + 1.0, are_whole && value.fract() == 0.0);
            }
        }
        means.push(sum / f64::max(count, 1.0));
        are_counts.push(are_whole);
    }
    for (index, file) in
        files.iter_mut().enumerate().filter(|(_, file)| file.iter().all(|series| series.quantity.is_none()))
    {
        let place = Place::of(file[0].origin.place.file);
        let quantity = match (means.as_slice(), means[index] < 1.0 && !are_counts[index]) {
            ([_] | [_, _], true) => Quantity::Rate,
            ([_, _], false) if means[1 - index] >= 1.0 && means[index] < means[1 - index] => Quantity::Deaths,
            ([_, _], false) if means[1 - index] >= 1.0 => Quantity::Exposure,
            _ => {
                return Err(place.refusal(format!(
                    "the file does not say what its numbers are. {} A line above the table that says Deaths, Exposures or Death rates also serves",
                    columns_found(file.iter())
                )));
            }
        };
        warnings.add("quantity_assumed", format!("{place} does not say what its numbers are. By their size they are taken as {quantity}; a title line or columns would settle it."));
        file.iter_mut().for_each(|series| (series.quantity, series.is_guess) = (Some(quantity), false));
    }
    Ok(())
}

/// A sentence that lists columns, and one on how to name them.
fn columns_found<'s, 'a: 's>(series: impl Iterator<Item = &'s Series<'a>>) -> String {
    let columns: BTreeMap<usize, &Series> = series.map(|series| (series.column(), series)).collect();
    let letter = |position: usize| {
        columns.keys().nth(position).map_or("<header or letter>".into(), |&column| mapping::letter(column))
    };
    let example = mapping::suggestion([("deaths", letter(0)), ("exposure", letter(1))]);
    format!(
        "The figures are in {}. Name their columns, as in {example}.",
        listed(columns.values().map(|series| series.described()))
    )
}

/// A fit knows no durations, so each is a table of its own.
fn name_by_duration(series: &mut Series) {
    match series.duration {
        Some(Duration::Select(duration)) => series.name.push(format!("duration {duration}").into()),
        Some(Duration::Ultimate) => series.name.push("ultimate".into()),
        None => {}
    }
}

/// The best pair of quantities that the files have. A pair with all that the user named comes first.
fn combination(files: &[Vec<Series>]) -> Outcome<([Quantity; 2], Combination)> {
    let all = || files.iter().flatten();
    let present: BTreeSet<Quantity> = all().filter_map(|series| series.quantity).collect();
    let named: BTreeSet<Quantity> =
        all().filter(|series| series.is_named).filter_map(|series| series.quantity).collect();
    let possible =
        || COMBINATIONS.into_iter().filter(|(pair, _)| pair.iter().all(|quantity| present.contains(quantity)));
    let is_as_named = |(pair, _): &([Quantity; 2], Combination)| named.iter().all(|quantity| pair.contains(quantity));
    possible().find(is_as_named).or(possible().next()).ok_or_else(|| {
        let left_out =
            all().flat_map(|series| &series.origin.warnings).find(|warning| warning.code == "columns_left_out");
        Place::of("").refusal(format!(
            "the upload has only {}; a fit needs deaths with exposures or rates, or rates alone. {}",
            listed(&present),
            left_out.map_or_else(|| columns_found(all()), |warning| warning.detail.clone())
        ))
    })
}

/// One table for each quantity of the pair, or one alone for a rate.
fn chosen_tables<'s, 'a>(
    files: &'s [Vec<Series<'a>>],
    pair: [Quantity; 2],
    number: Option<usize>,
) -> Outcome<Vec<Parts<'s, 'a>>> {
    let mut candidates = Vec::new();
    for quantity in pair.into_iter().take(if pair[0] == pair[1] { 1 } else { 2 }) {
        candidates.push(choice::tables(files.iter().flatten().filter(|series| series.quantity == Some(quantity)))?);
    }
    let place = Place::of(candidates[0][0][0].origin.place.file);
    let leading = usize::from(candidates[0].len() == 1 && candidates.get(1).is_some_and(|tables| tables.len() > 1));
    let position = choice::chosen_table(&candidates[leading], number, place)?;
    let name = &candidates[leading][position][0].name;
    let names = |tables: &[Parts]| tables.iter().map(|table| table[0].name.clone()).collect::<Vec<_>>();
    let matching = |tables: &Vec<Parts<'s, 'a>>| {
        let namesakes: Vec<&Parts> = tables.iter().filter(|table| table[0].name == *name).collect();
        match (namesakes.as_slice(), tables.as_slice()) {
            _ if names(tables) == names(&candidates[leading]) => Ok(tables[position].clone()),
            (&[table], _) => Ok(table.clone()),
            // One column of exposures may serve several of deaths, but not the rows of several populations.
            (_, [table])
                if candidates[leading].len() == 1
                    || std::rc::Rc::ptr_eq(&table[0].origin, &candidates[leading][position][0].origin) =>
            {
                Ok(table.clone())
            }
            _ => Err(place.refusal(format!(
                "it is not clear which {} go with which {}. {}",
                pair[0],
                pair[1],
                columns_found(candidates.iter().flatten().flatten().copied())
            ))),
        }
    };
    candidates.iter().map(matching).collect()
}

/// Refuses two files that hold the same thing.
fn check_distinct(files: &[Vec<Series>]) -> Outcome<()> {
    let mut holders = BTreeMap::new();
    for (position, series) in
        files.iter().enumerate().flat_map(|(position, file)| file.iter().map(move |series| (position, series)))
    {
        let (Some(quantity), file) = (series.quantity, series.origin.place.file) else { continue };
        let (first, other) =
            *holders.entry((quantity, series.period, series.points[0].age, &series.name)).or_insert((position, file));
        if first != position {
            return refuse(
                "file",
                format!("{other} and {file} both hold {quantity}; send deaths with either exposures or rates"),
            );
        }
    }
    Ok(())
}

fn grid<'a>(table: &Parts<'_, 'a>) -> Outcome<Grid<'a>> {
    let mut grid = Grid::new();
    for (series, point) in table.iter().flat_map(|series| series.points.iter().map(move |point| (series, point))) {
        let figure = series.figure(point)?;
        if series.quantity == Some(Quantity::Probability) && figure.age.is_group() {
            return Err(rates::abridged(figure.place, format!("its q for {} is not for one year", figure.age)));
        }
        if let Some(earlier) = grid.insert((figure.age, series.period.unwrap_or(Span::UNNAMED_YEAR)), figure) {
            return Err(series::repeated(&figure, series.period, earlier.place));
        } else if grid.len() > MOST_CELLS {
            return Err(series
                .origin
                .place
                .refusal(format!("a fit takes {MOST_CELLS} pairs of an age and a year, and there are more")));
        }
    }
    if grid.values().all(|figure| figure.value.is_none()) { Err(series::empty(table[0])) } else { Ok(grid) }
}

fn combine(tables: &[Parts], cell: Combination, warnings: &mut Warnings) -> Outcome<Experience> {
    if tables[0][0].quantity == Some(Quantity::Probability) {
        warnings
            .add("rates_from_q", "The file has death probabilities q. They are turned into rates as m = 2q / (2 − q).");
    }
    let grids: Vec<Grid> = tables.iter().map(grid).collect::<Outcome<_>>()?;
    let (first, second) = (&grids[0], &grids[grids.len() - 1]);
    let ages = shared_axis([first, second], |key| key.0, "ages", warnings)?;
    let years = shared_axis([first, second], |key| key.1, "years", warnings)?;
    let cell = |key: (Span, Span)| cell(first.get(&key)?.value?, second.get(&key)?.value?);
    let cells: Vec<Vec<Option<Cell>>> =
        ages.iter().map(|&age| years.iter().map(|&year| cell((age, year))).collect()).collect();
    let data = Experience { ages, years, cells, has_exposures: grids.len() > 1, skipped: (0, 0) };
    if data.observed().filter(|(.., cell)| cell.rate() > 1.0).count() > data.observed().count() / 2 {
        return refuse(
            "file",
            "most death rates here are above 1 a year. Deaths and exposures may be swapped, or the rates be per 1000; if so, say \"per 1000\" in their header",
        );
    }
    Ok(data)
}

/// The ages or years that both grids have.
fn shared_axis(
    grids: [&Grid; 2],
    axis: fn(&(Span, Span)) -> Span,
    what: &str,
    warnings: &mut Warnings,
) -> Outcome<Vec<Span>> {
    let [first, second]: [BTreeSet<Span>; 2] = grids.map(|grid| grid.keys().map(axis).collect());
    let all: Vec<Span> = first.union(&second).copied().collect();
    if let Some(pair) = all.windows(2).find(|pair| pair[0].last.is_none_or(|last| last >= pair[1].first)) {
        return refuse(
            "file",
            format!("the {what} {} and {} overlap; all the data must be grouped in one way", pair[0], pair[1]),
        );
    }
    let shared: Vec<Span> = first.intersection(&second).copied().collect();
    if shared.is_empty() {
        return refuse(
            "file",
            format!("the files share no {what}: one has {}, and the other {}", listed(first), listed(second)),
        );
    }
    if shared.len() < all.len() {
        warnings.add(
            "range_narrowed",
            format!(
                "Only one of the files has the {what} {}, so they are left out.",
                listed(first.symmetric_difference(&second))
            ),
        );
    }
    Ok(shared)
}
