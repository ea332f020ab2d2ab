import json
import subprocess
import sys

import grammarlang as ngr
from benchmarks import cases, outside
from benchmarks.section import ROOT, Settings, at_least, at_most


def benchmark(folder, *words):
    """Runs the command with no outside material."""
    places = ["--shared", folder / "missing", "--cache", folder / "cache"]
    command = [sys.executable, "-m", "benchmarks", *words, *places, "--jobs", "1"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_section_without_its_material_says_that_it_skipped(tmp_path):
    assert benchmark(tmp_path, "scenes", "variants", "real").count(f"Skipped: it needs {tmp_path}") == 3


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
