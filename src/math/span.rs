//! The space that some vectors span, grown one vector at a time.

use super::dot;

/// A vector that stands out of the span by less than this lies in it.
const IN_SPAN: f64 = 1e-8;

/// An orthonormal basis.
#[derive(Default)]
pub(crate) struct Span(Vec<Vec<f64>>);

impl Span {
    /// The direction in which a vector stands out of the span, if it does.
    fn outside(&self, mut vector: Vec<f64>) -> Option<Vec<f64>> {
        for direction in &self.0 {
            let along = dot(&vector, direction);
            vector.iter_mut().zip(direction).for_each(|(entry, unit)| *entry -= along * unit);
        }
        let length = dot(&vector, &vector).sqrt();
        (length >= IN_SPAN).then(|| vector.into_iter().map(|entry| entry / length).collect())
    }

    pub(crate) fn holds(&self, vector: Vec<f64>) -> bool {
        self.outside(vector).is_none()
    }

    /// Takes a vector in. False if it was in the span already.
    pub(crate) fn extend(&mut self, vector: Vec<f64>) -> bool {
        self.outside(vector).map(|direction| self.0.push(direction)).is_some()
    }
}
