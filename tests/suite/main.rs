//! The integration tests, as one program so that they link once.

mod agreement;
mod arrays;
mod batches;
mod boxes;
mod buffers;
mod calibrations;
mod cameras;
mod clips;
mod command;
mod device_tensors;
mod drawing;
mod engine;
#[cfg(target_os = "linux")]
mod faults;
mod files;
mod fits;
mod geometry;
mod lattice;
mod lenses;
mod limits;
mod quality;
mod recording;
mod sampling;
mod shaders;
mod shell;
mod sources;
mod stored;
mod support;
mod symmetry;
mod tables;
mod tensors;
mod texels;
mod textures;
mod typed_text;
mod version;
mod video;
