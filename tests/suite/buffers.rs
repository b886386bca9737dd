//! Views, strides, threads, and staying inside the caller's memory.

use quadwarp::image::{DynamicImage, Rgb, RgbImage, Rgba, RgbaImage};
use quadwarp::{Backend, Error, Filter, ImageView, ImageViewMut, PixelFormat, SimdLevel, Warp, Warper};

use crate::support::*;

#[test]
fn strided_and_unaligned_views_give_the_packed_result_and_keep_their_gaps() {
    for ((name, warper), format) in
        all_backends().flat_map(|backend| [1, 6, 11].map(|index| (backend, formats()[index])))
    {
        let (source, warp) = (
            noise([37, 29], format),
            Warp::place([37, 29], Random(2).quad([1.0, 1.0], [50.0, 30.0]), [53, 35]).unwrap(),
        );
        let [stride, output_stride] = [37, 53].map(|width| width * format.bytes() + 5);
        let mut padded = vec![0xee; 1 + 29 * stride];
        source
            .view()
            .rows()
            .zip(padded[1..].chunks_mut(stride))
            .for_each(|(row, padded)| padded[..row.len()].copy_from_slice(row));
        let mut bytes = vec![0xee; 3 + 35 * output_stride];
        let mut output = ImageViewMut::from_bytes(&mut bytes[3..], [53, 35], format, output_stride).unwrap();
        warper
            .warp_into(ImageView::from_bytes(&padded[1..], [37, 29], format, stride).unwrap(), &mut output, &warp)
            .unwrap();
        let got = ImageView::from_bytes(&bytes[3..], [53, 35], format, output_stride).unwrap().convert(format).unwrap();
        assert_within(&got, &warper.warp(&source, &warp).unwrap(), tolerance(format, false), name);
        assert!(bytes[3..].chunks(output_stride).all(|row| row.ends_with(&[0xee; 5])), "{name}");
    }
}

#[test]
fn an_output_that_does_not_fit_is_refused_and_unchanged() {
    let (source, warp) = (noise([8, 8], PixelFormat::RGB8), resize([8, 8], [5, 5]));
    for (name, warper) in all_backends() {
        for (size, format) in [([5, 5], PixelFormat::GRAY8), ([5, 6], PixelFormat::RGB8), ([5, 5], formats()[6])] {
            let mut output = noise(size, format);
            let error = warper.warp_into(&source, &mut output, &warp).unwrap_err();
            assert!(
                matches!(error, Error::OutputFormat { .. } | Error::OutputSize { .. }) && output == noise(size, format),
                "{name}"
            );
        }
    }
    assert_eq!(
        ImageViewMut::new(&mut [0u8; 74], [5, 5], 3).unwrap_err(),
        Error::BufferLength { needed: 75, found: 74 }
    );
    assert_eq!(ImageView::with_stride(&[0u16; 99], [5, 5], 3, 14).unwrap_err(), Error::Stride { stride: 28, row: 30 });
    assert!(matches!(ImageView::with_stride(&[0f32; 99], [5, 5], 3, usize::MAX), Err(Error::BufferLength { .. })));
    assert_eq!(ImageView::new(&[0u8; 5], [1, 1], 5).unwrap_err(), Error::Channels { found: 5 });
    for size in [[0, 5], [u32::MAX, 1], [1 << 20, 1 << 20]] {
        assert!(matches!(Warp::new(quadwarp::Homography::IDENTITY, size), Err(Error::Size { .. })));
    }
}

#[test]
fn types_of_the_image_crate_come_back_as_they_went_in() {
    let (warper, photo) = (Warper::new(), RgbImage::from_pixel(9, 7, Rgb([1, 2, 3])));
    let expected = RgbImage::from_pixel(4, 5, Rgb([1, 2, 3]));
    assert_eq!(warper.warp(&photo, &resize([9, 7], [4, 5])).unwrap(), expected);
    let deep = DynamicImage::from(DynamicImage::from(photo.clone()).to_rgb16());
    assert_eq!(
        warper.warp(&deep, &resize([9, 7], [4, 5])).unwrap().as_rgb16(),
        Some(&DynamicImage::from(expected).to_rgb16())
    );
    let mut with_alpha = RgbaImage::new(2, 1);
    warper.warp_into(&photo, &mut with_alpha, &shift([1.0, 0.0], [2, 1])).unwrap();
    assert_eq!(with_alpha.pixels().collect::<Vec<_>>(), [&Rgba([0; 4]), &Rgba([1, 2, 3, 255])]);
    assert!(matches!(warper.warp(RgbImage::new(0, 0), &shift([0.0; 2], [1, 1])), Err(Error::Size { .. })));
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let (source, warp) = (noise([700, 500], formats()[10]), crate::agreement::floor([700, 500], [333, 250], 0.1));
    let placed = Warp::place([700, 500], Random(1).quad([20.0, 20.0], [520.0, 300.0]), [600, 380]).unwrap();
    for warp in [warp, placed.filter(Filter::Kaiser)] {
        let with = |threads| {
            Warper::builder().backend(Backend::Cpu).threads(threads).build().unwrap().warp(&source, &warp).unwrap()
        };
        assert!([2, 7].map(with) == [with(1), with(1)]);
    }
}

#[test]
fn a_simd_level_that_is_missing_is_an_error() {
    let level = *SimdLevel::ALL.iter().find(|level| !level.is_available()).unwrap();
    assert_eq!(Warper::builder().simd(level).build().unwrap_err(), Error::SimdUnavailable { level });
}

/// Bytes that touch a page which faults, at their start or their end.
#[cfg(unix)]
fn guarded(length: usize, at_end: bool) -> &'static mut [u8] {
    const PAGE: usize = 1 << 16;
    let inner = length.next_multiple_of(PAGE);
    // SAFETY: the mapping is fresh and never unmapped, and the slice lies in its accessible part.
    unsafe {
        let start = libc::mmap(
            std::ptr::null_mut(),
            inner + 2 * PAGE,
            libc::PROT_NONE,
            libc::MAP_PRIVATE | libc::MAP_ANON,
            -1,
            0,
        );
        assert_eq!(libc::mprotect(start.byte_add(PAGE), inner, libc::PROT_READ | libc::PROT_WRITE), 0);
        std::slice::from_raw_parts_mut(start.cast::<u8>().add(PAGE + if at_end { inner - length } else { 0 }), length)
    }
}

#[test]
#[cfg(unix)]
fn no_kernel_leaves_its_buffers() {
    let mut random = Random(5);
    for (format, size, at_end) in formats()
        .into_iter()
        .flat_map(|format| [[1, 1], [3, 2], [67, 41]].map(|size| [(format, size, true), (format, size, false)]))
        .flatten()
    {
        let image = noise(size, format);
        let (source, output) = (guarded(image.as_bytes().len(), at_end), guarded(45 * 19 * format.bytes(), at_end));
        source.copy_from_slice(image.as_bytes());
        let source = ImageView::from_bytes(source, size, format, size[0] as usize * format.bytes()).unwrap();
        let mut output = ImageViewMut::from_bytes(output, [45, 19], format, 45 * format.bytes()).unwrap();
        for ((_, warper), &filter) in
            CPUS.iter().flat_map(|backend| Filter::ALL.iter().map(move |filter| (backend, filter)))
        {
            // Each corner of the source in turn, enlarged and shrunk, and then all of it.
            for (corner, zoom) in [[0.0, 0.0], [1.0, 1.0], [0.5, 0.5]]
                .into_iter()
                .zip([30.0, 30.0, 0.4])
                .chain([([1.0, 1.0], 2.0), ([0.5, 0.5], 0.1)])
            {
                let quad = random
                    .quad([22.0 - 45.0 * zoom * corner[0], 9.0 - 30.0 * zoom * corner[1]], [45.0 * zoom, 30.0 * zoom]);
                for warp in [
                    Warp::place(size, quad, [45, 19]).unwrap(),
                    resize(size, [45, 19]),
                    shift([45.0 - f64::from(size[0]), 19.0 - f64::from(size[1])], [45, 19]),
                ] {
                    assert!(
                        warper
                            .warp_into(
                                source,
                                &mut output,
                                &warp.filter(filter).border(random.pick(quadwarp::Border::ALL))
                            )
                            .is_ok()
                    );
                }
            }
        }
    }
}
