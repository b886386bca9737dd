//! The frames of an open video, one after another or by their times. A thread reads the next while this one is warped.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use super::source::{Buffer, Source, Video};
use crate::batch::BatchError;
use crate::batch::error::{Result, failed};
use crate::files::FileErrorKind;
use crate::files::ffmpeg::Child;

/// How often a reader that waits for a slow pipe looks whether the batch was stopped.
const PATIENCE: Duration = Duration::from_millis(50);

/// A video that is being read.
pub struct Frames {
    pub video: Video,
    /// The frame at hand, and how many there have been.
    pub frame: Buffer,
    pub count: u64,
    /// Why it ended early, or what the decoder complained of.
    pub damage: Option<BatchError>,
    /// The frame after it, once that has been looked at.
    next: Option<Buffer>,
    /// The times of the first frame, and of the one before that at hand.
    first_time: i64,
    earlier_time: Option<i64>,
    decoder: Option<Child>,
    to_reader: Sender<Buffer>,
    filled: Receiver<Result<Option<Buffer>>>,
}

impl Frames {
    /// Starts to read. The thread is not waited for, since a pipe may never give it another byte.
    pub fn new(Source { video, mut reader, decoder }: Source) -> Result<Self> {
        let ((to_reader, free), (to_warper, filled)) = (mpsc::channel::<Buffer>(), mpsc::channel());
        let (frame, path) = (Buffer::new(video.packing, video.size)?, video.path.clone());
        drop(to_reader.send(Buffer::new(video.packing, video.size)?));
        let read_all = move || {
            for (number, mut frame) in (1..).zip(free) {
                let is_whole = reader.read(&mut frame, number, &path);
                let is_last = !matches!(is_whole, Ok(true));
                if to_warper.send(is_whole.map(|is_whole| is_whole.then_some(frame))).is_err() || is_last {
                    break;
                }
            }
        };
        std::thread::Builder::new().spawn(read_all).map_err(|error| failed(&video.path, error))?;
        let (count, damage, next, first_time, earlier_time) = Default::default();
        Ok(Self { video, frame, count, damage, next, first_time, earlier_time, decoder, to_reader, filled })
    }

    /// The seconds from the first frame to the one at hand.
    pub fn seconds(&self) -> f64 {
        (self.frame.time - self.first_time) as f64 * self.video.time_base.value()
    }

    /// The seconds from the first frame to the end of the one at hand, were that the last.
    pub fn seconds_to_end(&self) -> f64 {
        // A stated rate may be the mean of uneven frames, but their last gap may be a long pause.
        let gap = self.earlier_time.map(|earlier| (self.frame.time - earlier) as f64 * self.video.time_base.value());
        let nominal = self.video.rate.inverse().value();
        self.seconds() + gap.filter(|&gap| gap > 0.0 && gap < 0.9 * nominal).unwrap_or(nominal)
    }

    /// The seconds from the first frame to the next one. `None` at the end.
    pub fn seconds_to_next(&mut self, stop: &AtomicBool) -> Result<Option<f64>> {
        self.look_ahead(stop)?;
        Ok(self.next.as_ref().map(|next| (next.time - self.first_time) as f64 * self.video.time_base.value()))
    }

    /// Goes on to the next frame, if there is a whole one. Else the frame at hand stays.
    pub fn advance(&mut self, stop: &AtomicBool) -> Result<bool> {
        self.look_ahead(stop)?;
        let Some(next) = self.next.take() else { return Ok(false) };
        self.first_time = if self.count == 0 { next.time } else { self.first_time };
        self.earlier_time = (self.count > 0).then_some(self.frame.time);
        drop(self.to_reader.send(std::mem::replace(&mut self.frame, next)));
        self.count += 1;
        Ok(true)
    }

    fn look_ahead(&mut self, stop: &AtomicBool) -> Result<()> {
        let path = &self.video.path;
        while self.next.is_none() {
            match self.filled.recv_timeout(PATIENCE) {
                _ if stop.load(Ordering::Relaxed) => {
                    return Err(failed(path, io::Error::from(io::ErrorKind::Interrupted)));
                }
                Ok(Ok(Some(frame))) => self.next = Some(frame),
                Ok(end) => self.damage = end.err(),
                Err(RecvTimeoutError::Timeout) => {}
                // The reader has closed its pipe by now, so the decoder cannot be waiting to write.
                Err(RecvTimeoutError::Disconnected) => {
                    let said = self.decoder.take().map(Child::finish).transpose().map_err(|kind| failed(path, kind))?;
                    let damage = |said| FileErrorKind::Ffmpeg { cause: format!("the video is damaged or cut; {said}") };
                    self.damage = said.flatten().map(|said| failed(path, damage(said))).or(self.damage.take());
                    break;
                }
            }
        }
        Ok(())
    }
}
