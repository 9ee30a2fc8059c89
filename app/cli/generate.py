"""``chainsched generate``. The sizes are the fields of each problem's generator."""

from typing import Annotated, Any

import typer

from chainsched.cli import options
from chainsched.core.errors import InputError


def generate(
    context: typer.Context,
    problem: Annotated[
        str | None,
        typer.Argument(
            metavar="PROBLEM", help="shop, suppliers, customization, multiplant or negotiation."
        ),
    ] = None,
    seed: options.Seed = 0,
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="FILE", help=".json, .csv or .xlsx; - prints JSON."),
    ] = "-",
    wants_help: Annotated[
        bool, typer.Option("--help", "-h", help="Show this message and the sizes of PROBLEM.")
    ] = False,
) -> None:
    """Make a seeded random instance. Sizes are options such as --jobs 20."""
    from chainsched.api import generating
    from chainsched.api.writing import INSTANCE_SUFFIXES
    from chainsched.cli.methods import describe_fields
    from chainsched.problems.registry import PROBLEMS, problem_named

    if wants_help:
        print(context.get_help())
        for name in [problem] if problem else PROBLEMS:
            print(f"\nSizes of {name}:")
            print("\n".join(describe_fields(problem_named(name).sizes_type, "  --{} {}")))
        return
    if problem is None:
        raise InputError(f"name the problem to generate: {', '.join(PROBLEMS)}")
    options.check_outputs([output], INSTANCE_SUFFIXES, [])
    options.deliver(generating.generate(problem, seed, **_sizes(context.args)), "", [output])


def _sizes(words: list[str]) -> dict[str, Any]:
    pairs = []
    remaining = iter(words)
    for word in remaining:
        if not word.startswith("--") and "=" not in word:
            raise InputError(f'expected a size such as --jobs 20, found "{word}"')
        value = "" if "=" in word else next(remaining, None)
        if value is None:
            raise InputError("needs a value", word)
        pairs.append(word.removeprefix("--") + ("" if "=" in word else f"={value}"))
    return options.parse_pairs(pairs, "sizes")
