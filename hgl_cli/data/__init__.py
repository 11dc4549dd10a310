"""Data sets, the cache, run folders, and readers and writers for the files of users."""
