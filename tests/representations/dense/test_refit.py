import vffcli
from vffcli.representations.dense import training


def test_a_refit_on_powers_lengthens_the_horizon_for_no_gates(monkeypatch):
    def reports():
        model = {"kind": "heisenberg", "qubits": 3, "jz": 0.1, "h": [1, 2.3, 3.1]}
        sections = {"model": model, "training": {"threshold": 1e-4}, "ansatz": {"effort": "quick"}}
        return [vffcli.train(vffcli.load_config(sections, {"seed": k})).report for k in range(6)]

    refitted = reports()
    monkeypatch.setattr(training, "_refit_on_powers", lambda _, found: found)
    gains = []
    for after, before in zip(refitted, reports(), strict=True):
        assert after.converged
        assert after.cx_count == before.cx_count
        gains.append(after.horizon / before.horizon)
    assert min(gains) >= 1
    assert max(gains) > 10
