"""Settings that are declared once, and checked in the same way from Python and from YAML."""

import re
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, get_args, get_origin

import pydantic
from pydantic import AfterValidator, BeforeValidator, Field, PlainSerializer

from dfi._core.dates import date_parts, show_date
from dfi._core.durations import positive, seconds, show
from dfi._core.errors import InputError, choose, spelling, under, unknown
from dfi._core.paths import existing_file


def _unkeyed(read: Any) -> BeforeValidator:
    """A validator from a reader of durations, which would otherwise add a key of its own."""

    def validate(value: object) -> Any:
        try:
            return read(value, "the value")
        except InputError as error:
            raise InputError(str(error)) from None

    return BeforeValidator(validate)


def _increasing(pair: tuple[float, float]) -> tuple[float, float]:
    if not pair[0] < pair[1]:
        raise InputError(f"Give the lower bound first, then a higher one; not {list(pair)}.")
    return pair


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) or hasattr(value, "__array__") else [value]


Seconds = Annotated[float, _unkeyed(seconds), PlainSerializer(show), "duration"]
PositiveSeconds = Annotated[float, _unkeyed(positive), PlainSerializer(show), "duration"]
Date = Annotated[str, BeforeValidator(lambda value: show_date(date_parts(value))), "date"]
FileName = Annotated[str, BeforeValidator(existing_file), "file"]
Bounds = Annotated[tuple[float, float], AfterValidator(_increasing), "[low, high]"]


def setting(default: Any = ..., doc: str = "", **constraints: Any) -> Any:
    """Declare a setting, with the line that the config reference shows for it."""
    if isinstance(default, type):
        return Field(default_factory=default, description=doc, **constraints)
    return Field(default, description=doc, **constraints)


def respelled(given: Mapping[Any, Any], known: Iterable[str], *, others: bool) -> dict[str, Any]:
    """`given` with its keys spelled as in `known`. Other keys are refused, unless `others`."""
    names = list(known)
    by_spelling = {spelling(name): name for name in names}
    result: dict[str, Any] = {}
    for key, value in given.items():
        name = key if key in names else by_spelling.get(spelling(key))
        if name is None and not others:
            hint = " Put a space after the colon." if ":" in str(key) else ""
            raise InputError(unknown("key", key, names) + hint, key)
        name = name or str(key)
        if name in result:
            raise InputError(f"{name!r} is given twice, in different spellings. Keep one.", key)
        result[name] = value
    return result


class Settings(pydantic.BaseModel):
    """A frozen group of settings. Keys and choices may be in any letter case."""

    model_config = pydantic.ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        defer_build=True,
        coerce_numbers_to_str=True,
    )

    def __init__(self, /, **given: Any) -> None:
        fields = type(self).model_fields
        values = respelled(given, fields, others=self.model_config["extra"] == "allow")
        for name, value in values.items():
            kind = fields[name].annotation if name in fields else None
            kinds = (kind, *get_args(kind))
            choices = [c for k in kinds if get_origin(k) is Literal for c in get_args(k)]
            with under(name):
                if choices and isinstance(value, str):
                    values[name] = choose(name, value, choices)
                if isinstance(value, bool) and kind is not None and bool not in kinds:
                    raise InputError(f"{name} is not a yes-or-no setting. Give it a value.")
        try:
            super().__init__(**values)
        except pydantic.ValidationError as error:
            raise explained(error) from None

    def plain(self) -> dict[str, Any]:
        """These settings as a config would hold them."""
        return self.model_dump(mode="json", exclude_none=True)


class OpenSettings(Settings):
    """Settings whose other keys are checked by whoever takes them."""

    model_config = pydantic.ConfigDict(extra="allow")

    @property
    def others(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


def explained(error: pydantic.ValidationError) -> InputError:
    """The first of pydantic's complaints, in our words."""
    first = error.errors()[0]
    key, given = first["loc"], first["input"]
    if isinstance(cause := first.get("ctx", {}).get("error"), InputError):
        return InputError(str(cause), *key, *cause.key)
    name = next((part for part in reversed(key) if isinstance(part, str)), "the value")
    if first["type"] == "missing":
        if key and isinstance(key[-1], int):
            return InputError(f"{name} has too few values. Add one.", *key[:-1])
        return InputError(f"{name!r} is missing. Add it.", *key)
    if first["type"] in ("model_type", "dict_type"):
        wanted = "should be a group of `key: value` settings"
    else:
        wanted = re.sub(r"^\w+ |, unable to parse.*| after validation.*", "", first["msg"])
        wanted = wanted.replace("a valid tuple", "a list, as in [1, 2]")
    hint = " Use a point for decimals." if re.fullmatch(r"-?\d+,\d+", str(given)) else ""
    hint += " Put a space after the colon." * (":" in name)
    shown = "empty" if given is None else f"{given!r:.60}"
    return InputError(f"{name} {wanted}, not {shown}.{hint}", *key)
