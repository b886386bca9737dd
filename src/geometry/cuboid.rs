//! Projective images of the cube, in three dimensions and in any other.

use glam::{DMat4, DVec3};

use super::GeometryError;
use super::dense::Matrix;
use super::error::{Result, finite};

/// A projective map in any dimension `d`: a `(d + 1) x (d + 1)` matrix.
#[derive(Clone, Debug, PartialEq)]
pub struct ProjectiveMap(Matrix);

impl ProjectiveMap {
    /// The number of coordinates in a point.
    pub fn dimension(&self) -> usize {
        self.0.size - 1
    }

    /// The matrix, row by row.
    pub fn to_rows(&self) -> Vec<Vec<f64>> {
        self.0.entries.chunks(self.0.size).map(<[f64]>::to_vec).collect()
    }

    /// The image of a point. `None` on or behind the horizon, or for another dimension.
    pub fn map_point(&self, point: &[f64]) -> Option<Vec<f64>> {
        if point.len() != self.dimension() {
            return None;
        }
        let mut image = self.0.apply(&[point, &[1.0]].concat());
        let w = image.pop()?;
        image.iter_mut().for_each(|coordinate| *coordinate /= w);
        (w > 0.0 && image.iter().all(|coordinate| coordinate.is_finite())).then_some(image)
    }

    fn to_mat4(&self) -> DMat4 {
        DMat4::from_cols_slice(&self.0.entries).transpose()
    }
}

/// A convex projective image of the unit cube in 2 or more dimensions.
#[derive(Clone, Debug, PartialEq)]
pub struct Hypercuboid {
    from_cube: ProjectiveMap,
    to_cube: ProjectiveMap,
}

fn count(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(GeometryError::Count { what, expected, found }) }
}

fn check_vertex(vertex: &[f64], dimension: usize) -> Result<()> {
    count("coordinates in a vertex", dimension, vertex.len())?;
    finite("a vertex", vertex)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
}

impl Hypercuboid {
    /// Takes the `d + 2` vertices that fix the solid: one, its neighbour along each axis of the
    /// cube, and the opposite one.
    pub fn new(origin: &[f64], neighbors: &[impl AsRef<[f64]>], opposite: &[f64]) -> Result<Self> {
        let d = origin.len();
        if !(2..=256).contains(&d) {
            return Err(GeometryError::Dimension { found: d });
        }
        count("neighbouring vertices", d, neighbors.len())?;
        neighbors.iter().map(AsRef::as_ref).chain([origin, opposite]).try_for_each(|vertex| check_vertex(vertex, d))?;

        // In the basis of the edges at the origin, the solid is fixed by its opposite vertex, a.
        let edges = Matrix::from_fn(d, |row, column| neighbors[column].as_ref()[row] - origin[row]);
        let into_edges = edges.inverse().ok_or(GeometryError::NotACuboid)?;
        let a = into_edges.apply(&opposite.iter().zip(origin).map(|(to, from)| to - from).collect::<Vec<f64>>());
        let g = a.iter().sum::<f64>() - 1.0;
        let gain: Vec<f64> = a.iter().map(|a| (d - 1) as f64 * a / g).collect();
        let least_w = 1.0 + gain.iter().map(|gain| (gain - 1.0).min(0.0)).sum::<f64>();
        if !(g > 1e-12 && least_w > 1e-12 && a.iter().all(|&a| a > 1e-12)) {
            return Err(GeometryError::NotACuboid);
        }

        // y_i = gain_i x_i / (1 + sum((gain_k - 1) x_k)). Its inverse has the reciprocal gains.
        let bend = |power: i32| {
            Matrix::from_fn(d + 1, |row, column| match gain.get(column) {
                Some(gain) if row == column => gain.powi(power),
                Some(gain) if row == d => gain.powi(power) - 1.0,
                _ => f64::from(row == column),
            })
        };
        let affine = |linear: &Matrix, shift: &[f64]| {
            Matrix::from_fn(d + 1, |row, column| match (row < d, column < d) {
                (true, true) => linear[(row, column)],
                (true, false) => shift[row],
                (false, _) => f64::from(column == d),
            })
        };
        let back: Vec<f64> = into_edges.apply(origin).iter().map(|x| -x).collect();
        Ok(Self {
            from_cube: ProjectiveMap(affine(&edges, origin).times(&bend(1))),
            to_cube: ProjectiveMap(bend(-1).times(&affine(&into_edges, &back))),
        })
    }

    /// Takes all `2^d` vertices. Bit `k` of a vertex's index is its coordinate `k` on the cube.
    ///
    /// Flat faces do not make a solid a projective image of a cube. The error names the vertex that
    /// is furthest off, if one misses by more than a millionth of the diagonal.
    pub fn from_vertices(vertices: &[impl AsRef<[f64]>]) -> Result<Self> {
        let d = vertices.first().map_or(0, |vertex| vertex.as_ref().len());
        if d < 2 {
            return Err(GeometryError::Dimension { found: d });
        }
        count("vertices", 2usize.saturating_pow(d as u32), vertices.len())?;
        let vertices: Vec<&[f64]> = vertices.iter().map(AsRef::as_ref).collect();
        vertices.iter().try_for_each(|vertex| check_vertex(vertex, d))?;
        let (origin, opposite) = (vertices[0], vertices[vertices.len() - 1]);
        let solid = Self::new(origin, &(0..d).map(|k| vertices[1 << k]).collect::<Vec<_>>(), opposite)?;
        let miss = |index: usize| {
            let corner: Vec<f64> = (0..d).map(|k| (index >> k & 1) as f64).collect();
            solid.from_cube.map_point(&corner).map_or(f64::INFINITY, |image| distance(&image, vertices[index]))
        };
        match (0..vertices.len()).map(|index| (index, miss(index))).max_by(|a, b| a.1.total_cmp(&b.1)) {
            Some((index, off)) if off > 1e-6 * distance(origin, opposite) => {
                Err(GeometryError::VertexOff { index, distance: off })
            }
            _ => Ok(solid),
        }
    }

    /// The map from the unit cube onto this solid.
    pub fn map_from_unit_cube(&self) -> ProjectiveMap {
        self.from_cube.clone()
    }

    /// The map from this solid onto the unit cube.
    pub fn map_to_unit_cube(&self) -> ProjectiveMap {
        self.to_cube.clone()
    }

    /// The map from this solid onto another of the same dimension.
    pub fn map_to(&self, other: &Self) -> Result<ProjectiveMap> {
        count("dimensions", self.to_cube.dimension(), other.to_cube.dimension())?;
        Ok(ProjectiveMap(other.from_cube.0.times(&self.to_cube.0)))
    }
}

/// A [`Hypercuboid`] in three dimensions, with glam's types.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Cuboid {
    from_cube: DMat4,
    to_cube: DMat4,
}

impl Cuboid {
    /// Takes one vertex, its neighbours along the cube's x, y and z, and the opposite vertex.
    pub fn new<P: Into<DVec3>>(origin: P, neighbors: [P; 3], opposite: P) -> Result<Self> {
        let array = |point: P| point.into().to_array();
        Hypercuboid::new(&array(origin), &neighbors.map(array), &array(opposite)).map(Self::from_solid)
    }

    /// Takes all eight vertices, as [`Hypercuboid::from_vertices`] does.
    pub fn from_vertices(vertices: [impl Into<DVec3>; 8]) -> Result<Self> {
        Hypercuboid::from_vertices(&vertices.map(|vertex| vertex.into().to_array())).map(Self::from_solid)
    }

    fn from_solid(solid: Hypercuboid) -> Self {
        Self { from_cube: solid.from_cube.to_mat4(), to_cube: solid.to_cube.to_mat4() }
    }

    /// The matrix from the unit cube onto this solid.
    pub fn map_from_unit_cube(&self) -> DMat4 {
        self.from_cube
    }

    /// The matrix from this solid onto the unit cube.
    pub fn map_to_unit_cube(&self) -> DMat4 {
        self.to_cube
    }

    /// The matrix from this solid onto another.
    pub fn map_to(&self, other: &Self) -> DMat4 {
        other.from_cube * self.to_cube
    }
}
