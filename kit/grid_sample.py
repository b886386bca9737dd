"""Times PyTorch's `grid_sample` on the workloads of `quadwarp bench`, with the pixels already on the device.

It does not anti-alias. `--quick` takes the small sizes of `quadwarp bench --quick`.
"""

import math
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial

import torch
from torch.nn.functional import grid_sample

Corners = list[tuple[float, float]]
Size = tuple[int, int]

DEVICE = "cuda" if torch.cuda.is_available() else "cpu"
# As shares of a picture's sides, like all corners here. These are those of src/cli/bench/workloads.rs.
FRAME: Corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
RECTIFY: Corners = [(0.12, 0.08), (0.9, 0.15), (0.97, 0.93), (0.04, 0.85)]
PLACE: Corners = [(0.35, 0.02), (0.95, 0.3), (0.7, 0.98), (0.05, 0.6)]


def crop(index: int, width: int, height: int) -> Corners:
    def scatter(prime: int) -> float:
        return (index + 1) * math.sqrt(prime) % 1

    left, top = 10 + scatter(2) * (width - 220), 10 + scatter(3) * (height - 70)
    return [
        ((left + 200 * x + 16 * scatter(prime) - 8) / width, (top + 50 * y + 16 * scatter(prime + 12) - 8) / height)
        for (x, y), prime in zip(FRAME, (5, 7, 11, 13), strict=True)
    ]


def to_source(output: Corners, source: Corners) -> torch.Tensor:
    """The homography from shares of the output to `grid_sample`'s coordinates, which run from -1 to 1."""
    rows = []
    for (x, y), (u, v) in zip(output, ((2 * u - 1, 2 * v - 1) for u, v in source), strict=True):
        rows += [[x, y, 1, 0, 0, 0, -u * x, -u * y, u], [0, 0, 0, x, y, 1, -v * x, -v * y, v]]
    system = torch.tensor(rows, dtype=torch.float64)
    return torch.cat([torch.linalg.solve(system[:, :8], system[:, 8]), torch.ones(1)]).reshape(3, 3).float()


def centres(width: int, height: int) -> torch.Tensor:
    x, y = torch.meshgrid(*((torch.arange(side) + 0.5) / side for side in (width, height)), indexing="xy")
    return torch.stack([x, y, torch.ones_like(x)], -1).to(DEVICE)


def grid(matrices: torch.Tensor, points: torch.Tensor) -> torch.Tensor:
    """The outputs lie below each other, so that one call draws all from one source."""
    mapped = torch.einsum("nij,hwj->nhwi", matrices, points)
    return (mapped[..., :2] / mapped[..., 2:]).flatten(0, 1)[None]


def warp(source: torch.Tensor, matrices: torch.Tensor, points: torch.Tensor, mode: str) -> torch.Tensor:
    return grid_sample(source, grid(matrices, points), mode, align_corners=False)


def milliseconds(work: Callable[[], object]) -> float:
    """The median of five runs after a first. On a card each is the mean of many calls."""
    times, calls = [], 20 if DEVICE == "cuda" else 1
    for _ in range(6):
        start = time.perf_counter()
        for _ in range(calls):
            work()
        if DEVICE == "cuda":
            torch.cuda.synchronize()
        times.append((time.perf_counter() - start) * 1000 / calls)
    return statistics.median(times[1:])


def main(width: int, height: int) -> None:
    frame, photo = (width, height), (4000 * width // 1920, 3000 * width // 1920)
    crops = [to_source(FRAME, crop(index, *frame)) for index in range(1000 * width // 1920)]
    workloads: dict[str, tuple[Size, Size, int, list[torch.Tensor]]] = {
        "rectify": (frame, frame, 4, [to_source(FRAME, RECTIFY)]),
        "place": (frame, frame, 4, [to_source(PLACE, FRAME)]),
        "thumbnail": (photo, (photo[0] * 4 // 25, photo[1] * 4 // 25), 4, [to_source(FRAME, RECTIFY)]),
        "crops": (frame, (128, 32), 3, crops),
    }
    print(f"PyTorch {torch.__version__} on {torch.cuda.get_device_name() if DEVICE == 'cuda' else 'the CPU'}; f32, ms")
    print(f"{'workload':10}{'mode':10}{'grid ready':>12}{'with its grid':>15}")
    for name, (size, output, channels, maps) in workloads.items():
        source = torch.rand(1, channels, size[1], size[0], device=DEVICE)
        matrices, points = torch.stack(maps).to(DEVICE), centres(*output)
        for mode in ("bilinear", "bicubic"):
            ready = milliseconds(partial(grid_sample, source, grid(matrices, points), mode, align_corners=False))
            whole = milliseconds(partial(warp, source, matrices, points, mode))
            print(f"{name:10}{mode:10}{ready:12.3f}{whole:15.3f}", flush=True)


if __name__ == "__main__":
    main(*((320, 180) if "--quick" in sys.argv else (1920, 1080)))
