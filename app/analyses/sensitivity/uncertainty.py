"""Draws many uncertain inputs at once, by Saltelli's design on Sobol points, and summarises the solves."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from solvers.compiled import Array

from ...core.errors import Refusal
from ...core.fields import QUANTILE_LEVELS, Quantiles, quantiles
from ...core.messages import WarningRecord, refusal, warning
from ...models.base import Model
from ...models.shared_types import Outcome, Request
from .axes import require_distinct, require_movable
from .schemas import SobolIndex, Study, Uncertainty
from .targets import Move, moved, resolve

_DEFAULT_SAMPLES = 1024
_FEWEST_ROWS = 16
_COUNTS_SHOWN = 50


def _quantiles(values: Sequence[float]) -> Quantiles:
    return quantiles(np.quantile(values, QUANTILE_LEVELS).tolist())


class SaltelliDesign:
    """The draws to solve, in rows. A row has two independent draws A and B, then A with each input in turn from B."""

    def __init__(self, model: Model, request: Request, study: Study) -> None:
        self.model, self.request, self.entries = model, request, study.get("uncertain", [])
        self.seed = study.get("seed", 0)
        self.rows = 1 << (study.get("samples", _DEFAULT_SAMPLES) - 1).bit_length() if self.entries else 0
        self.solves_per_row = len(self.entries) + 2
        self.targets = []
        for index, entry in enumerate(self.entries):
            field = f"uncertain[{index}]"
            target = resolve(model, request, entry["parameter"], f"{field}.parameter")
            require_movable(target, entry.get("relative", False), field)
            if target.shape.kind == "integer":
                raise refusal("sensitivity_whole_number_drawn", field, path=target.label)
            if entry["min"] > entry["max"]:
                raise refusal("sensitivity_range_reversed", field, low=entry["min"], high=entry["max"])
            self.targets.append(target)
        require_distinct(self.targets, "uncertain")

    @cached_property
    def _points(self) -> Array:
        """The values of each row: first those of A, and then those of B."""
        from scipy.stats import qmc  # This import is slow, so it waits until it is needed.

        low, high = np.array([(entry["min"], entry["max"]) for entry in self.entries] * 2).T
        return np.asarray(low + (high - low) * qmc.Sobol(len(low), rng=self.seed).random(self.rows))

    def _solve(self, amounts: Iterable[float], base: Outcome | None) -> list[Any] | None:
        """Return [objective] for one draw, or [objective, best count, regret] if `base` is given.

        Return None if the draw has no solution. The results are lists because jobs store them as JSON.
        """
        drawn = zip(self.targets, amounts, self.entries, strict=True)
        moves = [Move(target, amount, entry.get("relative", False)) for target, amount, entry in drawn]
        try:
            request = moved(self.model, self.request, moves)
            best = self.model.best(request)
        except Refusal:
            return None
        if base is None:
            return [best["objective"]]
        kept_policy = self.model.best_if_feasible(request, self.model.decisions_to_keep(request, base))
        best = self.model.best_of(request, best, [kept_policy])
        return [
            best["objective"],
            best["policy"].get(self.model.count_to_choose(request)),
            kept_policy and self.model.saving(best, kept_policy),
        ]

    def solve_row(self, row: int, base: Outcome) -> list[list[Any] | None]:
        """Return the results of A, of B, and of each mixed draw."""
        d = len(self.entries)
        A, B = self._points[row, :d].tolist(), self._points[row, d:].tolist()
        mixed = [self._solve([*A[:i], B[i], *A[i + 1 :]], None) for i in range(d)]
        return [self._solve(A, base), self._solve(B, base), *mixed]

    def _indices(self, complete: Array) -> list[SobolIndex]:
        """Return the Sobol indices from the rows in which every draw was solved. scipy needs a power of 2 of them."""
        from scipy.stats import sobol_indices

        rows = 1 << (len(complete).bit_length() - 1)
        f = complete[:rows].T[:, None, :] - complete.mean()
        first = total = np.zeros(len(self.targets))
        if np.ptp(f) > 1e-11 * abs(complete).max():  # Otherwise the objective varies only by rounding.
            # With a single input, scipy needs more than one output to keep its axes apart.
            f = np.repeat(f, 2, axis=1)
            found = sobol_indices(func={"f_A": f[0], "f_B": f[1], "f_AB": f[2:]}, n=rows)
            first, total = (np.reshape(part, (2, -1))[0] for part in (found.first_order, found.total_order))
        return [
            {"parameter": target.label, "first_order": float(alone), "total_order": float(jointly)}
            for target, alone, jointly in zip(self.targets, first, total, strict=True)
        ]

    def summarise(self, rows: list[list[Any]]) -> tuple[Uncertainty, list[WarningRecord]]:
        """Return the reply's `uncertainty` and its warnings. Quantiles and counts use only the draws A and B."""
        objectives = np.array([[result[0] if result else np.nan for result in row] for row in rows])
        complete = objectives[~np.isnan(objectives).any(axis=1)]
        independent = [result for row in rows for result in row[:2] if result]
        regrets = [regret for _, _, regret in independent if regret is not None]
        counts = Counter(tuple(np.atleast_1d(n).tolist()) for _, n, _ in independent if n is not None)
        infeasible = int(np.isnan(objectives).sum())
        base_infeasible_share = 1 - len(regrets) / len(independent) if independent else 0.0
        found: Uncertainty = {
            "samples": self.rows,
            "draws": objectives.size,
            "infeasible": infeasible,
            "indices": self._indices(complete) if len(complete) >= _FEWEST_ROWS else [],
            "base_policy_infeasible": base_infeasible_share,
            "counts": [
                {"count": list(n), "share": times / len(independent)} for n, times in counts.most_common(_COUNTS_SHOWN)
            ],
        }
        warnings = []
        if independent:
            found["objective"] = _quantiles([result[0] for result in independent])
        if regrets:
            found["regret"] = _quantiles(regrets)
        if infeasible:
            warnings.append(
                warning(
                    "sensitivity_infeasible_draws" if found["indices"] else "sensitivity_too_few_feasible_draws",
                    infeasible=infeasible,
                    draws=objectives.size,
                )
            )
        if base_infeasible_share:
            warnings.append(warning("sensitivity_base_policy_infeasible", share=base_infeasible_share))
        return found, warnings
