"""Read what users write: encodings, numbers, YAML, and the types of a config's keys."""
