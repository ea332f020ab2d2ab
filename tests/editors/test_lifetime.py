import json
import subprocess
import sys

import pytest

INITIALIZE = {"id": 1, "method": "initialize", "params": {"capabilities": {}}}
SHUTDOWN, EXIT = {"id": 2, "method": "shutdown"}, {"method": "exit"}


def framed(message):
    body = json.dumps({"jsonrpc": "2.0", **message}).encode()
    return b"Content-Length: %d\r\n\r\n%s" % (len(body), body)


@pytest.mark.parametrize(
    ("messages", "status"), [([INITIALIZE, SHUTDOWN, EXIT], 0), ([INITIALIZE, EXIT], 1), ([INITIALIZE], 1)]
)
def test_the_server_ends_quietly_with_the_protocols_status(messages, status):
    command = [sys.executable, "-m", "grammarlang", "lsp"]
    done = subprocess.run(command, input=b"".join(map(framed, messages)), capture_output=True, timeout=120)
    assert (done.returncode, done.stderr) == (status, b"")
    assert b'"capabilities"' in done.stdout
