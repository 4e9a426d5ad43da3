"""What R's `save` and `saveRDS` write (R Core Team, R Internals, section 1.8).

Functions, byte code and environments are stepped over, since a whole SAM fit holds them all.
"""

import codecs
import struct

import numpy as np

from msefish.io.r.objects import MAX_DEPTH, MAX_OBJECTS, NA_INTEGER, NULL, RObject, text_vector

MAX_SEQUENCE_VALUES = 50_000_000

_SYMBOL, _ENVIRONMENT, _TEXT, _TEXTS, _BYTE_CODE = 1, 4, 9, 16, 21
_POINTER, _WEAK_REFERENCE, _S4, _COMPACT, _REFERENCE = 22, 23, 25, 238, 255
_PAIRS = {2, 3, 5, 6, 17}
_BUILT_INS = {7, 8}
_LISTS = {19, 20}
_NUMBERS = {10: ("i4", 1), 13: ("i4", 1), 14: ("f8", 1), 15: ("f8", 2), 24: ("u1", 1)}
_CONSTANTS = {241, 242, 250, 251, 252, 253, 254}
_NAMED_PLACES = {247, 248, 249}
_SHARED_CALL, _NEW_SHARED_CALL = 243, 244
_CALLS, _CALLS_WITH_ATTRIBUTES = {2, 6}, {239, 240}
_HAS_ATTRIBUTES, _HAS_TAG, _LATIN_1 = 1 << 9, 1 << 10, 1 << 14


def unserialize(data: bytes | bytearray, start: int) -> RObject:
    """The object that starts at byte `start`. Raises `ValueError` if the bytes are not such an object."""
    form = data[start : start + 1]
    stream = _AsciiStream(data, start + 2) if form == b"A" else _Stream(data, start + 2, "><"[form == b"B"])
    try:
        version, _, _ = (stream.integer() for _ in range(3))
        if version not in (2, 3):
            raise ValueError(f"it has format {version}, and R writes 2 or 3")
        if version == 3:
            stream.text(stream.integer())
        return _Reader(stream).item(0)
    except (struct.error, IndexError):
        raise ValueError("it ends too soon, or refers to a part that it lacks") from None


class _Stream:
    """Integers, numbers and text, in binary."""

    def __init__(self, data: bytes | bytearray, position: int, order: str) -> None:
        self.data, self.position, self.order = data, position, order
        self.view = memoryview(data).toreadonly()
        self.unpack = struct.Struct(f"{order}i").unpack_from

    def integer(self) -> int:
        self.position += 4
        return self.unpack(self.data, self.position - 4)[0]

    def length(self) -> int:
        count = self.integer()
        if count == -1:
            count = (self.integer() << 32) + self.integer() % 2**32
        if not 0 <= count <= len(self.data) - self.position:
            raise ValueError("it ends too soon")
        return count

    def numbers(self, kind: str, count: int) -> np.ndarray:
        values = np.frombuffer(self.view, self.order + kind, count, self.position)
        self.position += values.nbytes
        return values

    def text(self, size: int) -> bytes:
        if not 0 <= size <= len(self.data) - self.position:
            raise ValueError("it ends too soon")
        self.position += size
        return bytes(self.view[self.position - size : self.position])

    def texts(self, count: int) -> list[str | None]:
        """A character vector. A long one has few distinct values, so each is decoded and kept once."""
        view, position, unpack = self.view, self.position, struct.Struct(f"{self.order}ii").unpack_from
        known: dict[bytes, str] = {}
        texts: list[str | None] = []
        for _ in range(count):
            flags, size = unpack(view, position)
            position += 8
            if size < 0:
                texts.append(None)
                continue
            raw = view[position : position + size].tobytes()
            position += size
            texts.append(known.get(raw) or known.setdefault(raw, _decode(raw, flags)))
        self.position = position
        return texts


class _AsciiStream(_Stream):
    """The same with `ascii = TRUE`: each value on a line of its own."""

    def __init__(self, data: bytes | bytearray, position: int) -> None:
        super().__init__(data, data.index(b"\n", position - 1) + 1, ">")

    def line(self) -> bytes:
        start, end = self.position, self.data.find(b"\n", self.position)
        if end < 0:
            raise ValueError("it ends too soon")
        self.position = end + 1
        return bytes(self.view[start:end]).rstrip(b"\r")

    def integer(self) -> int:
        word = self.line()
        return NA_INTEGER if word == b"NA" else int(word[:11])

    def numbers(self, kind: str, count: int) -> np.ndarray:
        if kind == "i4":
            return np.array([self.integer() for _ in range(count)], dtype=np.int64)
        words = (self.line().decode().replace("NA", "nan") for _ in range(count))
        return np.array(
            [float.fromhex(word) if "x" in word or kind == "u1" else float(word) for word in words]
        )

    def text(self, size: int) -> bytes:
        return codecs.escape_decode(self.line().replace(b"\\?", b"?"))[0]

    def texts(self, count: int) -> list[str | None]:
        heads = ((self.integer(), self.integer()) for _ in range(count))
        return [None if size < 0 else _decode(self.text(size), flags) for flags, size in heads]


def _decode(raw: bytes, flags: int) -> str:
    try:
        return raw.decode("cp1252" if flags & _LATIN_1 else "utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


class _Reader:
    """Each item starts with flags, whose last byte is its type."""

    def __init__(self, stream: _Stream) -> None:
        self.stream = stream
        self.references: list[RObject] = []
        self.objects = self.sequence_values = 0

    def item(self, depth: int, flags: int | None = None) -> RObject:
        flags = self.stream.integer() if flags is None else flags
        kind = flags & 255
        if kind in _CONSTANTS:
            return NULL
        if kind == _REFERENCE:
            return self.references[((flags >> 8) or self.stream.integer()) - 1]
        self._count(depth)
        if kind in _PAIRS:
            return self._pairs(flags, depth + 1)
        if kind == _COMPACT:
            return self._compact(depth + 1)
        if kind == _SYMBOL:
            self.references.append(text_vector(self.stream.texts(1)))
            return self.references[-1]
        if kind in _NAMED_PLACES:
            self.stream.integer()
            self.stream.texts(self.stream.length())
            self.references.append(NULL)
            return NULL
        if kind == _ENVIRONMENT:
            self.references.append(NULL)
            self.stream.integer()
            kept = self.objects
            for _ in range(4):
                self.item(depth + 1)
            self.objects = kept
            return NULL
        value = self._value(kind, depth + 1)
        return RObject(value, self._attributes(depth + 1) if flags & _HAS_ATTRIBUTES else {})

    def _count(self, depth: int) -> None:
        self.objects += 1
        if depth > MAX_DEPTH:
            raise ValueError(f"its objects are nested more than {MAX_DEPTH} deep, which is the limit")
        if self.objects > MAX_OBJECTS:
            raise ValueError(f"it holds more than {MAX_OBJECTS:,} objects, which is the limit")

    def _value(self, kind: int, depth: int) -> object:
        stream = self.stream
        if kind in _NUMBERS:
            dtype, width = _NUMBERS[kind]
            values = stream.numbers(dtype, width * stream.length())
            return values if width == 1 else None
        if kind == _TEXTS:
            return np.array(stream.texts(stream.length()), dtype=object)
        if kind in _LISTS:
            return [self.item(depth) for _ in range(stream.length())]
        if kind == _TEXT or kind in _BUILT_INS:
            if (size := stream.integer()) >= 0:
                stream.text(size)
        elif kind == _BYTE_CODE:
            stream.integer()
            self._skip_byte_code(depth)
        elif kind in (_POINTER, _WEAK_REFERENCE):
            self.references.append(NULL)
            for _ in range(2 if kind == _POINTER else 0):
                self.item(depth)
        elif kind != _S4:
            raise ValueError(f"it has an object of type {kind}, which R does not write")
        return None

    def _attributes(self, depth: int) -> dict[str, RObject]:
        return dict(self.item(depth).items())

    def _pairs(self, flags: int, depth: int) -> RObject:
        """A chain of cells, as a named list. It is read in a loop, so its length is not depth."""
        names: list[str | None] = []
        values = []
        while flags & 255 in _PAIRS:
            self._count(depth)
            if flags & _HAS_ATTRIBUTES:
                self.item(depth)
            tag = self.item(depth).value if flags & _HAS_TAG else None
            names.append(tag[0] if isinstance(tag, np.ndarray) and tag.dtype == object else None)
            values.append(self.item(depth))
            flags = self.stream.integer()
        self.item(depth, flags)
        return RObject(values, {"names": text_vector(names)})

    def _compact(self, depth: int) -> RObject:
        """A vector that R keeps as a recipe: a sequence, numbers to be shown as text, or a wrapped vector."""
        recipe, state, attributes = (
            "".join(self.item(depth)["1"].texts),
            self.item(depth),
            self._attributes(depth),
        )
        if recipe in ("compact_intseq", "compact_realseq"):
            count, first, step = np.nan_to_num(state.numbers).clip(-1e15, 1e15)
            self.sequence_values += count
            if not (count >= 0 and self.sequence_values <= MAX_SEQUENCE_VALUES):
                raise ValueError(f"its sequences have more than {MAX_SEQUENCE_VALUES:,} values, the limit")
            return RObject(first + step * np.arange(int(count)), attributes)
        if recipe == "deferred_string":
            return RObject(text_vector([text or None for text in state["1"].texts]).value, attributes)
        return RObject(state["1"].value if recipe.startswith("wrap_") else None, attributes)

    def _skip_byte_code(self, depth: int) -> None:
        self._count(depth)
        self.item(depth)
        for _ in range(self.stream.length()):
            if (kind := self.stream.integer()) == _BYTE_CODE:
                self._skip_byte_code(depth + 1)
            else:
                self._skip_call(kind, depth + 1)

    def _skip_call(self, kind: int, depth: int) -> None:
        """Byte code keeps its calls in a form of its own, in which cells can be shared."""
        while kind == _NEW_SHARED_CALL or kind in _CALLS or kind in _CALLS_WITH_ATTRIBUTES:
            self._count(depth)
            if kind == _NEW_SHARED_CALL:
                _, kind = self.stream.integer(), self.stream.integer()
            for _ in range(2 if kind in _CALLS_WITH_ATTRIBUTES else 1):
                self.item(depth)
            self._skip_call(self.stream.integer(), depth + 1)
            kind = self.stream.integer()
        if kind == _SHARED_CALL:
            self.stream.integer()
        else:
            self.item(depth)
