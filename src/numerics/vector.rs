//! A list of numbers that stays on the stack for up to three funds.
//!
//! `SmallVec` overlays its two forms, so the compiler builds one in memory and copies it, and the
//! processor stalls on the copy. Separate fields stay in registers.

use std::ops::{Deref, DerefMut};

const SHORT: usize = 4;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Vector {
    /// The entries unless they are `long`, padded with zeros.
    short: [f64; SHORT],
    short_length: usize,
    long: Option<Box<[f64]>>,
}

impl Vector {
    #[inline(always)]
    pub fn from_fn(length: usize, entry: impl Fn(usize) -> f64) -> Self {
        if length > SHORT {
            return Self { long: Some((0..length).map(entry).collect()), ..Self::default() };
        }
        let padded = |index: usize| if index < length { entry(index) } else { 0.0 };
        Self { short: [padded(0), padded(1), padded(2), padded(3)], short_length: length, long: None }
    }

    pub fn push(&mut self, last: f64) {
        *self = Self::from_fn(self.len() + 1, |index| self.get(index).copied().unwrap_or(last));
    }
}

impl Deref for Vector {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        self.long.as_deref().unwrap_or(&self.short[..self.short_length.min(SHORT)])
    }
}

impl DerefMut for Vector {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        self.long.as_deref_mut().unwrap_or(&mut self.short[..self.short_length.min(SHORT)])
    }
}

impl AsRef<[f64]> for Vector {
    fn as_ref(&self) -> &[f64] {
        self
    }
}

impl From<&[f64]> for Vector {
    fn from(entries: &[f64]) -> Self {
        Self::from_fn(entries.len(), |index| entries[index])
    }
}

impl FromIterator<f64> for Vector {
    fn from_iter<I: IntoIterator<Item = f64>>(entries: I) -> Self {
        Self::from(&*entries.into_iter().collect::<smallvec::SmallVec<[f64; 24]>>())
    }
}

impl<'a> IntoIterator for &'a Vector {
    type Item = &'a f64;
    type IntoIter = std::slice::Iter<'a, f64>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_keeps_its_entries_as_it_outgrows_the_stack() {
        let (mut vector, mut plain) = (Vector::default(), Vec::new());
        for entry in (1..10).map(f64::from) {
            vector.push(entry);
            plain.push(entry);
            (vector[0], plain[0]) = (-entry, -entry);
            assert_eq!((&*vector, &vector), (&*plain, &plain.iter().copied().collect()));
        }
    }
}
