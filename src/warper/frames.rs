//! Frames of video, on whichever backend.

use super::{Ran, Warper};
use crate::video::{self, ChromaGrid, Frame, FrameFormat, FrameMut};
use crate::{Request, Result};

impl Warper {
    /// Warps a frame of video into one of the request's size and the same format, plane by plane.
    ///
    /// The map and the mask are in pixels of the luma plane. The background lies over the format's black.
    pub fn warp_frame<'a>(
        &self,
        source: &Frame<'_>,
        output: &mut FrameMut<'_>,
        request: impl Into<Request<'a>>,
    ) -> Result<Ran> {
        let request = request.into();
        self.draw_frame(source, output, &request, &self.chroma_grid(&request, output.format)?)
    }

    pub(crate) fn chroma_grid(&self, request: &Request<'_>, format: FrameFormat) -> Result<ChromaGrid> {
        let make = || ChromaGrid::new(request, format, |mask, warp| self.warp(mask, &warp));
        // Only a table is spread over the threads here.
        if request.warp().is_some() { make() } else { self.host().install(make) }
    }

    /// [`warp_frame`](Self::warp_frame) with a grid that is kept from frame to frame.
    pub(crate) fn draw_frame(
        &self,
        source: &Frame<'_>,
        output: &mut FrameMut<'_>,
        request: &Request<'_>,
        grid: &ChromaGrid,
    ) -> Result<Ran> {
        let ran = self.warp_many(&mut video::tasks(source, output, request, grid)?)?;
        output.limit_to_depth();
        Ok(ran)
    }
}
