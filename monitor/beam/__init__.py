"""The beam in bending: geometry, sections, elements, modes and time stepping."""
