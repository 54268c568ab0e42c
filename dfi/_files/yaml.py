"""YAML as people save it, read so that every error can name its line."""

import codecs
import io
import locale
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError
from ruamel.yaml.nodes import MappingNode, ScalarNode, SequenceNode

from dfi._core import limits
from dfi._core.errors import DFIWarning, InputError, Key, spelling
from dfi._core.settings import Settings

S = TypeVar("S", bound=Settings)

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TOO_DEEP = f"nested beyond the limit of {limits.CONFIG_DEPTH} levels"
# Each value but the first has one: a comma, a dash or a key. Quotes and comments are passed over.
_SEPARATORS = re.compile(r"""(?m)"[^"\n]*+"|'[^'\n]*+'|#.*|(,|^ *+(?:- |\w++:(?!.*,$)))""")
_TAG = "tag:yaml.org,2002:"


IsText = Callable[[Key], bool]  # whether the value at a key is text, whatever it looks like


def _never(_: Key) -> bool:
    return False


@dataclass
class Document:
    """The data of a YAML file, and the line of each key in it."""

    name: str
    data: dict[str, Any]
    lines: dict[tuple[str, ...], int] = field(default_factory=dict)

    @contextmanager
    def locating(self) -> Iterator[None]:
        """Start input errors from this block with the file, line and key that they are about."""
        try:
            yield
        except InputError as error:
            if not error.key:
                raise
            raise InputError(f"{self.where(error.key)}: {error}") from None

    def where(self, key: Key) -> str:
        path = tuple(map(spelling, key))
        while path and path not in self.lines:
            path = path[:-1]
        line = f", line {self.lines[path]}" if self.lines.get(path) else ""
        at = ".".join(map(str, key))
        return f"{self.name}{line}, at {at}" if self.name else at


def read_yaml(path: Path, is_text: IsText = _never) -> Document:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    if len(raw) > limits.CONFIG_BYTES:
        raise InputError(
            f"{path} is larger than the limit of {limits.CONFIG_BYTES:,} bytes for a config. "
            "Is it a data file? Those go to `dfi initialize`, or under `initial.file`."
        )
    text, guessed = _decoded(raw, path)
    reader = _Reader(str(path), text, is_text)
    data = reader.read()
    if not isinstance(data, dict):
        raise InputError(
            f"{path} holds no `key: value` settings. `dfi configs richardson` prints an example."
        )
    if guessed and (word := re.search(r"\w{0,30}[^\x00-\x7f]\w{0,30}", repr(data))):
        warnings.warn(
            f"{path} is not UTF-8, so it was read as {guessed}, giving {word[0]!r}. "
            "If that is wrong, save the file as UTF-8.",
            DFIWarning,
            stacklevel=2,
        )
    return Document(str(path), data, reader.lines)


def parse_value(text: str, name: str, is_text: IsText = _never) -> Any:
    """One YAML value."""
    return _Reader(name, text, is_text).read()


def parse_typed(text: str, name: str, is_text: IsText) -> Any:
    """One value as typed on a command line, where there are no comments."""
    text = text.strip()
    is_enclosed = text[:1] + text[-1:] in ("[]", "{}", "''", '""')
    if text in ("", "null", "~") or is_enclosed or not (is_text(()) or "#" in text):
        return parse_value(text, name, is_text)
    return text


def to_yaml(data: Mapping[str, Any]) -> str:
    writer = YAML(typ="safe", pure=True)
    writer.default_flow_style = None
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.representer.ignore_aliases = lambda _: True
    writer.width = 100
    writer.dump(dict(data), stream := io.StringIO())
    return stream.getvalue()


def _decoded(raw: bytes, path: Path) -> tuple[str, str]:
    """The text, and the code page if that had to be guessed."""
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in raw[:2]:
        encoding = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    try:
        text, guessed = raw.decode(encoding), ""
    except UnicodeDecodeError:
        text, guessed = _in_code_page(raw)
    text = text.replace("\ufeff", "").rstrip("\0\x1a")  # padding, and the DOS end of file
    if "\0" in text:
        raise InputError(
            f"{path} is not a text file. A data file goes to `dfi initialize`, "
            "or under `initial.file` in a config."
        )
    # Web pages and word processors turn spaces into no-break spaces. A tab at the end of a line
    # or before a value means no more than a space does.
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ")
    text = re.sub(r"(?m)^```\w*$", "", text)  # pasted along with an example
    idle = r"(?m)(?<![ \t])[ \t]++(?=$|#)|(?<=[:,])\t+"
    return re.sub(idle, lambda match: " " * len(match[0]), text), guessed


def _in_code_page(raw: bytes) -> tuple[str, str]:
    """On Windows, the system's code page. Elsewhere cp1252, for each byte that is not UTF-8."""
    if (own := locale.getencoding().lower()).startswith("cp"):
        return raw.decode(own, errors="replace"), own
    western = {0xDC00 + n: bytes([n]).decode("cp1252", errors="replace") for n in range(128, 256)}
    return raw.decode(errors="surrogateescape").translate(western), "cp1252"


class _Reader:
    """Turns YAML's nodes into plain data, within limits, and notes their lines."""

    def __init__(self, name: str, text: str, is_text: IsText) -> None:
        self.name, self.text, self._is_text = name, text, is_text
        self.lines: dict[tuple[str, ...], int] = {}
        self._yaml = YAML(typ="safe", pure=True)
        self._yaml.max_depth = limits.CONFIG_DEPTH
        self._count = 0

    def read(self) -> Any:
        # The parser is slow, so a file that is surely too long is refused from its separators.
        if sum(map(bool, _SEPARATORS.findall(self.text))) > limits.CONFIG_VALUES:
            limit = f"the limit of {limits.CONFIG_VALUES:,} values"
            raise InputError(f"{self.name} is beyond {limit}. Put such data in a netCDF file.")
        try:
            # A last `---` starts an empty document, which is no reason to refuse the file.
            nodes = [n for n in self._yaml.compose_all(self.text) if n.tag != _TAG + "null"]
        except RecursionError as error:
            raise InputError(f"{self.name} is {_TOO_DEEP}. Flatten it.") from error
        except YAMLError as error:
            raise self._syntax_error(error) from None
        if len(nodes) > 1:
            raise self._error(nodes[1], (), "A second document starts here. Keep one per file.")
        return self._plain(nodes[0], ()) if nodes else None

    def _syntax_error(self, error: YAMLError) -> InputError:
        mark = getattr(error, "problem_mark", None)
        number = mark.line if mark else self.text.count("\n", 0, getattr(error, "position", 0))
        line = [*self.text.split("\n"), ""][number]
        problem = getattr(error, "problem", None) or str(error).split("\n")[0]
        remedy = "Check the indentation, brackets and quotes here and just above."
        if "\t" in line:
            problem, remedy = "YAML does not allow a tab here", "Replace it with spaces."
        elif "\\" in line:
            remedy = "Write a path with backslashes in single quotes, or with forward slashes."
        elif "depth" in problem:
            problem, remedy = _TOO_DEEP, "Flatten it."
        return InputError(
            f"{self.name}, line {number + 1}, at {line.strip()[:60]!r}: {problem}. {remedy}"
        )

    def _error(self, node: Any, key: Key, message: str) -> InputError:
        at = f", at {'.'.join(map(str, key[:6]))}" if key else ""
        return InputError(f"{self.name}, line {node.start_mark.line + 1}{at}: {message}")

    def _plain(self, node: Any, key: Key, depth: int = 0) -> Any:
        self._count += 1
        if self._count > limits.CONFIG_VALUES or depth > limits.CONFIG_DEPTH:
            raise self._error(
                node,
                key,
                f"With its aliases expanded, the file is beyond the limit of "
                f"{limits.CONFIG_VALUES:,} values or {limits.CONFIG_DEPTH} levels. Simplify it.",
            )
        if not str(node.tag).startswith(_TAG) or "python" in str(node.tag):
            raise self._error(node, key, f"The tag {node.tag} is not supported. Remove it.")
        if isinstance(node, MappingNode):
            return self._mapping(node, key, depth)
        if isinstance(node, SequenceNode):
            for index, item in enumerate(node.value):
                self.lines[tuple(map(spelling, (*key, index)))] = item.start_mark.line + 1
            return [self._plain(item, (*key, n), depth + 1) for n, item in enumerate(node.value)]
        return self._scalar(node, key)

    def _scalar(self, node: Any, key: Key) -> Any:
        kind = str(node.tag).removeprefix(_TAG)
        if kind == "null" or (kind in ("int", "float", "bool") and not self._is_text(key)):
            try:
                return self._yaml.constructor.construct_object(node)
            except (ValueError, KeyError) as error:
                raise self._error(
                    node, key, f"Cannot read {node.value!r:.40}. Retype it."
                ) from error
        if node.style is None and (quoted := re.fullmatch("[“„‘](.*)[”“’]", node.value)):
            return quoted[1]
        if node.style is None and re.fullmatch(r"[−–][\d.]+", node.value):  # a typeset minus
            return self._plain(self._yaml.compose("-" + node.value[1:]), key)
        return node.value  # dates too: their readers know more spellings than YAML does

    def _mapping(self, node: Any, key: Key, depth: int) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        previous = None
        for name, value in node.value:
            if not isinstance(name, ScalarNode):
                raise self._error(name, key, "A key must be a plain name. Check the brackets.")
            if str(name.tag) == _TAG + "merge":
                for source in value.value if isinstance(value, SequenceNode) else [value]:
                    if not isinstance(source, MappingNode):
                        raise self._error(name, key, "`<<` takes a mapping, or a list of them.")
                    merged = self._plain(source, key, depth + 1) | merged
                continue
            path = (*key, name.value)
            if name.value in own:
                first = self.lines[tuple(map(spelling, path))]
                raise self._error(name, path, f"This key is also on line {first}. Keep one.")
            if node.flow_style and previous and re.match(r"\d", name.value) and not value.value:
                raise self._error(
                    name, (*key, previous), "A comma splits this number. Use a point, as in 1.5h."
                )
            self.lines[tuple(map(spelling, path))] = name.start_mark.line + 1
            own[name.value] = self._plain(value, path, depth + 1)
            previous = name.value
        return merged | own


def read_settings(kind: type[S], path: str | Path) -> S:
    """Settings of this kind from a YAML file. An error names its line."""
    document = read_yaml(Path(path))
    with document.locating():
        return kind(**document.data)
