"""The small tools that every other package uses: errors, the log, threads and staged files."""
