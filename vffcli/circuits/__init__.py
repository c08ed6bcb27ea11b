"""Gate lists: Trotter steps, the ansätze for W and D, and their form in CX gates."""
