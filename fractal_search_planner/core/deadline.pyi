from collections.abc import Callable

class Deadline:
    def __init__(self, seconds: float, cancelled: Callable[[], bool]) -> None: ...
