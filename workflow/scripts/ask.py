"""A rule's command: ask the run's host to do the job of a stamp, and wait. See dishsweep.pipeline.host."""

import os
import socket
import sys

variable, stamp = sys.argv[1:]
port, secret = os.environ[variable].split()
try:
    with socket.socket() as connection:
        connection.connect(("127.0.0.1", int(port)))
        connection.sendall(f"{secret} {os.path.basename(stamp)}\n".encode())
        answer = connection.makefile("rb").read().decode()
except (OSError, KeyboardInterrupt):
    answer = ""
sys.exit(0 if answer == "done" else answer or "the run was stopped; run the same command to resume")
