//! Drawing the frames of one video, or a still picture, into frames that may be packed in another way.

use super::{Ran, Warper};
use crate::video::{ChromaGrid, Frame, FrameMut, Hdr, Overlay, Packing, packed, packed_mut};
use crate::{Image, Request, Result};

/// Takes frames of one size and packing, and draws them into frames of another packing.
pub(crate) struct Insert {
    size: [u32; 2],
    from: Packing,
    to: Packing,
    /// The frames are ordinary ones, and the output has this transfer function.
    into_hdr: Option<Hdr>,
    /// The last frame in the output's packing. It stays empty where no conversion is needed, and for an overlay.
    converted: Vec<u8>,
    /// In place of that, where a picture with its alpha goes onto planes.
    overlay: Option<Overlay>,
}

impl Insert {
    pub fn new(size: [u32; 2], from: Packing, to: Packing, into_hdr: Option<Hdr>) -> Self {
        Self { size, from, to, into_hdr, converted: Vec::new(), overlay: None }
    }

    /// Whether its frames are already as the output has them.
    pub fn is_plain(&self) -> bool {
        self.from == self.to && self.into_hdr.is_none()
    }

    /// Converts a frame, which can then be drawn any number of times.
    pub fn take(&mut self, warper: &Warper, bytes: &[u8]) -> Result<()> {
        let decoded;
        let picture = match (self.from, self.to) {
            _ if self.is_plain() => return Ok(()),
            (Packing::Planes(from), Packing::Planes(to)) if self.into_hdr.is_none() => {
                return warper.recode(&Frame::packed(bytes, self.size, from)?, to, &mut self.converted);
            }
            (Packing::Planes(from), _) => {
                decoded = warper.picture_of_frame(&Frame::packed(bytes, self.size, from)?)?;
                decoded.view()
            }
            (Packing::Packed(from), _) => packed(bytes, self.size, from)?,
        };
        let brightened = self.into_hdr.map(|hdr| hdr.picture(picture)).transpose()?;
        let picture = brightened.as_ref().map_or(picture, Image::view);
        match (self.to, &mut self.overlay) {
            (Packing::Packed(format), _) => self.converted = picture.convert(format)?.as_bytes().into(),
            (Packing::Planes(_), Some(overlay)) => overlay.refill(picture)?,
            (Packing::Planes(format), None) => self.overlay = Some(Overlay::new(picture, format)?),
        }
        Ok(())
    }

    /// Draws the frame that was last taken. `bytes` are that frame's again.
    pub fn draw(
        &self,
        warper: &Warper,
        bytes: &[u8],
        output: &mut [u8],
        request: &Request<'_>,
        grid: &ChromaGrid,
    ) -> Result<Ran> {
        let bytes = if self.is_plain() { bytes } else { &self.converted };
        let format = match self.to {
            Packing::Planes(format) => format,
            Packing::Packed(format) => {
                let mut output = packed_mut(output, request.size(), format)?;
                return warper.warp_into(packed(bytes, self.size, format)?, &mut output, request);
            }
        };
        let mut output = FrameMut::packed(output, request.size(), format)?;
        let Some(overlay) = &self.overlay else {
            return warper.draw_frame(&Frame::packed(bytes, self.size, format)?, &mut output, request, grid);
        };
        if !request.onto {
            output.fill(request.sampling().background);
        }
        let ran = warper.warp_many(&mut overlay.tasks(&mut output, request, grid)?)?;
        output.limit_to_depth();
        Ok(ran)
    }
}

impl Warper {
    /// Refuses a request that frames of this packing cannot take. Else it prepares what all those frames share.
    pub(crate) fn grid_for(&self, request: &Request<'_>, packing: Packing) -> Result<ChromaGrid> {
        request.check()?;
        let Packing::Planes(format) = packing else { return Ok(ChromaGrid::default()) };
        crate::video::check(request)?;
        self.chroma_grid(request, format)
    }
}
