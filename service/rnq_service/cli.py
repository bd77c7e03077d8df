"""The `rnq` command."""

import argparse
from importlib.metadata import version


def main() -> None:
    parser = argparse.ArgumentParser(
        prog="rnq", description="Echelon (R, nQ) policies for serial supply chains."
    )
    parser.add_argument("--version", action="version", version=f"rnq {version('rnq')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    command = commands.add_parser(
        "serve", help="start the service", epilog="Other settings come from RNQ_* variables."
    )
    command.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    command.add_argument("--port", default=8000, type=_port, help="default: %(default)s")
    arguments = parser.parse_args()

    # Imported late: job workers import this module again, and need none of the server.
    from rnq_service.server import serve

    serve(arguments.host, arguments.port)


def _port(text: str) -> int:
    if not text.isdecimal() or int(text) > 65535:
        raise argparse.ArgumentTypeError("give a whole number from 0 to 65535")
    return int(text)
