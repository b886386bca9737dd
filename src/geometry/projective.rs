//! The least-squares homography of pairs that are centred on 0 and about 1 across.

use glam::{DMat3, DVec2, DVec3};

use super::dense::Matrix;
use super::model::Pair;

/// The normal matrix of the equations `h1.p - u h3.p = 0` and `h2.p - v h3.p = 0`, for the rows h1 to
/// h3 of a homography, and each p and (u, v). All its blocks are sums of p p^T times 1, u, v or u^2 + v^2.
fn normal_matrix(equations: impl Iterator<Item = (DVec3, DVec2)>) -> Matrix {
    let mut sums = [[0.0; 6]; 4];
    for (DVec3 { x, y, z }, to) in equations {
        let products = [x * x, x * y, x * z, y * y, y * z, z * z];
        for (sums, factor) in sums.iter_mut().zip([1.0, -to.x, -to.y, to.length_squared()]) {
            sums.iter_mut().zip(products).for_each(|(sum, product)| *sum += factor * product);
        }
    }
    const PRODUCTS: [[usize; 3]; 3] = [[0, 1, 2], [1, 3, 4], [2, 4, 5]];
    const BLOCKS: [[Option<usize>; 3]; 3] =
        [[Some(0), None, Some(1)], [None, Some(0), Some(2)], [Some(1), Some(2), Some(3)]];
    Matrix::from_fn(9, |row, column| {
        BLOCKS[row / 3][column / 3].map_or(0.0, |block| sums[block][PRODUCTS[row % 3][column % 3]])
    })
}

/// The unit matrix of least algebraic error. No entry is fixed, since any of them may be 0.
pub(super) fn direct_linear_transform(pairs: &[Pair]) -> Option<DMat3> {
    let eigen = normal_matrix(pairs.iter().map(|&(from, to)| (from.extend(1.0), to))).symmetric_eigen();
    // A second solution as good as the first means that the points do not fix the map.
    (eigen[1].0 > 1e-13 * eigen[8].0).then(|| DMat3::from_cols_slice(&eigen[0].1).transpose())
}

pub(super) fn squared_error(matrix: DMat3, pairs: &[Pair]) -> f64 {
    let miss = |&(from, to): &Pair| {
        let image = matrix * from.extend(1.0);
        (image.truncate() / image.z).distance_squared(to)
    };
    pairs.iter().map(miss).sum()
}

/// One step of Gauss and Newton on the distances in the output. The damping also pins the free scale.
pub(super) fn step(matrix: DMat3, pairs: &[Pair], damping: f64) -> Option<DMat3> {
    let mut descent = [DVec3::ZERO; 3];
    let mut normal = normal_matrix(pairs.iter().map(|&(from, to)| {
        let lifted = matrix * from.extend(1.0);
        let depth = lifted.z.recip();
        let (slope, image) = (from.extend(1.0) * depth, lifted.truncate() * depth);
        let miss = to - image;
        descent = [descent[0] + slope * miss.x, descent[1] + slope * miss.y, descent[2] - slope * image.dot(miss)];
        (slope, image)
    }));
    (0..9).for_each(|index| normal[(index, index)] += damping);
    let change = normal.solve_symmetric(descent.map(|row| row.to_array()).as_flattened())?;
    Some(matrix + DMat3::from_cols_slice(&change).transpose())
}

/// The damping at which a step is hardly held back, for each pair and a matrix of about unit length.
pub(super) const LIGHT_DAMPING: f64 = 1e-6;

/// Levenberg and Marquardt's method: steps that are damped more wherever one fails.
pub(super) fn refine(mut matrix: DMat3, pairs: &[Pair]) -> DMat3 {
    let mut error = squared_error(matrix, pairs);
    let mut damping = LIGHT_DAMPING * pairs.len() as f64;
    for _ in 0..40 {
        let Some(tried) = step(matrix, pairs, damping) else { break };
        let tried_error = squared_error(tried, pairs);
        let settled = (error - tried_error).abs() <= 1e-12 * error + 1e-30;
        if tried_error < error {
            (matrix, error) = (tried, tried_error);
            damping /= 3.0;
        } else {
            damping *= 10.0;
        }
        if settled {
            break;
        }
    }
    matrix
}
