"""How each problem's results are shown. Each module has ``KINDS``, ``charts`` and ``headlines``."""
