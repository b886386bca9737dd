//! Nothing completes on a native device until somebody polls it. One thread for each device does
//! that, so the futures work on any executor and never block it.

use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

use futures_channel::oneshot;

use super::super::context::Context;
use super::super::wgpu;
use super::Submission;
use crate::error::GpuError;
use crate::{Error, Result};

/// Runs a future to its end.
pub fn finish<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
    pollster::block_on(future)
}

/// Runs `work`, and returns the first error of these kinds that wgpu raises meanwhile, by their order.
pub fn catch<T, E: From<GpuError>>(
    device: &wgpu::Device,
    kinds: &[wgpu::ErrorFilter],
    work: impl FnOnce() -> Result<T, E>,
) -> Result<T, E> {
    /// One scope in each call, so that a panic drops them in the reverse order, as wgpu demands.
    fn within<T>(
        device: &wgpu::Device,
        kinds: &[wgpu::ErrorFilter],
        work: impl FnOnce() -> T,
    ) -> (T, Option<wgpu::Error>) {
        let Some((&last, others)) = kinds.split_last() else { return (work(), None) };
        let scope = device.push_error_scope(last);
        let (result, inner) = within(device, others, work);
        (result, inner.or(pollster::block_on(scope.pop())))
    }
    let (result, error) = within(device, kinds, work);
    error.map_or(result, |error| Err(GpuError::from(error).into()))
}

/// Submissions, and the buffers that are being mapped after them.
pub struct Pending {
    submissions: Vec<Submission>,
    maps: Vec<mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>>,
    /// A caller may drop its future, and with it these. wgpu 30 would then abort the map, which looks like a lost device.
    buffers: Vec<wgpu::Buffer>,
}

impl Pending {
    pub fn new(submissions: Vec<Submission>) -> Self {
        Self { submissions, maps: Vec::new(), buffers: Vec::new() }
    }

    pub fn map(&mut self, buffer: &wgpu::Buffer, mode: wgpu::MapMode, bytes: u64) {
        let (sender, receiver) = mpsc::channel();
        buffer.map_async(mode, ..bytes, move |result| drop(sender.send(result)));
        self.maps.push(receiver);
        self.buffers.push(buffer.clone());
    }

    fn wait(self, context: &Context) -> Result<()> {
        let timed_out = || Error::from(context.give_up());
        let lost = |cause: String| Error::from(context.fault.get_or_init(|| GpuError::Lost { cause }).clone());
        for index in self.submissions {
            let wait = wgpu::PollType::Wait { submission_index: index, timeout: Some(context.timeout) };
            context.attempt(|| match context.device.poll(wait) {
                Ok(_) => Ok(()),
                Err(wgpu::PollError::Timeout) => Err(timed_out()),
                Err(error) => Err(lost(error.to_string())),
            })?;
        }
        // Another thread's poll may be the one that runs the callbacks.
        self.maps.iter().try_for_each(|map| match map.recv_timeout(context.timeout) {
            Ok(mapped) => mapped.map_err(|error| lost(error.to_string())),
            Err(_) => Err(timed_out()),
        })
    }
}

pub struct Waiter {
    requests: Option<mpsc::Sender<(Pending, oneshot::Sender<Result<()>>)>>,
    thread: Option<JoinHandle<()>>,
}

impl Waiter {
    pub(crate) fn start(context: Arc<Context>) -> Result<Self> {
        let (requests, queue) = mpsc::channel::<(Pending, oneshot::Sender<Result<()>>)>();
        let serve = move || queue.into_iter().for_each(|(pending, reply)| drop(reply.send(pending.wait(&context))));
        let thread = std::thread::Builder::new().name("quadwarp-gpu".into()).spawn(serve);
        let thread = thread.map_err(|error| Error::Threads { cause: error.to_string() })?;
        Ok(Self { requests: Some(requests), thread: Some(thread) })
    }

    pub async fn wait(&self, pending: Pending) -> Result<()> {
        let (reply, answer) = oneshot::channel();
        // If the thread is gone, the reply is dropped with the request and the answer says so.
        drop(self.requests.as_ref().map(|requests| requests.send((pending, reply))));
        answer
            .await
            .unwrap_or_else(|_| Err(GpuError::Lost { cause: "the thread that polls it has stopped".into() }.into()))
    }
}

impl Drop for Waiter {
    /// Joins the thread, so that it cannot be closing the device while the process exits.
    fn drop(&mut self) {
        self.requests = None;
        if let Some(thread) = self.thread.take().filter(|thread| thread.thread().id() != std::thread::current().id()) {
            drop(thread.join());
        }
    }
}
