"""Lists every public name, signature and flag, and compares that with docs/interface.txt.

A line that goes or changes there is a break for users. Run it after `cargo doc`, with the command,
the Python module and the JavaScript package built, as scripts/lint does. Without --check it rewrites the listing.
"""

import ast
import difflib
import html
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).parent.parent
TARGET = ROOT / os.environ.get("CARGO_TARGET_DIR", "target")
LISTING = ROOT / "docs" / "interface.txt"

# Licences under which a dependency can be shipped within an MIT OR Apache-2.0 program.
LICENCES = {
    "MIT",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "ISC",
    "Zlib",
    "CC0-1.0",
    "Unicode-3.0",
    "0BSD",
    "Unlicense",
}
# egui's fonts are under these. Only the panel example has them, and no part of the library or the command.
FONT_LICENCES = {"OFL-1.1", "Ubuntu-font-1.0"}


def text_of(markup: str) -> str:
    text = html.unescape(
        re.sub(r"<[^>]+>", "", re.sub(r"<summary.*?</summary>|<a href=\"#\" class=\"tooltip.*?</a>", "", markup))
    )
    return re.sub(r",? ([)}])", lambda end: " }" if end[1] == "}" else ")", " ".join(text.split()).replace("( ", "("))


def plain(markup: str) -> str:
    """An alias is listed as the type that it stands for, so that using it in a signature is no change."""
    return re.sub(r": FocalLength\b", ": Lens", text_of(markup))


def rust() -> Iterator[str]:
    folder = TARGET / "doc" / "quadwarp"
    yield from (
        f"rust: {plain(line)}"
        for line in re.findall(r"<code>(pub use .*?)</code>", (folder / "index.html").read_text())
    )
    for link in re.findall(r'<li><a href="([^"#]+\.html)">', (folder / "all.html").read_text()):
        name = "::".join([*link.split("/")[:-1], link.split(".")[-2]])
        # Blanket implementations hold for every type.
        page = (folder / link).read_text().split('id="blanket-implementations"')[0]
        page, _, automatic = page.partition('id="synthetic-implementations"')
        marks = re.findall(r'<h3 class="code-header">(.*?)</h3>', automatic, re.DOTALL)
        yield from (f"rust {name}: {plain(mark)}" for mark in marks if re.search(r" (Send|Sync) for", plain(mark)))
        fields = re.findall(r'id="variant\.(\w+)\.field\.\w+".*?<code>(.*?)</code>', page, re.DOTALL)
        yield from (f"rust {name}: {variant} {{ {plain(field)} }}" for variant, field in fields)
        declaration = re.search(r'<pre class="rust item-decl">(.*?)</pre>', page, re.DOTALL)
        yield f"rust {name}: {plain(declaration[1]).split(' {')[0] if declaration else ''}"
        own, _, traits = page.partition('id="trait-implementations"')
        members = re.findall(
            r'class="code-header">(.*?)</h[34]>|class="structfield section-header">.*?<code>(.*?)</code>',
            own,
            re.DOTALL,
        )
        yield from (
            f"rust {name}: {plain(header or field)}" for header, field in members if not header.startswith("impl")
        )
        yield from (
            f"rust {name}: {plain(header)}"
            for header in re.findall(r'<h3 class="code-header">(.*?)</h3>', traits, re.DOTALL)
        )


def command_line() -> Iterator[str]:
    def help(*words: str) -> str:
        return subprocess.check_output([TARGET / "debug" / "quadwarp", *words, "--help"], text=True)

    for command in re.findall(r"^  (\w+)  ", help(), re.MULTILINE):
        if command != "help":
            flags = re.findall(r"^ {2,6}((?:-\w, )?--[\w-]+(?: <[^>]+>)?|<\w+>\.*)", help(command), re.MULTILINE)
            yield from (f"command {command}: {flag}" for flag in flags)


def python() -> Iterator[str]:
    internal = {"Warp", "Warps", "Recipe", "Engine", "Jobs", "decode", "options", "PillowImage", "Tensor"}

    def members(prefix: str, body: list[ast.stmt]) -> Iterator[str]:
        # Of a function with overloads, only those say what a caller gets.
        functions = [node for node in body if isinstance(node, ast.FunctionDef)]
        overloads = [node for node in functions if "overload" in map(ast.unparse, node.decorator_list)]
        hidden = [node for node in functions if node not in overloads and node.name in {it.name for it in overloads}]
        for node in (node for node in body if node not in hidden):
            if isinstance(node, ast.ClassDef) and node.name not in internal and not node.name.startswith("_"):
                yield from members(f"{prefix}.{node.name}", node.body)
            elif (
                isinstance(node, ast.FunctionDef)
                and node.name not in internal
                and re.match("[a-z]|__(init|new)__", node.name)
            ):
                result = f" -> {ast.unparse(node.returns)}" if node.returns else ""
                yield f"python {prefix}.{node.name}({ast.unparse(node.args)}){result}"

    package = ROOT / "python" / "quadwarp"
    for file, module in (("__init__.pyi", ""), ("_native.pyi", ""), ("ray.py", ".ray")):
        yield from members(f"quadwarp{module}", ast.parse((package / file).read_text()).body)
    keywords = (package / "__init__.pyi").read_text().split("class Sampling")[1].split("\n\n")[0]
    yield from (f"python keyword: {name}" for name in re.findall(r"^    (\w+):", keywords, re.MULTILINE))


def javascript() -> Iterator[str]:
    """The declarations of what the package exports, a line for each member."""
    folder = ROOT / "web" / "lib"
    exported = set(re.findall(r"\w+", " ".join(re.findall(r"export \{(.*?)\}", (folder / "index.d.ts").read_text()))))
    for file in folder.glob("*.d.ts"):
        text = re.sub(r"/\*.*?\*/", "", file.read_text(), flags=re.DOTALL)
        for declaration in re.split(r"^(?=[a-z])", text, flags=re.MULTILINE):
            head, *members = [line.strip() for line in declaration.splitlines() if line.strip()] or [""]
            name = re.match(r"export (?:declare )?\w+ (\w+)", head)
            if name and name[1] in exported:
                public = [line for line in members if line not in ("}", "};") and "private" not in line]
                yield from (f"javascript {name[1]}: {line}" for line in [head, *public])


def check_licences() -> None:
    tree = ["cargo", "tree", "--locked", "--workspace", "--edges=normal", "--target=all", "--prefix=none"]
    listing = subprocess.check_output([*tree, "--no-dedupe", "--format={p}|{l}"], cwd=ROOT, text=True)
    for package, licence in {tuple(line.split("|")) for line in listing.splitlines() if line}:
        parts = re.sub(r"[()]| WITH \S+", "", licence).split(" AND ")
        allowed = LICENCES | FONT_LICENCES if package.startswith("epaint_default_fonts ") else LICENCES
        if not all(allowed & set(re.split(r" OR |\s*/\s*", part)) for part in parts):
            sys.exit(f"{package} has the licence {licence!r}")


def main() -> None:
    lines = sorted({*rust(), *command_line(), *python(), *javascript()})
    if "--check" not in sys.argv:
        LISTING.write_text("\n".join(lines) + "\n")
    elif changes := list(
        difflib.unified_diff(LISTING.read_text().splitlines(), lines, "promised", "now", n=0, lineterm="")
    ):
        sys.exit(
            "\n".join(
                [
                    *changes,
                    "Lines with - break users, unless a Python call only gains keywords. "
                    "If there are only additions, run scripts/interface.py.",
                ]
            )
        )
    check_licences()


if __name__ == "__main__":
    main()
