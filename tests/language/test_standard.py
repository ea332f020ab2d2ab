"""The grammars that ship, and those of the design, against the independent oracle."""

import copy
import importlib.util
import json
import random
import subprocess
import sys

import pytest

from _ngrc.formats.grammar_file import grammar_to_json
from grammarlang.loader import analyse_file, load_grammar
from grammarlang.standard import standard_grammars

KINDS = ("symbols", "nodes", "hooks", "edges", "facets", "gluings")
SIZES = {
    "line": (3, 1, 4, 3, 0, 0),
    "letter_a": (4, 4, 16, 9, 0, 0),
    "hnest": (4, 6, 24, 15, 0, 0),
    "table": (4, 7, 28, 19, 0, 0),
    "alkane": (4, 8, 21, 17, 0, 0),
    "molecule": (6, 17, 48, 150, 0, 0),
    "shapes": (10, 54, 348, 212, 0, 0),
    "cross": (5, 21, 76, 43, 8, 25),
    "hex": (19, 70, 274, 159, 102, 303),
}


@pytest.fixture(scope="module")
def oracle(shared):
    """Gives the conditions that a network breaks."""
    spec = importlib.util.spec_from_file_location("network_oracle", shared / "oracle" / "network_oracle.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(compile(spec.loader.get_source(spec.name), spec.origin, "exec"), vars(module))  # writes no bytecode

    def conditions(network):
        try:
            return {found.condition for found in module.grammar_violations(module.read_network(network))}
        except module.Malformed as malformed:
            return {malformed.violation.condition}

    return conditions


@pytest.fixture
def design(shared, monkeypatch):
    """Analyses a grammar of the design, with the design's own `std.line`."""
    monkeypatch.setattr("grammarlang.standard.FOLDER", shared / "design" / "grammars")
    return lambda name: analyse_file(f"std.{name}")


@pytest.mark.parametrize("name", SIZES)
def test_a_design_grammar_is_clean_and_of_the_stated_size(design, oracle, assert_expands, name):
    analysis = design(name)
    assert analysis.diagnostics == ()
    assert tuple(len(getattr(analysis.grammar.network, kind)) for kind in KINDS) == SIZES[name]
    assert oracle(grammar_to_json(analysis.grammar)["network"]) == set()
    assert_expands(analysis.grammar)


def test_the_honeycombs_subsymbols_have_their_own_groups(design):
    symbols = design("hex").grammar.symbols
    orders = [len(symbols[id_].group) for id_ in ("hex", "hex.cell", "hex.junction_a", "hex.notch_b[1]")]
    assert orders == [6, 6, 3, 1]
    assert symbols["hex"].symmetries[1].automorphism["hex.junction_a"] == "hex.junction_b"


@pytest.mark.parametrize("name", standard_grammars())
def test_the_oracle_accepts_a_standard_grammar(oracle, name):
    assert oracle(grammar_to_json(load_grammar(name))["network"]) == set()


@pytest.mark.parametrize("name", standard_grammars())
def test_a_standard_grammar_is_clean_and_expands(assert_expands, name):
    analysis = analyse_file(name)
    assert list(map(str, analysis.diagnostics)) == []
    assert_expands(analysis.grammar)


def test_the_examples_are_clean(root):
    paths = sorted((root / "examples").glob("*.ngr"))
    assert paths and [str(one) for path in paths for one in analyse_file(path).diagnostics] == []


def test_every_grammar_that_ships_is_formatted(ngrc, root):
    call = ngrc("fmt", "--check", root / "stdlib_grammars", root / "examples")
    assert (call.status, call.err) == (0, "")


def test_check_imports_nothing_that_only_recognition_needs():
    code = (
        "import sys; from grammarlang.cli import main; assert main(['check', 'std.fletcher']) == 0;"
        "print({'numba', 'scipy', 'PIL', 'rich'} & set(sys.modules))"
    )
    output = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert output.endswith("set()\n")


def mutate(network, rng):
    ids = {kind: [row["id"] for row in network.setdefault(kind, [])] or ["none"] for kind in KINDS[:-1]}
    kind = rng.choice([kind for kind in KINDS if network.setdefault(kind, [])])
    rows = network[kind]
    row = rng.choice(rows)
    alike = {id_: others for others in ids.values() for id_ in others}
    move = rng.randrange(6)
    if move == 0:
        rows.remove(row)
    elif move == 1:
        rows.append({**row, "id": f"new{rng.randrange(3)}"})
    elif move == 2:
        others = rng.choice(list(ids.values()))
        network["gluings"].append({"super": rng.choice(others), "sub": rng.choice(others)})
    else:
        key = rng.choice([key for key in row if key != "id"] or ["id"])
        row[key] = rng.choice(alike.get(row[key], ["none"]) if rng.random() < 0.9 else list(alike))


def test_check_agrees_with_the_oracle_on_its_examples_and_2000_mutations(ngrc, oracle, shared, tmp_path):
    examples = sorted((shared / "oracle" / "examples").glob("*.grammar.json"))
    assert ngrc("check", *examples).status == 0
    originals, expected = [json.loads(path.read_text()) for path in examples], {}
    for seed in range(2000):
        rng, data = random.Random(seed), copy.deepcopy(originals[seed % len(originals)])
        for _ in range(rng.choice((1, 1, 2))):
            mutate(data["network"], rng)
        path = tmp_path / f"{seed}.json"
        path.write_text(json.dumps(data))
        expected[str(path)] = oracle(data["network"])
    found = {path: set() for path in expected}
    for diagnostic in json.loads(ngrc("check", "--json", *expected).out):
        found[diagnostic["file"]].add(diagnostic["message"].rpartition("(")[2].rstrip(")"))
    assert found == expected
    assert 200 < sum(map(bool, expected.values())) < 1900
    assert len(set().union(*expected.values())) >= 8
