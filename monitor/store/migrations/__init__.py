"""The steps from one format to the next. Together they are its schema. None changes once released."""
