"""One method a file. Nothing here knows of configuration, streams or storage."""
