import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
BUILT = ROOT / os.environ.get("CARGO_TARGET_DIR", "target") / "debug"


# Stating the resources spares Ray its search for accelerators.
LOCAL_RAY = {
    "address": "local",
    "_node_ip_address": "127.0.0.1",
    "num_cpus": 3,
    "num_gpus": 1,
    "resources": {"TPU": 0},
    "include_dashboard": False,
    "object_store_memory": 200 << 20,
}


@pytest.fixture(scope="session")
def ray_environment(tmp_path_factory):
    """Keeps Ray on loopback. Without a cluster file it asks cloud metadata servers, even with reporting off."""
    home = tmp_path_factory.mktemp("home")
    (home / "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
    return {"HOME": str(home), "RAY_USAGE_STATS_ENABLED": "0", "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0"}


@pytest.fixture
def noise():
    return np.random.default_rng(1).integers(0, 256, (60, 80, 3), np.uint8)


@pytest.fixture
def data():
    if not os.environ.get("QUADWARP_DATA"):
        pytest.skip("QUADWARP_DATA is unset")
    return Path(os.environ["QUADWARP_DATA"])


@pytest.fixture
def command(tmp_path):
    return lambda *words: subprocess.run(
        [BUILT / "quadwarp", *map(str, words)], cwd=tmp_path, capture_output=True, text=True
    )


@pytest.fixture
def run(command):
    """The command, which has to succeed."""

    def run(*words):
        done = command(*words)
        assert done.returncode == 0, done.stderr
        return done

    return run
