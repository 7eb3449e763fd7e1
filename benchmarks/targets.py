"""Speed targets as lines of output, which `python -m benchmarks` gathers into one table."""

PREFIX = "target "


def report(work, measured, *, at_most=None, at_least=None, holds=True):
    """Prints and returns one line. `holds` is any further condition, such as a right answer."""
    if at_most is None:
        goal, within = f">= {at_least:g}", measured >= at_least
    else:
        goal, within = f"<= {at_most:g}", measured <= at_most
    verdict = "met" if within and holds else "MISSED"
    line = f"{PREFIX}{verdict:<6} {measured:9.3g} {goal:<8} {work}"
    print(line, flush=True)
    return line
