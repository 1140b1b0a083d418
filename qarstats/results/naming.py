"""What the least-squares unit-root test is called with a model's terms."""

from qarstats.specification.specification import Specification

_KNOWN = {
    "": ("ADF", "augmented Dickey-Fuller"),
    "Fourier": ("Enders-Lee", "least-squares Fourier"),
    "covariate": ("CADF", "covariate-augmented Dickey-Fuller"),
    "break": ("Break-DF", "break-augmented Dickey-Fuller"),
}


def qualifiers(specification: Specification) -> list[str]:
    """The words that the terms add to the test's name."""
    words = (term.qualifier for term in specification.terms)
    return list(dict.fromkeys(word for word in words if word))


def least_squares_names(specification: Specification) -> tuple[str, str]:
    """The test's heading in a table, and the words that explain it."""
    kind = " and ".join(qualifiers(specification))
    return _KNOWN.get(kind, ("LS", "least-squares"))
