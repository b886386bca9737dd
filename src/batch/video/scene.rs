//! What each frame of the output is drawn from: a picture or a video on top, and perhaps another under it.
//!
//! The lowest video *leads*: the output has one frame for each of its own, at the same time. A video on top of that shows
//! whichever of its frames is due, counted from the first of both.

use std::sync::atomic::AtomicBool;

use super::frames::Frames;
use super::source::{Buffer, Source, Video};
use super::target::Target;
use crate::batch::error::{Result, doubtful, failed, usage};
use crate::batch::{BatchError, Note, Recipe};
use crate::files::{About, FileErrorKind, Input, Stored, Supply};
use crate::video::{ChromaGrid, Hdr, Packing, packed};
use crate::warper::Insert;
use crate::{Border, Color, Homography, Image, Ran, Request, Warp, Warper};

/// In seconds. A frame that is due this much later is shown already, since Matroska rounds times to milliseconds.
const ROUNDING: f64 = 0.0011;

/// What is warped.
pub enum Top<'a> {
    Still(&'a Stored),
    Video(Box<Source>),
}

/// What it is drawn onto.
pub enum Bottom<'a> {
    Still(&'a Supply, &'a About),
    Video(Box<Source>),
}

/// A video, and the way from its frames to the output's.
struct Reel {
    frames: Frames,
    insert: Insert,
    /// Whether `insert` has taken the frame at hand.
    is_taken: bool,
    /// The seconds of all the earlier times that it has been played.
    played: f64,
}

#[expect(clippy::large_enum_variant, reason = "a job has only one")]
enum Upper {
    /// With the map from its stored pixels to the upright picture, and the size of that.
    Still(Insert, Image, Homography, [u32; 2]),
    Video(Box<Reel>),
}

enum Lower {
    Nothing,
    Still(Vec<u8>),
    Video(Box<Reel>),
}

pub struct Scene<'a> {
    warper: &'a Warper,
    recipe: &'a Recipe,
    stop: &'a AtomicBool,
    upper: Upper,
    lower: Lower,
    /// The colour behind it all, as the output has it.
    background: Color,
    /// The output has no alpha, and nothing was said of what shows through the lowest picture.
    needs_opaque: bool,
    pub notes: Vec<Note>,
}

impl<'a> Scene<'a> {
    /// `like` is the video that leads.
    pub fn new(
        warper: &'a Warper,
        recipe: &'a Recipe,
        stop: &'a AtomicBool,
        top: Top<'_>,
        bottom: Option<Bottom<'_>>,
        like: &Video,
        target: &Target,
    ) -> Result<Self> {
        let (hdr, given) = (like.hdr(), recipe.warp.sampling.background);
        let background = hdr.map_or(Ok(given), |hdr| hdr.color(given))?;
        let needs_opaque = !target.has_alpha() && given == Color::TRANSPARENT && !recipe.warp.as_given;
        let reel = |source: Box<Source>| {
            let video = &source.video;
            let insert = Insert::new(video.size, video.packing, target.packing, lift(video.hdr(), hdr, recipe)?);
            Ok::<_, BatchError>(Box::new(Reel { frames: Frames::new(*source)?, insert, is_taken: false, played: 0.0 }))
        };
        let lower = match bottom {
            None => Lower::Nothing,
            Some(Bottom::Video(source)) => Lower::Video(reel(source)?),
            Some(Bottom::Still(pixels, about)) => {
                let (image, own) = plain(pixels, about)?;
                if needs_opaque && !image.view().is_opaque() {
                    return Err(lacks_alpha());
                }
                let image = lift(own, hdr, recipe)?.map_or(Ok(image.clone()), |hdr| hdr.picture(image.view()))?;
                let image = if image.format().has_alpha() { image.view().over(background.to_array())? } else { image };
                Lower::Still(match target.packing {
                    Packing::Packed(format) => image.view().convert(format)?.as_bytes().into(),
                    Packing::Planes(format) => warper.frame_of_picture(image.view(), format)?,
                })
            }
        };
        let upper = match top {
            Top::Video(source) if recipe.video.loops && matches!(lower, Lower::Video(_)) && !source.video.is_file() => {
                return Err(usage("a pipe cannot be played again; save it as a file for --loop"));
            }
            Top::Video(source) => Upper::Video(reel(source)?),
            Top::Still(still) => {
                let (image, own) = plain(&still.pixels, &still.about)?;
                let (size, packing) = (image.size(), Packing::Packed(image.format()));
                let mut insert = Insert::new(size, packing, target.packing, lift(own, hdr, recipe)?);
                insert.take(warper, image.as_bytes())?;
                Upper::Still(insert, image, still.orientation.homography(size)?, still.size())
            }
        };
        Ok(Self { warper, recipe, stop, upper, lower, background, needs_opaque, notes: Vec::new() })
    }

    /// The video that leads.
    pub fn leading(&mut self) -> Result<&mut Frames> {
        match (&mut self.lower, &mut self.upper) {
            (Lower::Video(reel), _) | (_, Upper::Video(reel)) => Ok(&mut reel.frames),
            _ => Err(usage("neither the input nor what it is drawn onto is video")),
        }
    }

    /// Goes on to the next frame of the output, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        let (stop, recipe, notes) = (self.stop, self.recipe, &mut self.notes);
        let (leading, follower) = match (&mut self.lower, &mut self.upper) {
            (Lower::Video(lower), Upper::Video(upper)) => (lower, Some(upper)),
            (Lower::Video(reel), _) | (_, Upper::Video(reel)) => (reel, None),
            _ => return Ok(false),
        };
        if !leading.advance(stop)? {
            leading.judge_end(recipe, notes)?;
            return Ok(false);
        }
        if let (true, Packing::Packed(format)) =
            (self.needs_opaque && leading.frames.video.has_alpha(), leading.frames.video.packing)
            && !packed(&leading.frames.frame.pixels, leading.frames.video.size, format)?.is_opaque()
        {
            return Err(lacks_alpha());
        }
        follower.into_iter().try_for_each(|follower| follower.follow(leading.frames.seconds(), stop, recipe, notes))?;
        Ok(true)
    }

    pub fn draw(&mut self, output: &mut Buffer, request: &Request<'_>, grid: &ChromaGrid) -> Result<Ran> {
        let (warper, leading) = (self.warper, &self.leading()?.frame);
        output.time = leading.time;
        output.line.clone_from(&leading.line);
        match &mut self.lower {
            Lower::Nothing => {}
            Lower::Still(bytes) => output.pixels.copy_from_slice(bytes),
            Lower::Video(reel) if reel.insert.is_plain() && !reel.frames.video.has_alpha() => {
                output.pixels.copy_from_slice(&reel.frames.frame.pixels);
            }
            Lower::Video(reel) => {
                let same =
                    Warp::new(Homography::IDENTITY, request.size())?.border(Border::Clamp).background(self.background);
                reel.draw(warper, &mut output.pixels, &Request::from(&same), &ChromaGrid::default())?;
            }
        }
        let request = Request { onto: !matches!(self.lower, Lower::Nothing), ..request.background(self.background) };
        match &mut self.upper {
            Upper::Video(reel) => reel.draw(warper, &mut output.pixels, &request, grid),
            Upper::Still(insert, image, to_upright, upright) => {
                let request = request.of_other_pixels(to_upright, *upright)?;
                Ok(insert.draw(warper, image.as_bytes(), &mut output.pixels, &request, grid)?)
            }
        }
    }
}

impl Reel {
    fn advance(&mut self, stop: &AtomicBool) -> Result<bool> {
        self.frames.advance(stop).inspect(|&has_moved| self.is_taken &= !has_moved)
    }

    /// Goes on to the frame that is due after so many seconds. At its end it stays, or starts again.
    fn follow(&mut self, seconds: f64, stop: &AtomicBool, recipe: &Recipe, notes: &mut Vec<Note>) -> Result<()> {
        let is_due = |start: f64| start <= seconds + ROUNDING;
        loop {
            match self.frames.seconds_to_next(stop)? {
                Some(next) if self.frames.count > 0 && !is_due(self.played + next) => return Ok(()),
                Some(_) => _ = self.advance(stop)?,
                None => {
                    self.judge_end(recipe, notes)?;
                    let (end, path) = (self.played + self.frames.seconds_to_end(), self.frames.video.path.clone());
                    if !(recipe.video.loops && is_due(end)) {
                        return Ok(());
                    }
                    // Whole rounds that fall between two frames of the output are passed over.
                    let length = end - self.played;
                    self.played = end + ((seconds + ROUNDING - end) / length).floor() * length;
                    let source = Source::open(Input::open(&path).map_err(|kind| kind.at(&path))?, &path, recipe)?;
                    self.frames = Frames::new(source)?;
                }
            }
        }
    }

    /// Refuses a video that was empty, damaged or cut. Raw frames that end midway are more likely of another size than was
    /// given, and then none of them is right.
    fn judge_end(&mut self, recipe: &Recipe, notes: &mut Vec<Note>) -> Result<()> {
        let Frames { video, count, damage, .. } = &mut self.frames;
        match damage.take() {
            Some(damage) if *count == 0 || video.is_raw() => Err(damage),
            Some(damage) if !recipe.warp.as_given => {
                Err(usage(format!("{damage}. To keep the frames that it has, add --as-given")))
            }
            Some(damage) => {
                notes.push(Note::Video(damage.to_string()));
                Ok(())
            }
            None if *count == 0 && !video.is_raw() => {
                Err(failed(&video.path, FileErrorKind::Video { cause: "it has no frames".into() }))
            }
            None => Ok(()),
        }
    }

    fn draw(&mut self, warper: &Warper, output: &mut [u8], request: &Request<'_>, grid: &ChromaGrid) -> Result<Ran> {
        let pixels = &self.frames.frame.pixels;
        if !std::mem::replace(&mut self.is_taken, true) {
            self.insert.take(warper, pixels)?;
        }
        Ok(self.insert.draw(warper, pixels, output, request, grid)?)
    }
}

fn lacks_alpha() -> BatchError {
    usage("this output cannot hold transparency; give a --background, or end it in .mov, .mkv or .webm")
}

/// A still picture in sRGB, or as it is with its transfer function if it is HDR.
fn plain(pixels: &Supply, about: &About) -> Result<(Image, Option<Hdr>)> {
    let pixels = pixels.clone().into_pixels(1).map_err(|kind| usage(kind.to_string()))?;
    let image = pixels.as_image(&mut about.description.clone())?;
    let converted = about.convert(&image, &About::default())?;
    Ok((converted.as_deref().unwrap_or(&image).clone(), about.description.hdr()))
}

/// The transfer function into which ordinary colours must be brought, so that they look the same in the output.
fn lift(own: Option<Hdr>, output: Option<Hdr>, recipe: &Recipe) -> Result<Option<Hdr>> {
    match own {
        None => Ok(output),
        Some(_) if own == output || recipe.warp.as_given => Ok(None),
        Some(_) => Err(doubtful(
            "a picture or video in HDR would look wrong in this output, and no one conversion is the right one; convert it first",
        )),
    }
}
