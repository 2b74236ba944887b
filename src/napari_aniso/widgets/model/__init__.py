"""Plain data and generators behind the panel. They touch no layer, so workers may use them."""
