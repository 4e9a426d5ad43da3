"""Load a Python file of the user's own components."""

import os
import re
import sys
import traceback
import types
from collections.abc import Iterable
from pathlib import Path

from msefish.core.errors import InputError
from msefish.io.text import PathLike, read_text


def load_plugins(files: Iterable[PathLike] | None) -> list[types.ModuleType]:
    """Load each of some files, or the one."""
    return [load_plugin(file) for file in ([files] if isinstance(files, str | os.PathLike) else files or ())]


def load_plugin(file: PathLike) -> types.ModuleType:
    """Run a Python file, so that scenarios can pick the components in it by their `type`."""
    path = Path(file)
    source = read_text(path)
    module = types.ModuleType("msefish_plugin_" + re.sub(r"\W", "_", path.stem))
    module.__file__ = str(path.resolve())
    # A checkpoint compares this, so that a changed plug-in cannot finish another's run.
    module.__dict__["__msefish_source__"] = source
    sys.modules[module.__name__] = module
    if (folder := str(path.resolve().parent)) not in sys.path:
        sys.path.append(folder)  # for modules beside it; last, so that they hide no library
    try:
        exec(compile(source, module.__file__, "exec"), module.__dict__)
    except Exception as error:
        del sys.modules[module.__name__]
        lines = [
            frame.lineno
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename == module.__file__
        ]
        line = lines[-1] if lines else getattr(error, "lineno", "?")
        raise InputError(f"{path}, line {line}: {type(error).__name__}: {error}") from error
    return module
