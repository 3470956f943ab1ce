"""What every layer needs: array helpers, input checks, tables, progress bars and threads."""
