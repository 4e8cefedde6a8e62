"""One view a file. Each reads the store, feeds its charts and fills the template of its name."""
