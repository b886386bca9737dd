"""Counts the instructions of the shaders for graphics cards, by AMD's compiler. These are counts, never times.

`benches/run instructions` may be followed by workloads.
A workload is rectify, place, thumbnail, or a number: a photo's quad, flattened with that shrink. 2t20 is such a
quad, turned by 20 degrees.
"""

import json
import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import trips
from listing import Shader, compile_shader
from timing import table

HERE = Path(__file__).parent
RADII = {"Nearest": 0, "Linear": 1, "Cubic": 2, "Lanczos3": 3, "Kaiser": 3}
FORMATS = {"grey u8": "u8 1", "RGB u8": "u8 3", "RGBA u8": "u8 4", "RGB u16": "u16 3", "RGBA f32": "f32 4"}


class Pictures(NamedTuple):
    """The pixels of a warp's output, and the bytes of that and of the source under it."""

    pixels: int
    bytes: int


class Counter:
    def __init__(self, folder: Path):
        self.folder, self.compiler = folder, folder / "compile_shader"
        self.shaders: dict[bytes, Shader] = {}
        subprocess.run(["cc", "-o", self.compiler, HERE / "compile_shader.c", "-lvulkan"], check=True)
        # The counts are the same in any profile, and this is the build of the tests.
        build = "cargo build --locked --workspace --bench dispatches --message-format json"
        messages = subprocess.run(build.split(), check=True, stdout=subprocess.PIPE).stdout.splitlines()
        self.program = next(filter(None, (json.loads(line).get("executable") for line in reversed(messages))))

    def dispatches(self, arguments: str) -> Iterator[tuple[Shader, trips.Dispatch, Pictures]]:
        """Those of one warp. dispatches.rs describes the arguments."""
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            pictures = Pictures(*map(int, subprocess.check_output([self.program, folder, *arguments.split()]).split()))
            for path in Path(folder).glob("*.txt"):
                variant, grid, words = path.read_text().splitlines()
                # The input's fields come first, and are the ones that are kept.
                fields = dict(reversed(re.findall(r"(\w+): (\w+)", variant)))
                bindings = "b" + "bt"[fields["storage"] == "Texture"] + "bs"[fields["sink"] == "Texture"] + "bbbbbbt"
                spirv = path.with_suffix(".spv")
                if spirv.read_bytes() not in self.shaders:
                    self.shaders[spirv.read_bytes()] = compile_shader(self.compiler, spirv, bindings)
                # `CAPACITY` of draw_staged.wgsl, where the output is RGB8.
                capacity = 12_704 // (4 * int(fields["channels"]))
                tiles = np.array(json.loads(words), np.uint32).view(trips.TILE)
                facts = RADII[fields["filter"]], fields["border"] == "Some", capacity, math.prod(json.loads(grid))
                yield self.shaders[spirv.read_bytes()], trips.Dispatch(fields["kernel"], *facts, tiles), pictures

    def per_pixel(self, arguments: str) -> float:
        calls = self.dispatches(arguments)
        return sum(trips.instructions(shader.body, call) / pictures.pixels for shader, call, pictures in calls)

    def traffic(self, arguments: str) -> list[str]:
        """For RGB8: the dispatches, and the bytes that they move beside those of the pictures."""
        calls = list(self.dispatches(arguments))
        moved, own = sum(trips.bytes_moved(call) for _, call, _ in calls), calls[0][2].bytes
        return [str(len(calls)), f"{moved / 1e6:.0f} MB", f"{own / 1e6:.0f} MB", f"**{moved / own:.2f}**"]

    def per_tap(self, arguments: str, at_border: bool) -> str:
        calls = (call for call in self.dispatches(arguments) if call[1].kind in ("Staged", "Footprint"))
        shader, dispatch, _ = next(call for call in calls if call[1].at_border == at_border)
        return f"{trips.tap(shader.body, dispatch.kind):.1f}"


def main(counter: Counter, workloads: list[str]) -> None:
    names = workloads or ["2", "2t20", "8", "rectify", "place", "thumbnail"]
    labels = [f"shrinking by {name.replace('t', ', turned by ')}" if name[0].isdigit() else name for name in names]
    counts = ([f"{counter.per_pixel(f'{name} {filter} u8 3'):.0f}" for filter in ("kaiser", "cubic")] for name in names)
    rows = [[label, *both] for label, both in zip(labels, counts, strict=True)]
    table("Instructions for an output pixel of RGB8", ["", "kaiser", "cubic"], rows)
    rows = [[label, *counter.traffic(f"{name} kaiser u8 3")] for label, name in zip(labels, names, strict=True)]
    table("Device memory with kaiser", ["", "Dispatches", "Moved", "The pictures", "Ratio"], rows)
    if not workloads:
        ways = {
            "Inside the source": ("cubic {}", False),
            "At a border": ("cubic {}", True),
            "lanczos3 in linear light, at a border": ("lanczos3 {} light", True),
            "Direct, at a border": ("cubic {} direct", True),
        }
        rows = [
            [label, *(counter.per_tap(f"small {way.format(format)}", border) for format in FORMATS.values())]
            for label, (way, border) in ways.items()
        ]
        table("Instructions for a tap", ["", *FORMATS], rows)
    spills, registers = (
        max(getattr(shader, fact) for shader in counter.shaders.values()) for fact in ("spills", "registers")
    )
    print(f"\n{len(counter.shaders)} shaders: at most {spills} spills and {registers} vector registers")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Counter(Path(scratch)), sys.argv[1:])
