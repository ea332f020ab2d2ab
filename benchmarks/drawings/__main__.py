"""Write drawings of one kind as NAME.png, each with its NAME.truth.json."""

from __future__ import annotations

import argparse
import json
from pathlib import Path

from benchmarks.drawings import KINDS, draw


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.drawings", description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--count", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    for index in range(arguments.count):
        drawing = draw(arguments.kind, arguments.seed, index)
        name = arguments.folder / f"{arguments.kind}-{index:03}"
        drawing.image.save(name.with_suffix(".png"), compress_level=1)
        name.with_suffix(".truth.json").write_text(json.dumps(drawing.truth))


if __name__ == "__main__":
    main()
