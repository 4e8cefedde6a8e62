"""A change as a few sites along the beam: the bump at each, the search for them, and their domain for SACOM."""
