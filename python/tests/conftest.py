import json
import subprocess
import sys
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def examples(monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    return EXAMPLES


@pytest.fixture
def command():
    """Runs the command that the wheel has installed, and returns its JSON."""

    def run(*words):
        program = Path(sys.executable).parent / "petrival"
        return json.loads(subprocess.run([program, *words, "--json"], capture_output=True, check=False).stdout)

    return run


@pytest.fixture
def crowded():
    """A net whose classes are far too many: twelve jobs with unrelated times share two machines."""
    import petrival

    builder = petrival.NetBuilder().place("machines", 2)
    for job in range(12):
        builder.place(f"idle{job}", 1)
        builder.transition(f"take{job}", (0, 1), [f"idle{job}", "machines"], f"busy{job}")
        builder.transition(f"end{job}", (3 + job, 7 + 2 * job), f"busy{job}", [f"away{job}", "machines"])
        builder.transition(f"back{job}", (20 + 3 * job, 41 + 5 * job), f"away{job}", f"idle{job}")
    return builder.build()
