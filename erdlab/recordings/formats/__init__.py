"""One reader for each family of files. Each gives a Draft, which ``read_recording`` finishes."""
