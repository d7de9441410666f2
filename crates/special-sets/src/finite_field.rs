//! Just enough of GF(pⁿ) to build mutually unbiased bases.

/// (p, n) if `size` = pⁿ for a prime p.
pub(crate) fn prime_power(size: usize) -> Option<(usize, u32)> {
    let prime = (2..=size).find(|factor| size.is_multiple_of(*factor))?;
    let degree = size.ilog(prime);
    (prime.pow(degree) == size).then_some((prime, degree))
}

/// The base-p digits of a number, lowest first: its coordinates as a field element.
pub(crate) fn digits(number: usize, prime: usize, degree: u32) -> Vec<usize> {
    (0..degree).map(|place| number / prime.pow(place) % prime).collect()
}

/// The first 2n − 1 terms of each of the pⁿ solutions of a primitive linear recurrence mod p.
///
/// Their n × n Hankel matrices are the trace forms Tr(a x y) of GF(pⁿ): symmetric, and any two
/// differ by an invertible matrix.
pub(crate) fn trace_forms(prime: usize, degree: u32) -> Vec<Vec<usize>> {
    let (size, order) = (prime.pow(degree), degree as usize);
    let extend = |taps: &[usize], seed: usize, length: usize| {
        let mut terms = digits(seed, prime, degree);
        while terms.len() < length {
            terms.push(
                taps.iter().zip(&terms[terms.len() - order..]).map(|(tap, term)| tap * term).sum::<usize>() % prime,
            );
        }
        terms
    };
    let has_full_period = |taps: &Vec<usize>| {
        let terms = extend(taps, 1, size - 1 + order);
        terms[1..].windows(order).position(|window| window == &terms[..order]) == Some(size - 2)
    };
    let taps = (1..size).map(|number| digits(number, prime, degree)).find(has_full_period);
    let taps = taps.expect("every finite field has a primitive polynomial");
    (0..size).map(|seed| extend(&taps, seed, 2 * order - 1)).collect()
}
