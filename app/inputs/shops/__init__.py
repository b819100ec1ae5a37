"""A history of products in shops, from which retailer-allocation gets its retailers and their demand."""
