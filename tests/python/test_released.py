"""What each release pinned of the Python package (tests/released)."""

import importlib
import re
import runpy
from pathlib import Path

import pytest

RELEASES = sorted(path.parent for path in Path(__file__).parents[1].glob("released/*/api.py"))
COMMANDS = {
    "importer.txt": "pelnet.importer.main",
    "exporter.txt": "pelnet.export",
    "tuner.txt": "pelnet.train.tune.main",
}
OPTION_LISTS = [path for release in RELEASES for path in release.iterdir() if path.name in COMMANDS]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_its_program_prints_what_it_did(release, capsys):
    runpy.run_path(str(release / "api.py"))
    assert capsys.readouterr().out == (release / "api.py.txt").read_text()


@pytest.mark.parametrize(
    "options", sorted(OPTION_LISTS), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_command_keeps_its_options(options, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [options.stem, "--help"])
    with pytest.raises(SystemExit):
        importlib.import_module(COMMANDS[options.name]).main()
    words = re.findall(r"[\w-]+", capsys.readouterr().out)
    assert set(words) >= set(options.read_text().split())
