"""`ngrc explain`: what a diagnostic means, with a wrong and a right example."""

from __future__ import annotations

import argparse
import textwrap

from _ngrc.errors import UsageError
from grammarlang.explanations import explanations
from grammarlang.suggestions import nearest


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "code", nargs="?", metavar="CODE", help="such as unknown-name; leave it out for the list"
    )


def run(arguments: argparse.Namespace) -> int:
    known = explanations()
    if arguments.code is None:
        for code, explanation in known.items():
            print(f"{code:16} {explanation.severity:8} {explanation.title}")
        return 0
    code = arguments.code.lower().rpartition("[")[2].rstrip("]:")  # also as it is printed: `error[syntax]`
    if code not in known:
        guess = nearest(code, known)
        advice = f"did you mean `{guess}`?" if guess else "`ngrc explain` lists them"
        raise UsageError(f"there is no diagnostic `{arguments.code}`; {advice}")
    explanation = known[code]
    print(f"{explanation.severity}[{code}]: {explanation.title}\n\n{explanation.text}")
    for title, example in (("Wrong", explanation.wrong), ("Right", explanation.right)):
        print(f"{title}:\n\n{textwrap.indent(example, '    ')}")
    return 0
