"""Many inputs uncertain at once: Saltelli's design on Sobol points, and what its solves add up to."""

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


class Design:
    """Each row has two independent draws A and B, and then A with each input in turn taken from B."""

    def __init__(self, model: Model, request: Request, study: Study) -> None:
        self.model, self.request, self.entries = model, request, study.get("uncertain", [])
        self.seed = study.get("seed", 0)
        self.rows = 1 << (study.get("samples", _DEFAULT_SAMPLES) - 1).bit_length() if self.entries else 0
        self.solves_a_row = len(self.entries) + 2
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
        from scipy.stats import qmc  # slow to import

        low, high = np.array([(entry["min"], entry["max"]) for entry in self.entries] * 2).T
        return np.asarray(low + (high - low) * qmc.Sobol(len(low), rng=self.seed).random(self.rows))

    def _solve(self, amounts: Iterable[float], base: Outcome | None) -> list[Any] | None:
        """The objective and, if `base` is given, the best count and the regret."""
        parts = zip(self.targets, amounts, self.entries, strict=True)
        try:
            request = moved(
                self.model, self.request, [Move(t, x, entry.get("relative", False)) for t, x, entry in parts]
            )
            best = self.model.best(request)
        except Refusal:
            return None
        if base is None:
            return [best["objective"]]
        stale = self.model.best_if_feasible(request, self.model.decisions_to_keep(request, base))
        best = self.model.best_of(request, best, [stale])
        return [
            best["objective"],
            best["policy"].get(self.model.count_to_choose(request)),
            stale and self.model.saving(best, stale),
        ]

    def solve_row(self, row: int, base: Outcome) -> list[list[Any] | None]:
        d = len(self.entries)
        A, B = self._points[row, :d].tolist(), self._points[row, d:].tolist()
        mixed = [self._solve([*A[:i], B[i], *A[i + 1 :]], None) for i in range(d)]
        return [self._solve(A, base), self._solve(B, base), *mixed]

    def _indices(self, complete: Array) -> list[SobolIndex]:
        from scipy.stats import sobol_indices

        rows = 1 << (len(complete).bit_length() - 1)
        f = complete[:rows].T[:, None, :] - complete.mean()
        first = total = np.zeros(len(self.targets))
        if np.ptp(f) > 1e-11 * abs(complete).max():  # else all that varies is rounding
            # With a single input, scipy needs more than one output to keep its axes apart.
            f = np.repeat(f, 2, axis=1)
            found = sobol_indices(func={"f_A": f[0], "f_B": f[1], "f_AB": f[2:]}, n=rows)
            first, total = (np.reshape(part, (2, -1))[0] for part in (found.first_order, found.total_order))
        return [
            {"parameter": target.label, "first_order": float(alone), "total_order": float(jointly)}
            for target, alone, jointly in zip(self.targets, first, total, strict=True)
        ]

    def summarise(self, rows: list[list[Any]]) -> tuple[Uncertainty, list[WarningRecord]]:
        objectives = np.array([[solved[0] if solved else np.nan for solved in row] for row in rows])
        complete = objectives[~np.isnan(objectives).any(axis=1)]
        independent = [solved for row in rows for solved in row[:2] if solved]
        regrets = [regret for _, _, regret in independent if regret is not None]
        counts = Counter(tuple(np.atleast_1d(n).tolist()) for _, n, _ in independent if n is not None)
        infeasible, ruled_out = (
            int(np.isnan(objectives).sum()),
            1 - len(regrets) / len(independent) if independent else 0.0,
        )
        found: Uncertainty = {
            "samples": self.rows,
            "draws": objectives.size,
            "infeasible": infeasible,
            "indices": self._indices(complete) if len(complete) >= _FEWEST_ROWS else [],
            "base_policy_infeasible": ruled_out,
            "counts": [
                {"count": list(n), "share": times / len(independent)} for n, times in counts.most_common(_COUNTS_SHOWN)
            ],
        }
        warnings = []
        if independent:
            found["objective"] = _quantiles([solved[0] for solved in independent])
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
        if ruled_out:
            warnings.append(warning("sensitivity_base_policy_infeasible", share=ruled_out))
        return found, warnings
