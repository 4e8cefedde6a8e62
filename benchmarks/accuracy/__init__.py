"""How often Beamwatch is right, with default settings, against truths that it never sees."""
