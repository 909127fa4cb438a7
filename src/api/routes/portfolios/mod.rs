//! A whole book in, a line for each policy out, in constant memory.

mod output;
mod pricing;
mod source;
mod spool;
mod stream;
mod wire;

use std::sync::Arc;

use axum::http::header;
use axum::response::IntoResponse;
use serde_json::Value;

use crate::api::call::{Call, Context, Reply};
use crate::api::problem::{Kind, Problem};
use crate::api::{Service, body, schema};
use crate::compute;
use crate::formats::policies::{Options, PolicyFile};
use crate::notice::{Refusal, Warnings, Within};
use output::Format;
use pricing::Pricer;
use source::Source;
use stream::Book;
use wire::{PortfolioForm, PortfolioLine, PortfolioRequest};

/// Value a whole book of policies
///
/// Upload CSV, .xlsx or NDJSON as `multipart/form-data`, or send JSON. The answer streams a line for each policy in
/// the order sent, and last the totals; **a stream without its totals line is incomplete**. A bad row gets an error
/// line, and the rest go on. The `Lifehedge-Policies` header says how many lines come before the totals. With
/// `Accept: text/csv` the lines are CSV.
#[utoipa::path(post, path = "/v1/portfolios", tag = "Pricing and hedging",
    request_body(content((PortfolioRequest = "application/json"), (PortfolioForm = "multipart/form-data"))),
    responses((status = 200, description = "One line for each policy, then the totals. The schema is that of a line.",
        content((PortfolioLine = "application/x-ndjson"), (String = "text/csv")),
        headers(("Lifehedge-Policies" = u64, description = "The number of policies.")))))]
pub async fn value_portfolio(call: Call) -> Reply {
    let format = if call.prefers("text/csv") { Format::Csv } else { Format::Ndjson };
    let service = call.service.clone();
    let place = service
        .portfolios
        .take(1)
        .ok_or_else(|| Kind::Overloaded.because("too many portfolios are being valued; try again shortly"))?;
    let book = match (call.is_upload(), call.has_media_type("application/json")) {
        (true, _) => from_upload(call).await?,
        (_, true) => from_json(call).await?,
        _ => return Err(call.wrong_media_type("application/json or multipart/form-data")),
    };
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::HeaderName::from_static("lifehedge-policies"), book.count.to_string()),
    ];
    Ok((headers, stream::start(book, format, service, place)).into_response())
}

async fn from_upload(call: Call) -> Result<Book, Problem> {
    let service = call.service.clone();
    let (fields, file) = spool::receive(call).await?;
    // A big file takes longer to survey than any one job may hold a compute thread.
    let survey = move || {
        let (form, mut warnings): (PortfolioForm, _) = (fields.read()?, Warnings::default());
        let pricer = pricer(form.assumptions, &service, &mut warnings)?;
        let (name, file) = file.ok_or_else(|| Refusal::new("file", "is required"))?;
        let options = Options {
            decimal_mark: form.decimal_mark.map(Into::into),
            ignored_columns: form.ignore_columns.unwrap_or_default().into(),
        };
        let policies = PolicyFile::survey(name, file, options, &mut warnings)?;
        Ok(Book {
            pricer,
            warnings,
            count: policies.count,
            read: Box::new(|take| policies.read(&mut |record| take(Source::File(record)))),
        })
    };
    compute::on_own_thread(survey).await?
}

async fn from_json(call: Call) -> Result<Book, Problem> {
    let (held, service) = (body::read(call.body, body::MOST_JSON_BYTES, &call.service).await?, call.service.clone());
    let check = move || {
        let mut value = schema::parse(&held.bytes)?;
        // Each policy is checked on its own, so that a bad one fails alone.
        let policies = value.get_mut("policies").and_then(Value::as_array_mut).map(std::mem::take).unwrap_or_default();
        let (request, mut warnings): (PortfolioRequest, _) = (schema::read(value)?, Warnings::default());
        let (pricer, count) = (pricer(request.assumptions, &service, &mut warnings)?, policies.len() as u64);
        let read = move |take: stream::Take| {
            policies.into_iter().zip(1..).try_for_each(|(policy, row)| take(Source::Listed(row, policy)))
        };
        Ok(Book { pricer, warnings, count, read: Box::new(read) })
    };
    call.service.pool.run(check).await?
}

fn pricer(
    assumptions: wire::Assumptions,
    service: &Arc<Service>,
    warnings: &mut Warnings,
) -> Result<Arc<Pricer>, Refusal> {
    let mut context = Context::new(&service.bases);
    let pricer = Pricer::new(assumptions, service.clone(), &mut context).within("assumptions")?;
    *warnings = context.warnings;
    Ok(Arc::new(pricer))
}
