//! From the warp of a frame to those of its planes.

use glam::DVec2;

use super::{ChromaGrid, Frame, FrameMut};
use crate::plan::Rect;
use crate::warp::{Feather, Outline, frame};
use crate::{Border, Color, Coverage, Error, Filter, Request, Result, Task, Warp};

pub(crate) fn check(request: &Request<'_>) -> Result<()> {
    match request.sampling().linear_light {
        true => Err(Error::Frame {
            cause: "luma and chroma cannot be filtered in linear light; convert them to RGB for that",
        }),
        false => Ok(()),
    }
}

/// The source's corners, with each side that takes nothing from any luma pixel moved far out. A chroma
/// sample is wider, so at the output's edge such a side would let the background into its colour.
fn visible_outline(warp: &Warp, size: [u32; 2]) -> [DVec2; 2] {
    let [least, most] = frame(size);
    let is_clear = match warp.lens {
        // A side may pass through a curved output without meeting its edge.
        Some(optics) if optics.is_curved() => [warp.feather(0.0).opacity(1.0).coverage(size) == Coverage::Full; 4],
        Some(optics) => {
            let view = optics.view(&warp.homography(size));
            let edge = warp.walk_round(&view, size);
            edge.fold([true; 4], |clear, (rim, sides)| {
                [0, 1, 2, 3].map(|side| clear[side] && rim > 0.0 && sides[side] >= 0.499)
            })
        }
        None => {
            let corners = Rect::whole(warp.size).corners();
            let sides = Outline::new(&warp.homography(size), [least, most], Border::Color.into()).sides;
            sides.map(|side| corners.iter().all(|&corner| side.dot(corner) >= 0.499))
        }
    };
    let [left, right, top, bottom] = is_clear.map(f64::from);
    [least - most * DVec2::new(left, top), most + most * DVec2::new(right, bottom)]
}

/// A task for each plane. Its map leads from the plane's samples to luma pixels, through the warp, and back.
pub(crate) fn tasks<'a>(
    source: &Frame<'a>,
    output: &'a mut FrameMut<'_>,
    request: &Request<'a>,
    grid: &'a ChromaGrid,
) -> Result<Vec<Task<'a>>> {
    let (format, size) = (source.format, source.size());
    if format != output.format {
        return Err(Error::Frame { cause: "the output's format is not the source's" });
    }
    check(request)?;
    request.check_size(output.size())?;
    // All planes take the filter that suits luma.
    let filter = request.filter_for(size);
    let request = request.resampled(|sampling| sampling.filter = filter);
    let [red, green, blue, alpha] = request.sampling().background.to_array().map(f64::from);
    let background = format.encode([red, green, blue].map(|color| color * alpha), size[1]);
    // With a hard outline, chroma has to reach wherever luma does.
    let is_filled = filter == Filter::Nearest
        && request.sampling().border == Border::Color
        && request.warp().is_some_and(|warp| warp.opacity(1.0).feather(0.0).coverage(size) == Coverage::Full);
    let outline = request.warp().map_or(frame(size), |warp| visible_outline(warp, size));

    let task = |(plane, (source, output)): (usize, (&crate::ImageView<'a>, &'a mut crate::ImageViewMut<'_>))| {
        let [first, second] = [plane, 2].map(|plane| background[plane] as f32 / source.format().sample().unit());
        // Two channels without alpha take a colour's luma times its alpha, and its alpha.
        let alpha = if source.format().channels() == 2 { second.max(1e-6) } else { 1.0 };
        let background = Color::new(first / alpha, first / alpha, first / alpha, alpha)?;
        let own = grid.for_plane(&request.of_other_pixels(&format.luma_map(plane)?, size)?, format, plane)?;
        let own = own.resampled(|sampling| {
            sampling.background = background;
            sampling.border = if is_filled { Border::Clamp.into() } else { sampling.border };
        });
        let mut task = Task::new(*source, output.reborrow(), own)?;
        // The picture ends where luma does, which is a little off the edge of a sited or odd chroma plane.
        // Which sides a table stays within is not known, so there a wide sample gets the room that it needs on all.
        let [scale, shift] = format.to_luma(plane);
        let room = if request.warp().is_some() { DVec2::ZERO } else { (scale - 1.0) / 2.0 };
        let outline = [outline[0] - room, outline[1] + room].map(|corner| (corner - shift) / scale);
        task.outline = (own.effective_filter(source.size()) != Filter::Nearest).then_some(outline);
        task.feather = own.sampling().feather.filter(|&width| width > 0.0).map(|width| Feather {
            frame: frame(size).map(|corner| (corner - shift) / scale),
            width: width / scale,
            inset: 0.0,
            is_round: false,
        });
        Ok(task)
    };
    source.planes.iter().zip(&mut output.planes).enumerate().map(task).collect()
}
