"""Gazebo from conda-forge, in a folder that holds nothing else."""

import fcntl
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from fractal_search_planner.core.errors import InputError


@dataclass(frozen=True)
class Environment:
    name: str
    description: str
    packages: tuple[str, ...]

    def prefix(self, folder: Path) -> Path:
        return folder.resolve() / self.name

    def is_installed(self, folder: Path) -> bool:
        receipt = self._receipt(folder)
        return receipt.is_file() and receipt.read_text(encoding="utf-8") == self._receipt_text(folder)

    def install(self, folder: Path) -> None:
        """Does nothing if that is done. What an interrupted install left behind is thrown away."""
        if self.is_installed(folder):
            return
        micromamba, prefix = shutil.which("micromamba"), self.prefix(folder)
        if micromamba is None:
            raise InputError(
                f"cannot find {self.description}, nor micromamba to install that with.\n"
                "Get micromamba as https://mamba.readthedocs.io/en/latest/installation/micromamba-installation.html "
                "describes, put it on PATH, and run this again. It is one file, and needs no root."
            )
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if self.is_installed(folder):  # by another run, while this one waited
                return
            print(
                f"Installing {self.description} from conda-forge into {prefix}. This takes minutes, once.", flush=True
            )
            shutil.rmtree(prefix, ignore_errors=True)
            options = ["--yes", "--quiet", "--override-channels", "--channel", "conda-forge", "--prefix", str(prefix)]
            if subprocess.run([micromamba, "create", *options, *self.packages], check=False).returncode:
                raise InputError(f"micromamba could not install {self.description}; its own message is above")
            self._receipt(folder).write_text(self._receipt_text(folder), encoding="utf-8")

    def _receipt(self, folder: Path) -> Path:
        return self.prefix(folder) / ".installed"

    def _receipt_text(self, folder: Path) -> str:
        """It names the prefix, since an environment that has been moved no longer works."""
        return "\n".join([str(self.prefix(folder)), *self.packages, ""])


HARMONIC = Environment("harmonic", "Gazebo Harmonic (3 GB)", ("gz-sim8=8.10",))
# conda-forge has no bindings for Harmonic's transport. Ionic's talk to it, but in one environment the two clash.
BINDINGS = Environment("bindings", "Gazebo's Python bindings (0.4 GB)", ("gz-transport14-python", "gz-msgs11-python"))
