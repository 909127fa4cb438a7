//! The CSV export of the Society of Actuaries' table library.

use super::soa::Publication;
use super::soa_grid::Grid;
use super::spans::whole;
use crate::formats::Place;
use crate::formats::input::{DecimalMark, Notation, Row, Sheet, number};
use crate::notice::Outcome;

fn first_key(row: &Row) -> (usize, String) {
    row.filled().next().map(|(column, cell)| (column, cell.key())).unwrap_or_default()
}

pub fn recognises(sheet: &Sheet) -> bool {
    sheet.rows.iter().take(200).any(|row| first_key(row).1 == "rowcolumn")
}

pub fn read<'a>(place: Place<'a>, sheet: &Sheet, decimal_mark: Option<DecimalMark>) -> Outcome<Publication<'a>> {
    let mut notation = Notation::new(decimal_mark, sheet.layout);
    sheet.rows.iter().flat_map(|row| &row.cells).for_each(|cell| notation.observe(cell));
    let (mut publication, mut grid, mut columns) = (Publication::default(), Grid::default(), Vec::new());
    for row in &sheet.rows {
        let ((start, key), place) = (first_key(row), place.line(row.line));
        let (values, first) = (&row.cells[start + 1..], row.cell(start + 1));
        let index = |position: usize| {
            whole(&row.cell(position).text()).ok_or_else(|| {
                place.cell(position).refusal(format!("{} is not a whole number", row.cell(position).quoted()))
            })
        };
        match key.as_str() {
            "tablename" => publication.name = first.text().into_owned(),
            "contenttype" => publication.content_type = first.text().into_owned(),
            "table" => {
                publication.grids.extend(Some(std::mem::take(&mut grid)).filter(|grid| !grid.cells.is_empty()));
                columns.clear();
            }
            "tabledescription" => grid.description = first.text().into_owned(),
            "scalingfactor" => grid.scaling_factor = notation.read(first, place.cell(start + 1))?.unwrap_or(0.0),
            "rowcolumnifapplicableaxisname" => {
                grid.axis_names = values.iter().map(|cell| cell.text().into_owned()).collect()
            }
            "rowcolumnifapplicablemaxscalevalue" => grid.declared_last = whole(&first.text()),
            "rowcolumn" => columns = (start + 1..row.cells.len()).map(index).collect::<Outcome<_>>()?,
            _ if !columns.is_empty()
                && (number::looks_numeric(row.cell(start)) || values.iter().any(number::looks_numeric)) =>
            {
                if values.len() > columns.len() {
                    return Err(place.refusal(format!(
                        "the row has {} values, but the table has {} columns",
                        values.len(),
                        columns.len()
                    )));
                }
                for (&column, position) in columns.iter().zip(start + 1..) {
                    grid.insert(
                        index(start)?,
                        column,
                        notation.read(row.cell(position), place.cell(position))?,
                        place.cell(position),
                    )?;
                }
            }
            _ => {}
        }
    }
    publication.grids.extend(Some(grid).filter(|grid| !grid.cells.is_empty()));
    Ok(publication)
}
