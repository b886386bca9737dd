"""Writes what follows from the table of options: Python's stubs, TypeScript's `Sampling`, and a table of docs/cli.md.

It asks the built Python module, so run scripts/test first. With --check it only fails where a file is out of date.
"""

import inspect
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import quadwarp
from quadwarp._values import ARRAY_KEYWORDS, OPTIONS, keywords

ROOT = Path(__file__).parent.parent
NOTICE = "Written by scripts/generate.py. Do not edit."
SAMPLING = [row for row in OPTIONS if row["is_sampling"]]

# For each kind of option, its type in Python and in TypeScript.
TYPES = {
    "Flag": ("bool", "boolean"),
    "FlagOnByDefault": ("bool", "boolean"),
    "Word": ("str", ""),
    "CssColor": ("Background", "string"),
    "Number": ("float", "number"),
    "Numbers": ("ArrayLike | str", "readonly number[]"),
    "Text": ("str", "string"),
}

STUB_HEAD = """from collections.abc import Sequence
from typing import Any, Literal, TypedDict, overload

from numpy.typing import ArrayLike, DTypeLike
from typing_extensions import Unpack

from ._native import Calibration as Calibration, Camera as Camera, Fit as Fit, Homography as Homography
from ._native import Projection as Projection, Spline as Spline, Tilt as Tilt
from ._values import MAX_PIXELS, Array, Background, Batched, Calibrated, Image, Listed, Mapped
from ._values import Matrix, Morphed, Path, Points, Size

__version__: str
"""


def parameters(name: str, function: Callable[..., Any]) -> Iterator[str]:
    """A function's own parameters, and then those of the table's options that it takes without naming them."""
    own, previous = inspect.signature(function).parameters, None
    for it in own.values():
        if it.kind is it.KEYWORD_ONLY and previous is not it.KEYWORD_ONLY:
            yield "*"
        previous = it.kind
        if it.name == "sampling":
            spells_sampling = "filter" in own
            taken = set(keywords(name)) - set([] if spells_sampling else keywords(None)) - {*own, "no_antialias"}
            yield from (f"{row['python']}: {TYPES[row['kind']][0]} = ..." for row in OPTIONS if row["python"] in taken)
            yield from [] if spells_sampling else ["**sampling: Unpack[Sampling]"]
        elif it.kind is it.VAR_KEYWORD or it.default is it.empty:
            yield "**" * (it.kind is it.VAR_KEYWORD) + it.name + ("" if it.name == "self" else f": {it.annotation}")
        else:
            yield f"{it.name}: {it.annotation} = {'MAX_PIXELS' if it.name == 'max_pixels' else repr(it.default)}"


def stub(name: str, function: Callable[..., Any], indent: str = "") -> Iterator[str]:
    listed = ", ".join(parameters(name, function)).replace("_native.", "")
    result = inspect.signature(function).return_annotation
    body = " ..." if indent else f"\n    {inspect.getdoc(function)!r}"
    if "return_map" in listed:
        plain, with_map = result.split(" | ")
        listed = re.sub("return_map: bool", "return_map: Literal[False]", listed)
        mapped = "self, " * bool(indent) + "*arguments: Any, return_map: Literal[True], **keywords: Any"
        listed = listed.replace("return_camera_matrix: bool", "return_camera_matrix: Literal[False]")
        yield f"{indent}@overload\n{indent}def {name}({listed}) -> {plain}:{body}"
        if "return_camera_matrix" in listed:
            with_camera = mapped.replace("return_map", "return_camera_matrix")
            yield f"{indent}@overload\n{indent}def {name}({with_camera}) -> tuple[Array, Array]: ..."
        yield f"{indent}@overload\n{indent}def {name}({mapped}) -> {with_map}: ..."
    else:
        yield f"{indent}def {name}({listed}){f' -> {result}' if isinstance(result, str) else ''}:{body}"


def python() -> Iterator[str]:
    functions = [name for name in quadwarp.__all__ if inspect.isfunction(getattr(quadwarp, name))]
    yield from (f"# {NOTICE}", STUB_HEAD, f"__all__ = {quadwarp.__all__}\n", "class Sampling(TypedDict, total=False):")
    yield from (f"    {row['python']}: {TYPES[row['kind']][0]}" for row in SAMPLING)
    yield from (f"    {name}: {annotation}" for name, annotation in ARRAY_KEYWORDS.items())
    yield f"\nclass Warper:\n    {inspect.getdoc(quadwarp.Warper)!r}"
    for name in ("__init__", *functions):
        yield from stub(name, getattr(quadwarp.Warper, name), "    ")
    for name in functions:
        yield from stub(name, getattr(quadwarp, name))


def typescript() -> Iterator[str]:
    def union(row: dict[str, Any]) -> str:
        pairs = ["`${string},${string}`"] * (row["python"] == "border")
        return " | ".join([*(f'"{word}"' for word in row["words"]), *pairs])

    yield f"// {NOTICE}\n\nexport interface Sampling {{"
    for row in (row for row in SAMPLING if row["python"] != "no_antialias"):
        yield f"  /** {row['help']} */\n  {row['javascript']}?: {TYPES[row['kind']][1] or union(row)};"
    yield "}"


def main() -> None:
    rows = "".join(f"| `{row['flag']}` | {row['help']} |\n" for row in SAMPLING if row["flag"])
    manual = (ROOT / "docs/cli.md").read_text()
    files = {
        "python/quadwarp/__init__.pyi": "\n".join(python()) + "\n",
        "web/package/sampling.ts": "\n".join(typescript()) + "\n",
        "docs/cli.md": re.sub(r"(## Sampling\n\n.*\n.*\n)(\|.*\n)+", lambda found: found[1] + rows, manual),
    }
    for name, text in files.items():
        if "--check" not in sys.argv:
            (ROOT / name).write_text(text)
        elif (ROOT / name).read_text() != text:
            sys.exit(f"{name} does not follow the table of options; run scripts/generate.py")
    if missing := [
        row["flag"] for row in OPTIONS if row["flag"] not in (None, "--command") and row["flag"] not in manual
    ]:
        sys.exit(f"docs/cli.md does not describe {', '.join(missing)}")


if __name__ == "__main__":
    main()
