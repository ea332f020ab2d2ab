"""From drawings of molecules to their SMILES and their files, and when that is declined."""

import io
import json
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont, ImageOps
from rdkit import Chem

import grammarlang as ngr
from _ngrc.results.readers.molecule.abbreviations import VARIABLE
from _ngrc.results.readers.molecule.formulas import group_of
from benchmarks.drawings.molecules import picture
from tests.sketches import draw

FONT = ImageFont.load_default(28)


@cache
def grammar():
    return ngr.load("std.molecule")


def drawn(smiles, margin=0):
    image = Image.open(io.BytesIO(picture(Chem.MolFromSmiles(smiles), 60, 2, is_coloured=False)))
    return ImageOps.expand(image.convert("L"), margin, 255)


def side_by_side(*images, gap):
    page = Image.new("L", (sum(image.width + gap for image in images), 320), 255)
    for number, image in enumerate(images):
        page.paste(image, (sum(each.width + gap for each in images[:number]), 160 - image.height // 2))
    return page


def ethyl(label, side=1):
    """Two bonds, the second of which aims at a label on the right, or on the left."""
    page = Image.new("L", (640, 160), 255)
    pen = ImageDraw.Draw(page)
    pen.line([(320 - 90 * side, 110), (320 - 52 * side, 60), (320, 60)], 0, 3)
    pen.text((320 + 7 * side, 60), label, 0, FONT, "lm" if side > 0 else "rm")
    return page


def said(image):
    return sorted(found.data["smiles"] or "" for found in grammar().find(image).objects)


@pytest.mark.parametrize(
    "smiles",
    [
        "CC(=O)Nc1ccc(Cl)cc1",
        "O=[N+]([O-])c1ccc(C#N)cc1",
        "C[C@H](N)C(=O)O",
        "C[C@@H](N)C(=O)O",
        "C/C=C\\CS(=O)(=O)C(C)(C)C",
        "C/C=C/CI",
        "c1ccc2c(c1)ccc1ccccc12",
    ],
)
def test_a_drawn_molecule_gives_its_smiles(smiles):
    found = grammar().find(drawn(smiles)).best
    assert found.data["smiles"] == Chem.CanonSmiles(smiles) == Chem.MolToSmiles(found.to_rdkit())
    assert [atom["element"] for atom in found.data["atoms"]] == [
        atom.GetSymbol() for atom in found.to_rdkit().GetAtoms()
    ]


@pytest.mark.parametrize(
    ("label", "side", "smiles"),
    [
        ("CO2H", 1, "CCC(=O)O"),
        ("HO2C", -1, "CCC(=O)O"),
        ("CH3O", -1, "CCOC"),
        ("NHBoc", 1, "CCNC(=O)OC(C)(C)C"),
        ("SO2Me", 1, "CCS(C)(=O)=O"),
        ("N(CH3)2", 1, "CCN(C)C"),
        ("NC", -1, "CCC#N"),
        ("C3H7", 1, "CCCCC"),
        ("R2", 1, "CC*"),
    ],
)
def test_a_label_is_read_outwards_from_its_bond(label, side, smiles):
    assert said(ethyl(label, side)) == [Chem.CanonSmiles(smiles)]


@pytest.mark.parametrize("label", ["Qd", "CH2", "NH3"])
def test_a_label_that_is_unknown_or_does_not_fit_declines(label):
    result = grammar().find(ethyl(label))
    data = result.best.data
    assert data["smiles"] is None and 320 < data["place"][0] < 390
    assert data["reason"] in result.as_svg()
    with pytest.raises(ngr.UserError, match="declined"):
        result.best.to_rdkit()


@pytest.mark.parametrize(("metal", "valence"), [("K", 1), ("Mg", 2)])
def test_a_metal_takes_no_more_bonds_than_its_valence(metal, valence):
    assert group_of(metal, 1, valence - 1, {}) and not group_of(metal, 1, valence, {})


def test_a_ring_that_a_scratch_opens_is_not_read_as_a_chain():
    corners = [200 + 150j + 70 * 1j ** (k / 1.5) for k in range(7)]
    # The last side stops 30 px short, and is as long as the others.
    corners[-1] = corners[-2] + (corners[-1] - corners[-2]) * 1j**-0.28
    clean = draw(list(pairwise(corners)))
    assert said(clean) == ["CCCCCCC"]
    assert said(0.8 * clean + np.random.default_rng(0).normal(0.1, 0.02, clean.shape)) == [""]


def test_a_user_adds_an_abbreviation(tmp_path, monkeypatch):
    (own := tmp_path / "own.txt").write_text("# mine\nQd *[C@H](F)Cl\n")
    monkeypatch.setenv(VARIABLE, str(own))
    assert said(ethyl("Qd")) == [Chem.CanonSmiles("CC[C@H](F)Cl")]
    own.write_text("Qd *C(\n")
    with pytest.raises(ngr.UserError, match=r"own\.txt:1"):
        said(ethyl("Qd"))


def test_a_stroke_that_ends_on_it_declines_and_one_that_passes_across_does_not(tmp_path):
    page = drawn("Oc1ccccc1", 100)
    pen = ImageDraw.Draw(page)
    pen.arc((-200, -100, 170, page.height + 100), -50, 50, 0, 2)
    assert said(page) == ["Oc1ccccc1"]
    page = ethyl("OH")
    ImageDraw.Draw(page).line([(295, 60), (295, 72)], 0, 3)
    grammar().find(page).save(tmp_path / "a.json")
    found = ngr.load_result(tmp_path / "a.json").best
    assert found.data["smiles"] is None and [stray.text for stray in found.left_over] == [None]


def test_a_circle_makes_a_ring_aromatic():
    page = Image.new("L", (200, 200), 255)
    ImageDraw.Draw(page).regular_polygon((100, 100, 70), 6, outline=0, width=3)
    assert said(page) == ["C1CCCCC1"]
    ImageDraw.Draw(page).circle((100, 100), 44, outline=0, width=3)
    assert said(page) == ["c1ccccc1"]


def test_a_salt_is_one_answer():
    assert said(side_by_side(drawn("CCC(=O)[O-]"), drawn("CC[NH3+]"), gap=50)) == ["CCC(=O)[O-].CC[NH3+]"]
    page = ethyl("NH2")
    ImageDraw.Draw(page).text((430, 60), "HCl", 0, FONT, "lm")
    assert said(page) == ["CCN.Cl"]


@pytest.mark.parametrize("is_solid", [False, True])
def test_a_reactions_arrow_is_no_bond(is_solid):
    first = drawn("Oc1ccccc1")
    page = side_by_side(first, drawn("COc1ccccc1"), gap=200)
    pen, tip = ImageDraw.Draw(page), first.width + 160
    pen.line([(tip - 120, 160), (tip, 160)], 0, 2)
    head = [(tip - 20, 152), (tip, 160), (tip - 20, 168)]
    pen.polygon(head, 0) if is_solid else pen.line(head, 0, 2)
    assert said(page) == ["COc1ccccc1", "Oc1ccccc1"]


def test_molecules_among_prose_are_each_found_once():
    page = Image.new("L", (900, 760), 255)
    page.paste(side_by_side(drawn("Clc1ccncc1"), drawn("CC(=O)OCC"), gap=120), (60, 220))
    for top in (*range(20, 200, 40), *range(560, 740, 40)):
        ImageDraw.Draw(page).text(
            (20, top), "The mixture (12 g) was stirred in HCl at 0-5 C, and filtered.", 0, FONT
        )
    assert said(page) == ["CCOC(C)=O", "Clc1ccncc1"]


def test_a_batch_gives_one_list_and_names_those_declined(ngrc, tmp_path):
    images = {"a": drawn("C[C@H](N)C(=O)O"), "b": ethyl("Qd"), "c": ethyl("OAc"), "d": ethyl("R2")}
    for name, image in images.items():
        image.save(tmp_path / f"{name}.png")
    out = tmp_path / "out"
    words = (
        "run",
        "std.molecule",
        *sorted(tmp_path.glob("*.png")),
        "--out",
        out,
        "--to",
        "smi,mol",
        "--jobs",
        1,
    )
    call = ngrc(*words)
    assert call.status == 0 and "b.png: the label `Qd` is unknown" in call.err
    assert sorted(path.name for path in out.glob("*-1.smi")) == ["a-1.smi", "c-1.smi", "d-1.smi"]
    assert "R2" in (out / "d-1.smi").read_text() and "R2" in (out / "d-1.mol").read_text()
    listed = (out / "molecules.smi").read_text()
    assert listed.splitlines()[0] == f"C[C@H](N)C(=O)O\t{tmp_path / 'a.png'} #1"
    records = list(Chem.SDMolSupplier(str(out / "molecules.sdf")))
    assert [Chem.MolToSmiles(record) for record in records[:2]] == ["C[C@H](N)C(=O)O", "CCOC(C)=O"]
    assert records[1].GetProp("source") == f"{tmp_path / 'c.png'} #1"
    assert "Qd" in json.loads((out / "summary.jsonl").read_text().splitlines()[1])["objects"][0]["reason"]
    assert ngrc(*words, "--resume").status == 0 and (out / "molecules.smi").read_text() == listed
    (out / "molecules.smi").write_text("mine")
    assert ngrc(*words).status == 1 and (out / "molecules.smi").read_text() == "mine"
