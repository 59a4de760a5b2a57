"""Colours, from Paul Tol's and Okabe and Ito's schemes for colour-blind readers.

No scheme tells thirty models apart, so a chart always names a model beside its colour.
"""

from wardcast.runtime.seeds import derive_seed

INK = "#1f2933"
MUTED = "#5f6b7a"
RULE = "#c5ccd6"
GRID = "#eceff3"
STAND_IN = "#b9c0ca"  # a forecast that the baseline gave in a model's place
NOWCAST = "#8a6d9e"  # no built-in model's, nor the capacity line's
BLUE = "#0072b2"
ORANGE = "#d55e00"

PALETTE = (BLUE, "#e69f00", "#009e73", "#882255", "#56b4e9", ORANGE, "#332288", "#cc79a7", "#999933", "#117733")
GOOD_TO_BAD = ("#5ba3cf", "#aed3e8", "#f5f5f2", "#f9c9a0", "#e58a4e")
LIGHT_TO_DARK = ("#f1f6fa", "#9cc6e0", "#2f7fb8", "#123f6d")

# A family shares a hue, and its members differ in lightness, which every reader sees.
_FAMILIES = (
    {"moving_average": "#6b7280", "flatline": "#a3aab5"},
    {"auto": BLUE, "learned": "#56b4e9", "damped_trend": "#332288", "renewal": "#7a6fc4"},
    {"arima": "#999933", "var": "#5f5f1c", "linear": "#c2b84f", "bayesian": "#7d7a45"},
    {"exponential": "#e69f00", "exponential_multi": "#a87400", "curve_logistic": "#eebc4f", "curve_erf": "#805a0a"},
    {"sirh1": "#f0a070", "sirh2": "#e67f3c", "sirh3": ORANGE, "sirh4": "#9e4500", "sird": "#6e3103"},
    {"sirh_multi1": "#cc79a7", "sirh_multi2": "#aa4499", "seir_mobility": "#882255"},
    {"ensemble_mean": "#7cc7b8", "ensemble_median": "#44aa99", "ensemble_linear": "#5f9c6e"},
    {"ensemble_wis": "#009e73", "ensemble_rmse": "#117733", "ensemble_rank": "#0b5547"},
)
_BUILT_IN = {name: colour for family in _FAMILIES for name, colour in family.items()}


def model_colour(name: str) -> str:
    """The colour of a model. It depends on the name alone, so it is the same in every chart of every run."""
    return _BUILT_IN.get(name) or PALETTE[derive_seed(0, "colour", name) % len(PALETTE)]
