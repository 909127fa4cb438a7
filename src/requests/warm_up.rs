//! Makes the tables that pricing needs, before any request waits for them.
//!
//! Each takes milliseconds. Made on first use, they would hold up the quotes that a new replica gets, and count against
//! those quotes' time in their lane.

use super::schema::prepare;
use super::{critical_ages, fair_fees, frontiers, hedges, issue_ages, premiums, simulations, valuations};

pub fn warm_up() {
    prepare::<premiums::PremiumRequest>();
    prepare::<hedges::HedgeRequest>();
    prepare::<critical_ages::CriticalAgeRequest>();
    prepare::<fair_fees::FairFeeRequest>();
    prepare::<frontiers::FrontierRequest>();
    prepare::<simulations::SimulationRequest>();
    prepare::<valuations::ValuationRequest>();
    prepare::<issue_ages::IssueAgesRequest>();
    crate::numerics::sobol::prepare();
}
