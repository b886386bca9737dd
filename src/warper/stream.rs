//! A stream of images, several in flight at once.

use std::collections::VecDeque;

use super::Warper;
use crate::{Raster, Request, Result};

/// One image going up, one being drawn and one coming down.
const IN_FLIGHT: usize = 3;

impl Warper {
    /// Warps each image of a stream, and hands the results to `each` in order.
    ///
    /// Up to three are in flight, so on a GPU upload, drawing and download overlap, and on any
    /// backend they overlap with the making of `inputs` and with `each`. An error from `each` ends
    /// the stream.
    ///
    /// ```
    /// use quadwarp::{Image, Quad, Warp, Warper};
    ///
    /// let frames = [10u8, 20, 30].map(|grey| Image::from_vec(vec![grey; 64 * 48], [64, 48], 1).unwrap());
    /// let (warp, mut greys) = (Warp::rectify(Quad::frame([64, 48])?, [16, 12])?, Vec::new());
    /// let inputs = frames.into_iter().map(|frame| (frame, warp));
    /// Warper::new().warp_stream(inputs, |small| small.map(|small| greys.push(small.as_bytes()[0])))?;
    /// assert_eq!(greys, [10, 20, 30]);
    /// # Ok::<(), quadwarp::Error>(())
    /// ```
    pub fn warp_stream<'a, R: Raster<Owned: Send> + Send, W: Send, E>(
        &self,
        inputs: impl IntoIterator<Item = (R, W)>,
        mut each: impl FnMut(Result<R::Owned>) -> Result<(), E>,
    ) -> Result<(), E>
    where
        for<'w> &'w W: Into<Request<'a>>,
    {
        if cfg!(target_family = "wasm") {
            return inputs.into_iter().try_for_each(|(source, request)| each(self.warp(source, &request)));
        }
        std::thread::scope(|scope| {
            let mut flights = VecDeque::new();
            let mut inputs = inputs.into_iter().fuse();
            loop {
                for (source, request) in inputs.by_ref().take(IN_FLIGHT - flights.len()) {
                    flights.push_back(
                        std::thread::Builder::new().spawn_scoped(scope, move || self.warp(source, &request)),
                    );
                }
                each(match flights.pop_front() {
                    Some(Ok(flight)) => flight.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
                    Some(Err(error)) => Err(crate::Error::Threads { cause: error.to_string() }),
                    None => return Ok(()),
                })?;
            }
        })
    }
}
