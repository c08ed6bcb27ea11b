"""Training from counts: learning V = W·D·W† from what a simulated or real device measures.

The optimizers never see the matrix of the Trotter step U. They see the cost C(U^k, V^k) for some
powers k, each time with shot noise and perhaps with the device's noise. In this folder `steps`
means those powers, and a k under 1 stands for one Trotter step of length k·dt.

A device's noise changes the cost in two ways. It adds a *floor*, which even a perfect V shows, and
it shrinks every difference by a factor, the *contrast*: measured ≈ floor + contrast·C.

Read the modules in this order:

    training              the whole course, from the announcement of shots to the verdict
    cost_circuits, meter  the circuits that measure a cost, and their sampling
    experiment            measured costs beside their floors; all that an optimizer may use
    search, shapes        restarts, and growth of the ansatz
    schedule              the powers k that a descent trains on
    natural               the default optimizer, which rests on local_model and geometry
    shift_rule            the paper's optimizer
    stopping              the confidence bound that decides convergence
    branch, history       the only uses of H's matrix: multiples of 2π in D, and the report
"""
