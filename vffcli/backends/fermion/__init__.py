"""Free-fermion chains, whose unitaries are rotations of 2n Majorana operators."""
