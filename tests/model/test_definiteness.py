import importlib.util
import json
import random
import sys

import pytest

from _ngrc.formats.network_file import MalformedNetwork, network_from_json, network_to_json
from _ngrc.model.definiteness import Fault, grammar_violations, parse_violations, pattern_violations
from _ngrc.model.network import Edge, Network, Node

EXAMPLES = ["A", "alkane", "cross", "grid", "hex", "hnest", "line"]
FIELDS = {
    "symbols": [],
    "nodes": ["whole", "part"],
    "hooks": ["on"],
    "edges": ["first", "second"],
    "facets": ["edge"],
    "gluings": ["super", "sub"],
}


@pytest.fixture(scope="module")
def oracle(shared):
    spec = importlib.util.spec_from_file_location("network_oracle", shared / "oracle" / "network_oracle.py")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    exec(compile(spec.loader.get_source(spec.name), spec.origin, "exec"), module.__dict__)
    return module


@pytest.fixture(scope="module")
def examples(shared):
    def read(name, kind, key):
        return json.loads((shared / "oracle" / "examples" / f"{name}.{kind}.json").read_text())[key]

    return {name: (read(name, "grammar", "network"), read(name, "result", "pattern")) for name in EXAMPLES}


def our_conditions(grammar, pattern=None):
    try:
        network = network_from_json(grammar)
        if pattern is None:
            found = grammar_violations(network)
        else:
            types = {row["id"]: row.get("type") for rows in pattern.values() for row in rows if "id" in row}
            found = parse_violations(network_from_json(pattern), types, network)
    except MalformedNetwork as error:
        found = [error.violation]
    return {violation.condition for violation in found} - {"part cycle"}  # ours, beyond the paper


def their_conditions(oracle, grammar, pattern=None):
    try:
        network = oracle.read_network(grammar)
        if pattern is None:
            found = oracle.grammar_violations(network)
        else:
            found = oracle.parse_violations(network, oracle.read_network(pattern))
    except oracle.Malformed as error:
        found = [error.violation]
    return {violation.condition for violation in found}


def mutated(original, rng):
    """One to three edits. Most keep every reference valid, so that they reach the later conditions."""
    network = {kind: [dict(row) for row in original.get(kind, [])] for kind in FIELDS}
    for fresh in range(rng.choice([1, 1, 2, 3])):
        kind = rng.choice([kind for kind, rows in network.items() if rows] or [None])
        if kind is None:
            break
        row = rng.choice(network[kind])
        edit = rng.choice(
            ["remove", "uproot", "uproot", "copy", "copy", "redirect", "glue", "glue", "retype"]
        )
        if edit == "remove":
            network[kind].remove(row)
        elif edit == "uproot" and "id" in row:
            uproot(network, row["id"])
        elif edit == "copy":
            network[kind].append({**row, **({"id": f"new{fresh}"} if "id" in row else {})})
        elif edit == "redirect" and FIELDS[kind]:
            field = rng.choice(FIELDS[kind])
            row[field] = rng.choice(network[kind] if rng.random() < 0.9 else [{field: "nowhere"}])[field]
        elif edit == "glue" and "id" in row:
            others = network[kind] if rng.random() < 0.9 else network["symbols"] or [row]
            glue(network, row["id"], rng.choice(others)["id"], thoroughly=rng.random() < 0.7)
        elif edit == "retype" and "type" in row:
            row["type"] = rng.choice(rng.choice([network[kind], original["symbols"]]))["type"]
    return network


def uproot(network, element):
    """Remove an element with all that rests on it."""
    gone = {element}
    for kind, fields in FIELDS.items():
        kept = []
        for row in network[kind]:
            if row.get("id") in gone or any(row[field] in gone for field in fields):
                gone.update([row["id"]] if "id" in row else [])
            else:
                kept.append(row)
        network[kind] = kept


def glue(network, super_, sub, thoroughly):
    if {"super": super_, "sub": sub} not in network["gluings"]:
        network["gluings"].append({"super": super_, "sub": sub})
    rows = {row["id"]: row for rows in network.values() for row in rows if row.get("id") in (super_, sub)}
    if thoroughly and len(rows) == 2:
        for field in ("edge", "first", "second", "on", "whole"):
            if field in rows[super_] and field in rows[sub]:
                glue(network, rows[super_][field], rows[sub][field], thoroughly)


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_oracles_examples_are_sound(examples, name):
    grammar, pattern = examples[name]
    assert our_conditions(grammar) == our_conditions(grammar, pattern) == set()


def test_mutated_grammars_break_the_conditions_that_the_oracle_says(oracle, examples):
    seen = set()
    for seed in range(2000):
        grammar = mutated(examples[EXAMPLES[seed % len(EXAMPLES)]][0], random.Random(seed))
        ours = our_conditions(grammar)
        assert ours == their_conditions(oracle, grammar), seed
        seen |= ours or {"sound"}
    assert seen >= {"sound", *(f"network {number}" for number in range(5))}
    assert seen >= {f"semi-definite {number}" for number in ("1a", "4a", "5a", "6", "7a", "8a")}


def test_mutated_parses_break_the_conditions_that_the_oracle_says(oracle, examples):
    seen = set()
    for seed in range(500):
        grammar, pattern = examples[EXAMPLES[seed % len(EXAMPLES)]]
        pattern = mutated(pattern, random.Random(seed))
        ours = our_conditions(grammar, pattern)
        assert ours == their_conditions(oracle, grammar, pattern), seed
        seen |= ours
    assert seen >= {f"definite {number}" for number in ("1b", "2b", "4b", "5b", "6")}
    assert seen >= {f"homomorphism {number}" for number in range(1, 5)}


def chain(length):
    """A whole whose nodes run from one of its hooks to the other."""
    hooks = {"start": "whole"}
    for number in range(length):
        hooks |= {f"in{number}": f"node{number}", f"out{number}": f"node{number}"}
    hooks["end"] = "whole"
    ends = list(hooks)
    return Network(
        symbols=("whole", *(f"part{number}" for number in range(length))),
        nodes={f"node{number}": Node("whole", f"part{number}") for number in range(length)},
        hooks=hooks,
        edges={f"edge{number}": Edge(*ends[2 * number : 2 * number + 2]) for number in range(length + 1)},
    )


def test_a_chain_longer_than_the_stack_is_definite():
    assert pattern_violations(chain(5000)) == []


def test_a_missing_edge_names_both_its_hooks():
    network = chain(3)
    del network.edges["edge1"]
    assert {(found.fault, found.elements) for found in pattern_violations(network)} == {
        (Fault.HOOK_UNUSED, ("out0",)),
        (Fault.HOOK_UNUSED, ("in1",)),
    }


def test_a_token_may_not_be_a_part_of_itself_though_a_symbol_may():
    network = chain(1)
    network.nodes["node0"] = Node("whole", "whole")
    assert [found.fault for found in pattern_violations(network)] == [Fault.PART_CYCLE]
    assert grammar_violations(network) == []


def test_a_network_survives_json():
    assert network_from_json(json.loads(json.dumps(network_to_json(chain(3))))) == chain(3)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "not a JSON object"),
        ({"nodes": {}}, "`nodes` is not a list"),
        ({"hooks": [{"id": "a"}]}, "needs a string `on`"),
        ({"symbols": [{"id": "a"}], "hooks": [{"id": "a", "on": "a"}]}, "`a` is used 2 times"),
    ],
)
def test_data_that_are_no_network_say_why(data, cause):
    with pytest.raises(MalformedNetwork, match=cause):
        network_from_json(data)
