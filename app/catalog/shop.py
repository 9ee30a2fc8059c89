"""The methods for shops."""

from chainsched.bounds.shop.refutation import refute
from chainsched.catalog.entry import REFUTE, Entry, Method, general, paper_b
from chainsched.formulations.shop.models import exact, whole_model
from chainsched.heuristics.shop.decoder import ShopDecoder
from chainsched.heuristics.shop.ours.search import search
from chainsched.heuristics.shop.papers.bottleneck import shifting_bottleneck
from chainsched.heuristics.shop.papers.lpt_ga import lpt_ga
from chainsched.heuristics.shop.papers.swarms import ga, ga_pso, pso
from chainsched.heuristics.shop.papers.two_layer_ga import two_layer_ga
from chainsched.hybrid.shop import auto, lns
from chainsched.problems.shop import ShopSolution
from chainsched.problems.shop.indexed import IndexedShop

ENTRY = Entry[IndexedShop, ShopSolution](
    (
        *general(auto, exact, search, lns),
        Method("refute", refute, REFUTE),
        Method("two-layer-ga", two_layer_ga, "paper A's GA"),
        Method("lpt-ga", lpt_ga, "paper C's GA for hybrid flow shops"),
        *paper_b(ga, pso, ga_pso),
        Method(
            "shifting-bottleneck",
            shifting_bottleneck,
            "Adams, Balas and Zawack's procedure for job shops",
        ),
    ),
    model=whole_model,
    decoder=ShopDecoder,
)
