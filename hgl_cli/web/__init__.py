"""The page of `hgl annotate`: its server, and its plain files."""
