import json
import subprocess
import sys
from collections import Counter

from PIL import Image

import grammarlang as ngr
from benchmarks import ablation, cases, invariance, outside, pages
from benchmarks.section import ROOT, Settings, at_least, at_most


def benchmark(folder, *words):
    """Runs the command with no outside material."""
    places = ["--shared", folder / "missing", "--cache", folder / "cache"]
    command = [sys.executable, "-m", "benchmarks", *words, *places, "--jobs", "1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_section_without_its_material_says_that_it_skipped(tmp_path):
    assert (
        benchmark(tmp_path, "scenes", "variants", "real", "pages").count(f"Skipped: it needs {tmp_path}") == 4
    )


def test_a_misspelt_row_is_not_passed_over_in_silence(tmp_path):
    assert "names none of its rows" in benchmark(tmp_path, "grammars", "--only", "huose")


def test_our_own_drawings_need_no_outside_material(tmp_path):
    output = benchmark(tmp_path, "grammars", "--only", "house", "--count", "2")
    (row,) = (line for line in output.splitlines() if line.startswith("| house"))
    count, _, stuck, oracle = (cell.strip() for cell in row.split("|")[3:7])
    assert (count, stuck, oracle) == ("2", "0 (goal 0)", "not checked")


def test_a_miss_is_marked_and_a_goal_just_met_is_not():
    assert at_least(297 / 300, 0.99) == "99.0% (goal ≥ 99.0%)"
    assert at_least(296 / 300, 0.99) == "**98.7% (misses ≥ 99.0%)**"
    assert at_most(20.5, 20) == "**20.5 (misses ≤ 20.0)**"


def test_the_oracle_accepts_a_result_and_refuses_it_with_an_edge_missing(shared, tmp_path):
    settings, grammar = Settings(tmp_path, tmp_path, shared), str(ROOT / "examples" / "house.ngr")
    pattern = json.loads(ngr.load(grammar).find(ROOT / "examples" / "house.jpg").as_json())["pattern"]
    assert outside.violations(settings, grammar, pattern) == []
    assert outside.violations(settings, grammar, {**pattern, "edges": pattern["edges"][1:]})


def test_a_scene_is_judged_by_the_outside_scorer(shared, tmp_path):
    settings = Settings(tmp_path, tmp_path, shared)
    (case,) = cases.suite(settings, "paper2", 1)
    cases.generate(settings, [case])
    objects = [
        {"type": figure["type"], "lines": [{"points": line} for line in figure["lines"]]}
        for figure in json.loads(case.truth_file.read_bytes())["objects"]
    ]
    assert case.judge(objects).perfect
    assert not case.judge(objects[1:]).right


def test_the_ablation_switches_a_term_off_and_counts_the_moves(tmp_path):
    (case,) = cases.clean(Settings(tmp_path, tmp_path), "check-boxes", 1)
    cases.generate(Settings(tmp_path, tmp_path), [case])
    usual, blind = (ablation._run((case, off)) for off in ("nothing", "ink"))
    assert usual.verdict.right and not blind.verdict.right
    assert usual.tallies["sow"].wins > 0 and "reopen" in usual.tallies
    assert "reopen" not in ablation._run((case, "reopen")).tallies


def test_an_image_is_changed_only_as_far_as_its_grammars_pose_allows():
    image = Image.new("L", (200, 100), 255)
    letters, molecule = (invariance.changes_for(f"std.{name}") for name in ("letters", "molecule"))
    assert set(molecule) == set(invariance.CHANGES) == {*letters, "mirrored"} != set(letters)
    assert molecule["turned"](image).size == (100, 200) and letters["turned"](image).width > 200


def test_every_third_real_image_is_held_out(shared, tmp_path):
    row = cases.real(Settings(tmp_path, tmp_path, shared), "sudoku", "std.table")
    flags = [case.is_held_out for case in sorted(row, key=lambda case: case.image.name)]
    assert flags[:6] == [False, False, True] * 2


def test_pages_are_reported_beside_the_peer_with_the_held_out_apart(shared, tmp_path, monkeypatch):
    def tally(wrong, seconds, reading=0):
        counts = {
            page.stem: Counter(
                {"tables": 1, "tables right": int(k != wrong), "texts": 10, "texts right": 10 - k}
            )
            for k, page in enumerate(sorted((shared / "real" / "pages").glob("*.pdf"))[:3])
        }
        return lambda *_: pages.Tally(counts, seconds, reading)

    monkeypatch.setattr(pages, "_pages", lambda *_: tmp_path)
    monkeypatch.setattr(pages, "_ours", tally(2, 9, 6))
    monkeypatch.setattr(pages, "_theirs", tally(0, 3))
    accuracy, cost, _ = pages.measure(Settings(tmp_path, tmp_path, shared, 3, only=frozenset(["200dpi"])))
    assert accuracy.rows[0][1:3] == ["2 of 3: **66.7% (misses ≥ 97.0%)**", "0 of 1"]
    assert accuracy.rows[0][5:] == ["**90.0% (misses ≥ 93.0%)**", "80.0%", "2 of 3", "1 of 1", "0"]
    assert cost.rows == [["200dpi", "3.00 s", "1.00 s", "1.00 s", "1.00 (goal ≤ 1.50)", "3.00"]]
