"""Read-only queries for the pages, the API and the report. None slows down as the history grows."""
