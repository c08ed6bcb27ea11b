"""`vff verify`: whether the stored figures are true of the stored circuit, and reproducible."""
