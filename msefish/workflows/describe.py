"""What a scenario can hold."""

import json
from collections.abc import Iterable

from msefish.core.errors import InputError, say, suggest
from msefish.io.output import OutputFolder
from msefish.io.text import PathLike
from msefish.scenario import reference
from msefish.scenario.plugins import load_plugins


def describe(
    name: str | None = None, out: PathLike | None = None, *, plugins: Iterable[PathLike] | None = None
) -> str:
    """One type's equation and fields as Markdown or, without a name, a list of the types.

    `out` is a folder to write the whole reference and its JSON Schema to.
    """
    own = bool(load_plugins(plugins))
    tables = reference.tables(own)
    if name is None:
        text = "\n".join(
            cls.__name__ + ": " * bool(members) + ", ".join(str(member.type_name) for member in members)
            for cls, members in tables.items()
        )
    else:
        named = [(cls.__name__.lower(), cls) for cls in tables]
        named += [(str(member.type_name), member) for members in tables.values() for member in members]
        matches = dict.fromkeys(cls for label, cls in named if name.lower() in (label, cls.__name__.lower()))
        if not matches:
            raise InputError(f"There is no type '{name}'. {suggest(name, dict(named))}")
        text = "\n\n".join(f"# {cls.__name__}\n\n{reference.describe(cls)}" for cls in matches)
    if out is not None:
        schema = json.dumps(reference.json_schema(own), ensure_ascii=False, indent=1)
        files = {"scenario-reference.md": reference.reference(own), "scenario.schema.json": f"{schema}\n"}
        with OutputFolder(out, files) as folder:
            for file, content in files.items():
                folder.write_text(file, content)
        say(f"Wrote {', '.join(files)} to {out}")
    return text
