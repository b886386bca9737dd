//! What a job's output is: raw frames, Y4M, or a container with its encoder. That decides how its frames are packed.

use super::source::Video;
use crate::batch::Job;
use crate::batch::error::{Result, failed, usage};
use crate::files::ffmpeg::{Container, Encoder, is_container};
use crate::files::{Format, y4m};
use crate::video::{Chroma, Packing};

pub enum Kind {
    Raw,
    Y4m,
    Encoded(Container, Encoder),
}

pub struct Target {
    pub kind: Kind,
    pub packing: Packing,
    /// What the width and the height must be multiples of.
    pub steps: [u32; 2],
}

impl Target {
    /// For frames like those of a video. With `has_alpha` they keep their transparency, if the output can hold that.
    pub fn of(job: &Job, like: &Video, has_alpha: bool) -> Result<Self> {
        let (container, options) = (Container::from_path(&job.output), &job.recipe.video);
        let is_picture = job.recipe.format.is_some() || Format::from_path(&job.output).is_ok();
        if (is_container(&job.output) && container.is_none()) || (is_picture && !like.is_raw()) {
            return Err(usage(format!(
                "{} is video; end the output in .y4m, .mp4, .mov, .mkv or .webm",
                like.path.display()
            )));
        } else if container.is_none() && (options.codec.is_some() || options.crf.is_some()) {
            return Err(usage("codec and crf are for an output that ends in .mp4, .mov, .mkv or .webm"));
        } else if container.is_none() && like.is_raw() && !y4m::is_named(&job.output) {
            return Ok(Self { kind: Kind::Raw, packing: like.packing, steps: [1, 1] });
        }
        let planes = like.planes().filter(|planes| planes.chroma != Chroma::Nv12);
        let planes =
            planes.ok_or_else(|| usage("Y4M and ffmpeg cannot take these raw frames; give them as yuv420p or gray"))?;
        let Some(container) = container else {
            return Ok(Self { kind: Kind::Y4m, packing: Packing::Planes(planes), steps: [1, 1] });
        };

        let encoder = match &options.codec {
            Some(name) => Encoder::named(name),
            None => Encoder::suited(container, planes.depth, like.hdr().is_some(), has_alpha),
        };
        let encoder = encoder.and_then(|encoder| options.crf.into_iter().try_fold(encoder, Encoder::with_crf));
        let encoder = encoder.map_err(|kind| failed(&job.output, kind))?;
        let keeps_alpha = has_alpha && encoder.alpha_format().is_some();
        Ok(Self {
            packing: if keeps_alpha { like.packing } else { Packing::Planes(planes) },
            // An encoder that was named may halve chroma that came whole.
            steps: match options.codec {
                _ if keeps_alpha || !encoder.needs_even_size() => [1, 1],
                Some(_) => [2, 2],
                None if ["libx264", "libx265"].contains(&encoder.name) => planes.subsampling(1),
                None => [2, 2],
            },
            kind: Kind::Encoded(container, encoder),
        })
    }

    pub fn has_alpha(&self) -> bool {
        matches!(self.packing, Packing::Packed(format) if format.has_alpha())
    }
}

/// The part of a frame of this size that is written.
pub fn kept_size(size: [u32; 2], steps: [u32; 2]) -> [u32; 2] {
    [0, 1].map(|axis| size[axis] / steps[axis] * steps[axis])
}
