//! The engine that runs warps, on WebGPU or on the CPU.

use std::rc::Rc;

use js_sys::{Promise, Uint8ClampedArray};
use quadwarp::gpu::{Gpu, GpuOptions};
use quadwarp::{Backend, Image, PixelFormat, Remap, Request, Task, Warper};
use wasm_bindgen::prelude::*;
use web_sys::OffscreenCanvas;

use crate::canvas::Canvas;
use crate::picture::Picture;
use crate::recipe::Warp;
use crate::{Result, fault};

#[wasm_bindgen]
pub struct Engine {
    warper: Rc<Warper>,
    canvas: Option<Canvas>,
}

#[wasm_bindgen]
impl Engine {
    pub fn on_cpu() -> Self {
        Self { warper: Rc::default(), canvas: None }
    }

    /// `draw` draws on this canvas.
    pub async fn on_gpu(canvas: OffscreenCanvas) -> Result<Engine> {
        let gpu = Gpu::open_async(&GpuOptions::new()).await?;
        let warper = Warper::builder().backend(Backend::Gpu).gpu(gpu.clone()).build()?;
        Ok(Self { warper: Rc::new(warper), canvas: Some(Canvas::new(gpu, canvas)?) })
    }

    /// Promises the result's bytes. With `table`, which is all of x and then all of y, the warp gives only the size and the sampling.
    pub fn run(
        &self,
        picture: &Picture,
        warp: &Warp,
        under: Option<js_sys::Uint8Array>,
        table: Option<Vec<f32>>,
        nodes: Option<Vec<u32>>,
    ) -> Promise {
        let (warper, source) = (Rc::clone(&self.warper), Rc::clone(&picture.0));
        let (resolved, is_relative, warp) = (warp.resolved.clone(), warp.is_relative, warp.resolved.warp);
        let work = async move {
            let mut output = Image::new(warp.size(), PixelFormat::RGBA8)?;
            under.as_ref().inspect(|under| under.copy_to(output.as_bytes_mut()));
            let (source, pixels) = (source.image.view(), output.view_mut());
            let nodes = nodes.and_then(|nodes| nodes.try_into().ok()).unwrap_or(warp.size());
            let request = match table.as_ref().map(|table| table.split_at(table.len() / 2)) {
                Some((x, y)) => {
                    Request::from(&Remap::mesh(x, y, nodes, warp.size())?.relative(is_relative).sampled_like(&warp))
                }
                None => resolved.request(),
            };
            let request = if under.is_some() { request.onto() } else { request };
            warper.warp_many_async(&mut [Task::new(source, pixels, request)?]).await?;
            Result::Ok(Uint8ClampedArray::from(output.as_bytes()))
        };
        wasm_bindgen_futures::future_to_promise(async { Ok(work.await?.into()) })
    }

    pub fn has_failed(&self) -> bool {
        self.warper.gpu().is_some_and(|gpu| gpu.has_failed())
    }

    pub fn draw(&self, picture: &Picture, warp: &Warp) -> Result<()> {
        self.canvas
            .as_ref()
            .ok_or_else(|| fault("the CPU has no canvas of its own"))?
            .draw(&picture.0, &warp.resolved.warp)
    }
}
