"""The scenarios and example tables that come with msefish."""

import os
from pathlib import Path

from msefish.core.errors import InputError, suggest
from msefish.io.output import written_aside
from msefish.scenario.bundled import bundled_scenarios, bundled_tables


def examples(name: str | None = None, out: str | os.PathLike[str] = ".") -> dict[str, Path]:
    """The file of each bundled scenario and example table, by name. `msefish.load` takes a scenario's name.

    With a `name`, that example is copied to the folder `out` to be edited, and only the copy is listed.
    """
    files = bundled_scenarios() | bundled_tables()
    if name is None:
        return files
    source = files.get(name) or next((file for file in files.values() if file.name == name), None)
    if source is None:
        raise InputError(f"There is no example '{name}'. {suggest(name, files)}")
    target, content = Path(out) / source.name, source.read_bytes()
    if Path(out).is_file():
        raise InputError(f"{out} is a file, not a folder. Choose another --out.")
    if not os.path.lexists(target):
        with written_aside(target) as stream:
            stream.write(content)
    elif not (target.is_file() and target.read_bytes() == content):
        raise InputError(
            f"{target} exists and differs, so it will not be replaced. Move it, or choose another --out."
        )
    return {source.stem: target}
