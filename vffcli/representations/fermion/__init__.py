"""Free fermions, whose unitaries are held as rotations of 2n Majorana operators."""
