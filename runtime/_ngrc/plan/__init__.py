"""A grammar as the search's tables (section 5.5). It knows no image."""
