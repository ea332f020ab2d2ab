"""From syntax trees to the compiled grammar. `pipeline.py` runs the stages in order."""
