"""Before any measurement: what to set up, and what that set-up would detect."""
