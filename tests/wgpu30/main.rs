//! The suite's GPU tests, on wgpu 30. This crate poses as `quadwarp`, with that version's modules under the usual names.

extern crate quadwarp as library;
extern crate self as quadwarp;

pub use library::{gpu30 as gpu, wgpu30 as wgpu, *};

#[path = "../suite/agreement.rs"]
mod agreement;
#[path = "../suite/device_mosaics.rs"]
mod device_mosaics;
#[path = "../suite/device_tensors.rs"]
mod device_tensors;
#[path = "../suite/drawing.rs"]
mod drawing;
#[path = "../suite/engine.rs"]
mod engine;
#[path = "../suite/lenses.rs"]
mod lenses;
#[path = "../suite/mosaics.rs"]
mod mosaics;
#[path = "../suite/passes.rs"]
mod passes;
#[path = "../suite/recording.rs"]
mod recording;
#[path = "../suite/requests.rs"]
mod requests;
#[path = "../suite/shaders.rs"]
mod shaders;
#[path = "../suite/sources.rs"]
mod sources;
#[path = "../suite/support.rs"]
#[allow(dead_code, reason = "the rest of the suite uses it")]
mod support;
#[path = "../suite/tables.rs"]
mod tables;
#[path = "../suite/tensors.rs"]
mod tensors;
#[path = "../suite/texels.rs"]
mod texels;
#[path = "../suite/textures.rs"]
mod textures;
mod version;
#[path = "../suite/walks.rs"]
mod walks;
