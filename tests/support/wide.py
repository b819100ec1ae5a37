"""Seeded random parameters over all that users might bring, from a few aircraft parts a year to bulk grain.

Each input spans several orders of magnitude. Most can be 0, demand can be erratic, and spare capacity can be slight.
`instances` keeps to a typical catalogue.
"""


def _scales(dice):
    """Demand, a unit's value, and the size of a cost per order."""
    D, price = dice.between(5, 1e8), dice.between(0.005, 2e4)
    return D, price, min(D * price * dice.between(1e-6, 0.03), dice.between(10, 1e5))


def _spare(dice):
    return dice.between(0.002, 0.1) if dice.chance(0.12) else dice.between(0.1, 100)


def quality_investment(dice, zeros=0.12):
    D, price, order = _scales(dice)
    P_min = D * (1 + _spare(dice))
    return {
        "D": D,
        "sigma": D * (dice.between(0.02, 0.5) if dice.chance(0.6) else dice.between(1e-4, 3, zeros)),
        "A": order * dice.between(0.01, 10, zeros),
        "F": order * dice.between(0.01, 10, zeros / 4),
        "h_b": price * dice.between(0.01, 2),
        "h_v": price * dice.between(0.005, 1, zeros / 4),
        "pi": price * dice.between(0.01, 100, zeros),
        "pi_0": price * dice.between(0.01, 10, zeros),
        "theta": dice.choice([0.0, 1.0, dice.random()]),
        "K": order * dice.between(0.1, 300, zeros / 4),
        "w": price * dice.between(0.01, 3, zeros),
        "beta_0": min(dice.between(1e-3, 100, zeros) / D, 0.1),
        "alpha": dice.between(0.005, 0.8),
        "lambda": dice.between(1e-4, 10, zeros) / order,
        "a_1": price * P_min * dice.between(1e-4, 1, 3 * zeros),
        "a_2": price / P_min * dice.between(1e-4, 1, 3 * zeros),
        "P_min": P_min,
        "P_max": P_min * (1 + dice.between(0.01, 30, zeros)),
        "T_w": dice.between(1e-4, 0.5, 0.4),
        "T_s": dice.between(0.005, 0.1) if dice.chance(0.6) else dice.between(1e-4, 0.8, zeros),
    }


def carbon_deterioration(dice, zeros=0.12):
    D, price, order = _scales(dice)
    weight = price * dice.between(1e-3, 1)
    return {
        "P": D * (1 + _spare(dice)),
        "D": D,
        "theta": dice.between(1e-3, 30, zeros),
        "o": order * dice.between(0.01, 10, zeros),
        "r_c": order * dice.between(0.01, 10, zeros / 4),
        "h_b": price * dice.between(0.01, 2, zeros / 4),
        "d_cb": price * dice.between(0.03, 3, zeros),
        "s": order * dice.between(0.1, 300, zeros / 4),
        "h_v": price * dice.between(0.005, 1, zeros / 4),
        "d_cv": price * dice.between(0.02, 2, zeros),
        "t_f": order * dice.between(0.01, 10, zeros),
        "t_v": dice.between(0.05, 5, zeros),
        "d_km": min(order, 1e3) * dice.between(0.01, 10, zeros),
        "tx": dice.between(1e-3, 2, zeros),
        "V": dice.between(0.1, 10, zeros),
        "c_1": dice.between(0.01, 1, zeros),
        "c_2": dice.between(1e-4, 0.1, zeros),
        "E": dice.between(0.01, 1.2, zeros),
        "w": weight * dice.between(0.01, 30, zeros),
        "b": weight,
        "v_de": weight * dice.between(0.03, 30, zeros),
        "b_de": weight * dice.between(0.03, 30, zeros),
    }


def fuzzy_unavailability(dice, zeros=0.12):
    def fuzzy(least, widest=5):
        width = dice.between(0.01, widest)
        return sorted(least * (1 + dice.uniform(0, width)) for _ in range(dice.choice([1, 3, 4])))

    D, price, order = _scales(dice)
    demand = fuzzy(D)
    given = {
        "P": fuzzy(demand[-1] * (1 + _spare(dice))),
        "D": demand,
        "A_v": fuzzy(order * dice.between(0.1, 300, zeros / 4)),
        "A": fuzzy(order * dice.between(0.01, 10, zeros)),
        "h_v": fuzzy(price * dice.between(0.005, 1, zeros / 4)),
        "h": fuzzy(price * dice.between(0.01, 2, zeros / 4)),
        "C_t": fuzzy(order * dice.between(0.01, 10, zeros / 4)),
    }
    if dice.chance(0.7):
        distribution, scale = dice.choice([("uniform", "b"), ("exponential", "mean")])
        given["unavailability"] = {"distribution": distribution, scale: dice.between(1e-4, 1, zeros / 4)}
        given |= {name: fuzzy(price * dice.between(0.003, 30, zeros)) for name in ("S_v", "S_b")}
    return given


def multi_buyer(dice, zeros=0.12, members=None):
    D, price, order = _scales(dice)
    members, unlike = members or dice.randint(1, 10), dice.between(1.5, 1000)
    buyers = []
    for _ in range(members):
        buyer = {"alpha": dice.between(1e-3, 5, 4 * zeros), "beta": D * dice.between(1 / unlike, 1)}
        if dice.chance(0.5):
            buyer["C_sb"] = order * dice.between(0.01, 10, zeros / 20)
        if dice.chance(0.25):
            buyer |= {"C_pb": price * dice.between(0.3, 10), "C_hb": dice.between(0.01, 2, zeros / 4)}
        buyers.append(buyer)
    given = {
        "theta": dice.between(1e-3, 10, 2 * zeros),
        "C_pv": price,
        "C_hv": dice.between(0.005, 1, zeros / 4),
        "C_sv": order * dice.between(0.1, 300, zeros / 4),
        "C_pb": price * dice.between(0.5, 5),
        "C_hb": dice.between(0.01, 2),
        "C_sb": order * dice.between(0.03, 3),
        "buyers": buyers,
    }
    return given if dice.chance(zeros) else given | {"P": sum(b["beta"] for b in buyers) * (1 + _spare(dice))}


PARAMETERS = {
    "quality-investment": quality_investment,
    "carbon-deterioration": carbon_deterioration,
    "fuzzy-unavailability": fuzzy_unavailability,
    "multi-buyer": multi_buyer,
}
