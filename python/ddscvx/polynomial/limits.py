"""The largest polynomials that are accepted."""

MAX_VARIABLES = 10_000_000
MAX_NODES = 30_000_000
MAX_DEGREE = 10_000


def require_within_limits(*, variables: int = 0, nodes: int = 0, degree: int = 0) -> None:
    if variables > MAX_VARIABLES:
        raise ValueError(
            f"the polynomial would have {variables:,} variables; the limit is {MAX_VARIABLES:,}"
        )
    if nodes > MAX_NODES:
        raise ValueError(f"the tape would need {nodes:,} nodes; the limit is {MAX_NODES:,}")
    if degree > MAX_DEGREE:
        raise ValueError(f"the degree would reach {degree:,}; the limit is {MAX_DEGREE:,}")
