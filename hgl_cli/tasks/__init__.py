"""The jobs behind the commands: a typed config in, a result out."""
