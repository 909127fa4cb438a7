//! Adds up the flows of one projection as its events take place.

use super::flows::{Flow, Flows};
use crate::numerics::lanes::{LANES, Lanes};

/// The lanes that are taken at once. Sums over lanes are kept this wide, so that they stay in registers.
const WIDTH: usize = 8;

pub struct Ledger {
    /// Today's value of each flow so far.
    pub values: Flows<Lanes>,
    scale: Lanes,
    /// Each flow of the running year, undiscounted and times `scale`, in parts that add up to the sum over the lanes.
    cash: Flows<[f64; WIDTH]>,
}

impl Ledger {
    #[inline(always)]
    pub fn new(scale: Lanes) -> Self {
        Self { values: Flows::default(), scale, cash: Flows::default() }
    }

    /// Posts each lane's `amounts`. They are worked out within this loop, since the time goes into moving lanes to
    /// memory and back.
    #[inline(always)]
    pub fn post<const COUNT: usize>(
        &mut self,
        discount: &Lanes,
        flows: [Flow; COUNT],
        amounts: impl Fn(usize) -> [f64; COUNT],
    ) {
        for part in 0..LANES / WIDTH {
            for place in 0..WIDTH {
                let lane = part * WIDTH + place;
                let amounts = amounts(lane);
                for index in 0..COUNT {
                    let (value, cash) = (&mut self.values[flows[index]][lane], &mut self.cash[flows[index]][place]);
                    *value = amounts[index].mul_add(discount[lane], *value);
                    *cash = amounts[index].mul_add(self.scale[lane], *cash);
                }
            }
        }
    }

    /// Moves the running year's flows to `year`. Only their sums over the lanes have a meaning there.
    #[inline(always)]
    pub fn close_year(&mut self, year: &mut Flows<Lanes>) {
        for (sum, cash) in year.0.iter_mut().zip(&mut self.cash.0) {
            let added: [f64; WIDTH] = crate::numerics::kernels::each(|place| sum[place] + cash[place]);
            sum[..WIDTH].copy_from_slice(&added);
            *cash = [0.0; WIDTH];
        }
    }
}
