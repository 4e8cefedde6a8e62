"""The Euler-Bernoulli beam: geometry, elements, modes and time stepping."""
