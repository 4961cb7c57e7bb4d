"""A district's finished settlements on disk, so that a rerun redoes only what changed."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ruralgrid.outputs.folder import LEDGER, RECEIPTS, checksum, clear_abandoned, save_folder
from ruralgrid.outputs.records import json_text
from ruralgrid.runtime.errors import InputError

Outcome = dict[str, Any]
"""What is kept of a settlement's plan, as JSON values."""


@dataclass(frozen=True)
class SettlementStore:
    folder: Path

    def save(self, name: str, fingerprint: str, outcome: Outcome, files: Mapping[str, bytes]) -> None:
        """The receipt is written last: a settlement without a whole one is planned again."""
        if files:
            save_folder(self._home(name), files)
        else:
            self._remove_files(name)
        sums = {file: hashlib.sha256(content).hexdigest() for file, content in files.items()}
        receipt = json.dumps({"fingerprint": fingerprint, "files": sums, "outcome": outcome})
        try:  # `save_folder` would list all the receipts each time
            (self._receipts / f"{name}.json").write_text(receipt, "utf-8")
        except OSError:  # it makes the folder, or says what is wrong
            save_folder(self._receipts, {f"{name}.json": receipt})

    def is_finished(self, name: str, fingerprint: str) -> bool:
        """Whether an earlier run had the same inputs, and its files are still as they were written."""
        receipt = self._receipt(name)
        return receipt.get("fingerprint") == fingerprint and len(self._intact(name, receipt)) == len(receipt["files"])

    def outcome(self, name: str) -> Outcome:
        """With `folder`, the path to its files from the district's, or None if it has none."""
        receipt = self._receipt(name)
        return {**receipt["outcome"], "folder": f"settlements/{name}" if receipt["files"] else None}

    def restate(self, name: str, project: dict[str, Any], breakeven_km: float | None) -> None:
        """Bring a plan that was kept up to date with the national grid's prices in `project`."""
        receipt = self._receipt(name)
        if "plan.json" not in receipt["files"]:
            return
        plan = json.loads((self._home(name) / "plan.json").read_bytes())
        before = json.dumps(plan["project"])
        plan["project"]["grid"] = project["grid"]
        plan["project"]["economics"] = project["economics"]
        was_km = plan["grid_breakeven_km"] or 0.0
        # A price file may have changed under its old name.
        is_repriced = project["grid"]["price_file"] and abs((breakeven_km or 0.0) - was_km) > 0.01 * was_km
        if json.dumps(plan["project"]) != before or is_repriced:
            plan["grid_breakeven_km"] = breakeven_km
            files = self._files(name, receipt) | {"plan.json": json_text(plan).encode()}
            self.save(name, receipt["fingerprint"], receipt["outcome"], files)

    def refuse_changed(self, fingerprints: Mapping[str, str]) -> None:
        if any(self._receipt(name).get("fingerprint") != own for name, own in fingerprints.items()):
            raise InputError(f"The settlements in {self.folder} have changed since this run. Run `region` again.")

    def copy_to(self, other: "SettlementStore", name: str) -> None:
        receipt = self._receipt(name)
        other.save(name, receipt["fingerprint"], receipt["outcome"], self._files(name, receipt))

    def clear_all_but(self, names: Iterable[str]) -> None:
        """Remove the settlements that the district no longer has."""
        for folder in (self._receipts, *self.folder.glob("settlements/*")):
            clear_abandoned(folder)
        for name in {path.stem for path in self._receipts.glob("*.json")} - set(names):
            self._remove_files(name)
            (self._receipts / f"{name}.json").unlink(missing_ok=True)

    @property
    def _receipts(self) -> Path:
        return self.folder / RECEIPTS

    def _home(self, name: str) -> Path:
        return self.folder / "settlements" / name

    def _files(self, name: str, receipt: dict[str, Any]) -> dict[str, bytes]:
        return {file: (self._home(name) / file).read_bytes() for file in receipt["files"]}

    def _remove_files(self, name: str) -> None:
        """But for any that was changed or added."""
        home = self._home(name)
        for path in [*self._intact(name, self._receipt(name)), home / LEDGER]:
            path.unlink(missing_ok=True)
        with suppress(OSError):
            for folder in [*(path for path in home.iterdir() if path.is_dir()), home]:
                folder.rmdir()

    def _receipt(self, name: str) -> dict[str, Any]:
        try:
            receipt = json.loads((self._receipts / f"{name}.json").read_bytes())
            return {key: receipt[key] for key in ("fingerprint", "files", "outcome")}
        except (OSError, ValueError, KeyError, TypeError):
            return {}

    def _intact(self, name: str, receipt: dict[str, Any]) -> list[Path]:
        home = self._home(name)
        present = {path.relative_to(home).as_posix(): path for path in home.rglob("*") if path.is_file()}
        sums = receipt.get("files", {})
        return [path for file, path in present.items() if sums.get(file) == checksum(path)]
