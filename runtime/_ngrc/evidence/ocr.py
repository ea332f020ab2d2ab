"""Reads a picture of one line of text, with the recognition model that comes in RapidOCR's wheel."""

from __future__ import annotations

import os
import re
import threading
import time
import unicodedata
from collections import defaultdict
from functools import cache
from importlib.metadata import distribution
from typing import Any

import numpy as np
from attrs import define, frozen

from _ngrc.kernels.kernel import Table
from _ngrc.tuning import LETTERING

HEIGHT = 48  # pixels, of the model's input
_MODEL = "rapidocr/models/PP-OCRv6_rec_small.onnx"
_NO_TELEMETRY = "ORT_DISABLE_TELEMETRY"
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_LOCK = threading.Lock()


@define
class Usage:
    """What the model has cost this process so far, loading included."""

    crops: int = 0
    seconds: float = 0.0  # of CPU


USAGE = Usage()


@frozen(eq=False)
class Scores:
    """For each slice of a picture, its likeliest few characters, best first. An empty one is a pause."""

    letters: list[list[str]]
    chances: list[list[float]]

    def best(self) -> tuple[str, float]:
        """The likeliest text, and the chance that it is right."""
        text, chance = max(self.readings(LETTERING.beam).items(), key=lambda entry: entry[1])
        return text, LETTERING.surest * chance

    def matching(self, pattern: str) -> tuple[str, float] | None:
        """The likeliest text that matches, unless the picture plainly shows another."""
        readings = self.readings(LETTERING.wide_beam)
        fitting = {text: chance for text, chance in readings.items() if text and fits(pattern, text)}
        if not fitting:
            return None
        text, total = max(fitting, key=fitting.__getitem__), sum(fitting.values())
        chance = fitting[text] / (total + LETTERING.unexpected * max(1 - total, 0))
        return (text, LETTERING.surest * chance) if chance > LETTERING.least_match else None

    def readings(self, width: int) -> dict[str, float]:
        """A beam search. A character may last for several slices, so its repetition needs a pause."""
        beam = {("", ""): 1.0}  # by the text so far, and its last slice
        for letters, chances in zip(self.letters, self.chances, strict=True):
            longer: dict[tuple[str, str], float] = defaultdict(float)
            for letter, chance in zip(letters, chances, strict=True):
                if chance > chances[0] / width**3:
                    for (text, last), before in beam.items():
                        is_new = letter != last and not (letter == " " and text[-1:] in ("", " "))
                        longer[text + letter if is_new else text, letter] += before * chance
            beam = dict(sorted(longer.items(), key=lambda entry: -entry[1])[:width])
        readings: dict[str, float] = defaultdict(float)
        for (text, _), chance in beam.items():
            is_wide = any(unicodedata.east_asian_width(letter) == "W" for letter in text)
            readings[(text if is_wide else text.translate(_FULL_WIDTH)).strip()] += chance
        return {text: min(chance, 1.0) for text, chance in readings.items()}


def fits(pattern: str, text: str) -> bool:
    return not pattern or re.fullmatch(pattern, text) is not None


def scores_of(crop: Table) -> Scores:
    """`crop` is `HEIGHT` pixels tall, with ink 0 and paper 1."""
    started = time.thread_time()
    with _LOCK:
        session, alphabet = _model()
    planes = np.repeat(2 * crop[None, None].astype(np.float32) - 1, 3, axis=1)
    chances = session.run(None, {session.get_inputs()[0].name: planes})[0][0]
    letters, likelihoods = [], []
    for row in chances:
        likely = np.flatnonzero(row >= row.max() * 1e-5)
        likely = likely[np.argsort(-row[likely])[: LETTERING.rivals]]
        letters.append([alphabet[number] for number in likely])
        likelihoods.append(row[likely].tolist())
    with _LOCK:
        USAGE.crops += 1
        USAGE.seconds += time.thread_time() - started
    return Scores(letters, likelihoods)


@cache
def _model() -> tuple[Any, list[str]]:
    """RapidOCR's own code is not used: it sets up logging, and downloads what it misses."""
    # Left alone, onnxruntime reports to its makers. Only this variable stops that, and only while it starts.
    before = os.environ.get(_NO_TELEMETRY)
    os.environ[_NO_TELEMETRY] = "1"
    try:
        import onnxruntime

        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3  # errors
        options.enable_mem_pattern = False  # or it keeps a plan for each width of crop
        path = str(distribution("rapidocr").locate_file(_MODEL))
        session = onnxruntime.InferenceSession(path, options, providers=["CPUExecutionProvider"])
    finally:
        if before is None:
            del os.environ[_NO_TELEMETRY]
        else:
            os.environ[_NO_TELEMETRY] = before
    return session, ["", *session.get_modelmeta().custom_metadata_map["character"].split("\n"), " "]
