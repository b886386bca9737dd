//! One job, from a decoded source to a written output.

use std::path::Path;
use std::sync::Arc;

use super::budget::Budget;
use super::draw::Drawing;
use super::error::Result;
use super::resolution::carried;
use super::table::Entries;
use super::{Job, Note, Recipe, Written};
use crate::files::{
    About, Description, Format, Loss, Pixels, Stored, check_samples, describes, is_placeholder, shows_alike,
};
use crate::raster::area;
use crate::{Alpha, Color, Filter, Homography, Image, ImageView, Ran, Warper};

/// A picture that is drawn onto, upright.
pub(super) type Canvas = (Pixels, About);

pub(super) fn check_pixels(size: [u32; 2], limit: u64, path: &Path) -> Result<()> {
    Ok(check_samples(size, 1, limit).map_err(|kind| kind.at(path))?)
}

/// One output in the making.
struct Render<'a> {
    job: &'a Job,
    source: &'a Stored,
    /// What is warped: the source's pixels, with any overscan that a table may read.
    pixels: &'a Pixels,
    format: Format,
    drawing: Drawing<'a>,
    /// What the output will say about its pixels.
    about: About,
    notes: Vec<Note>,
}

pub(super) fn render(
    warper: &Warper,
    job: &Job,
    source: &Stored,
    (canvas, mask): (Option<&Canvas>, Option<Arc<Image>>),
    budget: &Budget,
    max_pixels: u64,
) -> Result<Written> {
    let (recipe, stored, upright) = (&job.recipe, source.pixels.view(), source.size());
    let mut for_photo = recipe.oriented(source.orientation);
    for_photo.warp.set_sphere_part(source.about.sphere_part);
    let resolved = for_photo.resolved(upright, source.about.lens, canvas.map(|canvas| canvas.0.view().size()))?;
    let (warp, size, bytes) = (resolved.warp, resolved.warp.size(), stored.shape.strides.pixel);
    let format = recipe.format.or(Format::from_path(&job.output).ok()).or(source.about.format).unwrap_or(Format::Png);
    check_samples(size, bytes, max_pixels)
        .and_then(|()| format.check_size(size))
        .map_err(|kind| kind.at(&job.output))?;

    // The turn that makes the source upright rides along in the warp.
    let to_upright = source.orientation.homography(stored.size())?;
    let warp = warp.of_other_pixels(&to_upright, upright)?;
    let overscan = source.overscan.as_ref().filter(|_| recipe.table().is_some());
    let margin = Homography::from_translation(overscan.map_or([0.0; 2], |it| it.corner.map(f64::from)))?;
    let (pixels, to_stored) = (overscan.map_or(&source.pixels, |it| &it.pixels), to_upright.inverse().then(&margin)?);
    let entries = recipe.table().map(|table| table.entries(upright, &to_stored, size));
    let of_mask = mask.as_deref().map_or(Ok(None), |mask| super::mask::judge(mask, recipe))?;
    let drawing = Drawing { warper, warp, nodata: None, mask, table: entries.as_ref().map(Entries::table) };
    let mut render = Render { job, source, pixels, format, drawing, about: source.about.clone(), notes: Vec::new() };
    render.about.description.nodata = recipe.nodata.unwrap_or(source.about.description.nodata);
    render.notes.extend(source.about.has_more.then_some(Note::FirstPictureOnly));
    render.notes.extend(recipe.table().map_or(Ok(None), |table| table.judge(recipe, upright))?);
    render.notes.extend(of_mask);

    // The pixels with alpha, and as much again for converting and encoding them.
    let _claim = budget.reserve(2 * area(size) * (bytes + stored.element().bytes()) as u64);
    let (pixels, ran) = match (canvas, render.indices()?) {
        (_, Some(drawn)) => drawn,
        (Some(canvas), None) => render.onto(canvas)?,
        (None, None) => render.alone()?,
    };
    let pixels = render.labelled(pixels, canvas.is_some());
    render.set_resolution(canvas.is_some());

    let losses = recipe.write.write_pixels(&pixels, render.about, &job.output, format)?;
    let mut written = Written::new(&resolved, upright, ran);
    for note in render.notes.into_iter().chain(losses.into_iter().map(Note::Lost)) {
        if !written.notes.contains(&note) {
            written.notes.push(note);
        }
    }
    Ok(written)
}

impl<'a> Render<'a> {
    fn recipe(&self) -> &'a Recipe {
        &self.job.recipe
    }

    fn overridden<'v>(&self, image: ImageView<'v>) -> ImageView<'v> {
        self.recipe().alpha.map_or(image, |alpha| image.with_alpha(alpha))
    }

    /// Warps the indices of a palette picture, if those are to be kept.
    fn indices(&mut self) -> Result<Option<(Pixels, Ran)>> {
        let (recipe, warp) = (self.recipe(), self.drawing.warp);
        let Some((indices, palette)) = &self.source.indexed else {
            self.notes.extend(recipe.keep_palette.then_some(Note::NoPalette));
            return Ok(None);
        };
        let is_held = self.format.has_palette();
        if !(recipe.keep_palette && is_held) {
            let note = if recipe.keep_palette { Note::Lost(Loss::Palette(self.format)) } else { Note::PaletteExpanded };
            let may_be_labels = warp.sampling.filter == Filter::Nearest && is_held && recipe.canvas().is_none();
            self.notes.extend((recipe.keep_palette || may_be_labels).then_some(note));
            // The file's value for no data is an index, and so no colour.
            if recipe.nodata.is_none() && self.about.description.nodata.take().is_some() {
                self.notes.push(Note::PaletteExpanded);
            }
            return Ok(None);
        }
        let (mut palette, nodata) = (palette.clone(), self.about.description.nodata);
        self.drawing.nodata = nodata;
        let fill = nodata.unwrap_or(palette.index_of(warp.sampling.background).into());
        self.drawing.warp = warp.background(Color::TRANSPARENT);
        let drawn = self.drawing.array(indices.view().into(), None, Some(fill))?;
        palette.colors.resize(palette.colors.len().max(fill as usize + 1), [0, 0, 0, u8::MAX]);
        let loses_alpha = self.format == Format::Tiff && palette.colors.iter().any(|color| color[3] < u8::MAX);
        self.notes.extend(loses_alpha.then_some(Note::Lost(Loss::Channels)));
        self.about.description.palette = Some(palette);
        Ok(Some(drawn))
    }

    fn alone(&mut self) -> Result<(Pixels, Ran)> {
        let (source, description) = (self.pixels, &mut self.about.description);
        if let (Pixels::Array(array), Format::Tiff) = (source, self.format) {
            self.drawing.nodata = description.nodata;
            let array = self.job.recipe.alpha.map_or(array.view(), |alpha| array.view().with_alpha(alpha));
            return self.drawing.array(array, None, None);
        }
        let image = source.as_image(description)?;
        let (is_bands, nodata) = (description.bands.is_some() && self.format == Format::Tiff, description.nodata);
        let (image, warp) = (self.overridden(image.view()), self.drawing.warp);
        // Where a file has both, its alpha already says what is missing.
        self.drawing.nodata = nodata.filter(|_| self.recipe().nodata.is_some() || !image.format().has_alpha());
        if self.drawing.nodata.is_some() {
            return self.drawing.array(image.into(), None, None);
        }
        let may_gain = !warp.sampling.background.is_opaque()
            && self.format.has_alpha()
            && !is_bands
            && !image.format().has_alpha();
        let gains_alpha = may_gain && !self.drawing.covers(image.size());
        self.drawing.image(image, if gains_alpha { image.format().add_alpha() } else { image.format() })
    }

    /// The output then says what the canvas said.
    fn onto(&mut self, (under, about): &Canvas) -> Result<(Pixels, Ran)> {
        let paths = (self.job.input.clone(), self.recipe().canvas().unwrap_or(Path::new("")).to_owned());
        let mut given: Description = std::mem::replace(&mut self.about, about.clone()).description;
        let [top, bottom] = [&self.source.pixels, under].map(Pixels::view);
        let is_like = (top.channels(), top.element()) == (bottom.channels(), bottom.element());
        let drawn = if is_like && (matches!(under, Pixels::Array(_)) || given.nodata.is_some()) {
            self.drawing.nodata = given.nodata;
            self.drawing.array(self.recipe().alpha.map_or(top, |alpha| top.with_alpha(alpha)), Some(under), None)?
        } else {
            let (image, canvas) =
                (self.source.pixels.as_image(&mut given)?, under.as_image(&mut self.about.description)?);
            self.drawing.nodata = given.nodata;
            let image = self.overridden(image.view());
            let colors = [image.format(), canvas.format()].map(|format| format.colors());
            given.left_out.extend((colors[0] != colors[1] && (colors[0] * colors[1]) % 2 == 0).then_some(Loss::Bands));
            self.drawing.onto(image, &canvas)?
        };
        self.notes.extend(given.left_out.into_iter().map(Note::Lost));
        if self.about.icc_profile.take_if(|profile| !describes(profile, drawn.0.view().channels())).is_some() {
            self.notes.push(Note::GreyProfileDropped(paths.0, paths.1));
        } else if !shows_alike(&self.source.about, about) {
            self.notes.push(Note::ColorsDiffer(paths.0, paths.1));
        }
        Ok(drawn)
    }

    /// Only TIFF can state every meaning of a last channel. Elsewhere a meaning that was overridden
    /// goes unstated as it came, and the samples are stored as they are.
    fn labelled(&self, pixels: Pixels, has_canvas: bool) -> Pixels {
        let stated = self.source.pixels.view().alpha();
        let is_unstated = match self.recipe().alpha {
            _ if has_canvas || self.format == Format::Tiff || !self.format.has_alpha() || stated == Alpha::None => {
                false
            }
            Some(Alpha::None) => true,
            alpha => alpha.is_some() && self.source.about.format == Some(self.format),
        };
        let usual = if self.format == Format::OpenExr { Alpha::Premultiplied } else { Alpha::Straight };
        if is_unstated { pixels.with_alpha(usual) } else { pixels }
    }

    fn set_resolution(&mut self, has_canvas: bool) {
        let (warp, given) = (self.drawing.warp, self.about.description.resolution);
        let kept = || {
            let scaled = |given| carried(given, &warp.homography, warp.size()).filter(|_| warp.map.is_projective());
            given.and_then(|given| if has_canvas { Some(given) } else { scaled(given) })
        };
        self.about.description.resolution = self.recipe().resolution(warp.size()).or_else(kept);
        let is_dropped =
            self.about.description.resolution.is_none() && given.is_some_and(|given| !is_placeholder(given));
        self.notes.extend(is_dropped.then_some(Note::ResolutionDropped));
    }
}
