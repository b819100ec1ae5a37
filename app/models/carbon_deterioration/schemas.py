"""The request and reply of carbon-deterioration, in Daryanto and Wee's notation."""

from typing import Annotated, NotRequired

from ...core.fields import NonNegative, Positive, Record, about, added, optional, usual
from .. import common
from ..common import Cost, Count, CountLimit, RangeLimit, SizeLimit, money
from ..plausibility import CYCLE, DECAY
from ..shared_types import Comparison, Outcome

# A value above these ranges was probably given in the unit that the paper's example uses.
_TAX = usual(5, slip="If it is per tonne, divide it by 1,000")
_GRID = usual(5, slip="If it is in grams, divide it by 1,000")
_PER_100_KM = "If it is per 100 km, divide it by 100"
_EMPTY, _LOADED = usual(3, slip=_PER_100_KM), usual(0.1, slip=_PER_100_KM)


class CarbonParameters(Record):
    """One vendor and one buyer, with stock that decays and a tax on emissions."""

    P: Annotated[Positive, about("Production rate. It must exceed D.", "units/year", "production_rate")]
    D: Annotated[Positive, about("Demand rate.", "units/year", "demand_rate")]
    theta: Annotated[NonNegative, about("Rate at which stock decays.", "1/year", "decay_rate", usual=DECAY)]
    o: Annotated[NonNegative, about("Buyer's cost of placing an order.", "money/order", "ordering_cost")]
    r_c: Annotated[NonNegative, about("Buyer's cost of receiving a delivery.", "money/delivery", "receiving_cost")]
    h_b: Annotated[NonNegative, about("Buyer's holding cost.", "money/unit/year", "buyer_holding_cost")]
    d_cb: Annotated[NonNegative, about("Buyer's cost of a unit lost to decay.", "money/unit", "buyer_decay_cost")]
    s: Annotated[NonNegative, about("Vendor's cost of a setup.", "money/setup", "setup_cost")]
    h_v: Annotated[NonNegative, about("Vendor's holding cost.", "money/unit/year", "vendor_holding_cost")]
    d_cv: Annotated[NonNegative, about("Vendor's cost of a unit lost to decay.", "money/unit", "vendor_decay_cost")]
    t_f: Annotated[NonNegative, about("Fixed transport cost of a delivery.", "money/delivery", "delivery_cost")]
    t_v: Annotated[NonNegative, about("Price of fuel.", "money/l", "fuel_price")]
    d_km: Annotated[NonNegative, about("Distance to the buyer, one way: the paper's d.", "km", "distance", symbol="d")]
    tx: Annotated[
        NonNegative, about("Carbon tax, by the kg: 61.8 a tonne is 0.0618.", "money/kg", "carbon_tax", usual=_TAX)
    ]
    V: Annotated[NonNegative, about("CO2 from burning fuel.", "kg/l", "fuel_emission")]
    c_1: Annotated[
        NonNegative, about("Fuel used when empty: 30 l/100 km is 0.3.", "l/km", "empty_fuel_use", usual=_EMPTY)
    ]
    c_2: Annotated[
        NonNegative, about("Further fuel used for each tonne of load.", "l/km/t", "load_fuel_use", usual=_LOADED)
    ]
    E: Annotated[
        NonNegative, about("CO2 from electricity: 500 g/kWh is 0.5.", "kg/kWh", "electricity_emission", usual=_GRID)
    ]
    w: Annotated[NonNegative, about("Energy used in storage.", "kWh/unit/year", "storage_energy")]
    b: Annotated[NonNegative, about("Weight of a unit.", "kg/unit", "unit_weight")]
    v_de: Annotated[NonNegative, about("CO2 from the vendor's waste.", "kg/unit", "vendor_disposal_emission")]
    b_de: Annotated[NonNegative, about("CO2 from the buyer's waste.", "kg/unit", "buyer_disposal_emission")]


_N = about("Deliveries a cycle.", "count")
_T = about("Length of a cycle.", "years")
_GIVEN_T = about("Length of a cycle.", "years", usual=CYCLE)
_Q = about("Size of a delivery.", "units")
_TE = about("Total emissions of CO2.", "t/year")


class EmissionsLimit(Record, total=False):
    """A cap on emissions."""

    max: Annotated[NonNegative, about("The most allowed.", "t/year")]


class CarbonConstraints(Record, total=False):
    n: Annotated[CountLimit, _N]
    T: Annotated[RangeLimit, _GIVEN_T]
    Q: Annotated[SizeLimit, _Q]
    TE: Annotated[EmissionsLimit, _TE]


class CarbonCurrent(Record, total=False):
    """Give n, and either T or Q."""

    n: Annotated[Count, _N]
    T: Annotated[Positive, _GIVEN_T]
    Q: Annotated[Positive, _Q]


class CarbonRequest(common.LotSizeOptions):
    parameters: Annotated[CarbonParameters, common.Inputs]
    constraints: NotRequired[Annotated[CarbonConstraints, common.Constraints]]
    current: NotRequired[Annotated[CarbonCurrent, common.Current]]


class CarbonPolicy(Record):
    n: Annotated[int, _N]
    T: Annotated[float, _T]
    Q: Annotated[float, _Q]


class CarbonVendorCosts(Record):
    setup: Annotated[float, money("Setups.")]
    transport: Annotated[float, money("The fixed cost of deliveries.")]
    fuel: Annotated[float, money("Fuel.")]
    holding: Annotated[float, money("Holding stock.")]
    decay: Annotated[float, money("Units lost.")]
    carbon_tax: Annotated[float, money("Tax on transport, and on its own storage and waste.")]
    total: Cost


class CarbonBuyerCosts(Record):
    ordering: Annotated[float, money("Orders.")]
    receiving: Annotated[float, money("Receiving deliveries.")]
    holding: Annotated[float, money("Holding stock.")]
    decay: Annotated[float, money("Units lost.")]
    carbon_tax: Annotated[float, money("Tax on its own storage and waste.")]
    total: Cost


class CarbonBreakdown(Record):
    vendor: Annotated[CarbonVendorCosts, about("The vendor's costs.")]
    buyer: Annotated[CarbonBuyerCosts, about("The buyer's costs.")]


class CarbonMetrics(Record):
    TE: Annotated[float, _TE]
    TE_transport: Annotated[float, about("Emissions from fuel.", "t/year")]
    TE_warehouse: Annotated[float, about("Emissions from storage.", "t/year")]
    TE_disposal: Annotated[float, about("Emissions from waste.", "t/year")]
    R: Annotated[float, about("Units made in one run.", "units")]
    T_v1: Annotated[float, about("Length of a run.", "years")]
    T_v2: Annotated[float, about("The rest of the cycle.", "years")]
    T_b: Annotated[float, about("Time between deliveries.", "years")]
    I_v: Annotated[float, about("Vendor's mean stock.", "units")]
    I_b: Annotated[float, about("Buyer's mean stock.", "units")]
    units_lost: Annotated[float, about("Lost to decay, by both parties.", "units/year")]
    fuel: Annotated[float, about("Fuel burnt.", "l/year")]
    e_1: Annotated[float, added("Tax on an empty truck's fuel: tx V c_1.", "money/km")]
    e_2: Annotated[float, added("Tax on the fuel for carrying one unit: tx V c_2 b/1000.", "money/unit/km")]
    w_e: Annotated[float, added("Tax on storage: tx w E.", "money/unit/year")]
    d_eb: Annotated[float, added("Tax on a unit that the buyer disposes of: tx b_de.", "money/unit")]
    d_ev: Annotated[float, added("Tax on a unit that the vendor disposes of: tx v_de.", "money/unit")]


class CarbonComparison(Comparison, total=False):
    PoCR: float
    PoER: float


class CarbonOutcome(Outcome):
    policy: CarbonPolicy
    breakdown: CarbonBreakdown
    metrics: CarbonMetrics


REPLY_SPEC = common.ReplySpec(
    "Carbon",
    "money/year",
    CarbonPolicy,
    CarbonBreakdown,
    CarbonMetrics,
    {
        "buyer_led": "The n that costs the buyer least, where each n has the T that is best for both parties.",
        "carbon_blind": "The optimum if there were no tax, priced with the real one.",
        "single_delivery": common.SINGLE_DELIVERY,
        "published": common.PUBLISHED,
    },
    comparison_extras={
        "PoCR": optional(float, "The share of this policy's cost that the optimum saves.", "%"),
        "PoER": optional(float, "The share of this policy's emissions that the optimum saves.", "%"),
    },
    has_agreement=True,
    continuous=common.Continuous,
)
