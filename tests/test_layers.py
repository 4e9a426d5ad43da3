"""Each package imports only from the rows below its own."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import msefish

ROWS = [
    ["cli"],
    ["workflows"],
    ["report"],
    ["scenario"],
    ["evaluation"],
    ["simulation"],
    ["control"],
    ["assessment"],
    ["observation"],
    ["operating"],
    ["fishery"],
    ["indicators", "monitoring"],
    ["io"],
    ["biology"],
    ["core"],
    ["numerics"],
    ["_version"],
]
DEPTH = {package: depth for depth, row in enumerate(ROWS) for package in row}


def imports():
    root = Path(msefish.__file__).parent
    for file in root.glob("*/**/*.py"):
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for alias in node.names:
                    parts = [
                        *(node.module.split(".") if isinstance(node, ast.ImportFrom) else []),
                        *alias.name.split("."),
                    ]
                    if parts[0] == "msefish":
                        yield file.relative_to(root), parts[1:]


def test_imports_point_down():
    upward = [
        (file.as_posix(), ".".join(parts))
        for file, parts in imports()
        if not parts or (parts[0] != file.parts[0] and DEPTH.get(parts[0], -1) <= DEPTH[file.parts[0]])
    ]
    assert upward == []


def test_the_manager_cannot_import_the_truth():
    managers = [(file, parts) for file, parts in imports() if file.parts[0] in ("assessment", "control")]
    assert managers
    assert [
        file for file, parts in managers if parts[0] == "operating" or parts[:2] == ["core", "truth"]
    ] == []


def test_no_module_imports_anothers_private_name():
    assert [(file.as_posix(), parts) for file, parts in imports() if is_private(parts[-1])] == []


def is_private(name):
    return name.startswith("_") and not name.startswith("__")


def test_no_files_import_each_other_in_a_circle():
    root = Path(msefish.__file__).parent

    def home(parts):
        """The file that defines an imported name."""
        paths = [Path(*parts[:count]) for count in range(len(parts), 0, -1)]
        files = [file for path in paths for file in (path.with_suffix(".py"), path / "__init__.py")]
        return next(file for file in files if (root / file).exists())

    needs = {}
    for file, parts in imports():
        if home(parts) != file:
            needs.setdefault(file.as_posix(), set()).add(home(parts).as_posix())
    assert len(needs) > 200
    TopologicalSorter(needs).prepare()  # It raises an error that lists any circle.
