//! What a tensor holds for each picture, and how.

use crate::array::view::Shape;
use crate::array::{Element, Number};
use crate::names::named;
use crate::raster::Rect;
use crate::warp::Storing;
use crate::{Error, Mask, Request, Result, SampleType};

/// The order of a tensor's axes: N pictures, of H rows and W columns, with C channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layout {
    /// A pixel's channels lie side by side, as in an image.
    Nhwc,
    /// Each channel is a plane, as PyTorch and ONNX models take them.
    Nchw,
}
named!(Layout, "layout", { Nhwc => "nhwc", Nchw => "nchw" });

/// The size, channels, type, layout and scale of the pictures in a contiguous tensor.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct TensorFormat {
    pub(crate) picture: Shape,
    layout: Layout,
    /// The mean and the standard deviation of each channel, if they were given.
    statistics: Option<Vec<[f64; 2]>>,
    is_centered: bool,
    pub(super) is_reversed: bool,
}

pub(crate) fn refused(cause: String) -> Error {
    Error::Tensor { cause }
}

impl TensorFormat {
    /// A change of type keeps full scale, so 255 becomes 1.0.
    ///
    /// Any source can go into `U8`, `U16`, `F16` or `F32`. Another type must be the source's own.
    pub fn new(size: [u32; 2], channels: usize, element: Element, layout: Layout) -> Result<Self> {
        Ok(Self {
            picture: Shape::packed(size, channels, element, layout == Layout::Nchw)?,
            layout,
            statistics: None,
            is_centered: false,
            is_reversed: false,
        })
    }

    /// Stores (sample / full scale - mean) / std, as torchvision does. Each has one value, or one for each channel.
    ///
    /// So for a `u8` source, a mean of 123.675 has to be divided by 255, and is an error otherwise.
    /// Floats are not clamped. A tensor of integers holds the result times its own full scale, rounded and saturated.
    pub fn normalize(self, mean: &[f64], std: &[f64]) -> Result<Self> {
        let channels = self.picture.channels;
        for (name, values, least) in [("mean", mean, 0.0), ("std", std, 1e-30)] {
            if ![1, channels].contains(&values.len()) {
                return Err(refused(format!("{name} needs 1 or {channels} values, not {}", values.len())));
            }
            if let Some(value) = values.iter().find(|value| !(least..1e30).contains(&value.abs())) {
                return Err(refused(format!("{name} cannot be {value}")));
            }
        }
        let statistics = (0..channels).map(|channel| [mean, std].map(|values| values[channel % values.len()]));
        Ok(Self { statistics: Some(statistics.collect()), ..self })
    }

    /// Sets whether a warp that is smaller than the tensor lies in its middle, as in a letterbox, and not at its top left.
    pub fn centered(self, is_centered: bool) -> Self {
        Self { is_centered, ..self }
    }

    /// Stores BGR as RGB, or RGB as BGR. A fourth channel stays last, and grey stays as it is.
    ///
    /// The mean and the deviation are in the stored order. A background is in the source's.
    pub fn reverse_channels(self) -> Result<Self> {
        match self.picture.channels {
            channels @ 1..=4 => Ok(Self { is_reversed: channels >= 3, ..self }),
            channels => Err(refused(format!("only colours can be reversed, and this has {channels} channels"))),
        }
    }

    /// Swaps the first and the third channel in the bytes of one picture, if they are to be reversed.
    pub(crate) fn reorder(&self, bytes: &mut [u8]) {
        let Shape { size: [width, height], strides, element, .. } = self.picture;
        let pixels = if self.is_reversed { width as usize * height as usize } else { 0 };
        for pixel in 0..pixels {
            let (first, third) = bytes[pixel * strides.pixel..].split_at_mut(2 * strides.channel);
            first[..element.bytes()].swap_with_slice(&mut third[..element.bytes()]);
        }
    }

    /// Where the top left corner of an output of this size lies in its picture. Add it to points that its warp has mapped.
    pub fn inset(&self, size: [u32; 2]) -> [u32; 2] {
        let spare = |axis: usize| self.picture.size[axis].saturating_sub(size[axis]);
        if self.is_centered { [spare(0) / 2, spare(1) / 2] } else { [0; 2] }
    }

    /// The lengths of the four axes, for so many pictures.
    pub fn shape(&self, count: usize) -> [usize; 4] {
        let ([width, height], channels) = (self.picture.size.map(|side| side as usize), self.picture.channels);
        match self.layout {
            Layout::Nhwc => [count, height, width, channels],
            Layout::Nchw => [count, channels, height, width],
        }
    }

    /// The bytes of so many pictures.
    pub fn bytes(&self, count: usize) -> u64 {
        self.picture.extent(self.picture.size, self.picture.channels).saturating_mul(count as u64)
    }

    /// Whether samples of this type keep their values.
    pub(crate) fn keeps(&self, element: Element) -> bool {
        self.picture.element == element && self.statistics.is_none()
    }

    /// The factor and the term that take a channel from the scale of 0 to 1 to the stored one.
    pub(crate) fn scaling(&self, channel: usize) -> [f64; 2] {
        let [mean, std] = self.statistics.as_ref().map_or([0.0, 1.0], |statistics| statistics[channel]);
        [1.0, -mean].map(|value| value * self.picture.element.white() / std)
    }

    /// The kernels' way to store it, if they have one.
    pub(crate) fn storing(&self) -> Option<Storing> {
        let Shape { size, channels, element, .. } = self.picture;
        let is_half = element == Element::F16;
        let sample = if is_half { SampleType::U16 } else { element.sample_type()? };
        let [scale, offset] =
            [0, 1].map(|part| std::array::from_fn(|channel| self.scaling(channel % channels)[part] as f32));
        let plane_rows = (self.layout == Layout::Nchw && channels > 1).then_some(size[1]);
        // The planes together have to be a picture of a usable size.
        let fits = crate::raster::check_size([size[0], size[1].saturating_mul(channels as u32)]).is_ok();
        (channels <= 4 && fits).then_some(Storing {
            sample,
            is_half,
            channels,
            plane_rows,
            scale,
            offset,
            is_reversed: self.is_reversed,
            is_sums: false,
        })
    }

    /// Refuses an output that is larger than the tensor's picture. A smaller one gets its own part of a mask of that picture.
    pub(crate) fn fitted<'a>(&self, request: Request<'a>) -> Result<Request<'a>> {
        let (found, size) = (self.picture.size, request.size());
        if size[0] > found[0] || size[1] > found[1] {
            return Err(Error::OutputSize { expected: size, found });
        }
        let own_part = |mask: Mask<'a>| match mask.size() == size {
            true => Ok(mask),
            false => mask.check(found).map(|()| mask.part(Rect { origin: self.inset(size), size })),
        };
        Ok(Request { mask: request.mask.map(own_part).transpose()?, ..request })
    }

    /// Refuses a mean or a deviation that is on the scale of an integer source's own samples, such as 123.675.
    pub(crate) fn check_statistics(&self, source: Element) -> Result<()> {
        /// A mean of 0 to 1 may be shifted, and a deviation raised, but not so far.
        const MOST: [f64; 2] = [2.0, 8.0];
        let is_past = |pair: &&[f64; 2]| pair[0].abs() > MOST[0] || pair[1].abs() > MOST[1];
        match self.statistics.iter().flatten().find(is_past).filter(|_| !source.is_float()) {
            Some([mean, std]) => Err(refused(format!(
                "mean and std are for samples from 0 to 1, so they cannot be {mean} and {std}; divide both by {}",
                source.white()
            ))),
            None => Ok(()),
        }
    }

    /// The bytes of the caller's memory, if it holds just so many pictures.
    pub(crate) fn bytes_of<'a, T: Number>(&self, output: &'a mut [T], count: usize) -> Result<&'a mut [u8]> {
        let (element, needed, found) = (self.picture.element, self.bytes(count), size_of_val(output));
        if ![element, Element::U8].contains(&T::ELEMENT) && (T::ELEMENT, element) != (Element::U16, Element::F16) {
            Err(refused(format!("the output is a slice of {}, but the format has {element}", T::ELEMENT)))
        } else if needed != found as u64 {
            Err(Error::BufferLength { needed, found })
        } else {
            Ok(bytemuck::cast_slice_mut(output))
        }
    }
}
