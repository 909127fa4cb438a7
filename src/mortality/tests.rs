use super::*;
use crate::numerics::{assert_close, quadrature};

const LAW: Makeham = Makeham { a: 0.0007, b: 5e-5, c: 1.1 };

fn life(age: f64, mortality: Mortality) -> Life {
    Life { cohort: Cohort { age, year: Some(2020), ..Cohort::default() }, mortality: Arc::new(mortality) }
}

impl Life {
    fn expectancy(&self) -> Option<f64> {
        curve::expectancy(&*self.whole_curve().unwrap())
    }
}

fn table(q: &[f64], fractional: Fractional) -> Mortality {
    Mortality::Table(Table { first_age: 60, q: q.to_vec(), select: None, fractional })
}

fn lee_carter() -> Mortality {
    let ax = (0..30).map(|row| -4.5 + 0.1 * f64::from(row)).collect();
    Mortality::Projected(Projection::lee_carter(60, 2016, ax, vec![0.03; 30], vec![1.5, 0.1, -1.6]))
}

fn every_kind() -> Vec<Mortality> {
    let q = [0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.6, 1.0];
    let plain =
        [Mortality::Law(LAW), table(&q, Fractional::Uniform), table(&q, Fractional::ConstantForce), lee_carter()];
    let scale = Scale { first_age: 60, first_year: None, rates: vec![vec![0.02], vec![0.01]] };
    let layered = |plain: Mortality| {
        let base = Arc::new(plain.clone());
        let generational = Mortality::Generational { base: base.clone(), scale: scale.clone(), base_year: 2012 };
        [
            plain,
            generational,
            Mortality::Improving { base: base.clone(), rate: 0.02 },
            Mortality::Scaled { base, multiplier: 1.4 },
        ]
    };
    plain.into_iter().flat_map(layered).collect()
}

#[test]
fn survival_is_the_exponential_of_the_integrated_force() {
    for mortality in every_kind() {
        for age in [60.0, 61.3] {
            let curve = life(age, mortality.clone()).curve(4.5).unwrap();
            let integral = quadrature::adaptive(|time| curve.force(time), &curve.knots(0.0, 4.5), 1e-13, 0.0);
            assert!((curve.survival(4.5) - (-integral).exp()).abs() < 1e-13, "age {age}: {mortality:?}");
            assert_eq!(curve.survival(0.0), 1.0);
        }
    }
}

#[test]
fn a_multiplier_of_one_changes_nothing() {
    for base in every_kind() {
        let scaled = Mortality::Scaled { base: Arc::new(base.clone()), multiplier: 1.0 };
        assert_close(life(61.0, scaled).survival(3.4).unwrap(), life(61.0, base).survival(3.4).unwrap(), 1e-12);
    }
}

#[test]
fn a_steady_improvement_of_a_gompertz_law_is_slower_ageing() {
    let base = Arc::new(Mortality::Law(Makeham { a: 0.0, ..LAW }));
    let slower = Makeham { a: 0.0, b: LAW.b * LAW.c.powi(50), c: LAW.c * f64::exp(-0.01) };
    let improving = life(50.0, Mortality::Improving { base, rate: 0.01 });
    assert_close(improving.survival(33.3).unwrap(), slower.survival(33.3), 1e-12);
    assert_close(improving.expectancy().unwrap(), curve::expectancy(&slower).unwrap(), 1e-11);
}

/// Every order of three layers, repeated to a depth of 18. Each layer of the second half undoes one of the first.
#[test]
fn deeply_nested_layers_that_cancel_leave_their_base() {
    let layer = |base: Mortality, kind: usize, sign: f64| {
        let base = Arc::new(base);
        let scale = Scale { first_age: 60, first_year: None, rates: vec![vec![1.0 - 1.01f64.powf(sign)]] };
        match kind {
            0 => Mortality::improving(base, 0.02 * sign),
            1 => Mortality::Scaled { base, multiplier: 1.1f64.powf(sign) },
            _ => Mortality::Generational { base, scale, base_year: 2019 },
        }
    };
    for base in [Mortality::Law(LAW), table(&[0.01, 0.02, 0.05, 0.1, 0.2], Fractional::Uniform), lee_carter()] {
        for kinds in (0..27).map(|order| [order % 3, order / 3 % 3, order / 9]) {
            let out = kinds.repeat(3).into_iter().fold(base.clone(), |base, kind| layer(base, kind, 1.0));
            let back = kinds.repeat(3).into_iter().rev().fold(out, |base, kind| layer(base, kind, -1.0));
            assert_close(
                life(60.0, back).survival(4.0).unwrap(),
                life(60.0, base.clone()).survival(4.0).unwrap(),
                1e-5,
            );
        }
    }
}

#[test]
fn nested_rates_of_improvement_add_up_to_the_end_of_a_closed_table() {
    let closed = || table(&[0.2, 0.3, 0.5, 1.0], Fractional::Uniform);
    let improved = |base, rate| Mortality::improving(Arc::new(base), rate);
    let (nested, once) =
        (life(60.4, [0.002; 20].into_iter().fold(closed(), improved)), life(60.4, improved(closed(), 0.04)));
    assert_close(nested.survival(3.5).unwrap(), once.survival(3.5).unwrap(), 1e-12);
    assert_close(nested.expectancy().unwrap(), once.expectancy().unwrap(), 1e-10);
}

#[test]
fn life_expectancy_has_its_closed_forms() {
    let constant = |force| life(40.0, Mortality::Law(Makeham { a: 0.0, b: force, c: 1.0 })).expectancy();
    assert_close(constant(0.001).unwrap(), 1000.0, 1e-11);
    assert_close(constant(1e4).unwrap(), 1e-4, 1e-8);
    assert_eq!(constant(0.0), None);
    assert_close(life(60.0, table(&[0.5, 1.0], Fractional::Uniform)).expectancy().unwrap(), 1.0, 1e-13);
    assert_eq!(life(60.0, table(&[0.5, 0.9], Fractional::Uniform)).expectancy(), None);
}

#[test]
fn a_term_may_end_exactly_where_the_table_does() {
    let open = life(60.1, table(&[0.1, 0.2], Fractional::Uniform));
    assert_close(open.survival(1.9).unwrap(), 0.72 / 0.99, 1e-14);
    assert!(open.survival(1.91).is_err());
}

#[test]
fn lee_carter_follows_the_cohort_along_the_drift() {
    let survives = |predictor: f64| (2.0 - predictor.exp()) / (2.0 + predictor.exp());
    let wanted = survives(-4.0 + 0.03 * (-1.6 - 2.0 * 1.55)) * survives(-3.9 + 0.03 * (-1.6 - 3.0 * 1.55));
    assert_close(life(65.0, lee_carter()).survival(2.0).unwrap(), wanted, 1e-14);
}

#[test]
fn kannisto_continues_a_logistic_table_exactly() {
    let q = |age: u32| projection::death_probability(projection::logistic(-11.0 + 0.11 * f64::from(age)));
    let mut closed = life(85.0, table(&(60..90).map(q).collect::<Vec<_>>(), Fractional::Uniform));
    closed.cohort.closing = Some(Closing::Kannisto);
    assert_close(closed.survival(20.0).unwrap(), (85..105).map(|age| 1.0 - q(age)).product(), 1e-11);
    assert_eq!(closed.survival(60.0).unwrap(), 0.0);
}

#[test]
fn select_rates_give_way_to_ultimate_ones() {
    let select = table::Select { first_age: 60, q: vec![vec![Some(0.001), Some(0.002)]] };
    let basis = Mortality::Table(Table {
        first_age: 61,
        q: vec![0.1, 0.2],
        select: Some(select),
        fractional: Fractional::Uniform,
    });
    assert_close(life(60.0, basis.clone()).survival(3.0).unwrap(), 0.999 * 0.998 * 0.8, 1e-14);
    let mut in_force = life(61.0, basis);
    in_force.cohort.duration = Some(1.0);
    assert_close(in_force.survival(2.0).unwrap(), 0.998 * 0.8, 1e-14);
}

#[test]
fn a_two_dimensional_scale_repeats_its_last_year() {
    let scale = Scale { first_age: 60, first_year: Some(2015), rates: vec![vec![0.1, 0.2, 0.3]] };
    assert_close(scale.factor(60, 2015, 2019).unwrap(), 0.8 * 0.7f64.powi(3), 1e-15);
    assert_close(scale.factor(60, 2018, 2020).unwrap(), 0.49, 1e-15);
    assert_close(scale.factor(60, 2016, 2015).unwrap(), 1.0 / 0.8, 1e-15);
    assert_eq!(scale.factor(60, 2016, 2016).unwrap(), 1.0);
    assert!(scale.factor(60, 2010, 2020).is_err());
}
