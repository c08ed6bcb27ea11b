"""Config in, typed result out, no files."""
