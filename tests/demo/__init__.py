"""`make demo` and `make lab`: three routers in a row, measuring their links."""
