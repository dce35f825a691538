"""Run the command, in this process or as a user does."""

import json
import shlex
import subprocess
import sys

from domainifs.cli.arguments import parse
from domainifs.cli.commands import execute

COMMAND = [sys.executable, "-m", "domainifs"]


def run(line):
    return execute(parse(shlex.split(line)))


def answer(line, status=0):
    outcome = run(f"{line} --json")
    assert outcome.status == status, outcome.message
    return json.loads(outcome.text)


def spawn(line, **options):
    return subprocess.run(
        [*COMMAND, *shlex.split(line)], capture_output=True, text=True, timeout=300, **options
    )
