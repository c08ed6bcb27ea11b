"""W and D for free-fermion chains: constructed exactly, or trained as a shallow mesh."""
