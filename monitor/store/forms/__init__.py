"""The forms in which facts are stored. They belong to the store's format, whatever the core's classes are."""
