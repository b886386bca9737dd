"""A shader as AMD's compiler in Mesa makes it: its instructions, nested by loops. No card is needed."""

from __future__ import annotations

import glob
import os
import re
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

# A Radeon RX 6800. Its compute shaders run in waves of 64 invocations.
FAMILY, WAVE = "navi21", 64


@dataclass
class Loop:
    """One turn of a loop, or the whole shader. Waits and scalar instructions count like any other."""

    # Those that are in no inner loop.
    own: int = 0
    inner: list[Loop] = field(default_factory=list)
    # The lengths of its own stretches that a scalar branch may skip, in order. They are part of `own`.
    optional: list[int] = field(default_factory=list)
    # The same for those that run in place of one of them, as an `else` does.
    otherwise: list[int] = field(default_factory=list)


@dataclass
class Shader:
    body: Loop
    registers: int
    spills: int


def _nest(code: list[str], targets: dict[int, int], start: int, end: int) -> Loop:
    """`targets` maps each branch's index to that of its target. A branch backwards closes a loop."""
    loop, at = Loop(), start
    while at < end:
        closing = [source for source, target in targets.items() if target == at and at <= source < end - 1]
        if closing:
            loop.inner.append(_nest(code, targets, at, max(closing) + 1))
            at = max(closing) + 1
            continue
        if code[at].startswith("s_cbranch_scc") and at < targets[at] < end:
            loop.optional.append(targets[at] - at - 1)
        if code[at].startswith("s_branch") and at < targets[at] < end:
            loop.otherwise.append(targets[at] - at - 1)
        loop.own, at = loop.own + 1, at + 1
    return loop


def compile_shader(compiler: Path, spirv: Path, bindings: str) -> Shader:
    drivers = glob.glob("/usr/share/vulkan/icd.d/radeon*.json")
    settings = {"RADV_FORCE_FAMILY": FAMILY, "RADV_DEBUG": "shaders,nocache", "VK_ICD_FILENAMES": ":".join(drivers)}
    run = subprocess.run([compiler, spirv, bindings], env={**os.environ, **settings}, capture_output=True, text=True)
    if run.returncode or "\ndisasm:\n" not in run.stderr:
        raise SystemExit(f"Mesa's driver for AMD gave no listing: {run.stderr[-400:]}")
    code: list[str] = []
    labels: dict[str, int] = {}
    for line in run.stderr.split("\ndisasm:\n")[1].split("s_endpgm")[0].splitlines():
        if label := re.fullmatch(r"(BB\d+):", line):
            labels[label[1]] = len(code)
        else:
            code.append(line.split(";")[0].strip())
    targets = {index: labels[line.split()[1]] for index, line in enumerate(code) if "branch" in line}
    facts = {name: int(value) for name, value in (line.split("=") for line in run.stdout.splitlines())}
    spills = facts["Spilled SGPRs"] + facts["Spilled VGPRs"] + facts["Scratch size"]
    return Shader(_nest(code, targets, 0, len(code)), facts["VGPRs"], spills)
