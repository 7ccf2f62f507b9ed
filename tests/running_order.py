"""The order of the tests, which decides how much the two workers of `make test` compile twice.

Each worker starts on one half of the list. While the first compiles the engine for one rule after
another, the second has tests that need no engine. It then finds the machine code on disk.
"""

COMPILING = (
    "tests/sim/",
    "tests/policies/",
    "tests/plug_in/",
    # Long tests must not come last, when the other worker would have nothing left to take over.
    "tests/analysis/execution/",
)
WITHOUT_THE_ENGINE = (
    # It has nowhere to keep machine code, so it compiles its own in any case.
    "tests/cli/test_commands.py::test_a_wheel",
    "tests/optimize/solver/",
    "tests/optimize/models/order_splitting/",
    "tests/optimize/models/green_network/",
    "tests/scenarios/",
    "tests/data/",
    "tests/docs/",
)


def _beginning_with(prefixes, tests):
    return [test for prefix in prefixes for test in tests if test.nodeid.startswith(prefix)]


def in_running_order(tests):
    """The same tests, with those that compile first, and those that need not from the middle on."""
    first = _beginning_with(COMPILING, tests)
    meanwhile = _beginning_with(WITHOUT_THE_ENGINE, tests)
    placed = {*first, *meanwhile}
    others = [test for test in tests if test not in placed]
    room = max(len(tests) // 2 - len(first), 0)
    return [*first, *others[:room], *meanwhile, *others[room:]]
