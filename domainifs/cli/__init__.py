"""The `domainifs` command: arguments in, tables out (docs/commands.md)."""

import signal
import sys
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    try:
        from domainifs.cli.arguments import parse
        from domainifs.cli.supervisor import supervised
        from domainifs.cli.terminal import show

        return show(supervised(parse(sys.argv[1:] if argv is None else argv)))
    except KeyboardInterrupt:
        print("domainifs: interrupted", file=sys.stderr)
        return 128 + signal.SIGINT
