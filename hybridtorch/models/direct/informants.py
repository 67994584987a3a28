"""Saying who informs whom."""

_MOST_NAMED = 8


def shares(sizes: dict[str, float]) -> dict[str, float]:
    """Return each size as a share of their sum."""
    total = sum(sizes.values()) or 1
    return {name: size / total for name, size in sizes.items()}


def describe(what: str, parts: dict[str, float], lags: dict[str, int]) -> list[str]:
    """Return a line that names the neighbours with the largest shares, if there are any."""
    ranked = sorted(parts, key=parts.__getitem__, reverse=True)
    named = [
        f"{name} {parts[name]:.0%}" + (f" (lag {lags[name]})" if name in lags else "")
        for name in ranked[:_MOST_NAMED]
    ]
    more = f" and {len(ranked) - len(named)} more" * (len(ranked) > len(named))
    return [f"informed by the {what} of {', '.join(named)}{more}"] * bool(named)
