"""The constants that several steps of the search share. The others stand beside their use.

Each is marked by what it affects:

- Speed: any value leaves the bound valid. It shows in a reply only if the work runs out, or between near ties.
- Proof: it sets how close the bound comes to the cost, or keeps the bound valid.
- Answer: it can change the policy returned, or whether there is one.
"""

PRICING_WORK = 8
"""Speed. The work, in cuts, charged for a step that passes over the buyers many times, so that the cap tracks time."""

CROSSED_ENDS = 1e-10
"""Answer. Ends of T that have crossed by this share still hold one cycle.

That is well above the `SLACK` with which they were rounded, and below the `TOLERANCE` within which a limit is met.
"""

CAPACITY_WIDTH = 1e-14
"""Answer. The relative width to which the time that fills capacity is bisected.

Cost may still be falling there, so an error in that time passes straight into it. This keeps it below a `TIE`.
"""

HUGE = 1e300
"""Stands for infinity where that would give NaN, as in inf - inf."""

TINY = 1e-300
"""Keeps an allowance from vanishing where the cost that it is a share of is 0."""
