"""The numerics of the models. Each solver takes named tuples and returns named tuples, and knows nothing of HTTP.

Each model has a package, whose `__all__` is public. The modules beside those packages are shared by several models.
docs/solving.md explains the method, and each page in docs/models/ gives a model's equations and the proof of its bound.

The code uses these words throughout:

- A *policy* is one value for each decision, and its *account* lists its yearly costs.
- The *size* is the quantity of one delivery, the *count* is the number of deliveries from one production run, and the
  *batch* is the quantity of that run. A *pack* is the multiple in which a size must come, or 0 for none.
- A *box* or *cell* is a set of policies, given as a range for each decision.
- A *floor* is a lower bound on the cost in a box. The *gap* is the distance from a floor to the best cost found.
- The *draw* on the vendor, the load of a truck and other shared limits get a *price*, which is a Lagrange multiplier.
- To *polish* a policy is to refine it by a local search, after the main search has come close.
"""
