//! One job, from a decoded source to a written output.

use std::borrow::Cow;
use std::path::Path;

use super::budget::Budget;
use super::error::Result;
use super::finish::Origin;
use super::resolution::carried;
use super::{Job, Note, Recipe, Written};
use crate::files::{
    About, FileWarp, Format, Loss, Pixels, Stored, check_samples, clear_where_missing, describes, has_excess,
    is_placeholder,
};
use crate::raster::area;
use crate::{Alpha, Color, Filter, Homography, Image, ImageView, Ran, Warper};

/// A picture that is drawn onto, upright.
pub(super) type Canvas = (Pixels, About);

/// One output in the making.
struct Render<'a> {
    job: &'a Job,
    source: &'a Stored,
    /// What is warped: the source's pixels, with any overscan that a table may read.
    pixels: Cow<'a, Pixels>,
    format: Format,
    drawing: FileWarp<'a>,
    /// What the output will say about its pixels.
    about: About,
    notes: Vec<Note>,
}

pub(super) fn render(
    warper: &Warper,
    job: &Job,
    source: &Stored,
    canvas: Option<&Canvas>,
    mask: Option<&Image>,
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
    let background = canvas.map_or(&source.about, |canvas| &canvas.1).color(warp.sampling.background)?;
    let overscan = source.overscan.as_ref().filter(|_| recipe.table().is_some());
    let margin = Homography::from_translation(overscan.map_or([0.0; 2], |it| it.corner.map(f64::from)))?;
    let pixels = overscan.map_or(&source.pixels, |it| &it.pixels);
    let to_upright = if overscan.is_some() { margin.inverse().then(&to_upright)? } else { to_upright };
    let request = recipe.request(&warp, upright, mask).of_other_pixels(&to_upright, upright)?.background(background);
    let of_mask = mask.map_or(Ok(None), |mask| recipe.judge_mask(mask))?;
    let drawing = FileWarp { warper, request, nodata: None };
    let mut render = Render {
        job,
        source,
        pixels: Cow::Borrowed(pixels),
        format,
        drawing,
        about: source.about.clone(),
        notes: Vec::new(),
    };
    render.about.description.nodata = recipe.nodata.unwrap_or(source.about.description.nodata);
    render.notes.extend(source.about.has_more.then_some(Note::FirstPictureOnly));
    render.notes.extend(recipe.judge_table(upright)?);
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

    let lowest = canvas.map_or(&*render.pixels, |canvas| &canvas.0);
    let origin = Origin {
        is_opaque: &|| matches!(lowest, Pixels::Image(image) if image.view().is_opaque()),
        is_in_range: &|| [lowest, &render.pixels].iter().all(|it| matches!(it, Pixels::Image(it) if !has_excess(it))),
        backdrop: canvas.map(|_| background),
    };
    let losses = recipe.write(pixels, (render.about, origin), &job.output, format)?;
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
        let (recipe, request) = (self.recipe(), self.drawing.request);
        let sampling = request.sampling();
        let Some((indices, palette)) = &self.source.indexed else {
            self.notes.extend(recipe.keep_palette.then_some(Note::NoPalette));
            return Ok(None);
        };
        let (mut palette, nodata) = (palette.clone(), self.about.description.nodata);
        let is_blended = recipe.canvas().is_some() || request.fades();
        let is_copied = sampling.filter == Filter::Nearest && !is_blended && recipe.alpha.is_none();
        let is_kept = self.format.has_palette()
            && (recipe.keep_palette || (is_copied && palette.can_show(sampling.background, self.format)));
        if !is_kept {
            self.notes.extend(recipe.keep_palette.then_some(Note::Lost(Loss::Palette(self.format))));
            // The file's value for no data is an index, and so no colour.
            if let Some(index) = self.about.description.nodata.take_if(|_| recipe.nodata.is_none()) {
                palette.make_clear(index as u8);
                self.pixels = Cow::Owned(Pixels::Image(palette.expand(indices)?));
            }
            return Ok(None);
        }
        self.drawing.nodata = nodata;
        let fill = nodata.unwrap_or(palette.index_of(sampling.background).into());
        self.drawing.request = request.background(Color::TRANSPARENT);
        let drawn = self.drawing.array(indices.view().into(), None, Some(fill))?;
        palette.colors.resize(palette.colors.len().max(fill as usize + 1), [0, 0, 0, u8::MAX]);
        let loses_alpha = self.format == Format::Tiff && palette.colors.iter().any(|color| color[3] < u8::MAX);
        self.notes.extend(loses_alpha.then_some(Note::Lost(Loss::Channels)));
        self.about.description.palette = Some(palette);
        Ok(Some(drawn))
    }

    fn alone(&mut self) -> Result<(Pixels, Ran)> {
        let (source, description) = (&*self.pixels, &mut self.about.description);
        if let (Pixels::Array(array), Format::Tiff) = (source, self.format) {
            self.drawing.nodata = description.nodata;
            let array = self.job.recipe.alpha.map_or(array.view(), |alpha| array.view().with_alpha(alpha));
            return Ok(self.drawing.array(array, None, None)?);
        }
        let image = source.as_image(description)?;
        let (is_bands, nodata) = (description.bands.is_some() && self.format == Format::Tiff, description.nodata);
        let image = self.overridden(image.view());
        // Where a file has both, its alpha already says what is missing.
        self.drawing.nodata = nodata.filter(|_| self.recipe().nodata.is_some() || !image.format().has_alpha());
        if self.drawing.nodata.is_some() {
            return Ok(self.drawing.array(image.into(), None, None)?);
        }
        let may_gain = !self.drawing.request.sampling().background.is_opaque()
            && self.format.has_alpha()
            && !is_bands
            && !image.format().has_alpha();
        let gains_alpha = may_gain && !self.drawing.covers(image.size());
        Ok(self.drawing.image(image, if gains_alpha { image.format().add_alpha() } else { image.format() })?)
    }

    /// The output then says what the canvas said.
    fn onto(&mut self, (under, about): &Canvas) -> Result<(Pixels, Ran)> {
        let paths = [&*self.job.input, self.recipe().canvas().unwrap_or(Path::new(""))];
        let mut own = std::mem::replace(&mut self.about, about.clone());
        let [top, bottom] = [&*self.pixels, under].map(Pixels::view);
        let is_like = (top.channels(), top.element()) == (bottom.channels(), bottom.element());
        let is_data = own.icc_profile.is_none() && about.icc_profile.is_none() && own.description.nodata.is_some();
        let drawn = if is_like && (matches!(under, Pixels::Array(_)) || is_data) {
            self.drawing.nodata = own.description.nodata;
            self.drawing.array(self.recipe().alpha.map_or(top, |alpha| top.with_alpha(alpha)), Some(under), None)?
        } else {
            let mut image = self.pixels.as_image(&mut own.description)?;
            let mut canvas = under.as_image(&mut self.about.description)?;
            if let Some(alpha) = self.recipe().alpha {
                image = Cow::Owned(image.into_owned().with_alpha(alpha));
            }
            if let Some(nodata) = own.description.nodata.filter(|_| image.format().colors() % 2 == 1) {
                image = Cow::Owned(clear_where_missing(image.view(), nodata)?);
            }
            let colors = [image.format(), canvas.format()].map(|format| format.colors());
            let loses_bands = colors[0] != colors[1] && (colors[0] * colors[1]) % 2 == 0;
            self.about.description.left_out.extend(loses_bands.then_some(Loss::Bands));
            // A grey profile cannot describe the colours that are about to be drawn.
            if colors[0] >= 3 && about.icc_profile.as_deref().is_some_and(|profile| describes(profile, 1)) {
                let plain = self.recipe().match_colors(&canvas, [about, &About::default()], [paths[1], paths[0]])?;
                canvas = Cow::Owned(plain.0.into_owned());
                self.about.take_colors(&About::default());
            }
            let (image, note) = self.recipe().match_colors(&image, [&own, &self.about], paths)?;
            self.notes.extend(note);
            self.drawing.onto(image.view(), &canvas)?
        };
        self.about.description.left_out.extend(own.description.left_out);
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
        let (request, given) = (self.drawing.request, self.about.description.resolution);
        let kept = || {
            let scaled =
                |given| carried(given, &request.warp().filter(|warp| warp.lens.is_none())?.homography, request.size());
            given.and_then(|given| if has_canvas { Some(given) } else { scaled(given) })
        };
        self.about.description.resolution = self.recipe().resolution(request.size()).or_else(kept);
        let is_dropped =
            self.about.description.resolution.is_none() && given.is_some_and(|given| !is_placeholder(given));
        self.notes.extend(is_dropped.then_some(Note::ResolutionDropped));
    }
}
