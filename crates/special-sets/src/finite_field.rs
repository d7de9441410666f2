//! Just enough of GF(pⁿ) to build mutually unbiased bases.

/// The field of pⁿ elements. Element x is the vector of the n base-p digits of the number x.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Field {
    pub(crate) prime: usize,
    pub(crate) degree: u32,
}

impl Field {
    /// `None` unless `size` is a prime power.
    pub(crate) fn of_size(size: usize) -> Option<Self> {
        let prime = (2..=size).find(|factor| size.is_multiple_of(*factor))?;
        let degree = size.ilog(prime);
        (prime.pow(degree) == size).then_some(Self { prime, degree })
    }

    fn size(self) -> usize {
        self.prime.pow(self.degree)
    }

    /// The coordinates of an element, lowest digit first.
    pub(crate) fn digits(self, element: usize) -> Vec<usize> {
        (0..self.degree).map(|place| element / self.prime.pow(place) % self.prime).collect()
    }

    /// The first 2n − 1 terms of each of the pⁿ solutions of a primitive linear recurrence mod p.
    ///
    /// Their n × n Hankel matrices are the trace forms Tr(a x y) of the field: symmetric, and any two
    /// differ by an invertible matrix.
    pub(crate) fn trace_forms(self) -> Vec<Vec<usize>> {
        let mut recurrences = (1..self.size()).map(|element| self.digits(element));
        let taps = recurrences.find(|taps| self.is_primitive(taps)).expect("every field has a primitive polynomial");
        (0..self.size()).map(|first| self.sequence(&taps, first, 2 * taps.len() - 1)).collect()
    }

    /// Whether the recurrence passes through all pⁿ − 1 nonzero windows before it repeats the first.
    fn is_primitive(self, taps: &[usize]) -> bool {
        let order = taps.len();
        let full_period = self.size() - 1;
        let terms = self.sequence(taps, 1, full_period + order);
        (1..=full_period).find(|&shift| terms[shift..shift + order] == terms[..order]) == Some(full_period)
    }

    /// The digits of `first`, and then terms that are each `taps` times the n terms before.
    fn sequence(self, taps: &[usize], first: usize, length: usize) -> Vec<usize> {
        let mut terms = self.digits(first);
        while terms.len() < length {
            terms.push(dot(taps, &terms[terms.len() - taps.len()..]) % self.prime);
        }
        terms
    }
}

/// The sum of products over the shorter of the two, not yet reduced mod p.
pub(crate) fn dot(a: &[usize], b: &[usize]) -> usize {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
