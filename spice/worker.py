"""The process that holds ngspice. `spice.ngspice` runs this file as a script and talks to it over pipes.

ngspice's library can crash, hang, or keep state from a failed run, so it never lives in the caller's process.
"""

import contextlib
import logging
import os
import pickle
import re
import sys
import threading
import time
from typing import Any

# PySpice raises on harmless notes and stays silent on fatal errors, so the messages are judged here.
_FATAL = re.compile(r"\berror\b|aborted|not started|unknown subckt|singular matrix|no circuits? loaded", re.IGNORECASE)
_ANALYSES = ("ac", "op", "tran", "noise", "run")


class _RefusedError(Exception):
    pass


def _call(ngspice: Any, method: str, text: str) -> None:
    with contextlib.suppress(NameError):  # the base of PySpice's errors
        getattr(ngspice, method)(text)
    lines = [line.strip() for line in ngspice.stderr.splitlines() if line.strip()]
    lines += [line for line in ngspice.stdout.splitlines() if line.startswith("Error")]
    if any(_FATAL.search(line) for line in lines):
        raise _RefusedError(" ".join(list(dict.fromkeys(lines))[:6]))


def _node(vector: str) -> str:
    """ngspice names the vector of node 3 `V(3)`, and that of node a `a`."""
    return re.sub(r"^v\((.*)\)$", r"\1", vector.lower())


def _simulate(ngspice: Any, netlist: str, commands: list[str], keep: list[str] | None) -> list[dict[str, Any]]:
    _call(ngspice, "load_circuit", netlist)
    results = []
    for command in commands:
        _call(ngspice, "exec_command", command)
        if command.split()[0] in _ANALYSES:
            plots = [name for name in ngspice.plot_names if name != "const"]
            if not plots:
                raise _RefusedError(f"`{command}` gave no result")
            found = {_node(name): vector._data for plot in plots for name, vector in ngspice.plot(None, plot).items()}
            results.append({name: data for name, data in found.items() if keep is None or name in keep})
            _call(ngspice, "exec_command", "destroy all")
    _call(ngspice, "exec_command", "remcirc")
    return results


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.5)
    _leave()


def _leave() -> None:
    """The caller has gone without closing this worker, so its empty folder is left for it to remove."""
    with contextlib.suppress(OSError):
        os.rmdir(os.getcwd())
    os._exit(1)


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever the library prints must stay out of the replies
    threading.Thread(target=_die_with, args=(os.getppid(),), daemon=True).start()
    logging.disable(logging.CRITICAL)

    def reply(status: str, content: object) -> None:
        pickle.dump((status, content), replies)
        replies.flush()

    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    os.environ["HOME"] = os.environ["USERPROFILE"] = os.getcwd()  # an empty folder: no .spiceinit runs
    os.environ.pop("SPICE_USERINIT_DIR", None)
    NgSpiceShared.NGSPICE_PATH = os.path.dirname(os.path.dirname(NgSpiceShared.LIBRARY_PATH))
    try:
        ngspice = NgSpiceShared.new_instance()
    except OSError as error:
        return reply("missing", str(error))
    reply("ready", str(ngspice.ngspice_version))
    with contextlib.suppress(EOFError):
        while True:
            netlist, commands, keep, vendor_syntax = pickle.load(sys.stdin.buffer)
            try:
                _call(ngspice, "exec_command", "set ngbehavior=ltpsa" if vendor_syntax else "unset ngbehavior")
                reply("done", _simulate(ngspice, netlist, commands, keep))
            except _RefusedError as error:
                return reply("refused", str(error))
    return _leave()


if __name__ == "__main__":
    main()
