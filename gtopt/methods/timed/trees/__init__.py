"""The search for broadcasts, by annealing over spanning trees."""
