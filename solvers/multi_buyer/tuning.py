"""The constants that several steps of the search share. Other constants are in the module that uses them.

The comment on each constant in this package says what the constant affects:

- Speed: any value leaves the bound valid. The value changes a reply only if the work runs out, or in a near tie.
- The proof: the value sets how close the bound comes to the cost, or keeps the bound valid.
- The answer: the value can change the policy returned, or whether there is one.
"""

PRICING_WORK = 8
"""For speed: the work, in cuts, charged for a step that passes over the buyers many times.

This keeps the work counted roughly in proportion to the time taken.
"""

CROSSED_ENDS = 1e-10
"""For the answer: a range of T whose ends have crossed by no more than this share still holds one cycle.

The value is well above the `SLACK` with which the ends were rounded, and below the `TOLERANCE` of a limit.
"""

CAPACITY_WIDTH = 1e-14
"""For the answer: the relative width to which the time that fills the vendor's capacity is bisected.

Cost may still be falling at that time, so any error in the time passes into the cost. This keeps the error below `TIE`.
"""

HUGE = 1e300
"""Stands for infinity where that would give NaN, as in inf - inf."""

TINY = 1e-300
"""Added to an allowance that is a share of a cost, so that the allowance stays positive when the cost is 0."""
