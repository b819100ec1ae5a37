"""Runs the named benchmarks, or all of them, and prints the table for docs/performance.md."""

import sys

from benchmarks import (
    allocation,
    batches,
    forecasting,
    history,
    jobs,
    joint_replenishment,
    load,
    lot_size,
    oversized,
    page,
    planning,
    reorder_point,
    service,
    starts,
)
from benchmarks.measure import compile_sources
from jointlot.models.warmup import warm_up
from tests.support.processes import ROOT

BENCHMARKS = {
    "reorder": reorder_point.against_evolution,
    "whole": reorder_point.in_whole_units,
    "silver": joint_replenishment.against_silver,
    "parts": joint_replenishment.with_many_parts,
    "shared": joint_replenishment.under_shared_limits,
    "evolution": lot_size.against_evolution,
    "proved": lot_size.share_proved,
    "published": allocation.published,
    "exact": allocation.exact,
    "threads": lot_size.on_two_threads,
    "buyers": lot_size.with_many_buyers,
    "retailers": allocation.with_many_retailers,
    "matrix": allocation.with_a_large_matrix,
    "chart": allocation.chart_against_solve,
    "http": service.solve_over_http,
    "cores": batches.on_two_cores,
    "servers": batches.on_two_servers,
    "batch": batches.against_the_solver,
    "latency": service.solves_beside_a_batch,
    "heavy": load.beside_the_heaviest,
    "members": load.members_in_defaults,
    "refusal": load.too_many_rows,
    "oversized": oversized.under_a_memory_cap,
    "growth": jobs.growth,
    "history": history.growth,
    "pandas": history.against_pandas,
    "forecast": forecasting.against_statsforecast,
    "replay": planning.in_replay,
    "plan": planning.against_a_batch,
    "catalogue": planning.growth,
    "target": planning.with_a_target,
    "target-growth": planning.growth_with_a_target,
    "page": page.long_files,
    "cluster": jobs.cluster,
    "first": starts.first_answers,
    "ready": starts.time_to_ready,
}

if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(BENCHMARKS)}")
compile_sources(ROOT)
warm_up()
print("| Measure | Figure | Target | | Details |\n| --- | ---: | --- | --- | --- |")
for name in sys.argv[1:] or BENCHMARKS:
    for result in BENCHMARKS[name]():
        print(result, flush=True)
