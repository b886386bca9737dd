"""Files from independent writers, through the command, and back into independent readers."""

import itertools
import struct
import zlib

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image, ImageCms

SAME = ["--matrix", "1 0 0 0 1 0"]
TYPES = ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f2", "f4", "f8"]


@pytest.fixture
def copy(command, tmp_path):
    """Warps a file by the identity, and gives the output's path and what was said."""

    def run(source, output, *options):
        done = command("warp", source, "-o", output, *SAME, *options)
        assert done.returncode == 0, done.stderr
        return tmp_path / output, done.stderr

    return run


def random_tiff(random, path):
    dtype, bands = np.dtype(random.choice(TYPES)), int(random.choice([1, 1, 2, 3, 4, 5, 9]))
    shape = (*random.integers(1, 70, 2), bands)
    samples = random.integers(0, 256, (*shape[:2], bands * dtype.itemsize), np.uint8)
    # Runs and repeats reach other parts of a decompressor than noise does.
    samples = (samples if random.random() < 0.5 else samples // 128 * 3).view(dtype)
    colors = 3 if bands >= 3 and random.random() < 0.5 else 1
    extra = [int(random.choice([0, 0, 1, 2])), *[0] * bands][: bands - colors][:: int(random.choice([1, -1]))]
    compression = random.choice([None, "zlib", "lzw", "packbits", "zstd", "lzma"])
    is_planar = bands > 1 and random.random() < 0.4
    options = {
        "photometric": "rgb" if colors == 3 else "minisblack",
        "planarconfig": None if bands == 1 else "separate" if is_planar else "contig",
        "extrasamples": extra or None,
        "byteorder": random.choice(["<", ">"]),
        "bigtiff": random.random() < 0.3,
        "compression": compression,
        "predictor": compression is not None and dtype.str[1:] not in ("u8", "i8") and random.random() < 0.5,
        **({"tile": (16, 32)} if random.random() < 0.5 else {"rowsperstrip": int(random.integers(1, 40))}),
    }
    tifffile.imwrite(
        path, samples.transpose(2, 0, 1) if is_planar else samples[..., 0] if bands == 1 else samples, **options
    )
    return samples, colors, extra, options


def test_any_tiff_comes_back_with_the_same_values_and_meanings(copy, tmp_path):
    (tmp_path / "in").mkdir()
    random = np.random.default_rng(16)
    written = [random_tiff(random, tmp_path / "in" / f"{index}.tif") for index in range(600)]
    folder, said = copy("in", "out")
    assert "warning" not in said
    for index, (samples, colors, extra, options) in enumerate(written):
        with tifffile.TiffFile(folder / f"{index}.tif") as file:
            page = file.pages[0]
            assert (page.dtype, list(page.extrasamples), page.photometric) == (samples.dtype, extra, 1 + (colors == 3))
            assert page.asarray().tobytes() == samples.tobytes(), (samples.dtype, samples.shape, options)


@pytest.mark.parametrize("compression", ["raw", "tiff_ccitt", "group3", "group4", "packbits", "tiff_lzw"])
def test_a_bilevel_scan_in_either_bit_order(copy, tmp_path, compression):
    page = np.random.default_rng(2).random((40, 83)) > 0.8
    for order, options in itertools.product((1, 2), (0, 1, 5)):
        if compression != "raw" or order == 1:
            tags = {266: order, **({292: options} if compression == "group3" else {})}
            Image.fromarray(page).save(tmp_path / "fax.tif", compression=compression, tiffinfo=tags)
            assert np.array_equal(Image.open(copy("fax.tif", "out.png")[0]), page * 255)


def test_packed_bits_palettes_inks_and_jpeg_tiles(copy, tmp_path, noise):
    def through(samples, **options):
        tifffile.imwrite(tmp_path / "in.tif", samples, **options)
        return tifffile.imread(copy("in.tif", "out.tif")[0]).astype(int)

    grey = noise[..., 0]
    assert np.array_equal(through(grey >> 4, bitspersample=4), (grey >> 4) * 17)
    assert np.array_equal(through(grey.astype("u2") * 16, bitspersample=12), np.round(grey * (16 * 65535 / 4095)))
    assert np.array_equal(through(grey, photometric="miniswhite"), 255 - grey)
    table = np.random.default_rng(3).integers(0, 256, (3, 256), np.uint16)
    assert np.array_equal(through(grey, photometric="palette", colormap=table * 257), table.T[grey])
    inks = np.dstack([noise, 0 * grey, grey])
    both = through(inks, photometric="separated", planarconfig="contig", extrasamples=[2])
    assert np.array_equal(both, inks)
    assert np.array_equal(Image.open(copy("in.tif", "out.png")[0]), np.dstack([255 - noise, grey]))
    for space in ("rgb", "ycbcr"):
        got = through(
            noise, photometric="rgb", compression="jpeg", compressionargs={"outcolorspace": space}, tile=(32, 32)
        )
        assert np.abs(got - tifffile.imread(tmp_path / "in.tif")).max() <= 1


def test_the_full_picture_is_found_upright_and_missing_tiles_are_zeros(copy, tmp_path, noise):
    with tifffile.TiffWriter(tmp_path / "in.tif", bigtiff=True) as file:
        file.write(noise[::8, ::8], subfiletype=1, subifds=1)
        file.write(noise, extratags=[(274, "H", 1, 6)])
    path, said = copy("in.tif", "out.png")
    assert np.array_equal(Image.open(path), np.rot90(noise, -1)) and not said
    tiles = iter([noise[:16, :16, 0].copy(), None])
    tifffile.imwrite(tmp_path / "in.tif", tiles, shape=(16, 32), dtype="u1", tile=(16, 16))
    assert np.array_equal(Image.open(copy("in.tif", "out.png")[0]), np.pad(noise[:16, :16, 0], ((0, 0), (0, 16))))


def test_a_valid_file_that_is_not_read_is_not_called_damaged(command, tmp_path, noise):
    for options in ({"photometric": "cielab"}, {"compression": "jpeg2000"}, {"compression": "lerc"}):
        tifffile.imwrite(tmp_path / "in.tif", noise, **options)
        assert "is not supported" in command("tilt", "in.tif", "-o", "out.png").stderr


def test_other_formats_say_what_they_lose_of_bands_and_types(copy, tmp_path, noise):
    labels = noise[..., 0].astype("i4") % 3
    tifffile.imwrite(tmp_path / "in.tif", labels)
    path, said = copy("in.tif", "out.png")
    assert np.array_equal(Image.open(path), labels) and "number type" in said
    tifffile.imwrite(tmp_path / "in.tif", labels - 1)
    assert "rescaled" in copy("in.tif", "out.png", "--as-given")[1]
    for bands in (np.dstack([noise, noise[..., 0]]), np.dstack([noise, noise])):
        tifffile.imwrite(tmp_path / "in.tif", bands, photometric="rgb", extrasamples=[0] * (bands.shape[2] - 3))
        path, said = copy("in.tif", "out.png", "--as-given")
        assert np.array_equal(Image.open(path), noise) and said.count("warning") == said.count("bands") == 1


def test_bands_count_towards_the_limit(command, tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", np.zeros((10, 10, 40), "f4"), photometric="minisblack", planarconfig="contig")
    for size, limit, status in (("10x10", 1000, 0), ("10x10", 999, 1), ("11x10", 1000, 1)):
        done = command("tilt", "in.tif", "-o", "out.tif", "--size", size, "--max-pixels", limit)
        assert (done.returncode, "--max-pixels" in done.stderr) == (status, bool(status))


def test_no_data_has_no_weight_and_half_a_georeference_goes(command, copy, tmp_path):
    heights = np.full((40, 40), 1200, "i2")
    heights[10:20, 10:20] = -9999
    tifffile.imwrite(tmp_path / "in.tif", heights, extratags=[(42113, "s", 0, "-9999"), (33550, "d", 3, (1, 1, 0))])
    turn = ["tilt", "in.tif", "-o", "out.tif", "--rotate", 20, "--size", "fit"]
    assert "georeference" in command(*turn).stderr
    with tifffile.TiffFile(tmp_path / "out.tif") as file:
        assert (file.pages[0].nodata, 33550 in file.pages[0].tags) == (-9999, False)
        assert set(file.asarray().flat) == {-9999, 1200}
    command(*turn, "--nodata", "none")
    assert len(set(tifffile.imread(tmp_path / "out.tif").flat)) > 10
    assert "nodata" in copy("in.tif", "out.png")[1]
    assert "nodata cannot be" in command(*turn, "--nodata", "nan").stderr


def test_alpha_can_be_overridden(command, copy, tmp_path, noise):
    Image.fromarray(np.dstack([noise, 0 * noise[..., 0]])).save(tmp_path / "in.png")
    for alpha, keeps_colour in (("straight", False), ("premultiplied", True), ("none", True)):
        assert not command("warp", "in.png", "-o", "out.png", "--matrix", "1 0 .5 0 1 0", "--alpha", alpha).stderr
        out = np.asarray(Image.open(tmp_path / "out.png"))
        assert (out.shape[2], out[..., :3].mean() > 100) == (4, keeps_colour)
    with tifffile.TiffFile(copy("in.png", "out.tif", "--alpha", "premultiplied")[0]) as file:
        assert file.pages[0].extrasamples == (1,)


@pytest.mark.parametrize("suffix", ["png", "jpg", "tif", "bmp"])
def test_a_page_prints_at_its_size(command, copy, tmp_path, noise, suffix):
    def printed(*words):
        said = command(words[0], f"in.{suffix}", "-o", f"out.{suffix}", *words[1:]).stderr
        with Image.open(tmp_path / f"out.{suffix}") as out:
            return out.size, [round(float(dots)) for dots in out.info.get("dpi", (0, 0))], said

    Image.fromarray(noise).save(tmp_path / f"in.{suffix}", dpi=(300, 150))
    assert printed("warp", *SAME) == ((80, 60), [300, 150], "")
    assert printed("tilt", "--rotate", 90, "--size", "fit") == ((60, 80), [150, 300], "")
    assert printed("warp", "--matrix", "2 0 0 0 2 0", "--size", "fit")[1] == [600, 300]
    _, dpi, said = printed("tilt", "--tilt", 30)
    assert max(dpi) <= 1 and "resolution" in said
    page = ["rectify", "--corners", "10,2 50,3 52,58 9,57"]
    assert printed(*page, "--aspect", "letter", "--size", "850x1100") == ((850, 1100), [100, 100], "")
    assert printed(*page, "--aspect", "a4", "--dpi", 150) == ((1240, 1754), [150, 150], "")
    assert "resolution" in copy(f"in.{suffix}", "out.webp")[1]


def with_chunk(path, name, body, before=b"IDAT"):
    data = path.read_bytes()
    at, chunk = (
        data.index(before) - 4,
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body)),
    )
    path.write_bytes(data[:at] + chunk + data[at:])
    return chunk


def test_what_a_png_says_of_its_colours_and_its_turn(copy, tmp_path, noise):
    wide = struct.pack(">8I", 31270, 32900, 70800, 29200, 17000, 79700, 13100, 4600)
    chunks = [(b"gAMA", 100000, True), (b"gAMA", 45455, False), (b"cICP", 0x09100001, True), (b"cHRM", wide, True)]
    for name, body, matters in chunks:
        Image.fromarray(noise).save(tmp_path / "in.png")
        chunk = with_chunk(tmp_path / "in.png", name, body if name == b"cHRM" else struct.pack(">I", body))
        path, said = copy("in.png", "out.png")
        assert chunk in path.read_bytes() and not said
        path, said = copy("in.png", "out.bmp", "--as-given")
        is_hdr = name == b"cICP"
        assert ("colours would look different" in said) == is_hdr
        assert np.array_equal(Image.open(path), noise) == (is_hdr or not matters)
    exif = Image.Exif()
    exif[274] = 6
    with_chunk(tmp_path / "in.png", b"eXIf", exif.tobytes()[6:], before=b"IEND")
    assert np.array_equal(Image.open(copy("in.png", "out.png")[0]), np.rot90(noise, -1))


@pytest.mark.parametrize("bits", [2, 8])
def test_a_mask_keeps_its_palette(command, tmp_path, noise, bits):
    mask = Image.fromarray(noise[:, :77, 0] % 3 + 1)
    mask.putpalette([0, 0, 0, 255, 0, 0, 255, 0, 0, 0, 0, 255])
    mask.save(tmp_path / "in.png", bits=bits)
    shift = ["warp", "in.png", "--matrix", "1 0 5.2 0 1 0", "-o"]
    assert command(*shift, "out.png", "--keep-palette").returncode == 2
    for name in ("out.png", "out.tif"):
        assert not command(*shift, name, "--filter", "nearest").stderr
        with Image.open(tmp_path / name) as out:
            assert (out.mode, out.getpalette()[:12]) == ("P", mask.getpalette()[:12])
            assert np.array_equal(out, np.pad(mask, ((0, 0), (5, 0)))[:, :77])


def test_renders(copy, tmp_path, noise):
    def write(channels, **header):
        OpenEXR.File({"type": OpenEXR.scanlineimage, **header}, channels).write(str(tmp_path / "in.exr"))

    color = noise.astype("f2") / 64
    planes = {letter: color[..., index].copy() for index, letter in enumerate("RGB")}
    write({"Y": planes["G"]})
    assert np.array_equal(tifffile.imread(copy("in.exr", "out.tif")[0]), planes["G"])
    passes = {f"View.AO.{letter}": 0 * plane for letter, plane in planes.items()}
    write({**passes, **{f"View.Combined.{letter}": plane for letter, plane in planes.items()}, "Z": planes["R"]})
    path, said = copy("in.exr", "out.tif")
    assert np.array_equal(tifffile.imread(path), color) and "left out" in said
    aces = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, 0.32168, 0.33767)
    write(planes, chromaticities=aces)
    path, said = copy("in.exr", "out.exr")
    assert np.allclose(OpenEXR.File(str(path)).header()["chromaticities"], aces) and not said
    said = copy("in.exr", "out.png", "--as-given")[1]
    assert "clipped" in said and "primaries" not in said and "rounded" not in said


def test_a_placed_picture_takes_the_profile_under_it(command, tmp_path, noise):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = srgb.replace(b"rXYZ", b"?XYZ").replace(b"gXYZ", b"rXYZ").replace(b"?XYZ", b"gXYZ")
    Image.new("RGB", (9, 9), (200, 60, 10)).save(tmp_path / "top.png")
    for profile, mode, expected in (
        (srgb, "RGB", (200, 60, 10)),
        (swapped, "RGB", (60, 200, 10)),
        (srgb[:16] + b"GRAY" + srgb[20:], "L", (200, 60, 10)),
    ):
        Image.fromarray(noise).convert(mode).save(tmp_path / "under.png", icc_profile=profile)
        done = command("place", "top.png", "-o", "out.png", "--onto", "under.png", "--corners", "0,0 9,0 9,9 0,9")
        assert not done.stderr
        assert np.abs(np.asarray(Image.open(tmp_path / "out.png"), int)[4, 4] - expected).max() <= 1


def test_an_output_that_its_format_cannot_hold_is_refused_before_the_warp(command, tmp_path, noise):
    Image.fromarray(noise).save(tmp_path / "in.png")
    # The reference would take minutes over this many pixels.
    done = command("warp", "in.png", "-o", "out.jpg", *SAME, "--size", "70000x9000", "--backend", "reference")
    assert done.returncode != 0 and "70000" in done.stderr
    assert not (tmp_path / "out.jpg").exists()
