"""The `ngrc` command. Each subcommand is a module here, with `add_arguments(parser)` and `run(arguments)`."""

from __future__ import annotations

import argparse
import gc
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module

from _ngrc.errors import UsageError, UserError, cause_of, printable
from grammarlang.start_up import collect_rarely, quiet_decoders, use_one_thread

COMMANDS = {
    "run": "find a grammar's figures in images",
    "check": "report every error and warning in grammars",
    "compile": "write the compiled grammar",
    "expand": "print a grammar in its core form",
    "fmt": "format grammars in place",
    "sample": "draw random instances of a grammar",
    "draw": "draw each symbol's figure and network",
    "why": "say why a symbol was not found, or not found whole",
    "test": "run the tests that grammars declare",
    "explain": "explain a diagnostic",
    "trace": "write a grammar that finds the figure in each image",
    "learn": "fit a grammar's fleximaps to images",
    "lsp": "run the language server on standard input and output",
}

FAILED = 1
INTERRUPTED = 130  # as a shell reports SIGINT
PIPE_CLOSED = 141  # and SIGPIPE


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status. With no `argv` this is the process's whole job."""
    if argv is not None:
        return _guarded(list(argv))
    collect_rarely()
    quiet_decoders()
    status = _guarded(sys.argv[1:])
    if status == INTERRUPTED:
        with suppress(OSError):
            sys.stdout.flush()
        os._exit(status)  # a thread may still be in a kernel, and must not see Python taken down
    gc.freeze()  # or the last collection walks all that was imported
    return status


def _guarded(words: list[str]) -> int:
    use_one_thread()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(words)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("ngrc: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        # Python flushes once more as it exits, and would complain of the same pipe.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return PIPE_CLOSED
    except UserError as error:
        _report(str(error))
        return FAILED
    except OSError as error:
        _report(f"{error.filename}: {cause_of(error)}" if error.filename else cause_of(error))
        return FAILED
    return status


def _dispatch(words: list[str]) -> int:
    if not words or words[0] not in COMMANDS:
        _overview().parse_args(words)
    name = words[0]
    command = import_module(f"{__name__}.{name}")
    parser = argparse.ArgumentParser(f"ngrc {name}", description=COMMANDS[name], allow_abbrev=False)
    command.add_arguments(parser)
    arguments = parser.parse_intermixed_args(words[1:])
    try:
        return int(command.run(arguments))
    except UsageError as error:
        parser.error(printable(error))


def _overview() -> argparse.ArgumentParser:
    """The parser for a call that names no command. Whatever it is given, it exits."""
    from _ngrc.version import VERSION

    parser = argparse.ArgumentParser(
        "ngrc",
        description="Say what a kind of line drawing is, and get every one in an image, fully parsed.",
        epilog="`ngrc COMMAND --help` describes a command.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"ngrc {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        commands.add_parser(name, help=summary)
    return parser


def _report(message: str) -> None:
    lines = "\n".join(printable(line) for line in message.split("\n"))
    has_its_own_heading = lines.startswith("error[")  # as a grammar's diagnostics do
    print(lines if has_its_own_heading else f"error: {lines}", file=sys.stderr)
