//! What the caller asks for: a map, an output size, and how to sample.

mod auto;
mod border;
mod cone;
mod coverage;
mod crop;
mod fade;
mod filter;
mod lens;
mod map;
mod mask;
mod morph;
mod optics;
mod options;
mod outline;
mod panorama;
mod remap;
mod request;
mod ring;
mod sampling;
mod spline_terms;
mod storing;
mod table;
mod task;

pub use border::Border;
pub(crate) use border::Borders;
pub(crate) use cone::Cone;
pub use coverage::Coverage;
pub(crate) use crop::{Cover, Crop, Silhouette};
pub(crate) use fade::{Fade, Feather};
pub use filter::Filter;
pub(crate) use filter::{kaiser_window, sinc};
pub(crate) use map::Map;
pub use mask::Mask;
#[cfg(feature = "_gpu")]
pub(crate) use mask::MaskSource;
#[cfg(feature = "files")]
pub(crate) use mask::check_mask_size;
pub use morph::Morph;
pub(crate) use optics::{LensView, Optics, side_distances};
pub use options::{Color, Front};
pub(crate) use outline::{HORIZON_GAP, Outline, frame};
pub use panorama::Panorama;
pub use remap::Remap;
pub(crate) use request::Mapping;
pub use request::Request;
pub(crate) use sampling::{Sampling, sampling_options};
pub(crate) use storing::Storing;
pub(crate) use table::{MAX_ENTRY, Mesh, Table};
pub(crate) use task::Excerpt;
pub use task::Task;

use glam::{DMat2, DMat4, DVec2};

use self::sampling::builder_methods;
use crate::geometry::{Camera, ClipSpace, Homography, Pose, Projection, Quad, Tilt};
use crate::raster::check_size;
use crate::{Error, Result};

/// Positions this close to a whole number of pixels count as whole.
const WHOLE: f64 = 1e-6;

/// A homography, an output size, and how to sample. It holds no pixels and is cheap to copy.
///
/// ```
/// use quadwarp::{Color, Filter, Quad, Warp};
///
/// let corners = Quad::new([[88.0, 644.0], [1535.0, 407.0], [2363.0, 2103.0], [818.0, 2779.0]])?;
/// let warp = Warp::rectify(corners, [1700, 2200])?.filter(Filter::Lanczos3).background(Color::WHITE);
/// assert_eq!(warp.size(), [1700, 2200]);
/// # Ok::<(), quadwarp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Warp {
    pub(crate) homography: Homography,
    pub(crate) size: [u32; 2],
    pub(crate) sampling: Sampling,
    pub(crate) front: Front,
    /// With a lens, the homography starts from the undistorted picture.
    pub(crate) lens: Option<Optics>,
}

impl Warp {
    /// Any homography, into an output of this width and height.
    pub fn new(homography: Homography, size: [u32; 2]) -> Result<Self> {
        Ok(Self {
            homography,
            size: check_size(size)?,
            sampling: Sampling::default(),
            front: Front::default(),
            lens: None,
        })
    }

    /// Any homography, shifted into the smallest output that holds all of the source.
    pub fn fit(homography: Homography, source: [u32; 2]) -> Result<Self> {
        let signed = if homography.knows_front() { homography } else { homography.with_front_at(DVec2::ZERO) };
        let [a, b, c, d] = signed.map_corners(&Quad::frame(check_size(source)?)?)?;
        let (least, most) = (a.min(b).min(c).min(d), a.max(b).max(c).max(d));
        // The shift is whole, so pixels keep their phase. But a flip or quarter turn about a
        // picture's centre can land on half pixels, and is moved back to where it is lossless.
        let turned = Homography::from_translation(-least).and_then(|shift| signed.then(&shift))?;
        let upright = b.x > a.x + 0.5 && d.y > a.y + 0.5;
        let origin = if !upright && moves_whole_pixels(&turned, source) { least } else { (least + WHOLE).floor() };
        let size = (most - origin - WHOLE).ceil().max(DVec2::ONE);
        let (width, height) = (size.x as u64, size.y as u64);
        let size = [width, height].map(|side| u32::try_from(side).unwrap_or(u32::MAX));
        check_size(size).map_err(|_| Error::Size { width, height })?;
        Self::new(signed.then(&Homography::from_translation(-origin)?)?, size)
    }

    /// Flattens the quad at `corners` in the source, so that it fills the output.
    ///
    /// [`Quad::true_aspect`] and [`Quad::flat_size`] find a size for a photographed rectangle.
    pub fn rectify(corners: Quad, size: [u32; 2]) -> Result<Self> {
        Self::new(Homography::from_quads(&corners, &Quad::frame(check_size(size)?)?)?, size)
    }

    /// Puts the whole source on the quad at `corners` in the output.
    pub fn place(source: [u32; 2], corners: Quad, size: [u32; 2]) -> Result<Self> {
        Self::new(Homography::from_quads(&Quad::frame(check_size(source)?)?, &corners)?, size)
    }

    /// Rotates and tilts the source in the middle of the output. [`Tilt::canvas`] always holds it.
    pub fn tilt(source: [u32; 2], tilt: Tilt, size: [u32; 2]) -> Result<Self> {
        Self::new(tilt.homography(check_size(source)?, check_size(size)?)?, size)
    }

    /// Looks at the source through a camera with this vertical field of view.
    ///
    /// The source is centred in the plane z = 0, one unit a pixel, upright when seen from +z.
    pub fn view(source: [u32; 2], pose: Pose, fov: f64, size: [u32; 2]) -> Result<Self> {
        let [width, height] = check_size(size)?.map(f64::from);
        let projection = Projection::perspective(fov, width / height, 1.0, f64::INFINITY, ClipSpace::OPENGL)?;
        Self::new(Camera::new(pose, projection).homography(DMat4::IDENTITY, check_size(source)?, size)?, size)
    }

    sampling_options!(builder_methods);
    request::request_methods!('a, 'a);

    fn sampling_mut(&mut self) -> &mut Sampling {
        &mut self.sampling
    }

    /// Makes the output narrower or lower, until the quad that it flattens keeps its shape.
    ///
    /// That shape is the quad's mean width over its mean height.
    pub fn keep_aspect(self) -> Result<Self> {
        let [a, b, c, d] = self.homography.inverse().map_corners(&Quad::frame(self.size)?)?;
        let shape = DVec2::new(a.distance(b) + d.distance(c), a.distance(d) + b.distance(c));
        let full = DVec2::from(self.size.map(f64::from));
        let size = (shape * (full / shape).min_element()).round().max(DVec2::ONE).min(full);
        let homography = self.homography.then(&Homography::from_scale(size / full)?)?;
        Ok(Self { homography, size: size.to_array().map(|side| side as u32), ..self })
    }

    /// Sets which side of the horizon is drawn.
    pub fn front(self, front: Front) -> Self {
        Self { front, ..self }
    }

    /// The output's width and height.
    pub fn size(&self) -> [u32; 2] {
        self.size
    }

    /// The map from a source of this size to the output, with its front settled. With a lens, it starts
    /// from the undistorted picture, and in a curved [`Panorama`] from the unrolled surface.
    pub fn homography(&self, source: [u32; 2]) -> Homography {
        let given = self.homography;
        let auto = if given.knows_front() {
            given
        } else {
            let upright = given.other_side();
            let upright = if upright.is_mirrored() { upright.other_side() } else { upright };
            match [upright, upright.other_side()].map(|side| outline::shows(&side, source, self.size)) {
                [true, _] => upright,
                [false, true] => upright.other_side(),
                // Only a border can show, so take the side that the middle of the output looks at.
                [false, false] => given.inverse().with_front_at(self.size.map(|side| f64::from(side) / 2.0)).inverse(),
            }
        };
        if self.front == Front::Other { auto.other_side() } else { auto }
    }

    /// The map for each side of the horizon that is drawn.
    pub(crate) fn sides(&self, source: [u32; 2]) -> [Option<Homography>; 2] {
        let front = self.homography(source);
        [Some(front), self.has_both_sides().then(|| front.other_side())]
    }
}

/// Whether a map is, across a picture of this size, a whole shift after a flip or quarter turn.
fn moves_whole_pixels(homography: &Homography, size: [u32; 2]) -> bool {
    let matrix = homography.matrix() / homography.matrix().z_axis.z;
    let steps = DMat2::from_cols(matrix.x_axis.truncate().round(), matrix.y_axis.truncate().round());
    let shift = matrix.z_axis.truncate().round();
    let is_turn = [DMat2::IDENTITY, DMat2::from_cols(DVec2::Y, DVec2::X)].contains(&steps.abs());
    let size = DVec2::from(size.map(f64::from));
    is_turn
        && Quad::UNIT.corners().iter().all(|&corner| {
            let image = matrix * (corner * size).extend(1.0);
            (image.truncate() / image.z).distance(steps * (corner * size) + shift) <= WHOLE
        })
}
