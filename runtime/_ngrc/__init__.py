"""Networks, geometry and the recogniser. Private: users import `grammarlang`."""
