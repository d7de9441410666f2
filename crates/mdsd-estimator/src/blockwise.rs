//! Dense algebra that skips exact zeros.
//!
//! In a fit by groups every operator is block-diagonal, and its eigenvectors are too, but for their order. At 110 modes the
//! blocks take 1/55 of the work. Each function here gives what its namesake in [`linalg`] does, and calls that for a full matrix.

use ndarray::{Array1, Array2, ArrayView1, ArrayView2, AsArray, Axis, Ix2};
use num_complex::Complex64;
use stokes_core::{Result, linalg};

type Matrix<'a> = ArrayView2<'a, Complex64>;

/// In a smaller matrix, looking for the zeros costs what it saves.
const LEAST_ORDER: usize = 24;

/// Rows and columns whose other entries are all zero.
#[derive(Default)]
struct Block {
    rows: Vec<usize>,
    columns: Vec<usize>,
}

impl Block {
    fn of(&self, matrix: Matrix<'_>) -> Array2<Complex64> {
        Array2::from_shape_fn((self.rows.len(), self.columns.len()), |(j, k)| matrix[[self.rows[j], self.columns[k]]])
    }
}

/// The positions of a row's entries that are not zero, written to `places` with no branch that could be mispredicted.
fn nonzero<'a>(row: ArrayView1<'_, Complex64>, places: &'a mut [usize]) -> &'a [usize] {
    let mut count = 0;
    for place in 0..row.len() {
        places[count] = place;
        count += usize::from((row[place].re.to_bits() | row[place].im.to_bits()) << 1 != 0);
    }
    &places[..count]
}

/// Whether it is large, and under a third of its first and its last row is not zero.
fn is_sparse(matrix: Matrix<'_>) -> bool {
    let entries = |row: usize| matrix.row(row).iter().filter(|&&entry| entry != Complex64::ZERO).count();
    matrix.nrows().min(matrix.ncols()) >= LEAST_ORDER
        && 3 * (entries(0) + entries(matrix.nrows() - 1)) < 2 * matrix.ncols()
}

/// The square blocks of a square matrix, if it is sparse and has several. For an `eigenproblem` row k goes with column k.
fn blocks(matrix: Matrix<'_>, is_eigenproblem: bool) -> Option<Vec<Block>> {
    if !matrix.is_square() || !is_sparse(matrix) {
        return None;
    }
    // Rows, and then columns, each with one that it is joined to. A block's first leads to itself.
    let order = matrix.nrows();
    let mut leaders: Vec<usize> = (0..2 * order).map(|own| if is_eigenproblem { own % order } else { own }).collect();
    let first = |leaders: &[usize], own: usize| {
        std::iter::successors(Some(own), |&own| Some(leaders[own]).filter(|&next| next != own)).last().unwrap_or(own)
    };
    let mut columns = vec![0; order];
    for (row, entries) in matrix.outer_iter().enumerate() {
        for column in nonzero(entries, &mut columns) {
            let [one, other] = [row, order + column].map(|own| first(&leaders, own));
            leaders[one.max(other)] = one.min(other);
        }
    }
    let mut blocks: Vec<Block> = (0..2 * order).map(|_| Block::default()).collect();
    for own in 0..order {
        blocks[first(&leaders, own)].rows.push(own);
        blocks[first(&leaders, order + own)].columns.push(own);
    }
    blocks.retain(|block| !block.rows.is_empty() || !block.columns.is_empty());
    (blocks.len() > 1 && blocks.iter().all(|block| block.rows.len() == block.columns.len())).then_some(blocks)
}

pub(crate) fn complex_product<'a, 'b>(
    a: impl AsArray<'a, Complex64, Ix2>,
    b: impl AsArray<'b, Complex64, Ix2>,
) -> Result<Array2<Complex64>> {
    product(a.into(), b.into())
}

fn product(a: Matrix<'_>, b: Matrix<'_>) -> Result<Array2<Complex64>> {
    if a.ncols() != b.nrows() || !is_sparse(a) || !is_sparse(b) {
        return linalg::complex_product(a, b);
    }
    let mut columns = vec![0; b.ncols()];
    let mut entries = Vec::new();
    let mut starts = vec![0];
    for row in b.outer_iter() {
        entries.extend(nonzero(row, &mut columns).iter().map(|&column| (column, row[column])));
        starts.push(entries.len());
    }
    columns.resize(a.ncols(), 0);
    let mut product = Array2::zeros((a.nrows(), b.ncols()));
    for (sums, factors) in product.outer_iter_mut().zip(a.outer_iter()) {
        let sums = sums.into_slice().expect("standard layout");
        for &inner in nonzero(factors, &mut columns) {
            let factor = factors[inner];
            entries[starts[inner]..starts[inner + 1]]
                .iter()
                .for_each(|&(column, entry)| sums[column] += factor * entry);
        }
    }
    Ok(product)
}

pub(crate) fn complex_inverse(matrix: &Array2<Complex64>) -> Result<Array2<Complex64>> {
    let Some(blocks) = blocks(matrix.view(), false) else { return linalg::complex_inverse(matrix) };
    let mut inverse = Array2::zeros(matrix.dim());
    for block in blocks {
        for ((j, k), &entry) in linalg::complex_inverse(&block.of(matrix.view()))?.indexed_iter() {
            inverse[[block.columns[j], block.rows[k]]] = entry;
        }
    }
    Ok(inverse)
}

pub(crate) fn hermitian_eigen(matrix: &Array2<Complex64>) -> Result<(Array1<f64>, Array2<Complex64>)> {
    eigen(matrix, |block| linalg::hermitian_eigen(block), |value| value)
}

pub(crate) fn complex_eigen(matrix: &Array2<Complex64>) -> Result<(Array1<Complex64>, Array2<Complex64>)> {
    eigen(matrix, |block| linalg::complex_eigen(block), |value| value.re)
}

/// The values ascend by their `rank`.
fn eigen<T: Copy>(
    matrix: &Array2<Complex64>,
    solve: impl Fn(&Array2<Complex64>) -> Result<(Array1<T>, Array2<Complex64>)>,
    rank: impl Fn(T) -> f64,
) -> Result<(Array1<T>, Array2<Complex64>)> {
    let Some(blocks) = blocks(matrix.view(), true) else { return solve(matrix) };
    let solutions = blocks.iter().map(|block| solve(&block.of(matrix.view()))).collect::<Result<Vec<_>>>()?;
    let mut pairs = Vec::new();
    for (block, (values, vectors)) in blocks.iter().zip(&solutions) {
        pairs
            .extend(values.iter().zip(vectors.axis_iter(Axis(1))).map(|(&value, vector)| (value, &block.rows, vector)));
    }
    pairs.sort_by(|a, b| rank(a.0).total_cmp(&rank(b.0)));
    let mut vectors = Array2::zeros(matrix.dim());
    for (column, (_, rows, vector)) in pairs.iter().enumerate() {
        rows.iter().zip(vector).for_each(|(&row, &entry)| vectors[[row, column]] = entry);
    }
    Ok((pairs.iter().map(|pair| pair.0).collect(), vectors))
}

#[cfg(test)]
mod tests {
    use approx::assert_abs_diff_eq as close;
    use stokes_core::random;

    use super::*;

    #[test]
    fn shuffled_blocks_give_the_dense_results() {
        let mut rng = random::seeded(1, 0);
        let mut matrix = |shift: usize| {
            let entry = |(j, k): (usize, usize)| random::complex_normal(&mut rng) * f64::from(j % 7 == (k + shift) % 7);
            Array2::from_shape_fn((35, 35), entry)
        };
        let [aligned, shuffled] = [0, 3].map(&mut matrix);
        assert_eq!(
            [blocks(aligned.view(), true).unwrap().len(), blocks(shuffled.view(), false).unwrap().len()],
            [7, 7]
        );
        assert!(blocks(shuffled.view(), true).is_none());

        close!(complex_product(&aligned, shuffled.t()).unwrap(), aligned.dot(&shuffled.t()), epsilon = 1e-13);
        close!(complex_inverse(&shuffled).unwrap(), linalg::complex_inverse(&shuffled).unwrap(), epsilon = 1e-11);
        let (ours, dense) = (complex_eigen(&aligned).unwrap(), linalg::complex_eigen(&aligned).unwrap());
        close!(ours.0, dense.0, epsilon = 1e-11);
        close!(ours.1, dense.1, epsilon = 1e-10);
        let hermitian = linalg::hermitian_part(&aligned).unwrap();
        let (ours, dense) = (hermitian_eigen(&hermitian).unwrap(), linalg::hermitian_eigen(&hermitian).unwrap());
        close!(ours.0, dense.0, epsilon = 1e-12);
        close!(ours.1, dense.1, epsilon = 1e-10);
    }
}
