"""Drive tests and multipath tables, from the files that loggers and ray tracers write."""
