"""The `rnq` command."""

import argparse


def main() -> None:
    parser = argparse.ArgumentParser(prog="rnq")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    serve = commands.add_parser("serve", help="start the service")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", default=8000, type=int, help="default: %(default)s")
    arguments = parser.parse_args()

    # Imported late: job workers import this module again, and need none of it.
    import uvicorn

    from rnq_service.app import create_app
    from rnq_service.logs import configure_logging
    from rnq_service.settings import Settings

    settings = Settings()
    configure_logging(settings.log_level)
    app = create_app(settings)
    uvicorn.run(app, host=arguments.host, port=arguments.port, log_config=None, access_log=False)
