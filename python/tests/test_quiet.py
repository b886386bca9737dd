"""What a server's log sees."""

import os
import subprocess
import sys


def test_opening_a_gpu_without_a_desktop_prints_nothing_and_leaves_the_environment_alone():
    environment = {key: value for key, value in os.environ.items() if key not in ("XDG_RUNTIME_DIR", "WAYLAND_DISPLAY")}
    script = "import os, quadwarp; quadwarp.Warper('gpu'); print(os.system('printenv XDG_RUNTIME_DIR') != 0)"
    ran = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert (ran.stdout, ran.stderr) == ("True\n", "")
