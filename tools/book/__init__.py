"""The book: the executed lessons, the docs and the API. It needs no network to build or to read."""
