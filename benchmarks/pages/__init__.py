"""How quickly the dashboard shows things, and what its viewers cost the monitor."""
