//! Checks a book's assumptions and files, and refuses what would fail every policy.

use std::sync::Arc;

use serde_json::Value;

use super::answer::ScenariosRead;
use super::digest;
use super::funds::Funds;
use super::lives::Lives;
use super::output::Layout;
use super::products::Products;
use super::totals::Report;
use super::valuer::BookValuer;
use super::wire::{BookAssumptions, BookForm, BookRequest};
use crate::formats::policies::{Options, Vocabulary};
use crate::formats::scenarios;
use crate::market::{Asset, Market};
use crate::notice::{Outcome, Warnings, Within, refuse};
use crate::numerics::intervals::REPLICATES;
use crate::requests::bases::Bases;
use crate::requests::context::Context;
use crate::requests::form::Fields;
use crate::requests::portfolios::reading::{self, NamedFile, Portfolio};
use crate::requests::problem::Problem;
use crate::requests::schema;
use crate::requests::wire::market::MarketType;
use crate::requests::wire::stress::{self, Stress};
use crate::valuation::book::{Book, Wanted};

const USUAL_SCENARIOS: usize = 1024;

/// A part's totals can be joined to the others', and it is valued even if all of its rows fail.
#[derive(Clone, Copy, PartialEq)]
pub enum Extent {
    Whole,
    Part,
}

pub fn from_json(bytes: &[u8], bases: &Arc<Bases>) -> Result<Portfolio<BookValuer>, Problem> {
    let mut value = schema::parse(bytes)?;
    let listed = reading::take_listed(&mut value);
    let as_sent = value.get("assumptions").filter(|sent| sent["by_scenario"] == true).cloned();
    let (assumptions, mut context) = (schema::read::<BookRequest>(value)?.assumptions, Context::new(bases));
    let market = assumptions.market.resolve(&mut context.warnings).within("assumptions/market")?;
    let (valuer, options) = valuer(assumptions, as_sent, market, bases, &mut context).within("assumptions")?;
    let known = |name: &str| options.vocabulary.names().any(|ours| ours == name);
    if let Some((name, _)) = options.columns.pairs().find(|(name, _)| !known(name)) {
        let detail = format!("is not a policy's field. {}", schema::nearest(name, options.vocabulary.names()));
        return Err(crate::formats::input::Mapping::refusal(name, detail).within("assumptions").into());
    }
    Portfolio::of_list(valuer, listed, options, context.warnings).unless_all_fail()
}

pub fn from_upload(
    fields: Fields,
    files: Vec<NamedFile>,
    bases: &Arc<Bases>,
) -> Result<Portfolio<BookValuer>, Problem> {
    from_files(fields, files, Extent::Whole, bases)
}

/// The first of `files` has the policies, and any others the scenarios.
pub fn from_files(
    mut fields: Fields,
    files: Vec<NamedFile>,
    extent: Extent,
    bases: &Arc<Bases>,
) -> Result<Portfolio<BookValuer>, Problem> {
    let mut file_parts = 0..;
    fields.0.retain(|(name, _)| name != "file" || file_parts.next() == Some(0));
    let text =
        fields.0.iter().find(|(name, _)| name == "assumptions").map(|(_, text)| text.clone()).unwrap_or_default();
    let (mut form, mut context, mut files) = (fields.read::<BookForm>()?, Context::new(bases), files.into_iter());
    let is_joinable = extent == Extent::Part || form.assumptions.by_scenario == Some(true);
    let as_sent = is_joinable.then(|| schema::parse_field(&text)).transpose()?;
    let policies = files.next();
    let (market, scenario_files) = market(&mut form, files.collect(), &mut context.warnings)?;
    let columns_field = if form.columns.is_some() { "columns" } else { "assumptions/columns" };
    if form.columns.is_some() && std::mem::replace(&mut form.assumptions.columns, form.columns).is_some() {
        return Err(crate::notice::Refusal::new("columns", "is in the assumptions too; give it once").into());
    }
    let (valuer, options) = valuer(form.assumptions, as_sent, market, bases, &mut context).within("assumptions")?;
    let options = Options {
        decimal_mark: form.decimal_mark.map(Into::into),
        date_order: form.date_order.map(Into::into),
        ignored_columns: form.ignore_columns.unwrap_or_default(),
        sheet: form.sheet,
        ..options
    };
    let book = Portfolio::of_file(BookValuer { scenario_files, ..valuer }, policies, options, context.warnings);
    let book = book.moved("columns", columns_field).moved("funds", "assumptions/funds")?;
    if extent == Extent::Part { Ok(book) } else { book.unless_all_fail() }
}

/// The market, with the scenarios in `files` if there are any. Refusals point into the form.
fn market(
    form: &mut BookForm,
    files: Vec<NamedFile>,
    warnings: &mut Warnings,
) -> Outcome<(Market, Option<ScenariosRead>)> {
    let market = &form.assumptions.market;
    if files.is_empty() {
        for (field, is_given) in
            [("scenario_values", form.scenario_values.is_some()), ("scenario_columns", form.scenario_columns.is_some())]
        {
            if is_given {
                return refuse(field, "applies only to scenario files, and none was sent");
            }
        }
        return Ok((market.resolve(warnings).within("assumptions/market")?, None));
    }
    if market.kind != MarketType::Scenarios {
        let detail = format!("must be scenarios, because {} is a further file, and those hold scenarios", files[0].0);
        return refuse("assumptions/market/type", detail);
    }
    if market.discounts.is_some() || market.assets.iter().any(|asset| asset.paths.is_some()) {
        return refuse(
            "assumptions/market",
            "has paths or discounts, and scenario files were sent too; give the scenarios once",
        );
    }
    let assets: Vec<Asset> = market.resolve_assets(warnings).within("assumptions/market")?;
    let wanted = scenarios::Wanted {
        assets: &assets,
        steps_per_year: market.steps_per_year,
        values: form.scenario_values.map(Into::into),
        decimal_mark: form.decimal_mark.map(Into::into),
        names: form.scenario_columns.take().unwrap_or_default().into(),
    };
    let (paths, values) = scenarios::read(files, &wanted, warnings)?;
    let read = ScenariosRead {
        scenarios: paths.scenario_count,
        steps: paths.step_count,
        steps_per_year: paths.steps_per_year,
        values: values.into(),
        discounts: paths.discounts.is_some(),
    };
    Ok((market.resolve_with(Some(paths), warnings).within("assumptions/market")?, Some(read)))
}

/// `as_sent` has the assumptions as JSON if the totals are to be joinable. Refusals point into the assumptions.
fn valuer(
    assumptions: BookAssumptions,
    as_sent: Option<Value>,
    market: Market,
    bases: &Arc<Bases>,
    context: &mut Context,
) -> Outcome<(BookValuer, Options)> {
    let (lives, scenarios) =
        (Lives::new(&assumptions, bases.clone())?, scenario_count(&assumptions, &mut context.warnings));
    let BookAssumptions { products, funds, columns, seed, greeks, stresses, tail, hedge, by_scenario, .. } =
        assumptions;
    let (stresses, hedge) = (stresses.unwrap_or_default(), hedge.map(|plan| plan.resolve(context)).transpose()?);
    let (extras, warnings) = (stress::extras(&market, greeks, &stresses, tail.as_ref())?, &mut context.warnings);
    let (has_lapses, has_expenses) =
        (products.values().any(|each| each.lapses.is_some()), products.values().any(|each| each.expenses.is_some()));
    stresses.iter().for_each(|stress| stress.warn_if_idle(has_lapses, has_expenses, warnings));
    let funds = Funds::new(&funds.unwrap_or_default(), &market).within("funds")?;
    let products =
        Products::new(products, (funds, lives), &market, stresses.iter().any(Stress::has_mass_lapse), warnings)?;
    let wanted = Wanted {
        scenarios,
        seed: seed.map_or(0, u64::from),
        greeks: extras.greeks,
        stresses: extras.stresses,
        outgo: tail.is_some() || by_scenario == Some(true) && Book::has_real_world(&market),
        hedge: hedge.map(|(criterion, _)| criterion),
    };
    let book = Book::new(market, &wanted, warnings)?;
    let report = Report {
        contents: book.contents(),
        scenarios: book.scenario_count(),
        stresses,
        tail_levels: extras.tail_levels,
        hedge,
    };
    let joinable = as_sent.map(|mut sent| {
        let digest = digest::of(&sent, &book.market, bases);
        sent.as_object_mut()
            .into_iter()
            .for_each(|fields| fields.retain(|name, _| ["stresses", "tail", "hedge"].contains(&name.as_str())));
        (digest, without_nulls(sent))
    });
    let mut vocabulary = Vocabulary::of_valuations(products.funds.columns());
    vocabulary.needs.extend(products.needs());
    let options = Options { columns: columns.unwrap_or_default().into(), ..Options::new(vocabulary) };
    Ok((
        BookValuer {
            layout: Layout::new(&report, &book.market),
            book,
            products,
            report,
            has_yearly_sums: wanted.outgo,
            scenario_files: None,
            joinable,
        },
        options,
    ))
}

fn scenario_count(assumptions: &BookAssumptions, warnings: &mut Warnings) -> usize {
    let asked = assumptions.scenarios.map_or(USUAL_SCENARIOS, |count| count as usize);
    if assumptions.market.kind == MarketType::Scenarios {
        for (field, is_given) in [("scenarios", assumptions.scenarios.is_some()), ("seed", assumptions.seed.is_some())]
        {
            if is_given {
                warnings.no_effect(field, "all of the market's own scenarios are used");
            }
        }
    } else if !asked.is_multiple_of(REPLICATES) {
        let detail =
            format!("Scenarios come in {REPLICATES} equal sets, so {} are drawn.", asked.next_multiple_of(REPLICATES));
        warnings.add("scenarios_rounded_up", detail);
    }
    asked.next_multiple_of(REPLICATES)
}

/// A request may write `null` for a field that it leaves out, but an answer has none.
fn without_nulls(value: Value) -> Value {
    match value {
        Value::Array(items) => items.into_iter().map(without_nulls).collect(),
        Value::Object(fields) => fields
            .into_iter()
            .filter(|(_, field)| !field.is_null())
            .map(|(name, field)| (name, without_nulls(field)))
            .collect(),
        other => other,
    }
}
