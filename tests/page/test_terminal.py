"""`synth serve` as its terminal and its system treat it."""

import json
import os
import signal
import subprocess

from served import serving

# This is how Python starts on a Windows whose registry takes scripts for plain text.
ON_WINDOWS = "import mimetypes, sys, synth.cli; mimetypes.add_type('text/plain', '.js'); sys.exit(synth.cli.main())"
LONG = dict(kind="bandpass", fpass="900 1100", fstop="850 1170", apass="0.1", astop="80", opamp="LM358")


def test_scripts_are_served_as_such_and_ctrl_c_in_a_search_is_quiet():
    with serving(("-c", ON_WINDOWS), stderr=subprocess.PIPE, start_new_session=True) as server:
        assert server.send("GET", "/static/main.js")[1]["content-type"].startswith("text/javascript")
        with server.asking("explore", LONG) as connection, connection.getresponse() as reply:
            assert b"progress" in reply.readline()
            os.killpg(server.process.pid, signal.SIGINT)  # A terminal signals the workers too.
            assert "server was stopped" in json.loads(reply.readlines()[-1])["text"]
        server.process.send_signal(signal.SIGINT)  # An impatient user presses it again.
        assert server.process.stderr.read() == "" and server.process.wait() == 0
