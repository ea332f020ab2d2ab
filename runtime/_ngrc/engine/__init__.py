"""The recogniser's parts. docs/recogniser.md says how they fit together."""
