"""Stock on hand and open orders."""
