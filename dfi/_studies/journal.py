"""A sweep's finished members, on disk from the moment that each one finishes."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from dfi._core.errors import DFIError, InputError
from dfi._files.atomic import check_new, check_writable, staged_file
from dfi._files.digests import digest
from dfi._files.stored import FORMAT, check_format
from dfi._studies.members import Members, Record, plain_value

OUTPUTS = ("sweep.nc", "sweep.png")


class Journal:
    """members.jsonl: a line with the format and the config, then a line for each member."""

    def __init__(self, folder: Path, members: Members, overwrite: bool) -> None:
        self._path = folder / "members.jsonl"
        config = members.base.document.data | {"sweep": list(members.axes.items())}
        self._header: dict[str, Any] = {
            "format": FORMAT,
            "config": json.loads(json.dumps(config, default=plain_value)),
        }
        self.format = FORMAT  # that in which the sweep began, and so the one that its config means
        self.records: dict[int, Record] = {}
        check_writable(folder)
        self._is_begun = self._path.exists() and not overwrite
        if self._is_begun:
            self._read()
        else:
            check_new([folder / name for name in OUTPUTS], overwrite)

    def _read(self) -> None:
        lines: list[Any] = []
        for line in self._path.read_bytes().splitlines():
            with suppress(ValueError):  # one that a kill cut short
                lines.append(json.loads(line))
        header = lines[0] if lines else {}
        check_format(header.get("format", FORMAT), self._path)
        self.format = header.get("format", FORMAT)
        began = (
            f"the sweep in {self._path.parent} began. Choose another folder with --out, or pass "
            "--overwrite to start again."
        )
        stated = {"format": self.format}
        if stated | header.get("config", {}) != stated | self._header["config"]:
            raise InputError(f"The config has changed since {began}")
        self.records = {record["member"]: record for record in lines[1:]}
        done = [record for record in self.records.values() if "runs" in record]
        for file, was in {item for record in done for item in record.get("inputs", {}).items()}:
            if digest(file) not in (was, ""):  # one that is gone may have moved with the folder
                raise InputError(f"{file} has changed since {began}")

    def add(self, record: Record) -> None:
        if not self._is_begun:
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
