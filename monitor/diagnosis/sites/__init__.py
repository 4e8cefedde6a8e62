"""A change as a few sites along the beam: their bumps, the search for them, and SACOM's domain."""
