"""A roof truss with concrete bars in compression and steel bars in tension."""


def analyse(q, l, As, Ac, Es, Ec):  # noqa: E741 (l is the span)
    """The deflection of the ridge, in metres."""
    return {"deflection": q * l**2 / 2 * (3.81 / (Ac * Ec) + 1.13 / (As * Es))}
