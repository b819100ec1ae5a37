"""Converts quality-investment's priced policies for the reply."""

from solvers import quality_investment as solver
from solvers.normal import sf
from solvers.quality_investment.cost import Levels

from ..shared_types import add_up
from .schemas import QualityBuyerCosts, QualityMetrics, QualityOutcome, QualityVendorCosts


def outcome_of(
    p: solver.Parameters, policy: solver.Policy, costs: solver.Account, levels: Levels, safety_stock: float, k_2: float
) -> QualityOutcome:
    n, Q, k_1, P, beta = policy
    metrics: QualityMetrics = {
        "safety_stock": safety_stock,
        "reorder_point_first": levels.first,
        "reorder_point_later": levels.later,
        "batch_size": n * Q,
        "delivery_interval": Q / p.D,
        "production_time": n * Q / P,
        "investment": costs.capital,
        "service_level": sf(-k_1),
        "fill_rate": max(1 - costs.units_short / (n * Q), 0.0),
        "I_v": costs.I_v,
        "I_b": costs.I_b,
    }
    if p.T_s > 0:
        metrics["k_2"] = k_2
    if n > 1:
        metrics["service_level_later"] = sf(-k_2) if p.sigma > 0 or k_2 < 0 else 1.0
    vendor: QualityVendorCosts = {
        "holding": costs.vendor_holding,
        "setup": costs.setup,
        "rework": costs.rework,
        "investment": costs.investment,
        "production": costs.production,
        "total": 0.0,
    }
    buyer: QualityBuyerCosts = {
        "ordering": costs.ordering,
        "transport": costs.transport,
        "holding": costs.buyer_holding,
        "shortage": costs.shortage,
        "total": 0.0,
    }
    add_up(vendor, buyer)
    return {
        "objective": costs.total,
        "policy": {"n": n, "Q": Q, "k_1": k_1, "P": P, "beta": beta},
        "breakdown": {"vendor": vendor, "buyer": buyer},
        "metrics": metrics,
    }
