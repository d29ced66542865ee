from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

from symreplan.cli import main

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def run(capsys):
    """Runs the command in this process, and gives its status, output and messages."""

    def command(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as exit:  # --help
            status = exit.code
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return command
