//! The route that takes a whole portfolio, and streams its lines back.

mod spool;
mod stream;

use axum::http::header;
use axum::response::{IntoResponse, Response};

use super::call::Call;
use super::media;
use crate::requests::portfolios::output::Format;
use crate::requests::portfolios::reading::Portfolio;
use crate::requests::portfolios::wire::{PortfolioForm, PortfolioLine, PortfolioRequest};
use crate::requests::problem::{Kind, Problem};

/// Parsed JSON takes up to eighty times its bytes, so larger fields are read only where that much memory is allowed.
const LARGE_FIELD_BYTES: usize = 256 << 10;

/// Value a whole book of policies
///
/// Upload CSV, .xlsx or NDJSON as `multipart/form-data`, or send JSON. The answer streams a line for each policy in
/// the order sent, and last the totals; **a stream without its totals line is incomplete**. A bad row gets an error
/// line, and the rest go on. The `Lifehedge-Policies` header says how many lines come before the totals. With
/// `Accept: text/csv` the lines are CSV.
#[utoipa::path(post, path = "/v1/portfolios", tag = "Pricing and hedging",
    request_body(content((PortfolioRequest = "application/json"), (PortfolioForm = "multipart/form-data"))),
    responses((status = 200, description = "One line for each policy, then the totals.",
        content((PortfolioLine = "application/x-ndjson"), (String = "text/csv")),
        headers(("Lifehedge-Policies" = u64, description = "The number of policies.")))))]
pub async fn value_portfolio(call: Call) -> Result<Response, Problem> {
    let format = if call.media().prefers("text/csv") { Format::Csv } else { Format::Ndjson };
    let service = call.service.clone();
    let place = service
        .portfolios
        .take(1)
        .ok_or_else(|| Kind::Overloaded.because("too many portfolios are being valued; try again shortly"))?;
    let portfolio = match (call.media().is_sent(media::FORM), call.media().is_sent(media::JSON)) {
        (true, _) => from_upload(call).await?,
        (_, true) => call.with_json_body(Portfolio::from_json).await?,
        _ => return Err(call.media().wrong("application/json or multipart/form-data")),
    };
    let headers = [
        (header::CONTENT_TYPE, format.media_type().to_owned()),
        (header::HeaderName::from_static("lifehedge-policies"), portfolio.count.to_string()),
    ];
    Ok((headers, stream::start(portfolio, format, service, place)).into_response())
}

async fn from_upload(call: Call) -> Result<Portfolio, Problem> {
    let (pool, bases) = (call.service.pool.clone(), call.service.bases.clone());
    let (fields, file) = spool::receive(call).await?;
    let field_bytes: usize = fields.0.iter().map(|(_, text)| text.len()).sum();
    let seat = if field_bytes > LARGE_FIELD_BYTES { Some(pool.long_seat().await?) } else { None };
    // A big file takes longer to survey than any one job may hold a compute thread.
    let survey = move || {
        let _seat = seat;
        Portfolio::from_upload(fields, file, &bases)
    };
    pool.on_own_thread(survey).await?
}
