//! The part of JSON Schema that the wire types use, in a form that is quick to check against.

use std::fmt::{self, Display};

pub enum Shape {
    Null,
    Boolean,
    Number(Range),
    Text {
        choices: Vec<String>,
        shortest: usize,
        longest: usize,
    },
    List {
        item: Box<Shape>,
        shortest: usize,
        longest: usize,
    },
    Object(Vec<Field>),
    /// An object whose names are the client's own.
    Map {
        name: Box<Shape>,
        value: Box<Shape>,
        shortest: usize,
        longest: usize,
    },
    Union(Vec<Shape>),
    /// The position of a named schema.
    Named(usize),
}

pub struct Field {
    pub name: String,
    pub shape: Shape,
    pub is_required: bool,
}

/// Each bound comes with whether it is itself allowed.
pub struct Range {
    pub is_whole: bool,
    pub lower: Option<(f64, bool)>,
    pub upper: Option<(f64, bool)>,
}

impl Shape {
    /// Calls `visit` with each plain shape that this one may be.
    pub fn options<'a>(&'a self, named: &'a [Shape], visit: &mut impl FnMut(&'a Shape)) {
        match self {
            Self::Named(position) => named[*position].options(named, visit),
            Self::Union(options) => options.iter().for_each(|option| option.options(named, visit)),
            plain => visit(plain),
        }
    }

    /// The one value of `type` that marks this member of a union.
    pub fn tag(&self) -> Option<&str> {
        let Self::Object(fields) = self else { return None };
        match &fields.iter().find(|field| field.name == "type")?.shape {
            Self::Text { choices, .. } if choices.len() == 1 => Some(&choices[0]),
            _ => None,
        }
    }
}

impl Range {
    pub fn contains(&self, number: f64) -> bool {
        self.lower.is_none_or(|(bound, allowed)| number > bound || allowed && number == bound)
            && self.upper.is_none_or(|(bound, allowed)| number < bound || allowed && number == bound)
            && (!self.is_whole || number.fract() == 0.0)
    }

    /// Whether the field is a rate or a share, and `number` would be in range as a percentage.
    pub fn suggests_percentage(&self, number: f64) -> bool {
        !self.is_whole && self.upper.is_some_and(|(bound, _)| bound <= 3.0) && self.contains(number / 100.0)
    }
}

impl Display for Range {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let written = |bound: f64| {
            if bound != 0.0 && !(1e-4..1e7).contains(&bound.abs()) { format!("{bound:e}") } else { bound.to_string() }
        };
        let side = |bound: Option<(f64, bool)>, words: [&str; 2]| {
            bound.map(|(bound, allowed)| format!(" {} {}", words[usize::from(allowed)], written(bound)))
        };
        let sides: Vec<String> = [side(self.lower, ["above", "at least"]), side(self.upper, ["below", "at most"])]
            .into_iter()
            .flatten()
            .collect();
        write!(formatter, "a {}number{}", if self.is_whole { "whole " } else { "" }, sides.join(" and"))
    }
}
