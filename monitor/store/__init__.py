"""The SQLite store: the only place where the service, the pages and the operator meet."""
