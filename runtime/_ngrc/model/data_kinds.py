"""What a symbol may be read as. Each kind has its reader, in `results/readers/KIND.py`."""

DATA_KINDS = {
    "table": "Cells with their rows, columns, spans and texts, from two families of lines that cross.",
    "graph": "Nodes with their kinds, texts and marks, and the links between them, from a diagram.",
    "molecule": "A SMILES, with atoms and bonds, from lines that end at bare joints and at texts.",
}
