//! One picture, from its source to its place in the output.

use std::path::Path;
use std::sync::Arc;

use glam::DVec2;

use super::error::{Result, usage};
use super::finish::{Origin, Target, is_in_range, is_opaque};
use super::inputs::Canvas;
use super::resolution::carried;
use super::{Job, Note, Recipe, Written};
use crate::array::{ArrayOptions, Element};
use crate::blocks::WindowSource;
use crate::files::{
    About, Document, FileErrorKind, FileWarp, Format, Limits, Loss, Planned, Stored, Supply, check_samples, describes,
    is_placeholder,
};
use crate::plan::{Plan, Rect};
use crate::raster::area;
use crate::{Alpha, Border, Color, Filter, Homography, Image, Quad, Request, Warper};

/// What a job has opened.
#[derive(Clone, Copy)]
pub(super) struct Pictures<'a> {
    pub source: &'a Stored,
    /// The source's file, if it holds more than that picture.
    pub document: Option<&'a Document>,
    pub canvas: Option<&'a Canvas>,
    pub mask: Option<&'a Image>,
}

/// One output in the making.
struct Render<'a> {
    job: &'a Job,
    source: &'a Stored,
    /// What is warped: the source's pixels, with any overscan that a table may read.
    pixels: Supply,
    format: Format,
    request: Request<'a>,
    /// What the output will say about its pixels.
    about: About,
    notes: Vec<Note>,
}

pub(super) fn render(
    warper: &Warper,
    job: &Job,
    pictures: Pictures<'_>,
    target: &mut Target<'_, '_>,
) -> Result<Written> {
    let Pictures { source, document, canvas, mask } = pictures;
    let (recipe, upright, format) = (&job.recipe, source.size(), target.output.format);
    let mut for_photo = recipe.oriented(source.orientation);
    for_photo.warp.set_sphere_part(source.about.sphere_part);
    let resolved = for_photo.resolved(upright, source.about.lens, canvas.map(|canvas| canvas.0.size()))?;
    let (warp, size) = (resolved.warp, resolved.warp.size());
    target.check_size(size, area(upright) + canvas.map_or(0, |_| area(size)))?;

    // The turn that makes the source upright rides along in the warp.
    let to_upright = source.orientation.homography(source.pixels.size())?;
    let background = canvas.map_or(&source.about, |canvas| &canvas.1).color(warp.sampling.background)?;
    let overscan = source.overscan.as_ref().filter(|_| recipe.table().is_some());
    let margin = Homography::from_translation(overscan.map_or([0.0; 2], |it| it.corner.map(f64::from)))?;
    let pixels = overscan.map_or(&source.pixels, |it| &it.pixels).clone();
    let to_upright = if overscan.is_some() { margin.inverse().then(&to_upright)? } else { to_upright };
    let request =
        recipe.request(&resolved, upright, mask).of_other_pixels(&to_upright, upright)?.background(background);
    let of_mask = mask.map_or(Ok(None), |mask| recipe.judge_mask(mask))?;
    let mut render = Render { job, source, pixels, format, request, about: source.about.clone(), notes: Vec::new() };
    render.about.description.nodata = recipe.nodata.unwrap_or(source.about.description.nodata);
    render.notes.extend(recipe.judge_table(upright)?);
    render.notes.extend(of_mask);

    let unreadable = |kind: FileErrorKind| kind.at(&job.input);
    let mut drawing = match (canvas, render.indices().map_err(unreadable)?) {
        (_, Some(drawing)) => drawing,
        (Some(canvas), None) => render.onto(canvas)?,
        (None, None) => render.alone().map_err(unreadable)?,
    };
    let mut _claim = None;
    if drawing.source.as_array().is_none() && is_tiled_often(&request, drawing.source.size()) {
        // The pixels, and as much again for the pyramid.
        let (limits, bytes) = (target.batch.limits(1), 2 * drawing.source.bytes());
        check_samples(upright, drawing.source.samples().bytes() as usize, limits.max_pixels)
            .and_then(|()| limits.check_held(bytes))
            .map_err(|kind| usage(format!("the border shows the picture many times, so {kind}")))?;
        _claim = target.budget.map(|budget| budget.reserve(bytes));
        drawing.source = drawing.source.into_pixels(target.threads).map_err(unreadable)?.into();
    }
    let alpha = render.stated_alpha(drawing.like.view().alpha(), canvas.is_some());
    render.set_resolution(canvas.is_some());
    render.about.delay = source.about.delay;
    if canvas.is_none() {
        render.move_georeference();
        render.about.sphere_part = warp.sphere_part();
        if let Some(document) = document.filter(|_| format == Format::OpenExr && overscan.is_none()) {
            render.warp_other_channels(warper, document, target.batch.limits(1)).map_err(unreadable)?;
        }
    }

    let (top, all) = (&render.pixels, || Some(Rect::whole(size)));
    let (shown, inputs) =
        (|| shown_part(&request, top), || [Some(&drawing.source), drawing.under.as_ref()].into_iter().flatten());
    let origin = Origin {
        is_opaque: &|| canvas.map_or_else(|| is_opaque(top, shown), |canvas| is_opaque(&canvas.0, all)),
        is_in_range: &|| is_in_range(top, shown) && canvas.is_none_or(|canvas| is_in_range(&canvas.0, all)),
        backdrop: canvas.map(|_| background),
        pixels: area(top.size()) + canvas.map_or(0, |_| area(size)),
        held: inputs().map(|it| it.held).sum::<u64>() + mask.map_or(0, |mask| mask.as_bytes().len() as u64),
        windowed: if drawing.source.as_array().is_some() { 0 } else { drawing.source.bytes() },
    };
    let planned =
        Planned { size, like: drawing.like.clone(), alpha, under: drawing.under.as_ref(), about: render.about };
    let (ran, losses) =
        target.make(planned, &origin, &|destination, terms| drawing.draw(warper, destination, terms))?;
    let mut written = Written::new(&resolved, upright, ran);
    for note in render.notes.into_iter().chain(losses.into_iter().map(Note::Lost)) {
        if !written.notes.contains(&note) {
            written.notes.push(note);
        }
    }
    Ok(written)
}

/// A rectangle that holds all that a request reads of its source.
fn shown_part(request: &Request<'_>, source: &Supply) -> Option<Rect> {
    let [columns, rows] = Plan::of_geometry(request, source.size()).source_window(Rect::whole(request.size()))?;
    let rect = Rect { origin: [columns.start, rows.start], size: [columns.len, rows.len] };
    let wraps = (0..2).any(|axis| rect.origin[axis] + rect.size[axis] > source.size()[axis]);
    Some(if wraps { Rect::whole(source.size()) } else { rect })
}

/// Whether a border shows the source many times over, as on a tiled floor. By windows it would be decoded as often.
fn is_tiled_often(request: &Request<'_>, source: [u32; 2]) -> bool {
    const MOST_TIMES: f64 = 3.0;
    let Some(warp) = request.warp().filter(|warp| warp.lens.is_none()) else { return false };
    let (back, size) = (warp.homography(source).inverse(), DVec2::from(warp.size().map(f64::from)));
    let corners = Quad::UNIT.corners().map(|corner| back.map_point(corner * size));
    let is_long = |axis: usize| {
        let is_far = |[a, b]: [Option<DVec2>; 2]| {
            a.zip(b).is_none_or(|(a, b)| (a - b)[axis].abs() > MOST_TIMES * f64::from(source[axis]))
        };
        corners.iter().any(|&a| corners.iter().any(|&b| is_far([a, b])))
    };
    (0..2).any(|axis| !matches!(warp.sampling.border[axis], Border::Color | Border::Clamp) && is_long(axis))
}

fn with_nodata(nodata: Option<f64>) -> ArrayOptions {
    nodata.into_iter().fold(ArrayOptions::new(), ArrayOptions::nodata)
}

impl<'a> Render<'a> {
    fn recipe(&self) -> &'a Recipe {
        &self.job.recipe
    }

    fn overridden(&self, pixels: Supply) -> Supply {
        self.recipe().alpha.into_iter().fold(pixels, Supply::with_alpha)
    }

    /// The source as images. With `--as-given` it may be rescaled, and then all jobs on it have to agree whether it is.
    fn as_images(&self, about: &mut About) -> Result<Supply, FileErrorKind> {
        let shown = || match self.recipe().warp.as_given {
            true => Some(Rect::whole(self.pixels.size())),
            false => shown_part(&self.request, &self.pixels),
        };
        Ok(self.overridden(self.pixels.as_images(&mut about.description, shown)?))
    }

    /// Warps the indices of a palette picture, if those are to be kept.
    fn indices(&mut self) -> Result<Option<FileWarp<'a>>, FileErrorKind> {
        let (recipe, request) = (self.recipe(), self.request);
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
                self.pixels = indices.map_images(move |indices| palette.expand(&indices))?;
            }
            return Ok(None);
        }
        let fill = nodata.unwrap_or(palette.index_of(sampling.background).into());
        let options = with_nodata(nodata).fill(&[fill]);
        let drawing = FileWarp::array(indices.clone(), request.background(Color::TRANSPARENT), None, options)?;
        palette.colors.resize(palette.colors.len().max(fill as usize + 1), [0, 0, 0, u8::MAX]);
        let loses_alpha = self.format == Format::Tiff && palette.colors.iter().any(|color| color[3] < u8::MAX);
        self.notes.extend(loses_alpha.then_some(Note::Lost(Loss::Channels)));
        self.about.description.palette = Some(palette);
        Ok(Some(drawing))
    }

    fn alone(&mut self) -> Result<FileWarp<'a>, FileErrorKind> {
        let (request, is_tiff) = (self.request, self.format == Format::Tiff);
        if let Some(inks) = self.source.inks.as_ref().filter(|_| is_tiff) {
            (self.about.icc_profile, self.about.description.bands) = (inks.profile.clone(), Some(inks.kinds.clone()));
            // The background is paper, with the least ink that gives its colour.
            let [red, green, blue, alpha] = request.sampling().background.to_array().map(f64::from);
            let light = red.max(green).max(blue);
            let colored = [red, green, blue].map(|it| if light > 0.0 { 1.0 - it / light } else { 0.0 });
            let amounts = colored.into_iter().chain([1.0 - light]).map(|amount| amount * alpha);
            let others = inks.kinds.extra.iter().map(|&kind| if kind == 0 { 0.0 } else { alpha });
            let fill = Vec::from_iter(amounts.chain(others).map(|it| it * inks.pixels.samples().element.white()));
            let request = request.resampled(|sampling| sampling.linear_light = false).background(Color::TRANSPARENT);
            return FileWarp::array(inks.pixels.clone(), request, None, ArrayOptions::new().fill(&fill));
        } else if is_tiff && self.pixels.format().is_none() {
            return FileWarp::array(
                self.overridden(self.pixels.clone()),
                request,
                None,
                with_nodata(self.about.description.nodata),
            );
        }
        let mut about = std::mem::take(&mut self.about);
        let images = self.as_images(&mut about)?;
        let (is_bands, nodata) = (about.description.bands.is_some() && is_tiff, about.description.nodata);
        self.about = about;
        // Where a file has both, its alpha already says what is missing.
        let nodata = nodata.filter(|_| self.recipe().nodata.is_some() || images.samples().alpha == Alpha::None);
        let (Some(format), None) = (images.format(), nodata) else {
            return FileWarp::array(images, request, None, with_nodata(nodata));
        };
        let covers = || match request.warp() {
            Some(_) => request.surely_covers(images.size()),
            None => !request.fades() && Plan::of_geometry(&request, images.size()).is_covered(),
        };
        let may_gain = !request.sampling().background.is_opaque() && self.format.has_alpha() && !is_bands;
        let format = if may_gain && !format.has_alpha() && !covers() { format.add_alpha() } else { format };
        FileWarp::image(images, request, format)
    }

    /// The output then says what the canvas said.
    fn onto(&mut self, (under, about): &Canvas) -> Result<FileWarp<'a>> {
        let paths = [&*self.job.input, self.recipe().canvas().unwrap_or(Path::new(""))];
        let [of_source, of_canvas] = paths.map(|path| move |kind: FileErrorKind| kind.at(path));
        let mut own = std::mem::replace(&mut self.about, about.clone());
        let [top, bottom] = [&self.pixels, under].map(Supply::samples);
        let is_like = (top.channels, top.element) == (bottom.channels, bottom.element);
        let is_data = own.icc_profile.is_none() && about.icc_profile.is_none() && own.description.nodata.is_some();
        let drawing = if is_like && (under.format().is_none() || is_data) {
            let (source, options) = (self.overridden(self.pixels.clone()), with_nodata(own.description.nodata));
            FileWarp::array(source, self.request, Some(under.clone()), options)
        } else {
            let images = self.as_images(&mut own).and_then(|it| it.clear_where_missing(own.description.nodata));
            let images = images.map_err(of_source)?;
            let whole = || Some(Rect::whole(under.size()));
            let mut canvas = under.as_images(&mut self.about.description, whole).map_err(of_canvas)?;
            let colors = [&images, &canvas].map(|it| it.samples().colors());
            let loses_bands = colors[0] != colors[1] && (colors[0] * colors[1]) % 2 == 0;
            self.about.description.left_out.extend(loses_bands.then_some(Loss::Bands));
            // A grey profile cannot describe the colours that are about to be drawn.
            if colors[0] >= 3 && about.icc_profile.as_deref().is_some_and(|profile| describes(profile, 1)) {
                canvas = self.recipe().match_colors(&canvas, [about, &About::default()], [paths[1], paths[0]])?.0;
                self.about.take_colors(&About::default());
            }
            let (images, note) = self.recipe().match_colors(&images, [&own, &self.about], paths)?;
            self.notes.extend(note);
            FileWarp::onto(&images, self.request, &canvas)
        };
        self.about.description.left_out.extend(own.description.left_out);
        Ok(drawing.map_err(of_source)?)
    }

    fn move_georeference(&mut self) {
        let Some(given) = self.about.georeference.take() else { return };
        let map = self.request.warp().filter(|warp| warp.lens.is_none());
        self.about.georeference = map.and_then(|warp| given.after(&warp.homography));
        self.about.description.left_out.extend(self.about.georeference.is_none().then_some(Loss::Georeference));
    }

    /// Warps what an OpenEXR file has besides its picture.
    fn warp_other_channels(
        &mut self,
        warper: &Warper,
        document: &Document,
        limits: Limits,
    ) -> Result<(), FileErrorKind> {
        let (channels, is_all) = document.other_channels(limits)?;
        for (name, plane) in channels {
            let (words, plane_view) = (name.to_lowercase(), plane.view());
            let has = |wanted: &[&str]| words.split('.').any(|word| wanted.contains(&word));
            let names_objects =
                words.contains("crypto") || has(&["id", "indexob", "indexma"]) || plane_view.element() == Element::U32;
            let filter = match self.request.effective_filter(self.pixels.size()) {
                _ if names_objects => Filter::Nearest,
                // A sharper filter would put a depth beside each edge that is nearer than any surface.
                filter if filter != Filter::Nearest && has(&["z", "zback", "depth"]) => Filter::Linear,
                filter => filter,
            };
            // The depth of the sky may be infinite, and is then not blended in.
            let is_far =
                plane_view.element() == Element::F32 && bytemuck::cast_slice(plane_view.bytes).contains(&f32::INFINITY);
            let request = self.request.resampled(|sampling| sampling.filter = filter).background(Color::TRANSPARENT);
            let mut drawn = plane.like(request.size())?;
            warper.warp_array(
                plane_view,
                &mut drawn.view_mut(),
                request,
                &with_nodata(is_far.then_some(f64::INFINITY)),
            )?;
            self.about.channels.push((name, Arc::new(drawn)));
        }
        self.about.description.left_out.retain(|&loss| !is_all || loss != Loss::Channels);
        Ok(())
    }

    /// Only TIFF can state every meaning of a last channel. Elsewhere a meaning that was overridden
    /// goes unstated as it came, and the samples are stored as they are.
    fn stated_alpha(&self, drawn: Alpha, has_canvas: bool) -> Alpha {
        let stated = self.source.pixels.samples().alpha;
        let is_unstated = match self.recipe().alpha {
            _ if has_canvas || self.format == Format::Tiff || !self.format.has_alpha() || stated == Alpha::None => {
                false
            }
            Some(Alpha::None) => true,
            alpha => alpha.is_some() && self.source.about.format == Some(self.format),
        };
        let usual = if self.format == Format::OpenExr { Alpha::Premultiplied } else { Alpha::Straight };
        if is_unstated { usual } else { drawn }
    }

    fn set_resolution(&mut self, has_canvas: bool) {
        let (request, given) = (self.request, self.about.description.resolution);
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
