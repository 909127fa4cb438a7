//! The third step: what each column of a block is for. Tables that stand side by side are panels, each with its own ages.

use std::collections::HashSet;
use std::ops::Range;

use super::headings::{Heading, Headings};
use super::labels::{Duration, Label};
use super::runs::Profile;
use super::spans;
use super::vocabulary::{Quantity, Role};
use crate::formats::input::Row;
use crate::mortality::fit::Span;

/// A sheet with more is taken for something else.
const MOST_PANELS: usize = 200;

/// Columns of figures that share their ages.
pub struct Panel {
    pub columns: Range<usize>,
    /// The column of ages or durations, with its role. `None` if ages run across the top.
    pub axis: Option<(usize, Role)>,
    /// The columns that label rows. Those with the role `Derived` say which quantity a row holds.
    pub labels: Vec<(usize, Role)>,
    pub values: Vec<Values>,
    /// Columns with numbers that are not read.
    pub left_out: Vec<usize>,
    /// Whether the ages have a heading that is not known.
    pub has_assumed_ages: bool,
    /// Whether no heading says what the figures are.
    pub is_tentative: bool,
}

/// One column of figures by age, or all the columns of a grid with ages across the top.
pub struct Values {
    pub label: Label,
    /// Each column, with its age if that is in its heading.
    pub cells: Vec<(usize, Option<Span>)>,
}

/// What is known about the columns of a block.
pub struct Columns<'a> {
    pub headings: &'a Headings,
    pub profiles: &'a [Profile],
    /// Whether the user named each.
    pub is_named: &'a [bool],
    pub rows: &'a [&'a Row],
}

impl Panel {
    pub fn label(&self, role: Role) -> Option<usize> {
        self.labels.iter().find(|label| label.1 == role).map(|label| label.0)
    }
}

impl Columns<'_> {
    /// Empty if the block has no ages, or nothing by them.
    pub fn panels(&self) -> Vec<Panel> {
        if let Some(panel) = self.with_ages_across() {
            return vec![panel];
        }
        let (axes, width) = (self.axes(), self.headings.columns.len());
        let axis_columns: HashSet<usize> = axes.iter().map(|axis| axis.0).collect();
        let has_values = |columns: Range<usize>| {
            columns.into_iter().any(|column| !axis_columns.contains(&column) && self.is_figures(column))
        };
        // Ages may be given twice, as text and as a code.
        let groups: Vec<&[(usize, Role)]> = axes.chunk_by(|one, next| !has_values(one.0..next.0)).collect();
        let (Some(first), Some(last)) = (axes.first(), axes.last()) else { return Vec::new() };
        let ages_trail = has_values(0..first.0) && !has_values(last.0..width);
        let lead = (0..first.0).rev().take_while(|&column| self.heading(column).is_headed).count();
        let start = |position: usize| match position
            .checked_sub(1)
            .map(|before| groups[before][groups[before].len() - 1].0 + 1)
        {
            None => 0,
            Some(_) if position == groups.len() => width,
            Some(after_ages) if ages_trail => after_ages,
            Some(after_ages) => {
                let own = groups[position][0].0;
                let after_values =
                    (after_ages..own).rfind(|&column| self.is_figures(column)).map_or(own, |last| last + 1);
                after_values.max(own.saturating_sub(lead))
            }
        };
        if groups.len() > MOST_PANELS {
            return Vec::new();
        }
        let mut panels: Vec<Panel> = Vec::new();
        for (position, group) in groups.iter().enumerate() {
            let Some(mut panel) = self.panel(start(position)..start(position + 1), group) else { continue };
            // A year or a sex that stands once, at the left, holds for the whole row.
            for role in [Role::Year, Role::Sex] {
                let shared = panels.first().and_then(|first| first.label(role)).filter(|_| panel.label(role).is_none());
                panel.labels.extend(shared.map(|column| (column, role)));
            }
            panels.push(panel);
        }
        panels
    }

    fn heading(&self, column: usize) -> &Heading {
        &self.headings.columns[column]
    }

    fn label(&self, column: usize) -> Label {
        self.heading(column).label
    }

    fn profile(&self, column: usize) -> Profile {
        self.profiles.get(column).copied().unwrap_or_default()
    }

    /// Whether a column holds figures, whether or not they are needed.
    fn is_figures(&self, column: usize) -> bool {
        let (label, profile) = (self.label(column), self.profile(column));
        match label.role {
            Some(Role::Values(_) | Role::Figure) if !label.is_guess => true,
            Some(Role::Values(_) | Role::Derived) => profile.holds_numbers(),
            Some(role) => role.is_age() && label.is_guess && profile.holds_numbers(),
            None if label.is_sure() && self.heading(column).is_headed => true,
            None => profile.holds_numbers() && !(profile.periods == profile.filled && profile.repeats()),
        }
    }

    /// Whether its heading says that a column holds figures to read.
    fn is_known(&self, column: usize) -> bool {
        let label = self.label(column);
        self.is_figures(column)
            && label.role.map_or(label.is_sure(), |role| matches!(role, Role::Values(_) | Role::Figure))
    }

    /// The columns of ages: those headed so, else of durations, else those that count up.
    fn axes(&self) -> Vec<(usize, Role)> {
        let all = || 0..self.headings.columns.len();
        let first_known = all().find(|&column| self.is_known(column));
        let headed = |wanted: &dyn Fn(Role) -> bool| -> Vec<(usize, Role)> {
            let is_axis = |&(column, role): &(usize, Role)| {
                let (label, profile) = (self.label(column), self.profile(column));
                // Ages that are all spoilt must be refused, and not passed over.
                let is_spoilt = first_known.is_some() && profile.filled > profile.sexes && role != Role::Year;
                wanted(role) && if label.is_guess { profile.counts_up() } else { profile.holds_ages() || is_spoilt }
            };
            all().filter_map(|column| Some((column, self.label(column).role?))).filter(is_axis).collect()
        };
        let unheaded = |fits: &dyn Fn(usize) -> bool| -> Vec<(usize, Role)> {
            let is_open = |column: usize| self.label(column).role.is_none() || first_known.is_none() && column == 0;
            all().filter(|&column| is_open(column) && fits(column)).map(|column| (column, Role::Age)).collect()
        };
        let has_lapses = all().any(|column| self.label(column).quantity() == Some(Quantity::Lapse));
        let by_duration = || headed(&|role| role == Role::Duration || role == Role::Year && has_lapses);
        let is_first = |column: usize| first_known.is_none_or(|first| column < first) || column == 0;
        let choices: [&dyn Fn() -> Vec<(usize, Role)>; 5] = [
            &|| {
                if has_lapses { by_duration() } else { Vec::new() }
                    .into_iter()
                    .map(|(column, _)| (column, Role::Duration))
                    .collect()
            },
            &|| headed(&Role::is_age),
            &by_duration,
            &|| unheaded(&|column| self.profile(column).counts_up() && (!self.label(column).is_sure() || column == 0)),
            &|| unheaded(&|column| first_known.is_some() && is_first(column) && self.profile(column).holds_ages()),
        ];
        choices.iter().map(|choice| choice()).find(|axes| !axes.is_empty()).unwrap_or_default()
    }

    fn with_ages_across(&self) -> Option<Panel> {
        let main = self.headings.rows.first()?;
        let ages: Vec<(usize, Span)> =
            main.filled().filter_map(|(column, cell)| Some((column, spans::age(cell)?))).collect();
        let first = ages.first()?.0;
        if ages.len() < 2 || (0..first).any(|column| self.profile(column).holds_ages()) {
            return None;
        }
        let same_sex = |one: &(usize, Span), next: &(usize, Span)| self.label(one.0).sex == self.label(next.0).sex;
        let values = |ages: &[(usize, Span)]| Values {
            label: Label { duration: None, ..self.label(ages[0].0) },
            cells: ages.iter().map(|&(column, age)| (column, Some(age))).collect(),
        };
        Some(Panel {
            columns: 0..self.headings.columns.len(),
            axis: None,
            labels: self.labels(0..first, first, first),
            values: ages.chunk_by(same_sex).map(values).collect(),
            left_out: Vec::new(),
            has_assumed_ages: false,
            is_tentative: false,
        })
    }

    fn panel(&self, columns: Range<usize>, axes: &[(usize, Role)]) -> Option<Panel> {
        let is_select = |column: usize| {
            matches!(self.label(column).duration, Some(Duration::Select(_)))
                || self.label(column).role == Some(Role::Duration)
        };
        let is_select = columns.clone().any(is_select);
        let best =
            |&&(column, role): &&(usize, Role)| (!self.heading(column).is_headed, role == Role::IssueAge && !is_select);
        let &(axis, role) = axes.iter().min_by_key(best)?;
        let is_said =
            self.label(axis).role.is_some_and(|role| role.is_age() || matches!(role, Role::Duration | Role::Year));
        if !is_said && axes.iter().filter(|other| best(other) == best(&&(axis, role))).count() > 1 {
            return None;
        }
        let is_other = |column: &usize| axes.binary_search_by_key(column, |axis| axis.0).is_err();
        let first_known = columns.clone().filter(is_other).find(|&column| self.is_known(column));
        let mut labels = self.labels(columns.clone().filter(is_other), axis, first_known.unwrap_or(0));
        labels.retain(|label| label.1 != Role::Duration || role != Role::Duration);
        let is_label = |column: usize| labels.iter().any(|&(other, role)| other == column && role != Role::OtherLabel);
        let figures = columns.clone().filter(is_other).filter(|&column| self.is_figures(column) && !is_label(column));
        let figures = figures.filter(|&column| self.label(column).role != Some(Role::Derived));
        let has_headings = !self.headings.rows.is_empty();
        let (known, unknown): (Vec<usize>, Vec<usize>) = figures.partition(|&column| self.is_known(column));
        let unknown: Vec<usize> =
            unknown.into_iter().filter(|&column| self.heading(column).is_headed || !has_headings).collect();
        let is_tentative = known.is_empty();
        let (read, mut left_out) = if is_tentative { (unknown, Vec::new()) } else { (known, unknown) };
        let values = self.values(&read, &mut left_out);
        left_out.sort_unstable();
        let has_assumed_ages = !is_said && (is_tentative || self.heading(axis).is_headed);
        (!values.is_empty() && (is_said || !is_tentative || self.rows.len() > 2)).then_some(Panel {
            columns,
            axis: Some((axis, role)),
            labels,
            values,
            left_out,
            has_assumed_ages,
            is_tentative,
        })
    }

    /// The columns that label rows. Years and sexes are known by their cells too.
    fn labels(&self, columns: impl IntoIterator<Item = usize>, axis: usize, first_known: usize) -> Vec<(usize, Role)> {
        let role = |column: usize| {
            let (label, profile) = (self.label(column), self.profile(column));
            let role = match label.role {
                _ if profile.filled == 0 => return None,
                Some(Role::Values(_)) if !label.is_guess && column > axis => return None,
                Some(Role::Derived | Role::Figure | Role::Values(_))
                    if profile.holds_numbers() && profile.periods < profile.filled =>
                {
                    return None;
                }
                Some(Role::Derived | Role::Figure | Role::Values(_)) | None => None,
                Some(role) if role.is_age() => None,
                role => role,
            };
            let is_years = profile.periods == profile.filled && (column < axis || profile.repeats());
            let by_cells = || match self.is_known(column) {
                true if first_known != axis || column >= axis => None,
                _ if is_years => Some(Role::Year),
                _ if profile.sexes == profile.filled => Some(Role::Sex),
                _ if profile.numbers == 0 && self.names_quantities(column) => Some(Role::Derived),
                _ => (!profile.holds_numbers() || column < first_known).then_some(Role::OtherLabel),
            };
            // A heading comes before a guess from the cells, and words before codes.
            Some((role.is_none(), profile.holds_numbers() && role == Some(Role::Sex), column, role.or_else(by_cells)?))
        };
        let mut labels: Vec<_> =
            columns.into_iter().filter(|&column| column != axis).filter_map(role).take(100).collect();
        labels.sort_unstable();
        labels.into_iter().map(|(.., column, role)| (column, role)).collect()
    }

    fn names_quantities(&self, column: usize) -> bool {
        let mut cells =
            self.rows.iter().take(20).map(|row| row.cell(column)).filter(|cell| !cell.is_blank()).peekable();
        let names_one = |label: Label| label.is_sure() && matches!(label.role, Some(Role::Values(_) | Role::Derived));
        cells.peek().is_some() && cells.all(|cell| cell.key().len() > 1 && names_one(Label::of(cell)))
    }

    /// Sorts out the columns of a life table that only look like deaths, exposures, rates or survivors.
    fn values(&self, columns: &[usize], left_out: &mut Vec<usize>) -> Vec<Values> {
        let text = |column: usize| self.headings.rows.first().map(|main| main.cell(column).text()).unwrap_or_default();
        let sure: HashSet<_> = columns
            .iter()
            .map(|&column| self.label(column))
            .filter(|label| !label.is_guess)
            .map(|label| (label.quantity(), label.sex))
            .collect();
        let has = |wanted: Quantity| columns.iter().any(|&column| self.label(column).quantity() == Some(wanted));
        let (has_survivors, is_life_table) =
            (has(Quantity::Survivors), has(Quantity::Survivors) || has(Quantity::Probability));
        let has_exposures = columns
            .iter()
            .map(|&column| self.label(column))
            .any(|label| label.quantity() == Some(Quantity::Exposure) && !label.is_symbol);
        let has_commutations =
            self.headings.rows.first().is_some_and(|main| main.cells.iter().any(|cell| cell.key() == "nx"));
        let has_small_l = columns
            .iter()
            .any(|&column| self.label(column).quantity() == Some(Quantity::Survivors) && text(column).starts_with('l'));
        let is_by_year = columns.iter().filter(|&&column| self.label(column).period.is_some()).count() > 1;
        let (mut values, mut survivors) = (Vec::new(), HashSet::new());
        for &column in columns {
            let mut label = self.label(column);
            let is_derived = match label.quantity() {
                None => is_by_year && label.period.is_none(),
                Some(Quantity::Deaths) => label.is_symbol && is_life_table || has_survivors && !has_exposures,
                Some(Quantity::Exposure) => label.is_symbol && is_life_table,
                Some(Quantity::Rate) => label.is_symbol && is_life_table && has_commutations,
                // L(x) differs from l(x) only in case. Where case is lost, l(x) comes first.
                Some(Quantity::Survivors) => {
                    has_small_l && text(column).starts_with('L')
                        || !survivors.insert((label.sex, label.period, label.duration, &self.heading(column).name))
                }
                Some(_) => false,
            };
            if label.duration.is_some() && matches!(label.role, None | Some(Role::Values(Quantity::Rate))) {
                label.role = Some(Role::Values(Quantity::Probability));
            }
            if label.is_guess && sure.contains(&(label.quantity(), label.sex)) {
                left_out.push(column);
            } else if !is_derived || self.is_named[column] {
                values.push(Values { label, cells: vec![(column, None)] });
            }
        }
        values
    }
}
