"""Find ngspice's shared library, or say how to install it."""

import ctypes.util
import os
import shutil
import sys
from functools import cache
from importlib.util import find_spec
from pathlib import Path

_INSTALL = {
    "apt-get": "sudo apt-get install ngspice libngspice0",
    "dnf": "sudo dnf install ngspice libngspice",
    "pacman": "sudo pacman -S ngspice",
    "brew": "brew install ngspice libngspice",
}


def install_line() -> str:
    """The command that installs ngspice on this system."""
    if sys.platform == "win32":
        return "pyspice-post-installation --install-ngspice-dll"
    if sys.platform == "darwin":
        return _INSTALL["brew"]
    return next((line for tool, line in _INSTALL.items() if shutil.which(tool)), _INSTALL["apt-get"])


def library_path() -> str:
    """The library's name or path, for PySpice to load. NGSPICE_LIBRARY_PATH overrides the search."""
    return os.environ.get("NGSPICE_LIBRARY_PATH") or _search()


@cache
def _search() -> str:
    places = [Path(folder, "libngspice.dylib") for folder in ("/opt/homebrew/lib", "/usr/local/lib")]
    places.append(Path("C:/Spice64_dll/dll-vs/ngspice.dll"))
    if (pyspice := find_spec("PySpice")) and pyspice.origin:
        places.append(Path(pyspice.origin).parent / "Spice/NgSpice/Spice64_dll/dll-vs/ngspice.dll")
    found = ctypes.util.find_library("ngspice") or next((str(path) for path in places if path.is_file()), None)
    return found or "libngspice.so.0"
