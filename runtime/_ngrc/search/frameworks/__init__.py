"""Frameworks: struts are found on their own, and each joint takes the node that fits it."""
