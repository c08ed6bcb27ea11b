"""One excitation under an H that conserves their number: a quantum walk, held as n amplitudes."""
