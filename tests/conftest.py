import shlex
import sys

import pytest
from harness import Outcome, write_inputs

from netsir.cli import main


@pytest.fixture
def netsir(tmp_path, monkeypatch, capsys):
    """Runs a command line in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NETSIR_DEBUG", raising=False)

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["netsir", *shlex.split(line)])
        with pytest.raises(SystemExit) as stop:
            main()
        outcome = Outcome(stop.value.code or 0, *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return run


@pytest.fixture
def project(netsir, tmp_path):
    """That folder, with three nodes' counts to 2021-04-09 and a config that names them."""
    write_inputs(tmp_path)
    return tmp_path
