"""A sweep on fewer points."""


def _is_range(value):
    return isinstance(value, dict) and {"start", "stop"} <= set(value)


def thinned(value, count):
    """Each range with ``count`` points and each list with at most that many. Outputs and "inf" stay."""
    if _is_range(value):
        if count == 1 and not isinstance(value["start"], dict):
            return [value["start"]]
        return {key: each for key, each in value.items() if key != "step"} | {"num": max(count, 2)}
    if isinstance(value, dict):
        return {
            key: each if key in ("outputs", "together") else thinned(each, count)
            for key, each in value.items()
        }
    if isinstance(value, list):
        is_swept = not any(isinstance(each, dict) for each in value)
        kept = [each for at, each in enumerate(value) if at < count or each == "inf"]
        return kept if is_swept else [thinned(each, count) for each in value]
    return value
