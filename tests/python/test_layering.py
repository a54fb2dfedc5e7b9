"""The package's modules import each other in one direction."""

import ast
import graphlib
from pathlib import Path

import pytest

PYTHON = Path(__file__).parents[2] / "python"


def module_name(root, file):
    return ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


def imports_within(root):
    """For each module, those that it names in any import, even one that is only for type checks."""
    files = {module_name(root, file): file for file in root.rglob("*.py")}
    graph = {name: set() for name in files}
    for name, file in files.items():
        for node in ast.walk(ast.parse(file.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{name} has a relative import"
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    graph[name].add(submodule if submodule in files else node.module)
        graph[name] &= files.keys()
    return graph


def test_there_is_no_ring_of_imports():
    graph = imports_within(PYTHON)
    assert "pelnet.operators" in graph["pelnet.graph"]
    # The top of the package imports the API only on first use, and _native extends its __path__.
    graph["pelnet._native"].remove("pelnet")
    graphlib.TopologicalSorter(graph).prepare()


def test_a_ring_would_be_found(tmp_path):
    (tmp_path / "a").mkdir()
    (tmp_path / "a" / "b.py").write_text("if TYPE_CHECKING:\n    from c import C\n")
    (tmp_path / "c.py").write_text("from a import b\n")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports_within(tmp_path)).prepare()
