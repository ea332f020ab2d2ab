"""Print each section's figures beside their goals, as Markdown, as soon as the section ends."""

from __future__ import annotations

import argparse
import os
import platform
import sys
import time
import traceback
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.section import ROOT, Settings, Skipped
from grammarlang.cli.arguments import natural, positive

SECTIONS = {
    "scenes": "the paper's protocol: accuracy, and time against OpenCV's line segment detector",
    "variants": "the same scenes rescaled, inverted and saved as JPEG",
    "grammars": "the example grammars and the standard ones, on our own drawings",
    "real": "photographs, scans and sketches by other people",
    "pages": "tables on real pages, as PDF, pictures and bad scans, against img2table",
    "diagrams": "flowcharts, automata, processes and netlists, judged by their graphs",
    "molecules": "molecules from patents and from RDKit, as SMILES, against OSRA",
    "cases": "clean pages with one plain answer each",
    "photographs": "the standard grammars on photographs that hold no drawing",
    "invariance": "the real images shifted, padded, mirrored, turned, doubled and saved as JPEG",
    "ablation": "each move and each term of the objective switched off in turn",
    "size": "large honeycombs, a nearly blank page and a 12-megapixel photograph",
    "response": "start-up, `ngrc check`, `--time-limit` and a hopeless image",
    "archives": "two jobs against one, and memory over many images",
    "samples": "each grammar on the drawings that `ngrc sample` makes of it",
    "learning": "`ngrc learn`",
    "tracing": "`ngrc trace` on handwriting and on sampled figures",
    "editing": "the language server",
}
MODULES = {"cases": "clean"}  # where a section's own name is taken
# CPU times are those of one thread, and the workers must not fight over the cores.
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def parse_arguments() -> argparse.Namespace:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ngrc-benchmarks"
    shared = Path(os.environ.get("NGRC_SHARED") or ROOT.parent / "shared")
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="sections:\n" + "\n".join(f"  {name:13}{about}" for name, about in SECTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sections", nargs="*", metavar="SECTION", help="default: all of them")
    add("--count", type=positive, metavar="N", help="images in each row, in place of the section's number")
    add("--seed", type=natural, default=0, metavar="S", help="report seed 0, and tune on any other")
    add("--jobs", type=positive, default=os.cpu_count() or 1, metavar="N", help="default: one a core")
    add("--only", default="", metavar="ROW,...", help="measure these rows alone, such as paper2,harsh")
    add("--failures", type=Path, metavar="DIR", help="write the overlay and the cause of each miss")
    add("--shared", type=Path, default=shared, metavar="DIR", help="default: $NGRC_SHARED, or ../shared")
    add("--cache", type=Path, default=cache, metavar="DIR", help="for generated images; safe to delete")
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.sections if name not in SECTIONS]:
        parser.error(f"no section {unknown[0]!r}; choose from {', '.join(SECTIONS)}")
    return arguments


def run_section(name: str, settings: Settings) -> bool:
    """Print one section. A section that breaks is reported, and does not cost the others."""
    started = time.monotonic()
    print(f"\n## {name}", flush=True)
    try:
        rows = 0
        for table in import_module(f"benchmarks.{MODULES.get(name, name)}").measure(settings):
            if table.rows:
                print(f"\n{table.as_markdown()}", flush=True)
            rows += len(table.rows)
        if not rows:
            raise Skipped("`--only` names none of its rows")
    except Skipped as reason:
        print(f"\nSkipped: {reason}.", flush=True)
    except Exception as error:
        traceback.print_exc()
        print(f"\n**Failed: {error!r}**", flush=True)
        return False
    print(f"{name} took {time.monotonic() - started:.0f} s", file=sys.stderr)
    return True


def main() -> int:
    arguments = parse_arguments()
    os.environ.update(dict.fromkeys(THREAD_LIMITS, "1"))
    print(
        f"Seed {arguments.seed}, {arguments.jobs} jobs on {os.cpu_count()} cores, "
        f"{platform.system()} {platform.machine()}, Python {platform.python_version()}."
    )
    with TemporaryDirectory(prefix="ngrc-benchmarks-") as scratch:
        settings = Settings(
            cache=arguments.cache.resolve(),
            scratch=Path(scratch),
            shared=arguments.shared.resolve(),
            count=arguments.count,
            seed=arguments.seed,
            jobs=arguments.jobs,
            failures=arguments.failures,
            only=frozenset(filter(None, arguments.only.split(","))),
        )
        ran = [run_section(name, settings) for name in arguments.sections or SECTIONS]
    return 0 if all(ran) else 1


if __name__ == "__main__":
    sys.exit(main())
