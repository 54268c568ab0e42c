"""A sweep's finished members, on disk from the moment that each one finishes."""

import hashlib
import json
import os
import pickle
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from dfi._core.errors import DFIError, InputError
from dfi._core.signals import uninterrupted
from dfi._experiments.config.objects import names_objects, written
from dfi._files.atomic import check_new, check_writable, staged, staged_file
from dfi._files.digests import digest
from dfi._files.stored import FORMAT, check_format
from dfi._studies.members import Members, Record

OUTPUTS = ("sweep.nc", "sweep.png")


class Journal:
    """members.jsonl: a line with the format and the config, then a line for each member.

    A sweep that replaces another has a journal of its own until it is complete.
    """

    def __init__(self, folder: Path, members: Members, overwrite: bool) -> None:
        self._final, waiting = folder / "members.jsonl", folder / "members-new.jsonl"
        config = members.base.document.data | {"sweep": list(members.axes.items())}
        self._header: dict[str, Any] = {
            "format": FORMAT,
            "config": json.loads(json.dumps(written(config))),
        }
        if names_objects(str(self._header)):
            self._header["objects"] = _fingerprint(config)
        self.format = FORMAT  # that in which the sweep began, and so the one that its config means
        self.records: dict[int, Record] = {}
        check_writable(folder)
        is_resumed = waiting.exists() and self._is_ours(_lines(waiting)[0])
        self._path = waiting if (self._final.exists() if overwrite else is_resumed) else self._final
        self._is_begun = self._path.exists() and not overwrite
        if self._is_begun:
            self._read()
        else:
            check_new([folder / name for name in OUTPUTS], overwrite)

    def _is_ours(self, header: dict[str, Any]) -> bool:
        stated = {"format": header.get("format", FORMAT)}
        is_same = stated | header.get("config", {}) == stated | self._header["config"]
        return bool(is_same and header.get("objects") == self._header.get("objects"))

    def _read(self) -> None:
        header, *records = _lines(self._path)
        self.format = header.get("format", FORMAT)
        check_format(self.format, self._path)
        began = (
            f"the sweep in {self._path.parent} began. Choose another folder with --out, or pass "
            "--overwrite to start again."
        )
        if not self._is_ours(header):
            raise InputError(f"The config has changed since {began}")
        self.records = {record["member"]: record for record in records}
        done = [record for record in self.records.values() if "runs" in record]
        for file, was in {item for record in done for item in record.get("inputs", {}).items()}:
            if digest(file) not in (was, ""):  # one that is gone may have moved with the folder
                raise InputError(f"{file} has changed since {began}")

    @property
    def advice(self) -> str:
        """After an interruption."""
        if not self._is_begun:
            return "No member had finished. Repeat the same command."
        return "Finished members are saved. To go on, repeat the command without --overwrite."

    @contextmanager
    def finishing(self) -> Iterator[Path]:
        """Yield a scratch folder for the outputs. The journal takes its place along with them."""
        waiting = {self._path} - {self._final}
        with staged(self._path.parent, remove=waiting) as scratch:
            yield scratch
            for path in waiting:
                shutil.copyfile(path, scratch / self._final.name)

    def add(self, record: Record) -> None:
        if not self._is_begun:
            with uninterrupted():
                with staged_file(self._path) as scratch:
                    scratch.write_text(json.dumps(self._header))
                self._is_begun = True
        try:
            with self._path.open("a") as file:
                file.write("\n" + json.dumps(record))  # on a new line, even after half of one
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise DFIError(
                f"Cannot write to {self._path}: {error.strerror}. Finished members are kept: "
                "free some space, and run the same command again."
            ) from error


def _lines(path: Path) -> list[Any]:
    lines: list[Any] = []
    for line in path.read_bytes().splitlines():
        with suppress(ValueError):  # one that a kill cut short
            lines.append(json.loads(line))
    return lines or [{}]


def _fingerprint(config: object) -> str:
    """Of Python's objects. Those that cannot be compared count as changed."""
    try:
        return hashlib.sha256(pickle.dumps(config)).hexdigest()
    except Exception:
        return uuid.uuid4().hex
