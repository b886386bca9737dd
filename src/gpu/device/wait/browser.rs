//! A browser drives the device itself, and nothing may block or start a thread there.

use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use futures_channel::oneshot;

use super::super::context;
use super::super::wgpu;
use super::Submission;
use crate::Result;
use crate::error::GpuError;

/// The result of a future that has nothing to wait for.
pub fn finish<T>(future: impl Future<Output = Result<T>>) -> Result<T> {
    match std::pin::pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(result) => result,
        Poll::Pending => {
            Err(GpuError::Unusable { cause: "a browser cannot wait for it; use the `_async` calls".into() }.into())
        }
    }
}

/// Error scopes are promises here, so errors go to the browser's console. Work that was refused leaves
/// no completion counter, and fails where its pixels are read back.
pub fn catch<T, E: From<GpuError>>(
    _: &wgpu::Device,
    _: &[wgpu::ErrorFilter],
    work: impl FnOnce() -> Result<T, E>,
) -> Result<T, E> {
    work()
}

/// The buffers that are being mapped. A map is done only after the work that uses its buffer.
pub struct Pending(Vec<oneshot::Receiver<Result<(), wgpu::BufferAsyncError>>>);

impl Pending {
    pub fn new(_: Vec<Submission>) -> Self {
        Self(Vec::new())
    }

    pub fn map(&mut self, buffer: &wgpu::Buffer, mode: wgpu::MapMode, bytes: u64) {
        let (sender, receiver) = oneshot::channel();
        buffer.map_async(mode, ..bytes, move |result| drop(sender.send(result)));
        self.0.push(receiver);
    }
}

pub struct Waiter(Arc<context::Context>);

impl Waiter {
    pub(crate) fn start(context: Arc<context::Context>) -> Result<Self> {
        Ok(Self(context))
    }

    pub async fn wait(&self, pending: Pending) -> Result<()> {
        for map in pending.0 {
            let is_mapped = matches!(map.await, Ok(Ok(())));
            let lost = || GpuError::Lost { cause: "the browser could not map a buffer".into() }.into();
            self.0.attempt(|| is_mapped.then_some(()).ok_or_else(lost))?;
        }
        Ok(())
    }
}
