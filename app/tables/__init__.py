"""Tables in and out. Nothing here knows a model: a `Layout` says which columns there are."""
