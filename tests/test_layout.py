"""The shape of the package."""

import ast
import graphlib
import sys
from collections import Counter

import surfwave
from support import ROOT, run

# A package imports only from those of a lower rank. The plain types at the top level have rank 0.
RANK = {
    **dict.fromkeys(("earth", "signal"), 1),
    "forward": 2,
    "measure": 3,
    "inverse": 4,
    "formats": 5,
    "plots": 6,
    "workflow": 7,
    "cli": 8,
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_text()
    )
    for path in (ROOT / "surfwave").rglob("*.py")
}


def imports(nodes):
    for node in nodes:
        if isinstance(node, ast.ImportFrom) and node.module.startswith("surfwave."):
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in MODULES else node.module


def test_imports_point_one_way():
    for name, tree in MODULES.items():
        own = f"{name}.".split(".")[1]
        for target in imports(ast.walk(tree)):
            other = target.split(".")[1]
            assert other == own or other not in RANK or RANK[other] < RANK.get(own, 0), (
                name,
                target,
            )


def test_no_modules_import_each_other():
    graph = {name: set(imports(tree.body)) - {name} for name, tree in MODULES.items()}
    assert set(graphlib.TopologicalSorter(graph).static_order()) >= set(MODULES)


def test_no_two_public_classes_share_a_name():
    classes = (n for tree in MODULES.values() for n in tree.body if isinstance(n, ast.ClassDef))
    uses = Counter(node.name for node in classes if not node.name.startswith("_"))
    assert [name for name, count in uses.items() if count > 1] == []


def test_importing_the_package_loads_nothing():
    program = "import sys, surfwave; print('numpy' in sys.modules)"
    assert run(sys.executable, program).stdout == b"False\n"


def test_every_public_name_loads():
    assert all(getattr(surfwave, name).__doc__ for name in surfwave.__all__)
