"""The declaration of a history of products in shops."""

from typing import Annotated

from typing_extensions import TypedDict

from ...core.fields import Label, about
from .kind import HistoryKind
from .schemas import HistoryOptions

_FOR = "The day on which the selling period starts, such as 2027-01-09. By default, the day after the history."

# This cannot be written as a class, since `for` is a keyword.
_Start = TypedDict("_Start", {"for": Annotated[Label, about(_FOR)]}, total=False)


class ShopHistoryOptions(HistoryOptions, _Start):
    pass


class ShopHistoryKind(HistoryKind):
    options_type = ShopHistoryOptions

    def __init__(self) -> None:
        super().__init__()
        self.description = "sales by product and shop. They give each item its retailers, with a forecast of demand."
        self.provides = ("last_demand", "growth_rate", "volatility", "correlations")


SHOP_HISTORY = ShopHistoryKind()
