//! Numbers with a range, for lists and for fields that recur.

use serde::{Deserialize, Serialize};
use utoipa::openapi::RefOr;
use utoipa::openapi::schema::{ObjectBuilder, Schema, Type};
use utoipa::{PartialSchema, ToSchema};

macro_rules! ranged {
    ($($name:ident($type:ty, $kind:ident), $lower:ident $low:expr, $upper:ident $high:expr, $meaning:literal;)*) => {$(
        #[doc = $meaning]
        #[derive(Clone, Copy, Serialize, Deserialize)]
        pub struct $name(pub $type);

        impl PartialSchema for $name {
            fn schema() -> RefOr<Schema> {
                let number = ObjectBuilder::new().schema_type(Type::$kind).description(Some($meaning));
                number.$lower(Some($low)).$upper(Some($high)).into()
            }
        }

        impl ToSchema for $name {}

        impl From<$name> for $type {
            fn from(number: $name) -> Self {
                number.0
            }
        }

        impl From<$type> for $name {
            fn from(number: $type) -> Self {
                Self(number)
            }
        }
    )*};
}

ranged! {
    Probability(f64, Number), minimum 0, maximum 1, "A probability, from 0 to 1.";
    Correlation(f64, Number), minimum -1, maximum 1, "A correlation, from -1 to 1.";
    AnnualRate(f64, Number), minimum -0.2, exclusive_maximum 1, "A rate a year as a decimal, from -0.2 to below 1.";
    Price(f64, Number), exclusive_minimum 0, maximum 1e15, "An amount of money above 0, up to 1e15.";
    Money(f64, Number), minimum 0, maximum 1e15, "An amount of money, from 0 to 1e15.";
    Share(f64, Number), minimum 0, maximum 1, "A share as a decimal, from 0 to 1: 5% is 0.05.";
    Factor(f64, Number), minimum 0, maximum 100, "A factor from 0 to 100: 1.15 is 15% more.";
    PriceMove(f64, Number), minimum -1, maximum 10, "A relative move of a price, from -1 to 10: -0.3 is a fall of 30%.";
    TailLevel(f64, Number), minimum 0, maximum 0.9999, "The share of paths that a tail leaves out, from 0 to 0.9999.";
    Volatility(f64, Number), minimum 0, maximum 3, "A volatility a year as a decimal, from 0 to 3.";
    DiscountFactor(f64, Number), exclusive_minimum 0, maximum 1e6, "Today's value of 1 paid later, above 0.";
    Term(f64, Number), minimum 1e-6, maximum 100, "Years from today to maturity, up to 100.";
    Years(f64, Number), minimum 0, maximum 200, "Years from today, from 0 to 200.";
    Age(u32, Integer), minimum 0, maximum 130, "A whole age, from 0 to 130.";
    Year(i32, Integer), minimum 1500, maximum 2500, "A calendar year, from 1500 to 2500.";
    Coefficient(f64, Number), minimum -1e6, maximum 1e6, "A fitted parameter, from -1e6 to 1e6.";
    Count(f64, Number), minimum 0, maximum 1e12, "Deaths or years lived, from 0 to 1e12. Need not be whole.";
    DeathRate(f64, Number), exclusive_minimum 0, maximum 1000, "Deaths per year lived, above 0.";
    Improvement(f64, Number), minimum -0.5, maximum 0.5, "The annual effective fall in q, from -0.5 to 0.5.";
    Seed(u64, Integer), minimum 0, maximum 4294967295u64, "The same seed gives the same paths. The default is 0.";
    Level(f64, Number), exclusive_minimum 0, maximum 0.9999, "The probability that a band holds, such as 0.95.";
    Tolerance(f64, Number), minimum 1e-7, maximum 0.01, "The error to reach where figures are sampled, from 1e-7 to 0.01. The default is 1e-4.";
}

/// Converts between a list of ranged numbers and a list of plain ones.
pub fn converted<A: Copy + Into<B>, B>(numbers: &[A]) -> Vec<B> {
    numbers.iter().map(|&number| number.into()).collect()
}
